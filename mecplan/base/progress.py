"""Long loops report here; whoever wants a progress bar listens."""

from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

#: Called with what is being done, the steps done and the steps in all.
listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)


def announce(activity: str, done: int, total: int) -> None:
    """Tell the listener, if there is one, how far an activity has come."""
    if listen := listener.get():
        listen(activity, done, total)


def tracked(items: Collection[T], activity: str) -> Iterator[T]:
    """Yield the items, announcing each."""
    for done, item in enumerate(items):
        announce(activity, done, len(items))
        yield item


def inform(message: str) -> None:
    """Say why the user waits: on the logger "mecplan", which prints unless it is configured."""
    import logging

    logging.getLogger("mecplan").warning(message)
