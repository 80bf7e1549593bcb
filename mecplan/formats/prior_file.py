"""Prior knowledge as a biologist types it, or as a table."""

import re
from collections import defaultdict
from collections.abc import Hashable

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import names
from mecplan.formats.delimited import Row, find_columns, read_rows
from mecplan.formats.escaping import QUOTED, from_text_cell, restore
from mecplan.formats.graphs.edge_list import SOURCES, TARGETS
from mecplan.formats.source import (
    PathLike,
    line_error,
    numbered_lines,
    read_text,
    reading,
)
from mecplan.graphs.graph import Pair
from mecplan.graphs.prior import Prior

#: Headings of a column of variables.
VARIABLES = ("target", "gene", "variable", "name", "node", "protein")

_NAME = rf'{QUOTED}|[^"#<>,;\u2190\u2192]+?'
_MARK = r"!-+>|-/-?>|-+>|<-+|\u2192|\u2190"
_ARROW = re.compile(
    rf"(?:(?:(?P<no>not|no|forbid|forbidden)|require|required)[:\s]++(?!{_MARK}))?"
    rf"(?P<a>{_NAME})\s*(?P<mark>{_MARK})\s*(?P<b>{_NAME})[\s,;]*(?:#.*)?",
    re.IGNORECASE,
)
_TIER = re.compile(
    r"tier\s*(\d{0,9})\s*[:=,;\t]((?:" + QUOTED + r'|[^"#])*+)(?:#.*)?', re.IGNORECASE
)
_STATEMENT = re.compile(rf"{_MARK}|^tier\s*[\d:=]", re.IGNORECASE)
_KINDS = {"": True, "required": True, "require": True, "forbidden": False, "forbid": False}


def read_prior(path: PathLike, *, encoding: str | None = None) -> Prior:
    """Read a prior: lines such as `a -> b`, `not a -> b` and `tier 1: a, b`.

    A table with the columns cause, effect and perhaps kind (required or forbidden) works too, and
    so does one with the columns variable and tier.
    """
    with reading(path):
        text = read_text(path, encoding)
        rows = read_rows(text)
        for headings, table in (
            ((SOURCES, TARGETS), _arrow_table),
            ((VARIABLES, ["tier"]), _tier_table),
        ):
            if header := find_columns(rows, *headings):
                position, columns = header
                if any(_STATEMENT.search(" ".join(row.cells)) for row in rows[: position + 1]):
                    break  # 'a -> b  # from a to b' is no header
                if position:
                    warn(f"Skipped what stands above the header on line {rows[position].line}.")
                if position + 1 == len(rows):
                    raise InputError("The table has a header but no rows. Add the knowledge.")
                return table(rows, position, columns)
        return _statements(text)


def _statements(text: str) -> Prior:
    arrows: dict[bool, list[Pair]] = {True: [], False: []}
    tiers: defaultdict[int, list[Hashable]] = defaultdict(list)
    for number, line in numbered_lines(text.replace("\u201c", '"').replace("\u201d", '"')):
        if whole := re.fullmatch(r'"((?:[^"]|"")*+)"[\s,;]*', line):  # one cell of a spreadsheet
            line = whole[1].replace('""', '"').strip()
        if tier := _TIER.fullmatch(line):
            apart = (
                ",;\t"
                if re.search("[,;\t]", re.sub(QUOTED, "", tier[2]).strip(" ,;\t"))
                else r",;\s"
            )
            cells = filter(None, map(str.strip, re.findall(rf'{QUOTED}|[^"{apart}]+', tier[2])))
            tiers[int(tier[1] or max(tiers, default=0) + 1)] += map(restore, cells)
        elif len(line) < 1000 and (arrow := _ARROW.fullmatch(line)):
            a, b = restore(arrow["a"].strip()), restore(arrow["b"].strip())
            allowed = not (arrow["no"] or set(arrow["mark"]) & set("!/"))
            arrows[allowed].append((b, a) if arrow["mark"][0] in "<\u2190" else (a, b))
        elif not line.startswith("#") and line.strip(",; \t"):
            raise line_error(
                number, line, "Write one 'a -> b', 'not a -> b' or 'tier 1: a, b, c' a line."
            )
    return Prior(arrows[True], arrows[False], [tiers[level] for level in sorted(tiers)])


def _arrow_table(rows: list[Row], position: int, columns: list[int]) -> Prior:
    header = rows[position]
    others = [
        column for column in range(header.width) if column not in columns and header.cells[column]
    ]
    named = find_columns([header], ("kind", "type", "status", "prior"))
    if not named and len(others) > 1:
        raise InputError(
            f"It is unclear which of {names(header.at(others))} says required or forbidden. "
            "Head that column 'kind', or add one."
        )
    columns += named[1] if named else others
    arrows: dict[bool, list[Pair]] = {True: [], False: []}
    for row in rows[position + 1 :]:
        a, b, kind = [*row.at(columns), ""][:3]
        required = _KINDS.get(kind.casefold().replace("directed", "required"))
        if not a or not b or required is None or row.width > header.width:
            remedy = "A row holds a cause, an effect, and perhaps the kind required or forbidden."
            raise row.error(remedy)
        arrows[required].append((from_text_cell(a), from_text_cell(b)))
    return Prior(arrows[True], arrows[False])


def _tier_table(rows: list[Row], position: int, columns: list[int]) -> Prior:
    tiers: defaultdict[int, list[Hashable]] = defaultdict(list)
    for row in rows[position + 1 :]:
        label, level = row.at(columns)
        if not label or not re.fullmatch(r"\d{1,9}([.,]0*)?", level):
            raise row.error("A row holds a name and a whole number.")
        tiers[int(re.split("[.,]", level)[0])].append(from_text_cell(label))
    return Prior(tiers=[tiers[level] for level in sorted(tiers)])
