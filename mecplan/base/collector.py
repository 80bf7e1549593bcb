"""Keeping the garbage collector out of code that builds many small containers."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause cycle collection, whose passes over a growing graph structure make time superlinear.

    The structures built meanwhile hold no cycles, so reference counts still free them.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
