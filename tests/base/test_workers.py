import os
import threading
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

from mecplan import InputError, MecplanWarning
from mecplan.base import workers
from mecplan.base.progress import listener
from mecplan.base.workers import open_workers, run_tasks


def scaled(shared, number):
    return shared.factor * number


@pytest.fixture
def empty_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp", **options
    ) as cluster:
        yield cluster


def test_a_numpy_integer_is_a_number_of_workers():
    shared = SimpleNamespace(factor=2)
    assert run_tasks(scaled, shared, [(1,), (2,)], np.int64(1), None) == [2, 4]
    for bad in (0, 1.5, "2"):
        with pytest.raises(InputError, match="number of workers"):
            run_tasks(scaled, shared, [(1,)], bad, None)


def test_threads_run_side_by_side_in_this_process_and_report_their_activity():
    def meet(barrier):
        barrier.wait(30)
        return os.getpid()

    heard = []
    token = listener.set(lambda *step: heard.append(step))
    found = run_tasks(meet, threading.Barrier(2), [(), ()], 2, None, activity="Meet", threads=True)
    listener.reset(token)
    assert found == [os.getpid()] * 2
    assert heard == [("Meet", 1, 2), ("Meet", 2, 2)]


def test_rounds_wait_for_a_first_worker_and_run_on_it(empty_cluster):
    def on_worker(shared, pair):
        from distributed import get_worker

        return get_worker().name, shared["factor"] * pair[1]

    def refuse(shared):
        raise InputError("bad half")

    token = listener.set(lambda activity, *_: "Waiting" in activity and empty_cluster.scale(1))
    address = empty_cluster.scheduler_address
    with ExitStack() as stack:
        with pytest.warns(MecplanWarning, match="no worker yet"):
            run = stack.enter_context(open_workers({"factor": 3}, None, address))
        rounds = [run(on_worker, [((len, k),), ((len, -k),)]) for k in (1, 2)]
        with pytest.raises(InputError, match="bad half"):
            run(refuse, [()])
    listener.reset(token)
    assert rounds == [[(0, 3), (0, -3)], [(0, 6), (0, -6)]]


def test_a_scheduler_that_gets_no_worker_is_named(empty_cluster, monkeypatch):
    monkeypatch.setattr(workers, "WORKER_SECONDS", 0.1)
    with pytest.raises(InputError, match="No worker joined"):
        run_tasks(scaled, None, [(1,)], None, empty_cluster.scheduler_address)
