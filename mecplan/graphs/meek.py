"""A partly directed graph that can be oriented in place, and Meek's (1995) rules."""

from collections.abc import Iterable, Iterator
from typing import Self, TypeAlias

from mecplan.graphs.graph import Graph, pairs

Arc: TypeAlias = tuple[int, int]


class Pdag:
    """A mutable graph on nodes 0..size-1 with a fixed skeleton."""

    def __init__(self, size: int, arcs: Iterable[Arc] = (), links: Iterable[Arc] = ()) -> None:
        self.parents: list[set[int]] = [set() for _ in range(size)]
        self.children: list[set[int]] = [set() for _ in range(size)]
        self.open: list[set[int]] = [set() for _ in range(size)]
        for a, b in arcs:
            self.children[a].add(b)
            self.parents[b].add(a)
        for a, b in links:
            self.open[a].add(b)
            self.open[b].add(a)
        self.adjacent = list(map(set.union, self.parents, self.children, self.open))

    @classmethod
    def of(cls, graph: Graph) -> Self:
        """A graph's edges, on the positions of its nodes."""
        return cls(len(graph.nodes), pairs(graph._arcs), pairs(graph._links))

    def arcs(self) -> list[Arc]:
        """The directed edges, sorted."""
        return [(a, b) for a, children in enumerate(self.children) for b in sorted(children)]

    def links(self) -> list[Arc]:
        """The undirected edges, sorted."""
        return [(a, b) for a, others in enumerate(self.open) for b in sorted(others) if a < b]

    def orient(self, a: int, b: int) -> bool:
        """Turn a -- b into a -> b, and tell whether there was such an edge."""
        if b not in self.open[a]:
            return False
        self.open[a].remove(b)
        self.open[b].remove(a)
        self.children[a].add(b)
        self.parents[b].add(a)
        return True

    def close(self, new: Iterable[Arc]) -> None:
        """Apply Meek's rules until nothing more follows from the `new` arrows."""
        queue = list(new)
        for a, b in queue:
            if self.open[a] or self.open[b] or self.children[b]:
                for rule in (_rule_1, _rule_2, _rule_3, _rule_4):
                    queue += [arc for arc in list(rule(self, a, b)) if self.orient(*arc)]

    def assume(self, a: int, b: int) -> bool:
        """Keep the members with a -> b, and tell whether there are any.

        The graph must be closed and have a member; then either direction of an open edge has one.
        """
        if self.orient(a, b):
            self.close([(a, b)])
        return b in self.children[a]


def _rule_1(graph: Pdag, a: int, b: int) -> Iterator[Arc]:
    """a -> b -- c with a and c apart: c -> b would be a new v-structure."""
    for c in graph.open[b] - graph.adjacent[a]:
        yield b, c


def _rule_2(graph: Pdag, a: int, b: int) -> Iterator[Arc]:
    """An open edge across a directed path of two: the other way would be a cycle."""
    for c in graph.children[b] & graph.open[a]:
        yield a, c
    for c in graph.parents[a] & graph.open[b]:
        yield c, b


def _rule_3(graph: Pdag, a: int, b: int) -> Iterator[Arc]:
    """a -> b <- c with x open to all three: b -> x would force the v-structure a -> x <- c."""
    if both := graph.open[a] & graph.open[b]:
        for c in graph.parents[b] - graph.adjacent[a] - {a}:
            for x in both & graph.open[c]:
                yield x, b


def _rule_4(graph: Pdag, a: int, b: int) -> Iterator[Arc]:
    """p -> q -> r, p and r apart, x next to all: r -> x would force the v-structure p -> x <- r."""
    paths = [(a, b, r) for r in graph.children[b] - graph.adjacent[a]]
    if graph.open[b]:
        paths += [(p, a, b) for p in graph.parents[a] - graph.adjacent[b]]
    for p, q, r in paths:
        for x in graph.open[r] & graph.adjacent[q] & graph.adjacent[p]:
            yield x, r
