"""Exactly uniform draws from a class, in integer arithmetic."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from math import lcm
from random import Random
from typing import TypeAlias

from mecplan.counting.picking import Picker, Ratio

#: A clique to put first, its nodes still to be placed, and the starts its ordering must avoid.
_Pick: TypeAlias = tuple[int, list[int], list[frozenset[int]]]

#: Longer lists of successors are not kept: around a hub they would take quadratic memory.
_MAX_SUCCESSORS = 8


class _Subproblem:
    """The cliques beyond a separator on the side of one of them. Weighed when first reached."""

    __slots__ = ("bounds", "nodes", "picks", "start", "successors", "top")

    def __init__(self, top: int, start: frozenset[int]) -> None:
        self.top, self.start = top, start
        self.picks: Sequence[_Pick] = ()
        self.bounds: Sequence[int] = ()
        #: A shortcut, if the top is the only pick: its nodes, and what its other separators open.
        self.nodes: list[int] | None = None
        self.successors: Sequence[_Subproblem] = ()


class Sampler:
    """Draws topological orders whose DAGs are uniform over the members.

    Each subproblem picks a clique to come first and orders it. The separators of that clique then
    open the subproblems on their other sides, so one draw picks every clique exactly once.
    """

    def __init__(self, picker: Picker) -> None:
        self._picker = picker
        tree = picker.tree
        self._roots = [
            _Subproblem(at, frozenset()) for at, parent in enumerate(tree.parents) if parent < 0
        ]
        #: For each clique, the sides of every junction that it touches.
        self._touching: list[list[list[_Subproblem]]] = [[] for _ in tree.cliques]
        for above, junctions in enumerate(picker.junctions):
            for junction in junctions:
                sides = [_Subproblem(at, junction.separator) for at in [above, *junction.children]]
                for side in sides:
                    self._touching[side.top].append(sides)

    def draw(self, rng: Random) -> list[int]:
        """The nodes in an order that orients the graph as a uniformly drawn member."""
        order: list[int] = []
        # The starts of the subproblems taken without a shortcut, by top. If another clique was
        # picked there, the top comes up again, and must not open that separator a second time.
        entered: dict[int, list[frozenset[int]]] = {}
        constrained, bits = self._picker.orders, rng.getrandbits
        queue = list(self._roots)
        for subproblem in queue:
            if (nodes := subproblem.nodes) and subproblem.top not in entered:
                if len(nodes) == 1:
                    order += nodes
                elif len(nodes) == 2 and subproblem.top not in constrained:
                    order += nodes if bits(1) else nodes[::-1]
                else:
                    order += self._order(subproblem.top, nodes, (), rng)
                queue += subproblem.successors
                continue
            picks = subproblem.picks or self._weigh(subproblem)
            if len(picks) == 1:
                at, nodes, avoid = picks[0]
            else:
                bounds = subproblem.bounds
                width = bounds[-1].bit_length()
                while (ticket := bits(width)) >= bounds[-1]:
                    pass
                at, nodes, avoid = picks[bisect_right(bounds, ticket)]
            order += nodes if len(nodes) == 1 else self._order(at, nodes, avoid, rng)
            entered.setdefault(subproblem.top, []).append(subproblem.start)
            queue += self._successors(at, entered.get(at, ()))
        return order

    def _successors(self, at: int, opened: Sequence[frozenset[int]]) -> list[_Subproblem]:
        """The subproblems that picking a clique opens."""
        successors = []
        for sides in self._touching[at]:
            if sides[0].start not in opened:
                for side in sides:
                    if side.top != at:
                        successors.append(side)
        return successors

    def _order(
        self, at: int, nodes: list[int], avoid: Sequence[frozenset[int]], rng: Random
    ) -> list[int]:
        """Draw orderings until one starts with none of `avoid`.

        Over the pick of the clique too, the expected number of tries is at most the number of
        cliques in the subproblem, whatever the prior.
        """
        orderings = self._picker.orders.get(at)
        while True:
            if orderings:
                order = orderings.draw(nodes, rng)
            elif len(nodes) == 2:
                order = nodes if rng.getrandbits(1) else nodes[::-1]
            else:
                # This is `rng.shuffle`, bit for bit, without its call for each node.
                order, bits = nodes.copy(), rng.getrandbits
                for last, width in _swaps(len(order)):
                    while (other := bits(width)) > last:
                        pass
                    order[last], order[other] = order[other], order[last]
            for start in avoid:
                if start.issuperset(order[: len(start)]):
                    break
            else:
                return order

    def _weigh(self, subproblem: _Subproblem) -> Sequence[_Pick]:
        """Weigh each clique by its members that start with no separator on its way to the top."""
        picker, start, cliques = self._picker, subproblem.start, self._picker.tree.cliques
        entries: list[tuple[int, Ratio, list[frozenset[int]]]] = [(subproblem.top, (0, 1, 1), [])]
        for at, parent, junction in picker.subproblem(subproblem.top, start):
            _, scale, above = entries[parent]
            inside = [separator for separator in above if separator < junction.separator]
            entries.append(
                (at, picker.relative(scale, junction, at), [*inside, junction.separator])
            )
        weighed = []
        for at, (broken, numerator, denominator), avoid in entries:
            own, orderings = self._orderings_avoiding(at, start, avoid)
            if orderings:
                pick = at, sorted(cliques[at] - start), [separator - start for separator in avoid]
                weighed.append((broken + own, numerator * orderings, denominator, pick))
        fewest = min(entry[0] for entry in weighed)
        weighed = [entry for entry in weighed if entry[0] == fewest]
        common = lcm(*{entry[2] for entry in weighed})
        subproblem.bounds = list(accumulate(n * (common // d) for _, n, d, _ in weighed))
        subproblem.picks = [entry[3] for entry in weighed]
        at, nodes, _ = subproblem.picks[0]
        if len(weighed) == 1 and at == subproblem.top:
            successors = self._successors(at, [start])
            if len(successors) <= _MAX_SUCCESSORS:
                subproblem.successors, subproblem.nodes = tuple(successors), nodes
        return subproblem.picks

    def _orderings_avoiding(
        self, at: int, start: frozenset[int], avoid: list[frozenset[int]]
    ) -> tuple[int, int]:
        """Arrows broken, and orderings of a clique after `start` that avoid the nested starts."""
        picker = self._picker
        first_met: list[tuple[frozenset[int], int]] = []
        for nodes in [*avoid, frozenset(picker.tree.cliques[at])]:
            broken, orderings = picker.orderings(at, nodes, start)
            for smaller, ways in first_met:
                if at not in picker.orders:
                    orderings -= ways * picker.orderings(at, nodes, smaller)[1]
                elif not (rest := picker.orders[at].count(nodes - smaller, smaller - start))[0]:
                    orderings -= ways * rest[1]
            first_met.append((nodes, orderings))
        return broken, orderings


@lru_cache(maxsize=64)
def _swaps(size: int) -> tuple[tuple[int, int], ...]:
    """The places that a shuffle fills in turn, each with the random bits that one try takes."""
    return tuple((last, (last + 1).bit_length()) for last in range(size - 1, 0, -1))
