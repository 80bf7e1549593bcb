"""bnlearn's model strings, such as [a][b|a][c|a:b], and its lists of arcs."""

import re

from mecplan.base.errors import InputError
from mecplan.base.wording import name, names, quoted
from mecplan.formats.graphs import edge_list
from mecplan.formats.graphs.edges import Edges
from mecplan.formats.source import numbered_lines
from mecplan.graphs.graph import Graph

_FAMILY = re.compile(r"\[([^][|:]*)(?:\|([^][|]*))?\]\s*")
#: R prints a string as [1] "...", and a spreadsheet may add empty cells.
_PRINTED = re.compile(r"""(?:\[1\]\s*(?=["']))?(["']?)(\[.*\])\1[\s,;]*""")


def is_model_string(text: str) -> bool:
    """Whether the text starts as one does, and no list in JSON or quoted name could."""
    if not re.match(r"""(?>(\s+|#.*)*)["']?\[""", text):
        return False
    return bool(re.match(r'\[[^][{}"]+(\]\s*\[|\|)|\[[^\W\d][\w.]*\]$', _unwrapped(text)))


def read(text: str) -> Graph:
    """In a list of arcs, a pair that comes both ways is an undirected edge."""
    string = _unwrapped(text)
    if not string.startswith("["):
        return edge_list.read(text, two_way=True)
    families: dict[str, list[str]] = {}
    position = 0
    while position < len(string):
        match = _FAMILY.match(string, position)
        parents = match[2].split(":") if match and match[2] is not None else []
        if not match or not all(map(str.strip, [match[1], *parents])):
            raise InputError(
                f"The model string cannot be read from {quoted(string[position : position + 40])}. "
                "Write each node with its parents: [a][b|a][c|a:b]."
            )
        if (node := match[1].strip()) in families:
            raise InputError(f"The model string gives {name(node)} twice. Keep one model.")
        families[node], position = [parent.strip() for parent in parents], match.end()
    edges = Edges()
    for node in families:
        edges.add_node(node)
    for node, parents in families.items():
        if unknown := [parent for parent in parents if parent not in families]:
            raise InputError(
                f"The model string has no entry for {names(unknown)}, given as a parent of "
                f"{name(node)}. Every node needs one, and a colon separates parents: [c|a:b]."
            )
        for parent in parents:
            edges.add(parent, "->", node)
    return edges.graph()


def _unwrapped(text: str) -> str:
    string = " ".join(line for _, line in numbered_lines(text))
    printed = _PRINTED.fullmatch(string)
    return printed[2] if printed else string
