"""Prior knowledge as a biologist types it, or as a table."""

import re
from collections import defaultdict
from collections.abc import Hashable
from pathlib import Path
from typing import TypeAlias

from mecplan.base.arguments import check_choice
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, edge, names
from mecplan.formats.delimited import Row, find_columns
from mecplan.formats.escaping import QUOTED, from_text_cell, restore
from mecplan.formats.foreign import read_plain_text
from mecplan.formats.graphs.edge_list import arrow_rows, find_header
from mecplan.formats.prior_tetrad import is_knowledge, read_knowledge
from mecplan.formats.source import PathLike, line_error, numbered_lines, reading
from mecplan.graphs.graph import Pair
from mecplan.graphs.prior import Prior

#: Headings of a column of variables.
VARIABLES = ("target", "gene", "variable", "name", "node", "protein")

_NAME = rf'{QUOTED}|[^"#<>,;\u2190\u2192]+?'
_MARK = r"!-+>|-/-?>|-+>|<-+|\u2192|\u2190"
_ARROW = re.compile(
    rf"(?:(?:(?P<no>not|no|forbid|forbidden)|(?P<yes>required?))[:\s]++(?!{_MARK}))?"
    rf"(?P<a>{_NAME})\s*(?P<mark>{_MARK})\s*(?P<b>{_NAME})[\s,;]*(?:#.*)?",
    re.IGNORECASE,
)
_TIER = re.compile(
    r"tier\s*(\d{0,9})\s*[:=,;\t]((?>(?:" + QUOTED + r'|[^"#]+)*))(?:#.*)?', re.IGNORECASE
)
_STATEMENT = re.compile(rf"{_MARK}|^tier\s*[\d:=]", re.IGNORECASE)
_KINDS = dict.fromkeys(["required", "require", "whitelist"], "required") | dict.fromkeys(
    ["forbidden", "forbid", "blacklist"], "forbidden"
)
#: What a network's edge list says of an arrow, which is not whether it is required.
_NO_KIND = re.compile(r"|directed|[-+]|(activat|inhibit|repress)\w*")
_FORBIDDING = re.compile(r"black.?list|block.?list|forbid|denied|exclu", re.IGNORECASE)

#: Each arrow with its kind, which is "" if the file does not say.
Arrows: TypeAlias = list[tuple[Pair, str]]
Tiers: TypeAlias = list[list[Hashable]]


def read_prior(path: PathLike, *, encoding: str | None = None, kind: str | None = None) -> Prior:
    """Read a prior: lines such as `a -> b`, `not a -> b` and `tier 1: a, b`.

    A table with the columns cause, effect and perhaps kind (required or forbidden) works too, as
    do one with the columns variable and tier, and Tetrad's knowledge file.

    Parameters
    ----------
    path : str or path
        The file, or "-" for standard input.
    encoding : str, optional
        The encoding of a file that is not Unicode.
    kind : {"required", "forbidden"}, optional
        The kind of the arrows for which the file gives none. Without it they are required, with a
        warning if they come from a table.

    Returns
    -------
    Prior
        What `learn`, `posterior` and the others take as `prior`.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "prior.txt").write_text("raf -> mek\\nnot akt -> pka")
    ...     read_prior(Path(folder, "prior.txt")) == Prior([("raf", "mek")], [("akt", "pka")])
    True
    """
    if kind is not None:
        check_choice("The prior's kind", kind, ("required", "forbidden"))
    with reading(path):
        text = read_plain_text(path, encoding)
        if is_knowledge(text):
            if kind:
                warn(f"Tetrad's knowledge gives each arrow's kind, so {kind} had no effect.")
            return read_knowledge(text)
        table = _table(arrow_rows(text), bool(kind))
        arrows, tiers = table or _statements(text)
    unstated = sum(not own for _, own in arrows)
    if kind and not unstated and {own for _, own in arrows} != {kind}:
        warn(f"No arrow in the prior lacks a kind of its own, so {kind} had no effect.")
    if not kind and unstated and (table or _FORBIDDING.search(Path(path).name)):
        warn(
            f"Read {counted(unstated, 'arrow')} of the prior as required, since the file does not "
            "say. If it is a blacklist, give --prior-kind forbidden (in Python, read_prior's "
            "kind=); --prior-kind required confirms this reading."
        )
    required = [arrow for arrow, own in arrows if (own or kind) != "forbidden"]
    if table:
        _warn_of_two_way(required)
    return Prior(required, [arrow for arrow, own in arrows if (own or kind) == "forbidden"], tiers)


def _warn_of_two_way(required: list[Pair]) -> None:
    present = set(required)
    for a, b in [(a, b) for a, b in required if a != b and (b, a) in present][:1]:
        warn(
            f"The prior requires both {edge(a, '->', b)} and {edge(b, '->', a)}, which no DAG has. "
            "In bnlearn's whitelists that means an edge in either direction, which a prior cannot "
            "say here: keep one direction, or neither."
        )


def _table(rows: list[Row], kind_given: bool) -> tuple[Arrows, Tiers] | None:
    """The arrows or the tiers, if the rows have a header."""
    arrows = find_header(rows)
    header = arrows or find_columns(rows, VARIABLES, ["tier"])
    if not header:
        return None
    position, columns = header
    if any(_STATEMENT.search(" ".join(row.cells)) for row in rows[: position + 1]):
        return None  # 'a -> b  # from a to b' is no header
    if position:
        warn(f"Skipped what stands above the header on line {rows[position].line}.")
    if position + 1 == len(rows):
        raise InputError("The table has a header but no rows. Add the knowledge.")
    if arrows:
        return _arrow_table(rows, position, columns, kind_given), []
    return [], _tier_table(rows, position, columns)


def _statements(text: str) -> tuple[Arrows, Tiers]:
    arrows: Arrows = []
    tiers: defaultdict[int, list[Hashable]] = defaultdict(list)
    for number, line in numbered_lines(text.replace("\u201c", '"').replace("\u201d", '"')):
        if whole := re.fullmatch(r'"((?>(?:[^"]+|"")*))"[\s,;]*', line):  # a spreadsheet's cell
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
            denied = arrow["no"] or set(arrow["mark"]) & set("!/")
            kind = "forbidden" if denied else "required" if arrow["yes"] else ""
            arrows.append(((b, a) if arrow["mark"][0] in "<\u2190" else (a, b), kind))
        elif not line.startswith("#") and line.strip(",; \t"):
            raise line_error(
                number, line, "Write one 'a -> b', 'not a -> b' or 'tier 1: a, b, c' a line."
            )
    return arrows, [tiers[level] for level in sorted(tiers)]


def _arrow_table(rows: list[Row], position: int, columns: list[int], kind_given: bool) -> Arrows:
    header = rows[position]
    others = [
        column for column in range(header.width) if column not in columns and header.cells[column]
    ]
    named = find_columns([header], ("kind", "type", "status", "prior"))
    cells = (cell.casefold() for row in rows[position + 1 :] for cell in row.at(others))
    if not named and others and kind_given and _KINDS.keys().isdisjoint(cells):
        warn(f"Every row was read as an arrow; {names(header.at(others))} went unused.")
        others = []
    if not named and len(others) > 1:
        raise InputError(
            f"It is unclear which of {names(header.at(others))} says required or forbidden. "
            "Head that column 'kind', add one, or give --prior-kind."
        )
    columns += named[1] if named else others
    arrows: Arrows = []
    for row in rows[position + 1 :]:
        a, b, kind = [*row.at(columns), ""][:3]
        known = kind.casefold() in _KINDS or _NO_KIND.fullmatch(from_text_cell(kind).casefold())
        if not a or not b or not known or row.width > header.width:
            remedy = "A row holds a cause, an effect, and perhaps the kind required or forbidden."
            other = "" if known or named else " If this column says no kind, give --prior-kind."
            raise row.error(remedy + other)
        arrows.append(((from_text_cell(a), from_text_cell(b)), _KINDS.get(kind.casefold(), "")))
    return arrows


def _tier_table(rows: list[Row], position: int, columns: list[int]) -> Tiers:
    tiers: defaultdict[int, list[Hashable]] = defaultdict(list)
    for row in rows[position + 1 :]:
        label, level = row.at(columns)
        if not label or not re.fullmatch(r"\d{1,9}([.,]0*)?", level):
            raise row.error("A row holds a name and a whole number.")
        tiers[int(re.split("[.,]", level)[0])].append(from_text_cell(label))
    return [tiers[level] for level in sorted(tiers)]
