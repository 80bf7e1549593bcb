import numpy as np
import pytest

import mecplan
from mecplan import Graph
from tests.simulation import Model


@pytest.fixture(scope="module")
def kite():
    """Ample data, so that the posterior is one class."""
    model = Model.on(Graph(["ab", "ac", "bc", "bd", "cd"], nodes="abcdz"), np.random.default_rng(0))
    moments = model.covariance()
    return model, moments, mecplan.posterior(moments, draws=800)


def test_on_one_class_it_is_joint_ida(kite):
    model, moments, found = kite
    averaged = mecplan.joint_ida(moments, found, ["b", "c"], "d")
    exact = mecplan.joint_ida(moments, mecplan.essential_graph(model.dag), ["b", "c"], "d")
    assert (averaged.exact, averaged.mean) == (False, pytest.approx(exact.mean, abs=1e-5))

    def weights(effects):
        return {tuple(one.parents.values()): one.weight for one in effects.hypotheses}

    assert weights(averaged) == pytest.approx(weights(exact))  # counted, not drawn
    assert averaged.summary["b"].interval == pytest.approx(exact.summary["b"].interval, abs=1e-3)
    members = list(mecplan.dags(found))
    share = np.mean([("b", "d") in member.directed for member in members])
    assert averaged.summary["b"].probability == pytest.approx(share)
    assert len(averaged.to_frame()) == len(exact.hypotheses)


def test_the_ranking_and_the_total_effects_agree_with_single_effects(kite):
    _, moments, found = kite
    ranking = mecplan.rank_causes(moments, "d", graph=found)
    assert ranking.effect.to_dict() == pytest.approx(
        found.total_effects()["d"].drop("d").to_dict(), abs=1e-6
    )
    one = mecplan.joint_ida(moments, found, ["a"], ["d"])["d"].summary["a"]
    assert ranking.effect["a"] == pytest.approx(one.mean, abs=4 * one.mean_error)
    assert list(ranking.loc["z", ["effect", "probability", "lower", "upper"]]) == [0] * 4
    matrix = moments.matrix
    assert ranking.correlation["b"] == pytest.approx(matrix.b.d / (matrix.b.b * matrix.d.d) ** 0.5)


def test_intervals_on_a_known_dag_are_those_of_least_squares():
    import statsmodels.api as sm

    rng = np.random.default_rng(0)
    data = Model.on(Graph(["ay", "by"]), rng, 0.8).sample(25, rng)
    found = mecplan.posterior(data, prior=[("a", "y"), ("b", "y")])
    fit = sm.OLS(data.y, sm.add_constant(data[["a", "b"]])).fit()
    effects = mecplan.joint_ida(data, found, ["a", "b"], "y")
    assert effects.summary["a"].interval == pytest.approx(tuple(fit.conf_int().loc["a"]), abs=0.03)
    change = effects.predict({"a": "+1sd", "b": "mean"})
    assert change.mean == pytest.approx(fit.params["a"] * data.a.std(), rel=1e-5)
    doubled = mecplan.joint_ida(data.assign(y=2 * data.y), found, ["a", "b"], "y")
    assert doubled.mean["b"] == pytest.approx(2 * effects.mean["b"], rel=1e-5)


def test_averaging_beats_one_class():
    errors = np.zeros(2)
    for seed in range(3):
        rng = np.random.default_rng(seed)
        model = Model.random(15, 4, rng)
        data = model.sample(200, rng)
        for at, graph in enumerate(
            [mecplan.posterior(data, draws=160), mecplan.learn(data, engine="batched")]
        ):
            for outcome in range(0, 15, 3):
                found = mecplan.rank_causes(data, outcome, graph=graph).effect
                misses = (found - model.total_effects()[outcome]) * data.std() / data[outcome].std()
                errors[at] += (misses**2).sum()
    assert errors[0] < 0.36 * errors[1]


def test_options_that_a_posterior_cannot_use(kite):
    _, moments, found = kite
    with pytest.raises(mecplan.InputError, match="already holds its prior"):
        mecplan.joint_ida(moments, found, ["a"], "d", prior=[("a", "b")])
    with pytest.raises(mecplan.InputError, match="mcd is for one class"):
        mecplan.joint_ida(moments, found, ["a"], "d", method="mcd")
    with pytest.raises(mecplan.InputError, match="already holds the uncertainty"):
        mecplan.rank_causes(moments, "d", graph=found, resamples=5)


def test_variables_with_no_path_are_marked(sachs):
    ranking = mecplan.rank_causes(sachs, "akt")
    assert set(ranking.index[ranking.has_path]) == {"erk", "pka"}


def test_relative_levels_and_their_warnings(sachs):
    effects = mecplan.joint_ida(sachs, Graph([("pka", "akt")]), ["pka"], "akt")
    pka = sachs.pka
    for text, level in {
        "-.5sd": pka.mean() - pka.std() / 2,
        "50%": pka.mean() / 2,
        "min": pka.min(),
    }.items():
        assert effects.predict({"pka": text}).mean == pytest.approx(
            effects.predict({"pka": level}).mean
        )
    with pytest.warns(mecplan.MecplanWarning, match="3.0 standard deviations outside"):
        effects.predict({"pka": pka.max() + 3 * pka.std()})
    with pytest.raises(mecplan.InputError, match="-2sd"):
        effects.predict({"pka": "low"})
    centred = mecplan.joint_ida(sachs - sachs.mean(), Graph([("pka", "akt")]), ["pka"], "akt")
    with pytest.warns(mecplan.MecplanWarning, match="no knockout"):
        centred.predict({"pka": 0})
    with pytest.raises(mecplan.InputError, match="is no level"):
        centred.predict({"pka": "50%"})
