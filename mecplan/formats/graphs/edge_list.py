"""Edge lists: a table with a source, a target and perhaps a type in each row."""

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import names
from mecplan.formats.delimited import Row, csv_text, find_columns, read_rows
from mecplan.formats.escaping import from_text_cell, protect
from mecplan.formats.graphs.edges import Edges, relation_mark, warn_of_unknown
from mecplan.graphs.graph import Graph, lone_nodes

SOURCES = ("source", "from", "cause", "parent", "regulator", "tail", "tf")
TARGETS = ("target", "to", "effect", "child", "head")
_TYPES = ("directed", "type", "direction", "edge", "kind", "edge_type", "interaction", "relation")
#: In a column headed "directed".
_FLAGS = dict.fromkeys(["true", "yes", "1"], "->") | dict.fromkeys(["false", "no", "0"], "--")


def read(text: str) -> Graph:
    """An edge is directed unless its type says otherwise. A row with no target is a lone node."""
    rows = read_rows(text)
    header = find_columns(rows, SOURCES, TARGETS)
    position, columns = header or (-1, [0, 1])
    if header is None:
        _check_headless(rows)
    else:
        columns += _type_column(rows[position:], columns)
        if unused := [
            cell for at, cell in enumerate(rows[position].cells) if cell and at not in columns
        ]:
            warn(f"Every row was read as an edge; {names(unused)} in the edge list went unused.")
        if position:
            warn(f"Skipped what stands above the header on line {rows[position].line}.")
    edges, width = Edges(), rows[position].width if header else 2
    flags = len(columns) > 2 and rows[position].cells[columns[2]].casefold() == "directed"
    kinds = []
    for row in rows[position + 1 :]:
        a, b, kind = [*row.at(columns), ""][:3]
        kinds.append(_FLAGS.get(kind.casefold(), kind) if flags else from_text_cell(kind))
        if not a or row.width > width or len(row.cells) <= max(columns[:2]):
            remedy = "A row holds a source, a target and perhaps the type directed or undirected."
            raise row.error(remedy)
        if b:
            edges.add(from_text_cell(a), relation_mark(kinds[-1]), from_text_cell(b))
        else:
            edges.add_node(from_text_cell(a))
    warn_of_unknown(kinds)
    return edges.graph()


def write(graph: Graph) -> str:
    """With the columns source, target and type."""
    rows = [["source", "target", "type"]]
    rows += [[protect(a), protect(b), "directed"] for a, b in graph.directed]
    rows += [[protect(a), protect(b), "undirected"] for a, b in graph.undirected]
    return csv_text(rows + [[protect(node), "", ""] for node in lone_nodes(graph)])


def _type_column(rows: list[Row], ends: list[int]) -> list[int]:
    """The column that says what kind each edge is, by its heading or else its cells, if any."""
    if headed := find_columns(rows[:1], _TYPES):
        return headed[1]
    for column in sorted(set(range(rows[0].width)).difference(ends)):
        kinds = {from_text_cell(row.at([column])[0]) for row in rows[1:]}
        if any(relation_mark(kind) != "->" for kind in kinds):
            return [column]
    return []


def _check_headless(rows: list[Row]) -> None:
    """A first row is an edge, not an unknown header, if one of its names comes up again."""
    later = {cell for row in rows[1:] for cell in row.cells if cell}
    if any(row.width != 2 for row in rows) or later.isdisjoint(rows[0].cells if rows else ()):
        raise InputError(
            "This is no graph that can be recognised. An edge list needs the header source,target; "
            "graph text has lines such as 'a -> b'; for other formats, name one with --format."
        )
    warn("The edge list has no header; each row was read as an arrow from the first name.")
