"""Results as the plain values of `result.json`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mecplan.base.arguments import label_key
from mecplan.base.wording import digits
from mecplan.formats.graphs.graph_json import graph_record, label_record

if TYPE_CHECKING:
    import pandas as pd

    from mecplan.averaging.results import Posterior
    from mecplan.design.results import Plan
    from mecplan.effects.checking import Check
    from mecplan.effects.prediction import Prediction
    from mecplan.effects.results import Effects, Summary

#: Less probable arrows are in edges.csv only.
LEAST_PROBABILITY = 0.01
_CLASSES = 10


def effects_record(effects: Effects) -> dict[str, Any]:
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
        **({} if effects.method == "average" else {"probability": None}),
        "prediction": None,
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


def prediction_record(prediction: Prediction) -> dict[str, Any]:
    """The effects, with the prediction and with each target alone."""
    effects = prediction.effects
    seen = effects._observed and {t: own.sd for t, own in effects._seen().items()}
    alone = {
        target: {
            "effect": asdict(own.summary[target]),
            "prediction": _summary(prediction.of_one(target)),
        }
        for target, own in prediction.alone.items()
    }
    return effects_record(effects) | {
        "prediction": _summary(prediction.together),
        "sd": _text_keys(seen) if seen else None,
        "levels": prediction.levels and _text_keys(prediction.levels),
        "alone": _text_keys(alone) or None,
    }


def posterior_record(posterior: Posterior) -> dict[str, Any]:
    """The best graph, the chains' agreement, the heaviest classes and the probable arrows."""
    edges = posterior.edges[posterior.edges.probability >= LEAST_PROBABILITY]
    return {
        "graph": graph_record(posterior.graph),
        "converged": posterior.converged,
        "disagreement": posterior.disagreement,
        "chains": posterior._draws.chains,
        "draws": len(posterior._draws),
        "notes": posterior.notes,
        "class_count": len(posterior.classes),
        "classes": [
            {"size": digits(found.size), "probability": found.probability}
            for found in posterior.classes[:_CLASSES]
        ],
        "edges": edges.to_dict("records"),
    }


def check_record(check: Check) -> dict[str, Any]:
    """The errors over all targets and for each, and the verdict."""
    return {
        "errors": check.errors,
        "verdict": check.verdict,
        "passed": check.passed,
        "graph_alone": check.graph_alone,
        "graph_passed": check._graph_passed,
        "noise": check.noise,
        "folds": check.folds,
        "targets": frame_record(check.to_frame()),
    }


def frame_record(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A record a row, its name included."""
    rows: list[dict[str, Any]] = frame.reset_index().to_dict("records")
    return rows


def plan_record(plan: Plan) -> dict[str, Any]:
    """The plan's fields."""
    return vars(plan) | {"steps": [step._asdict() for step in plan.steps]}


def settings_record(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `analyze`. A given graph is the record's own."""
    plain = {**settings, "prior": asdict(settings["prior"])}
    return {
        option: _text_keys(value) if isinstance(value, Mapping) else value
        for option, value in plain.items()
        if option != "graph"
    }


def _summary(summary: Summary | None) -> dict[str, Any] | None:
    return None if summary is None else asdict(summary)


def _text_keys(values: Mapping[Hashable, Any]) -> dict[str, Any]:
    """JSON's keys are text."""
    return {str(label): value for label, value in values.items()}
