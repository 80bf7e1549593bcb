"""Records written by hand, so that each test states the evidence that its page is given."""

import json
from pathlib import Path

FIRST_RELEASE = Path(__file__).parents[1] / "samples" / "result_v1.json"


def first_release():
    return json.loads(FIRST_RELEASE.read_text())


def cause(variable, effect, probability, interval, correlation=0.3):
    return {
        "variable": variable,
        "effect": effect,
        "low": interval[0],
        "high": interval[1],
        "lower": interval[0],
        "upper": interval[1],
        "strength": abs(effect) / 2,
        "mean_error": abs(effect) / 50,
        "correlation": correlation,
        "sd": 1.0,
        "probability": probability,
    }


def ranked(causes, arrows=(), **fields):
    """An averaged ranking for the outcome `y`. An arrow is a source, a target and a probability."""
    record = first_release()
    graph = {"nodes": [*(row["variable"] for row in causes), "y"], "directed": [], "undirected": []}
    record["settings"] |= {"targets": [], "outcome": "y", "budget": None, "average": True}
    posterior = {
        "graph": graph,
        "converged": True,
        "disagreement": 0.03,
        "chains": 4,
        "draws": 1000,
        "notes": [],
        "class_count": 212,
        "classes": [{"size": "1" + "0" * 328, "probability": 0.2}],
        "edges": [{"source": a, "target": b, "probability": p} for a, b, p in arrows],
    }
    record |= {
        "source": "cells.csv",
        "command": "mecplan analyze cells.csv --outcome y --average",
        "outcome": {"name": "y", "mean": 1.0, "sd": 2.0, "min": -3.0, "max": 5.0},
        "graph": graph,
        "effects": None,
        "plan": None,
        "ranking": causes,
        "posterior": posterior,
    }
    return record | fields


def screen():
    """A study with every part: causes of each grade, a warning, a plan and a check."""
    causes = [
        cause("KIN", 1.2, 1.0, (0.9, 1.5), 0.6),
        cause("REP", -0.8, 0.99, (-1.1, -0.4), -0.35),
        cause("TF1", 0.4, 0.55, (0, 0.9), 0.45),
        cause("a very long name of a gene, with spaces", -0.0001234, 0.2, (-0.0009876, -0.0), 0.1),
        cause("marker", 0.0001, 0.002, (0, 0), 0.9),
        *(cause(f"g{number}", 0.0, 0.0, (0, 0), 0.01) for number in range(75)),
    ]
    arrows = [
        ("KIN", "y", 1.0),
        ("REP", "KIN", 0.97),
        ("y", "marker", 0.998),
        ("TF1", "y", 0.55),
        ("y", "TF1", 0.44),
        (causes[3]["variable"], "TF1", 0.3),
        ("REP", "y", 0.04),
        ("g70", "g71", 0.8),
        *(("g71", f"g{number}", 0.2) for number in range(8)),
    ]
    plan = first_release()["plan"] | {
        "objective": "effects",
        "targets": ["TF1", "REP"],
        "reasons": ["Would show whether TF1 drives y.", "Would show whether REP drives KIN."],
        "done": ["KIN"],
    }
    for step, target in zip(plan["steps"], plan["targets"], strict=True):
        step |= {"target": target, "ties": []}
    errors = {"model": 0.21, "no change": 0.3, "mean of others": 0.27, "regression": 0.25}
    verdict = "The model beats all three baselines."
    return ranked(
        causes,
        arrows,
        plan=plan,
        warnings=["The level of g3 did not move when it was perturbed."],
        study={
            "description": ["NT marks the controls."],
            "rows": 2400,
            "experiments": 2,
            "perturbed": ["KIN"],
        },
        check={
            "errors": errors,
            "passed": True,
            "verdict": verdict,
            "targets": [{"target": target, **errors} for target in ("KIN", "g3")],
        },
    )


def joint():
    """The first release's question, averaged, with levels and each target alone."""
    record, old = first_release(), first_release()["effects"]
    summary = {"low": -20.0, "high": 0.0, "dag_sd": 3.0, "noise_sd": 0.1, "mean_error": 0.11}
    summary |= {"mean": -18.25, "interval": [-20.5, -16.0], "probability": 0.99}
    arrows = [("erk", "akt", 0.5), ("akt", "erk", 0.5), ("pka", "akt", 0.3)]
    record["settings"]["levels"] = {"pka": "-2sd", "erk": 0}
    record["outcome"] = {"name": "akt", "mean": 3.0, "sd": 1.0, "min": 1.0, "max": 5.3}
    record["posterior"] = ranked([], arrows)["posterior"] | {"graph": record["graph"]}
    record["effects"] |= {
        "probability": {"pka": 0.3, "erk": 0.5},
        "sd": {"pka": 2.0, "erk": 1.0},
        "levels": {"pka": -7.5, "erk": 0},
        "prediction": summary,
        "alone": {t: {"effect": summary, "prediction": summary} for t in ("pka", "erk")},
    }
    return record | {"one_class": old}


#: For each perturbation: its change in y, and its basis.
CHANGES = {
    "y": (-3.0, "measured"),
    "RECEPTOR": (-1.1, "measured"),
    "KIN": (-0.9, "measured"),
    "REP": (0.4, "measured"),
    "g3": (-0.05, "measured"),
    "KIN+RECEPTOR": (-1.2, "measured"),
    "g4": (-0.3, "measured"),
    "KIN+REP": (-2.5, "singles"),
}


def knockouts():
    """A screen with responses, a failed check and hidden factors. RECEPTOR is no variable."""
    record = screen() | {"plan": None}
    variables = ["KIN", "y", *(f"g{number}" for number in range(20))]
    mean = {
        label: {
            v: change if v == "y" else change * (at % 5 - 2) / 9 for at, v in enumerate(variables)
        }
        for label, (change, _) in CHANGES.items()
    }
    record["responses"] = {
        table: {label: {v: x + by for v, x in row.items()} for label, row in mean.items()}
        for table, by in {"mean": 0, "lower": -0.1, "upper": 0.1}.items()
    } | {
        "basis": {label: basis for label, (_, basis) in CHANGES.items()},
        "rows": {label: 250 * (basis == "measured") for label, (_, basis) in CHANGES.items()},
        "sd": dict.fromkeys(variables, 2.0),
        "targets": {label: label.split("+") for label in CHANGES},
        "interactions": {"KIN+RECEPTOR": {"found": True, "genes": ["y", "g2"], "scale": 0.6}},
        "notes": [],
        "asked": [],
    }
    record["study"] |= {"perturbed": ["y", "KIN", "REP", "g3", "g4"], "experiments": 7}
    record["ranking"][2] = cause("TF1", 0.4, 0.99, (0.1, 0.9))
    for row in record["ranking"]:
        row["basis"] = "measured" if row["variable"] in CHANGES else "graph"
        if row["variable"] == "g3":
            row |= dict.fromkeys(["effect", "low", "high", "lower", "upper", "probability"])
    pairs = {"errors": {"model": 0.5, "sum of singles": 0.6}, "coverage": 0.91, "passed": True}
    record["check"] |= {
        "passed": False,
        "reliable": False,
        "verdict": "Held-out error is no lower than the best baseline's.",
        "coverage": 0.8,
        "pairs": pairs | {"count": 1, "verdict": "Pairs are predicted well."},
        "points": [{"kind": k, "predicted": 0.2, "measured": 0.5} for k in ("single", "pair")],
    }
    genes = [{"name": "g1", "loading": 0.8}, {"name": "g2", "loading": -0.6}]
    factors = [
        {"explained": share, "genes": genes, "follows": column}
        for share, column in ((0.22, "lane"), (0.09, None))
    ]
    record["posterior"]["factors"] = {"count": 2, "explained": 0.31, "factors": factors}
    return record


def wide():
    """The same experiments, with too many variables for any graph."""
    return knockouts() | dict.fromkeys(["graph", "class_size", "posterior", "ranking", "check"])
