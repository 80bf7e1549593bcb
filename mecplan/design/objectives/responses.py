"""The objective "responses": the expected number of new responses that experiments will detect.

`power` credits each experiment along the routes of its responses. A route counts once, at the most
that any experiment gives it, finished ones included. So two targets on one path share the credit
for what lies below both, and two parents of one variable do not. This is a facility location
function: monotone and submodular.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from mecplan.averaging.results import Posterior
from mecplan.base.arrays import Floats
from mecplan.base.errors import InputError, warn
from mecplan.base.numbers import number
from mecplan.base.progress import tracked
from mecplan.base.wording import LIKELY, listing, name, names
from mecplan.design.objectives.base import SetFunction, Targets
from mecplan.design.objectives.power import Credit, Power
from mecplan.design.results import Estimate
from mecplan.design.settings import SAMPLES, Planning
from mecplan.effects.levels import Level, in_deviations

#: Past this many candidates, those with the weakest direct effects for their cost are left out.
MAX_CANDIDATES = 500


class NewResponses(SetFunction):
    """The posterior mean number of responses that are detected, and were not known."""

    def __init__(self, posterior: Posterior, costs: Mapping[int, float], settings: Planning):
        self._draws, self._power, level = posterior._draws, Power(posterior), settings.level
        self._level, self._weights = level, self._power.weights
        shifts = {node: _shift(posterior, node, level) for node in costs}
        _warn_if_centred(posterior, costs, level)
        self._known = np.zeros(len(self._weights))
        for label in set(posterior.perturbed).difference(posterior._unmoved):
            node = posterior._index[label]
            with suppress(InputError):  # a level such as 50% may not apply to it
                _cover(self._known, self._power.of(node, _shift(posterior, node, level)))
        direct = np.bincount(
            self._draws.arrows[:, 0], posterior._fitted.drawn**2, self._draws.width
        )
        ranked = sorted(costs, key=lambda node: -direct[node] * shifts[node] ** 2 / costs[node])
        most = max(MAX_CANDIDATES, int(settings.budget) if settings.costs is None else 0)
        self._left_out = len(ranked[most:])
        self._credits = {
            node: self._power.of(node, shifts[node])
            for node in tracked(ranked[:most], "Valuing the experiments")
        }
        #: The last set that was valued in full, the power that it gives each route, and its value.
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
        found, draw = [], self._power.draw
        for targets in sets:
            covered, value = self._covered(targets)
            by_draw = np.bincount(draw, (covered - self._known)[: len(draw)], len(self._draws))
            error = self._draws.error_of_mean(by_draw.astype(np.float64))
            found.append(Estimate(value, float(error), False))
        return found

    def reason(self, chosen: Targets, labels: Sequence[Hashable]) -> str:
        """The variables that are likeliest to respond anew."""
        routes, gains = self._gains(chosen)
        chances = np.bincount(self._power.variables[routes], gains)
        order = np.argsort(-chances.round(9), kind="stable")
        own, likely = name(labels[chosen[-1]]), order[chances[order] >= LIKELY]
        if len(likely):
            return f"Perturbing {own} is likely to move {names((labels[v] for v in likely), 3)}."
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

    def _covered(self, targets: Targets) -> tuple[Floats, float]:
        if targets != self._last[0]:
            covered = self._known.copy()
            for node in targets:
                _cover(covered, self._credits[node])
            self._last = targets, covered, float((covered - self._known) @ self._weights)
        return self._last[1:]

    def _gains(self, targets: Targets) -> Credit:
        """What the last target adds to each of its routes, times their probabilities."""
        (routes, power), covered = self._credits[targets[-1]], self._covered(targets[:-1])[0]
        return Credit(routes, np.maximum(power - covered[routes], 0) * self._weights[routes])


def _cover(covered: Floats, credit: Credit) -> None:
    covered[credit.routes] = np.maximum(covered[credit.routes], credit.power)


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
