"""All that a study's experiments show without a graph, as plain arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from mecplan.base.arguments import positions
from mecplan.base.arrays import Floats, Ints, Mask
from mecplan.responses.design import Perturbation
from mecplan.responses.interactions import Interaction, interactions_of
from mecplan.responses.pairs import Additivity, Parts, fit_additivity
from mecplan.responses.shifts import Z, shifts_of
from mecplan.responses.shrinkage import common_offset, shrink
from mecplan.tables.labels.terms import Term
from mecplan.tables.screen import Screen

#: A target's own level has moved if it is this many standard errors from the controls'.
_MOVED = 3


@dataclass(frozen=True, eq=False)
class Measured:
    """A row a perturbation, single targets first, in units of the noise's deviation `sd`."""

    variables: tuple[Hashable, ...]
    perturbations: tuple[Perturbation, ...]
    sizes: Ints
    #: The controls' means, and the noise's deviations, in the data's units.
    baseline: Floats
    sd: Floats
    #: The entries of a perturbation's own targets.
    aimed: Mask
    #: The least-squares shifts, and their sampling variances with the controls' share.
    plain: Floats
    plain_variance: Floats
    #: The posterior of the true shifts.
    mean: Floats
    variance: Floats
    #: What all plain shifts share, and how much of it is no error of the controls' mean.
    offset: Floats
    real: float
    control_variance: float
    additivity: Additivity
    interactions: dict[int, Interaction]
    #: Whether a perturbation changed the variance of its own target.
    variance_changed: Mask
    #: The combinations whose rows also serve their singles.
    shared: Mask
    #: Whether there are controls and replicates, against which a model can be tested.
    replicated: bool
    notes: tuple[str, ...]

    @cached_property
    def rows(self) -> dict[Perturbation, int]:
        """Where each perturbation stands."""
        return positions(self.perturbations)

    @cached_property
    def index(self) -> dict[Hashable, int]:
        """Where each variable stands."""
        return positions(self.variables)

    @cached_property
    def singles(self) -> dict[Term, int]:
        """The row of each single target."""
        return {found[0]: row for found, row in self.rows.items() if len(found) == 1}

    @cached_property
    def by_target(self) -> dict[Hashable, list[int]]:
        """The rows of the singles aimed at each variable, or at a name that is none."""
        found: dict[Hashable, list[int]] = {}
        for term, row in self.singles.items():
            column = self.column(row)
            target = term.target if column is None else self.variables[column]
            found.setdefault(target, []).append(row)
        return found

    @cached_property
    def sets(self) -> dict[int, Sequence[int]]:
        """For each combination whose singles were all measured, their rows."""
        return _sets(self.perturbations)

    @cached_property
    def parts(self) -> Parts:
        """What unseen sets are built from."""
        shared = self.real * self.offset, self.real * self.control_variance
        return Parts(
            self.mean - shared[0],
            np.maximum(self.variance - shared[1], 0),
            self.aimed,
            self.offset,
            self.control_variance,
        )

    def column(self, row: int) -> int | None:
        """The variable that a single perturbation aimed at, if it is one."""
        return int(self.aimed[row].argmax()) if self.aimed[row].any() else None

    def moved(self, row: int) -> bool:
        """Whether a single perturbation's target clearly moved, and the way its label says."""
        return abs(self._own_score(row)) > _MOVED and not self.opposed(row)

    def opposed(self, row: int) -> bool:
        """Whether it clearly moved the other way, or rose by feedback."""
        score = self._own_score(row) * self.perturbations[row][0].direction
        return score < -_MOVED or row in self.fed_back

    @cached_property
    def rose(self) -> list[int]:
        """Singles with no direction in their label whose target rose, where a third fell."""
        scores = {row: self._own_score(row) for row in self.singles.values()}
        up = [row for row, score in scores.items() if score > _MOVED]
        if len(up) > 2 * sum(score < -_MOVED for score in scores.values()):
            return []
        return [row for row in up if not self.perturbations[row][0].direction]

    @cached_property
    def fed_back(self) -> set[int]:
        """Those that another target raises as well, and that move it in turn: no DAG does that."""
        rows = [row for row in self.singles.values() if abs(self._own_score(row)) > _MOVED]
        place = np.ix_(np.array(rows, np.intp), self.aimed[rows].argmax(axis=1))
        shifts, errors = self.mean[place], np.sqrt(self.variance[place])
        large = np.abs(shifts) > np.maximum(np.abs(np.diag(shifts)) / 2, 2 * _MOVED * errors)
        large &= ~self.aimed[place]
        mutual = (large & (shifts > 0) & large.T).any(axis=0)
        return set(self.rose).intersection(np.array(rows)[mutual].tolist())

    @property
    def unreplicated(self) -> bool:
        """Whether there is one row a perturbation and no control, as in a table of fold changes."""
        return not self.replicated and bool((self.sizes == 1).all())

    def _own_score(self, row: int) -> float:
        own = self.aimed[row]
        return float((self.mean[row, own] / np.sqrt(self.variance[row, own])).sum())

    def unit_effects(self, target: Hashable) -> Floats:
        """Each variable's change per unit of a target; NaN if the target did not move."""
        rows, column = [*filter(self.moved, self.by_target[target])], self.index[target]
        if not rows:
            return np.full(len(self.sd), np.nan)
        own = self.mean[rows, column][:, None]
        weights = own**2 / self.variance[rows]
        ratios = (weights * self.mean[rows] / own).sum(axis=0) / weights.sum(axis=0)
        return np.asarray(ratios * self.sd / self.sd[column])

    def telling(self, count: int, most_targets: int) -> list[Hashable]:
        """Up to `count` variables for a graph: targets, and those that vary most.

        Of variables that are equal, or constant, none is needed twice.
        """
        spread = self.sd**2 * (1 + (self.plain**2).mean(axis=0))
        usable = np.zeros(len(spread), bool)
        usable[np.unique([spread, self.baseline], axis=1, return_index=True)[1]] = True
        usable &= self.plain.any(axis=0)
        aimed = np.flatnonzero(self.aimed.any(axis=0) & usable)
        usable[aimed] = False
        rest = np.flatnonzero(usable)[np.argsort(-spread[usable], kind="stable")]
        chosen = [*aimed[:: 1 + (len(aimed) - 1) // most_targets or 1], *rest][:count]
        return [self.variables[at] for at in sorted(chosen)]

    def cover(self, terms: Perturbation) -> tuple[list[int], list[Term]]:
        """Measured perturbations that make up most of a set, largest first; and the rest."""
        if terms in self.rows:
            return [self.rows[terms]], []
        rows, left = [], set(terms)
        larger = range(len(self.singles), len(self.perturbations)) if len(terms) > 2 else ()
        for row in sorted(larger, key=lambda at: (-len(self.perturbations[at]), -self.sizes[at])):
            if left.issuperset(self.perturbations[row]):
                rows.append(row)
                left.difference_update(self.perturbations[row])
        rows += [self.singles[term] for term in sorted(left) if term in self.singles]
        return rows, sorted(left.difference(self.singles))

    def together(self, rows: Sequence[int]) -> tuple[Floats, Floats]:
        """The mean and variance of the response to some measured perturbations at once."""
        if len(rows) == 1:
            return self.mean[rows[0]].astype(float), self.variance[rows[0]].astype(float)
        return self.additivity.predict(self.parts, rows)


_MEASURED: WeakKeyDictionary[Screen, Measured] = WeakKeyDictionary()


def measured_in(screen: Screen) -> Measured | None:
    """What a screen's experiments show, if it has any. It is worked out once."""
    if screen.terms and screen not in _MEASURED:
        _MEASURED[screen] = _measure(screen)
    return _MEASURED.get(screen)


def _measure(screen: Screen) -> Measured:
    """Singles are shrunk by each other, and combinations toward what their singles predict."""
    shifts = shifts_of(screen)
    estimates, control_variance = shifts.estimates, shifts.control_variance
    plain, sets = estimates.shifts, _sets(shifts.perturbations)
    paired = np.isin(np.arange(len(plain)), list(sets))
    singles, combinations = estimates.take(~paired), estimates.take(paired)
    centre = common_offset(singles, control_variance)
    mean, variance = np.zeros((2, *plain.shape))
    mean[~paired], variance[~paired] = shrink(
        singles._replace(
            shifts=singles.shifts - centre.offset, variances=singles.variances + centre.variance
        ),
        shifts.loadings,
    )
    parts = Parts(mean, variance, shifts.aimed, centre.offset, control_variance)
    additivity, expected = fit_additivity(
        parts, list(sets.values()), combinations.shifts, combinations.variances
    )
    departures, spread = shrink(
        combinations._replace(shifts=combinations.shifts - expected), shifts.loadings
    )
    mean[paired], variance[paired] = expected + departures - centre.offset, spread + centre.variance
    interactions = interactions_of(shifts, mean, sets)
    mean, variance = mean + centre.real * centre.offset, variance + centre.real * control_variance
    if not shifts.replicated:
        mean, variance = _near(plain, estimates.variances + control_variance, mean, variance)
    return Measured(
        tuple(screen.labels),
        shifts.perturbations,
        shifts.sizes,
        shifts.baseline,
        shifts.sd,
        shifts.aimed,
        plain,
        estimates.variances + control_variance,
        mean,
        variance,
        centre.offset,
        centre.real,
        control_variance,
        additivity,
        interactions,
        shifts.variance_changed,
        shifts.shared,
        shifts.replicated and shifts.controlled,
        shifts.notes,
    )


def _near(plain: Floats, noise: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Without replicates the noise is a guess, and too large for a gene that often responds.

    So a shift of four standard errors loses at most one, and no interval leaves out its shift.
    """
    error = np.sqrt(noise)
    most = np.clip(9 * error - 2 * np.abs(plain), error, 3 * error)
    mean = np.clip(mean, plain - most, plain + most)
    return mean, np.maximum(variance, (1.01 * (plain - mean) / Z) ** 2)


def _sets(perturbations: Sequence[Perturbation]) -> dict[int, Sequence[int]]:
    rows = positions(perturbations)
    return {
        row: [rows[term,] for term in found]
        for found, row in rows.items()
        if len(found) > 1 and all((term,) in rows for term in found)
    }
