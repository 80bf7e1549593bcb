"""Clique-Picking (Wienöbst, Bannach and Liśkiewicz 2023) on one clique tree.

Write P(Q) for the number of members that start with the nodes of a clique Q in one fixed order.
A member can start with several maximal cliques: one more for each edge of the tree whose
separator it can start with. So for a separator S (the empty set for a whole component) and one
subproblem beyond it, made of the cliques K that are linked by separators T larger than S,

    P(S) = sum over K of |K - S|! P(K)  -  sum over tree edges of |T - S|! P(T).

This is Clique-Picking's sum, with the excluded orderings gathered by separator. Neighbouring
cliques share most of their product, so only the ratios P(T) / P(K) are kept, two for each edge.

Under a prior the factorials become counts of orderings. A ratio must never be zero, so each
count is of the members that break the fewest arrows, and carries that number beside it.
"""

from collections.abc import Hashable, Mapping, Sequence, Set
from functools import cache
from math import factorial, gcd
from operator import attrgetter
from typing import TypeAlias

from mecplan.base.wording import names
from mecplan.counting.orderings import Orderings
from mecplan.graphs.chordal import CliqueTree

#: Arrows broken, numerator, denominator.
Ratio: TypeAlias = tuple[int, int, int]

_factorial = cache(factorial)
_HUB = 24  # junctions under one clique


class Junction:
    """A minimal separator, with the cliques directly under it."""

    __slots__ = ("children", "ratio", "separator", "size")
    ratio: Ratio  # P(separator) / P(the clique above)

    def __init__(self, separator: frozenset[int]) -> None:
        self.separator, self.size = separator, len(separator)
        self.children: list[int] = []


class Picker:
    """The solved subproblems of a clique tree. `before` maps a node to its required parents."""

    def __init__(
        self, tree: CliqueTree, before: Mapping[int, Set[int]], labels: Sequence[Hashable]
    ) -> None:
        self.tree = tree
        #: The partial order of each clique that holds a required arrow.
        self.orders: dict[int, Orderings] = {}
        if before:
            for at, clique in enumerate(tree.cliques):
                if any(not clique.isdisjoint(before.get(node, ())) for node in clique):
                    self.orders[at] = Orderings(
                        clique, before, lambda nodes: names(labels[node] for node in sorted(nodes))
                    )
        #: The junctions under each clique, smallest first.
        self.junctions: list[list[Junction]] = [[] for _ in tree.cliques]
        by_separator: dict[frozenset[int], Junction] = {}
        for at, (separator, parent) in enumerate(zip(tree.separators, tree.parents, strict=True)):
            if parent >= 0:
                junction = by_separator.get(separator)
                if junction is None:
                    junction = by_separator[separator] = Junction(separator)
                    self.junctions[parent].append(junction)
                junction.children.append(at)
        # At a hub, junctions are looked up by node, not scanned.
        self._holding: dict[int, dict[int, list[Junction]]] = {}
        #: P(separator of K) / P(K) for each clique K.
        self.ratios: list[Ratio] = [(0, 1, 1)] * len(tree.cliques)
        for at in reversed(range(len(tree.cliques))):
            junctions, clique = self.junctions[at], tree.cliques[at]
            if len(junctions) > 1:
                junctions.sort(key=attrgetter("size"))
            if len(junctions) > _HUB:
                holding = self._holding[at] = {node: [] for node in clique}
                for junction in junctions:
                    for node in junction.separator:
                        holding[node].append(junction)
            for junction in reversed(junctions):
                junction.ratio = self._ratio(at, junction.separator)
            self.ratios[at] = self._ratio(at, tree.separators[at])

    def size(self) -> int:
        """The number of members."""
        if not self.ratios:
            return 1
        broken, numerators, denominators = zip(*self.ratios, strict=True)
        return 0 if sum(broken) else _product(numerators) // _product(denominators)

    def orderings(self, at: int, nodes: Set[int], start: Set[int]) -> tuple[int, int]:
        """Arrows broken and orderings, when `nodes` of clique `at` come first, led by `start`."""
        if at in self.orders:
            return self.orders[at].count(nodes - start, start)
        return 0, _factorial(len(nodes) - len(start))

    def subproblem(self, top: int, start: frozenset[int]) -> list[tuple[int, int, Junction]]:
        """The cliques under `top` that separators larger than `start` lead to, top down.

        Each comes with the position of its parent, counting `top` as 0, and its junction.
        """
        reached: list[tuple[int, int, Junction]] = []
        at, position = top, 0
        while True:
            junctions = self.junctions[at]
            if len(junctions) > _HUB and start:
                junctions = min(map(self._holding[at].__getitem__, start), key=len)
            for junction in junctions:
                if start < junction.separator:
                    for child in junction.children:
                        reached.append((child, position, junction))
            if position == len(reached):
                return reached
            at = reached[position][0]
            position += 1

    def _ratio(self, top: int, start: frozenset[int]) -> Ratio:
        """P(start) / P(top), where `start` is a part of the clique `top`."""
        known, orders, junctions = len(start), self.orders, self.junctions[top]
        cliques, ratios = self.tree.cliques, self.ratios
        if not (
            junctions and junctions[-1].size > known and (reached := self.subproblem(top, start))
        ):
            if top in orders:
                return *self.orderings(top, cliques[top], start), 1
            return 0, _factorial(len(cliques[top]) - known), 1
        # For the subtree under each clique: the fewest arrows broken, the members, and the
        # members that start with that clique in one fixed order. All divisions are exact.
        places = [top] + [entry[0] for entry in reached]
        if orders:
            own = [self.orderings(at, cliques[at], start) for at in places]
            fewest, members = [entry[0] for entry in own], [entry[1] for entry in own]
        else:
            fewest = [0] * len(places)
            members = [_factorial(len(cliques[at]) - known) for at in places]
        leading = [1] * len(places)
        for at, parent, junction in reversed(reached):
            broken, numerator, denominator = ratios[at]
            behind = leading.pop() * numerator // denominator  # members after the separator
            broken, extra = fewest.pop() - broken, members.pop()
            if orders:
                repeat_broken, repeats = self.orderings(at, junction.separator, start)
                if repeat_broken == broken:
                    extra -= repeats * behind
            else:
                extra -= _factorial(junction.size - known) * behind
            above, numerator, denominator = junction.ratio
            broken += above
            extra *= leading[parent] * numerator // denominator
            if broken == fewest[parent]:
                members[parent] = members[parent] * behind + extra
            elif broken < fewest[parent]:
                fewest[parent], members[parent] = broken, extra
            else:
                members[parent] *= behind
            leading[parent] *= behind
        common = gcd(members[0], leading[0])
        return fewest[0], members[0] // common, leading[0] // common

    def relative(self, parent: Ratio, junction: Junction, child: int) -> Ratio:
        """P(child) on the scale on which the clique above its junction has P = `parent`."""
        up, down = junction.ratio, self.ratios[child]
        numerator, denominator = parent[1] * up[1] * down[2], parent[2] * up[2] * down[1]
        common = gcd(numerator, denominator)
        return parent[0] + up[0] - down[0], numerator // common, denominator // common

    def root_sizes(self) -> dict[int, int]:
        """For each node, the members in which it is the root of its component."""
        size = self.size()
        shares: dict[int, Ratio] = {}  # P(clique) / size
        for at, parent in enumerate(self.tree.parents):
            if parent < 0:
                broken, numerator, denominator = self.ratios[at]
                shares[at] = -broken, denominator, numerator
            for junction in self.junctions[at]:
                for child in junction.children:
                    shares[child] = self.relative(shares[at], junction, child)
        sizes = {}
        for node, at in self.tree.home.items():
            share, own = shares[at], self._ratio(at, frozenset([node]))
            whole = size * share[1] * own[1] // (share[2] * own[2])
            sizes[node] = 0 if share[0] + own[0] else whole
        return sizes


def _product(factors: Sequence[int]) -> int:
    """Multiply in pairs, which keeps the long multiplications few."""
    level = [factor for factor in factors if factor != 1] or [1]
    while len(level) > 1:
        level = [*map(int.__mul__, level[::2], level[1::2]), *level[len(level) & ~1 :]]
    return level[0]
