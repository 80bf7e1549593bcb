import random
from itertools import combinations
from math import e

import numpy as np
import pytest

import mecplan
from mecplan import Graph, InputError, LimitError
from tests import oracle

OBJECTIVES = ["edges", "entropy", "worst-case", "effects"]


def case_with_members(seed):
    graph, prior = oracle.random_case(seed)
    dags = oracle.members(graph, prior)
    return (graph, prior, dags) if dags else (graph, None, oracle.members(graph))


def effects_by_member(dags, data, outcome):
    def effect(node, parents):
        if outcome in {node, *parents}:
            return 0
        design = np.column_stack([data[:, [node, *parents]], np.ones(len(data))])
        return np.linalg.lstsq(design, data[:, outcome], rcond=None)[0][0]

    nodes = range(data.shape[1])
    families = {(node, oracle.parents(dag, node)) for dag in dags for node in nodes}
    known = {family: effect(*family) for family in families}
    return {dag: [known[node, oracle.parents(dag, node)] for node in nodes] for dag in dags}


@pytest.mark.parametrize("seed", range(150))
def test_expected_resolved_against_brute_force(seed):
    graph, prior, dags = case_with_members(seed)
    targets = random.Random(seed).sample(graph.nodes, 1 + seed % 3)
    truth = oracle.value(dags, targets)
    exact = mecplan.expected_resolved(graph, targets, prior=prior, method="exact")
    assert (exact.value, exact.stderr, exact.exact) == (pytest.approx(truth), 0, True)
    sampled = mecplan.expected_resolved(graph, targets, prior=prior, method="sampled", seed=seed)
    assert abs(sampled.value - truth) <= 4.5 * sampled.stderr + 1e-9


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(48))
def test_plans_against_brute_force(seed, objective):
    graph, prior, dags = case_with_members(seed)
    if len(dags) > 800:
        prior = mecplan.Prior(tiers=[[0, 1], [2, 3], [4]])
        dags = oracle.members(graph, prior) or dags[:0]
    rng = random.Random(seed)
    data = np.random.default_rng(seed).normal(size=(30, len(graph.nodes))).cumsum(axis=1)
    effects = effects_by_member(dags, data, 0) if objective == "effects" else None
    costs = {node: rng.choice([0.5, 1, 1.3, 2]) if seed % 4 > 1 else 1 for node in graph.nodes}
    budget, exclude = rng.randint(1, 3), rng.sample(graph.nodes, seed % 3 // 2)
    allowed = [node for node in graph.nodes if node not in exclude]
    values = {
        frozenset(targets): oracle.value(dags, targets, objective, effects)
        for size in range(7)
        for targets in combinations(allowed, size)
        if sum(costs[node] for node in targets) <= budget
    }
    optimum = max(values.values())
    options = {"prior": prior, "costs": costs, "exclude": exclude, "objective": objective}
    options |= {"data": data, "outcome": 0}

    best = mecplan.plan(graph, budget, search="optimal", **options)
    assert values[frozenset(best.targets)] == pytest.approx(optimum, abs=1e-9)
    assert (best.value, best.upper_bound) == pytest.approx((optimum, optimum), abs=1e-9)

    plan = mecplan.plan(graph, budget, **options)
    assert plan.exact
    assert plan.upper_bound >= optimum - 1e-9
    rules_followed = {"gain", "gain per cost"}
    for position, step in enumerate(plan.steps):
        held = frozenset(plan.targets[:position])
        assert step.total == pytest.approx(values[held | {step.target}], abs=1e-9)
        gains = {v: values[held | {v}] - values[held] for v in allowed if held | {v} in values}
        if step.gain < max(gains.values()) - 1e-9:
            rules_followed.discard("gain")
        if step.gain / step.cost < max(gains[v] / costs[v] for v in gains) - 1e-9:
            rules_followed.discard("gain per cost")
        if seed % 4 < 2 and step.gain:
            equal = {v for v in gains if abs(gains[v] - step.gain) < 1e-9}
            assert {step.target, *step.ties} == equal
    assert rules_followed
    if objective in ("edges", "entropy"):
        assert plan.value >= (1 - 1 / e) / (2 if seed % 4 > 1 else 1) * optimum - 1e-9

    sampled = mecplan.plan(graph, budget, method="sampled", seed=seed, **options)
    assert abs(sampled.value - values[frozenset(sampled.targets)]) <= 4.5 * sampled.stderr + 1e-9
    assert sampled.value >= 0.6 * plan.value - 1e-9


def test_sampled_intervals_cover_the_exact_value():
    hits = 0
    for seed in range(20):
        graph = mecplan.random_chordal_graph(14, 0.3, seed=seed)
        truth = mecplan.expected_resolved(graph, [0, 5]).value
        for run in range(30):
            estimate = mecplan.expected_resolved(
                graph, [0, 5], method="sampled", samples=200, seed=100 * seed + run
            )
            hits += abs(estimate.value - truth) <= 1.96 * estimate.stderr
    assert 0.92 <= hits / 600 <= 0.975


def test_sampled_variance_of_effects_is_unbiased(monkeypatch):
    data = np.random.default_rng(0).normal(size=(60, 6)).cumsum(axis=1)
    options = {"objective": "effects", "data": data, "outcome": 5, "exclude": range(1, 6)}
    exact = mecplan.plan(oracle.clique(6), 1, **options)
    monkeypatch.setattr("mecplan.design.objectives.uncertainty._CHEAP", 0)
    sampled = mecplan.plan(oracle.clique(6), 1, method="sampled", **options)
    assert abs(sampled.value - exact.value) < 4 * sampled.stderr < exact.value


def test_the_integer_program_finds_what_greedy_misses():
    graph = oracle.path(15)
    best = mecplan.plan(graph, 2, search="optimal")
    sampled = mecplan.plan(graph, 2, search="optimal", method="sampled")
    assert best.value > mecplan.plan(graph, 2).value + 0.3
    assert mecplan.expected_resolved(graph, sampled.targets).value > best.value - 0.1
    assert abs(sampled.upper_bound - best.value) < 4 * sampled.stderr
    assert "integer program" in str(sampled)


def test_gain_per_cost_alone_would_fail():
    graph = Graph(undirected=[("x", "y"), *(("hub", leaf) for leaf in range(9))])
    costs = dict.fromkeys(graph.nodes, 20) | {"x": 1, "hub": 10}
    assert mecplan.plan(graph, 10, costs=costs).targets == ("hub",)


def test_auto_samples_only_what_it_must():
    graph = Graph(undirected=[*oracle.clique(100).undirected, "ab", "bc"])
    plan = mecplan.plan(graph, 1)
    assert not plan.exact
    assert "for 100 variables are sampled" in str(plan)
    # The edges that a target leaves open lie on one side of it: a share of 2/3 of all others.
    assert abs(plan.value - (99 + 99 * 98 / 6)) < 4 * plan.stderr
    assert mecplan.expected_resolved(graph, ["b"]) == mecplan.Estimate(2, 0, True)
    with pytest.raises(LimitError, match="method='auto'"):
        mecplan.plan(graph, 1, method="exact")


def test_a_component_that_proves_costly_is_sampled_after_all(monkeypatch):
    monkeypatch.setattr(
        "mecplan.design.objectives.one_class.ClassObjective._affordable", lambda *_: True
    )
    monkeypatch.setattr(
        "mecplan.design.objectives.one_class.EXACT_WORK", {"auto": 1000, "exact": 1000}
    )
    assert not mecplan.plan(oracle.clique(8), 2).exact
    with pytest.raises(LimitError):
        mecplan.plan(oracle.clique(8), 2, method="exact")


def test_ordinary_edge_cases():
    generous = mecplan.plan(oracle.KITE, 99)
    assert (generous.value, generous.stopped_early) == (5, True)
    assert not mecplan.plan(oracle.KITE, 1).stopped_early
    for graph in (Graph(nodes="ab"), Graph(["ab"]), Graph()):
        plan = mecplan.plan(graph, 2)
        assert (plan.targets, plan.value, len(plan.to_frame())) == ((), 0, 0)
        assert "nothing is left to gain" in str(plan)
    assert mecplan.plan(oracle.KITE, 0).targets == ()


def test_ties_do_not_depend_on_the_order_of_edges():
    backwards = Graph(undirected=[edge[::-1] for edge in oracle.KITE.undirected[::-1]])
    assert mecplan.plan(backwards, 2) == mecplan.plan(oracle.KITE, 2)
    assert mecplan.plan(backwards, 1).steps[0].ties == ("v3",)


@pytest.mark.parametrize(
    ("budget", "options", "words"),
    [
        (-1, {}, "negative"),
        (1.5, {}, "whole number"),
        (1, {"costs": {"v1": -2}}, "positive"),
        (1, {"exclude": ["v9"]}, "Did you mean"),
        (1, {"objective": "effects"}, "data and an outcome"),
    ],
)
def test_bad_input(budget, options, words):
    with pytest.raises(InputError, match=words):
        mecplan.plan(oracle.KITE, budget, **options)


def test_a_missing_cost_is_reported():
    with pytest.warns(mecplan.MecplanWarning, match="No cost is given for v3 and v4"):
        mecplan.plan(oracle.KITE, 1, costs={"v1": 1, "v2": 1})


def test_an_optimum_with_too_many_sets_is_sampled_instead(monkeypatch):
    path = Graph(undirected=[(node, node + 1) for node in range(11)])
    costs = {node: 1 + node % 3 for node in path.nodes}
    best = mecplan.plan(path, 4, costs=costs, search="optimal")
    monkeypatch.setattr("mecplan.design.search.branch_and_bound.MAX_SETS", 3)
    sampled = mecplan.plan(path, 4, costs=costs, search="optimal")
    assert best.exact
    assert not sampled.exact
    assert sampled.value == pytest.approx(best.value, abs=0.2)
