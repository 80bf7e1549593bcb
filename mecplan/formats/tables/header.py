"""Finding the header of a table among the titles and comments above it."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, quoted
from mecplan.formats.delimited import Row
from mecplan.formats.numerals import counts_up, looks_numeric, to_number

#: Headings of a first column that holds the names of variables, or of samples.
VARIABLE_HEADING = re.compile(
    r"(gene|probe(.?set)?|feature|transcript|protein|symbol|ensembl|entrez)s?(.?(id|name|symbol)s?)?"
    r"|id_ref|(ensembl|external|hgnc|mgi)_(gene_)?(id|name|symbol)",
    re.IGNORECASE,
)
SAMPLE_HEADING = re.compile(
    r"|unnamed: 0|index|id|row(.?names)?|(sample|cell|patient|subject)s?(.?(id|name|no|number))?",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%/°].*|-|units?|text|counts?|log\d*|(?i:a\.?u\.?|mfi|rfu|[tc]pm|[fr]pkm|od)"
    r"|[kcmuµμnp]?(g|[lL]|m|M|mol|s)|min|h|days?|years?"
)


def find_header(head: Sequence[Row], labels: Collection[str] = ()) -> tuple[int, list[str]]:
    """Among the first rows of a table, the last one above the data; and the header's cells.

    A row with a word in one of the columns of `labels` is a sample.
    """
    plain = [row for row in head if not row.is_comment] or head
    widths = Counter(row.width for row in plain if row.filled > 1)
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    fullest = max(row.filled for row in plain[-10:])

    def spans(row: Row) -> bool:
        return row.width >= width - 1 and 2 * row.filled >= fullest

    candidates = [at for at, row in enumerate(head) if spans(row) and not row.is_comment]
    numeric = any(looks_numeric(cell) for row in plain[-3:] for cell in row.cells)
    while len(candidates) > 1 and _is_title(head[candidates[0]], head[candidates[1] :], numeric):
        del candidates[0]
    position = candidates[0] if candidates else 0
    cells = head[position].cells[: head[position].width]
    if _mostly_numbers(cells[1:] or cells):
        above = head[position - 1]
        if (
            position and above.is_comment and above.width >= max(width, 2)
        ):  # as numpy.savetxt has it
            position, cells = (
                position - 1,
                [above.cells[0].lstrip("# "), *above.cells[1 : above.width]],
            )
            cells = cells[len(cells) - width :]
        else:
            _check_numbers_are_names(head, position)
    units = _holds_words(head[position + 1 : position + 3])
    labelled = [at for at, cell in enumerate(cells) if cell in labels]
    if units and any(x and not _UNIT.fullmatch(x) for x in head[position + 1].at(labelled)):
        units = False
    if units and not _are_units(head[position], head[position + 1]):
        position, units = position + 1, False
        cells = head[position].cells[: head[position].width]
    if titles := [row for row in head[:position] if not row.is_comment]:
        warn(
            f"Skipped {counted(len(titles), 'line')} above the header, starting "
            f"{quoted(' '.join(titles[0].cells).strip()[:40])}."
        )
    if units:
        position += 1
        warn(f"Skipped line {head[position].line}, under the header: it holds no number.")
    return position, cells


def _holds_words(rows: Sequence[Row]) -> bool:
    """Whether the first of two rows has words or dashes where the second has numbers."""
    if len(rows) < 2 or rows[0].is_comment or any(map(looks_numeric, rows[0].cells)):
        return False
    above = [a for a, b in zip(*(row.cells for row in rows), strict=False) if looks_numeric(b)]
    return any(cell == "-" or to_number(cell, ".") is None for cell in above)


def _are_units(upper: Row, lower: Row) -> bool:
    """Of two rows of words: True for names over units, False for groups over names."""
    above, below = (len(set(row.cells) - {""}) < row.filled for row in (upper, lower))
    if 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in lower.cells) > lower.filled:
        return True
    if above == below:
        raise InputError(
            f"Lines {upper.line} and {lower.line} could each be the header. Remove the one that "
            "does not name the columns, or start it with '#'."
        )
    return below


def _is_title(row: Row, under: Sequence[Row], numeric: bool) -> bool:
    """A title is less full than the header under it, which holds no number."""
    following = under[0]
    if any(map(looks_numeric, following.cells)) or _mostly_numbers(row.cells[2:]):
        return False
    if row.filled == following.width - 1:  # as is a header with no name over the rows' names
        blank_corner = not row.cells[0] and row.width == following.width
        if (blank_corner and not numeric) or _is_data(following, under[1:]):
            return False
    return (row.filled < following.filled or row.width < following.width) and (
        numeric or row.filled == 1
    )


def _is_data(row: Row, under: Sequence[Row]) -> bool:
    """Whether each cell beside a row's name is missing, or comes up again in its column."""
    return all(
        to_number(cell, ".") is not None or any(other.at([at]) == [cell] for other in under)
        for at, cell in enumerate(row.cells[1 : row.width], 1)
    )


def _mostly_numbers(cells: Sequence[str]) -> bool:
    return 2 * sum(map(looks_numeric, cells)) > len(cells) - cells.count("")


def _check_numbers_are_names(head: Sequence[Row], position: int) -> None:
    """Numbers can be names (Entrez IDs, or pandas' 0, 1, 2), but so can a table lack its header."""
    row, body = head[position], head[position + 1 :]
    corner, names = row.cells[0], row.cells[: row.width]
    if VARIABLE_HEADING.fullmatch(corner) or (corner and SAMPLE_HEADING.fullmatch(corner)):
        return
    names = names[1:] if not corner else names
    numbers = [cell for cell in names if looks_numeric(cell)]
    if all(map(str.isdigit, numbers)) and len(set(names)) == len(names):
        if counts_up(numbers):
            return
        if any(
            looks_numeric(cell) and re.search("[.,]", cell) for r in body[:5] for cell in r.cells
        ):
            warn(f"Line {row.line} holds whole numbers only, and was taken as the columns' names.")
            return
    if position and (above := head[position - 1]).filled > 1 and not above.is_comment:
        raise InputError(
            f"Line {row.line} has {row.width} cells, too many for line {above.line} to be its "
            "header. Name every column; with decimal commas, split the cells by ';' or tabs."
        )
    raise InputError(
        f"Line {row.line} holds numbers, so the table seems to have no header. Add a first line "
        "with the columns' names."
    )
