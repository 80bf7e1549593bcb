"""Resolved edges over drawn members, as a coverage function computed on arrays.

In one member, a set of targets resolves the union of what each resolves. Link every node to its
last parent: this is a tree, and the targets that resolve u -> v are a path in it that ends at v
(compare Choo and Shiragur 2023). A prior that is closed under Meek's rules changes no path; its
edges are just not counted.
"""

from itertools import chain
from random import Random

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arguments import positions
from mecplan.base.arrays import Floats, Ints
from mecplan.counting.sampler import Sampler
from mecplan.counting.splitting import Component, Splitter
from mecplan.design.objectives.base import Targets
from mecplan.graphs.graph import edge_array

#: Paths are found for about this many edges at a time, so that the arrays stay in the cache.
_BLOCK = 32_000


class Coverage:
    """A node of a drawn member is a *slot*: the member's number x nodes + the node's position."""

    def __init__(
        self, splitter: Splitter, component: Component, draws: int, rng: Random, worst: bool = False
    ) -> None:
        members = splitter.members
        self.nodes, self.columns, self._worst = component, sorted(component), worst
        self._column = positions(self.columns)
        edges = [(u, v) for v in self.columns for u in members.visit[v]]
        counted = np.array([u in members.closed.undirected[v] for u, v in edges])
        self.ceiling = float(counted.sum())
        sampler = Sampler(splitter.picker(component))
        column = np.zeros(self.columns[-1] + 1, np.int64)
        column[self.columns] = np.arange(len(component))
        drawn = chain.from_iterable(sampler.draw(rng) for _ in range(draws))
        #: The column of the node in each slot, and the slot of each column in each member.
        self.column_at = column[np.fromiter(drawn, np.int64)].reshape(draws, -1)
        self._slot = np.empty_like(self.column_at)
        np.put_along_axis(self._slot, self.column_at, np.arange(len(component))[None], axis=1)
        self._slot += len(component) * np.arange(draws)[:, None]
        pairs, step = column[edge_array(edges)], 1 + _BLOCK // len(edges)
        blocks = (_paths(self._slot[i : i + step], pairs, counted) for i in range(0, draws, step))
        #: The last parent of each slot (-1 for a root); and the paths, with their edges' number.
        self.above, self.tops, self.ends, self.weights = map(
            np.concatenate, zip(*blocks, strict=True)
        )
        self.member = self.ends // len(component)
        self._enter, self._leave = _tour(self.above.reshape(draws, -1))
        #: In depth-first numbers: one past the slot above each path (0 if none), and its end.
        self._spans = np.append(self._enter + 1, 0)[self.above[self.tops]], self._enter[self.ends]
        self._base: Targets | None = None
        self._values = np.zeros(0)
        self._last: tuple[Targets, Ints | slice] = (), slice(None)

    def scores(self, targets: Targets) -> Floats:
        """The edges resolved in each member."""
        paths = self._unresolved(targets)
        left = np.bincount(self.member[paths], self.weights[paths], len(self._slot))
        return self.ceiling - left.astype(np.float64)

    def value(self, targets: Targets) -> float:
        """The mean or the least score. Every choice of the last target is valued in one go."""
        if not targets:
            return 0.0
        if targets[:-1] != self._base:
            self._base = targets[:-1]
            paths = self._unresolved(self._base)
            # A path counts at a node if it ends in the node's subtree and starts no lower.
            weights, slots = self.weights[paths], len(self.above)
            flow = np.bincount(self._spans[1][paths], weights, slots)
            resolved = self.ceiling - flow.reshape(self._slot.shape).sum(axis=1, keepdims=True)
            flow -= np.bincount(self._spans[0][paths], weights, slots + 1)[1:]
            sums = np.concatenate([[0.0], flow.cumsum()])
            scores = (sums[self._leave] - sums[self._enter])[self._slot]
            scores += resolved
            self._values = scores.min(axis=0) if self._worst else scores.mean(axis=0)
        return float(self._values[self._column[targets[-1]]])

    def _unresolved(self, targets: Targets) -> Ints | slice:
        """The paths with no target on them. Targets that extend the last ones go on from there."""
        known, paths = self._last
        if targets[: len(known)] != known:
            known, paths = (), slice(None)
        if targets == known:
            return paths
        enter = self._enter.astype(np.int32).reshape(self._slot.shape)
        lowest = np.zeros_like(enter)  # one past the lowest target above each slot, or 0
        for target in targets[len(known) :]:
            slots = self._slot[:, self._column[target], None]
            first, last = enter.take(slots), self._leave[slots].astype(np.int32)
            np.maximum(lowest, ((first <= enter) & (enter < last)) * (first + 1), out=lowest)
        left = np.flatnonzero(lowest.take(self.ends[paths]) <= self._spans[0][paths])
        self._last = targets, left if isinstance(paths, slice) else paths.take(left)
        return self._last[1]


def _paths(slot: Ints, edges: Ints, counted: NDArray[np.bool_]) -> tuple[Ints, Ints, Ints, Floats]:
    """Each slot's last parent, and the top, end and weight of each distinct path.

    Let v's last parent be p. The edge from v's j-th parent starts where the one from p's i-th
    parent does, with i the lesser of j and the number of first parents that v and p share. If p
    has no such parent, it starts at p.
    """
    # Slots count from the block's first, so that an edge mostly fits in 32 bits.
    start, shift = slot[0].min(), slot.size.bit_length() + 1
    local = (slot - start).astype(np.int32 if shift <= 16 else np.int64)
    a, b = local.take(edges[:, 0], axis=1), local.take(edges[:, 1], axis=1)
    keys = np.sort(np.maximum(a, b) << shift | np.minimum(a, b) << 1 | counted, axis=1).ravel()
    heads, tails = (keys >> shift).astype(np.int64), (keys & ((1 << shift) - 1)) >> 1
    degree = np.bincount(heads, minlength=slot.size)
    first = degree.cumsum() - degree
    above = tails[first + degree - 1].astype(np.int64)  # meaningless for a root
    inherited = np.arange(len(keys)) + (first[above] - first).take(heads)
    same = tails.take(inherited, mode="clip") == tails
    # Only v's last edge can look past p's parents, and that one is never shared.
    shared = np.minimum(np.bincount(heads[same], minlength=slot.size), degree - 1)
    source = np.minimum(inherited, (first[above] + shared).take(heads))
    from_p = (first + shared)[shared == degree[above]]
    source[from_p] = from_p
    while not np.array_equal(further := source.take(source), source):
        source = further.take(further)
    above = np.where(degree > 0, above + start, -1)
    tops = above.take(heads).take(source)
    new = np.flatnonzero(np.append(True, (heads[1:] != heads[:-1]) | (tops[1:] != tops[:-1])))
    totals = np.add.reduceat(keys & 1, new)
    new, totals = new[totals > 0], totals[totals > 0]
    return above, tops[new], heads[new] + start, totals.astype(np.float64)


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
