"""What mecplan raises and warns."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path


class MecplanError(Exception):
    """The root of every error raised on purpose.

    Examples
    --------
    >>> import mecplan
    >>> issubclass(mecplan.InputError, mecplan.MecplanError)
    True
    """


class InputError(MecplanError, ValueError):
    """An argument, a table or a file cannot be used as it is. Also a `ValueError`.

    Examples
    --------
    >>> import mecplan
    >>> mecplan.random_chordal_graph(0, 0.5)
    Traceback (most recent call last):
    mecplan.base.errors.InputError: p must be a whole number, 1 or more...
    """


class InvalidGraphError(InputError):
    """A graph stands for no DAG.

    Examples
    --------
    >>> import mecplan
    >>> mecplan.Graph(directed=[("a", "b"), ("b", "a")])
    Traceback (most recent call last):
    mecplan.base.errors.InvalidGraphError: a -> b -> a is a directed cycle...
    """


class PriorConflictError(InputError):
    """No DAG agrees with the prior knowledge.

    Examples
    --------
    >>> import mecplan
    >>> mecplan.parent_sets(mecplan.Graph([(1, 2)]), [1], prior=[(2, 1)])
    Traceback (most recent call last):
    mecplan.base.errors.PriorConflictError: No DAG agrees with the prior...
    """


class LimitError(InputError):
    """The work or the memory asked for is past a stated limit.

    Examples
    --------
    >>> import mecplan
    >>> mecplan.count(mecplan.random_chordal_graph(20, 1), method="rooted")
    Traceback (most recent call last):
    mecplan.base.errors.LimitError: method='rooted' takes cliques of up to 18 nodes...
    """


class MecplanWarning(UserWarning):
    """Something was repaired, left out or assumed.

    Examples
    --------
    To stop at the first one:

    >>> import warnings, mecplan
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", mecplan.MecplanWarning)
    ...     mecplan.count(mecplan.Graph(undirected=[(1, 2)]))
    2
    """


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
