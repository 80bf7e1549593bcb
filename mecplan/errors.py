"""What mecplan raises and warns."""

import sys
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any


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


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or say what to install."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the package {module}, from mecplan's extra [{extra}]. Install it "
            f"with: pip install {module}"
        ) from None


def warn(message: str) -> None:
    """Issue a `MecplanWarning`, attributed to the first caller outside the package."""
    package = Path(__file__).parent
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MecplanWarning, stacklevel=level)
