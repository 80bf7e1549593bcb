"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from math import nan

from mecplan.base.arguments import check_choice
from mecplan.base.errors import InputError

_MISSING = re.compile(
    r"|n/?a|n\.a\.|-?nan|null|none|<na>|nd|n\.d\.|missing|--?|[.?*\u2013\u2014]|\\n"
    r"|#(n/?a|div/0!|value!|num!)",
    re.IGNORECASE,
)
_GAPS = "' \u00a0\u202f\u2019"  # between groups of thousands


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{other}{_GAPS}]\d{{3}})+|\d+)"
    return re.compile(
        rf"[-+\u2212]?(?:(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)",
        re.IGNORECASE,
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_QUANTITY = re.compile(r"[-+<>~$€£ ]{0,3}\d[\d.,]*+ ?[^\d_.-]{0,10}")
_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(other + _GAPS), mark: ".", "\u2212": "-"})
    for mark, other in (".,", ",.")
}


class Number(str):
    """A cell that a spreadsheet holds as a number: it has a point, whatever the file's mark."""


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def are_quantities(cells: Iterable[object]) -> bool:
    """Whether cells are measurements written with a unit, such as 62% or 26.4 ng, and no names."""
    written = [str(cell) for cell in cells if not _MISSING.fullmatch(str(cell))]
    found = [match for cell in written if (match := _QUANTITY.fullmatch(cell))]
    return 2 * len(found) > len(written) and any(re.search(r"[$€£%.,]| \D", m[0]) for m in found)


def to_number(cell: str, mark: str) -> float | None:
    """The value of a cell: NaN if it is missing, None if it is text."""
    if isinstance(cell, Number):
        return float(cell)
    if _NUMBER[mark].fullmatch(cell):
        return float(cell.translate(_PLAIN[mark]))
    return nan if _MISSING.fullmatch(cell) else None


def counts_up(cells: list[str]) -> bool:
    """Whether cells are 0, 1, 2 and so on, or 1, 2, 3."""
    return any(cells == [str(n + start) for n in range(len(cells))] for start in (0, 1))


def check_decimal_mark(mark: str | None) -> None:
    """Refuse a stated mark that is neither a point nor a comma."""
    if mark is not None:
        check_choice("decimal", mark, _NUMBER)


def find_decimal_mark(rows: Iterable[tuple[int, list[str]]], delimiter: str) -> str:
    """The mark shown by the first number that reads only one way.

    If every number reads both ways, like 1,234, only a delimiter of the usual locale decides.
    """
    ambiguous = None
    for line, cells in rows:
        joined = "".join(cells)
        for cell in cells if "." in joined or "," in joined else ():
            if ("." in cell or "," in cell) and not isinstance(cell, Number):
                marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
                if len(marks) == 1:
                    return marks[0]
                if marks and ("," in cell or delimiter == ";"):
                    ambiguous = ambiguous or (line, cell)
    if ambiguous:
        raise InputError(
            f"Line {ambiguous[0]}: {ambiguous[1]} is ambiguous, as its mark may be for decimals or "
            "for thousands. Name the decimal mark (--decimal . or --decimal ,), or save the "
            "numbers without thousands separators."
        )
    return "."
