"""The graph type."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, count
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arrays import Ints
from mecplan.base.display import Displayable
from mecplan.base.errors import InputError, InvalidGraphError
from mecplan.base.wording import counted, edge, name

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

Pair: TypeAlias = tuple[Hashable, Hashable]


class Graph(Displayable):
    """An immutable partially directed graph, with any hashable labels.

    It stands for the DAGs with its skeleton and v-structures that keep its directed edges. Whether
    there is one is checked by the functions that take it. Equality ignores the order of nodes and
    edges, and `str` gives graph text.

    Parameters
    ----------
    directed : iterable of (cause, effect)
        The directed edges.
    undirected : iterable of pairs
        The undirected edges.
    nodes : iterable of hashable
        Nodes to put first, in this order. Needed only for those without an edge.

    Attributes
    ----------
    nodes : tuple
        All labels, in the order of their first mention.

    Raises
    ------
    InvalidGraphError
        For a self-loop, or a pair joined in two different ways.

    Examples
    --------
    >>> Graph(directed=[("a", "b")], undirected=[("b", "c")]).nodes
    ('a', 'b', 'c')
    """

    nodes: tuple[Hashable, ...]
    _arcs: Ints  # a row a directed edge, as positions in `nodes`
    _links: Ints  # the same for undirected edges

    def __init__(
        self,
        directed: Iterable[Pair] = (),
        undirected: Iterable[Pair] = (),
        nodes: Iterable[Hashable] = (),
    ) -> None:
        index: defaultdict[Hashable, int] = defaultdict(count().__next__)
        try:
            for node in nodes:
                index[node]
            arcs, links = _positions(directed, index), _positions(undirected, index)
        except TypeError as error:
            raise InputError(
                f"A graph takes pairs of hashable labels, such as [('a', 'b')]: {error}."
            ) from None
        labels = tuple(index)
        arcs, links = _without_repeats(labels, arcs, links)
        vars(self).update(nodes=labels, _arcs=arcs, _links=links)

    @cached_property
    def directed(self) -> tuple[Pair, ...]:
        """The arrows, as (cause, effect) pairs."""
        return self._labelled(self._arcs)

    @cached_property
    def undirected(self) -> tuple[Pair, ...]:
        """The undirected edges, as pairs."""
        return self._labelled(self._links)

    def to_networkx(self) -> nx.DiGraph:
        """Convert to networkx.

        Returns
        -------
        networkx.DiGraph
            An undirected edge is a pair of opposite arcs.

        Examples
        --------
        >>> list(Graph(undirected=[("a", "b")]).to_networkx().edges)
        [('a', 'b'), ('b', 'a')]
        """
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(self.directed + self.undirected)
        graph.add_edges_from((b, a) for a, b in self.undirected)
        return graph

    def to_causallearn(self) -> Any:
        """Convert to causal-learn.

        Returns
        -------
        causallearn.graph.GeneralGraph.GeneralGraph
            Its node names are the labels as text.

        Examples
        --------
        >>> Graph(directed=[(1, 2)]).to_causallearn().get_node_names()
        ['1', '2']
        """
        from causallearn.graph.GeneralGraph import GeneralGraph
        from causallearn.graph.GraphNode import GraphNode

        graph = GeneralGraph([GraphNode(str(node)) for node in self.nodes])
        for a, b in pairs(self._arcs):
            graph.add_directed_edge(graph.nodes[a], graph.nodes[b])
        for a, b in pairs(self._links):
            graph.graph[a, b] = graph.graph[b, a] = -1
        return graph

    def _draw(self, ax: Axes, resize: bool, **marks: Sequence[Hashable]) -> None:
        from mecplan.plots.layout import Network
        from mecplan.plots.network import Marks, draw_part

        draw_part(ax, Network(self.nodes, self.directed, self.undirected), Marks(**marks), resize)

    def _labelled(self, edges: Ints) -> tuple[Pair, ...]:
        labels = np.fromiter(self.nodes, object, len(self.nodes))
        return tuple([*pairs(labels[edges])])  # noqa: C409 (a list first is three times faster)

    @cached_property
    def _identity(self) -> Hashable:
        links = frozenset(map(frozenset, self.undirected))
        return frozenset(self.nodes), frozenset(self.directed), links

    def __eq__(self, other: object) -> bool:
        return self._identity == other._identity if isinstance(other, Graph) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._identity)

    def __setattr__(self, attribute: str, value: object) -> NoReturn:
        raise AttributeError("A Graph is immutable.")

    def __delattr__(self, attribute: str) -> NoReturn:
        raise AttributeError("A Graph is immutable.")

    def __str__(self) -> str:
        lines = [edge(a, "->", b) for a, b in self.directed]
        lines += [edge(a, "--", b) for a, b in self.undirected]
        return "\n".join(lines + [name(node) for node in lone_nodes(self)])

    def __repr__(self) -> str:
        if len(self.nodes) + len(self._arcs) + len(self._links) > 40:
            return f"<Graph: {describe(self)}>"
        return f"Graph(directed={self.directed}, undirected={self.undirected}, nodes={self.nodes})"

    def _repr_html_(self) -> str:
        return super()._repr_html_() if len(self.nodes) <= 40 else f"<pre>{describe(self)}</pre>"


def describe(graph: Graph) -> str:
    """The numbers of nodes and edges, in words."""
    return (
        f"{counted(len(graph.nodes), 'variable')}, {len(graph._arcs):,} directed "
        f"and {counted(len(graph._links), 'undirected edge')}"
    )


def lone_nodes(graph: Graph) -> list[Hashable]:
    """The nodes that have no edge."""
    joined = set(chain.from_iterable(graph.directed + graph.undirected))
    return [node for node in graph.nodes if node not in joined]


def relabelled(graph: Graph, labels: Iterable[Hashable]) -> Graph:
    """The same graph with other labels, in the order of its nodes."""
    nodes = tuple(labels)
    if len(set(nodes)) < len(nodes):
        raise InputError("Different nodes have the same name. Give each its own.")
    return from_positions(nodes, graph._arcs, graph._links)


def in_order(nodes: Sequence[Hashable], graph: Graph) -> Graph:
    """The same graph, with nodes in this order and edges sorted to match."""
    moved = Graph(graph.directed, graph.undirected, nodes)
    links = np.sort(moved._links, axis=1)
    return from_positions(moved.nodes, sorted(pairs(moved._arcs)), sorted(pairs(links)))


def from_positions(nodes: tuple[Hashable, ...], arcs: Any, links: Any = ()) -> Graph:
    """A graph from distinct edges given as positions in `nodes`. Nothing is checked."""
    graph = Graph.__new__(Graph)
    vars(graph).update(nodes=nodes, _arcs=edge_array(arcs), _links=edge_array(links))
    return graph


def edge_array(edges: Any) -> Ints:
    """Pairs of positions as an array with two columns."""
    return np.asarray(edges, dtype=np.int64).reshape(-1, 2)


def pairs(edges: NDArray[Any]) -> Iterator[tuple[Any, Any]]:
    """The rows of a two-column array as tuples."""
    return zip(edges[:, 0].tolist(), edges[:, 1].tolist(), strict=True)


def _positions(edges: Iterable[Pair], index: defaultdict[Hashable, int]) -> Ints:
    listed = edges if isinstance(edges, list | tuple) else list(edges)
    if set(map(len, listed)) - {2}:
        raise TypeError(f"{next(item for item in listed if len(item) != 2)!r} is not a pair")
    ends = map(index.__getitem__, chain.from_iterable(listed))
    return np.fromiter(ends, np.int64, 2 * len(listed)).reshape(-1, 2)


def _without_repeats(labels: tuple[Hashable, ...], arcs: Ints, links: Ints) -> tuple[Ints, Ints]:
    """Keep the first mention of each edge; refuse loops and mentions that disagree."""
    edges = np.concatenate([arcs, links])
    tails, heads = edges.T
    if (tails == heads).any():
        node = labels[tails[tails == heads][0]]
        raise InvalidGraphError(f"{edge(node, '->', node)} is a cycle. Remove this self-loop.")
    keys = np.minimum(tails, heads) * len(labels) + np.maximum(tails, heads)
    if np.diff(np.sort(keys)).all():
        return arcs, links
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    kinds = np.concatenate([np.sign(arcs[:, 0] - arcs[:, 1]), np.zeros(len(links))])
    for position in np.flatnonzero(kinds != kinds[first[group]])[:1]:
        a, b = (labels[end] for end in edges[first[group[position]]])
        if kinds[position]:
            raise InvalidGraphError(
                f"{edge(a, '->', b)} -> {name(a)} is a directed cycle, and feedback is outside "
                f"the method. Keep one arrow, or write {edge(a, '--', b)} for an open direction."
            )
        raise InvalidGraphError(
            f"The graph has both {edge(a, '->', b)} and {edge(a, '--', b)}. Keep one of them."
        )
    first.sort()
    return edges[first[first < len(arcs)]], edges[first[first >= len(arcs)]]
