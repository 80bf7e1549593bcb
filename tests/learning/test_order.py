import numpy as np
import pytest

import mecplan
from mecplan import Prior
from tests.averaging import exact
from tests.simulation import Model, hamming_distance


def simulated(p, degree, n, seed=0):
    rng = np.random.default_rng(seed)
    model = Model.random(p, degree, rng)
    return mecplan.essential_graph(model.dag), model.sample(n, rng)


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_of_all_dags(seed):
    data = simulated(4, 2.5, 60, seed)[1]
    rows = (data - data.mean()).to_numpy()

    def score(parents):
        fits = (exact.evidence(rows, node, own, 59) for node, own in enumerate(parents))
        return sum(fits) - 1.25 * np.log(4) * sum(map(len, parents))

    best = max(exact.all_dags(4), key=score)
    dag = mecplan.Graph([(a, b) for b, own in enumerate(best) for a in own], nodes=range(4))
    assert mecplan.learn(data, method="order").graph == mecplan.essential_graph(dag)


def test_it_beats_pc_on_a_dense_graph():
    truth, data = simulated(25, 6, 2000)
    order, pc = (
        hamming_distance(mecplan.learn(data, **options).graph, truth)
        for options in ({"method": "order"}, {"engine": "batched"})
    )
    assert order <= 2
    assert pc > 20


def test_neither_order_nor_units_nor_a_covariance_change_it():
    data = simulated(15, 4, 80)[1]
    other = (data * np.logspace(-4, 4, 15) + 7).iloc[:, ::-1]
    graphs = {
        mecplan.learn(form, method="order", seed=3).graph
        for form in (data, other, mecplan.Covariance(data.cov(), 80))
    }
    assert len(graphs) == 1


def test_more_variables_than_samples():
    truth, data = simulated(120, 2, 100)
    found = mecplan.learn(data, method="order").graph
    assert hamming_distance(found, truth) < 0.8 * hamming_distance(mecplan.Graph(), truth)


@pytest.mark.parametrize("seed", range(5))
def test_priors_hold_in_every_member(seed):
    data = simulated(7, 3, 300, seed)[1]
    prior = Prior([(0, 1), (1, 2)], [(3, 4), (4, 3), (5, 6)], [[6, 0], [2, 3]])
    for member in mecplan.dags(mecplan.learn(data, method="order", prior=prior)):
        assert set(prior.required) <= set(member.directed)
        assert not {*prior.forbidden, (2, 6), (2, 0), (3, 6), (3, 0)} & set(member.directed)


def test_refusals_and_idle_options():
    data = simulated(4, 2, 50)[1]
    with pytest.raises(mecplan.InputError, match="scores linear data"):
        mecplan.learn(data, method="order", test="chisq")
    with pytest.raises(mecplan.LimitError, match="5,000"):
        mecplan.learn(np.random.default_rng(0).normal(size=(5, 5001)), method="order")
    with pytest.warns(mecplan.MecplanWarning, match="alpha had no effect"):
        mecplan.learn(data, method="order", alpha=0.2)
    assert mecplan.learn(data[[0]], method="order").graph == mecplan.Graph(nodes=[0])
