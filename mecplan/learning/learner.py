"""From a table to a valid graph: the search, its orientation and its repair."""

from contextlib import suppress

import numpy as np
import pandas as pd

from mecplan.base.arguments import check_alpha, check_choice, label_order, whole_number
from mecplan.base.errors import InputError, LimitError, prefixed, warn
from mecplan.graphs.graph import from_positions, in_order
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
from mecplan.learning.skeleton import JOINED, Depths, SearchRules, batched_search
from mecplan.learning.structure import Structure, describe_repairs, differences
from mecplan.tables.collinearity import check_collinearity
from mecplan.tables.table import DataLike, Floats, Table, as_table

#: The correlation matrix of this many variables takes 5 GB.
MAX_VARIABLES = 25_000
#: causal-learn's time grows with the fourth power of the width.
MAX_LIBRARY_VARIABLES = 500
#: Up to this width, `engine="auto"` is causal-learn.
NARROW = 40
_PATIENCE = 50_000  # tests, after which it turns to the batched search after all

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
    alpha: float,
    method: str,
    test: str,
    colliders: str,
    engine: str,
    max_depth: int | None,
    prior: PriorLike,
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
    if test != "fisherz":
        samples = table.samples(f"The test {test}")
        if test == "spearman":
            table = Table(table.labels, table.n, pd.DataFrame(samples).rank().to_numpy())
    nodes = table.labels
    if colliders == "max-p" or method != "pc":
        table = table.select(_canonical_order(table))
    knowledge = Knowledge(prior, table.index, "data")
    rules = SearchRules(alpha, deepest, knowledge.required, banned_pairs(knowledge, table.labels))
    correlation = table.correlation()
    if test not in DISCRETE_TESTS:
        with prefixed("As ranks, which are all that spearman sees: " if test == "spearman" else ""):
            check_collinearity(correlation, table.labels, table.n)
    gaussian = FisherZ(correlation, table.n, table.labels) if test in GAUSSIAN_TESTS else None

    if method == "pc":
        tester, depths = _search(table, gaussian or test, rules, engine, batched)
        joined = [
            (a, int(b)) for a, row in enumerate(depths) for b in np.flatnonzero(row[:a] == JOINED)
        ]
        graph, fixed = skeleton_with_prior(table.labels, joined, knowledge)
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
        graph, fixed = prior_over_result(raw, knowledge, rules)
        dag = nearest_dag(graph, fixed, gaussian)
    arrows = [(table.labels[a], table.labels[b]) for a, b in fixed]
    valid = in_order(nodes, class_of(from_positions(table.labels, dag), arrows))
    if method != "pc" or colliders == "sepset":
        raw = closed_if_valid(raw, arrows)
    return Structure(valid, differences(in_order(nodes, raw), valid))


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
            return test, LibraryTest(table, test).search(rules, _PATIENCE)
    return test, batched_search(test, rules)


def _canonical_order(table: Table) -> list[int]:
    """Columns by their sums of squared correlations, which no order or unit changes."""
    if table.values is None or len(table.labels) <= table.n:
        strength: Floats = (table.correlation() ** 2).sum(axis=0)
    else:  # the same, without the wide matrix
        unit = table.standardised() / np.sqrt(table.n - 1)
        strength = ((unit @ unit.T @ unit) * unit).sum(axis=0)
    return sorted(label_order(table.labels), key=np.round(strength, 8).tolist().__getitem__)
