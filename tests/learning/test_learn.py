import random
import warnings

import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import Graph, InputError, LimitError, MecplanWarning, Prior, PriorConflictError
from mecplan.learning.structure import differences
from tests import oracle
from tests.simulation import Model, hamming_distance, library_pc


def simulated(seed, p=12, degree=3, n=150):
    rng = np.random.default_rng(seed)
    model = Model.random(p, degree, rng)
    return model, model.sample(n, rng)


def drawn_from(arcs, n=2000):
    rng = np.random.default_rng(0)
    return Model.on(Graph(arcs), rng, 0.7).sample(n, rng)


def skeleton(graph):
    return set(map(frozenset, graph.directed + graph.undirected))


def check_against_the_library(frame, alpha):
    theirs = library_pc(frame, alpha=alpha)
    for colliders in ("max-p", "sepset"):
        ours, batched = (
            mecplan.learn(frame, alpha=alpha, colliders=colliders, engine=engine)
            for engine in ("causal-learn", "batched")
        )
        assert ours == batched
        assert skeleton(ours.graph) == skeleton(theirs)
        assert mecplan.essential_graph(ours.graph) == ours.graph
    assert set(ours.repairs) == set(differences(theirs, ours.graph))
    return theirs, ours


@pytest.mark.parametrize("seed", [*range(12), 41, 146])
def test_engines_agree_with_causal_learn(seed):
    check_against_the_library(simulated(seed, degree=3.5)[1], 0.05)


def test_engines_agree_on_sachs(sachs):
    theirs, ours = check_against_the_library(sachs, 0.01)
    assert ours.graph == theirs
    assert not ours.repairs


def test_the_cycle_on_isoprenoid_is_repaired_with_a_warning(isoprenoid):
    with pytest.warns(MecplanWarning, match="repaired"):
        theirs, ours = check_against_the_library(isoprenoid, 0.01)
    with pytest.raises(mecplan.InvalidGraphError, match=r"directed cycle.*mecplan\.repair"):
        mecplan.count(theirs)
    assert ours.repairs
    assert mecplan.count(mecplan.repair(theirs, isoprenoid)) > 0


def test_engines_agree_at_hubs(monkeypatch):
    monkeypatch.setattr("mecplan.learning.skeleton._SMALL", 10)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(30, 2)) @ rng.normal(size=(2, 35)))
    frame += 0.5 * rng.normal(size=frame.shape)
    ours = mecplan.learn(frame, alpha=0.2, engine="batched", max_depth=2)
    assert skeleton(ours.graph) == skeleton(
        mecplan.learn(frame, alpha=0.2, engine="causal-learn", max_depth=2).graph
    )


def test_a_search_that_would_not_end_is_refused(monkeypatch):
    rng = np.random.default_rng(0)
    hub = rng.normal(size=(2000, 1))
    data = np.hstack([hub, hub + rng.normal(size=(2000, 25))])
    monkeypatch.setattr("mecplan.learning.learner._MAX_LIBRARY_TESTS", 100)
    monkeypatch.setattr("mecplan.learning.skeleton.MAX_SETS", 5000)
    with pytest.raises(LimitError, match=r"0 still has 25 neighbours.*max-depth\) to 3"):
        mecplan.learn(data)
    assert sum(0 in pair for pair in skeleton(mecplan.learn(data, max_depth=3).graph)) == 25


def test_spearman_is_fisherz_on_ranks():
    frame = simulated(3)[1]
    for engine in ("causal-learn", "batched"):
        ours = mecplan.learn(np.exp(frame), test="spearman", engine=engine)
        assert skeleton(ours.graph) == skeleton(library_pc(frame.rank()))


@pytest.mark.parametrize("seed", range(30))
def test_valid_whatever_the_order_and_units(seed):
    _, frame = simulated(seed, p=45, n=[8, 25, 200][seed % 3])
    graph = mecplan.learn(frame, alpha=0.1).graph
    assert mecplan.essential_graph(graph) == graph
    rng = np.random.default_rng(seed)
    order = rng.permutation(45).tolist()
    changed = frame[order].to_numpy() * rng.choice([-1e4, 1e-5, 3], 45) + 7
    assert mecplan.learn(pd.DataFrame(changed, columns=order), alpha=0.1).graph == graph
    unnamed = mecplan.learn(changed, alpha=0.1).graph
    assert {(order[a], order[b]) for a, b in unnamed.directed} == set(graph.directed)


@pytest.mark.parametrize("seed", range(15))
def test_a_population_covariance_gives_the_true_class(seed):
    model, _ = simulated(seed, p=9, degree=4)
    learned = mecplan.learn(model.covariance(10**12), engine="batched")
    assert learned.graph == mecplan.essential_graph(model.dag)
    assert not learned.repairs


def test_max_p_makes_fewer_errors_than_the_library():
    errors = np.zeros(2)
    for seed in range(5):
        model, frame = simulated(seed, p=50, degree=2, n=500)
        truth = mecplan.essential_graph(model.dag)
        found = mecplan.learn(frame, engine="batched").graph, library_pc(frame)
        errors += [hamming_distance(truth, graph) for graph in found]
    assert errors[0] <= 0.75 * errors[1]


@pytest.mark.parametrize(
    "options",
    [
        {"method": "ges"},
        {"method": "boss"},
        {"method": "boss", "test": "spearman"},
        {"test": "kci"},
    ],
)
def test_other_methods(options):
    frame = drawn_from(["ac", "bc", "cd"], 250)
    state = random.getstate()
    assert mecplan.learn(frame, **options).graph == Graph(["ac", "bc", "cd"])
    assert random.getstate() == state
    if len(options) == 1 and "method" in options:
        moments = mecplan.Covariance(frame.cov(), len(frame))
        assert mecplan.learn(moments, **options).graph == Graph(["ac", "bc", "cd"])


@pytest.mark.parametrize(
    "options", [{"test": "chisq"}, {"test": "gsq"}, {"test": "gsq", "method": "ges"}]
)
def test_categories(options):
    frame = (drawn_from(["ac", "bc"]) > 0).map(lambda high: "high" if high else "low")
    assert mecplan.learn(frame, **options).graph == Graph(["ac", "bc"])


@pytest.mark.parametrize(
    "options",
    [{"engine": "batched"}, {"engine": "causal-learn"}, {"colliders": "sepset"}, {"method": "ges"}],
)
def test_priors_mean_what_the_user_meant(options):
    frame = drawn_from([("X1", "X10"), ("X10", "X2")])
    frame["lone"] = np.random.default_rng(5).normal(size=len(frame))

    def learned(**prior):
        return mecplan.learn(frame, prior=Prior(**prior), **options).graph

    assert ("lone", "X2") in learned(required=[("lone", "X2")]).directed
    assert learned(forbidden=[("X10", "X1")]).directed == (("X1", "X10"), ("X10", "X2"))
    assert learned(forbidden=[("X1", "X2")]).directed == ()
    assert set(learned(tiers=[["X2"], ["X10"]]).directed) == {("X2", "X10"), ("X10", "X1")}
    with pytest.raises(PriorConflictError, match="cycle"):
        learned(required=[("X1", "X2"), ("X2", "lone"), ("lone", "X1")])
    with pytest.raises(PriorConflictError, match="contradicts itself"):
        learned(required=[("X1", "X2")], tiers=[["X2"], ["X1"]])


@pytest.mark.parametrize("colliders", ["max-p", "sepset"])
def test_forbidding_both_ways_invents_no_collider(colliders):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(900, 4)))
    frame = frame[[0, 1, 2]].add(frame[3], axis=0)
    graph = mecplan.learn(frame, prior=Prior(forbidden=[(0, 1), (1, 0)]), colliders=colliders).graph
    assert graph == Graph(undirected=[(0, 2), (1, 2)])


@pytest.mark.parametrize("seed", range(24))
def test_any_acyclic_prior_holds_in_a_closed_graph(seed):
    _, frame = simulated(seed, p=7, n=60)
    order = random.Random(seed).sample(range(7), 7)
    prior = Prior([order[:2], order[2:6:3]], [order[:3:-2]], [order[:2], order[4:]])
    options = {"alpha": 0.2, "prior": prior, "colliders": ["max-p", "sepset"][seed % 2]}
    graph = mecplan.learn(frame, engine="batched", **options).graph
    assert graph == mecplan.learn(frame, engine="causal-learn", **options).graph
    members = oracle.members(graph)
    assert all(oracle.agrees(dag, prior) for dag in members)
    assert oracle.union(members, graph.nodes) == graph


def test_repair():
    square = Graph(undirected=["ab", "bc", "cd", "da"])
    fixed = mecplan.repair(square)
    assert skeleton(fixed.graph) == skeleton(square)
    assert len(fixed.repairs) == 2
    assert mecplan.count(fixed) == 3
    assert mecplan.repair(oracle.KITE) == mecplan.Structure(oracle.KITE)


def test_valid_results_come_without_a_warning(sachs):
    with warnings.catch_warnings():
        warnings.simplefilter("error", MecplanWarning)
        assert len(skeleton(mecplan.learn(sachs).graph)) == 8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alpha": 5}, "alpha"),
        ({"method": "fci"}, "pc, ges and boss"),
        ({"test": "chisq"}, "categories"),
        ({"test": "kci", "engine": "batched"}, "batched engine"),
        ({"max_depth": -1}, "max_depth"),
    ],
)
def test_bad_settings(sachs, options, words):
    with pytest.raises(InputError, match=words):
        mecplan.learn(sachs, **options)


def test_too_wide_a_table_is_refused():
    with pytest.raises(LimitError, match="top-variable"):
        mecplan.learn(np.random.default_rng(0).normal(size=(5, 25_001)))


def test_units_do_not_break_the_ties_of_boss():
    rng = np.random.default_rng(30)
    weights = np.triu((rng.random((8, 8)) < 0.4) * rng.uniform(0.3, 1, (8, 8)), 1)
    data = rng.normal(size=(100, 8)) @ np.linalg.inv(np.eye(8) - weights)
    assert len({mecplan.learn(data * unit, method="boss").graph for unit in (1, 10, 0.3)}) == 1


def test_equal_ranks_are_called_that(sachs):
    with pytest.raises(mecplan.InputError, match="As ranks"):
        mecplan.learn(sachs.assign(cube=sachs.raf**3), test="spearman")
