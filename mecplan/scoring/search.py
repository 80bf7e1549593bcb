"""The search over orders: descend, displace a few nodes, and descend again."""

from graphlib import TopologicalSorter
from heapq import heappop, heappush

import numpy as np

from mecplan.base.arrays import Ints
from mecplan.base.progress import announce
from mecplan.scoring.paths import Arrows
from mecplan.scoring.random_numbers import new_stream
from mecplan.scoring.reinsertion import Ordering, fit_node, reinsert_stale, rescan
from mecplan.scoring.score import REQUIRED, Score, new_scratch
from mecplan.scoring.selection import TIE

#: The nodes that are displaced between two descents, as in iterated local search.
_DISPLACED = 2
_BATCH = 256  # nodes in one call of a kernel, during which Ctrl-C waits


class OrderSearch:
    """One seeded search. Work is counted in reinsertions, so the result is the same anywhere."""

    def __init__(self, score: Score, *seed: int) -> None:
        self._score, self._scratch = score, new_scratch(score)
        self._rng, self._stream = np.random.default_rng(seed), new_stream(*seed)
        width = len(score.source)
        order = _within_prior(_chained(score, int(self._rng.integers(width))), score)
        self._gains = np.zeros(width)
        self._state = state = Ordering(
            order,
            2 * np.argsort(order),
            np.zeros((width + 2, score.offsets.shape[1]), np.int64),
            np.zeros(width + 2, np.int64),
            np.zeros(width + 2),
            np.zeros((width + 2, width), bool),
            np.ones(width, bool),
        )
        for node in range(width):
            required = np.flatnonzero(score.rules[node] == REQUIRED)
            state.parents[node, : len(required)], state.sizes[node] = required, len(required)
            fit_node(score, state, node, -1, self._scratch)

    @property
    def total(self) -> float:
        """The score of the present DAG."""
        return float(self._state.scores[:-2].sum())

    def arrows(self) -> Ints:
        """The present DAG, as rows of a cause and an effect."""
        parents, sizes = self._state.parents[:-2], self._state.sizes[:-2]
        heads, slots = np.nonzero(np.arange(parents.shape[1]) < sizes[:, None])
        return np.column_stack([parents[heads, slots], heads])

    def sorted_arrows(self) -> Arrows:
        """The same, with the effects in topological order."""
        arrows = self.arrows()
        return arrows[np.argsort(self._state.place[arrows[:, 1]], kind="stable")].astype(np.int16)

    def rescore(self, score: Score) -> None:
        """Go on from the present order under another score, with the same limits and rules."""
        self._score = score
        for node in range(len(score.source)):
            fit_node(score, self._state, node, -1, self._scratch)

    def run(self, passes: int) -> None:
        """Search for about this many reinsertions of each node."""
        state, spent, displaced = self._state, 0, 0
        width = len(state.order)
        budget = passes * width
        while spent < budget and width > 1:
            before, saved = self.total, [part.copy() for part in state[:5]]
            turn, pending = self._rng.permutation(width), min(displaced, width)
            while spent < budget and (pending or state.stale.any()):
                for start in reversed(range(0, width, _BATCH)):
                    nodes = turn[max(0, width - start - _BATCH) : width - start]
                    spent += pending + reinsert_stale(
                        self._score, state, nodes, pending, self._stream, self._gains, self._scratch
                    )
                    pending = 0
                    announce("Searching over orders", spent, budget)
            if displaced and self.total < before - TIE:
                self._restore(saved)
            displaced = _DISPLACED

    def _restore(self, saved: list[np.ndarray]) -> None:
        state = self._state
        changed = np.flatnonzero(state.scores[:-2] != saved[-1][:-2])
        for part, old in zip(state, saved, strict=False):
            part[:] = old
        state.stale[:] = False
        for node in changed.tolist():
            rescan(self._score, state, node, self._scratch)


def _chained(score: Score, first: int) -> list[int]:
    """Take next the node most correlated with one taken, so that close nodes start close."""
    scale = np.maximum(score.diagonals[0], 1e-300) ** -0.5
    order, nearness = [first], np.zeros(len(scale))
    for _ in scale[1:]:
        row = np.abs(score.matrices[0, order[-1]] * scale * scale[order[-1]]).round(9)
        np.maximum(nearness, row, out=nearness, where=nearness >= 0)
        nearness[order[-1]] = -1
        order.append(int(nearness.argmax()))
    return order


def _within_prior(order: list[int], score: Score) -> Ints:
    """The nearest order in which every required arrow points forward."""
    if score.rules.max() < REQUIRED:
        return np.array(order, np.int64)
    required = score.rules[order][:, order] == REQUIRED
    sorter = TopologicalSorter(
        {at: np.flatnonzero(row).tolist() for at, row in enumerate(required)}
    )
    sorter.prepare()
    ready: list[int] = []
    found = []
    while sorter.is_active():
        for at in sorter.get_ready():
            heappush(ready, at)
        sorter.done(at := heappop(ready))
        found.append(order[at])
    return np.array(found, np.int64)
