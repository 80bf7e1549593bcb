"""A move to anywhere, for tables so narrow that every set of parents can be scored.

Small steps cannot cross from one good graph to another if all between fit badly. Summing over
subsets gives exact draws of an order with a DAG that it allows. These favour a DAG by its number
of orders, which the chance of accepting the jump undoes (Eaton and Murphy 2007).
"""

import numpy as np

from mecplan.base.arrays import Floats, Ints
from mecplan.scoring.compiling import kernel
from mecplan.scoring.regression import local_score
from mecplan.scoring.score import FORBIDDEN, REQUIRED, Score, new_scratch

MAX_JUMPING = 12


class Jumps:
    """Sets of nodes are bit masks, and a DAG is each node's parents."""

    def __init__(self, score: Score) -> None:
        self._width = width = len(score.source)
        masks, self._bits = np.arange(1 << width), 1 << np.arange(width)
        #: `_sums[k, v, mask]` adds v's weights over the sets that lack any of mask's first k nodes.
        self._sums = np.full((width + 1, width, len(masks)), -np.inf)
        score_all(score, self._sums[0], np.zeros(width, np.int64), new_scratch(score).factor)
        for k, bit in enumerate(self._bits):
            fewer = np.where(masks & bit, self._sums[k][:, masks ^ bit], -np.inf)
            self._sums[k + 1] = np.logaddexp(self._sums[k], fewer)
        #: The weight of all orders of a set, with their DAGs.
        self._starts = np.zeros(len(masks))
        sizes = (masks[:, None] & self._bits > 0).sum(axis=1)
        for size in range(1, width + 1):
            level = masks[sizes == size]
            self._starts[level] = np.logaddexp.reduce(self._lasts(level), axis=1)

    def propose(self, draws: int, rng: np.random.Generator) -> Ints:
        """Some DAGs, a row each: take the last node of what is left, and then its parents."""
        left, found = np.full(draws, self._bits.sum()), np.zeros((draws, self._width), np.int64)
        for _ in range(self._width):
            node = (self._lasts(left) + rng.gumbel(size=found.shape)).argmax(axis=1)
            parents = left = left ^ self._bits[node]
            for k in reversed(range(self._width)):
                keep = self._sums[k, node, parents] - self._sums[k + 1, node, parents]
                parents = np.where(rng.random(draws) < np.exp(keep), parents, parents & ~(1 << k))
            found[np.arange(draws), node] = parents
        return found

    def jump(self, arrows: Ints, proposal: Ints, uniform: float) -> Ints:
        """The proposal's arrows or the present ones, given a uniform number."""
        present = np.bincount(arrows[:, 1], 1 << arrows[:, 0], self._width).astype(np.int64)
        counts = np.zeros(len(self._starts))
        if uniform * count_orders(proposal, counts) >= count_orders(present, counts):
            return arrows
        return np.argwhere(self._bits[:, None] & proposal)

    def _lasts(self, masks: Ints) -> Floats:
        """For each set, the weight of each node coming last in it."""
        rest = masks[:, None] & ~self._bits
        weights = self._starts[rest] + self._sums[-1, np.arange(self._width), rest]
        return np.where(masks[:, None] & self._bits, weights, -np.inf)


@kernel
def score_all(score: Score, table: Floats, parents: Ints, factor: Floats) -> None:
    """Score each node with each set of parents that it may have."""
    for node in range(len(table)):
        for mask in range(table.shape[1]):
            size, allowed = 0, True
            for other in range(len(table)):
                parents[size], inside = other, mask >> other & 1
                size += inside
                allowed &= score.rules[node, other] != (FORBIDDEN if inside else REQUIRED)
            if allowed and size <= score.most[node]:
                table[node, mask] = local_score(score, node, parents, size, factor)


@kernel
def count_orders(parents: Ints, counts: Floats) -> float:
    """The topological orders of a DAG, by the number of ways to start with each set."""
    for mask in range(len(counts)):
        counts[mask] = mask == 0
    for mask in range(len(counts)):
        if counts[mask]:
            for node in range(len(parents)):
                if not (mask >> node & 1 or parents[node] & ~mask):
                    counts[mask | 1 << node] += counts[mask]
    return float(counts[-1])
