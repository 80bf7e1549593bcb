"""Edge lists: a table with a source, a target and perhaps a type in each row."""

import re

from mecplan.errors import InputError, warn
from mecplan.formats.delimited import Row, csv_text, find_columns, read_rows
from mecplan.formats.edges import MARK, Edges
from mecplan.formats.escaping import from_text_cell, protect
from mecplan.formats.source import line_error
from mecplan.graphs.graph import Graph, lone_nodes
from mecplan.wording import names

SOURCES = ("source", "from", "cause", "parent", "regulator", "tail", "tf")
TARGETS = ("target", "to", "effect", "child", "head")
_TYPES = {"directed": "->", "undirected": "--", "bidirected": "<->", "": "->"}


def read(text: str) -> Graph:
    """An edge is directed unless its type says otherwise. A row with no target is a lone node."""
    rows = read_rows(text)
    header = find_columns(rows, SOURCES, TARGETS)
    position, columns = header or (-1, [0, 1])
    if header is None:
        _check_headless(rows)
    else:
        typed = find_columns(rows[position : position + 1], ("type", "direction", "edge", "kind"))
        columns += typed[1] if typed else []
        if unused := [
            cell for at, cell in enumerate(rows[position].cells) if cell and at not in columns
        ]:
            warn(f"Every row was read as an edge; {names(unused)} in the edge list went unused.")
        if position:
            warn(f"Skipped what stands above the header on line {rows[position].line}.")
    edges, width = Edges(), rows[position].width if header else 2
    for row in rows[position + 1 :]:
        a, b, kind = [*row.at(columns), ""][:3]
        mark = _TYPES.get(kind.casefold(), from_text_cell(kind))
        complete = a and row.width <= width and len(row.cells) > max(columns[:2])
        if not complete or not re.fullmatch(MARK, mark):
            remedy = "A row holds a source, a target and perhaps the type directed or undirected."
            raise line_error(row.line, " ".join(row.cells), remedy)
        if b:
            edges.add(from_text_cell(a), mark, from_text_cell(b))
        else:
            edges.add_node(from_text_cell(a))
    return edges.graph()


def write(graph: Graph) -> str:
    """With the columns source, target and type."""
    rows = [["source", "target", "type"]]
    rows += [[protect(a), protect(b), "directed"] for a, b in graph.directed]
    rows += [[protect(a), protect(b), "undirected"] for a, b in graph.undirected]
    return csv_text(rows + [[protect(node), "", ""] for node in lone_nodes(graph)])


def _check_headless(rows: list[Row]) -> None:
    """A first row is an edge, not an unknown header, if one of its names comes up again."""
    later = {cell for row in rows[1:] for cell in row.cells if cell}
    if any(row.width != 2 for row in rows) or later.isdisjoint(rows[0].cells if rows else ()):
        raise InputError(
            "This is no graph that can be recognised. An edge list needs the header source,target; "
            "graph text has lines such as 'a -> b'; for other formats, name one with --format."
        )
    warn("The edge list has no header; each row was read as an arrow from the first name.")
