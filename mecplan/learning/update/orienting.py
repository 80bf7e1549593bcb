"""Refining a graph with the data of finished experiments."""

from collections.abc import Hashable, Mapping, Sequence
from math import log10
from typing import NamedTuple

import numpy as np

from mecplan.base.arguments import check_alpha, locate
from mecplan.base.arrays import Floats
from mecplan.base.errors import InputError, prefixed, warn
from mecplan.base.wording import edge, listing, name
from mecplan.graphs.convert import GraphLike, as_graph
from mecplan.graphs.equivalence import EquivalenceClass
from mecplan.graphs.prior import PriorLike, Statement
from mecplan.learning.settings import UPDATE_ALPHA
from mecplan.learning.structure import Finding, Structure
from mecplan.learning.update.experiments import split_study, warn_of_unexplained_shifts
from mecplan.learning.update.shifts import holm, p_followed, p_unchanged
from mecplan.tables.pooled import Poolable
from mecplan.tables.table import DataLike, as_table

#: Support is -log10 p, up to this cap: beyond it a smaller p says more of the model than the edge.
_CAP = 6
#: One claim overrules another only with this much more support.
_MARGIN = 3


class _Test(NamedTuple):
    target: int
    neighbour: int


def update(
    graph: GraphLike,
    observational: DataLike,
    experiments: Mapping[Hashable, DataLike] | None = None,
    *,
    prior: PriorLike = None,
    alpha: float = UPDATE_ALPHA,
) -> Structure:
    """Orient the undirected edges at each target, from an experiment on that target alone.

    A neighbour that shifted is a child. One that did not, although a child would have, is a
    parent. The best-supported claims that some DAG of the class satisfies are kept, and closed
    under Meek's rules. Weak or contradictory evidence orients nothing, and gets a
    `MecplanWarning`. No edge is added or removed: `posterior` learns far more from the same rows.

    Parameters
    ----------
    graph : Graph, Structure or another library's graph
        The class to refine.
    observational : DataFrame, array, AnnData or Study
        The controls. A `Study` may hold the experiments too.
    experiments : mapping, optional
        For each target, the samples in which it was perturbed.
    prior : Prior or list of (cause, effect) pairs, optional
        What is known already.
    alpha : float, default 0.01
        The family-wise error rate of the tests, by Holm's method.

    Returns
    -------
    Structure
        The refined graph. Its `findings` have the verdict on every edge that was tested.

    Raises
    ------
    InputError
        For a target that is not in the graph, or data that lack controls or a needed variable.

    Examples
    --------
    >>> import mecplan, pandas as pd
    >>> x, noise, other = np.random.default_rng(0).normal(size=(3, 200))
    >>> seen = pd.DataFrame({"x": x, "y": x + noise})
    >>> done = {"x": pd.DataFrame({"x": -3.0, "y": -3 + other})}
    >>> print(update(mecplan.Graph(undirected=[("x", "y")]), seen, done).graph)
    x -> y
    """
    check_alpha(alpha)
    if isinstance(observational, Poolable):
        observational, experiments = split_study(observational, as_graph(graph).nodes, experiments)
    if not isinstance(experiments, Mapping):
        raise InputError("experiments maps each target to its data, as in {'erk': table}.")
    members = EquivalenceClass(EquivalenceClass(graph, prior).refined())
    labels = members.labels
    before = _samples(observational, labels, "the observational data")
    after = {
        locate(target, members.index, "target", "graph"): data
        for target, data in experiments.items()
    }
    tests = [_Test(t, u) for t in sorted(after) for u in sorted(members.closed.undirected[t])]
    unchanged, followed = _p_values(members, before, after, tests, alpha)
    verdicts = {
        test: "child" if unchanged[test] < alpha else "parent" if followed[test] < alpha else "weak"
        for test in tests
    }
    support = {
        test: -log10(max((unchanged if verdict == "child" else followed)[test], 10**-_CAP))
        for test, verdict in verdicts.items()
        if verdict != "weak"
    }
    for target in sorted(after):
        _keep_best_parent_set(members, target, verdicts, support)
    claims = _drop_clashes(members, verdicts, support)
    arrows = [(labels[cause], labels[effect]) for cause, effect, _ in claims]
    findings = tuple(
        Finding(
            labels[test.target], labels[test.neighbour], unchanged[test], followed[test], verdict
        )
        for test, verdict in verdicts.items()
    )
    _warn_of_findings(findings, alpha)
    warn_of_unexplained_shifts(members, before, after, alpha)
    return Structure(EquivalenceClass(members.graph, arrows).refined(), findings=findings)


def _warn_of_findings(findings: Sequence[Finding], alpha: float) -> None:
    for kind in ("weak", "contradictory", "overruled"):
        if edges := [edge(f.target, "--", f.neighbour) for f in findings if f.verdict == kind]:
            warn(
                f"The evidence on {listing(edges)} (target first) is {kind} and was not used; "
                "such an edge stays undirected unless other results settle it."
            )
    if unexplained := [
        edge(f.target, "->", f.neighbour)
        for f in findings
        if f.verdict == "child" and f.p_followed < alpha
    ]:
        warn(
            f"Check {listing(unexplained)}: the neighbour shifted, but not as the observational "
            "data predict from the target. The effect may be nonlinear, or the shift may be a "
            "batch effect or a side effect, and the arrow wrong."
        )


def _samples(
    data: DataLike, labels: Sequence[Hashable], source: str, constants: bool = False
) -> Floats:
    with prefixed(f"In {source}: "):
        return as_table(data, labels, constants=constants).samples("update")


def _p_values(
    members: EquivalenceClass,
    before: Floats,
    experiments: Mapping[int, DataLike],
    tests: list[_Test],
    alpha: float,
) -> tuple[dict[_Test, float], dict[_Test, float]]:
    """Adjusted p-values against "unchanged" and against "followed the target"."""
    known = {
        t: sorted(members.compelled_parents[t] | members.closed.parents[t]) for t in experiments
    }
    after = {}
    for target, data in experiments.items():
        nodes = [target, *known[target], *members.closed.undirected[target]]
        labels = [members.labels[node] for node in nodes]
        values = _samples(data, labels, f"the experiment on {name(labels[0])}", constants=True)
        after[target] = dict(zip(nodes, values.T, strict=True))
    raw = [p_unchanged(before[:, u], after[t][u]) for t, u in tests]
    unchanged = dict(zip(tests, holm(raw), strict=True))
    raw = []
    for t, u in tests:
        still = [
            w for w in sorted(members.closed.undirected[t] - {u}) if unchanged[_Test(t, w)] >= alpha
        ]
        nodes = [u, t, *known[t], *still]
        raw.append(
            p_followed(before[:, nodes], np.column_stack([after[t][node] for node in nodes]))
        )
    return unchanged, dict(zip(tests, holm(raw), strict=True))


def _keep_best_parent_set(
    members: EquivalenceClass, target: int, verdicts: dict[_Test, str], support: dict[_Test, float]
) -> None:
    """Parents must be a clique. Keep the claimed parents that all near-best cliques share."""
    claimed = {
        test.neighbour for test in support if test.target == target and verdicts[test] == "parent"
    }
    scores = {
        frozenset(claimed & clique): sum(
            support[_Test(target, u)] for u in sorted(claimed & clique)
        )
        for clique in members.tree.cliques
        if target in clique
    }
    best = max(scores.values())
    near = [
        parents
        for parents, score in scores.items()
        if score > best - _MARGIN and not any(parents < other for other in scores)
    ]
    for node in claimed - frozenset.intersection(*near):
        disputed = any(node in parents for parents in near)
        verdicts[_Test(target, node)] = "contradictory" if disputed else "overruled"
        del support[_Test(target, node)]


def _drop_clashes(
    members: EquivalenceClass, verdicts: dict[_Test, str], support: dict[_Test, float]
) -> list[Statement]:
    """While some claims cannot all hold, drop the weakest of them and those about as weak."""
    while True:
        claims = {
            Statement(*(test if verdicts[test] == "child" else test[::-1]), str(test.target)): test
            for test in sorted(support, key=lambda test: -support[test])
        }
        clash = [claims[statement] for statement in members.clash(list(claims))]
        if not clash:
            return list(claims)
        least = min(support[test] for test in clash)
        weakest = [test for test in clash if support[test] < least + _MARGIN]
        for test in weakest:
            verdicts[test] = "contradictory" if len(weakest) > 1 else "overruled"
            del support[test]
