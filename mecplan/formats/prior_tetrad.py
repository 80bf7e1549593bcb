"""Tetrad's knowledge file."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import product

from mecplan.base.errors import InputError, LimitError, warn
from mecplan.base.wording import edge, listing
from mecplan.formats.source import line_error, numbered_lines
from mecplan.graphs.graph import Pair
from mecplan.graphs.prior import Prior

#: Groups, and tiers marked * or -, are spelled out as arrows.
MAX_ARROWS = 2_000_000

_SECTION = re.compile(
    r"(addtemporal|forbiddirect|requiredirect|forbiddengroup|requiredgroup)|(tierstructure)\b.*",
    re.IGNORECASE,
)
_TIER = re.compile(r"(\d{1,9})([*-]{0,2})(?:[\s,;]+(.*))?")


@dataclass
class _Section:
    heading: str
    commas: bool
    lines: list[tuple[int, str]] = field(default_factory=list)

    def names(self, number: int, text: str) -> list[Hashable]:
        """The names on a line. Tetrad would match a wildcard against the data's."""
        bare = r'[^",\s][^",]*' if self.commas else r'[^",;\s]+'
        found = [word.strip().strip('"') for word in re.findall(rf'"[^"]+"|{bare}', text)]
        if text.count('"') % 2:
            raise line_error(number, text, "Close the quote.")
        if any("*" in word for word in found):
            raise line_error(number, text, "Wildcards are not read. Write the names in full.")
        return list(found)


def is_knowledge(text: str) -> bool:
    """Whether the text opens as a knowledge file does."""
    _, first = next(_lines(text), (0, ""))
    return first.casefold().startswith("/knowledge") or bool(_SECTION.fullmatch(first))


def read_knowledge(text: str) -> Prior:
    """A tier marked * has no arrows inside it, and one marked - reaches only the next tier."""
    arrows: dict[bool, dict[Pair, None]] = {True: {}, False: {}}
    sections = _sections(text)
    main = _Section("addtemporal", bool(sections) and sections[0].commas)
    main.lines = [line for part in sections if part.heading == main.heading for line in part.lines]
    for section in [main, *(part for part in sections if part.heading != main.heading)]:
        kept = arrows[section.heading.startswith("require")]
        for causes, effects in _blocks(section):
            if len(kept) + len(causes) * len(effects) > MAX_ARROWS:
                raise LimitError(
                    f"Its groups and marked tiers make more than the limit of {MAX_ARROWS:,} "
                    "arrows. Keep fewer variables in them."
                )
            kept.update(((a, b), None) for a, b in product(causes, effects) if a != b)
    if both := [arrow for arrow in arrows[True] if arrow in arrows[False]]:
        listed = listing(edge(a, "->", b) for a, b in both)
        warn(f"Both forbidden and required, and read as required: {listed}.")
    forbidden = [arrow for arrow in arrows[False] if arrow not in arrows[True]]
    tiers, _ = _tiers(main)
    return Prior(arrows[True], forbidden, [tiers[level] for level in sorted(tiers) if tiers[level]])


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in numbered_lines(text):
        if (line := line.rstrip(",; \t")) and not line.startswith("//"):
            yield number, line


def _sections(text: str) -> list[_Section]:
    sections: list[_Section] = []
    commas = False
    for number, line in _lines(text):
        if line.casefold().startswith("/knowledge") and not sections:
            commas = "comma" in line.casefold()
        elif heading := _SECTION.fullmatch(line):
            sections.append(_Section((heading[1] or heading[2]).casefold(), commas))
        elif sections:
            sections[-1].lines.append((number, line))
        else:
            remedy = "A section starts with addtemporal, forbiddirect or requiredirect."
            raise line_error(number, line, remedy)
    return sections


def _tiers(section: _Section) -> tuple[dict[int, list[Hashable]], dict[int, str]]:
    """The names in each tier, and its marks."""
    tiers: defaultdict[int, list[Hashable]] = defaultdict(list)
    marks: defaultdict[int, str] = defaultdict(str)
    for number, line in section.lines:
        if not (tier := _TIER.fullmatch(line)):
            raise line_error(number, line, "A tier is its number and then its names: 1 a b.")
        tiers[int(tier[1])] += section.names(number, tier[3] or "")
        marks[int(tier[1])] += tier[2]
    return tiers, marks


def _blocks(section: _Section) -> Iterator[tuple[list[Hashable], list[Hashable]]]:
    """The causes and effects between which a section requires or forbids every arrow."""
    if section.heading.endswith("direct"):
        for number, line in section.lines:
            ends = section.names(number, line)
            if len(set(ends)) != 2 or len(ends) != 2:
                raise line_error(number, line, "A line holds a cause and an effect: a b.")
            yield ends[:1], ends[1:]
    elif section.heading.endswith("group"):
        groups = [section.names(*line) for line in section.lines]
        if len(groups) % 2:
            raise InputError(f"The causes on line {section.lines[-1][0]} need a line of effects.")
        yield from zip(groups[::2], groups[1::2], strict=True)
    else:
        tiers, marks = _tiers(section)
        further = section.heading == "tierstructure"  # a `Prior` has only one order of tiers
        for level in (level for level in tiers if further or marks[level]):
            for other in tiers:
                if (
                    (other == level and "*" in marks[level])
                    or (other > level + 1 and "-" in marks[level])
                    or (other < level and further)
                ):
                    yield tiers[level], tiers[other]
