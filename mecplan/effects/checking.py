"""Do the predictions come true? Each target's experiments are predicted from all the rest."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mecplan.base.arguments import label_order, seed_or_default
from mecplan.base.display import Displayable, text_table
from mecplan.base.errors import InputError
from mecplan.base.progress import tracked
from mecplan.base.wording import counted, printable
from mecplan.graphs.prior import PriorLike, as_prior
from mecplan.tables.pooled import Group, Pooled, as_pooled
from mecplan.tables.table import DataLike, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = ("model", "no change", "mean of others", "regression")
_BASELINES = {
    "no change": "predicting no change",
    "mean of others": "the mean of the other experiments",
    "regression": "plain regression",
}
#: With more targets than this, several are left out at a time.
MAX_FOLDS = 10
_DRAWS = 200
#: A lead smaller than this share of a baseline's error is no lead.
_MARGIN = 0.02


@dataclass(frozen=True, repr=False)
class Check(Displayable):
    """Errors are root mean squares of the predicted shifts, in the controls' deviations."""

    #: For the model and each baseline, over all targets.
    errors: dict[str, float]
    #: The outcome in one sentence.
    verdict: str
    #: The error that a perfect prediction would have, since the shifts are measured with noise.
    noise: float
    folds: int
    _by_target: dict[Hashable, tuple[float, ...]]

    def to_frame(self) -> pd.DataFrame:
        """The errors, a row a target."""
        index = pd.Index(list(self._by_target), name="target", tupleize_cols=False)
        return pd.DataFrame(list(self._by_target.values()), index, list(METHODS))

    def _draw(self, ax: Axes, resize: bool) -> None:
        from mecplan.plots.charts import draw_check

        draw_check(ax, list(self._by_target), self.to_frame().to_dict("list"), resize)

    def __str__(self) -> str:
        rows = [(printable(target), errors) for target, errors in self._by_target.items()]
        cells = [
            [label, *(f"{x:.3f}" for x in row)]
            for label, row in [*rows, ("all", tuple(self.errors.values()))]
        ]
        how = "one at a time" if self.folds == len(rows) else f"in {self.folds} folds"
        return (
            f"Error of the predicted shifts, in the controls' standard deviations, with "
            f"{counted(len(rows), 'target')} left out {how}:\n"
            f"{text_table([['target', *METHODS], *cells])}\n"
            f"  Noise in the measured shifts alone gives about {self.noise:.3f}.\n{self.verdict}"
        )


def check(
    study: DataLike,
    *,
    seed: int | None = None,
    prior: PriorLike = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
) -> Check:
    """Test the model on the study's own experiments.

    All experiments on one target are left out (on several, past 10 targets), a short posterior is
    drawn from the other rows, and it predicts how far every other variable shifted, given how far
    the target did. Beside it stand three baselines: no change, the mean of the other experiments,
    and regression on the target in the controls. The other arguments are those of `posterior`.
    """
    from mecplan.averaging.inference import draw_posterior
    from mecplan.averaging.settings import Averaging

    pooled, prior, seed = as_pooled(study), as_prior(prior), seed_or_default(seed)
    pooled = as_pooled(pooled, [pooled.labels[at] for at in label_order(pooled.labels)])
    tested = [group for group in pooled.experiments if not group.unmeasured]
    if not (targets := sorted({at for group in tested for at in group.targets})):
        raise InputError(
            "check needs experiments on measured variables. Name the column of targets "
            "(--perturbed COLUMN), or give their files (--experiment TARGET=FILE)."
        )
    folds, settings = min(len(targets), MAX_FOLDS), Averaging(_DRAWS, n_jobs, scheduler)
    shifts, squares = _shifts(pooled), {}
    for fold in tracked([targets[at::folds] for at in range(folds)], "Leaving experiments out"):
        rest = tuple(group for group in pooled.groups if set(fold).isdisjoint(group.targets))
        if not rest:
            raise InputError("Without one target's experiments no row is left. Add controls.")
        known = replace(pooled, groups=rest)
        posterior = draw_posterior(known, settings, prior, seed)
        fitted, node = posterior._fitted, [posterior._index[label] for label in pooled.labels]
        # With no controls, shifts are from the mean of the experiments that were not left out.
        origin = 0 if not pooled.centred else np.mean([shifts[g.name] for g in rest], axis=0)
        others = _mean_of(known.experiments, shifts) - origin
        for target in fold:
            rows = []
            for group in (group for group in tested if target in group.targets):
                shift, aimed = shifts[group.name] - origin, list(group.targets)
                held = {node[at]: float(shift[at]) for at in aimed}
                model = (fitted.draws.weights @ fitted.out_of(held, fitted.expected))[node]
                guesses = np.array([model, 0 * shift, others, _regression(pooled, aimed, shift)])
                rows.append(np.delete(guesses - shift, aimed, axis=1) ** 2)
            squares[target] = np.hstack(rows)
    if not all(part.size for part in squares.values()):
        raise InputError("check needs variables besides the targets. Add some.")
    by_target = np.array([squares[target].mean(axis=1) for target in targets])
    errors = dict(zip(METHODS, np.sqrt(by_target.mean(axis=0)).tolist(), strict=True))
    noise = float(np.mean([1 / len(g.rows) + 1 / pooled.controls.n for g in tested]) ** 0.5)
    labels = [pooled.labels[target] for target in targets]
    rows_of = dict(zip(labels, map(tuple, np.sqrt(by_target).tolist()), strict=True))
    return Check(errors, _verdict(errors, noise, by_target), noise, folds, rows_of)


def _shifts(pooled: Pooled) -> dict[str, Floats]:
    """Each group's means less the controls', adjusted for the covariates."""
    from mecplan.averaging.scatter import Scatter

    means = Scatter(pooled, range(len(pooled.labels))).means_within()
    means -= 0 if pooled.centred else means[0]
    return {group.name: shift for group, shift in zip(pooled.groups, means, strict=True)}


def _mean_of(groups: Sequence[Group], shifts: dict[str, Floats]) -> Floats:
    """Each variable's mean shift in the experiments that did not aim at it."""
    total, times = np.zeros((2, len(next(iter(shifts.values())))))
    for group in groups:
        counts = ~np.isin(np.arange(len(total)), group.targets)
        total, times = total + counts * shifts[group.name], times + counts
    return np.asarray(total / np.maximum(times, 1))


def _regression(pooled: Pooled, aimed: list[int], shift: Floats) -> Floats:
    unit = pooled.controls.standardised()
    return np.asarray(shift[aimed] @ np.linalg.lstsq(unit[:, aimed], unit, rcond=None)[0])


def _verdict(errors: dict[str, float], noise: float, by_target: Floats) -> str:
    model, best = errors["model"], min(_BASELINES, key=errors.__getitem__)
    figures = f"its error is {model:.3g}, against {errors[best]:.3g} for {_BASELINES[best]}"
    if model < (1 - _MARGIN) * errors[best]:
        wins = int((by_target[:, 0] < by_target[:, METHODS.index(best)]).sum())
        return (
            f"The model beats all three baselines on experiments that it has not seen: {figures}, "
            f"the best of them, and it is ahead for {wins} of {counted(len(by_target), 'target')}."
        )
    reason = ""
    if errors["no change"] < 1.5 * noise:
        reason = ", and the experiments shift little beyond noise"
    return (
        f"The model does not beat the baselines on experiments that it has not seen ({figures}"
        f"{reason}), so do not rely on its predictions here."
    )
