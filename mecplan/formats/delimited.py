"""Delimited text as rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from mecplan.base.errors import InputError
from mecplan.base.wording import digits
from mecplan.formats.escaping import as_text_cell
from mecplan.formats.numerals import looks_numeric
from mecplan.formats.source import line_error

if TYPE_CHECKING:
    import pandas as pd


class Row(NamedTuple):
    """The stripped cells of one line that is not blank."""

    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells up to the last filled one."""
        width = len(self.cells)
        while not self.cells[width - 1]:
            width -= 1
        return width

    @property
    def filled(self) -> int:
        """The number of cells that are not empty."""
        return len(self.cells) - self.cells.count("")

    def at(self, columns: Iterable[int]) -> list[str]:
        """Some cells; those past the end are empty."""
        return [self.cells[column] if column < len(self.cells) else "" for column in columns]

    def error(self, remedy: str) -> InputError:
        """The error for this row, if it cannot be read."""
        return line_error(self.line, " ".join(self.cells), remedy)

    @property
    def is_comment(self) -> bool:
        """Whether it starts with a '#' that is not a spreadsheet's error value."""
        return bool(re.match(r"#(?!N/A|[A-Z/0]+[!?])", self.cells[0]))


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows of `text`. Raises `InputError` if a quote is left open."""
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    # A quote in a comment opens nothing.
    lines = (
        line.replace('"', "") if line[0] == "#" and line.count('"') % 2 else line for line in lines
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = list(map(str.strip, cells))
            hint = ("```", "sep=") if reader.line_num == 1 else "```"  # from Markdown, for Excel
            if any(cells) and not cells[0].startswith(hint):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num}: {error}. Look for an unclosed quote.") from None


def find_delimiter(text: str) -> str:
    """The delimiter that gives rows of one width and the most numbers; spaces as a last resort."""
    if stated := re.match(r'"?sep=(.)"?\n', text):
        return stated[1]
    scores = {}
    sample = 100 if len(text) < 1000 * text.count("\n") else 12  # rows; few if they are long
    for delimiter in "\t;|,":
        try:
            rows = [*islice((r for r in split_rows(text, delimiter) if not r.is_comment), sample)]
        except InputError:
            continue
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        if widths and 2 * widths.total() >= len(rows):
            cells = [cell for row in rows[-10:] for cell in row.cells[:100] if cell]
            numeric = sum(map(looks_numeric, cells)) / max(1, len(cells))
            scores[delimiter] = numeric, max(widths.values())
    return max(scores, key=scores.__getitem__, default=" ")


def read_rows(text: str) -> list[Row]:
    """All rows of a small file, without comments."""
    return [row for row in split_rows(text, find_delimiter(text)) if not row.is_comment]


def find_columns(rows: list[Row], *names: Iterable[str]) -> tuple[int, list[int]] | None:
    """The first row that has a heading out of each of `names`, and the columns of these."""
    for position, row in enumerate(rows[:20]):
        cells = [cell.casefold() for cell in row.cells]
        found = [
            next((cells.index(name) for name in group if name in cells), -1) for group in names
        ]
        if -1 not in found:
            return position, found
    return None


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which every string stays text in a spreadsheet."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return as_text_cell(value)
        return digits(value) if isinstance(value, int) else value

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return buffer.getvalue()


def frame_csv(frame: pd.DataFrame) -> str:
    """The same for a DataFrame, without its index."""
    return csv_text([frame.columns, *frame.itertuples(index=False)])
