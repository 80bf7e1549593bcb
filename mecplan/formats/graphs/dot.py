"""Graphviz's DOT language, parsed by pydot."""

import re
from collections.abc import Iterator
from typing import Any

from mecplan.base.errors import InputError
from mecplan.formats.escaping import QUOTED, protect, restore
from mecplan.formats.graphs.edges import Edges
from mecplan.formats.source import check_nesting, check_size
from mecplan.graphs.convert import from_arcs
from mecplan.graphs.graph import Graph, relabelled

#: pydot reads about a megabyte in a minute.
MAX_DOT_BYTES = 2**22


def read(text: str) -> Graph:
    """An edge with no arrowhead, or a pair of opposite arcs, is undirected.

    Nodes that are only numbered take their labels as names, as causal-learn writes them.
    """
    from pydot.dot_parser import GraphParser
    from pyparsing import ParseBaseException

    check_size(len(text), MAX_DOT_BYTES)
    check_nesting(text)
    try:
        top, *others = GraphParser.parser.parse_string(text, parse_all=True)
    except ParseBaseException as error:
        raise InputError(f"Line {error.lineno} is not DOT: {error.msg}. Correct it.") from None
    if others:
        raise InputError("The DOT file holds several graphs. Keep one.")
    edges = Edges()
    labels: dict[Any, str] = {}
    _collect(
        top.obj_dict, {"dir": "forward" if top.get_type() == "digraph" else "none"}, edges, labels
    )
    arcs = from_arcs(edges.directed, edges.nodes)
    graph = Graph(arcs.directed, [*arcs.undirected, *edges.undirected], arcs.nodes)
    if all(str(node).isdigit() for node in graph.nodes) and len({*labels.values()}) == len(
        graph.nodes
    ):
        return relabelled(graph, (labels[node] for node in graph.nodes))
    return graph


def write(graph: Graph) -> str:
    """A digraph, in which an undirected edge has dir=none."""
    label = {node: _identifier(node) for node in graph.nodes}
    lines = [*label.values()]
    lines += [f"{label[a]} -> {label[b]}" for a, b in graph.directed]
    lines += [f"{label[a]} -> {label[b]} [dir=none]" for a, b in graph.undirected]
    return "digraph {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def _identifier(label: object) -> str:
    return '"' + protect(label).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _name(identifier: str) -> str:
    """A node's name, without its quotes and its port."""
    if inside := re.match(QUOTED, identifier):
        return restore(re.sub(r'\\(["\\])', r"\1", inside[0][1:-1]))
    return identifier.split(":")[0]


def _statements(scope: Any) -> Iterator[tuple[str, Any]]:
    found = [
        (kind, item)
        for kind in ("nodes", "edges", "subgraphs")
        for items in scope[kind].values()
        for item in items
    ]
    return iter(sorted(found, key=lambda entry: entry[1].get("sequence") or 0))


def _collect(
    scope: Any, defaults: dict[str, Any], edges: Edges, labels: dict[Any, str]
) -> list[str]:
    """Add what a graph or subgraph holds, and return its nodes."""
    nodes = []
    for kind, item in _statements(scope):
        if kind == "subgraphs":
            nodes += _collect(item, defaults, edges, labels)
        elif kind == "edges":
            tails, heads = (
                [_name(end)] if isinstance(end, str) else _collect(end, defaults, edges, labels)
                for end in item["points"]
            )
            mark = _mark(defaults | item["attributes"])
            for a in tails:
                for b in heads:
                    edges.add(a, mark, b)
            nodes += tails + heads
        elif item["name"] == "edge":
            defaults = defaults | item["attributes"]
        elif item["name"] not in ("node", "graph"):
            edges.add_node(node := _name(item["name"]))
            nodes.append(node)
            if item["attributes"].get("label"):
                labels[node] = _name(item["attributes"]["label"])
    return nodes


def _mark(attributes: dict[str, Any]) -> str:
    def end(shape: str, drawn_for: str, head: str) -> str:
        if _name(attributes["dir"] or "") not in (drawn_for, "both"):
            return "-"
        return {"none": "-", "odot": "o"}.get(_name(attributes.get(shape) or ""), head)

    return end("arrowtail", "back", "<") + "-" + end("arrowhead", "forward", ">")
