"""A class of DAGs: an essential graph, and the arrows asked of its undirected part."""

from collections.abc import Collection, Hashable, Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arguments import label_order, positions
from mecplan.base.arrays import Ints
from mecplan.base.errors import PriorConflictError
from mecplan.base.wording import counted, listing
from mecplan.graphs.convert import GraphLike, as_graph
from mecplan.graphs.essential import essential, find_cycle, no_member
from mecplan.graphs.graph import Graph, edge_array, from_positions, pairs
from mecplan.graphs.meek import Arc, Pdag
from mecplan.graphs.prior import Knowledge, PriorLike, Statement


class EquivalenceClass:
    """The members of a graph that agree with a prior, with labels turned into integers.

    Nodes are numbered in the order of their labels, so that equal graphs give equal draws and
    break ties alike. A caller that needs neither saves the sorting with `canonical=False`.
    """

    def __init__(self, graph: GraphLike, prior: PriorLike = None, canonical: bool = True) -> None:
        self.graph = numbered = as_graph(graph)
        self._number = np.arange(len(numbered.nodes))
        if canonical:
            order = label_order(numbered.nodes)
            self._number = np.argsort(order)
            numbered = from_positions(
                tuple(numbered.nodes[position] for position in order),
                _sorted_rows(self._number[numbered._arcs]),
                _sorted_rows(np.sort(self._number[numbered._links], axis=1)),
            )
        self.labels = numbered.nodes
        self.arcs, self.links, self.visit, self.tree = essential(numbered)
        compelled = set(pairs(self.arcs))
        self._own = [Statement(*a, "graph") for a in pairs(numbered._arcs) if a not in compelled]
        self._asked: list[Statement] = []
        if prior is not None:
            edges = chain(pairs(self.arcs), pairs(self.links))
            asked = Knowledge(prior, self.index, "graph").statements(edges)
            self._asked = [statement for statement in asked if statement[:2] not in compelled]

    @cached_property
    def index(self) -> dict[Hashable, int]:
        """The number of each label."""
        return positions(self.labels)

    @cached_property
    def neighbours(self) -> list[set[int]]:
        """Each node's neighbours in its chain component."""
        found = [set(self.visit[node]) for node in range(len(self.labels))]
        for node, earlier in self.visit.items():
            for other in earlier:
                found[other].add(node)
        return found

    @cached_property
    def components(self) -> list[frozenset[int]]:
        """The chain components of the essential graph that have an edge."""
        groups: list[list[int]] = []
        for node, earlier in self.visit.items():
            if not earlier:
                groups.append([])
            groups[-1].append(node)
        return [frozenset(group) for group in groups if len(group) > 1]

    @cached_property
    def compelled_parents(self) -> list[frozenset[int]]:
        """Each node's parents outside its chain component."""
        found: list[list[int]] = [[] for _ in self.labels]
        for a, b in pairs(self.arcs):
            found[b].append(a)
        return list(map(frozenset, found))

    def possible_causes(self, end: int, held: Collection[int] = ()) -> set[int]:
        """The nodes from which arrows and undirected edges lead to `end`, passing no held node."""
        known, reached, seen = self.closed, [end], {end}
        for node in reached:
            causes = (
                self.compelled_parents[node] | known.parents[node] | known.undirected[node]
            ) - seen
            seen |= causes
            reached += causes.difference(held)
        return seen - {end}

    def possible_effects(self, start: int) -> set[int]:
        """The nodes to which arrows and undirected edges lead from `start`."""
        known, reached, seen = self.closed, [start], {start}
        for node in reached:
            compelled = self.arcs[self.arcs[:, 0] == node, 1].tolist()
            further = (known.children[node] | known.undirected[node]).union(compelled) - seen
            seen |= further
            reached += further
        return seen - {start}

    def stated_parents(self) -> dict[int, set[int]] | None:
        """The parents asked for within chain components, or None if no DAG can have them.

        This is much cheaper than `closed`, and misses conflicts that need Meek's rules.
        """
        before: dict[int, set[int]] = {}
        for cause, effect, _ in self._own + self._asked:
            if cause not in self.neighbours[effect]:
                return None
            before.setdefault(effect, set()).add(cause)
        return None if find_cycle(before) else before

    @cached_property
    def closed(self) -> Pdag:
        """The chain components with every arrow that the graph and the prior imply.

        Raises `InvalidGraphError` or `PriorConflictError` if there is no member.
        """
        graph, failure = self._assume(self._own + self._asked)
        if failure is None:
            return graph
        self.check_graph()
        clash = self.clash(self._asked)
        words = listing(statement.words(self.labels) for statement in clash)
        if len(clash) > 1:
            reason = "cannot all hold in this graph. Drop one of them"
        elif self._joined(*clash[0][:2]):
            reason = "goes against a direction that the graph settles. Drop it"
        else:
            reason = "needs an edge that the graph lacks. Drop it"
        raise PriorConflictError(
            f"No DAG agrees with the prior: {words} {reason}, or learn the graph with the prior."
        )

    def check_graph(self) -> None:
        """Raise `InvalidGraphError` if the graph has no member even without the prior."""
        if self._own and self._assume(self._own)[1] is not None:
            clash = self._smallest_clash([], self._own)
            words = listing(statement.words(self.labels) for statement in clash)
            raise no_member(
                f"its {counted(len(clash), 'arrow')} {words} would force a cycle or a new "
                "v-structure"
            )

    def clash(self, statements: Sequence[Statement]) -> list[Statement]:
        """Some of `statements` that no member satisfies, none to spare; empty if one does."""
        return self._smallest_clash(self._own, statements)

    def oriented(self, rank: Ints) -> Graph:
        """The member whose undirected edges point from lower to higher `rank`."""
        links = self.graph._links
        if len(self.arcs):
            links = links[~self._compelled_links[0]]
        ranks = rank[self._number][links]
        arcs = np.where((ranks[:, 0] < ranks[:, 1])[:, None], links, links[:, ::-1])
        forced = [self._compelled_links[1]] if len(self.arcs) else []
        return from_positions(self.graph.nodes, np.concatenate([self.graph._arcs, *forced, arcs]))

    def refined(self, arcs: Sequence[Arc] = ()) -> Graph:
        """The graph with all that is implied drawn in, and these further edges oriented."""
        known = Pdag(
            len(self.labels), [*pairs(self.arcs), *self.closed.arcs()], self.closed.links()
        )
        for arc in arcs:
            known.orient(*arc)
        position = np.argsort(self._number)
        directed, undirected = (
            position[edge_array(edges)] for edges in (known.arcs(), known.links())
        )
        return from_positions(self.graph.nodes, directed, undirected)

    @cached_property
    def _compelled_links(self) -> tuple[NDArray[np.bool_], Ints]:
        """Which undirected edges of the graph its v-structures orient, and how."""
        links, compelled = self.graph._links, set(pairs(self.arcs))
        forward, backward = (
            np.array([arc in compelled for arc in pairs(self._number[ends])], bool)
            for ends in (links, links[:, ::-1])
        )
        return forward | backward, np.concatenate([links[forward], links[backward, ::-1]])

    def _joined(self, a: int, b: int) -> bool:
        return a in self.neighbours[b] or b in self.compelled_parents[a]

    def _assume(self, statements: Sequence[Statement]) -> tuple[Pdag, int | None]:
        """Add statements to the chain components until one fails; return its position too."""
        graph = Pdag(len(self.labels), links=pairs(self.links))
        for position, (cause, effect, _) in enumerate(statements):
            if not graph.assume(cause, effect):
                return graph, position
        return graph, None

    def _smallest_clash(
        self, granted: list[Statement], statements: Sequence[Statement]
    ) -> list[Statement]:
        """The statement that fails first is needed: move it to the front and try again."""
        needed: list[Statement] = []
        while True:
            fixed = granted + needed
            failure = self._assume([*fixed, *statements])[1]
            if failure is None or failure < len(fixed):
                return needed[::-1]
            needed.append(statements[failure - len(fixed)])
            statements = statements[: failure - len(fixed)]


def as_class(graph: GraphLike, prior: PriorLike = None, canonical: bool = True) -> EquivalenceClass:
    """The class of a graph. A pipeline builds it once, and passes it on in the graph's place."""
    if isinstance(graph, EquivalenceClass) and prior is None:
        return graph
    return EquivalenceClass(graph, prior, canonical)


def essential_graph(dag: GraphLike) -> Graph:
    """The essential graph (CPDAG) of a DAG.

    Parameters
    ----------
    dag : Graph, Structure, networkx graph or causal-learn graph
        A DAG, or a partly directed graph, which gives the essential graph of its DAGs.

    Returns
    -------
    Graph
        The same skeleton, directed only where all Markov equivalent DAGs agree.

    Raises
    ------
    InvalidGraphError
        If the graph stands for no DAG.

    Examples
    --------
    >>> print(essential_graph(Graph(directed=[("a", "b"), ("b", "c")])))
    a -- b
    b -- c
    """
    members = EquivalenceClass(dag, canonical=False)
    if len(members.graph._links):
        members.check_graph()
    return from_positions(members.labels, members.arcs, members.links)


def _sorted_rows(edges: Ints) -> Ints:
    return edges[np.argsort(edges[:, 0] << 32 | edges[:, 1])]
