"""Splitting a class by one node's parents: the step that effects and design share.

Fixing a node's parents cuts its chain component into pieces: induced chordal graphs that are
oriented independently of one another. Every arrow between pieces is settled.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from math import factorial, prod
from typing import NamedTuple, TypeAlias

from mecplan.base.arguments import positions
from mecplan.counting.picking import Picker
from mecplan.graphs.chordal import Visit, clique_tree, induced, search_from
from mecplan.graphs.equivalence import EquivalenceClass

Piece: TypeAlias = frozenset[int]
NOBODY: frozenset[int] = frozenset()


class Part(NamedTuple):
    """A piece left by a split, and the parents that the split gave to all its nodes."""

    piece: Piece
    parents: frozenset[int]


class Branch(NamedTuple):
    """One choice of a node's parents in a piece, its number of members, and what it leaves."""

    parents: frozenset[int]
    multiplicity: int
    parts: list[Part]


class Splitter:
    """Splits and counts the pieces of one class, remembering both."""

    def __init__(self, members: EquivalenceClass) -> None:
        self.members = members
        self._known = members.closed
        self._before = {node: found for node, found in enumerate(self._known.parents) if found}
        self._rank = positions(members.visit).__getitem__
        self._in_triangle = {node for node, earlier in members.visit.items() if len(earlier) > 1}
        self._sizes: dict[Piece, int] = {}
        self._branches: dict[tuple[Piece, int], list[Branch]] = {}
        #: Nodes and edges passed over so far: a measure of time that is the same on any machine.
        self.work = 0

    def picker(self, piece: Piece) -> Picker:
        """The solved clique tree of a piece."""
        visit = induced(self.members.visit, sorted(piece, key=self._rank))
        self.work += 3 * len(piece) + sum(map(len, visit.values()))
        return Picker(clique_tree(visit), self._before, self.members.labels)

    def size(self, piece: Piece) -> int:
        """The number of ways to orient a piece."""
        size = self._sizes.get(piece)
        if size is None:
            free = self._before.keys().isdisjoint(piece)
            if free and self._is_clique(piece):
                size = factorial(len(piece))
            elif free and self._in_triangle.isdisjoint(piece):  # a tree: any node is the root
                size = len(piece)
            else:
                size = self.picker(piece).size()
            self._sizes[piece] = size
        return size

    def extent(self, piece: Piece) -> int:
        """The nodes and edges that one pass over a piece looks at."""
        return len(piece) + sum(len(self.members.visit[node]) for node in piece)

    def touched(self, nodes: Collection[int]) -> list[Piece]:
        """The chain components that hold any of the nodes."""
        return [piece for piece in self.members.components if not piece.isdisjoint(nodes)]

    def parents_in(self, piece: Piece, node: int, ranks: dict[int, int]) -> frozenset[int]:
        """A node's parents within a piece, in the member with these topological ranks."""
        return frozenset(u for u in self.members.neighbours[node] & piece if ranks[u] < ranks[node])

    def open_edges(self, piece: Piece) -> int:
        """The edges of a piece whose direction is unknown.

        Meek's rules match induced subgraphs, so a closed prior is closed within each piece too.
        """
        return sum(len(self._known.open[node] & piece) for node in piece) // 2

    def roots(self, piece: Piece) -> list[int]:
        """The nodes that can come first in a piece."""
        return [node for node in sorted(piece) if self._known.parents[node].isdisjoint(piece)]

    def parent_choices(self, piece: Piece, node: int) -> Iterator[frozenset[int]]:
        """The possible parents of `node`: cliques of neighbours that hold their known parents."""
        known = self._known
        around = self.members.neighbours[node] & piece
        required = frozenset(known.parents[node] & piece)
        needs = {other: known.parents[other] & around for other in known.open[node] & piece}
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

    def count_choices(self, piece: Piece, node: int, most: int) -> int:
        """The number of possible parent sets of `node`, or any number above `most`."""
        around = self.members.neighbours[node] & piece
        if self._before.keys().isdisjoint([node, *around]):
            visit = self.members.visit
            return 1 + sum(1 << len(around.intersection(visit[other])) for other in around)
        return sum(1 for _ in islice(self.parent_choices(piece, node), most + 1))

    def listing_work(self, piece: Piece, nodes: Iterable[int], most: int) -> int:
        """About the `work` of listing each node's branches, or any number above `most`."""
        one_split = 2 * self.extent(piece)
        total = 0
        for node in nodes:
            total += one_split * self.count_choices(piece, node, most // one_split)
            if total > most:
                break
        return total

    def split(
        self, piece: Piece, node: int, parents: frozenset[int], alone: Collection[int] = ()
    ) -> list[Part]:
        """The pieces that stay open once `node` has these parents.

        What the node reaches without passing its parents is oriented as if they, and then the
        node, came first. The rest, parents included, stays one piece and comes first in the list.
        A piece of one node is left out unless that node is in `alone`.
        """
        if self._is_clique(piece):
            self.work += len(piece)
            parts = [Part(parents, NOBODY), Part(piece - parents - {node}, parents | {node})]
            return [part for part in parts if len(part.piece) > 1 or part.piece & {*alone}]
        neighbours = self.members.neighbours
        waiting: Visit = {other: [] for other in piece - parents}
        for parent in parents:
            for other in neighbours[parent]:
                if other in waiting:
                    waiting[other].append(parent)
        visit = search_from(neighbours, waiting, [node])
        self.work += len(piece) + sum(map(len, visit.values()))
        del visit[node]
        # A node joins the piece of its latest neighbour if it has all of that piece's parents.
        groups: list[tuple[list[int], frozenset[int]]] = [([*parents, *waiting], NOBODY)]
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

    def branches(self, piece: Piece, node: int) -> list[Branch]:
        """Every split of a piece by the parents of `node`."""
        found = self._branches.get((piece, node))
        if found is None:
            found = []
            for parents in self.parent_choices(piece, node):
                parts = self.split(piece, node, parents)
                found.append(Branch(parents, prod([self.size(p.piece) for p in parts]), parts))
            self._branches[piece, node] = found
        return found

    def _is_clique(self, piece: Piece) -> bool:
        earlier = self.members.visit[max(piece, key=self._rank)]
        return len(earlier) >= len(piece) - 1 == len(piece.intersection(earlier))
