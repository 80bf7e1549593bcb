"""Collecting the edges of a graph file, whatever marks it draws them with."""

from collections.abc import Hashable

from mecplan.graphs.convert import confounding_error
from mecplan.graphs.graph import Graph, Pair

#: Any edge mark, including those that allow hidden confounding.
MARK = r"<-+>|[o@]-+[>o@]|<-+[o@]|-+>|<-+|--+|[\u2192\u2190\u2194\u2014\u2013]"
_SPELLED = {"\u2192": "->", "\u2190": "<-", "\u2194": "<->", "\u2014": "--", "\u2013": "--"}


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
        mark = _SPELLED.get(mark, mark)
        ends = mark[0] + mark[-1]
        if ends == "--":
            self.undirected.append((a, b))
        elif ends in ("->", "<-"):
            self.directed.append((a, b) if ends == "->" else (b, a))
        else:
            raise confounding_error(a, mark, b)

    def graph(self) -> Graph:
        """What has been read."""
        return Graph(self.directed, self.undirected, self.nodes)
