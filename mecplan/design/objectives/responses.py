"""The objective "responses": the expected number of new responses that experiments will detect.

In one drawn DAG, holding a target at a level changes its descendants, and a test detects each
change with some power. That power is shared among the arrows that carry the change into the
variable. An arrow counts once, at the most that any experiment gives it, finished ones included.
So two targets on one path share the credit for what lies below both, and two parents of one
variable do not. This is a facility location function: monotone and submodular.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from math import erfc
from typing import NamedTuple

import numpy as np

from mecplan.averaging.fitted import Fitted
from mecplan.averaging.results import Posterior
from mecplan.base.arrays import Floats, Ints
from mecplan.base.errors import InputError, warn
from mecplan.base.numbers import number
from mecplan.base.progress import tracked
from mecplan.base.wording import listing, name, names
from mecplan.design.objectives.base import SetFunction, Targets
from mecplan.design.results import Estimate
from mecplan.design.settings import SAMPLES, Planning
from mecplan.effects.levels import Level, in_deviations

#: A change is detected at this z, between `SAMPLES` perturbed samples and as many controls.
_Z, _ERROR = 3.0, (2 / SAMPLES) ** 0.5
#: Changes in standard deviations, and the test's power at each, less its false alarms.
_CHANGES = np.linspace(0, 8 * _ERROR, 401)
_POWER = np.array(
    [(erfc((_Z - z) / 2**0.5) + erfc((_Z + z) / 2**0.5)) / 2 for z in _CHANGES / _ERROR]
)
_POWER -= _POWER[0]
#: A smaller change is left out: its power is below 1e-4.
_NEGLIGIBLE = 0.015
#: Past this many candidates, those with the weakest direct effects for their cost are left out.
MAX_CANDIDATES = 500


class Credit(NamedTuple):
    """What one experiment shows: some rows of the draws' arrows, and the power that each gets."""

    rows: Ints
    power: Floats


class NewResponses(SetFunction):
    """The posterior mean number of responses that are detected, and were not known."""

    def __init__(self, posterior: Posterior, costs: Mapping[int, float], settings: Planning):
        fitted, level = posterior._fitted, settings.level
        self._draws, self._level = fitted.draws, level
        self._draw_of = np.repeat(np.arange(len(self._draws)), np.diff(self._draws.starts))
        self._weights = self._draws.weights[self._draw_of]
        shifts = {node: _shift(posterior, node, level) for node in costs}
        _warn_if_centred(posterior, costs, level)
        self._known = np.zeros(len(self._draw_of))
        for label in set(posterior.perturbed).difference(posterior._unmoved):
            node = posterior._index[label]
            with suppress(InputError):  # a level such as 50% may not apply to it
                shift = _shift(posterior, node, level)
                self._cover(self._known, self._credit(fitted, node, shift))
        direct = np.bincount(self._draws.arrows[:, 0], fitted.drawn**2, self._draws.width)
        ranked = sorted(costs, key=lambda node: -direct[node] * shifts[node] ** 2 / costs[node])
        most = max(MAX_CANDIDATES, int(settings.budget) if settings.costs is None else 0)
        self._left_out = len(ranked[most:])
        self._credits = {
            node: self._credit(fitted, node, shifts[node])
            for node in tracked(ranked[:most], "Valuing the experiments")
        }
        #: The last set that was valued in full, the power that it gives each arrow, and its value.
        self._last: tuple[Targets, Floats, float] = (), self._known, 0.0
        self.ceiling = self._covered(tuple(self._credits))[1]
        super().__init__([frozenset(self._credits)])

    def value(self, targets: Targets) -> float:
        """The value without the last target, and what that one adds."""
        if not targets:
            return 0.0
        return self._covered(targets[:-1])[1] + float(self._gains(targets).power.sum())

    def measure(self, sets: Sequence[Targets]) -> list[Estimate]:
        """The error is the Monte Carlo standard error, between chains."""
        found = []
        for targets in sets:
            covered, value = self._covered(targets)
            by_draw = np.bincount(self._draw_of, covered - self._known, len(self._draws))
            error = self._draws.error_of_mean(by_draw.astype(np.float64))
            found.append(Estimate(value, float(error), False))
        return found

    def reason(self, chosen: Targets, labels: Sequence[Hashable]) -> str:
        """The variables that are likeliest to respond anew."""
        rows, gains = self._gains(chosen)
        chances = np.bincount(self._draws.arrows[rows, 1], gains)
        order = np.argsort(-chances.round(9), kind="stable")
        own, likely = name(labels[chosen[-1]]), order[chances[order] >= 0.5]
        if len(likely):
            return f"Perturbing {own} should move {names((labels[v] for v in likely), 3)}."
        leads = [name(labels[v]) for v in order[:3] if 2 * chances[v] >= chances.max()]
        return f"Perturbing {own} may move {listing(leads)}."

    def notes(self) -> list[str]:
        level = self._level if isinstance(self._level, str) else number(self._level)
        notes = [
            f"Gains are approximate, and assume {SAMPLES} samples, the target held at {level}, and "
            "linear effects. A response that follows from another experiment counts once."
        ]
        if self._left_out:
            notes.append(f"The {self._left_out:,} least promising candidates were not tried.")
        return notes

    def _credit(self, fitted: Fitted, node: int, shift: float) -> Credit:
        changes, (tails, heads) = fitted.out_of({node: shift}, fitted.drawn), self._draws.arrows.T
        rows = np.flatnonzero((changes != 0)[self._draw_of, tails])
        slots = self._draw_of[rows] * changes.shape[1] + heads[rows]
        carried = np.abs(changes[self._draw_of[rows], tails[rows]] * fitted.drawn[rows])
        totals, sizes = np.bincount(slots, carried)[slots], np.abs(changes.take(slots))
        kept = sizes > _NEGLIGIBLE
        power = np.interp(sizes[kept], _CHANGES, _POWER) * carried[kept] / totals[kept]
        return Credit(rows[kept].astype(np.int32), power.astype(np.float32))

    @staticmethod
    def _cover(covered: Floats, credit: Credit) -> None:
        covered[credit.rows] = np.maximum(covered[credit.rows], credit.power)

    def _covered(self, targets: Targets) -> tuple[Floats, float]:
        if targets != self._last[0]:
            covered = self._known.copy()
            for node in targets:
                self._cover(covered, self._credits[node])
            self._last = targets, covered, float((covered - self._known) @ self._weights)
        return self._last[1:]

    def _gains(self, targets: Targets) -> Credit:
        """What the last target adds to each of its arrows, weighted by their DAGs."""
        (rows, power), covered = self._credits[targets[-1]], self._covered(targets[:-1])[0]
        return Credit(rows, np.maximum(power - covered[rows], 0) * self._weights[rows])


def _shift(posterior: Posterior, node: int, level: Level) -> float:
    """How far the level is from a node's mean, in standard deviations."""
    seen = posterior._observed
    return in_deviations(posterior._labels[node], level, seen[node] if seen else None)


def _warn_if_centred(posterior: Posterior, nodes: Iterable[int], level: Level) -> None:
    labels, seen = posterior._labels, posterior._observed
    if seen and level == 0 and (centred := [labels[v] for v in nodes if seen[v].centred]):
        warn(
            f"The level 0 is no knockout of {names(centred, 5)}: the values look centred. Use a "
            "level such as min or -2sd."
        )
