"""From any partly directed graph to a DAG on the same skeleton."""

from collections.abc import Callable, Sequence
from functools import cache
from heapq import heapify, heappop, heappush
from math import inf, log

import numpy as np

from mecplan.base.arguments import label_order
from mecplan.base.collector import collector_paused
from mecplan.base.errors import InvalidGraphError
from mecplan.graphs.convert import GraphLike, as_graph
from mecplan.graphs.equivalence import EquivalenceClass, essential_graph
from mecplan.graphs.graph import from_positions, in_order
from mecplan.graphs.meek import Arc, Pdag
from mecplan.learning.gaussian import FisherZ
from mecplan.learning.structure import Structure, differences
from mecplan.tables.collinearity import check_collinearity
from mecplan.tables.table import DataLike, as_table


def repair(graph: GraphLike, data: DataLike = None) -> Structure:
    """Make a graph that stands for no DAG into an essential graph on the same skeleton.

    It keeps as many arrows as a greedy search can. A graph that stands for some DAG is returned as
    it is.

    Parameters
    ----------
    graph : Graph or another library's graph
        It may have cycles, or edges that point both ways.
    data : DataFrame, array, AnnData, Study or Covariance, optional
        With data, the directions are then improved by Gaussian likelihood.

    Returns
    -------
    Structure
        The valid `graph`, and the `repairs` that were made.

    Examples
    --------
    >>> from mecplan import Graph
    >>> repair(Graph(directed=[("a", "b"), ("b", "c"), ("c", "a")])).graph.directed
    ()
    """
    given = as_graph(graph, undirect_conflicts=True)
    try:
        EquivalenceClass(given, canonical=False).check_graph()
    except InvalidGraphError:
        ordered = in_order([given.nodes[at] for at in label_order(given.nodes)], given)
    else:
        return Structure(given)
    gaussian = None
    if data is not None:
        table = as_table(data, ordered.nodes)
        gaussian = FisherZ(table.correlation(), table.n, table.labels)
        check_collinearity(gaussian.correlation, table.labels, table.n)
    pdag = Pdag.of(ordered)
    dag = from_positions(ordered.nodes, nearest_dag(pdag, [], gaussian))
    valid = in_order(given.nodes, essential_graph(dag))
    return Structure(valid, differences(given, valid))


@collector_paused()
def nearest_dag(graph: Pdag, fixed: Sequence[Arc], gaussian: FisherZ | None) -> list[Arc]:
    """A consistent extension of `graph`, or else a DAG near it, with the acyclic `fixed` arrows.

    For Gaussian data, the connected parts that had none are then re-ordered by likelihood.
    """
    constraints = Pdag(len(graph.adjacent), fixed)
    order, forced = _extend(graph, constraints)
    place = {node: float(position) for position, node in enumerate(order)}
    if gaussian and forced:
        reached, seen = list(forced), set(forced)
        for node in reached:
            reached += graph.adjacent[node] - seen
            seen |= graph.adjacent[node]
        _hill_climb(sorted(seen), place, graph.adjacent, constraints, _local_score(gaussian))
    return [(a, b) for a in place for b in sorted(graph.adjacent[a]) if place[a] < place[b]]


def _extend(graph: Pdag, constraints: Pdag) -> tuple[list[int], list[int]]:
    """Dor and Tarsi's (1992) extension: take sinks one at a time, and when stuck the least bad.

    Returns a topological order, and the nodes at which an arrow broke or a v-structure arose.
    """
    left = set(range(len(graph.adjacent)))

    def violation(node: int) -> float:
        if not left.isdisjoint(constraints.children[node]):
            return inf
        around = graph.adjacent[node] & left
        colliders = sum(len(around - graph.adjacent[u]) > 1 for u in graph.undirected[node] & left)
        return colliders + len(graph.children[node] & left)

    violations = [violation(node) for node in sorted(left)]
    heap = [(value, node) for node, value in enumerate(violations)]
    heapify(heap)
    order, forced = [], []
    while heap:
        value, node = heappop(heap)
        if node not in left or value != violations[node]:
            continue
        left.remove(node)
        order.append(node)
        if value:
            forced.append(node)
        for other in graph.adjacent[node] & left:
            if violations[other]:
                violations[other] = violation(other)
                heappush(heap, (violations[other], other))
    return order[::-1], forced


def _local_score(test: FisherZ) -> Callable[[int, frozenset[int]], float]:
    """The log of the variance that parents leave in a node; its sum falls as likelihood rises."""
    correlation = test.correlation

    @cache
    def log_determinant(nodes: frozenset[int]) -> float:
        if len(nodes) < 2:
            return 0.0
        if len(nodes) == 2:
            return log(1 - correlation.item(*sorted(nodes)) ** 2)
        columns = np.array(sorted(nodes))
        return log(max(np.linalg.det(correlation[columns[:, None], columns]), 1e-300))

    def score(node: int, parents: frozenset[int]) -> float:
        if len(parents) > test.n - 3:  # they would fit the node exactly, which is no evidence
            return 0.0
        return log_determinant(parents | {node}) - log_determinant(parents)

    return score


def _hill_climb(
    nodes: list[int],
    place: dict[int, float],
    adjacent: list[set[int]],
    constraints: Pdag,
    score: Callable[[int, frozenset[int]], float],
) -> None:
    """Move one node at a time to its best place in the order, until no move gains."""
    parents = {v: frozenset(u for u in adjacent[v] if place[u] < place[v]) for v in nodes}
    waiting = {node for node in nodes if adjacent[node]}
    while waiting:
        turn, waiting = sorted(waiting), set()
        for position, node in enumerate(sorted(place, key=lambda v: (place[v], v))):
            place[node] = position
        for node in turn:
            around = sorted(adjacent[node], key=place.__getitem__)
            # costs[k] is the score with the node just after its first k neighbours.
            costs, passed = [score(node, frozenset())], 0.0
            for k, other in enumerate(around, 1):
                passed += score(other, parents[other] - {node})
                passed -= score(other, parents[other] | {node})
                costs.append(passed + score(node, frozenset(around[:k])))
            first = max((around.index(u) + 1 for u in constraints.parents[node]), default=0)
            last = min(map(around.index, constraints.children[node]), default=len(around))
            best = min(range(first, last + 1), key=lambda k: round(costs[k], 9))
            low = place[around[best - 1]] if best else place[around[0]] - 1
            high = place[around[best]] if best < len(around) else low + 1
            middle = (low + high) / 2
            if costs[best] > costs[len(parents[node])] - 1e-9 or not low < middle < high:
                continue
            place[node] = middle
            parents[node] = frozenset(around[:best])
            for other in around:
                parents[other] -= {node}
                if other not in parents[node]:
                    parents[other] |= {node}
                waiting |= adjacent[other] | {other}
