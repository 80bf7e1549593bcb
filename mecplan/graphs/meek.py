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
        self.undirected: list[set[int]] = [set() for _ in range(size)]
        for a, b in arcs:
            self.children[a].add(b)
            self.parents[b].add(a)
        for a, b in links:
            self.undirected[a].add(b)
            self.undirected[b].add(a)
        self.adjacent = list(map(set.union, self.parents, self.children, self.undirected))

    @classmethod
    def of(cls, graph: Graph) -> Self:
        """A graph's edges, on the positions of its nodes."""
        return cls(len(graph.nodes), pairs(graph._arcs), pairs(graph._links))

    def arcs(self) -> list[Arc]:
        """The directed edges, sorted."""
        return [(a, b) for a, children in enumerate(self.children) for b in sorted(children)]

    def links(self) -> list[Arc]:
        """The undirected edges, sorted."""
        return [(a, b) for a, others in enumerate(self.undirected) for b in sorted(others) if a < b]

    def orient(self, a: int, b: int) -> bool:
        """Turn a -- b into a -> b, and tell whether there was such an edge."""
        if b not in self.undirected[a]:
            return False
        self.undirected[a].remove(b)
        self.undirected[b].remove(a)
        self.children[a].add(b)
        self.parents[b].add(a)
        return True

    def close(self, new: Iterable[Arc]) -> None:
        """Apply Meek's rules until nothing more follows from the `new` arrows."""
        queue = list(new)
        for a, b in queue:
            if self.undirected[a] or self.undirected[b] or self.children[b]:
                for rule in (_rule_1, _rule_2, _rule_3, _rule_4):
                    queue += [arc for arc in list(rule(self, a, b)) if self.orient(*arc)]

    def assume(self, a: int, b: int) -> bool:
        """Keep the members with a -> b, and tell whether there are any.

        The graph must be closed and have a member; then each undirected edge can go either way.
        """
        if self.orient(a, b):
            self.close([(a, b)])
        return b in self.children[a]


def _rule_1(graph: Pdag, a: int, b: int) -> Iterator[Arc]:
    """a -> b -- c with a and c apart: c -> b would be a new v-structure."""
    for c in graph.undirected[b] - graph.adjacent[a]:
        yield b, c


def _rule_2(graph: Pdag, a: int, b: int) -> Iterator[Arc]:
    """An undirected edge across a directed path of two: the other way would be a cycle."""
    for c in graph.children[b] & graph.undirected[a]:
        yield a, c
    for c in graph.parents[a] & graph.undirected[b]:
        yield c, b


def _rule_3(graph: Pdag, a: int, b: int) -> Iterator[Arc]:
    """a -> b <- c with x -- each of them: b -> x would force the v-structure a -> x <- c."""
    if both := graph.undirected[a] & graph.undirected[b]:
        for c in graph.parents[b] - graph.adjacent[a] - {a}:
            for x in both & graph.undirected[c]:
                yield x, b


def _rule_4(graph: Pdag, a: int, b: int) -> Iterator[Arc]:
    """p -> q -> r, p and r apart, x next to all: r -> x would force the v-structure p -> x <- r."""
    paths = [(a, b, r) for r in graph.children[b] - graph.adjacent[a]]
    if graph.undirected[b]:
        paths += [(p, a, b) for p in graph.parents[a] - graph.adjacent[b]]
    for p, q, r in paths:
        for x in graph.undirected[r] & graph.adjacent[q] & graph.adjacent[p]:
            yield x, r
