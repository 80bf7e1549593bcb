"""How kernels are compiled: by Numba, once, into a cache."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from mecplan.base.progress import inform

F = TypeVar("F", bound=Callable[..., Any])

# A kernel allocates nothing, so it needs no reference counts (`_nrt`), and it frees other threads.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_SOURCES = sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def kernel(function: F) -> F:
    """Compile on first use. The cache is beside the source, or the user's if that is read-only."""
    # Numba checks a kernel's own file only, not those of the kernels that it calls.
    function.__qualname__ += f"_{_SOURCES.hexdigest()[:8]}"
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # there is nowhere to write
        return cast(F, numba.njit(**_OPTIONS)(function))


class _Notice(numba.core.event.Listener):  # type: ignore[misc]
    """Tells the user why the first run waits."""

    told = False

    def on_start(self, event: Any) -> None:
        if not self.told and event.data["dispatcher"].__module__.startswith(__package__):
            self.told = True
            inform("Compiling the search. This takes some seconds, and is kept for later runs.")

    def on_end(self, event: Any) -> None:
        pass


numba.core.event.register("numba:compile", _Notice())
