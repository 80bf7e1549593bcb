"""Optional dependencies."""

from importlib import import_module
from typing import Any

from mecplan.base.errors import InputError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or say what to install."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the package {module}, from mecplan's extra [{extra}]. Install it "
            f"with: pip install {module}"
        ) from None
