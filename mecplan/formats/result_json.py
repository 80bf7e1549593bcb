"""`result.json`: an analysis for programs, and the graph read back from it."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import asdict
from numbers import Integral
from typing import TYPE_CHECKING, Any

from mecplan.arguments import label_key
from mecplan.errors import InputError
from mecplan.formats.source import check_nesting
from mecplan.graphs.graph import Graph
from mecplan.wording import digits

if TYPE_CHECKING:
    from mecplan.analysis import Analysis
    from mecplan.design.results import Plan
    from mecplan.effects.results import Effects, Summary
    from mecplan.learning.structure import Structure

VERSION = 1


def dumps(record: object) -> str:
    """Strict JSON. A label that JSON has no type for is written as text."""

    def plain(value: object) -> object:
        return value.item() if hasattr(value, "item") else str(value)

    return json.dumps(record, indent=2, allow_nan=False, default=plain) + "\n"


def graph_record(graph: Graph) -> dict[str, Any]:
    """Nodes and edges."""
    return {
        "nodes": _labels(graph.nodes),
        "directed": list(map(_labels, graph.directed)),
        "undirected": list(map(_labels, graph.undirected)),
    }


def structure_record(structure: Structure) -> dict[str, Any]:
    """A graph with its repairs, in a form that `read` takes."""
    return {
        "format_version": VERSION,
        "graph": graph_record(structure.graph),
        "repairs": [repair._asdict() for repair in structure.repairs],
        "findings": [finding._asdict() for finding in structure.findings],
    }


def effects_record(effects: Effects, prediction: Summary | None) -> dict[str, Any]:
    """Each figure of the summary by target, then the hypotheses."""
    summaries = {target: asdict(summary) for target, summary in effects.summary.items()}
    return {
        "targets": _labels(effects.targets),
        "outcome": effects.outcome,
        "method": effects.method,
        "exact": effects.exact,
        "notes": effects.notes,
        **{
            figure: by_name({target: found[figure] for target, found in summaries.items()})
            for figure in summaries[effects.targets[0]]
        },
        "prediction": prediction and asdict(prediction),
        "hypotheses": [
            {
                "parents": by_name(
                    {t: _labels(sorted(p, key=label_key)) for t, p in h.parents.items()}
                ),
                "multiplicity": digits(h.multiplicity),
                "weight": h.weight,
                "effects": by_name(h.effects),
                "stderr": by_name(h.stderr),
            }
            for h in effects.hypotheses
        ],
    }


def plan_record(plan: Plan) -> dict[str, Any]:
    """The plan's fields."""
    return vars(plan) | {"steps": [step._asdict() for step in plan.steps]}


def analysis_record(analysis: Analysis) -> dict[str, Any]:
    """All of `result.json`."""
    effects, plan = analysis.effects, analysis.plan
    return structure_record(analysis.structure) | {
        "settings": {
            option: by_name(value) if isinstance(value, Mapping) else value
            for option, value in analysis.settings.items()
        },
        "seed": analysis.settings["seed"],
        "samples": analysis.samples,
        "class_size": digits(analysis.class_size),
        "effects": effects and effects_record(effects, analysis.prediction),
        "plan": plan and plan_record(plan),
        "warnings": analysis.warnings,
    }


def read(text: str) -> Graph:
    """The graph of a `result.json`, or of a command's `--json` output."""
    check_nesting(text)
    try:
        record = json.loads(text)
    except ValueError as error:
        raise InputError(f"The JSON is damaged ({error}). Write it again.") from None
    record = record if isinstance(record, dict) else {}
    if (version := record.get("format_version", VERSION)) != VERSION:
        raise InputError(
            f"Its format_version is {version!r}, and this mecplan reads {VERSION}. Upgrade mecplan."
        )
    graph = record.get("graph", record)
    parts = (
        [graph.get(key) for key in ("directed", "undirected", "nodes")]
        if isinstance(graph, dict)
        else []
    )
    if not parts or not all(isinstance(part, list) for part in parts):
        raise InputError(
            "It needs a graph with the lists nodes, directed and undirected. Add them."
        )
    if any(not isinstance(pair, list) for pair in graph["directed"] + graph["undirected"]):
        raise InputError('An edge is a list of two names, such as ["a", "b"]. Correct it.')
    return Graph(graph["directed"], graph["undirected"], graph["nodes"])


def by_name(values: Mapping[Hashable, Any]) -> dict[str, Any]:
    """JSON's keys are text."""
    return {str(label): value for label, value in values.items()}


def _labels(labels: Iterable[Hashable]) -> list[str | int]:
    return [int(label) if isinstance(label, Integral) else str(label) for label in labels]
