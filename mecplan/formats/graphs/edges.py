"""Collecting the edges of a graph file, whatever marks it draws them with."""

import re
from collections.abc import Hashable, Iterable

from mecplan.base.errors import warn
from mecplan.base.wording import names
from mecplan.graphs.convert import CONFOUNDED, confounding_error, from_arcs
from mecplan.graphs.graph import Graph, Pair

#: Any edge mark, including those that allow hidden confounding.
MARK = r"<-+>|[o@]-+[>o@]|<-+[o@]|-+>|<-+|--+|[\u2192\u2190\u2194\u2014\u2013]"
_SPELLED = {"\u2192": "->", "\u2190": "<-", "\u2194": "<->", "\u2014": "--", "\u2013": "--"}
_UNDIRECTED = re.compile(
    r"undirect.*|ppi?|gi|interacts(.with)?|in.complex.with|binds|co.?expression|neighbou?r.of",
    re.IGNORECASE,
)
_DIRECTED = re.compile(
    r"|directed|pd|[-+]|[-+]?1|(activat|inhibit|repress|regulat|control|caus).*", re.IGNORECASE
)


def relation_mark(relation: str) -> str:
    """The mark for a kind of edge. One that is not known to lack a direction is an arrow."""
    if re.fullmatch(MARK, relation):
        return relation
    if CONFOUNDED.fullmatch(relation):
        return "<->"
    return "--" if _UNDIRECTED.fullmatch(relation) else "->"


def plain_mark(mark: str) -> str:
    """A mark in ASCII."""
    return _SPELLED.get(mark, mark)


def warn_of_unknown(relations: Iterable[str]) -> None:
    """Say which kinds of edge are arrows only by default."""
    arrows = [kind for kind in dict.fromkeys(relations) if relation_mark(kind) == "->"]
    if unknown := [k for k in arrows if not (_DIRECTED.fullmatch(k) or re.fullmatch(MARK, k))]:
        warn(f"Read {names(unknown)} as arrows. For an edge with no direction, write undirected.")


class Edges:
    """A graph being read. Nodes keep the order in which they first appear."""

    def __init__(self) -> None:
        self.nodes: dict[Hashable, None] = {}
        self.directed: list[Pair] = []
        self.undirected: list[Pair] = []

    def add_node(self, node: Hashable) -> None:
        """Note a node, with or without edges."""
        self.nodes[node] = None

    def add(self, a: Hashable, mark: str, b: Hashable) -> None:
        """Note an edge. Raises `InvalidGraphError` for one that allows a hidden common cause."""
        self.nodes[a] = self.nodes[b] = None
        mark = plain_mark(mark)
        ends = mark[0] + mark[-1]
        if ends == "--":
            self.undirected.append((a, b))
        elif ends in ("->", "<-"):
            self.directed.append((a, b) if ends == "->" else (b, a))
        else:
            raise confounding_error(a, mark, b)

    def graph(self, *, two_way: bool = False) -> Graph:
        """What has been read. With `two_way`, opposite arrows are one undirected edge."""
        if two_way:
            arcs = from_arcs(self.directed, self.nodes)
            return Graph(arcs.directed, [*arcs.undirected, *self.undirected], arcs.nodes)
        return Graph(self.directed, self.undirected, self.nodes)
