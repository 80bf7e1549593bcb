"""Carrying any name through formats that cannot hold it as it is."""

import json
import re
from collections.abc import Hashable

from mecplan.base.wording import quoted

#: A double-quoted name, with JSON's escapes.
QUOTED = r'"[^"\\]*(?:\\.[^"\\]*)*"'
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def protect(label: Hashable, unsafe: str = "") -> str:
    """The name itself if a reader would keep it; else quoted, with `unsafe` letters escaped."""
    text = str(label)
    plain = text.isprintable() and text == text.strip() and text[:1] not in ('"', "#", "")
    if plain and not set(text) & set(unsafe):
        return text
    return quoted(text).translate({ord(letter): f"\\u{ord(letter):04x}" for letter in unsafe})


def restore(text: str) -> str:
    """Undo `protect`, or the quoting of graph text. A backslash that is no escape stays."""
    if not text.startswith('"') or not re.fullmatch(QUOTED, text):
        return text
    try:
        return str(json.loads(text, strict=False))
    except ValueError:
        return text[1:-1]


def as_text_cell(text: str) -> str:
    """A spreadsheet runs a cell that starts with =, +, - or @; an apostrophe keeps it text."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_text_cell(cell: str) -> str:
    """The name in a cell written by `as_text_cell` and `protect`."""
    return restore(cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell)
