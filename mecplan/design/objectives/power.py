"""Which responses one experiment would detect, and with what power.

In one drawn DAG, holding a target at a level changes its descendants, and a test detects each
change with some power. That power is shared among the arrows that carry the change into the
variable. A sparse DAG leaves out weak arrows, which a large shift would show. So a correlation with
the target that the arrows do not explain earns a part of its power too.
"""

from math import erfc
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecplan.averaging.results import Posterior
from mecplan.base.arrays import Floats
from mecplan.design.settings import SAMPLES
from mecplan.graphs.prior import Knowledge

#: A change is detected at this z, between `SAMPLES` perturbed samples and as many controls.
_Z, _ERROR = 3.0, (2 / SAMPLES) ** 0.5
#: Changes in standard deviations, and the test's power at each, less its false alarms.
_CHANGES = np.linspace(0, 8 * _ERROR, 401)
_POWER = np.array([erfc((_Z - z) / 2**0.5) + erfc((_Z + z) / 2**0.5) for z in _CHANGES / _ERROR])
_POWER = (_POWER - _POWER[0]) / 2
#: A smaller change is left out: its power is below 1e-4.
_NEGLIGIBLE = 0.015
#: The chance that an unexplained correlation is an effect of the target. It may also be an effect
#: on it, a common cause, or noise.
_CAUSAL = 0.25


class Credit(NamedTuple):
    """The routes by which one experiment shows responses, and the power of each."""

    routes: NDArray[np.integer[Any]]
    power: Floats


class Power:
    """A *route* is an arrow of one drawn DAG; or, after all those, a variable's missing arrows."""

    def __init__(self, posterior: Posterior) -> None:
        controls = posterior._evidence.controls  # in the nodes' order
        self._fitted, draws = posterior._fitted, posterior._draws
        self._tails, self._heads = np.ascontiguousarray(draws.arrows.T)
        #: For each arrow, its DAG. For each route, its probability and the variable that responds.
        self.draw = np.repeat(np.arange(len(draws)), np.diff(draws.starts))
        self.weights = np.append(draws.weights[self.draw], np.full(draws.width, _CAUSAL))
        self.variables = np.append(self._heads, np.arange(draws.width))
        self._correlation, self._samples = controls.correlation(), controls.n
        self._knowledge = Knowledge(posterior._prior, posterior._index, "posterior")
        self._tail_slots = self.draw * draws.width + self._tails
        self._head_slots = self.draw * draws.width + self._heads
        explained = self._fitted.expected * self._correlation[self._tails, self._heads]
        explained = np.bincount(self._head_slots, explained, len(draws) * draws.width)
        self._residual_variances = np.maximum(1 - explained, 0).reshape(len(draws), -1)

    def of(self, node: int, shift: float) -> Credit:
        """The credit for moving a node by some standard deviations."""
        arrows, missing = self._by_arrows(node, shift), self._by_missing_arrows(node, shift)
        routes = np.append(arrows.routes, missing.routes + len(self.draw)).astype(np.int32)
        return Credit(routes, np.append(arrows.power, missing.power).astype(np.float32))

    def _by_arrows(self, node: int, shift: float) -> Credit:
        changes = np.abs(self._fitted.out_of({node: shift}, self._fitted.drawn)).ravel()
        rows = np.flatnonzero((changes > 0).take(self._tail_slots))
        rows = rows[changes[self._head_slots[rows]] > _NEGLIGIBLE]
        slots = self._head_slots[rows]
        carried = changes[self._tail_slots[rows]] * np.abs(self._fitted.drawn[rows])
        shares = carried / np.bincount(slots, carried)[slots]
        return Credit(rows, np.interp(changes[slots], _CHANGES, _POWER) * shares)

    def _by_missing_arrows(self, node: int, shift: float) -> Credit:
        """The arrows imply correlations by the trek rule. What is left over is shrunk for noise."""
        fitted = self._fitted
        pushes = fitted.into(node, fitted.expected) * self._residual_variances
        implied = fitted.draws.weights @ fitted.after({}, pushes)
        left = np.maximum(np.abs(self._correlation[node]) - np.abs(implied), 1e-9)
        changes = abs(shift) * (left - 2 / (self._samples * left))
        changes[node] = 0
        moved = np.flatnonzero(changes > _NEGLIGIBLE)
        if self._knowledge.forbidden or self._knowledge.tier:
            moved = moved[[not self._knowledge.objection(node, other) for other in moved.tolist()]]
        return Credit(moved, np.interp(changes[moved], _CHANGES, _POWER))
