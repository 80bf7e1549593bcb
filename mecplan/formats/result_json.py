"""`result.json`: an analysis for programs."""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mecplan.base.arguments import label_key
from mecplan.base.wording import digits
from mecplan.formats.graphs.graph_json import VERSION, graph_record, label_record

if TYPE_CHECKING:
    from mecplan.analysis import Analysis
    from mecplan.design.results import Plan
    from mecplan.effects.results import Effects, Summary
    from mecplan.learning.structure import Structure


def dumps(record: object) -> str:
    """Strict JSON. A label that JSON has no type for is written as text."""

    def plain(value: object) -> object:
        return value.item() if hasattr(value, "item") else str(value)

    return json.dumps(record, indent=2, allow_nan=False, default=plain) + "\n"


def structure_record(structure: Structure) -> dict[str, Any]:
    """A graph with its repairs, in a form that reads back as a graph."""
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
        "targets": label_record(effects.targets),
        "outcome": effects.outcome,
        "method": effects.method,
        "exact": effects.exact,
        "notes": effects.notes,
        **{
            figure: _text_keys({target: found[figure] for target, found in summaries.items()})
            for figure in summaries[effects.targets[0]]
        },
        "prediction": prediction and asdict(prediction),
        "hypotheses": [
            {
                "parents": _text_keys(
                    {t: label_record(sorted(p, key=label_key)) for t, p in h.parents.items()}
                ),
                "multiplicity": digits(h.multiplicity),
                "weight": h.weight,
                "effects": _text_keys(h.effects),
                "stderr": _text_keys(h.stderr),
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
    settings = {**analysis.settings, "prior": asdict(analysis.settings["prior"])}
    return structure_record(analysis.structure) | {
        "settings": {
            option: _text_keys(value) if isinstance(value, Mapping) else value
            for option, value in settings.items()
        },
        "seed": analysis.settings["seed"],
        "samples": analysis.samples,
        "class_size": digits(analysis.class_size),
        "effects": effects and effects_record(effects, analysis.prediction),
        "plan": plan and plan_record(plan),
        "warnings": analysis.warnings,
    }


def _text_keys(values: Mapping[Hashable, Any]) -> dict[str, Any]:
    """JSON's keys are text."""
    return {str(label): value for label, value in values.items()}
