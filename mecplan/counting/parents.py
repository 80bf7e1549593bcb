"""Joint parent sets of several targets, with their multiplicities."""

from collections import Counter
from collections.abc import Generator, Hashable, Sequence
from math import prod
from random import Random
from typing import TypeAlias

from mecplan.base.arguments import locate_targets, positions
from mecplan.base.errors import LimitError
from mecplan.base.wording import names
from mecplan.counting.recursion import solve
from mecplan.counting.sampler import Sampler
from mecplan.counting.splitting import EMPTY, Component, Part, Splitter
from mecplan.graphs.convert import GraphLike
from mecplan.graphs.equivalence import EquivalenceClass
from mecplan.graphs.prior import PriorLike

MAX_PARENT_SETS = 200_000

#: The parents of each target, in the targets' order.
Choice: TypeAlias = tuple[frozenset[int], ...]
_Table: TypeAlias = list[tuple[dict[int, frozenset[int]], int]]


def parent_sets(
    graph: GraphLike, targets: Sequence[Hashable], *, prior: PriorLike = None
) -> dict[tuple[frozenset[Hashable], ...], int]:
    """The possible joint parent sets of some targets, with their multiplicities.

    They are counted, not found by listing DAGs.

    Parameters
    ----------
    graph : Graph, Structure, networkx graph or causal-learn graph
        It stands for the DAGs with its skeleton and v-structures that keep its directed edges.
    targets : sequence of hashable
        The nodes whose parents are wanted.
    prior : Prior or list of (cause, effect), optional
        Background knowledge that every DAG must agree with.

    Returns
    -------
    dict
        From a tuple of parent sets, in the targets' order, to the number of DAGs that have them.
        The numbers sum to ``count(graph, prior=prior)``.

    Raises
    ------
    PriorConflictError
        If no DAG agrees with the prior.
    LimitError
        Past 200,000 joint parent sets.

    Examples
    --------
    >>> from mecplan import Graph
    >>> chain = Graph(undirected=[("a", "b"), ("b", "c")])
    >>> parent_sets(chain, ["a"])
    {(frozenset(),): 1, (frozenset({'b'}),): 2}
    """
    members = EquivalenceClass(graph, prior)
    nodes = locate_targets(targets, members.index, "graph")
    return {
        tuple(frozenset(members.labels[node] for node in parents) for parents in choice): number
        for choice, number in count_parent_sets(Splitter(members), nodes, MAX_PARENT_SETS).items()
    }


def count_parent_sets(splitter: Splitter, targets: Sequence[int], most: int) -> dict[Choice, int]:
    """Each joint choice with its multiplicity. Raises `LimitError` past `most`."""
    members = splitter.members

    def check(number: int) -> None:
        if number > most:
            raise LimitError(
                f"The targets {names(members.labels[node] for node in targets)} have more than "
                f"{most:,} joint parent sets, the limit for listing them. Name fewer targets, "
                "add a prior, or draw members with sample."
            )

    def combine(table: _Table, parts: list[Part]) -> Generator[Component, _Table, _Table]:
        for component, above in parts:
            inner = yield component
            check(len(table) * len(inner))
            table = [
                (outer | {node: own | above for node, own in chosen.items()}, m * n)
                for outer, m in table
                for chosen, n in inner
            ]
        return table

    def step(component: Component) -> Generator[Component, _Table, _Table]:
        inside = [node for node in targets if node in component]
        if not inside:
            return [({}, splitter.size(component))]
        first, *others = inside
        table: _Table = []
        for parents in splitter.parent_choices(component, first):
            parts = splitter.split(component, first, parents, alone=others)
            table += yield from combine([({first: parents}, 1)], parts)
            check(len(table))
        return table

    def whole(component: Component) -> Generator[Component, _Table, _Table]:
        return combine([({}, 1)], touched) if component is EMPTY else step(component)

    touched = [Part(component, EMPTY) for component in splitter.touched(targets)]
    for component, _ in touched:
        for node in component.intersection(targets):
            check(splitter.count_choices(component, node, most))
    apart = prod(
        splitter.size(component)
        for component in members.components
        if component.isdisjoint(targets)
    )
    return {
        tuple(members.compelled_parents[node] | chosen.get(node, EMPTY) for node in targets): n
        * apart
        for chosen, n in solve(whole, EMPTY, {})
    }


def sample_parent_sets(
    splitter: Splitter, targets: Sequence[int], draws: int, rng: Random
) -> dict[Choice, int]:
    """How often each joint choice of parents comes up in uniformly drawn members."""
    compelled, component = (
        splitter.members.compelled_parents,
        EMPTY.union(*splitter.touched(targets)),
    )
    sampler = Sampler(splitter.picker(component))
    seen: Counter[Choice] = Counter()
    for _ in range(draws):
        ranks = positions(sampler.draw(rng))
        seen[tuple(compelled[v] | splitter.parents_in(component, v, ranks) for v in targets)] += 1
    return seen
