"""Memoised recursion on the heap, so that no graph is too deep for Python's stack."""

from collections.abc import Callable, Generator, Hashable
from typing import Any, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


def solve(
    step: Callable[[Key], Generator[Key, Value, Value]], key: Key, memo: dict[Key, Value]
) -> Value:
    """The value of `step(key)`, a generator that writes `yield other` to recurse on `other`."""
    if key in memo:
        return memo[key]
    stack = [(key, step(key))]
    value: Any = None
    while stack:
        try:
            wanted = stack[-1][1].send(value)
        except StopIteration as finished:
            value = memo[stack.pop()[0]] = finished.value
            continue
        value = memo.get(wanted)
        if value is None:
            stack.append((wanted, step(wanted)))
    return memo[key]
