"""Running tasks that share one object: on local cores through joblib, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from numbers import Integral
from typing import Any, Protocol, TypeAlias

from mecplan.base.errors import InputError, LimitError, warn
from mecplan.base.extras import import_extra
from mecplan.base.progress import announce

CONNECT_SECONDS = 10
#: How long a scheduler may be without a worker, as when its jobs wait in a queue.
WORKER_SECONDS = 600

Work: TypeAlias = Callable[..., Any]
Tasks: TypeAlias = Sequence[tuple[Any, ...]]
_HALVES = "Learning on halves of the samples"


class Runner(Protocol):
    """One round of tasks on open workers."""

    def __call__(self, work: Work, tasks: Tasks, activity: str = ...) -> list[Any]:
        """`work(shared, *task)` for each task, in order, with `activity` as the progress text."""


def run_tasks(
    work: Work,
    shared: Any,
    tasks: Tasks,
    n_jobs: int | None,
    scheduler: str | None,
    *,
    activity: str = _HALVES,
    threads: bool = False,
) -> list[Any]:
    """`work(shared, *task)` for each task, in order: one round on `open_workers`."""
    with open_workers(shared, n_jobs, scheduler, threads=threads) as run:
        return run(work, tasks, activity)


@contextmanager
def open_workers(
    shared: Any, n_jobs: int | None, scheduler: str | None, *, threads: bool = False
) -> Iterator[Runner]:
    """Workers for any number of rounds of tasks, which may read `shared` but not change it.

    They are the cluster at `scheduler`, which is sent `shared` once; or else `n_jobs` local
    processes, or with `threads` local threads, for work that releases the GIL.
    """
    jobs = check_jobs(n_jobs)
    with ExitStack() as stack:
        if scheduler is None:
            results_of = partial(_locally, jobs, threads, shared)
        else:
            client = stack.enter_context(_connect(scheduler))
            _await_worker(client, scheduler)
            [sent] = client.scatter([shared], broadcast=True, hash=False)
            results_of = partial(_on_cluster, client, sent)

        def run(work: Work, tasks: Tasks, activity: str = _HALVES) -> list[Any]:
            results: list[Any] = []
            for result in results_of(work, tasks):
                results.append(result)
                announce(activity, len(results), len(tasks))
            return results

        yield run


def check_jobs(n_jobs: Any) -> int:
    """The number of workers as joblib takes it. `None` is all cores."""
    if n_jobs is None:
        return -1
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(f"n_jobs (--jobs) is a number of workers, or -1 for all, not {n_jobs!r}.")
    return int(n_jobs)


def _locally(jobs: int, threads: bool, shared: Any, work: Work, tasks: Tasks) -> Iterable[Any]:
    from joblib import Parallel, delayed

    # Between processes, joblib shares a large array through one memory-mapped file.
    try:
        parallel = Parallel(jobs, backend="threading" if threads else None, return_as="generator")
    except ValueError:  # the caller has chosen a backend that gives all results at once
        parallel = Parallel(jobs)
    results: Iterable[Any] = parallel(delayed(work)(shared, *task) for task in tasks)
    return results


def _on_cluster(client: Any, sent: Any, work: Work, tasks: Tasks) -> Iterable[Any]:
    """Not through joblib, which keeps every task at home if the cluster has one core so far."""
    from distributed import KilledWorker

    # Bound in a partial, a task's own lists and tuples are hidden from Dask, which would read them.
    futures = [client.submit(partial(_call, work, task), sent, pure=False) for task in tasks]
    try:
        for future in futures:
            yield future.result()
    except (CancelledError, KilledWorker) as error:
        raise LimitError(
            f"The Dask cluster lost the work: {error}. Look in its workers' logs; they may need "
            "more memory or time."
        ) from None
    finally:
        for future in futures:
            future.release()


def _call(work: Work, task: tuple[Any, ...], shared: Any) -> Any:
    return work(shared, *task)


def _connect(scheduler: str) -> Any:
    distributed = import_extra("distributed", "dask", "A Dask cluster")
    try:
        return distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}: {error}. Check the address, or leave it "
            "out to use the local cores."
        ) from None


def _await_worker(client: Any, scheduler: str) -> None:
    """Wait for a first worker. An adaptive cluster starts one only once it has a task."""
    if client.nthreads():
        return
    warn(
        f"The Dask scheduler at {scheduler} has no worker yet. Waiting up to {WORKER_SECONDS} "
        "seconds for one."
    )
    announce("Waiting for a Dask worker", 0, 1)
    probe = client.submit(int, pure=False)
    try:
        probe.result(timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"No worker joined the Dask scheduler at {scheduler} in {WORKER_SECONDS} seconds. "
            f"Start one (dask worker {scheduler}), or leave the address out to use the local cores."
        ) from None
