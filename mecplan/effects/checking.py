"""Do the predictions come true? Each target's experiments are predicted from all the rest."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mecplan.averaging.conditions import group_means
from mecplan.averaging.inference import draw_posterior
from mecplan.averaging.results import Posterior
from mecplan.averaging.settings import Averaging
from mecplan.base.arguments import seed_or_default
from mecplan.base.display import Displayable, text_table
from mecplan.base.errors import InputError
from mecplan.base.progress import tracked
from mecplan.base.wording import counted, printable
from mecplan.graphs.prior import PriorLike, as_prior
from mecplan.learning.learner import canonical_order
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
#: With more targets than the first, they are left out in as many folds as the second.
MAX_FOLDS, _FEW_FOLDS = 12, 5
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
    #: The model's error without the side effects that the other experiments share.
    graph_alone: float
    #: The error that a perfect prediction would have, since the shifts are measured with noise.
    noise: float
    folds: int
    _by_target: dict[Hashable, tuple[float, ...]]
    _controlled: bool

    @property
    def passed(self) -> bool:
        """Whether the model clearly beats every baseline."""
        return _beats(self.errors["model"], self.errors)

    @property
    def _graph_passed(self) -> bool:
        return _beats(self.graph_alone, self.errors)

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
        basis = "For want of controls, shifts are from the mean of the other experiments."
        if self._controlled:
            basis = (
                "The model adds the side effects that the other experiments share; its graph alone "
                f"has {self.graph_alone:.3f}."
            )
        return (
            f"Error of the predicted shifts, in the controls' standard deviations, with "
            f"{counted(len(rows), 'target')} left out {how}:\n"
            f"{text_table([['target', *METHODS], *cells])}\n"
            f"  {basis} Noise in the shifts gives about {self.noise:.3f}.\n"
            f"{self.verdict}"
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

    All experiments on one target are left out; past 12 targets, on a fifth of them. A short
    posterior is drawn from the other rows. It predicts how far every other variable shifted, given
    how far the target did, and adds the side effects that the other experiments share. Beside it
    stand three baselines: no change, the mean of the other experiments, and regression on the
    target in the controls. The other arguments are those of `posterior`.
    """
    pooled, prior, seed = as_pooled(study), as_prior(prior), seed_or_default(seed)
    columns, pooled = (
        pooled.labels,
        as_pooled(pooled, [pooled.labels[at] for at in canonical_order(pooled.controls)]),
    )
    tested = [group for group in pooled.experiments if not group.unmeasured]
    if not (targets := sorted({at for group in tested for at in group.targets})):
        raise InputError(
            "check needs experiments on measured variables. Name the column of targets "
            "(--perturbed COLUMN), or give their files (--experiment TARGET=FILE)."
        )
    folds = len(targets) if len(targets) <= MAX_FOLDS else _FEW_FOLDS
    settings = Averaging(_DRAWS, n_jobs, scheduler)
    means, squares = group_means(pooled), {}
    for fold in tracked([targets[at::folds] for at in range(folds)], "Leaving experiments out"):
        rest = tuple(group for group in pooled.groups if set(fold).isdisjoint(group.targets))
        if not rest:
            raise InputError("Without one target's experiments no row is left. Add controls.")
        known = replace(pooled, groups=rest)
        guess = _Guesser(known, draw_posterior(known, settings, prior, seed), means)
        for target in fold:
            own = [guess.misses(group) for group in tested if target in group.targets]
            squares[pooled.labels[target]] = np.hstack(own) ** 2
    if not all(part.size for part in squares.values()):
        raise InputError("check needs variables besides the targets. Add some.")
    labels = [label for label in columns if label in squares]
    by_target = np.array([squares[label].mean(axis=1) for label in labels])
    *overall, alone = np.sqrt(by_target.mean(axis=0)).tolist()
    errors = dict(zip(METHODS, overall, strict=True))
    noise = float(np.mean([1 / len(g.rows) + 1 / pooled.controls.n for g in tested]) ** 0.5)
    rows = dict(zip(labels, map(tuple, np.sqrt(by_target[:, :-1]).tolist()), strict=True))
    if pooled.centred:  # what all experiments share is then only where the shifts start from
        alone = errors["model"]
    verdict = _verdict(errors, alone, noise, by_target[:, :-1])
    return Check(errors, verdict, alone, noise, folds, rows, not pooled.centred)


class _Guesser:
    """Predicts an experiment's shifts from the `known` rows, in each way."""

    def __init__(self, known: Pooled, posterior: Posterior, means: dict[str, Floats]) -> None:
        self._known, self._fitted = known, posterior._fitted
        self._node = [posterior._index[label] for label in known.labels]
        origin = _origin(known, means)
        self._shifts = {name: mean - origin for name, mean in means.items()}
        width, column = len(known.labels), np.argsort(self._node)
        times, self._others, noise = np.zeros((3, width))
        self._side_effects = np.zeros((len(self._fitted.draws), width))
        for group in known.experiments:
            shift, apart = self._shifts[group.name], ~np.isin(range(width), group.targets)
            times, noise = times + apart, noise + apart / len(group.rows)
            self._others += apart * shift
            self._side_effects += apart[column] * self._fitted.unexplained(shift[column])
        times = np.maximum(times, 1)
        self._others /= times
        self._side_effects /= times[column]
        # What all experiments do, whatever their target, counts as far as it stands out from noise.
        signal = float(np.mean((self._fitted.draws.weights @ self._side_effects) ** 2))
        self._side_effects *= max(0, 1 - np.mean(noise / times**2) / max(signal, 1e-300))

    def misses(self, group: Group) -> Floats:
        """How far off each method is, and last the graph alone, for the variables not aimed at."""
        shift, aimed = self._shifts[group.name], list(group.targets)
        held = {self._node[at]: float(shift[at]) for at in aimed}
        model, alone = (
            self._fitted.after(held, share * self._side_effects)[self._node] for share in (1, 0)
        )
        guesses = [model, 0 * shift, self._others, _regression(self._known, aimed, shift), alone]
        return np.asarray(np.delete(np.array(guesses) - shift, aimed, axis=1))


def _origin(known: Pooled, means: dict[str, Floats]) -> Floats:
    """The controls' means; without them, each variable's mean in the groups not aimed at it."""
    groups = known.groups if known.centred else known.groups[:1]
    apart = np.array([~np.isin(range(len(known.labels)), group.targets) for group in groups])
    weights = apart | ~apart.any(axis=0)
    return np.asarray(np.average([means[group.name] for group in groups], 0, weights))


def _regression(pooled: Pooled, aimed: list[int], shift: Floats) -> Floats:
    unit = pooled.controls.standardised()
    return np.asarray(shift[aimed] @ np.linalg.lstsq(unit[:, aimed], unit, rcond=None)[0])


def _beats(error: float, errors: dict[str, float]) -> bool:
    return error < (1 - _MARGIN) * min(errors[baseline] for baseline in _BASELINES)


def _verdict(errors: dict[str, float], alone: float, noise: float, by_target: Floats) -> str:
    model, best = errors["model"], min(_BASELINES, key=errors.__getitem__)
    figures = f"its error is {model:.3g}, against {errors[best]:.3g} for {_BASELINES[best]}"
    if _beats(model, errors):
        wins = int((by_target.argmin(axis=1) == 0).sum())
        but = f"; but its graph alone, on which the effects rest, does not ({alone:.3g})"
        return (
            f"The model beats all three baselines on experiments that it has not seen ({figures}, "
            f"the best of them), and is ahead of them all for {wins} of "
            f"{counted(len(by_target), 'target')}{'' if _beats(alone, errors) else but}."
        )
    if errors["no change"] < 1.5 * noise:
        figures += ", and the experiments shift little beyond noise"
    # Without its only experiment, the model that was tested is that of the controls.
    where = "here" if len(by_target) > 1 else "for targets other than the one that was perturbed"
    return (
        f"The model does not beat the baselines on experiments that it has not seen ({figures}), "
        f"so do not rely on its predictions {where}."
    )
