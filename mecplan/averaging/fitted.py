"""Drawn DAGs with weights on their arrows: effects are sums over paths."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mecplan.averaging.draws import Draws
from mecplan.base.arrays import Floats, Ints, Mask
from mecplan.base.progress import tracked
from mecplan.scoring.paths import Arrows, Singles, add_all_paths, sum_paths

#: Loading Numba takes a second, so a saved fit passes this many arrows without it.
_UNCOMPILED_ARROWS = 10_000_000


@dataclass(frozen=True, eq=False)
class Fitted:
    """Weights are in the controls' deviations, which are `scale` in the data's units.

    Given the DAG and any factors, nodes' weights are independent, and a path enters no node twice.
    So sums with the `expected` weights are the expected sums; the `drawn` ones give the spread.
    """

    draws: Draws
    expected: Singles
    drawn: Singles
    scale: Floats
    #: The number of hidden factors in each draw.
    factors: Ints
    #: The arrows of each sum so far that did without Numba.
    _passes: list[int] = field(default_factory=list, init=False)

    def into(self, outcome: int, weights: Singles, held: Sequence[int] = ()) -> Floats:
        """In each DAG (a row), each node's effect on the outcome while some nodes are held."""
        return self._sums(self._start({outcome: 1.0}), weights, held, 0)

    def reaches(self, outcome: int, held: Sequence[int] = ()) -> NDArray[np.bool_]:
        """In each DAG, whether each node has a path to the outcome that enters no held node."""
        return self.into(outcome, np.ones_like(self.drawn), held) > 0

    def out_of(self, shifts: dict[int, float], weights: Singles) -> Floats:
        """In each DAG, each node's change when some are held at these changes."""
        return self._sums(self._start(shifts), weights, list(shifts), 1)

    def after(self, shifts: dict[int, float], side_effects: Floats) -> Floats:
        """In each DAG, each node's expected change if some are held, and the others get a push."""
        start = side_effects.copy()
        start[:, list(shifts)] = list(shifts.values())
        return self._sums(start, self.expected, list(shifts), 1)

    def unexplained(self, changes: Floats) -> Floats:
        """In each DAG, the part of each node's change that its parents' changes do not explain.

        Each node has a row of `changes`: those of all nodes, in the experiments that count for it.
        """
        draws = self.draws
        slots = np.repeat(np.arange(len(draws)) * draws.width, np.diff(draws.starts))
        passed = self.expected * changes[draws.arrows[:, 1], draws.arrows[:, 0]]
        explained = np.bincount(slots + draws.arrows[:, 1], passed, len(draws) * draws.width)
        return np.asarray(np.diag(changes) - explained.reshape(len(draws), -1))

    def mean_effects(self) -> Floats:
        """The mean effect of each row's node on each column's."""
        draws = self.draws
        one, total = np.zeros((draws.width,) * 2, np.float32), np.zeros((draws.width,) * 2)
        for draw in tracked(range(len(draws)), "Summing over paths"):
            weights = self.expected[draws.starts[draw] : draws.starts[draw + 1]]
            add_all_paths(draws.dag(draw), weights, draws.weights[draw], one, total)
        np.fill_diagonal(total, 1)
        return total.T

    def _start(self, values: dict[int, float]) -> Floats:
        start = np.zeros((len(self.draws), self.draws.width))
        start[:, list(values)] = list(values.values())
        return start

    def _sums(self, start: Floats, weights: Singles, held: Sequence[int], end: int) -> Floats:
        cut = np.isin(np.arange(self.draws.width), held)
        if plain := "numba" not in sys.modules and sum(self._passes) < _UNCOMPILED_ARROWS:
            self._passes.append(len(weights))
        add = sum_paths_in_numpy if plain else sum_paths
        add(self.draws.arrows, self.draws.starts, weights, cut, end, start)
        return start


def sum_paths_in_numpy(
    arrows: Arrows, starts: Ints, weights: Singles, held: Mask, end: int, sums: Floats
) -> None:
    """`sum_paths`, to the last digit, with one step in all DAGs at a time."""
    sizes = np.diff(starts)
    for step in range(sizes.max(initial=0)):
        draws = np.flatnonzero(sizes > step)
        at = starts[draws] + step if end else starts[draws + 1] - 1 - step
        free = ~held[arrows[at, 1]]
        draws, at = draws[free], at[free]
        sums[draws, arrows[at, end]] += weights[at] * sums[draws, arrows[at, 1 - end]]
