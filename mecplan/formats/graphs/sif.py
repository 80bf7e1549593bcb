"""The simple interaction format of Cytoscape and CellNOpt."""

import re

from mecplan.base.errors import warn
from mecplan.base.wording import names
from mecplan.formats.graphs.edges import Edges, relation_mark, warn_of_unknown
from mecplan.formats.source import line_error, numbered_lines
from mecplan.graphs.graph import Graph


def read(text: str) -> Graph:
    """Lines of 'source relation target ...'. If the file has tabs, only they separate names."""
    edges, relations = Edges(), []
    tabs = any("\t" in line for _, line in numbered_lines(text))
    for number, line in numbered_lines(text):
        source, *rest = filter(None, map(str.strip, line.split("\t" if tabs else None)))
        if len(rest) == 1:
            raise line_error(number, line, "SIF has a source, a relation and targets on a line.")
        edges.add_node(source)
        relations += rest[:1]
        for target in rest[1:]:
            edges.add(source, relation_mark(rest[0]), target)
    warn_of_unknown(relations)
    if gates := [node for node in edges.nodes if re.fullmatch(r"and\d+", str(node))]:
        warn(f"Read {names(gates)} as variables. In CellNOpt they are logic gates, and unmeasured.")
    return edges.graph()
