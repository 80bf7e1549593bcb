"""What mecplan raises and warns."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path


class MecplanError(Exception):
    """The root of every error raised on purpose."""


class InputError(MecplanError, ValueError):
    """An argument, a table or a file cannot be used as it is."""


class InvalidGraphError(InputError):
    """A graph stands for no DAG."""


class PriorConflictError(InputError):
    """No DAG agrees with the prior knowledge."""


class LimitError(InputError):
    """The work or the memory asked for is past a stated limit."""


class MecplanWarning(UserWarning):
    """Something was repaired, left out or assumed."""


@contextlib.contextmanager
def prefixed(lead: str) -> Iterator[None]:
    """Put `lead` in front of the message of any `InputError`, to say where it arose."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{lead}{error}") from None


def warn(message: str) -> None:
    """Issue a `MecplanWarning`, attributed to the first caller outside the package."""
    ours = (
        Path(__file__).parents[1],
        Path(contextlib.__file__),
    )  # which runs our context managers
    frame, level = sys._getframe(), 1
    while frame.f_back and any(map(Path(frame.f_code.co_filename).is_relative_to, ours)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MecplanWarning, stacklevel=level)
