"""From rows of cells, out of any text file or spreadsheet, to a DataFrame."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from mecplan.base.arrays import Floats
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import name, names, option_value, quoted
from mecplan.formats.delimited import Row
from mecplan.formats.numerals import (
    are_quantities,
    counts_up,
    find_decimal_mark,
    looks_numeric,
    to_number,
)
from mecplan.formats.tables.bookkeeping import without_totals
from mecplan.formats.tables.header import SAMPLE_HEADING, VARIABLE_HEADING, find_header
from mecplan.tables.checks.roles import is_batch_name
from mecplan.tables.sources.frames import check_cells, truth_values
from mecplan.tables.sources.spelling import respelled, respelling_note

#: Words, or a heading with its colon. chr1:100 is a name.
_NOTE = r"[^\W\d]{2}.* |:(?![\w:])"


@dataclass(frozen=True)
class GridOptions:
    """What the user has said about a table."""

    decimal: str | None = None
    #: Columns that will be left out, and so may hold anything.
    ignore: Collection[str] = ()
    #: Names that will be asked for, and so are data whatever they look like.
    asked: Collection[str] = ()
    #: Columns of labels, which are kept as they are written: "none" is no missing value there.
    labels: Collection[str] = ()
    #: Columns that may hold numbers or labels.
    covariates: Collection[str] = ()
    #: Cells that stand for a missing value.
    na: Collection[str] = ()
    #: Whether it is a covariance matrix, none of whose rows is a total.
    square: bool = False
    #: Whether it is joined to another table. With a column of labels or a covariate it is then a
    #: sample sheet, whose other columns may hold anything.
    joined: bool = False
    #: Whether its rows are named by their targets, as in a table of fold changes.
    fold_changes: bool = False


def read_grid(
    rows: Callable[[], Iterator[Row]], delimiter: str, options: GridOptions
) -> pd.DataFrame:
    """A table with a header somewhere near its top, and perhaps a column of row names."""
    head = list(islice(rows(), 100))
    if not head:
        raise InputError("It holds no table. Check that it was written in full.")
    position, header = find_header(head, options.labels)
    # A header that has the labels' column in other capitals or marks has the other names so too.
    roles = options.asked if options.fold_changes else [*options.labels, *options.covariates]
    if respelled(roles, header, fold=True):
        warn(respelling_note(matches := respelled(options.asked, header, fold=True)))
        own = {theirs: ours for ours, theirs in matches.items()}
        header = [own.get(heading, heading) for heading in header]
    sample = [row for row in head[position + 1 :] if row.filled > 1 and not row.is_comment]
    longer = [row.width == len(header) + 1 for row in sample]
    if any(longer) and all(len(row.cells) > len(header) for row in sample):  # as R writes it
        if any(looks_numeric(row.cells[0]) and not row.cells[0].isdigit() for row in sample):
            raise InputError(
                f"The header on line {head[position].line} has one name too few, but the first "
                "column holds no row names. Add the missing name."
            )
        header = ["", *header]

    def body() -> Iterator[Row]:
        return full_rows(islice(rows(), position + 1, None), len(header))

    margin = 0  # empty columns to the left of the table
    while not header[margin] and not any(row.cells[margin] for row in body()):
        margin += 1
    frame = read_body(
        header[margin:], lambda: (Row(n, c[margin:]) for n, c in body()), delimiter, options
    )
    return frame if options.square else without_totals(frame, options.asked)


def read_body(
    header: list[str],
    rows: Callable[[], Iterator[Row]],
    delimiter: str,
    options: GridOptions,
    labelled: bool = False,
) -> pd.DataFrame:
    """Rows as wide as their header. With `labelled`, the first column is known to hold names."""
    firsts, lines = [], []
    for line, cells in rows():
        firsts.append(cells[0])
        lines.append(line)
    if not firsts:
        raise InputError("The table has a header but no rows. Check that it was written in full.")
    check_cells(len(firsts), len(header))
    index = None
    if labelled or (len(header) > 1 and holds_names(header[0], firsts, options.asked)):
        index = pd.Index(firsts, dtype=object, name=header[0] or None)
        marked = [line for line, first in zip(lines, firsts, strict=True) if first[:1] == "#"]
        if 0 < len(marked) < len(firsts):
            warn(
                f"Line {marked[0]} starts with '#' but is a full row, so it was read as data, like "
                "any other such line. If it is a comment, remove it."
            )
    skip = int(index is not None)
    header = header[skip:]
    if options.joined and {*options.labels, *options.covariates}.intersection(header):
        header = [
            x or f"column {at + skip + 1}" * any(r.cells[at + skip] for r in rows())
            for at, x in enumerate(header)
        ]
        options = replace(options, labels={*options.labels, *set(header).difference(options.asked)})
    written: dict[int, list[str]] = {
        at: [] for at, x in enumerate(header) if x in options.labels or x in options.covariates
    }
    labels = [at for at in written if header[at] in options.labels]

    def measured(cells: list[str]) -> list[str]:
        cells = ["" if x in options.na else x for x in cells[skip:]] if options.na else cells[skip:]
        for column in labels:
            cells[column] = ""
        return cells

    mark = options.decimal or find_decimal_mark(((n, measured(c)) for n, c in rows()), delimiter)
    values = np.empty((len(firsts), len(header)))
    texts: dict[int, dict[int, str]] = {}
    for at, row in enumerate(rows()):
        for column, text in _fill(values[at], measured(row.cells), mark):
            texts.setdefault(column, {})[at] = text
        for column, cells in written.items():
            cells.append(row.cells[skip + column])
    frame = pd.DataFrame(values, index)
    for column, cells in written.items():
        as_written = column in labels or is_batch_name(header[column])
        if as_written or _are_categories(cells, texts.get(column, {}).values()):
            frame[column] = np.array(
                [x if x and x not in options.na else None for x in cells], object
            )
            texts.pop(column, None)
    faults = {}
    for column, found in texts.items():
        numbers = int(np.isfinite(values[:, column]).sum())
        mismarked = sum(map(looks_numeric, found.values()))
        if 2 * mismarked + numbers >= len(found) and header[column] not in options.ignore:
            at, text = next(iter(found.items()))
            if index is not None and firsts[at] in {*options.labels, *options.covariates}:
                raise InputError(
                    f"Line {lines[at]}: the row {name(firsts[at])} holds labels. Move them to a "
                    "table with a row for each sample, and add that with --join."
                )
            faults[header[column]] = (
                f"Line {lines[at]}: the column {name(header[column])} holds text among its "
                f"numbers: {quoted(text[:40])}."
            )
        others = [None if np.isnan(x) else f"{x:.15g}" for x in values[:, column]]
        frame[column] = np.array([found.get(at, x) for at, x in enumerate(others)], object)
    if faults:
        more = f" So do {names(list(faults)[3:])}." * (len(faults) > 3)
        words = sorted(
            {x for at, own in texts.items() if header[at] in faults for x in own.values()}
        )
        few = len(words) < 6 and not re.search(r"\d", "".join(words))
        marks = f" If it means missing, say --na {option_value(words)}." * few
        raise InputError(
            f"{' '.join(list(faults.values())[:3])}{more} Correct it, or leave the column out "
            f"(--ignore).{marks} The decimal mark was taken to be '{mark}'."
        )
    frame.columns = pd.Index(header, dtype=object)
    for column in (column for column, heading in enumerate(header) if not heading):
        if frame.iloc[:, column].notna().any():
            raise InputError(f"Column {column + skip + 1} has values but no name. Give it one.")
    return frame.loc[:, frame.columns != ""]


def full_rows(rows: Iterable[Row], width: int, notes: bool = True) -> Iterator[Row]:
    """The rows that are data, cut to the header's width. `notes` may follow the table."""
    note = None
    for row in rows:
        if row.is_comment and row.width != width:
            continue
        if row.filled == 1 and not notes:  # a gene without values
            row = Row(row.line, row.cells + [""] * width)
        elif row.filled == 1 and width > 2 and re.search(_NOTE, "".join(row.cells)):
            note = note or row
            continue
        if note or len(row.cells) < width or row.width > width:
            line, cells = note or row
            raise InputError(
                f"Line {line} has {(note or row).width} cells where the header has {width}: "
                f"{quoted(' '.join(cells)[:60])}. Correct or remove it; a missing value is NA."
            )
        yield Row(row.line, row.cells[:width])
    if note:
        warn(f"Skipped the note under the table, from line {note.line} on.")


def holds_names(heading: str, cells: list[str], asked: Collection[str]) -> bool:
    """Whether a first column names the rows."""
    if not heading:
        if all(map(looks_numeric, cells)) and not all(map(str.isdigit, cells)):
            warn(
                "The first column has no heading, so its numbers were taken as the rows' names. "
                "If they are measurements, name it."
            )
        return True
    if heading in asked or truth_values(pd.Series(cells[:1000])) is not None:
        return False
    distinct = len(set(cells))
    announced = SAMPLE_HEADING.fullmatch(heading) or VARIABLE_HEADING.fullmatch(heading)
    if announced and not any(looks_numeric(cell) and not cell.isdigit() for cell in cells):
        if not all(map(str.isdigit, cells)):
            return True
        if 2 * distinct <= len(cells):
            return False
        if not counts_up(cells) and re.search("(s|protein)$", heading, re.IGNORECASE):
            warn(
                f"The column {name(heading)} holds whole numbers, and was taken as the rows' "
                "names. If they are measurements, rename it."
            )
        return True
    if len(cells) > 9 and counts_up(cells):
        warn(f"The column {name(heading)} counts the rows, and was taken as their names.")
        return True
    text = sum(to_number(cell, ".") is None and not looks_numeric(cell) for cell in cells)
    return 2 * text > len(cells) and 2 * distinct > len(cells) and not are_quantities(cells)


def _are_categories(cells: list[str], texts: Collection[str]) -> bool:
    """Whether a column with some text holds levels, such as 1, 2 and 3b, and no typing error."""
    whole = not any(looks_numeric(cell) and not cell.isdigit() for cell in set(cells))
    return bool(texts) and whole and len(set(cells)) <= max(2, len(cells) / 5, 2 * len(set(texts)))


def _fill(values: Floats, cells: list[str], mark: str) -> list[tuple[int, str]]:
    """Put the cells' numbers in `values`; return the cells that are text, with their columns."""
    if mark == "." and "_" not in "".join(cells):  # Python reads 1_2 as 12
        with suppress(ValueError):
            values[:] = list(map(float, cells))
            return []
    numbers = [to_number(cell, mark) for cell in cells]
    values[:] = np.array(numbers, float)
    return [(column, cells[column]) for column, number in enumerate(numbers) if number is None]
