import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import mecplan
from mecplan import Graph, InputError, JointIDA, MecplanWarning
from mecplan.averaging.noise import poisson_variance
from tests.simulation import Model, counted_genes


def noisy(n=4000):
    rng, graph = np.random.default_rng(0), Graph(["ac", "bc", "cy"])
    data = Model(graph, dict.fromkeys(graph.directed, 0.8)).sample(n, rng)
    return data + rng.normal(0, 0.8, data.shape)


def effect(found):
    return mecplan.joint_ida(None, found, ["c"], "y").summary["c"]


@pytest.mark.parametrize("noise", [0.8, dict.fromkeys("abcy", 0.8)])
def test_known_noise_gives_the_effect_between_true_levels(noise):
    lower, upper = effect(mecplan.posterior(noisy(), draws=160, noise=noise)).interval
    assert 0.7 < lower < 0.8 < upper < 0.9


def test_noise_that_is_ignored_shrinks_the_effect():
    assert effect(mecplan.posterior(noisy(), draws=160)).mean < 0.65


def test_counts_give_their_own_noise_and_a_warning_names_the_option():
    counts = counted_genes(5000, 8, np.random.default_rng(0))
    with pytest.warns(MecplanWarning, match='noise="counts"'):
        ignored = mecplan.posterior(counts, log=True, draws=160)
    found = mecplan.posterior(counts, log=True, noise="counts", draws=160)
    assert effect(ignored).mean < 0.6
    assert effect(found).mean == pytest.approx(0.8, abs=0.08)


@pytest.mark.parametrize("rate", [0.3, 2, 8, 100])
@pytest.mark.parametrize("depth", [0.5, 1, 3])
def test_the_variance_of_a_logged_count_against_the_poisson_sum(rate, depth):
    counts = np.arange(300.0)
    chances, logged = poisson.pmf(counts, rate), np.log2(counts / depth + 1)
    exact = chances @ (logged - chances @ logged) ** 2
    assert chances @ poisson_variance(counts, np.array(depth)) == pytest.approx(exact, rel=0.05)


def test_counts_that_are_all_noise_get_a_warning_and_a_floor():
    rng = np.random.default_rng(0)
    counts = counted_genes(10_000, 50, rng).assign(flat=rng.poisson(5, 10_000))
    with pytest.warns(MecplanWarning, match="all the variance of flat"):
        found = mecplan.posterior(counts, log=True, noise="counts", draws=160)
    assert effect(found).mean == pytest.approx(0.8, abs=0.08)


def test_one_very_noisy_variable_gets_no_false_arrow():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(5000, 8))).add_prefix("g")
    data["g0"] += rng.normal(0, 3, 5000)
    assert mecplan.posterior(data, noise={"g0": 3}, draws=160).edges.probability.max() < 0.3


@pytest.mark.parametrize(
    ("noise", "words"),
    [
        ({"a": 2}, "whole spread of a"),
        ({"q": 0.1}, "q"),
        (-1, "0 or more"),
        ("counts", "needs raw counts"),
    ],
)
def test_bad_noise_is_refused(noise, words):
    with pytest.raises(InputError, match=words):
        mecplan.posterior(noisy(100), noise=noise)


def test_the_estimator_passes_noise_on(monkeypatch):
    monkeypatch.setattr("mecplan.averaging.chains._SWEEPS", 1000)
    data = noisy()
    model = JointIDA(["c"], average=True, hidden=0, noise=0.8).fit(data[list("abc")], data.y)
    assert model.coef_ == pytest.approx([0.8], abs=0.05)
    with pytest.raises(InputError, match="average=True"):
        JointIDA(["c"], noise=0.8).fit(data[list("abc")], data.y)
