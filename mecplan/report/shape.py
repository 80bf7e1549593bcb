"""The fields that the page reads, and a check that a file has them in that form."""

import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from mecplan.base.errors import InputError
from mecplan.base.wording import printable
from mecplan.report.record import Fields, Record, label


class Kind(NamedTuple):
    """A single value."""

    words: str
    fits: Callable[[Any], bool]


class Maybe(NamedTuple):
    """A field that may be absent or null."""

    shape: Any


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) <= 1e300


ANY = Kind("present", lambda value: True)
TEXT = Kind("text", lambda value: isinstance(value, str))
NUMBER = Kind("a number", _is_number)
CHANCE = Kind("a probability", lambda value: _is_number(value) and 0 <= value <= 1 + 1e-6)
WHOLE = Kind("a count", lambda value: isinstance(value, int) and value >= 0)
DIGITS = Kind("digits, as text", lambda v: isinstance(v, str) and bool(re.fullmatch("[0-9]+", v)))
LINES = Kind("lines of text", lambda value: isinstance(value, str | list))


def check_shape(fields: Fields) -> None:
    """Raise `InputError` for the first field that the page cannot use.

    A dict in a shape names fields, a list gives the form of all its items, a tuple that of each.
    """
    graph = {"nodes": Kind("a list of names", lambda v: isinstance(v, list) and bool(v))}
    head = {
        "settings": {},
        "graph": graph,
        "posterior": Maybe({"graph": graph}),
        "effects": Maybe({"targets": graph["nodes"]}),
    }
    _check(fields, head, "")
    record = Record(fields)
    _check(fields, _record(set(record.variables), record.targets), "")
    ends = [(e["source"], e["target"]) for e in (record["posterior"] or {}).get("edges", ())]
    for a, b in (*ends, *record.graph["directed"], *record.graph["undirected"]):
        if label(a) == label(b):
            raise InputError(f"an edge joins {printable(a)} to itself")
    for at, row in enumerate(record["ranking"] or ()):
        if row.get("probability") is not None:
            _check(row, _numbers("lower", "upper"), f"ranking[{at}]")
    if record.outcome is None and (record["effects"] or record["ranking"]):
        raise InputError("settings.outcome is missing")


def _record(variables: Collection[str], targets: list[str]) -> dict[str, Any]:
    variable = Kind("a variable of the graph", lambda value: label(value) in variables)
    edges = [(variable, variable)]
    graph = {"directed": edges, "undirected": edges}
    errors = {"model": NUMBER} | _maybe_numbers("no change", "mean of others", "regression")
    effects = _effects(variable, targets)
    return {
        "settings": {
            "outcome": Maybe(variable),
            **dict.fromkeys(("levels", "prior", "costs"), Maybe({})),
            "budget": Maybe(NUMBER),
            **dict.fromkeys(("exclude", "candidates"), Maybe([ANY])),
        },
        "samples": WHOLE,
        "class_size": DIGITS,
        "graph": graph,
        "repairs": [{"a": ANY, "b": ANY, "before": TEXT, "after": TEXT}],
        "warnings": [TEXT],
        "notes": Maybe([TEXT]),
        "source": Maybe(TEXT),
        "command": Maybe(TEXT),
        "outcome": Maybe(_maybe_numbers("mean", "sd", "min", "max")),
        "effects": Maybe(effects),
        "one_class": Maybe(effects),
        "ranking": Maybe([_ranked(variable)]),
        "posterior": Maybe(
            {
                "graph": graph,
                "converged": ANY,
                "disagreement": Maybe(NUMBER),
                **dict.fromkeys(("chains", "draws", "class_count"), WHOLE),
                "notes": Maybe([TEXT]),
                "classes": [{"size": DIGITS, "probability": CHANCE}],
                "edges": [{"source": variable, "target": variable, "probability": CHANCE}],
            }
        ),
        "plan": Maybe(_plan(variable)),
        "study": Maybe(
            {
                "description": Maybe(LINES),
                **dict.fromkeys(("rows", "experiments"), Maybe(WHOLE)),
                "perturbed": Maybe([ANY]),
            }
        ),
        "check": Maybe(
            {
                "errors": errors,
                "verdict": TEXT,
                "passed": ANY,
                "graph_alone": Maybe(NUMBER),
                "targets": [{"target": ANY} | _maybe_numbers(*errors)],
            }
        ),
    }


def _effects(variable: Kind, targets: list[str]) -> dict[str, Any]:
    def by_target(shape: Any) -> dict[str, Any]:
        return dict.fromkeys(targets, shape)

    figures = _numbers("mean", "low", "high", "dag_sd", "noise_sd", "mean_error")
    figures["interval"] = (NUMBER, NUMBER)
    summary = figures | {"probability": Maybe(CHANCE)}
    summaries = {figure: by_target(shape) for figure, shape in figures.items()}
    chances = {"probability": Maybe(by_target(Maybe(CHANCE)))}
    hypothesis = {
        "weight": CHANCE,
        "parents": by_target([ANY]),
        "effects": by_target(NUMBER),
        "stderr": by_target(NUMBER),
    }
    return {
        **summaries,
        **chances,
        "targets": [variable],
        "exact": ANY,
        "notes": [TEXT],
        "sd": Maybe(by_target(Maybe(NUMBER))),
        "levels": Maybe(by_target(Maybe(NUMBER))),
        "prediction": Maybe(summary),
        "alone": Maybe(by_target({"effect": summary, "prediction": Maybe(summary)})),
        "hypotheses": [hypothesis],
    }


def _ranked(variable: Kind) -> dict[str, Any]:
    return {
        "variable": variable,
        **_numbers("effect", "low", "high", "mean_error"),
        **_maybe_numbers("correlation", "sd", "lower", "upper"),
        "probability": Maybe(CHANCE),
    }


def _plan(variable: Kind) -> dict[str, Any]:
    step = {"target": variable, "ties": [ANY], **_numbers("cost", "gain", "total", "stderr")}
    return {
        **_numbers("value", "upper_bound", "ceiling"),
        "steps": [step],
        "objective": TEXT,
        "exact": ANY,
        "notes": [TEXT],
        "reasons": Maybe([TEXT]),
        "done": Maybe([ANY]),
    }


def _numbers(*fields: str) -> dict[str, Any]:
    return dict.fromkeys(fields, NUMBER)


def _maybe_numbers(*fields: str) -> dict[str, Any]:
    return dict.fromkeys(fields, Maybe(NUMBER))


def _check(value: Any, shape: Any, place: str) -> None:
    if isinstance(shape, Maybe):
        if value is not None:
            _check(value, shape.shape, place)
    elif isinstance(shape, Kind):
        _require(shape.fits(value), place, shape.words)
    elif isinstance(shape, dict):
        _require(isinstance(value, dict), place, "an object")
        for field, part in shape.items():
            within = f"{place}.{printable(field)}".lstrip(".")
            if field not in value and not isinstance(part, Maybe):
                raise InputError(f"{within} is missing")
            _check(value.get(field), part, within)
    else:
        _require(isinstance(value, list), place, "a list")
        parts = shape if isinstance(shape, tuple) else shape * len(value)
        _require(len(parts) == len(value), place, f"a list of {len(parts)}")
        for at, (item, part) in enumerate(zip(value, parts, strict=True)):
            _check(item, part, f"{place}[{at}]")


def _require(holds: bool, place: str, words: str) -> None:
    if not holds:
        raise InputError(f"{place} is not {words}")
