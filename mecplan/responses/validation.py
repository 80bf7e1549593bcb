"""Cross-validation: experiments are left out, and predicted from the rest.

Shifts that are learned and shifts that are scored share the controls' mean, and so its error. A
method that repeats that error `w` times would look better than it is, by `2 w` times the error's
variance. Every squared error here has that added back, as if scored against new controls.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from mecplan.base.arrays import Floats, Mask, Positions
from mecplan.base.errors import InputError
from mecplan.base.progress import tracked
from mecplan.responses.graph import GraphModel
from mecplan.responses.measured import Measured
from mecplan.responses.pairs import fit_additivity
from mecplan.responses.shifts import Z
from mecplan.tables.pooled import Pooled

SINGLE_METHODS = ("model", "no change", "mean of others", "regression")
PAIR_METHODS = ("model", "sum of singles", "no change")
#: With more targets or pairs than the first, they are left out in as many folds as the second.
MAX_FOLDS, FEW_FOLDS = 12, 5
#: One variable's held-out errors are pulled toward those of all by this many experiments.
_POOLED_WEIGHT = 5


class Case(NamedTuple):
    """One perturbation that was left out, on the variables that it did not aim at.

    All figures are in units of the noise's deviation, as those of `Measured` are.
    """

    #: What was left out: a target, or a pair.
    unit: Hashable
    row: int
    columns: Positions
    #: A row a method, the model first.
    guesses: Floats
    #: How many times each guess holds the error of the controls' mean.
    shared: Floats
    #: The model's 95% interval.
    lower: Floats
    upper: Floats
    #: Whether it holds the plain shift, once that shift's own noise is added to it.
    covered: Mask

    def misses(self, measured: Measured) -> Floats:
        """Each guess less the plain shift."""
        return np.asarray(self.guesses - measured.plain[self.row, self.columns])

    def squares(self, measured: Measured) -> Floats:
        """The squared errors."""
        return self.misses(measured) ** 2 + 2 * self.shared * measured.control_variance

    def half_width(self, measured: Measured) -> Floats:
        """The interval's reach toward the plain shift, with that shift's own noise."""
        mean, high = self.guesses[0], self.misses(measured)[0] > 0
        reach = np.maximum(np.where(high, mean - self.lower, self.upper - mean), 0)
        noise = measured.plain_variance[self.row, self.columns]
        return np.asarray(np.sqrt(reach**2 + Z**2 * noise))


def folds_of(count: int) -> int:
    """How many times a model is fitted again."""
    return count if count <= MAX_FOLDS else FEW_FOLDS


def targets_left_out(
    measured: Measured, pooled: Pooled, refit: Callable[[Pooled], GraphModel]
) -> list[Case]:
    """Predict each target's experiments from a posterior that has seen none of them.

    A last guess is the graph's alone, without the side effects that other experiments share.
    """
    columns = np.array([measured.index[label] for label in pooled.labels])
    aimed = measured.aimed[:, columns]
    counts = [len(found) for found in measured.perturbations]
    tested = aimed.sum(axis=1) == counts
    targets, cases = np.flatnonzero(aimed[tested].any(axis=0)), []
    folds = folds_of(len(targets))
    for fold in tracked([targets[at::folds] for at in range(folds)], "Leaving experiments out"):
        gone = [group for group in pooled.groups if not set(fold).isdisjoint(group.targets)]
        if len(gone) == len(pooled.groups):
            raise InputError("Without one target's experiments no row is left. Add controls.")
        known = pooled.without(gone)
        rows = np.flatnonzero(aimed.any(axis=1) & ~aimed[:, fold].any(axis=1)).tolist()
        guess = _guesser(measured, known, refit(known), rows)
        for target in fold:
            own = np.flatnonzero(tested & aimed[:, target]).tolist()
            cases += [guess(pooled.labels[target], row) for row in own]
    if not all(case.columns.size for case in cases):
        raise InputError("check needs variables besides the targets. Add some.")
    return cases


def _guesser(
    measured: Measured, known: Pooled, model: GraphModel, rows: Sequence[int]
) -> Callable[[Hashable, int], Case]:
    columns, side = model.columns, model.side_effects(rows)
    place, sd = np.ix_(np.array(rows, np.intp), columns), measured.sd[columns]
    times = (~measured.aimed[place]).sum(axis=0)
    others = (~measured.aimed[place] * measured.plain[place]).sum(axis=0) / np.maximum(times, 1)
    order = [known.controls.index[label] for label in model.nodes]
    covariance = known.controls.covariance(order)
    shared = np.array([side.share + 0 * sd, 0 * sd, times > 0, 0 * sd, 0 * sd])

    def guess(target: Hashable, row: int) -> Case:
        held = model.own_shifts([row], measured.plain)
        aimed, forecast = list(held), model.forecast(held, side)
        slopes = np.linalg.lstsq(covariance[np.ix_(aimed, aimed)], covariance[aimed], rcond=None)[0]
        guesses = [forecast.mean, 0 * sd, others * sd, [*held.values()] @ slopes, model.mean(held)]
        free = ~measured.aimed[row, columns]
        shifts, noise = measured.plain[row, columns], np.sqrt(measured.plain_variance[row, columns])
        place = model.quantiles_of(shifts * sd, noise * sd, held, side)
        lower, upper = (np.array([forecast.lower, forecast.upper]) / sd)[:, free]
        return Case(
            target,
            row,
            columns[free],
            (guesses / sd)[:, free],
            shared[:, free],
            lower,
            upper,
            np.abs(place[free] - 0.5) <= 0.475,
        )

    return guess


def pairs_left_out(measured: Measured) -> list[Case]:
    """Predict each measured combination from its singles and the other combinations."""
    rows = [row for row in measured.sets if not (measured.shared[row] or measured.aimed[row].all())]
    parts, folds, cases = measured.parts, folds_of(len(rows)), []
    for fold in (rows[at::folds] for at in range(folds)):
        rest = sorted(set(rows).difference(fold))
        noise = measured.plain_variance[rest] - measured.control_variance
        sets = [measured.sets[row] for row in rest]
        model, _ = fit_additivity(parts, sets, measured.plain[rest], noise)
        for row in fold:
            singles, free = list(measured.sets[row]), np.flatnonzero(~measured.aimed[row])
            mean, variance = (part[free] for part in model.predict(parts, singles))
            guesses = np.array([mean, measured.plain[singles].sum(axis=0)[free], 0 * mean])
            shared = np.array([[model.coefficients[-1]], [len(singles)], [0]])
            reach, total = Z * np.sqrt(variance), variance + measured.plain_variance[row, free]
            covered = (mean - measured.plain[row, free]) ** 2 <= Z**2 * total
            cases.append(Case(row, row, free, guesses, shared, mean - reach, mean + reach, covered))
    return cases


def excess_variance(measured: Measured, cases: Sequence[Case]) -> Floats:
    """What each variable's intervals must gain in variance to cover 95% of the held-out shifts."""
    totals, counts = np.zeros((2, len(measured.variables)))
    for case in cases:
        totals[case.columns] += case.squares(measured)[0] - (case.half_width(measured) / Z) ** 2
        counts[case.columns] += 1
    overall = max(totals.sum() / counts.sum(), 0)
    excess = np.maximum(
        (totals + _POOLED_WEIGHT * overall) / (counts + _POOLED_WEIGHT), overall / 4
    )
    if not overall:
        return 0 * excess
    needed = [
        ~case.covered
        * (case.misses(measured)[0] ** 2 - case.half_width(measured) ** 2)
        / excess[case.columns]
        for case in cases
    ]
    return np.asarray(excess * max(1, np.quantile(np.concatenate(needed), 0.95) / Z**2))
