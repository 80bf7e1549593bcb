"""The call that repeats a run."""

from collections.abc import Mapping
from typing import Any

#: What `analyze` took for granted when it wrote files that hold no command.
_UNSAID = {
    "seed": 0,
    "alpha": 0.01,
    "method": "pc",
    "test": "fisherz",
    "colliders": "max-p",
    "engine": "auto",
    "estimator": "rrc",
    "objective": "edges",
    "search": "greedy",
    "missing": "error",
}


def repeating_call(record: Mapping[str, Any]) -> str:
    """The recorded command; for a file without one, a Python call made from its settings."""
    if record.get("command"):
        return str(record["command"])
    labels = {str(node): node for node in (record["graph"] or {}).get("nodes", ())}
    arguments = ["data"]
    for option, value in record["settings"].items():
        if value is None or value is False or value == [] or value == _UNSAID.get(option):
            continue
        if option == "prior":
            arguments += [f"prior=mecplan.Prior(**{value!r})"] if any(value.values()) else []
        elif isinstance(value, dict):  # JSON made its keys text
            arguments.append(f"{option}={ {labels.get(k, k): v for k, v in value.items()}!r}")
        else:
            arguments.append(f"{option}={value!r}")
    return f"mecplan.analyze({', '.join(arguments)})"
