from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mecplan
from mecplan import Graph, Study
from tests.simulation import Model

#: u drives a, which drives five variables; h drives three, and is far from 0; p and q share two.
DAG = Graph(["ua", *(f"a{x}" for x in "12345"), "h6", "h7", "h8", "px", "py", "qx", "qy"])
MODEL = Model(DAG, dict.fromkeys(DAG.directed, 0.9))
MEANS = pd.Series(0.5, DAG.nodes) + pd.Series({"h": 8.0}).reindex(DAG.nodes, fill_value=0)


def fitted(data):
    return mecplan.posterior(data, prior=list(DAG.directed), draws=160, hidden=0)


def plan(found, budget, **options):
    return mecplan.plan(found, budget, objective="responses", **options)


@pytest.fixture(scope="module")
def rows():
    return MODEL.sample(3000, np.random.default_rng(0)) + MEANS


@pytest.fixture(scope="module")
def found(rows):
    return fitted(rows)


@pytest.mark.parametrize("shift", [0.5, 1, -2])
def test_one_experiment_is_worth_its_tests_power(found, shift):
    deviations = np.sqrt(np.diag(MODEL.covariance().matrix))
    effects = (MODEL.total_effects() * deviations[:, None] / deviations).loc["u"].drop("u")
    z = np.abs(effects * shift) / np.sqrt(2 / 50)
    expected = (norm.cdf(z - 3) + norm.cdf(-z - 3) - 2 * norm.cdf(-3)).sum()
    chosen = plan(found, 1, candidates=["u"], level=f"{shift}sd")
    assert chosen.value == pytest.approx(expected, rel=0.1)


def test_targets_on_one_path_share_credit_and_two_parents_do_not(found):
    assert plan(found, 2).targets == ("u", "h")
    assert plan(found, 1, candidates=["a"]).value == pytest.approx(5, abs=0.1)
    assert plan(found, 2, candidates=["u", "a"]).value == pytest.approx(6, abs=0.1)
    assert plan(found, 2, candidates=["p", "q"]).value == pytest.approx(4, abs=0.1)
    assert plan(found, 1, candidates=["h"]).reasons[0].startswith("Perturbing h is likely to move ")


def test_a_knockout_to_zero_favours_what_is_far_from_zero(found, rows):
    assert plan(found, 1, level=0).targets == ("h",)
    levels = "90%", 0.9 * rows.h.mean(), str(0.9 * rows.h.mean())
    values = [plan(found, 1, level=level, candidates=["h"]).value for level in levels]
    assert 1 < values[0] < 2
    assert values == pytest.approx([values[0]] * 3)
    assert not plan(found, 1, level="mean").targets


def test_costs_exclusions_and_the_optimum(found):
    assert plan(found, 1, exclude=["u"]).targets == ("a",)
    costs = {"u": 3, "a": 2, "h": 1, "p": 1, "q": 2}
    best = max(
        plan(found, size, candidates=some).value
        for size in (1, 2, 3)
        for some in combinations(costs, size)
        if sum(map(costs.get, some)) <= 4
    )
    chosen = plan(found, 4, costs=costs, candidates=list(costs), search="optimal")
    assert set(chosen.targets) == set("ahp")
    assert chosen.value == pytest.approx(best)
    assert plan(found, 4, costs=costs, candidates=list(costs)).upper_bound >= best - 1e-9


def test_what_a_finished_experiment_showed_is_known(rows):
    done = MODEL.sample(100, np.random.default_rng(1), {"a": -3}) + MEANS
    found = fitted(Study(rows, experiments={"a": done}))
    assert plan(found, 1).targets == ("h",)
    assert plan(found, 1, candidates=["u"]).value == pytest.approx(1, abs=0.1)


def test_levels_that_cannot_be_used(found, rows):
    with pytest.raises(mecplan.InputError, match="must be a number, not 'off'"):
        plan(found, 1, level="off")
    with pytest.raises(mecplan.InputError, match="The level is one number"):
        plan(found, 1, level={"a": 0})
    with pytest.raises(mecplan.InputError, match="needs the sizes of effects"):
        plan(DAG, 1)
    with pytest.warns(mecplan.MecplanWarning, match="0 is no knockout of"):
        plan(found, 1, level=0)
    with pytest.warns(mecplan.MecplanWarning, match="The level was not used"):
        mecplan.plan(found, 1, level=0)
    moments = fitted(MODEL.covariance(3000))
    assert plan(moments, 1).targets == ("u",)
    with pytest.raises(mecplan.InputError, match="covariance has no means"):
        plan(moments, 1, level=0)


def test_a_correlation_too_weak_for_an_arrow_counts_unless_the_prior_forbids_it():
    """With 100 samples, r = 0.18 makes an arrow unlikely. A huge shift would show it for sure."""
    table = pd.DataFrame([[1, 0.18], [0.18, 1]], list("xy"), list("xy"))
    prior = mecplan.Prior(forbidden=[("y", "x")])
    found = mecplan.posterior(mecplan.Covariance(table, 100), prior=prior, draws=800)
    arrow = found.edges.probability[0]
    assert arrow < 0.3
    chosen = plan(found, 2, level="-1000sd")
    assert chosen.targets == ("x",)
    assert chosen.value == pytest.approx(arrow + 0.25, abs=0.02)
