import json
import random
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import mecplan
from mecplan import Covariance, Graph, InputError, MecplanWarning
from mecplan.effects.adjustment import mcd, rrc
from tests import oracle
from tests.simulation import Model

# Effects from R's pcalg 2.7-12: jointIda(type = "cpdag") and ida(method = "global").
PCALG = json.loads((Path(__file__).parents[1] / "samples" / "pcalg_effects.json").read_text())
METHODS = ["rrc", "mcd", "efficient"]
# m is a parent of b and descends from a; x -- w -- a stays open.
TANGLED = Graph(["xw", "wa", "am", "um", "mb", "by", "my", "ay", "uy"])


def true_hypothesis(effects, dag):
    truth = {target: oracle.parents(dag.directed, target) for target in effects.targets}
    (found,) = [hypothesis for hypothesis in effects.hypotheses if hypothesis.parents == truth]
    return found


@pytest.mark.parametrize("key", ["rrc", "mcd", "first_target_alone"])
@pytest.mark.parametrize("case", PCALG)
def test_agrees_with_pcalg(case, key):
    graph = Graph(case["directed"], case["undirected"], case["nodes"])
    data = Covariance(pd.DataFrame(case["covariance"], case["nodes"], case["nodes"]), case["n"])
    targets, method = (case["targets"], key) if key in METHODS else (case["targets"][:1], "rrc")
    effects = mecplan.joint_ida(data, graph, targets, case["outcome"], method=method)
    theirs = np.array([entry["effects"] for entry in case[key]])
    shares = np.zeros(len(theirs))
    for hypothesis in effects.hypotheses:
        distances = np.abs(theirs - list(hypothesis.effects.values())).max(axis=1)
        assert distances.min() < 1e-7
        shares[distances.argmin()] += hypothesis.weight
    assert shares == pytest.approx([entry["share"] for entry in case[key]], abs=1e-7)
    assert sum(hypothesis.multiplicity for hypothesis in effects.hypotheses) == case["class_size"]
    assert list(effects.mean.values()) == pytest.approx(shares @ theirs, abs=1e-7)
    assert list(effects.low.values()) == pytest.approx(theirs.min(axis=0), abs=1e-7)
    assert list(effects.high.values()) == pytest.approx(theirs.max(axis=0), abs=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(25))
def test_the_true_hypothesis_gives_the_true_effect(seed, method):
    rng = random.Random(seed)
    dag = oracle.random_dag(rng, 7) if seed else TANGLED
    *targets, outcome = rng.sample(dag.nodes, 2 + seed % 3) if seed else "aby"
    model = Model.on(dag, np.random.default_rng(seed))
    graph = mecplan.essential_graph(dag)
    effects = mecplan.joint_ida(model.covariance(), graph, targets, outcome, method=method)
    truth = model.total_effects(targets).loc[targets, outcome].to_dict()
    assert true_hypothesis(effects, dag).effects == pytest.approx(truth, abs=1e-9)


def test_one_target_matches_least_squares_on_the_rows(sachs):
    effects = mecplan.joint_ida(sachs, Graph([("pka", "erk"), ("erk", "akt")]), ["erk"], "akt")
    fit = sm.OLS(sachs.akt, sm.add_constant(sachs[["erk", "pka"]])).fit()
    (only,) = effects.hypotheses
    assert only.stderr["erk"] == pytest.approx(fit.bse["erk"])
    assert only.interval["erk"] == pytest.approx(tuple(fit.conf_int().loc["erk"]))
    assert effects.summary["erk"].interval == pytest.approx(only.interval["erk"])


@pytest.mark.parametrize(
    ("targets", "method"), [("a", "rrc"), ("a", "efficient"), *(("ab", m) for m in METHODS)]
)
def test_intervals_cover_the_truth(targets, method):
    rng = np.random.default_rng(1)
    model, graph = Model.on(TANGLED, rng), mecplan.essential_graph(TANGLED)
    truth = model.total_effects(targets).loc["a", "y"]
    hits = 0
    for _ in range(1000):
        data = mecplan.Covariance(model.sample(500, rng).cov(), 500)
        effects = mecplan.joint_ida(data, graph, [*targets], "y", method=method)
        low, high = true_hypothesis(effects, TANGLED).interval["a"]
        hits += low <= truth <= high
    assert 0.93 <= hits / 1000 <= 0.97


@pytest.mark.parametrize("estimator", [rrc, mcd])
@pytest.mark.parametrize("seed", range(20))
def test_gradients_match_finite_differences(seed, estimator):
    rng = np.random.default_rng(seed)
    covariance, nudge = (np.cov(rng.normal(size=(8, 20))) for _ in range(2))
    order = rng.permutation(8).tolist()
    parents = [
        [v for v in order[: order.index(a)] if rng.random() < 0.6] for a in range(seed % 5 + 1)
    ]
    up, down = (estimator(covariance + step * nudge, parents)[0] for step in (1e-6, -1e-6))
    gradients = estimator(covariance, parents)[1]
    assert (gradients * nudge).sum(axis=(1, 2)) == pytest.approx((up - down) / 2e-6, abs=1e-6)


def test_a_complete_graph_makes_efficient_the_same_as_rrc():
    graph = Graph(combinations(range(30), 2))
    data = np.random.default_rng(0).normal(size=(200, 30)).cumsum(axis=1)
    plain, fitted = (
        mecplan.joint_ida(data, graph, [20, 25], 29, method=method).hypotheses[0]
        for method in ("rrc", "efficient")
    )
    assert fitted.stderr == pytest.approx(plain.stderr, rel=1e-6)


def test_the_mixture_interval_matches_a_simulation_of_the_mixture(sachs):
    effects = mecplan.joint_ida(sachs, mecplan.learn(sachs), ["pka", "erk"], "akt")
    rng = np.random.default_rng(0)
    drawn = rng.choice(effects.hypotheses, 200_000, p=[h.weight for h in effects.hypotheses])
    values = rng.normal([h.effects["erk"] for h in drawn], [h.stderr["erk"] for h in drawn])
    summary = effects.summary["erk"]
    assert summary.interval == pytest.approx(np.quantile(values, [0.025, 0.975]), abs=1e-3)
    assert np.hypot(summary.dag_sd, summary.noise_sd) == pytest.approx(values.std(), rel=0.01)


def test_a_prediction_matches_the_experiment():
    rng = np.random.default_rng(2)
    model = Model.on(TANGLED, rng)
    data = model.sample(50_000, rng) + 5
    effects = mecplan.joint_ida(data, TANGLED, ["a", "b"], "y")
    observed = model.sample(50_000, rng, do={"a": -5.0, "b": -2.0}).y.mean()
    assert effects.predict({"a": 0, "b": 3}).mean == pytest.approx(observed, abs=0.1)
    with pytest.raises(InputError, match="each of the targets"):
        effects.predict({"a": 0})


def test_an_effect_with_no_path_is_flagged(sachs):
    effects = mecplan.joint_ida(sachs, mecplan.learn(sachs), ["erk", "raf"], "akt")
    assert "no path from raf to akt" in str(effects)


def test_several_outcomes(sachs):
    graph = mecplan.learn(sachs)
    both = mecplan.joint_ida(sachs, graph, ["pka"], ["akt", "erk"])
    assert both == {y: mecplan.joint_ida(sachs, graph, ["pka"], y) for y in ("akt", "erk")}


def test_too_many_hypotheses_are_sampled(monkeypatch):
    data = np.random.default_rng(0).normal(size=(200, 7)).cumsum(axis=1)
    exact = mecplan.joint_ida(data, oracle.clique(7), [0, 1], 6)
    monkeypatch.setattr("mecplan.effects.ida.MAX_HYPOTHESES", 50)
    with pytest.warns(MecplanWarning, match="drawn DAGs"):
        sampled = mecplan.joint_ida(data, oracle.clique(7), [0, 1], 6, seed=1)
    assert exact.exact
    assert not sampled.exact
    assert 0 < abs(sampled.mean[1] - exact.mean[1]) < 4 * sampled.summary[1].mean_error
    assert "sampled" in str(sampled)


def test_weights_survive_counts_past_floats():
    graph = Graph(undirected=[(node, node + 1) for node in range(0, 2200, 2)])
    effects = mecplan.joint_ida(np.random.default_rng(0).normal(size=(20, 2200)), graph, [0], 1)
    assert [h.weight for h in effects.hypotheses] == [0.5, 0.5]
    assert effects.to_frame().multiplicity[0] == 2**1099


@pytest.mark.parametrize(
    ("targets", "outcome", "words"),
    [
        (["PKA"], "akt", "Did you mean pka"),
        (["pka", "pka"], "akt", "repeated"),
        (["pka", "akt"], "akt", "among the targets"),
        ([], "akt", "at least one target"),
    ],
)
def test_bad_questions(sachs, targets, outcome, words):
    with pytest.raises(InputError, match=words):
        mecplan.joint_ida(sachs, Graph(nodes=sachs.columns), targets, outcome)


def test_collinear_targets_are_named(sachs):
    data = sachs.assign(twin=sachs.erk)
    with pytest.raises(InputError, match="erk = twin"):
        mecplan.joint_ida(data, Graph(nodes=data.columns), ["erk", "twin"], "akt")
