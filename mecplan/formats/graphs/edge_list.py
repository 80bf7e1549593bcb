"""Edge lists: a table with a source, a target and perhaps a type in each row."""

import re

from mecplan.base.errors import InputError, InvalidGraphError, warn
from mecplan.base.wording import counted, edge, name, names
from mecplan.formats.delimited import Row, csv_text, find_columns, read_rows
from mecplan.formats.escaping import from_text_cell, protect
from mecplan.formats.graphs.edges import Edges, relation_mark, warn_of_unknown
from mecplan.graphs.graph import Graph, lone_nodes

SOURCES = ("source", "from", "cause", "parent", "regulator", "tail", "tf")
TARGETS = ("target", "to", "effect", "child", "head")
#: As BEELINE, GENIE3, OmniPath and others head the ends. These could be names of nodes, too.
_OTHER_ENDS = [
    (("gene1", "gene_1", "gene 1"), ("gene2", "gene_2", "gene 2")),
    (
        (*SOURCES, "regulatorygene", "source_genesymbol"),
        ("gene", "targetgene", "target_gene", "target gene", "target_genesymbol"),
    ),
]
_TYPES = ("directed", "type", "direction", "edge", "kind", "edge_type", "interaction", "relation")
#: In a column headed "directed".
_FLAGS = dict.fromkeys(["true", "yes", "1"], "->") | dict.fromkeys(["false", "no", "0"], "--")


def arrow_rows(text: str) -> list[Row]:
    """The rows of a table, without the row numbers that R prints or writes under no heading."""
    rows = read_rows(re.sub(r"(?m)^ *\[\d+,\] +", "", text))
    numbered = all(row.cells[0].isdigit() and row.width == rows[0].width + 1 for row in rows[1:])
    distinct = len({row.cells[0] for row in rows}) == len(rows)
    if numbered and distinct and find_columns(rows[:1], ["from"], ["to"]):
        return [rows[0], *(Row(row.line, row.cells[1:]) for row in rows[1:])]
    return rows


def find_header(rows: list[Row]) -> tuple[int, list[int]] | None:
    """The row that heads the sources and the targets, and their columns."""
    if header := find_columns(rows, SOURCES, TARGETS):
        return header
    for position, columns in filter(None, (find_columns(rows, *ends) for ends in _OTHER_ENDS)):
        headings = set(rows[position].at(columns))
        below_edges = any(row.width == rows[position].width for row in rows[:position])
        if not below_edges and all(headings.isdisjoint(row.cells) for row in rows[position + 1 :]):
            return position, columns
    return None


def read(text: str, *, two_way: bool = False) -> Graph:
    """An edge is directed unless its type says otherwise. A row with no target is a lone node.

    With `two_way`, a pair that is listed both ways is an undirected edge, and not feedback.
    """
    rows = arrow_rows(text)
    header = find_header(rows)
    position, columns = header or (-1, [0, 1])
    if header is None:
        _check_headless(rows)
    else:
        columns += _type_column(rows[position:], columns)
        if unused := [
            cell for at, cell in enumerate(rows[position].cells) if cell and at not in columns
        ]:
            warn(f"Every row was read as an edge; {names(unused)} in the edge list went unused.")
        first, second = rows[position].at(columns[:2])
        if len(columns) == 2 and first.endswith("1"):
            warn(
                f"Read each row as an arrow from {name(first)} to {name(second)}. If the pairs "
                "have no direction, add a column type that says undirected."
            )
        if not any(row.at(columns)[1] for row in rows[position + 1 :]):
            warn(f"The edge list has no rows with a name under {name(second)}, and so no edges.")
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
    if not two_way:
        _check_one_way(edges)
    return edges.graph(two_way=two_way)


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


def _check_one_way(edges: Edges) -> None:
    arcs = set(edges.directed)
    if pairs := [(a, b) for a, b in dict.fromkeys(edges.directed) if a != b and (b, a) in arcs]:
        a, b = pairs[0]
        raise InvalidGraphError(
            f"{edge(a, '->', b)} -> {name(a)} is a directed cycle, and feedback is outside the "
            f"method; the list has {counted(len(pairs) // 2, 'pair')} both ways. bnlearn lists an "
            "undirected edge that way: if that is meant, give --format bnlearn (in Python, "
            "format=). Otherwise keep one row of each pair."
        )


def _check_headless(rows: list[Row]) -> None:
    """A first row is an edge, not an unknown header, if one of its names comes up again."""
    later = {cell for row in rows[1:] for cell in row.cells if cell}
    if any(row.width != 2 for row in rows) or later.isdisjoint(rows[0].cells if rows else ()):
        raise InputError(
            "This is no graph that can be recognised. An edge list needs the header source,target; "
            "graph text has lines such as 'a -> b'; for other formats, name one with --format."
        )
    warn("The edge list has no header; each row was read as an arrow from the first name.")
