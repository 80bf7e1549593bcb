"""Effects of perturbed targets, and predictions from the graph, against known truth."""

import json

import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import Graph, MecplanWarning, Study
from tests.simulation import Model


def cells(rng, n, a=0.0, b=0.0, k=0.0, a_level=None):
    """Proteins act, and transcripts are noisy signs of them: k -> a -> b -> y, and a -> y."""
    protein_a = a or k + 0.2 * rng.normal(size=n)
    protein_b = b or 0.5 * protein_a + 0.2 * rng.normal(size=n)
    means = {"a": protein_a if a_level is None else a_level, "b": protein_b, "z": 0}
    means["y"] = 0.4 * protein_a - protein_b / 2 + 0.5 * protein_a
    return pd.DataFrame({gene: 5 + mean + rng.normal(size=n) for gene, mean in means.items()})


@pytest.fixture(scope="module")
def proteins():
    rng = np.random.default_rng(0)
    done = {"a": cells(rng, 800, a=-2), "b": cells(rng, 800, b=-2), "K": cells(rng, 800, k=-3)}
    study = Study(cells(rng, 1500), experiments=done)
    return study, mecplan.posterior(study, draws=200, hidden=0)


def holds(summary, value):
    return summary.interval[0] < value < summary.interval[1]


def test_effects_follow_the_experiments_where_regression_is_diluted(proteins):
    study, fit = proteins
    alone = mecplan.joint_ida(study, fit, ["a"], "y")
    assert holds(alone.summary["a"], 0.65)
    assert np.ptp(alone.summary["a"].interval) < 0.15
    both = mecplan.joint_ida(None, fit, ["a", "b"], "y")
    assert holds(both.summary["a"], 0.9)
    assert holds(both.summary["b"], -0.5)
    assert both.basis == {"a": "measured", "b": "measured"}
    ranking = mecplan.rank_causes(study, "y", graph=fit)
    assert ranking.effect["a"] == alone.mean["a"] == pytest.approx(fit.total_effects().y["a"])
    assert ranking.lower["a"] == pytest.approx(alone.summary["a"].interval[0], abs=0.005)
    assert ranking.basis.to_dict() == {"a": "measured", "b": "measured", "z": "graph"}


def test_one_class_is_corrected_only_where_it_is_contradicted(proteins):
    study, graph = proteins[0], Graph(["ab", "ay", "by"], nodes="abyz")
    found = mecplan.joint_ida(study, graph, ["a"], "y")
    assert holds(found.summary["a"], 0.65)
    assert "contradicts" in found.notes[0]
    assert mecplan.rank_causes(study, "y", graph=graph).effect["a"] == found.mean["a"]
    controls = study._pooled(None).controls
    agreeing = (mecplan.joint_ida(data, graph, ["a"], "z").summary for data in (study, controls))
    assert next(agreeing) == next(agreeing)


def test_a_target_that_is_no_column_gets_its_response(proteins):
    found = mecplan.joint_ida(*proteins, ["K"], "y")
    assert np.isnan(found.mean["K"])
    assert holds(found.responses["K"], -3 * 0.65)
    assert str(found).startswith("Perturbing K changes y by -1.9")
    with pytest.raises(mecplan.InputError, match="Did you mean K"):
        mecplan.joint_ida(*proteins, ["KK"], "y")


def test_a_level_beyond_the_experiment_is_an_extrapolation(proteins, recwarn):
    found = mecplan.joint_ida(*proteins, ["a"], "y")
    assert holds(found.predict({"a": 4}), -0.65)
    assert not recwarn
    for level in (1, 7):
        with pytest.warns(MecplanWarning, match="is an extrapolation"):
            found.predict({"a": level})


@pytest.mark.parametrize(("level", "words"), [(0, "did not move"), (1, "against its label")])
def test_a_misleading_level_gives_the_response_and_no_effect_per_unit(level, words, tmp_path):
    rng = np.random.default_rng(1)
    rows = pd.concat(
        [cells(rng, 200).assign(g="NT"), cells(rng, 200, a=-2, a_level=level).assign(g="a_KO")]
    )
    options = {"perturbed": "g", "draws": 100, "hidden": 0}
    found = mecplan.analyze(rows, targets=["a"], outcome="y", levels={"a": 0}, **options)
    assert np.isnan(found.effects.mean["a"])
    assert words in found.effects.notes[0]
    assert holds(found.prediction, -1.3)
    assert found.responses.mean.y["a"] == pytest.approx(found.prediction.mean)
    found.save(tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["effects"]["mean"] == {"a": None}
    assert np.isnan(mecplan.rank_causes(None, "y", graph=found.posterior).effect["a"])


@pytest.fixture(scope="module")
def chain():
    rng = np.random.default_rng(2)
    model = Model.on(Graph(["ab", "bc", "dc", "cy"]), rng, 0.7)
    done = {gene: model.sample(30, rng, {gene: -3}) for gene in "abd"}
    study = Study(model.sample(2000, rng), experiments=done)
    return model, study, mecplan.posterior(study, draws=400, hidden=0)


def test_the_graphs_narrower_answer_stays_where_it_fits(chain):
    model, study, fit = chain
    found = mecplan.predict(fit, ["a", "a+b", "c"], level=-3)
    assert found.basis == {"a": "measured", "a+b": "singles", "c": "graph"}
    truth = -3 * model.total_effects().y
    assert found.mean.y["a"] == pytest.approx(truth["a"], abs=0.2)
    assert found.upper.y["a"] - found.lower.y["a"] < 0.5 * 4 / 30**0.5
    assert found.mean.y["a+b"] == pytest.approx(truth["b"], abs=0.25)  # holding b cuts a's path
    assert found.lower.y["c"] < truth["c"] < found.upper.y["c"]
    assert found.mean.c["c"] == pytest.approx(-3 - study._pooled(None).controls.frame().c.mean())


def test_a_target_set_at_random_keeps_the_graphs_effect():
    rng = np.random.default_rng(3)
    model = Model.on(Graph(["ay"]), rng, 0.7)
    done = {"a": model.sample(300, rng, {"a": 3 * rng.normal(size=300)})}
    study = Study(model.sample(300, rng), experiments=done)
    found = mecplan.joint_ida(study, mecplan.posterior(study, draws=100), ["a"], "y")
    assert found.mean["a"] == pytest.approx(model.weights["a", "y"], abs=0.1)


def test_a_new_targets_interval_is_as_wide_as_the_held_out_errors(proteins):
    found = mecplan.predict(proteins[1], ["z"])
    assert found.upper.y["z"] - found.lower.y["z"] > 2  # a and b moved y by 1.3 and 1 unforeseen
    assert "own experiments do not confirm the graph" in " ".join(found.notes)


def test_observations_alone_are_answered_by_the_graph(chain):
    model = chain[0]
    found = mecplan.predict(model.covariance(), ["c"], draws=100)
    sd = model.covariance().matrix.c.c ** 0.5
    assert found.mean.y["c"] == pytest.approx(-2 * sd * model.weights["c", "y"], rel=1e-3)
    with pytest.raises(mecplan.InputError, match="hold no experiment"):
        mecplan.predict(model.covariance())


def test_past_the_limits_of_a_graph_the_experiments_answer(proteins, monkeypatch, tmp_path):
    monkeypatch.setattr("mecplan.averaging.inference.MAX_SCORED_VARIABLES", 3)
    with pytest.warns(MecplanWarning, match="No graph was fitted"):
        found = mecplan.analyze(proteins[0], targets=["a", "b"], outcome="y")
    assert found.posterior is found.structure is None
    assert holds(found.effects.summary["a"], 0.9)
    found.save(tmp_path)
    assert "a+b" in json.loads((tmp_path / "result.json").read_text())["responses"]["mean"]
    with pytest.raises(mecplan.LimitError):
        mecplan.analyze(proteins[0], targets=["z"], outcome="y")


def test_r_hat_of_an_effect_is_that_of_its_draws(chain):
    arviz = pytest.importorskip("arviz")
    found = mecplan.joint_ida(None, chain[2], ["c"], "y")
    drawn = found._sample.drawn.reshape(found._sample.chains, -1)
    assert found.summary["c"].r_hat == pytest.approx(arviz.rhat(drawn))
    assert found.summary["c"].ess == pytest.approx(arviz.ess(drawn), rel=0.02)
    ranking = mecplan.rank_causes(None, "y", graph=chain[2])
    assert ranking.r_hat["c"] == pytest.approx(found.summary["c"].r_hat, abs=1e-3)


def test_a_percentage_of_a_logarithm_is_told():
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(100, (50, 2)), columns=["a", "y"])
    with pytest.warns(MecplanWarning, match="are logarithms"):
        mecplan.analyze(counts, targets=["a"], outcome="y", levels={"a": "50%"}, log=True)


def mutants(rng, width=4, each=30):
    """p and q repress a factor that raises both, and y. Losing either raises its own transcript."""
    shifts = {"control": (0, 0, 0, 0), "p": (5, 5, 0, 6), "q": (5, 5, 0, 6), "f": (0, 0, -5, -2)}
    means = np.pad(np.repeat([*shifts.values()], each, axis=0), ((0, 0), (0, width - 4)))
    genes = [*"pqfy", *(f"g{at}" for at in range(width - 4))]
    rows = pd.DataFrame(9 + means + rng.normal(size=means.shape), columns=genes)
    return rows.assign(g=np.repeat([*shifts], each))


def test_a_level_that_rose_by_feedback_gives_no_effect_per_unit():
    rows, graph = mutants(np.random.default_rng(4)), Graph(nodes="pqfy")
    found = mecplan.joint_ida(Study(rows, perturbed="g"), graph, ["p"], "y")
    assert np.isnan(found.mean["p"])
    assert holds(found.responses["p"], 6)
    assert "--label p=p_OE" in found.notes[0]
    raised = Study(rows, perturbed="g", labels={"p": "p_OE"})
    assert mecplan.joint_ida(raised, graph, ["p"], "y").mean["p"] == pytest.approx(1.2, abs=0.2)
    alone = mecplan.joint_ida(Study(rows[rows.g != "q"], perturbed="g"), graph, ["p"], "y")
    assert "taken as activation" in alone.notes[0]


@pytest.mark.filterwarnings("ignore::mecplan.MecplanWarning")
def test_a_study_far_wider_than_its_rows_gets_a_graph_of_a_part(monkeypatch):
    monkeypatch.setattr("mecplan.analysis.steps._PART", 8)
    monkeypatch.setattr("mecplan.averaging.cross_validation._DRAWS", 40)
    rows = mutants(np.random.default_rng(5), 1100, 4)
    found = mecplan.analyze(rows, outcome="g7", perturbed="g", hidden=0, draws=80)
    assert {"p", "q", "f", "y"} < set(found.ranking.index)
    assert len(found.ranking) == 8
    assert found.responses.mean.shape == (3, 1100)
    assert found.check.folds == 3
    assert "the graph holds only 9 variables" in " ".join(found.notes)


def test_a_prediction_at_levels_follows_a_measured_interaction():
    rng, model = (
        np.random.default_rng(6),
        Model.on(Graph(["ay", "by"]), np.random.default_rng(6), 0.7),
    )
    done = {
        pair: model.sample(200, rng, dict.fromkeys(pair, -3)) for pair in ["a", "b", ("a", "b")]
    }
    done["a", "b"]["y"] -= 2.5
    study, total = Study(model.sample(400, rng), experiments=done), -3 * model.total_effects().y
    found = mecplan.joint_ida(study, Graph(["ay", "by"]), ["a", "b"], "y")
    assert "a+b is an interaction" in found.notes[0]
    assert holds(found.predict({"a": -3, "b": -3}), total.a + total.b - 2.5)
    assert holds(found.predict({"a": -3, "b": "mean"}), total.a)
