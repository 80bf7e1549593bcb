"""PC-stable's adjacency search (Colombo and Maathuis 2014), vectorised.

Neighbour lists are frozen for each depth, so the order of the tests does not matter, and an edge
can go at its first separating set.
"""

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from itertools import chain, combinations, islice
from math import comb
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arrays import Ints
from mecplan.base.errors import LimitError
from mecplan.base.progress import announce, tracked
from mecplan.base.wording import name
from mecplan.graphs.meek import Arc
from mecplan.learning.gaussian import FisherZ

#: For each pair, the size of the sets that separated it, or `JOINED`.
Depths: TypeAlias = NDArray[np.int8]
JOINED = 127

#: Conditioning sets of one size, tried at one variable: minutes of work.
MAX_SETS = 5_000_000
_BATCH = 50_000  # tests in one array step: they fit the cache
_FIRST_ROUNDS = (2, 16)  # sets that each hub tries before the next has its turn
_SMALL = 3_000  # a node with fewer tests than this shares its step with others


@dataclass(frozen=True)
class SearchRules:
    """The settings of an adjacency search. `kept` pairs stay joined and `banned` ones do not."""

    alpha: float
    max_depth: int
    kept: Sequence[Arc]
    banned: Set[Arc]  # each with its lower node first


def subsets(size: int, depth: int) -> Ints:
    """Every `depth` of `size` positions, a row each."""
    return np.array(list(combinations(range(size), depth)), np.int64).reshape(
        comb(size, depth), depth
    )


def batched_search(test: FisherZ, rules: SearchRules) -> Depths:
    """The skeleton that causal-learn's PC finds, as the depth at which each pair came apart."""
    width = len(test.correlation)
    depths = np.empty((width, width), np.int8)
    for start in range(0, width, 256):
        band = np.abs(test.correlation[start : start + 256]) >= test.threshold(rules.alpha, 0)
        np.multiply(band, np.int8(JOINED), out=depths[start : start + 256])
    np.fill_diagonal(depths, 0)
    _mark(depths, rules.banned, 0)
    _mark(depths, rules.kept, JOINED)
    neighbours = [np.flatnonzero(row) for row in depths]
    for depth in range(1, rules.max_depth + 1):
        if max(map(len, neighbours)) <= depth:
            break
        _remove_edges(test, depths, neighbours, depth, test.threshold(rules.alpha, depth) ** 2)
        _mark(depths, rules.kept, JOINED)
        neighbours = [old[row[old] == JOINED] for row, old in zip(depths, neighbours, strict=True)]
    return depths


def _mark(depths: Depths, edges: Iterable[Arc], value: int) -> None:
    for a, b in edges:
        depths[a, b] = depths[b, a] = value


def _remove_edges(
    test: FisherZ, depths: Depths, neighbours: list[Ints], depth: int, limit: float
) -> None:
    """Separate every pair that some `depth` neighbours of either end can separate."""
    small: dict[int, list[int]] = {}
    hubs = []
    for node, around in enumerate(neighbours):
        if comb(len(around), depth) * len(around) > _SMALL:
            hubs.append(node)
        elif len(around) > depth:
            small.setdefault(len(around), []).append(node)
    for degree, nodes in small.items():
        sets = subsets(degree, depth)
        step = _BATCH // (len(sets) * degree)
        for start in range(0, len(nodes), step):
            group = np.array(nodes[start : start + step])
            around = np.array([neighbours[node] for node in group])
            squares = test.squared_partials(group[:, None], around[:, None], around[:, sets])
            rows, places = np.nonzero((squares < limit).any(axis=1))
            a, b = group[rows], around[rows, places]
            depths[a, b] = depths[b, a] = depth
    # Most edges are easy to separate from one end. Short first rounds over all hubs take those,
    # so that the other end does not try every set in vain.
    searches = [_hub_rounds(test, depths, node, neighbours[node], depth, limit) for node in hubs]
    for turn in range(1, len(_FIRST_ROUNDS) + 2):
        for search in tracked(searches, f"Testing sets of {depth}, round {turn}"):
            next(search, None)


def _hub_rounds(
    test: FisherZ, depths: Depths, node: int, around: Ints, depth: int, limit: float
) -> Iterator[None]:
    """Try one node's sets, strongest neighbours first, on the edges that are still there."""
    row = test.correlation[node]
    ranked = around[np.argsort(-np.abs(row.take(around)))]
    total, tried, step = comb(len(ranked), depth), 0, 0
    later = (
        (*rest, last)
        for last in range(len(ranked))
        for rest in combinations(range(last), depth - 1)
    )
    first_rounds = iter(_FIRST_ROUNDS)
    while tried < total and len(around := around[depths[node].take(around) == JOINED]):
        short = next(first_rounds, None)
        step = short or min(3 * step, _BATCH // len(around))
        step = min(max(step, _SMALL // len(around), 1), total - tried)
        if depth == 1:
            given = ranked[tried : tried + step, None]
        else:
            places = np.fromiter(chain.from_iterable(islice(later, step)), np.int64)
            given = ranked[places.reshape(-1, depth)]
        apart = around[(test.squared_partials(np.array(node), around, given) < limit).any(axis=0)]
        depths[node, apart] = depths[apart, node] = depth
        tried += step
        if tried > _BATCH:
            announce(f"Testing sets of {depth} at {name(test.labels[node])}", tried, total)
        if depth == 1:
            # The sets to come correlate with the node by at most a, and so leave a squared
            # correlation r2 at least (r2 - a2) / (1 - a2): stronger edges are safe from them.
            a2 = row[given[-1, 0]] ** 2
            around = around[row.take(around) ** 2 < a2 + limit * (1 - a2) + 1e-9]
        if short:
            yield
        if total > MAX_SETS and tried > MAX_SETS // 50:
            raise LimitError(
                f"{name(test.labels[node])} still has {len(ranked):,} neighbours, which makes more "
                f"than the limit of {MAX_SETS:,} conditioning sets of {depth}. Set max_depth "
                f"(--max-depth) to {depth - 1}, or lower alpha."
            )
