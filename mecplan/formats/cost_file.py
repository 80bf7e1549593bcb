"""A number for each variable: what an experiment on it costs, or its measurement noise."""

import re
from collections.abc import Hashable
from math import isnan

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import listing, name, quoted
from mecplan.formats.delimited import Row, find_columns, find_delimiter, read_rows
from mecplan.formats.escaping import from_text_cell
from mecplan.formats.foreign import read_plain_text
from mecplan.formats.numerals import check_decimal_mark, find_decimal_mark, to_number
from mecplan.formats.prior_file import VARIABLES
from mecplan.formats.source import PathLike, reading

_HEADERS = {"cost": ("cost", "costs", "price"), "deviation": ("noise", "sd", "deviation")}
_CURRENCY = re.compile(r"[$€£] ?(?=\d)|(?<=\d) ?[$€£]")


def read_costs(
    path: PathLike, *, encoding: str | None = None, decimal: str | None = None, noun: str = "cost"
) -> dict[Hashable, float]:
    """A name and a number in each row, with or without a header. 'a: 2' and 'a = 2' work too."""
    check_decimal_mark(decimal)
    with reading(path):
        text = read_plain_text(path, encoding)
        if len(signs := sorted({sign.strip() for sign in _CURRENCY.findall(text)})) > 1:
            warn(f"The costs are in {listing(signs)}, and were added as if these were the same.")
        text = _CURRENCY.sub("", text)
        text = re.sub(r"(?m)(?::| ?=) *(?=[\d.,]+ *$)", "\t", text) if ";" not in text else text
        rows = read_rows(text)
        if header := find_columns(rows, VARIABLES, _HEADERS[noun]):
            position, columns = header
            rows, width = rows[position + 1 :], rows[position].width
        else:
            rows, columns, width = _without_heading(rows, noun), [0, 1], 2
        prices = [(row.line, row.at(columns)[1:]) for row in rows]
        mark = decimal or find_decimal_mark(prices, find_delimiter(text))
        costs: dict[Hashable, float] = {}
        for row in rows:
            label, cell = row.at(columns)
            cost = to_number(cell, mark)
            if not label or cost is None or isnan(cost) or row.width > width:
                raise row.error("Write a name and a number: erk,2.5")
            if costs.setdefault(from_text_cell(label), cost) != cost:
                raise InputError(f"Line {row.line} gives {name(label)} a second {noun}. Keep one.")
        if not costs:
            raise InputError(
                f"It holds no {noun}s. Write a name and a number on each line: erk,2.5"
            )
        return costs


def _without_heading(rows: list[Row], noun: str) -> list[Row]:
    """Leading rows with no amount, nor a placeholder for one, are a title or a header."""
    amount = re.compile(r"\W*\d|(tb[acd]|n/?a|unknown|free|none|[-?]+)$", re.IGNORECASE)
    start = next((at for at, row in enumerate(rows) if amount.match(row.at([1])[0])), 0)
    if start:
        warn(
            f"Took the lines above line {rows[start].line} of the {noun}s for a heading, starting "
            f"{quoted(' '.join(rows[0].cells)[:40])}."
        )
    return rows[start:]
