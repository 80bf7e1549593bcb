"""Other libraries' graphs as ours."""

import sys
from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

import numpy as np

from mecplan.base.errors import InputError, InvalidGraphError
from mecplan.base.wording import edge
from mecplan.graphs.graph import Graph, Pair, from_positions

#: A `Graph`, a `Structure`, a networkx graph, or a causal-learn `CausalGraph` or `GeneralGraph`.
GraphLike: TypeAlias = Any


def as_graph(source: GraphLike, *, open_conflicts: bool = False) -> Graph:
    """`source` as a `Graph`. With `open_conflicts`, a bidirected edge becomes undirected."""
    if isinstance(source, Graph):
        return source
    held = getattr(source, "graph", None)
    if isinstance(held, Graph):
        return held
    networkx = sys.modules.get("networkx")
    if networkx and isinstance(source, networkx.Graph):
        if source.is_directed():
            return from_arcs(source.edges(), source.nodes)
        return Graph(undirected=source.edges(), nodes=source.nodes)
    general: Any = getattr(source, "G", source)
    if hasattr(general, "get_node_names"):
        return _from_endpoints(tuple(general.get_node_names()), general.graph, open_conflicts)
    raise InputError(
        f"A {type(source).__name__} is not a graph. Give a mecplan.Graph, the result of learn, "
        "a networkx graph or a causal-learn graph; read_graph opens a file."
    )


def from_arcs(arcs: Iterable[Pair], nodes: Iterable[Hashable]) -> Graph:
    """The graph in which a pair of opposite arcs is one undirected edge."""
    present = dict.fromkeys(arcs)
    return Graph(
        [(a, b) for a, b in present if (b, a) not in present],
        [(a, b) for a, b in present if (b, a) in present],
        nodes,
    )


def confounding_error(a: Hashable, mark: str, b: Hashable) -> InvalidGraphError:
    """The error for an edge that allows a hidden common cause."""
    return InvalidGraphError(
        f"{edge(a, mark, b)} is a bidirected or partly unknown edge: it allows a hidden common "
        "cause, and hidden confounding is outside the method. Remove the edge, or add the common "
        "cause as a measured variable."
    )


def _from_endpoints(labels: tuple[Hashable, ...], marks: Any, open_conflicts: bool) -> Graph:
    """In causal-learn, marks[i, j] is the mark at i's end: -1 for a tail, 1 for a head."""
    arcs = (marks == -1) & (marks.T == 1)
    links = (marks == marks.T) & ((marks == -1) | ((marks == 1) & open_conflicts))
    for a, b in np.argwhere((marks != 0) & ~(arcs | arcs.T | links))[:1]:
        mark = {1: "<", 2: "o"}.get(marks[a, b], "-") + "-" + {1: ">", 2: "o"}.get(marks[b, a], "-")
        raise InvalidGraphError(
            f"{confounding_error(labels[a], mark, labels[b])} If it only marks a conflict "
            "between PC's colliders, mecplan.repair(graph) settles it."
        )
    return from_positions(labels, np.argwhere(arcs), np.argwhere(np.triu(links)))
