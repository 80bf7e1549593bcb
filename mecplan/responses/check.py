"""What cross-validation returns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from mecplan.base.arrays import Floats
from mecplan.base.display import Displayable, text_table
from mecplan.base.numbers import number, share
from mecplan.base.wording import counted, printable
from mecplan.responses.design import name_of
from mecplan.responses.measured import Measured
from mecplan.responses.scores import Gain, Scores
from mecplan.responses.validation import (
    PAIR_METHODS,
    SINGLE_METHODS,
    Case,
    excess_variance,
    folds_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BASELINES = {
    "no change": "predicting no change",
    "mean of others": "the mean of the other experiments",
    "regression": "plain regression",
    "sum of singles": "the sum of the singles",
}
_MAX_POINTS, _SHOWN = 2_000, 25
#: Fewer pairs cannot show how much a gain varies between pairs.
_LEAST_PAIRS = 3


class PairCheck(NamedTuple):
    """How well measured combinations were predicted from their singles and the other ones."""

    pairs: int
    errors: dict[str, float]
    coverage: float
    passed: bool
    verdict: str


class Calibration(NamedTuple):
    """What held-out errors say of a target that was never perturbed."""

    #: For each variable, in units of its noise: the variance that the graph's intervals lack.
    excess: Floats
    reliable: bool


@dataclass(frozen=True, repr=False)
class Check(Displayable):
    """How well experiments that were left out are predicted.

    Errors are root mean squares of the predicted shifts, in the controls' standard deviations.

    Attributes
    ----------
    errors : dict
        For the model and each baseline, over all targets. Empty if only pairs could be checked.
    verdict : str
        The outcome in words.
    graph_alone : float
        The model's error without the side effects that the other experiments share.
    noise : float
        The error that a perfect prediction would have, since shifts are measured with noise.
    folds : int
        How many times the posterior was drawn.
    passed : bool
        Whether the model beats every baseline by more than the uncertainty of its gain.
    gain, gain_error : float
        By what share of its error the best baseline was beaten, and the standard error of that.
    worse : int
        On how many targets the model was worse than predicting no change.
    coverage, coverage_clear : float or None
        How often the model's 95% intervals held the shifts: all, and those beyond four standard
        errors.
    pairs : tuple or None
        For measured combinations: their number `pairs`, and their `errors`, `coverage`, `passed`
        and `verdict`.
    notes : tuple of str
        What was not checked.

    Examples
    --------
    >>> import mecplan
    >>> study = mecplan.Study(
    ...     mecplan.datasets.network_study(), perturbed="target", covariates=["batch"]
    ... )
    >>> list(mecplan.check(study).errors)
    ['model', 'no change', 'mean of others', 'regression']
    """

    errors: dict[str, float]
    verdict: str
    graph_alone: float
    noise: float
    folds: int
    passed: bool
    gain: float
    gain_error: float
    worse: int
    coverage: float
    coverage_clear: float | None
    pairs: PairCheck | None
    notes: tuple[str, ...]
    _by_target: dict[Hashable, tuple[float, ...]]
    _graph_passed: bool
    _calibration: Calibration | None = field(compare=False)
    #: Predicted beside measured shifts.
    _points: pd.DataFrame = field(compare=False)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the errors.

        Returns
        -------
        DataFrame
            A row a target, and a column a method.

        Examples
        --------
        >>> import mecplan
        >>> rows = mecplan.datasets.network_study()
        >>> study = mecplan.Study(rows, perturbed="target", covariates=["batch"])
        >>> list(mecplan.check(study, hidden=0).to_frame().index)
        ['kinase', 'repressor']
        """
        index = pd.Index(list(self._by_target), name="target", tupleize_cols=False)
        return pd.DataFrame(list(self._by_target.values()), index, list(SINGLE_METHODS))

    def _draw(self, ax: Axes, resize: bool) -> None:
        from mecplan.plots.charts import draw_check

        if self._by_target or not self.pairs:
            draw_check(ax, list(self._by_target), self.to_frame().to_dict("list"), resize)
        else:
            draw_check(ax, ["pairs"], {way: [x] for way, x in self.pairs.errors.items()}, resize)

    def __str__(self) -> str:
        parts = [self.verdict]
        if self._by_target:
            shown = list(self._by_target.items())[:_SHOWN]
            rows = [
                [printable(label), *map(number, errors)]
                for label, errors in [*shown, ("all", tuple(self.errors.values()))]
            ]
            count = len(self._by_target)
            how = "one at a time" if self.folds == count else f"in {self.folds} folds"
            how += f" (the first {_SHOWN} are shown)" * (count > _SHOWN)
            parts.append(
                f"Error in standard deviations, with {counted(count, 'target')} left out {how}:\n"
                f"{text_table([['target', *SINGLE_METHODS], *rows])}\n"
                f"Noise alone would give an error of about {number(self.noise)}."
            )
        return "\n\n".join([*parts, *filter(None, ["\n".join(self.notes)])])


def check_of(
    measured: Measured,
    singles: Sequence[Case],
    pairs: Sequence[Case],
    deviations: Floats,
    notes: Sequence[str],
) -> Check:
    """Score what was left out, in units of the controls' `deviations`."""
    units = measured.sd / deviations
    on_pairs = Scores(measured, pairs, units) if pairs else None
    paired = _pair_check(on_pairs) if on_pairs else None
    scores = Scores(measured, singles, units) if singles else on_pairs
    assert scores is not None
    baselines = range(1, len(SINGLE_METHODS if singles else PAIR_METHODS))
    passed, gain = scores.beats(0, baselines), scores.gain(0, scores.best(baselines))
    alone = bool(singles) and scores.beats(-1, baselines)
    verdicts = [_verdict(scores, baselines, passed, alone)] if singles else []
    order = sorted(scores.squares, key=measured.index.__getitem__) if singles else []
    return Check(
        errors=dict(zip(SINGLE_METHODS, scores.errors, strict=False)) if singles else {},
        verdict=" ".join(verdicts + ([paired.verdict] if paired else [])),
        graph_alone=scores.errors[-1 if singles else 0],
        noise=scores.noise,
        folds=folds_of(len(order)),
        passed=paired.passed if paired and not singles else passed,
        gain=gain.share,
        gain_error=gain.error,
        worse=scores.worse(1 if singles else 2),
        coverage=scores.coverage,
        coverage_clear=scores.coverage_clear,
        pairs=paired,
        notes=tuple(notes),
        _by_target={label: tuple(np.sqrt(scores.squares[label][:-1]).tolist()) for label in order},
        _graph_passed=alone,
        _calibration=Calibration(excess_variance(measured, singles), passed and scores.covers)
        if singles
        else None,
        _points=_points(measured, {"single": singles, "pair": pairs}, units),
    )


def _against(gain: Gain, baseline: str) -> str:
    side = "below" if gain.share >= 0 else "above"
    size = f"{abs(gain.share):.0%} (± {max(gain.error, 0.01):.0%})"
    return f"{size} {side} that of {_BASELINES[baseline]}"


def _verdict(scores: Scores, baselines: range, passed: bool, alone: bool) -> str:
    best, count = scores.best(baselines), len(scores.squares)
    error = f"its error is {_against(scores.gain(0, best), SINGLE_METHODS[best])}"
    if passed:
        text = f"The model beats all three baselines on targets that it has not seen: {error}."
        if not alone:
            text += (
                " The gain comes from what all experiments share: its graph alone, on which the "
                "effects rest, does not beat them."
            )
    else:
        text = (
            f"On unseen targets, the model does not beat the baselines by a clear margin: {error}."
        )
        if scores.errors[1] < 1.5 * scores.noise:
            text += " The experiments shift little beyond noise."
        text += " Do not rely on its predictions for targets that were never perturbed."
    clear = scores.coverage_clear
    return (
        f"{text} It was best for {scores.wins(baselines)} of {counted(count, 'target')}, and worse "
        f'than "no change" for {scores.worse(1)}. Its 95% intervals held {share(scores.coverage)} '
        f"of the changes{'' if clear is None else f', and {share(clear)} of the large ones'}."
    )


def _pair_check(scores: Scores) -> PairCheck:
    baselines, count = range(1, len(PAIR_METHODS)), len(scores.squares)
    best, passed = scores.best(baselines), count >= _LEAST_PAIRS and scores.beats(0, baselines)
    judged = (
        f"{'a' if passed else 'no'} clear gain" if count >= _LEAST_PAIRS else "too few to judge"
    )
    verdict = (
        f"On {counted(count, 'pair')} left out, the model's error is "
        f"{_against(scores.gain(0, best), PAIR_METHODS[best])}: {judged}. "
        f"Its intervals held {share(scores.coverage)}."
    )
    errors = dict(zip(PAIR_METHODS, scores.errors, strict=True))
    return PairCheck(count, errors, scores.coverage, passed, verdict)


def _points(measured: Measured, kinds: dict[str, Sequence[Case]], units: Floats) -> pd.DataFrame:
    """Of each kind, an even sample of the entries."""
    rows = []
    for kind, cases in kinds.items():
        once = list({case.row: case for case in cases}.values())
        step = 1 + 2 * sum(len(case.columns) for case in once) // _MAX_POINTS
        for turn, case in enumerate(once):
            label = name_of(measured.perturbations[case.row])
            for at in range(turn % step, len(case.columns), step):
                column = case.columns[at]
                both = np.array([case.guesses[0, at], measured.plain[case.row, column]])
                rows.append((label, measured.variables[column], kind, *(both * units[column])))
    return pd.DataFrame(rows, columns=["perturbation", "variable", "kind", "predicted", "measured"])
