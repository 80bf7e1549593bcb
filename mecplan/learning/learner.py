"""From a table to a valid graph: the search, its orientation and its repair."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from mecplan.base.arguments import (
    check_alpha,
    check_choice,
    label_order,
    seed_or_default,
    whole_number,
)
from mecplan.base.arrays import Floats
from mecplan.base.errors import InputError, LimitError, prefixed, warn
from mecplan.graphs.graph import Graph, from_positions, in_order, pairs
from mecplan.graphs.meek import Arc
from mecplan.graphs.prior import Knowledge, PriorLike
from mecplan.learning.causal_learn import LibraryTest, orient_by_sepsets, score_search
from mecplan.learning.gaussian import FisherZ, IndependenceTest
from mecplan.learning.max_p import orient_by_max_p
from mecplan.learning.priors import (
    banned_pairs,
    class_of,
    closed_if_valid,
    prior_over_result,
    skeleton_with_prior,
)
from mecplan.learning.repairing import nearest_dag
from mecplan.learning.settings import DISCRETE_TESTS, GAUSSIAN_TESTS, MAX_SCORED_VARIABLES, Learning
from mecplan.learning.skeleton import JOINED, Depths, SearchRules, batched_search
from mecplan.learning.structure import Structure, describe_repairs, differences
from mecplan.tables.collinearity import check_collinearity
from mecplan.tables.table import DataLike, Table, as_table

#: The correlation matrix of this many variables takes 5 GB.
MAX_VARIABLES = 25_000
#: causal-learn's time grows with the fourth power of the width.
MAX_LIBRARY_VARIABLES = 500
#: Up to this width, `engine="auto"` is causal-learn.
NARROW = 40
_MAX_LIBRARY_TESTS = 50_000  # past these, it turns to the batched search after all


def learn(
    data: DataLike,
    *,
    alpha: float = Learning.alpha,
    method: str = Learning.method,
    test: str = Learning.test,
    colliders: str = Learning.colliders,
    engine: str = Learning.engine,
    max_depth: int | None = Learning.max_depth,
    prior: PriorLike = None,
    seed: int | None = None,
) -> Structure:
    """Learn one essential graph (CPDAG) from observations.

    Where the search's result stands for no DAG, it is re-oriented on the same skeleton, with a
    `MecplanWarning`. One graph is usually wrong somewhere: `posterior` weighs all that fit.

    Parameters
    ----------
    data : DataFrame, array, AnnData, Study or Covariance
        Samples in rows. Of a `Study`, the controls are used.
    alpha : float, default 0.01
        The significance level of PC's tests. A lower one gives a sparser graph.
    method : {"pc", "order", "ges", "boss"}, default "pc"
        PC-stable, a score-based search over orders, or causal-learn's GES or BOSS.
    test : {"fisherz", "spearman", "chisq", "gsq", "kci"}, default "fisherz"
        The test of conditional independence: for linear data, for ranks, for categories (two), or
        a kernel test for any dependence.
    colliders : {"max-p", "sepset"}, default "max-p"
        How v-structures are found. "sepset" is causal-learn's default, and depends on the order of
        the columns.
    engine : {"auto", "causal-learn", "batched"}, default "auto"
        What runs PC's adjacency search. It never changes the answer.
    max_depth : int, optional
        The size of the largest conditioning set.
    prior : Prior or list of (cause, effect) pairs, optional
        Arrows that are required or forbidden, and tiers. The graph has all that they imply.
    seed : int, optional
        The seed of the order search. None means 0.

    Returns
    -------
    Structure
        The `graph`, and any `repairs`.

    Raises
    ------
    InputError
        For bad data, options that do not go together, or a prior that contradicts itself.
    LimitError
        For a table too wide, or a graph too dense, for these options.

    Examples
    --------
    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 500))
    >>> print(learn(pd.DataFrame({"a": a, "b": b, "y": a + b + noise})).graph)
    a -> y
    b -> y
    """
    settings = Learning(alpha, method, test, colliders, engine, max_depth)
    return learn_with(data, settings, prior, seed)


def learn_with(data: DataLike, settings: Learning, prior: PriorLike, seed: int | None) -> Structure:
    """`learn`, with its options as one value."""
    table = as_table(data, categories=settings.test in DISCRETE_TESTS)
    structure = learn_table(table, settings, prior, seed_or_default(seed))
    if structure.repairs:
        warn(
            f"The result of {settings.method.upper()} was no valid graph, because the data "
            f"disagree on some directions; {describe_repairs(structure.repairs)}."
        )
    return structure


class _Problem(NamedTuple):
    """What every search takes."""

    table: Table
    correlation: Floats
    gaussian: FisherZ | None
    knowledge: Knowledge
    rules: SearchRules


class _Found(NamedTuple):
    """A DAG, the prior's arrows in it, and the search's own result if that may be no class."""

    dag: list[Arc]
    fixed: list[Arc]
    raw: Graph | None


def learn_table(table: Table, settings: Learning, prior: PriorLike, seed: int) -> Structure:
    """`learn` for checked data, without the warning."""
    _check(settings, len(table.labels))
    problem = _problem(table, settings, prior)
    if settings.method == "pc":
        found = _by_tests(problem, settings)
    elif settings.method == "order":
        found = _by_order(problem, seed)
    else:
        found = _by_library_score(problem, settings.method)
    labels, raw = problem.table.labels, found.raw
    arrows = [(labels[a], labels[b]) for a, b in found.fixed]
    valid = in_order(table.labels, class_of(from_positions(labels, found.dag), arrows))
    if raw is None:
        return Structure(valid)
    if settings.method != "pc" or settings.colliders == "sepset":
        raw = closed_if_valid(raw, arrows)
    return Structure(valid, differences(in_order(table.labels, raw), valid))


def _problem(table: Table, settings: Learning, prior: PriorLike) -> _Problem:
    test, deepest = settings.test, min(table.n - 4, JOINED - 1)
    if settings.max_depth is not None:
        deepest = min(deepest, whole_number("max_depth", settings.max_depth))
    if test != "fisherz":
        samples = table.samples(f"The test {test}")
        if test == "spearman":
            table = Table(table.labels, table.n, pd.DataFrame(samples).rank().to_numpy())
    if settings.colliders == "max-p" or settings.method != "pc":
        table = table.select(canonical_order(table))
    knowledge = Knowledge(prior, table.index, "data")
    banned = banned_pairs(knowledge, table.labels)
    correlation = table.correlation()
    if test not in DISCRETE_TESTS:
        with prefixed("As ranks, which are all that spearman sees: " if test == "spearman" else ""):
            check_collinearity(correlation, table.labels, table.n)
    gaussian = FisherZ(correlation, table.n, table.labels) if test in GAUSSIAN_TESTS else None
    rules = SearchRules(settings.alpha, deepest, knowledge.required, banned)
    return _Problem(table, correlation, gaussian, knowledge, rules)


def _by_tests(problem: _Problem, settings: Learning) -> _Found:
    """PC."""
    table, correlation, gaussian, knowledge, rules = problem
    batched = _is_batched(settings, len(table.labels))
    tester, depths = _search(table, gaussian or settings.test, rules, settings.engine, batched)
    joined = [
        (a, int(b)) for a, row in enumerate(depths) for b in np.flatnonzero(row[:a] == JOINED)
    ]
    graph, fixed = skeleton_with_prior(table.labels, joined, knowledge)
    if settings.colliders == "max-p":
        orient_by_max_p(graph, tester, correlation, rules)
    else:
        graph = orient_by_sepsets(graph, tester, depths, rules)
    dag = nearest_dag(graph, fixed, gaussian)
    if settings.colliders == "max-p":
        graph.close(graph.arcs())
    return _Found(dag, fixed, from_positions(table.labels, graph.arcs(), graph.links()))


def _by_order(problem: _Problem, seed: int) -> _Found:
    from mecplan.learning.order import order_search

    assert problem.gaussian  # other tests were refused
    dag = list(pairs(order_search(problem.gaussian, problem.knowledge, seed)))
    return _Found(dag, [(a, b) for a, b, _ in problem.knowledge.statements(dag)], None)


def _by_library_score(problem: _Problem, method: str) -> _Found:
    """GES or BOSS."""
    raw = score_search(problem.table, method, problem.gaussian)
    graph, fixed = prior_over_result(raw, problem.knowledge, problem.rules)
    return _Found(nearest_dag(graph, fixed, problem.gaussian), fixed, raw)


def _check(settings: Learning, width: int) -> None:
    """Refuse options that are unknown or do not go together, and a table too wide for them."""
    method, test = settings.method, settings.test
    check_alpha(settings.alpha)
    check_choice("method", method, ("order", "pc", "ges", "boss"))
    check_choice("test", test, (*GAUSSIAN_TESTS, *DISCRETE_TESTS, "kci"))
    check_choice("colliders", settings.colliders, ("max-p", "sepset"))
    check_choice("engine", settings.engine, ("auto", "causal-learn", "batched"))
    if method == "order" and test not in GAUSSIAN_TESTS:
        raise InputError(f"The order search scores linear data. For {test}, use the method pc.")
    if method != "pc" and test == "kci":
        raise InputError(f"{method} scores linear or discrete data. For kci, use the method pc.")
    if settings.engine == "batched" and (method != "pc" or test not in GAUSSIAN_TESTS):
        raise InputError("The batched engine runs pc with fisherz or spearman. Use engine auto.")
    if method == "order" and (unused := sorted(set(settings.changed()) - {"method", "test"})):
        warn(f"The order search makes no tests, so {' and '.join(unused)} had no effect.")
    limit = MAX_SCORED_VARIABLES if method == "order" else MAX_LIBRARY_VARIABLES
    if _is_batched(settings, width) and settings.colliders == "max-p":
        limit = MAX_VARIABLES
    if width > limit:
        raise LimitError(
            f"The data have {width:,} variables, past the limit of {limit:,}"
            f"{'' if limit == MAX_VARIABLES else ' for these settings (the defaults take more)'}. "
            "Keep the most variable ones with --top-variable N (analyze's top_variable=)."
        )


def _is_batched(settings: Learning, width: int) -> bool:
    possible = settings.method == "pc" and settings.test in GAUSSIAN_TESTS
    return possible and (
        settings.engine == "batched" or (settings.engine == "auto" and width > NARROW)
    )


def _search(
    table: Table, test: FisherZ | str, rules: SearchRules, engine: str, batched: bool
) -> tuple[IndependenceTest, Depths]:
    """PC's skeleton, and the test to orient it with."""
    if isinstance(test, str):
        library = LibraryTest(table, test)
        return library, library.search(rules)
    if engine == "causal-learn":
        return test, LibraryTest(table, test).search(rules)
    if not batched:
        with suppress(LimitError):  # even a narrow table can have a hub
            return test, LibraryTest(table, test).search(rules, _MAX_LIBRARY_TESTS)
    return test, batched_search(test, rules)


def canonical_order(table: Table) -> list[int]:
    """Columns by their sums of squared correlations, which no order or unit changes."""
    if table.values is None or len(table.labels) <= table.n:
        strength: Floats = (table.correlation() ** 2).sum(axis=0)
    else:  # the same, without the wide matrix
        unit = table.standardised() / np.sqrt(table.n - 1)
        strength = ((unit @ unit.T @ unit) * unit).sum(axis=0)
    return sorted(label_order(table.labels), key=np.round(strength, 8).tolist().__getitem__)
