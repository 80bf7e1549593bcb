"""Tetrad's graph text."""

import re

from mecplan.base.errors import InputError
from mecplan.formats.escaping import protect, restore
from mecplan.formats.graphs.edges import MARK, Edges
from mecplan.formats.source import line_error, numbered_lines
from mecplan.graphs.graph import Graph

_EDGE = re.compile(rf"(?:\d+\.\s+)?(\S+)\s+({MARK})\s+(\S+)(?:\s.*)?")


def read(text: str) -> Graph:
    """Sections other than the nodes and the edges, such as attributes, hold no structure."""
    edges, section, complete = Edges(), "", False
    for number, line in numbered_lines(text):
        if heading := re.match(r"(Graph [A-Za-z][\w ]*|[A-Z][\w ]* triples.*):$", line):
            section = heading[1].title()
            complete |= section == "Graph Edges"
        elif not section:
            raise line_error(number, line, "Tetrad's text starts with 'Graph Nodes:'.")
        elif section == "Graph Nodes":
            for node in filter(None, map(str.strip, line.split(";" if ";" in line else ","))):
                edges.add_node(restore(node))
        elif section == "Graph Edges":
            match = _EDGE.fullmatch(line)
            if not match or not {restore(match[1]), restore(match[3])} <= edges.nodes.keys():
                raise line_error(number, line, "An edge is '1. a --> b', between listed nodes.")
            edges.add(restore(match[1]), match[2], restore(match[3]))
    if not complete:
        raise InputError("It has no section 'Graph Edges:'. Check that it was written in full.")
    return edges.graph()


def write(graph: Graph) -> str:
    """Tetrad has no quoting, so a name with spaces or separators is escaped."""
    label = {node: protect(node, " ;,") for node in graph.nodes}
    edges = [f"{label[a]} --> {label[b]}" for a, b in graph.directed]
    edges += [f"{label[a]} --- {label[b]}" for a, b in graph.undirected]
    lines = [f"{number}. {edge}\n" for number, edge in enumerate(edges, 1)]
    return f"Graph Nodes:\n{';'.join(label.values())}\n\nGraph Edges:\n{''.join(lines)}"
