import gc
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
import weakref

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import Graph, Prior
from tests.averaging import exact
from tests.conftest import ROOT
from tests.simulation import Model


def simulated(p, degree, n, seed=0):
    rng = np.random.default_rng(seed)
    model = Model.random(p, degree, rng)
    return model, model.sample(n, rng)


@pytest.mark.parametrize(("p", "n"), [(4, 15), (4, 300), (5, 30), (5, 1000)])
@pytest.mark.parametrize("with_prior", [False, True])
def test_arrows_against_summing_over_all_dags(p, n, with_prior):
    data = simulated(p, 2.5, n, seed=n)[1]

    def allowed(dag):
        return not with_prior or (0 in dag[1] and 2 not in dag[3] and not dag[2] & {0, 1})

    prior = Prior([(0, 1)], [(2, 3)], [[2], [0, 1]]) if with_prior else None
    found = mecplan.posterior(data, prior=prior)
    expected = exact.arrow_probabilities([((), data.to_numpy())], allowed=allowed)
    assert np.abs(exact.as_matrix(found, p) - expected).max() < 0.02
    assert sum(one.probability for one in found.classes) == pytest.approx(1)
    assert all(one.size == mecplan.count(one.graph) for one in found.classes[:30])
    assert found.converged


@pytest.mark.parametrize("among_candidates", [False, True])
def test_small_steps_alone_reach_the_same(monkeypatch, among_candidates):
    """Wider tables have no jumps, and too many classes to weigh any by its fit."""
    if among_candidates:
        monkeypatch.setattr("mecplan.scoring.candidates._NODES_A_STEP", 1)
        monkeypatch.setattr("mecplan.scoring.candidates._CANDIDATES", 2)
    monkeypatch.setattr("mecplan.averaging.chains.MAX_JUMPING", 0)
    monkeypatch.setattr("mecplan.averaging.draws._SURE", np.inf)
    data = simulated(5, 3, 25)[1]
    found = exact.as_matrix(mecplan.posterior(data, draws=16_000), 5)
    assert np.abs(found - exact.arrow_probabilities([((), data.to_numpy())])).max() < 0.02


def test_ample_data_from_a_tree_give_the_counted_shares():
    rng = np.random.default_rng(1)
    edges = [(int(rng.integers(node)), node) for node in range(1, 25)]
    data = Model.on(Graph(edges, nodes=range(25)), rng).sample(20_000, rng)
    found, shares = mecplan.posterior(data), np.zeros((25, 25))
    for a, b in edges:
        shares[a, b] = (
            len(nx.node_connected_component(nx.Graph(set(edges) - {(a, b)} | {(a, a)}), a)) / 25
        )
        shares[b, a] = 1 - shares[a, b]
    assert np.abs(exact.as_matrix(found, 25) - shares).max() < 0.05
    assert found.graph == found.classes[0].graph == Graph(undirected=edges)
    assert found.classes[0].size == mecplan.count(found) == 25


def test_workers_column_order_and_units_change_nothing():
    data = simulated(12, 3, 100)[1]
    units = np.logspace(-3, 3, 12)
    one = mecplan.posterior(data, draws=160, seed=5, n_jobs=1)
    two = mecplan.posterior((data * units + 3).iloc[:, ::-1], draws=160, seed=5, n_jobs=2)
    pd.testing.assert_frame_equal(one.edges, two.edges)
    scaled = two.total_effects().iloc[::-1, ::-1] * units[:, None] / units
    pd.testing.assert_frame_equal(one.total_effects(), scaled, atol=1e-5)
    assert not one.edges.equals(mecplan.posterior(data, draws=160, seed=6).edges)
    again = pickle.loads(pickle.dumps(one))
    assert (again.graph, str(again)) == (one.graph, str(one))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same():
    distributed, data = pytest.importorskip("distributed"), simulated(8, 3, 100)[1]
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    local = mecplan.posterior(data, draws=80)
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        remote = mecplan.posterior(data, draws=80, scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    pd.testing.assert_frame_equal(remote.edges, local.edges, check_exact=True)


def test_chains_that_disagree_say_what_to_do():
    data = simulated(60, 6, 30)[1]
    with pytest.warns(mecplan.MecplanWarning, match="do not agree.*--draws 64"):
        found = mecplan.posterior(data, draws=16)
    assert not found.converged
    assert "rough" in str(mecplan.joint_ida(data, found, [0], 1))


def test_a_posterior_takes_its_tables_with_it():
    found = mecplan.posterior(simulated(20, 2, 200, seed=9)[1], draws=16)
    largest = max((part.shape for part in found._best.components), key=lambda x: len(x.links))
    shape = weakref.ref(largest)
    del found, largest
    gc.collect()
    assert shape() is None


def test_tiny_and_empty_problems():
    noise = np.random.default_rng(0).normal(size=(5000, 3))
    assert mecplan.posterior(noise[:, :1], draws=16).edges.empty
    found = mecplan.posterior(noise, draws=800)
    assert found.graph == Graph(nodes=range(3))
    assert mecplan.joint_ida(noise, found, [0], 1).summary[0].probability < 0.05
    assert mecplan.posterior(noise[:4], draws=16).total_effects().shape == (3, 3)


@pytest.mark.parametrize(
    ("shape", "options", "words"),
    [
        ((5, 5001), {}, "limit of 5,000"),
        ((9, 3), {"draws": 10**7}, "Ask for fewer"),
        ((9, 3), {"draws": 0}, "whole number"),
        ((9, 3), {"n_jobs": 0}, "number of workers"),
        ((9, 3), {"prior": [(0, 1), (1, 0)]}, "cycle"),
    ],
)
def test_refusals(shape, options, words):
    with pytest.raises(mecplan.InputError, match=words):
        mecplan.posterior(np.random.default_rng(0).normal(size=shape), **options)


def test_one_class_needs_no_numba():
    program = (
        "import sys, numpy, mecplan; data = numpy.random.default_rng(0).normal(size=(50, 3)); "
        "mecplan.analyze(data, outcome=0, budget=1, engine='batched'); "
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


@pytest.mark.slow
def test_it_compiles_where_nothing_can_be_written(tmp_path):
    shutil.copytree(ROOT / "mecplan", tmp_path / "mecplan", ignore=lambda *_: ["__pycache__"])
    blocked = tmp_path / "mecplan" / "scoring" / "__pycache__"
    blocked.touch()  # a file in the cache's place stops even the superuser
    program = (
        "import numpy as np; from mecplan.scoring.paths import add_all_paths as add; "
        "total = np.zeros((2, 2)); "
        "add(np.int16([[0, 1]]), np.float32([3]), 1.0, np.zeros((2, 2), 'f'), total); "
        "print(total[1])"
    )
    settings = {**os.environ, "HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    settings.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=settings, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr[:9]) == ("[3. 1.]\n", "Compiling")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_ends_a_long_run():
    mecplan.posterior(simulated(3, 1, 20)[1], draws=16)  # so that it is compiled
    command = [sys.executable, "-m", "mecplan", "rank", ROOT / "data" / "sachs.csv"]
    with subprocess.Popen(
        [*command, "--outcome=akt", "--average", "--draws=200000", "--engine=batched"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stderr.readline()
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert b"Traceback" not in process.stderr.read()
