"""Resolved edges over drawn members, as a coverage function computed on arrays.

In one member, a set of targets resolves the union of what each resolves. Link every node to its
last parent: this is a tree, and the targets that resolve u -> v are a path in it that ends at v
(compare Choo and Shiragur 2023). A prior that is closed under Meek's rules changes no path; its
edges are just not counted.
"""

from random import Random

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arguments import positions
from mecplan.counting.sampler import Sampler
from mecplan.counting.splitting import Piece, Splitter
from mecplan.design.valuers import Targets
from mecplan.graphs.graph import Ints, edge_array
from mecplan.tables.table import Floats


class Coverage:
    """A node of a drawn member is a *slot*: the member's number x nodes + the node's position."""

    def __init__(
        self, splitter: Splitter, piece: Piece, draws: int, rng: Random, worst: bool = False
    ) -> None:
        members = splitter.members
        self.piece, self.nodes, self._worst = piece, sorted(piece), worst
        self._column = positions(self.nodes)
        edges = [(u, v) for v in self.nodes for u in members.visit[v]]
        counted = np.array([u in members.closed.open[v] for u, v in edges])
        self.ceiling = float(counted.sum())
        sampler = Sampler(splitter.picker(piece))
        #: The column of the node in each slot, and the slot of each column in each member.
        self.column_at = np.searchsorted(self.nodes, [sampler.draw(rng) for _ in range(draws)])
        self._slot = np.argsort(self.column_at, axis=1) + len(piece) * np.arange(draws)[:, None]
        #: The last parent of each slot (-1 for a root); and the paths, with their edges' number.
        self.above, self.tops, self.ends, self.weights = _paths(
            self._slot, np.searchsorted(self.nodes, edge_array(edges)), counted
        )
        self.member = self.ends // len(piece)
        self._enter, self._leave = _tour(self.above.reshape(draws, -1))
        self._spans = self._enter[self.tops], self._enter[self.ends]
        self._base: Targets | None = None
        self._values = np.zeros(0)

    def scores(self, targets: Targets) -> Floats:
        """The edges resolved in each member."""
        resolved = self.weights * self._resolved(targets)
        return np.bincount(self.member, resolved, len(self._slot)).astype(np.float64)

    def value(self, targets: Targets) -> float:
        """The mean or the least score. Every choice of the last target is valued in one go."""
        if not targets:
            return 0.0
        if targets[:-1] != self._base:
            self._base = targets[:-1]
            left = self.weights * ~self._resolved(self._base)
            # A path counts at a node if it ends in the node's subtree and starts no lower.
            slots = len(self.above)
            flow = np.bincount(self._spans[1], left, slots)
            inner = self.above[self.tops] >= 0
            flow -= np.bincount(self._enter[self.above[self.tops[inner]]], left[inner], slots)
            sums = np.concatenate([[0], flow.cumsum()])
            scores = (sums[self._leave] - sums[self._enter])[self._slot]
            scores += self.ceiling - np.bincount(self.member, left, len(scores))[:, None]
            self._values = scores.min(axis=0) if self._worst else scores.mean(axis=0)
        return float(self._values[self._column[targets[-1]]])

    def _resolved(self, targets: Targets) -> NDArray[np.bool_]:
        """Whether the lowest target above each path's end is on the path."""
        lowest = np.full(self._slot.shape, -1)
        enter = self._enter.reshape(lowest.shape)
        for target in targets:
            slots = self._slot[:, self._column[target], None]
            first, last = self._enter[slots], self._leave[slots]
            np.maximum(lowest, np.where((first <= enter) & (enter < last), first, -1), out=lowest)
        return np.asarray(lowest.ravel()[self.ends] >= self._spans[0])


def _paths(slot: Ints, edges: Ints, counted: NDArray[np.bool_]) -> tuple[Ints, Ints, Ints, Floats]:
    """Each slot's last parent, and the top, end and weight of each distinct path.

    Let v's last parent be p. The edge from v's j-th parent starts where the one from p's i-th
    parent does, with i the lesser of j and the number of first parents that v and p share. If p
    has no such parent, it starts at p.
    """
    a, b = slot[:, edges[:, 0]], slot[:, edges[:, 1]]
    keys = np.sort(np.maximum(a, b) << 32 | np.minimum(a, b) << 1 | counted, axis=1).ravel()
    del a, b
    heads, tails, weights = keys >> 32, (keys & 0xFFFFFFFF) >> 1, keys & 1
    degree = np.bincount(heads, minlength=slot.size)
    first = degree.cumsum() - degree
    above = np.where(degree > 0, tails[first + degree - 1], -1)
    everything = np.arange(len(keys))
    last_parent, j = above[heads], everything - first[heads]
    inherited, available = first[last_parent], degree[last_parent]
    same = (j < available) & (tails.take(inherited + j, mode="clip") == tails)
    i = np.minimum(j, np.bincount(heads[same], minlength=slot.size)[heads])
    source = np.where(i < available, inherited + i, everything)
    while not np.array_equal(further := source[source], source):
        source = further
    tops = last_parent[source]
    new = np.flatnonzero(np.diff(heads, prepend=-1) | np.diff(tops, prepend=-1))
    totals = np.add.reduceat(weights, new)
    new, totals = new[totals > 0], totals[totals > 0]
    return above, tops[new], heads[new], totals.astype(np.float64)


def _tour(above: Ints) -> tuple[Ints, Ints]:
    """Number the slots depth first: a slot's subtree is the range from enter to leave."""
    draws, nodes = above.shape
    slots = np.arange(above.size).reshape(above.shape)
    # Each member gets one extra slot, above its roots.
    parent = np.where(above < 0, above.size + np.arange(draws)[:, None], above)
    size = np.ones(above.size + draws, np.int64)
    offset = np.zeros(above.size, np.int64)
    for position in reversed(range(nodes)):
        offset[slots[:, position]] = size[parent[:, position]]
        size[parent[:, position]] += size[slots[:, position]]
    enter = np.concatenate([offset, slots[:, 0] - 1])
    for position in range(nodes):
        enter[slots[:, position]] += enter[parent[:, position]]
    return enter[: above.size], (enter + size)[: above.size]
