"""Every call to causal-learn, with guards where it has none."""

from collections.abc import Sequence
from itertools import count
from random import Random
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from mecplan.base.arrays import Floats, Ints
from mecplan.base.errors import InputError, LimitError, warn
from mecplan.base.progress import announce
from mecplan.base.wording import names
from mecplan.graphs.convert import as_graph
from mecplan.graphs.graph import Graph, from_positions, relabelled
from mecplan.graphs.meek import Pdag
from mecplan.learning.gaussian import FisherZ, IndependenceTest
from mecplan.learning.max_p import unshielded_triples
from mecplan.learning.skeleton import JOINED, Depths, SearchRules, subsets
from mecplan.tables.collinearity import collinear_error
from mecplan.tables.table import Table, check_cells

#: Distinct values in a column that is taken as categories.
MAX_CATEGORIES = 20
#: The kernel test factorises an n x n matrix for every test.
MAX_KERNEL_SAMPLES = 5_000
MAX_TESTS = 5_000_000
#: fisherz and kci take a p-value as 1 - cdf, which loses its digits below this and is 0 at 1e-16.
_COARSE = 1e-9


class LibraryTest:
    """One of causal-learn's tests."""

    def __init__(self, table: Table, test: str | FisherZ) -> None:
        from causallearn.utils.cit import CIT

        self._labels = table.labels
        self._gaussian = test if isinstance(test, FisherZ) else None
        if isinstance(test, FisherZ):  # it reads only these two attributes, so no samples needed
            self._test = CIT(np.eye(2), "fisherz")
            self._test.correlation_matrix, self._test.sample_size = test.correlation, test.n
        elif test == "kci":
            if table.n > MAX_KERNEL_SAMPLES:
                raise LimitError(
                    f"The kci test takes up to {MAX_KERNEL_SAMPLES:,} samples, and there are "
                    f"{table.n:,}. Draw a subsample, or use the test spearman."
                )
            self._test = CIT(table.standardised(), test)
        else:
            self._test = CIT(_category_codes(table), test)

    def p_value(self, a: int, b: int, given: Sequence[int]) -> float:
        """One test."""
        try:
            return float(self._test(a, b, given))
        except ValueError as error:
            if "singular" not in str(error) and "domain" not in str(error):
                raise
            raise collinear_error([self._labels[c] for c in sorted([a, b, *given])]) from None

    def log_p(self, a: Ints, b: Ints, given: Ints) -> Floats:
        """Logarithms of the p-values. The arguments broadcast."""
        each = np.vectorize(self.p_value, [float], signature="(),(),(d)->()")
        return np.asarray(np.log(np.maximum(each(a, b, given), 1e-300)))

    def search(self, rules: SearchRules, most: int = MAX_TESTS) -> Depths:
        """causal-learn's PC-stable skeleton. Raises `LimitError` past `most` tests.

        The prior acts through the p-values, because its `BackgroundKnowledge` matches names by
        prefix and drops required edges.
        """
        from causallearn.utils.PCUtils.SkeletonDiscovery import skeleton_discovery

        width = len(self._labels)
        depths = np.full((width, width), JOINED, np.int8)
        np.fill_diagonal(depths, 0)
        fixed = dict.fromkeys(map(frozenset, rules.banned), 1.0)
        fixed |= dict.fromkeys(map(frozenset, rules.kept), 0.0)

        made = count()
        precise = self._gaussian if rules.alpha < _COARSE else None
        if self._test.method == "kci" and rules.alpha < 1e-15:
            warn("The kci test gives 0 for any p-value below 1e-16, so a lower alpha acts as that.")

        def test(a: int, b: int, given: Sequence[int]) -> float:
            if next(made) > most:
                raise LimitError(
                    f"The search needs more than the limit of {most:,} tests, at sets of "
                    f"{len(given)}. Set max_depth (--max-depth) below that, or lower alpha."
                )
            if depths[a, b] != JOINED:
                return 1.0
            announce(f"Testing sets of {len(given)}", a, width)
            p_value = fixed.get(frozenset((a, b)))
            if p_value is None:
                p_value = self.p_value(a, b, given)
                if precise and p_value < _COARSE:
                    log_p = precise.log_p(np.array(a), np.array(b), np.array(given, np.int64))
                    p_value = float(np.exp(log_p))
            if p_value > rules.alpha:
                depths[a, b] = depths[b, a] = len(given)
            return p_value

        vars(test)["method"] = self._test.method
        found = skeleton_discovery(
            np.empty((0, width)), rules.alpha, test, show_progress=False, max_k=rules.max_depth
        )
        return np.where(found.G.graph != 0, np.int8(JOINED), depths)


def orient_by_sepsets(
    graph: Pdag, test: IndependenceTest, depths: Depths, rules: SearchRules
) -> Pdag:
    """causal-learn's default orientation of a skeleton from either engine.

    Arrows already in `graph` stay. The first collider in column order wins a conflict.
    """
    from causallearn.graph.GraphClass import CausalGraph
    from causallearn.utils.PCUtils.Meek import meek
    from causallearn.utils.PCUtils.UCSepset import uc_sepset

    nodes = tuple(range(len(depths)))
    state = CausalGraph(0)
    state.G = from_positions(nodes, graph.arcs(), graph.links()).to_causallearn()
    state.sepset = {}
    for a, v, b in unshielded_triples(graph):
        if (a, b) in rules.banned:  # a collider only if the data, too, keep the pair apart
            blocked = not _separated(test, a, b, subsets(0, 0), rules.alpha)
        else:
            blocked = any(
                _separated(test, a, b, _sets_tried(depths, end, v, other), rules.alpha)
                for end, other in ((a, b), (b, a))
            )
        state.sepset.setdefault((a, b), []).append((v,) if blocked else ())
    oriented = as_graph(meek(uc_sepset(state, 2)))
    return Pdag.of(oriented)


def _sets_tried(depths: Depths, a: int, v: int, b: int) -> Ints:
    """The sets with v among a's neighbours, of the size and at the time that a lost b."""
    depth = int(depths[a, b])
    if not depth:
        return subsets(0, 1)
    pool = np.setdiff1d(np.flatnonzero(depths[a] >= depth), [v, b])
    return np.insert(pool[subsets(len(pool), depth - 1)], 0, v, axis=1)


def _separated(test: IndependenceTest, a: int, b: int, sets: Ints, alpha: float) -> bool:
    return any(
        (test.log_p(np.array(a), np.array(b), sets[start : start + 5000]) > np.log(alpha)).any()
        for start in range(0, len(sets), 5000)
    )


def score_search(table: Table, method: str, gaussian: FisherZ | None) -> Graph:
    """GES or BOSS: by BIC on a correlation matrix if there is one, else by BDeu on categories."""
    from causallearn.search.PermutationBased.BOSS import boss
    from causallearn.search.ScoreBased.GES import ges

    if gaussian and table.n <= len(table.labels) + 3:
        raise InputError(
            f"{method} needs more samples than variables, or it fits them exactly; there are "
            f"{table.n:,} and {len(table.labels):,}. Use the method pc, or --top-variable N."
        )
    ges, boss = _isolated(ges), _isolated(boss)
    if gaussian is None:
        codes = _category_codes(table)
        if len(table.labels) < 3:
            return from_positions(table.labels, [], _discrete_pair(codes))
        if method == "ges":
            found = ges(codes, "local_score_BDeu")["G"]
        else:
            found = boss(codes, "local_score_BDeu", verbose=False)
    elif len(table.labels) == 1:
        return Graph(nodes=table.labels)
    elif method == "ges":
        found = ges(score_func="local_score_BIC", cov=gaussian.correlation, n=table.n)["G"]
    else:
        # Equivalent DAGs tie, and the last bits, which units change, must not choose one.
        found = boss(_samples_with(gaussian.correlation.round(12), table.n), verbose=False)
    return relabelled(as_graph(found, undirect_conflicts=True), table.labels)


def _isolated(search: Any) -> Any:
    """A copy of a search that has its own seeded `random`, and does not warn of wide data.

    BOSS shuffles with the global generator. Seeding that, or filtering warnings, would reach into
    every other thread, and any of them could draw from it meanwhile.
    """
    private = {"random": Random(0), "warnings": SimpleNamespace(warn=lambda *_, **__: None)}
    copy = FunctionType(search.__code__, search.__globals__ | private, None, search.__defaults__)
    copy.__kwdefaults__ = search.__kwdefaults__
    return copy


def _discrete_pair(codes: Ints) -> list[tuple[int, int]]:
    """The edge between one or two columns of categories, if BDeu favours it at even odds.

    causal-learn's own prior expects one parent a node, which here is certain or impossible.
    """
    from causallearn.score.LocalScoreFunction import local_score_BDeu

    if codes.shape[1] == 1:
        return []
    levels = dict(enumerate((codes.max(axis=0) + 1).tolist()))
    prior = {"sample_prior": 1, "structure_prior": 0.5, "r_i_map": levels}
    apart, joined = (local_score_BDeu(codes, 1, parents, prior) for parents in ([], [0]))
    return [(0, 1)] if joined > apart else []


def _samples_with(correlation: Floats, n: int) -> Floats:
    """Rows with exactly this correlation matrix: BOSS takes rows, and uses nothing else of them."""
    check_cells(n, len(correlation))
    noise = np.random.default_rng(0).normal(size=(n, len(correlation)))
    basis = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(n - 1)
    return np.asarray(basis @ np.linalg.cholesky(correlation).T)


def _category_codes(table: Table) -> Ints:
    columns = table.samples("A discrete test").T
    codes = np.array([np.unique(column, return_inverse=True)[1] for column in columns]).T
    if (many := codes.max(axis=0) >= MAX_CATEGORIES).any():
        raise LimitError(
            f"The tests chisq and gsq are for categories, but "
            f"{names(table.labels[column] for column in np.flatnonzero(many))} take more than "
            f"{MAX_CATEGORIES} values. Bin them, or use the test fisherz or spearman."
        )
    return codes
