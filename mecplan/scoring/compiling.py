"""How kernels are compiled: by Numba, which is imported when one is first called, into a cache."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from hashlib import sha256
from pathlib import Path
from threading import Lock
from traceback import extract_tb
from typing import Any, TypeVar, cast

from mecplan.base.progress import inform

F = TypeVar("F", bound=Callable[..., Any])

# A kernel allocates nothing, so it needs no reference counts (`_nrt`), and it frees other threads.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_waiting: list[Callable[..., Any]] = []
_LOCK = Lock()


def part(function: F) -> F:
    """A function that kernels may call. From Python it runs as plain code, and can be tested."""
    _waiting.append(function)
    return function


def kernel(function: F) -> F:
    """A way from Python into compiled code. Other kernels cannot call it."""
    compiled: list[Callable[..., Any]] = []

    @wraps(function)
    def run(*arguments: Any) -> Any:
        if not compiled:
            with _LOCK:
                compiled[:] = compiled or [_dispatcher(function)]
        used = compiled[0]
        try:
            return used(*arguments)
        except Exception as error:
            if not any(x.filename.endswith("caching.py") for x in extract_tb(error.__traceback__)):
                raise
        with _LOCK:  # the cache is damaged or cannot be written, and the kernel has not run
            if compiled[0] is used:
                compiled[0] = _uncached(function, used)
        return compiled[0](*arguments)

    return cast(F, run)


def _dispatcher(function: Callable[..., Any]) -> Any:
    """The cache is beside the source or, if that is read-only, in the user's cache folder."""
    import numba
    from numba.extending import register_jitable

    _listen()
    while _waiting:
        register_jitable(**_OPTIONS)(_waiting.pop())
    # Numba checks a kernel's own file for changes, but not those of the parts that it calls.
    function.__qualname__ += f"_{_digest()}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is nowhere to write
        return numba.njit(**_OPTIONS)(function)


def _uncached(function: Callable[..., Any], failed: Any) -> Any:
    import numba

    if not failed.signatures:
        with suppress(OSError):
            failed.recompile()  # this empties the cache's index, so that the next run mends it
    return numba.njit(**_OPTIONS)(function)


@cache
def _digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:8]


@cache
def _listen() -> None:
    """Have the user told, once, why the first run waits."""
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        told = False

        def on_start(self, event: Any) -> None:
            if not self.told and event.data["dispatcher"].__module__.startswith(__package__):
                self.told = True
                inform("Compiling the search. This takes some seconds, and is kept for later runs.")

        def on_end(self, event: Any) -> None:
            pass

    event.register("numba:compile", Notice())
