"""Graph text: one `a -> b`, `a -- b` or lone node a line."""

import re

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import names
from mecplan.formats.escaping import QUOTED, restore
from mecplan.formats.graphs.edge_list import SOURCES, TARGETS
from mecplan.formats.graphs.edges import MARK, Edges
from mecplan.formats.source import line_error, numbered_lines
from mecplan.graphs.graph import Graph

VERSION = 1

# An atomic group, because Python 3.11.2 gets a possessive repeat of a group wrong.
_NAME = rf"{QUOTED}|(?>(?:[^\s\"#<>=,;!\-\u2190-\u21ff\u2013\u2014\u201c\u201d]+|-(?![->]))+)"
LINE = re.compile(rf"({_NAME})(?:\s*({MARK})\s*({_NAME}))?\s*(?:#.*)?")
#: A bare name that may be an edge in another notation: y~x, a-|b, or the end of a--|b.
_OTHER_MARKS = re.compile(r'(?!")(?:\||.*(?:~|-\|))')


def read(text: str) -> Graph:
    """Text that states no version is version 1."""
    stated = re.match(r"# mecplan graph, format (\d{1,9})", text)
    if stated and int(stated[1]) > VERSION:
        raise InputError(f"It is in format {stated[1]}, from a newer mecplan. Upgrade to read it.")
    if re.search(r"(?ms)^# DAG \d+$.*^# DAG \d+$", text):
        raise InputError("It holds several sampled DAGs. Keep one, or draw one with sample -n 1.")
    edges, hyphenated, marked = Edges(), [], []
    for number, line in numbered_lines(text):
        if not (match := LINE.fullmatch(line)):
            raise line_error(
                number,
                line,
                "Write one 'a -> b', 'a -- b' or lone name a line, and put a name with spaces or "
                "marks in double quotes.",
            )
        a, mark, b = match.groups()
        marked += [end for end in (a, b) if end and _OTHER_MARKS.match(end)]
        if mark:
            edges.add(restore(a), mark, restore(b))
        else:
            edges.add_node(restore(a))
            hyphenated += [a] if "-" in a and a[0] != '"' else []
    if len(hyphenated) < len(edges.nodes):
        hyphenated = [a for a in hyphenated if all(end in edges.nodes for end in a.split("-"))]
    if hyphenated:
        warn(f"Read {names(hyphenated)} as lone nodes. An open edge has two hyphens: a -- b.")
    first = str(next(iter(edges.nodes), "")).casefold()
    if not (stated or edges.directed or edges.undirected) and first in (*SOURCES, *TARGETS):
        warn(f"Read each line as a lone node, {first} too. An edge list needs two columns.")
    if marked:
        warn(f"Read {names(marked)} as names. An arrow is written a -> b, whatever its sign.")
    return edges.graph()


def write(graph: Graph) -> str:
    """With the format's version in a first comment."""
    return f"# mecplan graph, format {VERSION}\n{graph}".rstrip("\n") + "\n"
