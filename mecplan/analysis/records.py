"""Results as the plain values of `result.json`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mecplan.base.arguments import label_key
from mecplan.base.wording import digits
from mecplan.formats.graphs.graph_json import graph_record, label_record

if TYPE_CHECKING:
    import pandas as pd

    from mecplan.averaging.results import Posterior
    from mecplan.design.results import Plan
    from mecplan.effects.prediction import Prediction
    from mecplan.effects.results import Effects, Summary
    from mecplan.responses.check import Check
    from mecplan.responses.results import Responses

#: Less probable arrows are in edges.csv only.
LEAST_PROBABILITY = 0.01
_CLASSES, _LABELS, _VARIABLES = 10, 200, 40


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
        **({} if effects.method in ("average", "measured") else {"probability": None}),
        "basis": _text_keys(effects.basis),
        "responses": {label: asdict(found) for label, found in effects.responses.items()},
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
        "levels": _text_keys(prediction.levels) if prediction.levels else None,
        "alone": _text_keys(alone) or None,
    }


def posterior_record(posterior: Posterior) -> dict[str, Any]:
    """The best graph, the convergence diagnostics, the heaviest classes and the probable arrows."""
    edges = posterior.edges[posterior.edges.probability >= LEAST_PROBABILITY]
    return {
        "graph": graph_record(posterior.graph),
        "converged": posterior.converged,
        "disagreement": posterior.disagreement,
        "chains": posterior._draws.chains,
        "draws": len(posterior._draws),
        "notes": posterior.notes,
        "factors": posterior._factors_record(),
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
        "gain": check.gain,
        "gain_error": check.gain_error,
        "worse": check.worse,
        "coverage": check.coverage,
        "coverage_clear": check.coverage_clear,
        "reliable": check._calibration and check._calibration.reliable,
        "pairs": check.pairs and _pairs_record(check.pairs._asdict()),
        "notes": check.notes,
        "targets": frame_record(check.to_frame()),
        "points": check._points.to_dict("records"),
    }


def responses_record(responses: Responses) -> dict[str, Any]:
    """The changes and their intervals, by label and then by variable."""
    variables = list(map(str, responses.mean.columns))
    return {
        **{
            part: {
                str(label): dict(zip(variables, row, strict=True))
                for label, row in zip(frame.index, frame.to_numpy().tolist(), strict=True)
            }
            for part in ("mean", "lower", "upper")
            for frame in [getattr(responses, part)]
        },
        "basis": _text_keys(responses.basis),
        "rows": _text_keys(responses.samples),
        "targets": _text_keys(responses._targets),
        "sd": dict(zip(variables, responses._sd.tolist(), strict=True)),
        "interactions": _text_keys(responses.interactions.to_dict("index")),
        "notes": responses.notes,
    }


def shown_responses(
    responses: Responses, asked: Sequence[Hashable], variables: Sequence[Hashable]
) -> dict[str, Any]:
    """What was asked about, and the largest of the rest: a whole screen's would swamp the page."""
    known = responses._only(responses.mean.index, responses.mean.dropna(axis=1).columns)
    named = [label for label in variables if label in known.mean.columns]
    shown = known._strongest(_LABELS, _VARIABLES, asked, named)
    plain = shown._plain[list(dict.fromkeys(named))].to_dict("index")
    return responses_record(shown) | {
        "plain": {str(label): _text_keys(row) for label, row in plain.items()},
        "asked": list(map(str, asked)),
        "count": sum(basis == "measured" for basis in responses.basis.values()),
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


def _pairs_record(fields: dict[str, Any]) -> dict[str, Any]:
    return {"count": fields.pop("pairs"), **fields}


def _summary(summary: Summary | None) -> dict[str, Any] | None:
    return None if summary is None else asdict(summary)


def _text_keys(values: Mapping[Hashable, Any]) -> dict[str, Any]:
    """JSON's keys are text."""
    return {str(label): value for label, value in values.items()}
