import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import mecplan
from mecplan import Graph, InputError, MecplanWarning, Study
from mecplan.learning.update.shifts import holm
from tests.simulation import Model

CHAIN = Graph(undirected=["ab", "bc"])


def chain_data(arcs):
    rng = np.random.default_rng(0)
    model = Model.on(Graph(arcs, nodes="abc"), rng, 0.8)
    return model, model.sample(500, rng), rng


def verdicts(structure):
    return {finding.target + finding.neighbour: finding.verdict for finding in structure.findings}


@pytest.mark.parametrize("kind", ["knockout", "shifted", "silenced at the mean"])
def test_simulated_experiments_orient_the_targets_edges(kind):
    right = total = 0
    for seed in range(15):
        rng = np.random.default_rng(seed)
        graph = mecplan.random_chordal_graph(12, 0.25, seed=seed)
        model = Model.on(next(mecplan.sample(graph, 1, seed=seed)), rng, 0.5)
        seen, targets = model.sample(500, rng), mecplan.plan(graph, 2).targets
        level = {"knockout": -3, "shifted": rng.normal(2, 1, 500), "silenced at the mean": 0}[kind]
        done = {t: model.sample(500, rng, do={t: level * seen[t].std()}) for t in targets}
        arrows = set(mecplan.update(graph, seen, done).graph.directed)
        touching = {arc for arc in model.dag.directed if set(arc) & set(targets)}
        right, total = right + len(arrows & touching), total + len(touching)
    assert right / total >= (0.6 if kind == "silenced at the mean" else 0.95)


def test_an_experiment_that_moved_nothing_settles_nothing():
    model, seen, rng = chain_data(["ab", "bc"])
    with pytest.warns(MecplanWarning, match="weak"):
        result = mecplan.update(CHAIN, seen, {"b": model.sample(500, rng)})
    assert result.graph == CHAIN
    assert verdicts(result) == {"ba": "weak", "bc": "weak"}


def test_two_parents_that_are_not_adjacent_contradict_each_other():
    model, seen, rng = chain_data(["ab", "cb"])
    with pytest.warns(MecplanWarning, match="contradictory"):
        result = mecplan.update(CHAIN, seen, {"b": model.sample(500, rng, do={"b": -4.0})})
    assert result.graph == CHAIN


def test_experiments_that_contradict_each_other_settle_nothing():
    model, seen, rng = chain_data(["ab", "cb"])
    result = mecplan.update(CHAIN, seen, {t: model.sample(500, rng, do={t: -4.0}) for t in "ac"})
    assert result.graph == CHAIN
    assert verdicts(result) == {"ab": "contradictory", "cb": "contradictory"}


def test_results_spread_by_meeks_rules_and_feed_the_next_plan():
    model, seen, rng = chain_data(["ab", "bc"])
    result = mecplan.update(CHAIN, seen, {"a": model.sample(500, rng, do={"a": -4.0})})
    assert result.graph == model.dag == mecplan.update(CHAIN, seen, {}, prior=[("a", "b")]).graph
    assert mecplan.plan(result, 1).targets == ()


def test_a_bad_experiment_is_named():
    _, seen, _ = chain_data(["ab", "bc"])
    with pytest.raises(InputError, match=r"experiment on a: .*node b is not in the data"):
        mecplan.update(CHAIN, seen, {"a": seen[["a", "c"]]})
    with pytest.raises(InputError, match=r"observational data: A constant"):
        mecplan.update(CHAIN, seen.assign(a=0), {"a": seen})


def test_a_shift_that_the_target_does_not_explain_is_pointed_out(recwarn):
    model, seen, rng = chain_data(["ab", "bc"])
    done = model.sample(500, rng, do={"b": -4.0})
    mecplan.update(CHAIN, seen, {"b": done})
    assert not recwarn
    with pytest.warns(MecplanWarning, match="Check b -> c.*batch"):
        mecplan.update(CHAIN, seen, {"b": done.assign(c=done.c + 20)})


@pytest.mark.parametrize("size", [1, 2, 9, 40])
def test_holms_correction_is_that_of_statsmodels(size):
    p_values = (np.random.default_rng(size).random(size) ** 3).round(2).tolist()
    assert holm(p_values) == multipletests(p_values, method="holm")[1].tolist()
    assert holm([]) == []


def test_update_points_to_experiment_when_the_graph_cannot_explain_a_shift(recwarn):
    rng = np.random.default_rng(0)
    model = Model.on(Graph(["ab", "bc"]), rng, 0.7)
    seen, done = model.sample(300, rng), {"a": model.sample(100, rng, {"a": -3})}
    mecplan.update(Graph(undirected=["ab", "bc"]), seen, done)
    assert not recwarn
    with pytest.warns(mecplan.MecplanWarning, match="c with a.*--experiment"):
        mecplan.update(Graph(undirected=["ab"], nodes="abc"), seen, done)


def test_update_adjusts_a_study_for_its_batches():
    rng = np.random.default_rng(0)
    model = Model.on(Graph(["ab"]), rng, 0.7)
    rows = pd.concat(
        [model.sample(400, rng).assign(on="ctrl"), model.sample(200, rng, {"b": -3}).assign(on="b")]
    )
    rows["batch"] = rng.random(600) < np.where(rows.on == "b", 0.9, 0.2)
    rows["a"] += 2 * rows.batch
    study = Study(rows, perturbed="on", covariates=["batch"])
    assert mecplan.update(Graph(undirected=["ab"]), study).graph == model.dag
