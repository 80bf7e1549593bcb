"""The members of a class: how many, which, and at random."""

from collections.abc import Hashable, Iterator
from random import Random
from typing import TypeAlias

import numpy as np

from mecplan.base.arguments import check_choice, locate, whole_number
from mecplan.base.arrays import Ints
from mecplan.base.collector import collector_paused
from mecplan.base.errors import PriorConflictError
from mecplan.base.wording import edge, name
from mecplan.counting.emission import rooted_arcs, rooted_count
from mecplan.counting.picking import Picker
from mecplan.counting.sampler import Sampler
from mecplan.counting.settings import COUNTING
from mecplan.counting.splitting import EMPTY, Component, Splitter
from mecplan.graphs.convert import GraphLike
from mecplan.graphs.equivalence import EquivalenceClass, as_class
from mecplan.graphs.graph import Graph
from mecplan.graphs.prior import PriorLike


@collector_paused()
def count(graph: GraphLike, *, prior: PriorLike = None, method: str = COUNTING) -> int:
    """Count the DAGs of a Markov equivalence class, exactly.

    Parameters
    ----------
    graph : Graph, Structure, networkx graph or causal-learn graph
        It stands for the DAGs with its skeleton and v-structures that keep its directed edges.
    prior : Prior or list of (cause, effect), optional
        Background knowledge that every DAG must agree with.
    method : {"auto", "rooted"}, default "auto"
        "auto" is Clique-Picking [1]_, which takes polynomial time. "rooted" is Algorithm 1 of [2]_,
        which is exponential in the size of the largest clique.

    Returns
    -------
    int
        The number of DAGs; 0 if none agrees with the prior.

    Raises
    ------
    InvalidGraphError
        If the graph stands for no DAG even without the prior.
    LimitError
        If a clique is too large for "rooted", or the prior within one is too intricate to count.

    References
    ----------
    .. [1] M. Wienöbst, M. Bannach and M. Liśkiewicz (2023). Polynomial-time algorithms for counting
       and sampling Markov equivalent DAGs with applications. JMLR 24.
    .. [2] A. Ghassami, S. Salehkaleybar, N. Kiyavash and K. Zhang (2019). Counting and sampling
       from Markov equivalent DAGs using clique trees. AAAI.

    Examples
    --------
    >>> kite = Graph(undirected=[(1, 2), (1, 3), (2, 3), (2, 4), (3, 4)])
    >>> count(kite), count(kite, prior=[(1, 3)])
    (10, 3)
    """
    check_choice("method", method, ("auto", "rooted"))
    members = as_class(graph, prior, canonical=False)
    before = members.stated_parents()
    if before is None:
        size = 0
    elif method == "rooted":
        size = rooted_count(members.visit, members.components, before, members.labels)
    else:
        size = Picker(members.tree, before, members.labels).size()
    if not size:
        members.check_graph()
    return size


def root_sizes(graph: GraphLike, *, prior: PriorLike = None) -> dict[Hashable, int]:
    """Count, for each node, the DAGs in which it is the root of its chain component.

    Parameters
    ----------
    graph : Graph, Structure, networkx graph or causal-learn graph
        It stands for the DAGs with its skeleton and v-structures that keep its directed edges.
    prior : Prior or list of (cause, effect), optional
        Background knowledge that every DAG must agree with.

    Returns
    -------
    dict
        A number for each node. Over a chain component of the essential graph, they sum to `count`.

    Examples
    --------
    >>> root_sizes(Graph(undirected=[(1, 2), (1, 3), (2, 3), (2, 4), (3, 4)]))
    {1: 2, 2: 3, 3: 3, 4: 2}
    """
    members = EquivalenceClass(graph, prior, canonical=False)
    picker = _picker(members)
    sizes = picker.root_sizes() if picker else {}
    return {label: sizes.get(node, 0) for node, label in enumerate(members.labels)}


def rooted(graph: GraphLike, node: Hashable) -> Graph:
    """The rooted essential graph, G^(node) in Ghassami et al. (2019).

    Parameters
    ----------
    graph : Graph, Structure, networkx graph or causal-learn graph
        It stands for the DAGs with its skeleton and v-structures that keep its directed edges.
    node : hashable
        The node to make the root of its chain component.

    Returns
    -------
    Graph
        The graph that stands for the DAGs in which `node` is that root.

    Raises
    ------
    PriorConflictError
        If the graph's own directed edges leave no such DAG.

    Examples
    --------
    >>> print(rooted(Graph(undirected=[("a", "b"), ("b", "c")]), "a"))
    a -> b
    b -> c
    """
    members = EquivalenceClass(graph, canonical=False)
    root = locate(node, members.index, "node", "graph")
    for parent in sorted(members.closed.parents[root])[:1]:
        raise PriorConflictError(
            f"{name(node)} cannot be a root: the graph implies "
            f"{edge(members.labels[parent], '->', node)}. Choose another node."
        )
    return members.refined(rooted_arcs(members.tree, root))


@collector_paused()
def sample(
    graph: GraphLike, n: int, *, prior: PriorLike = None, seed: int | None = None
) -> Iterator[Graph]:
    """Draw DAGs from a Markov equivalence class, independently and exactly uniformly.

    Parameters
    ----------
    graph : Graph, Structure, networkx graph or causal-learn graph
        It stands for the DAGs with its skeleton and v-structures that keep its directed edges.
    n : int
        The number of draws.
    prior : Prior or list of (cause, effect), optional
        Background knowledge that every DAG must agree with.
    seed : int, optional
        Equal graphs and seeds give equal draws. Without one, every call draws afresh.

    Returns
    -------
    iterator of Graph
        The `n` DAGs; none if none agrees with the prior.

    Examples
    --------
    >>> [dag.directed for dag in sample(Graph(undirected=[(1, 2)]), 2, prior=[(2, 1)])]
    [((2, 1),), ((2, 1),)]
    """
    n = whole_number("The number of samples", n)
    rng = Random(None if seed is None else whole_number("seed", seed))
    members = EquivalenceClass(graph, prior)
    if not (picker := _picker(members)):
        return iter(())
    sampler = Sampler(picker)
    return (members.oriented(_ranks(sampler.draw(rng), len(members.labels))) for _ in range(n))


def dags(graph: GraphLike, *, prior: PriorLike = None) -> Iterator[Graph]:
    """Enumerate the DAGs of a Markov equivalence class, lazily.

    Parameters
    ----------
    graph : Graph, Structure, networkx graph or causal-learn graph
        It stands for the DAGs with its skeleton and v-structures that keep its directed edges.
    prior : Prior or list of (cause, effect), optional
        Background knowledge that every DAG must agree with.

    Returns
    -------
    iterator of Graph
        Every DAG once; none if none agrees with the prior.

    Examples
    --------
    >>> [dag.directed for dag in dags(Graph(undirected=[(1, 2)]))]
    [((1, 2),), ((2, 1),)]
    """
    members = EquivalenceClass(graph, prior)
    try:
        splitter = Splitter(members)
    except PriorConflictError:
        return iter(())
    return (members.oriented(_ranks(order, len(members.labels))) for order in _orders(splitter))


def _picker(members: EquivalenceClass) -> Picker | None:
    """The solved clique tree, or None if the prior leaves no member."""
    before = members.stated_parents()
    if before is not None and (picker := Picker(members.tree, before, members.labels)).size():
        return picker
    members.check_graph()
    return None


def _ranks(order: list[int], size: int) -> Ints:
    ranks = np.zeros(size, np.int64)
    ranks[order] = np.arange(len(order))
    return ranks


#: A stack of components that shares its tail with earlier states of the search.
_Pending: TypeAlias = "tuple[Component, _Pending] | None"


def _orders(splitter: Splitter) -> Iterator[list[int]]:
    """One topological order for each member: choose a root for one component after another."""
    pending: _Pending = None
    for component in splitter.members.components:
        pending = component, pending
    order: list[int] = []
    untried: list[tuple[Component, _Pending, list[int], int]] = []
    while True:
        if pending is None:
            yield order
        elif len(pending[0]) == 1:
            order += pending[0]
            pending = pending[1]
            continue
        else:
            untried.append((*pending, splitter.roots(pending[0])[::-1], len(order)))
        while untried and not untried[-1][2]:
            untried.pop()
        if not untried:
            return
        component, pending, roots, placed = untried[-1]
        order[placed:] = [root := roots.pop()]
        for part in reversed(splitter.split(component, root, EMPTY, alone=component)):
            pending = part.nodes, pending
