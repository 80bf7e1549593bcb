"""Learning a graph, and repairing one."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from mecplan.arguments import check_alpha, check_choice, label_order, whole_number
from mecplan.collector import collector_paused
from mecplan.errors import InputError, InvalidGraphError, LimitError, PriorConflictError, warn
from mecplan.graphs.convert import GraphLike, as_graph
from mecplan.graphs.equivalence import EquivalenceClass, essential_graph
from mecplan.graphs.essential import collider_arcs, find_cycle, route
from mecplan.graphs.graph import Graph, from_positions, pairs
from mecplan.graphs.meek import Arc, Pdag
from mecplan.graphs.prior import Knowledge, PriorLike
from mecplan.learning.causal_learn import LibraryTest, orient_by_sepsets, score_search
from mecplan.learning.gaussian import FisherZ, IndependenceTest
from mecplan.learning.max_p import orient_by_max_p
from mecplan.learning.repairing import nearest_dag
from mecplan.learning.skeleton import JOINED, SearchRules, batched_search
from mecplan.learning.structure import Structure, describe_repairs, differences
from mecplan.tables.collinearity import check_collinearity
from mecplan.tables.table import DataLike, Floats, Table, as_table
from mecplan.wording import edge

#: The correlation matrix of this many variables takes 5 GB.
MAX_VARIABLES = 25_000
#: causal-learn's time grows with the fourth power of the width.
MAX_LIBRARY_VARIABLES = 500
#: Up to this width, `engine="auto"` is causal-learn.
NARROW = 40

GAUSSIAN_TESTS = ("fisherz", "spearman")
DISCRETE_TESTS = ("chisq", "gsq")


def learn(
    data: DataLike,
    *,
    alpha: float = 0.01,
    method: str = "pc",
    test: str = "fisherz",
    colliders: str = "max-p",
    engine: str = "auto",
    max_depth: int | None = None,
    prior: PriorLike = None,
) -> Structure:
    """Learn the essential graph of `data`, with the arrows of `prior` and all they imply.

    `method` is "pc" (PC-stable at level `alpha`, with conditioning sets of up to `max_depth`),
    "ges" or "boss". `test` is "fisherz", "spearman", "chisq", "gsq" or "kci". `colliders` is
    "max-p", or "sepset" for causal-learn's default, which depends on the order of the columns.
    `engine` is "causal-learn", "batched" or "auto", and never changes the answer.

    Where the search's result stands for no DAG, it is re-oriented on the same skeleton, with a
    `MecplanWarning`, and `.repairs` lists the changes.

    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 500))
    >>> print(learn(pd.DataFrame({"a": a, "b": b, "y": a + b + noise})).graph)
    a -> y
    b -> y
    """
    table = as_table(data, categories=test in DISCRETE_TESTS)
    structure = learn_table(table, alpha, method, test, colliders, engine, max_depth, prior)
    if structure.repairs:
        warn(
            f"The result of {method.upper()} was no valid graph, which shows conflicting evidence; "
            f"{describe_repairs(structure.repairs)}."
        )
    return structure


def learn_table(
    table: Table,
    alpha: float = 0.01,
    method: str = "pc",
    test: str = "fisherz",
    colliders: str = "max-p",
    engine: str = "auto",
    max_depth: int | None = None,
    prior: PriorLike = None,
) -> Structure:
    """`learn` for checked data, without the warning."""
    check_alpha(alpha)
    check_choice("method", method, ("pc", "ges", "boss"))
    check_choice("test", test, (*GAUSSIAN_TESTS, *DISCRETE_TESTS, "kci"))
    check_choice("colliders", colliders, ("max-p", "sepset"))
    batched = _is_batched(engine, method, test, colliders, len(table.labels))
    deepest = min(table.n - 4, JOINED - 1)
    if max_depth is not None:
        deepest = min(deepest, whole_number("max_depth", max_depth))
    if test not in GAUSSIAN_TESTS or test == "spearman":
        samples = table.samples(f"The test {test}")
        if test == "spearman":
            table = Table(table.labels, table.n, pd.DataFrame(samples).rank().to_numpy())
    nodes = table.labels
    if colliders == "max-p" or method != "pc":
        table = table.select(_canonical_order(table))
    knowledge = Knowledge(prior, table.index, "data")
    rules = SearchRules(alpha, deepest, knowledge.required, _banned_pairs(knowledge, table.labels))
    correlation = table.correlation()
    if test not in DISCRETE_TESTS:
        check_collinearity(correlation, table.labels, table.n)
    gaussian = FisherZ(correlation, table.n, table.labels) if test in GAUSSIAN_TESTS else None

    if method == "pc":
        tester: IndependenceTest
        if gaussian and batched:
            tester, depths = gaussian, batched_search(gaussian, rules)
        else:
            library = LibraryTest(table, gaussian or test)
            tester, depths = gaussian or library, library.search(rules)
        joined = [
            (a, int(b)) for a, row in enumerate(depths) for b in np.flatnonzero(row[:a] == JOINED)
        ]
        graph, fixed = _skeleton_with_prior(table.labels, joined, knowledge)
        if colliders == "max-p":
            orient_by_max_p(graph, tester, correlation, rules)
        else:
            graph = orient_by_sepsets(graph, tester, depths, rules)
        dag = nearest_dag(graph, fixed, gaussian)
        if colliders == "max-p":
            graph.close(graph.arcs())
        raw = from_positions(table.labels, graph.arcs(), graph.links())
    else:
        raw = score_search(table, method, gaussian)
        graph, fixed = _prior_over_result(raw, knowledge, rules)
        dag = nearest_dag(graph, fixed, gaussian)
    arrows = [(table.labels[a], table.labels[b]) for a, b in fixed]
    valid = _in_order(nodes, _class_of(from_positions(table.labels, dag), arrows))
    if method != "pc" or colliders == "sepset":
        raw = _closed_if_valid(raw, arrows)
    return Structure(valid, differences(_in_order(nodes, raw), valid))


def repair(graph: GraphLike, data: DataLike = None) -> Structure:
    """Make a graph that stands for no DAG into an essential graph on the same skeleton.

    It keeps as many arrows as a greedy search can. With `data`, the result is then improved by
    Gaussian likelihood. A graph that has a member is returned as it is.

    >>> repair(Graph(directed=[("a", "b"), ("b", "c"), ("c", "a")])).graph.directed
    ()
    """
    given = as_graph(graph, open_conflicts=True)
    try:
        EquivalenceClass(given, canonical=False).check_graph()
    except InvalidGraphError:
        ordered = _in_order([given.nodes[at] for at in label_order(given.nodes)], given)
    else:
        return Structure(given)
    gaussian = None
    if data is not None:
        table = as_table(data, ordered.nodes)
        gaussian = FisherZ(table.correlation(), table.n, table.labels)
        check_collinearity(gaussian.correlation, table.labels, table.n)
    pdag = Pdag(len(ordered.nodes), pairs(ordered._arcs), pairs(ordered._links))
    dag = from_positions(ordered.nodes, nearest_dag(pdag, [], gaussian))
    valid = _in_order(given.nodes, essential_graph(dag))
    return Structure(valid, differences(given, valid))


def _is_batched(engine: str, method: str, test: str, colliders: str, width: int) -> bool:
    """Choose the engine, and refuse a table too wide for it."""
    check_choice("engine", engine, ("auto", "causal-learn", "batched"))
    if method != "pc" and test == "kci":
        raise InputError(f"{method} scores linear or discrete data. For kci, use the method pc.")
    possible = method == "pc" and test in GAUSSIAN_TESTS
    if engine == "batched" and not possible:
        raise InputError("The batched engine runs pc with fisherz or spearman. Use engine auto.")
    batched = engine == "batched" or (engine == "auto" and possible and width > NARROW)
    limit = MAX_VARIABLES if batched and colliders == "max-p" else MAX_LIBRARY_VARIABLES
    if width > limit:
        raise LimitError(
            f"The data have {width:,} variables, past the limit of {limit:,}"
            f"{'' if limit == MAX_VARIABLES else ' for these settings (the defaults take more)'}. "
            "Keep the most variable ones with --top-variable N (analyze's top_variable=)."
        )
    return batched


def _canonical_order(table: Table) -> list[int]:
    """Columns by their sums of squared correlations, which no order or unit changes."""
    if table.values is None or len(table.labels) <= table.n:
        strength: Floats = (table.correlation() ** 2).sum(axis=0)
    else:  # the same, without the wide matrix
        unit = table.standardised() / np.sqrt(table.n - 1)
        strength = ((unit @ unit.T @ unit) * unit).sum(axis=0)
    return sorted(label_order(table.labels), key=np.round(strength, 8).tolist().__getitem__)


def _banned_pairs(knowledge: Knowledge, labels: Sequence[Hashable]) -> set[Arc]:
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


def _skeleton_with_prior(
    labels: Sequence[Hashable], edges: list[Arc], knowledge: Knowledge
) -> tuple[Pdag, list[Arc]]:
    """The skeleton with the prior's arrows drawn in, and those arrows."""
    fixed = sorted({(cause, effect) for cause, effect, _ in knowledge.statements(edges)})
    _check_acyclic(labels, fixed)
    graph = Pdag(len(labels), links=[*edges, *fixed])
    for arc in fixed:
        graph.orient(*arc)
    return graph, fixed


def _prior_over_result(
    raw: Graph, knowledge: Knowledge, rules: SearchRules
) -> tuple[Pdag, list[Arc]]:
    """GES and BOSS take no prior: lay it over their skeleton, then add their v-structures."""
    found = Pdag(len(raw.nodes), pairs(raw._arcs), pairs(raw._links))
    edges = [
        pair for pair in found.arcs() + found.links() if tuple(sorted(pair)) not in rules.banned
    ]
    graph, fixed = _skeleton_with_prior(raw.nodes, edges, knowledge)
    for arc in collider_arcs(found):
        graph.orient(*arc)
    return graph, fixed


@collector_paused()
def _class_of(dag: Graph, arrows: PriorLike) -> Graph:
    essential = essential_graph(dag)
    return EquivalenceClass(essential, arrows, canonical=False).refined() if arrows else essential


def _closed_if_valid(raw: Graph, arrows: PriorLike) -> Graph:
    """What merely follows from the prior is no repair."""
    try:
        return EquivalenceClass(raw, arrows, canonical=False).refined() if arrows else raw
    except InputError:
        return raw


def _in_order(nodes: Sequence[Hashable], graph: Graph) -> Graph:
    """The same graph, with nodes in this order and edges sorted to match."""
    moved = Graph(graph.directed, graph.undirected, nodes)
    links = np.sort(moved._links, axis=1)
    return from_positions(moved.nodes, sorted(pairs(moved._arcs)), sorted(pairs(links)))
