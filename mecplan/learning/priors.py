"""What a prior means while learning."""

from collections.abc import Hashable, Iterable, Sequence

from mecplan.base.collector import collector_paused
from mecplan.base.errors import InputError, PriorConflictError
from mecplan.base.wording import edge
from mecplan.graphs.equivalence import EquivalenceClass, essential_graph
from mecplan.graphs.essential import collider_arcs, find_cycle, route
from mecplan.graphs.graph import Graph
from mecplan.graphs.meek import Arc, Pdag
from mecplan.graphs.prior import Knowledge, PriorLike
from mecplan.learning.skeleton import SearchRules


def banned_pairs(knowledge: Knowledge, labels: Sequence[Hashable]) -> set[Arc]:
    """The pairs ruled out in both directions. Refuses a prior that contradicts itself."""
    for a, b in knowledge.required:
        if objection := knowledge.objection(a, b):
            raise PriorConflictError(
                f"The prior contradicts itself: {edge(labels[a], '->', labels[b])}, but "
                f"{objection.words(tuple(labels))}. Drop one of them."
            )
    _check_acyclic(labels, knowledge.required)
    return {(min(a, b), max(a, b)) for a, b in knowledge.forbidden if knowledge.objection(b, a)}


def _check_acyclic(labels: Sequence[Hashable], arrows: Iterable[Arc]) -> None:
    parents: dict[int, list[int]] = {}
    for a, b in arrows:
        parents.setdefault(b, []).append(a)
    if cycle := find_cycle(parents):
        raise PriorConflictError(
            f"The prior forces the directed cycle {route(labels, cycle)}. Drop one of these "
            "statements, or forbid one of these edges in both directions."
        )


def skeleton_with_prior(
    labels: Sequence[Hashable], edges: list[Arc], knowledge: Knowledge
) -> tuple[Pdag, list[Arc]]:
    """The skeleton with the prior's arrows drawn in, and those arrows."""
    fixed = sorted({(cause, effect) for cause, effect, _ in knowledge.statements(edges)})
    _check_acyclic(labels, fixed)
    graph = Pdag(len(labels), links=[*edges, *fixed])
    for arc in fixed:
        graph.orient(*arc)
    return graph, fixed


def prior_over_result(
    raw: Graph, knowledge: Knowledge, rules: SearchRules
) -> tuple[Pdag, list[Arc]]:
    """GES and BOSS take no prior: lay it over their skeleton, then add their v-structures."""
    found = Pdag.of(raw)
    edges = [
        pair for pair in found.arcs() + found.links() if tuple(sorted(pair)) not in rules.banned
    ]
    graph, fixed = skeleton_with_prior(raw.nodes, edges, knowledge)
    for arc in collider_arcs(found):
        graph.orient(*arc)
    return graph, fixed


@collector_paused()
def class_of(dag: Graph, arrows: PriorLike) -> Graph:
    """The essential graph of a DAG, with some of its arrows and all that they imply."""
    essential = essential_graph(dag)
    return EquivalenceClass(essential, arrows, canonical=False).refined() if arrows else essential


def closed_if_valid(raw: Graph, arrows: PriorLike) -> Graph:
    """What merely follows from the prior is no repair."""
    try:
        return EquivalenceClass(raw, arrows, canonical=False).refined() if arrows else raw
    except InputError:
        return raw
