"""Random graphs."""

import random
from math import comb

from mecplan.base.arguments import whole_number
from mecplan.base.errors import InputError
from mecplan.graphs.graph import Graph, from_positions


def random_chordal_graph(p: int, r: float, *, seed: int | None = None) -> Graph:
    """A random connected, undirected chordal graph.

    It starts as a random tree, so it never has fewer than p - 1 edges. Each further edge is drawn
    uniformly from those that keep it chordal. These are the graphs of Ghassami, Salehkaleybar,
    Kiyavash and Zhang (2019), Table 1.

    Parameters
    ----------
    p : int
        The number of nodes.
    r : float
        The density: the share of all pairs of nodes that are joined, from 0 to 1.
    seed : int, optional
        Without one, every call draws afresh.

    Returns
    -------
    Graph
        A graph on the nodes 0 to p - 1.

    Examples
    --------
    >>> len(random_chordal_graph(20, 0.2, seed=1).undirected)
    38
    """
    p = whole_number("p", p, 1)
    if not 0 <= r <= 1:
        raise InputError(f"r is a share of all pairs of nodes, from 0 to 1, not {r!r}.")
    rng = random.Random(None if seed is None else whole_number("seed", seed))
    edges: list[tuple[int, int]] = []
    listed: list[list[int]] = [[] for _ in range(p)]
    adjacent: list[set[int]] = [set() for _ in range(p)]

    def join(a: int, b: int) -> None:
        edges.append((a, b))
        for node, other in ((a, b), (b, a)):
            listed[node].append(other)
            adjacent[node].add(other)

    for node in range(1, p):
        join(rng.randrange(node), node)
    widest, wanted = max(map(len, listed)), round(r * comb(p, 2))
    while len(edges) < wanted:
        # Two uniform ways to draw a pair. In a sparse graph it is quicker to draw a path
        # a - middle - b, and to keep a pair with c common neighbours once in c times.
        if sparse := 2 * len(edges) * widest * (len(edges) / p) < p * p:
            a, middle = edges[rng.randrange(len(edges))][:: rng.choice((1, -1))]
            slot = rng.randrange(widest)
            b = listed[middle][slot] if slot < len(listed[middle]) else a
        else:
            a, b = divmod(rng.randrange(p * p), p)
        if a == b or b in adjacent[a]:
            continue
        common = adjacent[a] & adjacent[b]
        if not common or (sparse and rng.randrange(len(common))):
            continue
        if _separates(adjacent, common, a, b):
            join(a, b)
            widest = max(widest, len(listed[a]), len(listed[b]))
    return from_positions(tuple(range(p)), (), edges)


def _separates(adjacent: list[set[int]], common: set[int], a: int, b: int) -> bool:
    """In a chordal graph, a shortest way round the common neighbours touches them all."""
    unseen = set.intersection(*sorted((adjacent[node] for node in common), key=len)) - {a}
    reached = [a]
    for node in reached:
        found = adjacent[node] & unseen
        if b in found:
            return False
        unseen -= found
        reached += found
    return True
