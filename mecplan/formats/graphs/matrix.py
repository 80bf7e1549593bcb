"""Adjacency matrices. Their direction is an argument, never a guess."""

from collections.abc import Hashable

from mecplan.base.errors import InputError
from mecplan.formats.delimited import Row, read_rows
from mecplan.formats.numerals import looks_numeric, to_number
from mecplan.graphs.convert import from_arcs
from mecplan.graphs.graph import Graph

DIRECTIONS = ("row-to-column", "column-to-row")
_TRUTH = {"true": "1", "false": "0"}


def is_matrix(rows: list[Row]) -> bool:
    """Whether the rows are about square, and end in numbers."""
    if len(rows) < 2 or abs(len(rows) - rows[-1].width) > 3:
        return False
    cells = [cell for row in rows[-2:] for cell in row.cells[1 : row.width]]
    return len(cells) > 1 and all(looks_numeric(_TRUTH.get(c.casefold(), c)) for c in cells)


def read(text: str, direction: str | None) -> Graph:
    """An entry is 0 or 1, and 1 both ways is an undirected edge. Unnamed nodes are 0..p-1."""
    labels, rows = _split_names(read_rows(text))
    arcs = []
    for label, row in zip(labels, rows, strict=True):
        entries = _entries(row)
        if len(entries) != len(labels) or not set(entries) <= {0, 1}:
            remedy = f"A row of this adjacency matrix holds {len(labels)} entries, each 0 or 1."
            raise row.error(remedy)
        arcs += [(label, other) for other, entry in zip(labels, entries, strict=True) if entry]
    graph = from_arcs([(b, a) for a, b in arcs] if direction == DIRECTIONS[1] else arcs, labels)
    if direction is None and graph.directed:
        raise InputError(
            "An adjacency matrix does not say which direction its entries have. Give --matrix "
            "row-to-column if a 1 in row a, column b means a -> b (networkx and most others), or "
            "--matrix column-to-row if it means b -> a (pcalg's amat). In Python: matrix=."
        )
    return graph


def _entries(row: Row) -> list[float | None]:
    return [to_number(_TRUTH.get(cell.casefold(), cell), ".") for cell in row.cells]


def _are_entries(row: Row) -> bool:
    """Whether a first row holds entries, good or bad, and not whole numbers that name nodes."""
    entries = _entries(row)
    named = all(map(str.isdigit, row.cells)) and len(set(entries)) == len(entries)
    return set(entries) <= {0, 1} or not (named or None in entries or not all(row.cells))


def _split_names(rows: list[Row]) -> tuple[list[Hashable], list[Row]]:
    """The nodes, and the rows of entries in their order."""
    rows = [Row(row.line, row.cells[: row.width]) for row in rows]
    size = len(rows) - 1
    if rows and all(len(row.cells) == size + 1 for row in rows) and _are_entries(rows[0]):
        return list(range(size + 1)), rows
    header = rows[0].cells[-size:] if size > 0 else []
    if size < 1 or len(rows[0].cells) - size not in (0, 1) or len(set(header)) != size:
        raise InputError("An adjacency matrix is square, with distinct names or none. Correct it.")
    if len(rows[1].cells) == size:
        return list(header), rows[1:]
    named = {row.cells[0]: Row(row.line, row.cells[1:]) for row in rows[1:]}
    if named.keys() == set(header):
        return list(header), [named[label] for label in header]
    if all(map(str.isdigit, named)) and len(named) == size:  # rows that R or pandas numbered
        return list(header), list(named.values())
    raise InputError("The matrix's rows and columns have different names. Give them the same.")
