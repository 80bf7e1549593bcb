"""Joint causal effects and experiment plans from observational data.

The names in `__init__.pyi` are the public interface; every submodule is private. Each name is
imported when it is first used, so that the command starts quickly.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

__version__ = "0.1.0"

_HOMES: dict[str, list[str]] = {}
for _module, _name in re.findall(
    r"^from (\S+) import (\w+)", Path(__file__).with_suffix(".pyi").read_text("utf-8"), re.MULTILINE
):
    _HOMES.setdefault(_module, []).append(_name)

__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(module), name)
            return globals()[name]
    raise AttributeError(f"module 'mecplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
