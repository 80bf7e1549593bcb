"""Formats in which nodes and edges carry attributes, which may name them or say what they are."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from mecplan.base.errors import warn
from mecplan.base.wording import names
from mecplan.formats.graphs.edges import plain_mark, relation_mark
from mecplan.graphs.convert import KINDS, arcs_of, check_measured, from_arcs
from mecplan.graphs.graph import Graph, Pair

Attributes: TypeAlias = Mapping[str, Any]


def graph_with_attributes(
    nodes: Mapping[str, Attributes],
    edges: Iterable[tuple[str, str, str, Attributes]],
    naming: Sequence[str],
) -> Graph:
    """The graph of `edges`, each a tail, a mark, a head and its attributes.

    The first attribute in `naming` that tells all nodes apart names them. Opposite arcs are an
    undirected edge, and an attribute that gives an edge's kind overrides its mark.
    """
    label = node_labels(nodes, naming)
    for node, attributes in nodes.items():
        check_measured(label[node], attributes)
    changed: dict[str, None] = {}
    arcs: list[Pair] = []
    for a, mark, b, attributes in edges:
        for key, kind in attributes.items():
            if key.casefold() in KINDS and (stated := relation_mark(str(kind))) != "->":
                stated = plain_mark(stated)
                if (mark[0], mark[-1]) != (stated[0], stated[-1]):
                    changed[str(kind)] = None
                mark = stated
        arcs += arcs_of(label[a], mark, label[b])
    if changed:
        warn(f"Edges of the kind {names(changed)} were read as that, and not as they are drawn.")
    return from_arcs(arcs, label.values())


def node_labels(nodes: Mapping[str, Attributes], naming: Sequence[str]) -> dict[str, str]:
    """Each node's value of the first attribute that tells them all apart, or else its id."""
    partial = []
    for key in naming:
        given = {
            node: str(own[key]) for node, own in nodes.items() if own.get(key) not in (None, "")
        }
        if len(set(given.values())) == len(nodes):
            return given
        partial += [key] if given else []
    if partial:
        warn(f"The nodes go by their ids, because not each has its own {' or '.join(partial)}.")
    return {node: node for node in nodes}
