"""Running tasks on one table through joblib: on local cores, or on a Dask cluster."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from mecplan.base.errors import InputError
from mecplan.base.extras import import_extra
from mecplan.base.progress import announce

CONNECT_SECONDS = 10


def run_tasks(
    work: Callable[..., Any],
    values: Any,
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    scheduler: str | None,
) -> list[Any]:
    """`work(values, *task)` for each task, in order. `values` reaches each worker once."""
    from joblib import Parallel, delayed, parallel_config

    if n_jobs == 0 or not isinstance(n_jobs, int | None):
        raise InputError(f"n_jobs (--jobs) is a number of workers, or -1 for all, not {n_jobs!r}.")
    with ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(_connect(scheduler))
            stack.enter_context(parallel_config(backend="dask", client=client, scatter=[values]))
        # Locally, joblib shares a large array through one memory-mapped file.
        parallel = Parallel(n_jobs=n_jobs or -1, return_as="generator")
        results: list[Any] = []
        for result in parallel(delayed(work)(values, *task) for task in tasks):
            results.append(result)
            announce("Learning on halves of the samples", len(results), len(tasks))
    return results


def _connect(scheduler: str) -> Any:
    distributed = import_extra("distributed", "dask", "A Dask cluster")
    try:
        return distributed.Client(scheduler, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}: {error}. Check the address, or leave it "
            "out to use the local cores."
        ) from None
