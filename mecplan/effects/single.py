"""Ordinary IDA without error bars, for every variable of a table."""

from collections.abc import Iterator
from random import Random

import numpy as np

from mecplan.counting.parents import sample_parent_sets
from mecplan.counting.splitting import Splitter
from mecplan.effects.ida import DRAWS
from mecplan.effects.moments import check_regression
from mecplan.tables.table import Table

#: A chain component whose parent sets take more `Splitter.work` than this is sampled.
MAX_LISTING_WORK = 20_000_000


class SingleEffects:
    """The effect of one variable on a fixed outcome, given that variable's parents."""

    def __init__(self, table: Table, outcome: int) -> None:
        self._table, self._outcome = table, outcome
        self._known: dict[tuple[int, frozenset[int]], float] = {}

    def __call__(self, node: int, parents: frozenset[int]) -> float:
        """In the data's units. It is 0 for the outcome itself and for its children."""
        if node == self._outcome or self._outcome in parents:
            return 0.0
        if (node, parents) not in self._known:
            columns = [node, *sorted(parents)]
            moments = self._table.correlation_of([*columns, self._outcome])
            if parents:
                check_regression(self._table, columns, moments[:-1, :-1])
            slope = np.linalg.solve(moments[:-1, :-1], moments[:-1, -1])[0]
            scale = self._table.deviations
            self._known[node, parents] = float(slope * scale[self._outcome] / scale[node])
        return self._known[node, parents]


def weighted_parents(
    splitter: Splitter, rng: Random
) -> Iterator[tuple[int, dict[frozenset[int], float], bool]]:
    """Each node, the share of members for each of its parent sets, and whether that is exact."""
    members = splitter.members
    settled = members.compelled_parents
    for node, around in enumerate(members.neighbours):
        if not around:
            yield node, {settled[node]: 1.0}, True
    for component in members.components:
        nodes = sorted(component)
        if splitter.listing_work(component, nodes, MAX_LISTING_WORK) <= MAX_LISTING_WORK:
            size = splitter.size(component)
            for node in nodes:
                branches = splitter.branches(component, node)
                yield (
                    node,
                    {settled[node] | b.parents: b.multiplicity / size for b in branches},
                    True,
                )
            continue
        drawn = sample_parent_sets(splitter, nodes, DRAWS, rng)
        for position, node in enumerate(nodes):
            shares: dict[frozenset[int], float] = {}
            for choice, times in drawn.items():
                shares[choice[position]] = shares.get(choice[position], 0) + times / DRAWS
            yield node, shares, False
