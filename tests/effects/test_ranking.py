import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import Graph
from tests import oracle
from tests.simulation import Model


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    dag = Graph(["ay", "by", "yc", "de", "ef"])
    return Model.on(dag, rng, 0.8).sample(400, rng)


def test_each_row_is_ordinary_ida(sachs):
    graph = mecplan.learn(sachs)
    ranking = mecplan.rank_causes(sachs, "akt")
    assert len(ranking) == 10
    assert ranking.strength.is_monotonic_decreasing
    for variable, row in ranking.iterrows():
        effects = mecplan.joint_ida(sachs, graph, [variable], "akt")
        expected = [figure[variable] for figure in (effects.mean, effects.low, effects.high)]
        assert [row.effect, row.low, row.high] == pytest.approx(expected)


def test_large_components_are_sampled_with_an_error(monkeypatch):
    data = np.random.default_rng(0).normal(size=(200, 6)).cumsum(axis=1)
    exact = mecplan.rank_causes(data, 5, graph=oracle.clique(6))
    monkeypatch.setattr("mecplan.effects.single.MAX_LISTING_WORK", 100)
    with pytest.warns(mecplan.MecplanWarning, match="drawn DAGs"):
        sampled = mecplan.rank_causes(data, 5, graph=oracle.clique(6)).loc[exact.index]
    assert ((sampled.effect - exact.effect).abs() < 4 * sampled.mean_error).all()


def test_true_causes_are_stable_for_any_number_of_workers(data):
    one, two = (
        mecplan.rank_causes(data, "y", resamples=8, top=2, n_jobs=jobs, seed=3) for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert set(one.index[one.top_share > 0.7]) == set(one.index[:2]) == {"a", "b"}


def test_a_dask_cluster_gives_the_same_and_gets_the_table_once(data, monkeypatch):
    distributed = pytest.importorskip("distributed")
    shipped = []
    scatter = distributed.Client.scatter

    def counting_scatter(self, items, *arguments, **options):
        listed = items if isinstance(items, list) else [items]
        shipped.extend(item for item in listed if getattr(item, "shape", None) == data.shape)
        return scatter(self, items, *arguments, **options)

    monkeypatch.setattr(distributed.Client, "scatter", counting_scatter)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        address = cluster.scheduler_address
        remote = mecplan.rank_causes(data, "y", resamples=6, seed=1, scheduler=address)
        assert cluster.scheduler.n_tasks > 0
    local = mecplan.rank_causes(data, "y", resamples=6, seed=1, n_jobs=1)
    pd.testing.assert_frame_equal(remote, local, check_exact=True)
    assert len(shipped) == 1
