"""Splitting a class by one node's parents: the step that effects and design share.

Fixing a node's parents cuts its chain component into smaller ones: induced chordal graphs that
are oriented independently of one another. Every arrow between components is compelled.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from math import factorial, prod
from typing import NamedTuple, TypeAlias

from mecplan.base.arguments import positions
from mecplan.counting.picking import Picker
from mecplan.graphs.chordal import Visit, clique_tree, induced, search_from
from mecplan.graphs.equivalence import EquivalenceClass

Component: TypeAlias = frozenset[int]
EMPTY: frozenset[int] = frozenset()


class Part(NamedTuple):
    """A component left by a split, and the parents that the split gave to all its nodes."""

    nodes: Component
    parents: frozenset[int]


class Branch(NamedTuple):
    """One choice of a node's parents in a component, its number of members, and what it leaves."""

    parents: frozenset[int]
    multiplicity: int
    parts: list[Part]


class Splitter:
    """Splits and counts the components of one class, remembering both."""

    def __init__(self, members: EquivalenceClass) -> None:
        self.members = members
        self._known = members.closed
        self._before = {node: found for node, found in enumerate(self._known.parents) if found}
        self._rank = positions(members.visit).__getitem__
        self._in_triangle = {node for node, earlier in members.visit.items() if len(earlier) > 1}
        self._sizes: dict[Component, int] = {}
        self._branches: dict[tuple[Component, int], list[Branch]] = {}
        #: Nodes and edges passed over so far: a measure of time that is the same on any machine.
        self.work = 0

    def picker(self, component: Component) -> Picker:
        """The solved clique tree of a component."""
        visit = induced(self.members.visit, sorted(component, key=self._rank))
        self.work += 3 * len(component) + sum(map(len, visit.values()))
        return Picker(clique_tree(visit), self._before, self.members.labels)

    def size(self, component: Component) -> int:
        """The number of ways to orient a component."""
        size = self._sizes.get(component)
        if size is None:
            free = self._before.keys().isdisjoint(component)
            if free and self._is_clique(component):
                size = factorial(len(component))
            elif free and self._in_triangle.isdisjoint(component):  # a tree: any node is the root
                size = len(component)
            else:
                size = self.picker(component).size()
            self._sizes[component] = size
        return size

    def extent(self, component: Component) -> int:
        """The nodes and edges that one pass over a component looks at."""
        return len(component) + sum(len(self.members.visit[node]) for node in component)

    def touched(self, nodes: Collection[int]) -> list[Component]:
        """The chain components that hold any of the nodes."""
        return [
            component for component in self.members.components if not component.isdisjoint(nodes)
        ]

    def parents_in(self, component: Component, node: int, ranks: dict[int, int]) -> frozenset[int]:
        """A node's parents within a component, in the member with these topological ranks."""
        return frozenset(
            u for u in self.members.neighbours[node] & component if ranks[u] < ranks[node]
        )

    def undirected_edges(self, component: Component) -> int:
        """The edges of a component whose direction is unknown.

        Meek's rules match induced subgraphs, so a closed prior is closed within each component too.
        """
        return sum(len(self._known.undirected[node] & component) for node in component) // 2

    def roots(self, component: Component) -> list[int]:
        """The nodes that can come first in a component."""
        return [
            node for node in sorted(component) if self._known.parents[node].isdisjoint(component)
        ]

    def parent_choices(self, component: Component, node: int) -> Iterator[frozenset[int]]:
        """The possible parents of `node`: cliques of neighbours that hold their known parents."""
        known = self._known
        around = self.members.neighbours[node] & component
        required = frozenset(known.parents[node] & component)
        needs = {
            other: known.parents[other] & around for other in known.undirected[node] & component
        }
        # Taken in this order, a neighbour comes after those that it needs.
        turn = {other: (len(needed), other) for other, needed in needs.items()}
        stack = [(required, set(needs))]
        while stack:
            chosen, candidates = stack.pop()
            yield chosen
            for other in sorted(candidates):
                if needs[other] <= chosen:
                    later = {u for u in candidates & known.adjacent[other] if turn[u] > turn[other]}
                    stack.append((chosen | {other}, later))

    def count_choices(self, component: Component, node: int, most: int) -> int:
        """The number of possible parent sets of `node`, or any number above `most`."""
        around = self.members.neighbours[node] & component
        if self._before.keys().isdisjoint([node, *around]):
            visit = self.members.visit
            return 1 + sum(1 << len(around.intersection(visit[other])) for other in around)
        return sum(1 for _ in islice(self.parent_choices(component, node), most + 1))

    def listing_work(self, component: Component, nodes: Iterable[int], most: int) -> int:
        """About the `work` of listing each node's branches, or any number above `most`."""
        one_split = 2 * self.extent(component)
        total = 0
        for node in nodes:
            total += one_split * self.count_choices(component, node, most // one_split)
            if total > most:
                break
        return total

    def split(
        self, component: Component, node: int, parents: frozenset[int], alone: Collection[int] = ()
    ) -> list[Part]:
        """The components that stay undirected once `node` has these parents.

        What the node reaches without passing its parents is oriented as if they, and then the
        node, came first. The rest, parents included, stays together and comes first in the list.
        A component of one node is left out unless that node is in `alone`.
        """
        if self._is_clique(component):
            self.work += len(component)
            parts = [Part(parents, EMPTY), Part(component - parents - {node}, parents | {node})]
            return [part for part in parts if len(part.nodes) > 1 or part.nodes & {*alone}]
        neighbours = self.members.neighbours
        waiting: Visit = {other: [] for other in component - parents}
        for parent in parents:
            for other in neighbours[parent]:
                if other in waiting:
                    waiting[other].append(parent)
        visit = search_from(neighbours, waiting, [node])
        self.work += len(component) + sum(map(len, visit.values()))
        del visit[node]
        # A node joins the component of its latest neighbour if it has all of its parents.
        groups: list[tuple[list[int], frozenset[int]]] = [([*parents, *waiting], EMPTY)]
        group_of: dict[int, tuple[list[int], frozenset[int]]] = {}
        for other, earlier in visit.items():
            group = group_of.get(earlier[-1])
            if group is None or not group[1].issubset(earlier):
                group = [], frozenset(earlier)
                groups.append(group)
            group[0].append(other)
            group_of[other] = group
        return [
            Part(frozenset(nodes), above)
            for nodes, above in groups
            if len(nodes) > 1 or (nodes and nodes[0] in alone)
        ]

    def branches(self, component: Component, node: int) -> list[Branch]:
        """Every split of a component by the parents of `node`."""
        found = self._branches.get((component, node))
        if found is None:
            found = []
            for parents in self.parent_choices(component, node):
                parts = self.split(component, node, parents)
                found.append(Branch(parents, prod([self.size(p.nodes) for p in parts]), parts))
            self._branches[component, node] = found
        return found

    def _is_clique(self, component: Component) -> bool:
        earlier = self.members.visit[max(component, key=self._rank)]
        return len(earlier) >= len(component) - 1 == len(component.intersection(earlier))
