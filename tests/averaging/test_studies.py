import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import Graph, Study
from mecplan.averaging import model as scoring
from mecplan.averaging.scatter import RandomEffects
from tests.averaging import exact
from tests.conftest import ROOT
from tests.simulation import Model


def pushed(model, n, rng, targets, by=-3):
    """A partial knockdown: the targets still follow their parents."""
    return model.sample(n, rng) + by * model.total_effects().loc[list(targets)].sum()


def probable(found):
    edges = found.edges.query("probability > 0.5")
    return set(zip(edges.source, edges.target, strict=True))


@pytest.mark.parametrize(("p", "spread", "jumping"), [(4, 0, 0), (5, 0, 5), (5, 0.03, 0)])
def test_experiments_against_summing_over_all_dags(p, spread, jumping, monkeypatch):
    monkeypatch.setattr("mecplan.averaging.chains.MAX_JUMPING", jumping)
    monkeypatch.setattr(
        scoring, "estimate_random_effects", lambda *_: RandomEffects(np.full(4, spread))
    )
    rng = np.random.default_rng(p)
    model = Model.random(p, 2.5, rng)
    groups = [
        ((), model.sample(30, rng)),
        ((0,), model.sample(6, rng, {0: 0.5})),
        ((1,), pushed(model, 15, rng, [1], -0.7)),
        ((1, 2), pushed(model, 15, rng, [1, 2], 0.5)),
    ]
    found = mecplan.posterior(Study(groups[0][1], experiments=dict(groups[1:])))
    expected = exact.arrow_probabilities([(t, x.to_numpy()) for t, x in groups], [spread] * 4)
    assert np.abs(exact.as_matrix(found, p) - expected).max() < 0.02
    assert ((expected > 0.1) & (expected < 0.9)).any()
    assert found.perturbed == (0, 1, 2)


@pytest.mark.parametrize("kind", ["knockout", "knockdown", "no controls"])
def test_an_experiment_settles_a_chain(kind):
    rng = np.random.default_rng(0)
    model = Model.on(Graph(["ab", "bc", "cd"]), rng, 0.6)
    done = {
        "b": model.sample(100, rng, {"b": -3})
        if kind == "knockout"
        else pushed(model, 100, rng, "b")
    }
    study = Study(model.sample(300, rng), experiments=done)
    if kind == "no controls":
        rows = pd.concat(pushed(model, 150, rng, gene).assign(target=gene) for gene in "bd")
        study = Study(rows, perturbed="target")
    found = mecplan.posterior(study, draws=400)
    assert (found.graph, found.classes[0].size) == (model.dag, 1)
    truth = model.total_effects().loc["a", "d"]
    assert mecplan.joint_ida(study, found, ["a"], "d").mean["a"] == pytest.approx(truth, abs=0.12)
    assert "b" not in mecplan.plan(found, 2).targets


def test_side_effects_make_no_arrows(monkeypatch):
    rng = np.random.default_rng(0)
    model = Model.random(12, 2, rng)
    total = model.total_effects()
    done = {v: pushed(model, 1500, rng, [v]) + rng.normal(0, 0.2, 12) @ total for v in range(8)}
    study = Study(model.sample(1500, rng), experiments=done)
    found = mecplan.posterior(study, draws=160)
    assert not probable(found) - {arc[::step] for arc in model.dag.directed for step in (1, -1)}
    assert "that no arrow explains" in str(found)
    monkeypatch.setattr(scoring, "_ROUNDS", 0)
    assert len(probable(mecplan.posterior(study, draws=160)) - set(model.dag.directed)) > 3


def test_only_conditions_that_stray_count_for_less():
    rng = np.random.default_rng(0)
    total = Model.random(10, 2, rng).total_effects().to_numpy()

    def notes(overdispersion):
        controls, *rest = (
            pd.DataFrame(
                (rng.exponential(size=(800, 10)) - 1)
                * np.exp(rng.normal(0, overdispersion, 10))
                @ total
                - 3 * (v >= 0) * total[v]
            )
            for v in range(-1, 4)
        )
        return str(mecplan.posterior(Study(controls, experiments=dict(enumerate(rest))), draws=80))

    assert "no condition weighs" not in notes(0)
    assert "no condition weighs" in notes(0.2)


def test_a_target_that_did_not_move_is_named():
    rng = np.random.default_rng(0)
    model = Model.on(Graph(["ab", "bc"]), rng)
    done = {"a": model.sample(80, rng), "b": pushed(model, 80, rng, "b")}
    with pytest.warns(mecplan.MecplanWarning, match="level of a did not move"):
        mecplan.posterior(Study(model.sample(200, rng), experiments=done), draws=80)


def test_fold_changes_of_a_clear_knockdown_are_not_called_unmoved():
    rng = np.random.default_rng(0)
    genes = list("abcdefgh")
    changes = -2 * Model.on(Graph(["ab", "bc", "bd"], nodes=genes), rng).total_effects()
    changes.loc["h", "h"] = 0
    rows = (changes + rng.normal(0, 0.05, changes.shape)).assign(target=genes)
    with pytest.warns(mecplan.MecplanWarning, match="level of h did not move.*measured response"):
        mecplan.posterior(Study(rows, perturbed="target", fold_changes=True), draws=400)


def test_batches_and_unmeasured_targets_make_no_arrows():
    rng = np.random.default_rng(0)
    model = Model.on(Graph(["ab"], nodes="abcd"), rng, 0.8)
    parts = {"ctrl": model.sample(400, rng), "a": model.sample(200, rng, {"a": 0})}
    parts["elsewhere"] = model.sample(300, rng) + np.array([0, 0, 3, 3])
    rows = pd.concat(part.assign(target=name) for name, part in parts.items())
    batch = rng.random(900) < np.where(rows.target == "a", 0.8, 0.3)
    rows[["b", "c", "d"]] += 2 * batch[:, None]
    study = Study(rows.assign(batch=batch), perturbed="target", covariates=["batch"])
    assert probable(mecplan.posterior(study, draws=400)) == {("a", "b")}


def test_the_faulty_screen():
    anndata = pytest.importorskip("anndata")
    cells = anndata.read_h5ad(ROOT / "tests" / "samples" / "tables" / "screen.h5ad")
    study = Study(cells, perturbed="perturbation", covariates=["batch"])
    ranking = mecplan.rank_causes(study, "OUT", graph=mecplan.posterior(study, draws=800))
    assert ranking.effect["KIN"] == pytest.approx(0.6, abs=0.05)
    assert ranking.effect[["BA", "BB"]].abs().max() < 0.01
    assert ranking.probability[["BA", "BB"]].max() < 0.2
