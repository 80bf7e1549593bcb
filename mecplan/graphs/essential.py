"""The essential graph of a graph's Markov equivalence class, and why there may be none."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from mecplan.base.arrays import Ints
from mecplan.base.errors import InvalidGraphError
from mecplan.base.wording import edge, name
from mecplan.graphs.chordal import CliqueTree, NotChordalError, Visit, clique_tree, search
from mecplan.graphs.graph import Graph, edge_array, pairs
from mecplan.graphs.meek import Arc, Pdag


class Essential(NamedTuple):
    """An essential graph, with the search and the clique tree of its undirected part."""

    arcs: Ints
    links: Ints
    visit: Visit
    tree: CliqueTree


def no_member(cause: str) -> InvalidGraphError:
    """The error for a graph that stands for no DAG."""
    return InvalidGraphError(
        f"No DAG fits this graph: {cause}. Correct these edges, or let mecplan.repair(graph) "
        "(--repair on the command line) re-orient the same skeleton."
    )


def find_cycle(parents: Mapping[int, Iterable[int]]) -> list[int]:
    """A directed cycle, its first node repeated at the end; empty if there is none."""
    try:
        TopologicalSorter(parents).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []


def route(labels: Sequence[Hashable], nodes: Iterable[int], mark: str = "->") -> str:
    """'a -> b -> c', without the middle of a long route."""
    stops = [name(labels[node]) for node in nodes]
    if len(stops) > 40:
        stops[20:-10] = [f"({len(stops) - 30:,} more)"]
    return f" {mark} ".join(stops)


def collider_arcs(graph: Pdag) -> list[Arc]:
    """The arrows that are part of a v-structure."""
    found = []
    shielded = set()  # nodes whose parents are a clique, and so is any part of them
    for b in sorted(range(len(graph.parents)), key=lambda node: len(graph.parents[node])):
        parents = graph.parents[b]
        if len(parents) > 1:
            last = max(parents, key=lambda a: len(graph.parents[a]))
            if last not in shielded or len(parents - graph.parents[last]) > 1:
                arcs = [(a, b) for a in parents if len(parents - graph.adjacent[a]) > 1]
                found += arcs
                if arcs:
                    continue
        shielded.add(b)
    return found


def essential(graph: Graph) -> Essential:
    """The essential graph with the skeleton and v-structures of `graph`.

    The graph's other arrows are checked for cycles only.
    """
    labels, arcs, links = graph.nodes, graph._arcs, graph._links
    if len(arcs):
        pattern = _closed_pattern(graph)
        arcs, links = edge_array(pattern.arcs()), edge_array(pattern.links())
    visit = search(len(labels), links)
    try:
        tree = clique_tree(visit)
    except NotChordalError as error:
        cycle = route(labels, error.args[0] + error.args[0][:1], "--")
        raise no_member(
            f"the chordless cycle {cycle} cannot be oriented without a new v-structure"
        ) from None
    if len(arcs) and (loop := find_cycle({v: [*pattern.parents[v], *visit[v]] for v in visit})):
        raise no_member(f"its v-structures force the directed cycle {route(labels, loop)}")
    return Essential(arcs, links, visit, tree)


def _closed_pattern(graph: Graph) -> Pdag:
    """The graph's v-structures on its skeleton, and all that follows from them."""
    labels = graph.nodes
    given = Pdag.of(graph)
    if cycle := find_cycle(dict(enumerate(given.parents))):
        raise no_member(f"it has the directed cycle {route(labels, cycle)}")
    colliders = collider_arcs(given)
    pattern = Pdag(len(labels), links=[*pairs(graph._arcs), *pairs(graph._links)])
    for arc in colliders:
        pattern.orient(*arc)
    pattern.close(colliders)
    for a, b in sorted(set(collider_arcs(pattern)).difference(colliders))[:1]:
        c = min(pattern.parents[b] - pattern.adjacent[a] - {a})
        raise no_member(
            f"its arrows force the new v-structure {edge(labels[a], '->', labels[b])} "
            f"<- {name(labels[c])}"
        )
    return pattern
