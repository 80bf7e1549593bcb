import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import Graph, InputError, Study
from mecplan.averaging.factor_choice import _compelled_sources
from mecplan.graphs.prior import Knowledge
from mecplan.scoring.regression import local_score, scan
from mecplan.scoring.score import given_factors, new_score, new_scratch
from tests.scoring.test_kernels import scored
from tests.simulation import Model


def errors_of(found, model):
    truth = model.total_effects().to_numpy() - np.eye(len(model.dag.nodes))
    missed = found.total_effects().to_numpy() - np.eye(len(truth)) - truth
    return np.linalg.norm(missed) / np.linalg.norm(truth)


def false_arrows(found, model):
    sure = found.edges.query("probability > 0.9")
    pairs = set(map(frozenset, zip(sure.source, sure.target, strict=True)))
    return len(pairs - set(map(frozenset, model.dag.directed)))


def batched(seed, p=16, n=400):
    """Genes with one arrow, g0 -> g1, and a batch that acts on all of them."""
    rng = np.random.default_rng(seed)
    batch, loadings = rng.choice([-1, 1], n), rng.uniform(0.6, 1.2, p)
    values = rng.normal(size=(n, p)) + np.outer(batch, loadings)
    values[:, 1] += 0.8 * values[:, 0]
    return pd.DataFrame(values, columns=[f"g{at}" for at in range(p)]), batch, loadings


def test_factors_are_counted_and_make_no_false_arrows():
    rng = np.random.default_rng(0)
    model = Model.random(30, 2, rng)
    data = model.confounded(600, rng, 2)
    plain, found = (mecplan.posterior(data, draws=160, hidden=hidden) for hidden in (0, "auto"))
    assert (plain.loadings.shape, found.loadings.shape) == ((30, 0), (30, 2))
    assert false_arrows(found, model) <= 1 < 5 < false_arrows(plain, model)
    assert errors_of(found, model) < 0.6 * errors_of(plain, model)


def test_without_factors_the_default_is_the_model_without_them():
    rng = np.random.default_rng(0)
    data = Model.random(16, 3, rng).sample(200, rng)
    plain, found = (mecplan.posterior(data, draws=80, hidden=hidden) for hidden in (0, "auto"))
    assert found.edges.equals(plain.edges)
    assert "hidden" not in str(found)


def test_loadings_are_direct_effects_in_the_units_of_the_data():
    data, _, loadings = batched(0)
    found = mecplan.posterior(10 * data, draws=80)
    assert found.loadings["factor 1"].to_numpy()[2:] == pytest.approx(10 * loadings[2:], abs=2)
    assert "1 hidden factor" in str(found)


def test_a_factor_that_follows_a_column_names_it_and_goes_once_it_is_a_covariate():
    anndata = pytest.importorskip("anndata")
    data, batch, _ = batched(1)
    obs = pd.DataFrame({"day": np.where(batch > 0, "a", "b"), "lane": np.arange(400) % 4})
    cells = anndata.AnnData(data.rename(index=str), obs.rename(index=str))
    told = str(mecplan.posterior(cells, draws=80))
    assert "follows the column day" in told
    assert "lane" not in told
    assert mecplan.posterior(Study(cells, covariates=["day"]), draws=80).loadings.empty


def test_a_hub_and_a_factor_that_look_alike_share_the_interval():
    rng = np.random.default_rng(0)
    star = Graph([(0, leaf) for leaf in range(1, 16)])
    data = Model(star, dict.fromkeys(star.directed, 0.8)).sample(400, rng)
    found = mecplan.posterior(data, draws=160)
    effect = mecplan.joint_ida(data, found, [0], 1).summary[0]
    assert effect.interval[0] <= 0 < 0.5 < effect.mean < 0.8 < effect.interval[1]
    assert "cannot tell a hidden factor from 0" in str(found)


def test_factors_work_beside_experiments_and_a_prior_on_any_number_of_cores():
    data = batched(2, n=600)[0]
    rows = data.assign(target=np.where(np.arange(600) < 150, "g0", "control"))
    held = np.random.default_rng(0).normal(-2, 0.5, 150)
    rows.loc[:149, "g1"] += 0.8 * (held - rows.g0[:150])
    rows.loc[:149, "g0"] = held
    study, prior = Study(rows, perturbed="target"), mecplan.Prior([("g2", "g3")])
    found, again = (mecplan.posterior(study, prior=prior, draws=80, n_jobs=n) for n in (1, 2))
    assert found.edges.equals(again.edges)
    sure = found.edges.query("probability > 0.9")
    assert set(zip(sure.source, sure.target, strict=True)) == {("g0", "g1"), ("g2", "g3")}
    assert found.total_effects().loc["g0", "g1"] == pytest.approx(0.8, abs=0.1)


def test_a_factor_that_an_experiment_moves_is_its_response():
    """The knockout of g0 switches off a pathway, which is not measured and acts on all genes."""
    rng = np.random.default_rng(0)
    knocked = np.arange(600) < 100
    pathway = rng.normal(size=600) - 3 * knocked
    rows = pd.DataFrame(rng.normal(size=(600, 16)) + pathway[:, None]).add_prefix("g")
    study = Study(rows.assign(target=np.where(knocked, "g0", "control")), perturbed="target")
    found = mecplan.posterior(study, draws=80)
    assert found.loadings.empty
    assert "in step with the experiments" in str(found)
    assert mecplan.posterior(rows[~knocked], draws=80).loadings.shape == (16, 1)


def test_factors_are_taken_out_band_by_band_and_leave_the_score_as_it_was(monkeypatch):
    monkeypatch.setattr("mecplan.scoring.score._BAND_CELLS", 24)
    _, rows, score = scored(0)
    given = None
    for factors in np.random.default_rng(0).normal(size=(2, 1, 2, 8)):
        given = given_factors(score, factors, spent=given)
        assert given.matrices[0] == pytest.approx(rows.T @ rows - factors[0].T @ factors[0])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # a scan divides by a parent's variance of 0
def test_scores_are_the_same_however_the_factors_are_taken_out(monkeypatch):
    _, rows, score = scored(0)
    matrices, freedom = np.array([rows.T @ rows] * 4), np.array([59.0, 59, 0, 59])
    score = new_score(matrices, freedom, [1], Knowledge(None, {}, "data"), 1.5)
    factors = np.random.default_rng(0).normal(size=(4, 2, 8))
    ways = [given_factors(score, factors), given_factors(score, factors, copy=False)]
    monkeypatch.setattr("mecplan.scoring.score._SUBTRACTED_CELLS", 0)
    ways.append(given_factors(score, factors))
    parents, scratch = np.array([2, 5]), new_scratch(score)
    for node in (0, 1):
        found = []
        for way in ways:
            scan(way, node, parents, 2, scratch)
            found.append([*scratch.partials, local_score(way, node, parents, 2, scratch.factor)])
        assert found[1:] == [pytest.approx(found[0])] * 2


@pytest.mark.parametrize(
    ("hidden", "words"),
    [(-1, "from 0 to"), ("many", '"auto" or'), (True, "not True"), (9, "most 7")],
)
def test_a_bad_number_of_factors_is_refused(hidden, words):
    with pytest.raises(InputError, match=words):
        mecplan.posterior(batched(0)[0], hidden=hidden)


@pytest.mark.parametrize("seed", range(20))
def test_compelled_sources_against_the_essential_graph(seed):
    dag = Model.random(8, 2, np.random.default_rng(seed)).dag
    essential = mecplan.essential_graph(dag)
    others = {b for _, b in essential.directed}.union(*essential.undirected)
    found = _compelled_sources(np.array(list(dag.directed)), 8)
    assert set(np.flatnonzero(found)) == {a for a, _ in essential.directed} - others
