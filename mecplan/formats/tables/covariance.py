"""Covariance and correlation matrices: square, or a triangle, as in Tetrad's files."""

import re
from collections.abc import Collection
from itertools import islice

import numpy as np
import pandas as pd

from mecplan.base.arguments import repeated
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, names
from mecplan.formats.delimited import Row, find_delimiter, split_rows
from mecplan.formats.numerals import find_decimal_mark, looks_numeric, to_number
from mecplan.tables.sources.frames import check_cells, numbers
from mecplan.tables.table import Covariance

#: Comments, perhaps the keyword of older versions, and a line with only the number of samples.
_TETRAD = re.compile(r'(?:[ \t,;]*(?:(?:#|//|/covariance).*)?\n)*[ \t]*"?(\d{1,12})"?[ \t,;]*\n')


def read_triangle(
    text: str, decimal: str | None, square: bool
) -> tuple[pd.DataFrame, int | None] | None:
    """A line of names over a lower triangle, and the number of samples if that comes first.

    None if the text is not such. Without that number, `square` must say that a matrix is expected.
    """
    start = _TETRAD.match(text[:20_000].replace("\u00a0", " "))
    if not start and not square:
        return None
    skipped = start.end() if start else 0
    body = "\n" * text.count("\n", 0, skipped) + re.sub(r"(?m)^[ \t]*//.*", "", text[skipped:])
    body = body.replace("\u00a0", " ")
    delimiter = find_delimiter(body)
    if delimiter == " " or (delimiter == "\t" and _splits_by_spaces(body)):
        body, delimiter = body.replace("\t", " "), " "
    rows = (
        Row(row.line, row.cells[: row.width])
        for row in split_rows(body, delimiter)
        if not row.is_comment
    )
    header = next(rows, None)
    labels = [] if header is None else header.cells[not header.cells[0] :]
    lines = list(islice(rows, len(labels) + 1))
    if len(labels) < 2 or not lines:
        return None
    if not start and len(lines) == len(labels) - 1 and lines[0].cells[0] == labels[1]:
        labels = labels[1:]  # the column of names has a heading
    if lines[0].cells[0] == labels[0] and not looks_numeric(labels[0]):
        if [row.cells[0] for row in lines] != labels:
            return None
        lines = [Row(line, cells[1:]) for line, cells in lines]
    triangle = len(lines[0].cells) == 1 and looks_numeric(lines[0].cells[0])
    if not triangle and not (start and len(lines) == len(labels) == len(lines[0].cells)):
        return None
    frame = _matrix(labels, lines, triangle, decimal or find_decimal_mark(lines, delimiter))
    return frame, int(start[1]) if start else None


def as_covariance(frame: pd.DataFrame, n: int, ignore: Collection[str]) -> Covariance:
    """A table as the covariance of `n` samples. One triangle may be empty."""
    if frame.shape[0] != frame.shape[1]:
        raise InputError(
            f"--covariance takes a square matrix, but the table has {counted(len(frame), 'row')} "
            f"and {counted(frame.shape[1], 'column')}. If it holds samples, drop --covariance."
        )
    rows = list(map(str, frame.index))
    if set(rows) == set(frame.columns) and frame.columns.is_unique:
        frame = frame.set_axis(rows).loc[frame.columns]
    elif rows not in ([str(at + first) for at in range(len(rows))] for first in (0, 1)):
        odd = sorted(set(rows).symmetric_difference(frame.columns)) or repeated(rows)
        raise InputError(
            "A covariance matrix needs the same names on its rows and columns, once each. Correct "
            f"{names(odd)}."
        )
    kept = ~frame.columns.isin(ignore)
    values, labels = numbers(frame.iloc[kept, kept]), frame.columns[kept]
    upper = np.triu(np.ones(values.shape, bool), 1)
    for half in (upper, upper.T):
        if not values[half].any() and np.nan_to_num(values[half.T]).any():
            warn("One triangle of the matrix is all zeros, and was taken as left empty.")
            values = np.where(half, np.nan, values)
    values = np.where(np.isnan(values), values.T, values)
    if (gaps := np.isnan(values).any(axis=0)).any():
        raise InputError(
            f"The covariance matrix lacks values for {names(labels[gaps])}. Fill them in, or leave "
            "these out (--ignore)."
        )
    covariance = Covariance(pd.DataFrame(values, labels, labels), n)
    if np.allclose(np.diag(values), 1):
        warn("This is a correlation matrix, so effects are in standard deviations.")
    return covariance


def _splits_by_spaces(body: str) -> bool:
    """Whether numbers have spaces between them, as well as tabs."""
    last = body.rstrip().rpartition("\n")[2]
    return any(len(cell.split()) > 1 for cell in last.split("\t")[1:])


def _matrix(labels: list[str], rows: list[Row], triangle: bool, mark: str) -> pd.DataFrame:
    check_cells(len(labels), len(labels))
    values = np.full((len(labels), len(labels)), np.nan)
    for at, row in enumerate(rows):
        found = [to_number(cell, mark) for cell in row.cells]
        width = at + 1 if triangle else len(labels)
        if at == len(labels):
            raise row.error(f"The matrix of {counted(at, 'variable')} has ended before it.")
        if len(found) != width or any(x is None or np.isnan(x) for x in found):
            raise row.error(
                f"Row {at + 1} of the covariance matrix needs {counted(width, 'number')}."
            )
        values[at, :width] = found
    if len(rows) < len(labels):
        raise InputError(
            f"The covariance matrix has {counted(len(labels), 'name')} but "
            f"{counted(len(rows), 'row')}. It may be cut short; if not, quote names with spaces."
        )
    return pd.DataFrame(values, labels, labels)
