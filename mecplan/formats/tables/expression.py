"""Text formats that put genes in rows: GEO series matrix, GCT and featureCounts."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

import pandas as pd

from mecplan.base.errors import InputError
from mecplan.formats.delimited import Row, split_rows
from mecplan.formats.tables.grid import GridOptions, full_rows, read_body

_COUNTS_HEADER = re.compile(
    r'^"?Geneid"?([\t,;])"?Chr\W+Start\W+End\W+Strand\W+Length', re.MULTILINE
)


def read_expression(text: str, options: GridOptions) -> pd.DataFrame | None:
    """The table, genes in rows, if the text is in one of these formats."""
    if re.match(r'"?!Series_', text) or "!series_matrix_table_begin" in text[:100]:
        return _read_geo(text, options)
    if gct := re.match(r"#1\.[23]\b[\t,; ]*\n\d+([\t,;])", text):
        return _read_gct(text, gct[1], options)
    if header := _COUNTS_HEADER.search(text[:200_000]):
        return _table(_rows_from(text, header.start(), len(text), header[1]), 6, header[1], options)
    return None


def _read_geo(text: str, options: GridOptions) -> pd.DataFrame:
    start, stop = text.find("!series_matrix_table_begin"), text.find("!series_matrix_table_end")
    if not 0 <= start < stop:
        raise InputError(
            "The GEO series matrix is cut short: its table has no end. Fetch it again."
        )
    rows = _rows_from(text, text.find("\n", start) + 1, stop, "\t")
    if len(list(islice(rows(), 2))) < 2:
        raise InputError(
            "The GEO series matrix has an empty table: samples but no expression values, as is "
            "usual for RNA-seq. Use the counts among the series' supplementary files."
        )
    return _table(rows, 1, "\t", options)


def _read_gct(text: str, delimiter: str, options: GridOptions) -> pd.DataFrame:
    rows = _rows_from(text, text.index("\n") + 1, len(text), delimiter)
    sizes = [int(cell) for cell in next(rows()).cells if cell.isdecimal()]
    if len(sizes) != (2 if text.startswith("#1.2") else 4):
        raise InputError("Line 2 of a GCT file gives two sizes (version 1.2) or four. Correct it.")
    genes, samples, row_notes, column_notes = [*sizes, 1, 0][:4]

    def table_rows() -> Iterator[Row]:
        return (row for at, row in enumerate(rows()) if at == 1 or at > 1 + column_notes)

    # Where a gene is asked for by its description, that column stays, to name the genes.
    header, *body = (row.cells[1 : 1 + row_notes] for row in table_rows())
    naming = {header[at] for cells in body for at, x in enumerate(cells) if x in options.asked}
    frame = _table(table_rows, 1 + row_notes, delimiter, options)
    if frame.shape != (genes, samples):
        raise InputError(
            f"The GCT file announces {genes} x {samples} values but holds {frame.shape[0]} x "
            f"{frame.shape[1]}. It may be cut short; if not, correct line 2."
        )
    return frame.assign(**{x: [cells[header.index(x)] for cells in body] for x in naming})


def _rows_from(text: str, start: int, stop: int, delimiter: str) -> Callable[[], Iterator[Row]]:
    part = "\n" * text.count("\n", 0, start) + text[start:stop]  # lines keep their numbers
    if delimiter == "\t" and '"' not in part:  # featureCounts' lists can outgrow csv's field limit
        return lambda: (
            Row(number, list(map(str.strip, line.split("\t"))))
            for number, line in enumerate(part.split("\n"), 1)
            if line.strip()
        )
    return lambda: split_rows(part, delimiter)


def _table(
    rows: Callable[[], Iterator[Row]], first_sample: int, delimiter: str, options: GridOptions
) -> pd.DataFrame:
    """Names from the first column, and values from the column `first_sample` on."""
    header = next(rows(), Row(0, ["id"]))

    def body() -> Iterator[Row]:
        for row in full_rows(islice(rows(), 1, None), header.width, notes=False):
            yield Row(row.line, [row.cells[0], *row.cells[first_sample:]])

    names = [header.cells[0], *header.cells[first_sample : header.width]]
    return read_body(names, body, delimiter, options, labelled=True)
