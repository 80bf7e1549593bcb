from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import Graph
from tests import oracle
from tests.simulation import Model


@pytest.fixture(scope="module")
def doubtful():
    rng = np.random.default_rng(2)
    model = Model.on(Graph(["ab", "bc", "cd", "ce", "ef"]), rng, 0.5)
    return mecplan.posterior(model.sample(100, rng), draws=160, prior=[("e", "f")])


def mean_over_classes(found, targets):
    return sum(
        one.probability * mecplan.expected_resolved(one.graph, targets).value
        for one in found.classes
    )


def test_resolved_edges_are_the_mean_over_classes(doubtful):
    assert len(doubtful.classes) > 10
    expected = mean_over_classes(doubtful, ["b", "d"])
    assert mecplan.expected_resolved(doubtful, ["b", "d"], method="exact").value == pytest.approx(
        expected
    )
    for method in ("auto", "sampled"):
        found = mecplan.expected_resolved(doubtful, ["b", "d"], method=method)
        assert not found.exact
        assert found.value == pytest.approx(expected, abs=3 * found.stderr)


def test_the_optimum_over_classes(doubtful):
    best = max(mean_over_classes(doubtful, pair) for pair in combinations("abcd", 2))
    options = {"method": "exact", "candidates": list("abcd")}
    assert mecplan.plan(doubtful, 2, search="optimal", **options).value == pytest.approx(best)
    greedy = mecplan.plan(doubtful, 2, **options)
    assert (1 - 1 / np.e) * best <= greedy.value <= best + 1e-9 <= greedy.upper_bound + 2e-9
    for objective in ("entropy", "worst-case"):
        found = mecplan.plan(doubtful, 2, objective=objective, costs=dict.fromkeys("abcdef", 1.5))
        assert len(found.targets) == len(found.reasons) == 1
        assert 0 < found.value <= found.ceiling


def test_the_objective_effects_is_about_the_outcome():
    dag = Graph(["ay", "bc", "cy", "pq", "pr", "ps", "pt"])
    moments = Model.on(dag, np.random.default_rng(0), 0.7).covariance(10**6)
    found = mecplan.posterior(moments, draws=800)
    assert mecplan.plan(found, 1).targets == ("p",)
    chosen = mecplan.plan(found, 1, objective="effects", outcome="y")
    scale = np.sqrt(np.diag(moments.matrix))
    ranking = mecplan.rank_causes(moments, "y", graph=found.graph)
    spread = (ranking.high - ranking.low) / 2 * pd.Series(scale, dag.nodes) / scale[1]
    assert chosen.targets in [("b",), ("c",)]
    assert chosen.ceiling == pytest.approx((spread**2).sum(), rel=0.05)
    assert chosen.value > 0.9 * chosen.ceiling
    assert not mecplan.plan(found, 1, objective="effects", outcome="y", targets=["a"]).targets
    assert mecplan.plan(found, 1, outcome="p").targets != ("p",)
    assert mecplan.plan(found, 1, outcome="p", candidates=["p", "b"]).targets == ("p",)


def test_doubt_between_classes_counts():
    """In the best class nothing is open, but the data hardly say that x has any effect."""
    moments = mecplan.Covariance(pd.DataFrame([[1, 0.2], [0.2, 1]], list("xy"), list("xy")), 130)
    found = mecplan.posterior(moments, prior=mecplan.Prior(forbidden=[("y", "x")]), draws=800)
    assert not mecplan.plan(found, 1).targets
    chosen = mecplan.plan(found, 1, objective="effects", outcome="y")
    assert chosen.targets == ("x",)
    assert "tests whether it affects y" in chosen.reasons[0]


def test_candidates_reasons_and_unmeasured_costs():
    chosen = mecplan.plan(oracle.KITE, 1, candidates=["v1"])
    assert chosen.reasons == (
        "Perturbing v1 shows whether it drives v2 and v3, or responds to them.",
    )
    with pytest.warns(mecplan.MecplanWarning, match="cost for other, but no such variable"):
        priced = mecplan.plan(oracle.KITE, 1, costs=dict.fromkeys([*oracle.KITE.nodes, "other"], 1))
    assert priced.targets == mecplan.plan(oracle.KITE, 1).targets
    with pytest.raises(mecplan.InputError, match="candidate v9"):
        mecplan.plan(oracle.KITE, 1, candidates=["v9"])
