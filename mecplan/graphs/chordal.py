"""Maximum cardinality search and clique trees (Blair and Peyton 1993)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import numpy as np

from mecplan.base.arrays import Ints

#: Each node, in the order visited, with its neighbours visited before it, the latest last.
#: In a chordal graph each such list is a clique, and stays one in any induced subgraph.
Visit: TypeAlias = dict[int, list[int]]


class NotChordalError(Exception):
    """The graph has the chordless cycle that is this error's argument."""


@dataclass(frozen=True)
class CliqueTree:
    """The maximal cliques of a chordal graph, as one rooted tree for each component.

    A clique's parent is the highest clique that holds its separator. So cliques with equal
    separators are siblings, and every clique that holds a separator lies under that parent.
    """

    cliques: list[set[int]]  # parents come before their children
    separators: list[frozenset[int]]  # what each clique shares with its parent
    parents: list[int]  # -1 at a root
    home: dict[int, int]  # the highest clique of each node


def clique_tree(visit: Visit) -> CliqueTree:
    """The clique tree of a visited graph. Raises `NotChordalError` if there is none."""
    cliques: list[set[int]] = []
    separators: list[frozenset[int]] = []
    parents: list[int] = []
    home: dict[int, int] = {}
    for node, earlier in visit.items():
        parent = -1
        if earlier:
            parent = home[earlier[-1]]
            clique = cliques[parent]
            if not clique.issuperset(earlier):
                raise NotChordalError(_chordless_cycle(visit, node))
            if len(clique) == len(earlier):
                clique.add(node)
                home[node] = parent
                continue
        home[node] = len(cliques)
        separator = frozenset(earlier)
        cliques.append({node, *separator})
        separators.append(separator)
        parents.append(parent)
    return CliqueTree(cliques, separators, parents, home)


def induced(visit: Visit, nodes: Iterable[int]) -> Visit:
    """The visit of the subgraph on `nodes`, which must come in the order visited."""
    inside = dict.fromkeys(nodes)
    return {node: [other for other in visit[node] if other in inside] for node in inside}


def search(size: int, links: Ints) -> Visit:
    """Visit nodes 0..size-1, always taking one with the most visited neighbours."""
    ends = links.ravel()
    keys = np.sort(ends << 32 | links[:, ::-1].ravel())
    others = keys & 0xFFFFFFFF
    bounds = [0, *np.bincount(ends, minlength=size).cumsum().tolist()]
    # Array steps cost a constant and a scan of all nodes each; list steps, a little an edge.
    if len(links) > size * (12 + size // 1000):
        return _search_arrays(size, links, others, bounds)
    flat = others.tolist()
    neighbours = [flat[start:stop] for start, stop in zip(bounds, bounds[1:], strict=False)]  # noqa: RUF007
    waiting: Visit = {node: [] for node in range(size)}
    return search_from(neighbours, waiting, list(range(size - 1, -1, -1)))


def search_from(neighbours: Sequence[Iterable[int]], waiting: Visit, starts: list[int]) -> Visit:
    """Visit what `starts` reach within `waiting`, which maps nodes to their visited neighbours."""
    visit: Visit = {}
    buckets = [starts] + [[] for _ in range(max(map(len, waiting.values()), default=0) + 1)]
    top = 0
    while top >= 0:
        if not buckets[top]:
            top -= 1
            continue
        node = buckets[top].pop()
        if node not in waiting:
            continue
        visit[node] = waiting.pop(node)
        if top + 2 > len(buckets):
            buckets.append([])
        for other in neighbours[node]:
            if other in waiting:
                earlier = waiting[other]
                earlier.append(node)
                weight = len(earlier)
                buckets[weight].append(other)
                if weight > top:
                    top = weight
    return visit


def _search_arrays(size: int, links: Ints, others: Ints, bounds: list[int]) -> Visit:
    weights = np.zeros(size, np.int32)
    order = []
    for _ in range(size):
        node = int(weights.argmax())
        order.append(node)
        weights[others[bounds[node] : bounds[node + 1]]] += 1
        weights[node] = -size
    rank = np.argsort(order)
    a, b = rank[links[:, 0]], rank[links[:, 1]]
    later = np.maximum(a, b)
    keys = np.sort(later << 32 | np.minimum(a, b))
    flat = np.array(order, dtype=object)[keys & 0xFFFFFFFF].tolist()
    stops = np.bincount(later, minlength=size).cumsum().tolist()
    return {node: flat[i:j] for node, i, j in zip(order, [0, *stops], stops, strict=False)}


def _chordless_cycle(visit: Visit, node: int) -> list[int]:
    """A chordless cycle through the first node whose earlier neighbours are no clique."""
    import networkx as nx

    graph = nx.Graph(visit)
    for a, b in combinations(reversed(visit[node]), 2):
        if not graph.has_edge(a, b):
            around = nx.restricted_view(graph, {node, *graph[node]} - {a, b}, [])
            if nx.has_path(around, a, b):
                return [node, *nx.shortest_path(around, a, b)]
    raise AssertionError("maximum cardinality search fails only on a chordless cycle")
