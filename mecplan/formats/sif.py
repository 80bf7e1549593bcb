"""The simple interaction format of Cytoscape and CellNOpt."""

import re

from mecplan.formats.edges import MARK, Edges
from mecplan.formats.source import line_error, numbered_lines
from mecplan.graphs.graph import Graph

#: Relations that have no direction; any other word is an arrow, whatever its sign.
_UNDIRECTED = ("pp", "undirected", "interacts", "interacts-with", "in-complex-with", "binds")


def read(text: str) -> Graph:
    """Lines of 'source relation target ...'. If the file has tabs, only they separate names."""
    edges = Edges()
    tabs = any("\t" in line for _, line in numbered_lines(text))
    for number, line in numbered_lines(text):
        source, *rest = filter(None, map(str.strip, line.split("\t" if tabs else None)))
        if len(rest) == 1:
            raise line_error(number, line, "SIF has a source, a relation and targets on a line.")
        edges.add_node(source)
        for target in rest[1:]:
            edges.add(source, _mark(rest[0]), target)
    return edges.graph()


def _mark(relation: str) -> str:
    if re.fullmatch(MARK, relation):
        return relation
    return "--" if re.sub("[ _]", "-", relation.casefold()) in _UNDIRECTED else "->"
