"""Measured data with and without hidden factors, and Frangieh's counts with their noise."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

import mecplan
from benchmarks import known_answers
from benchmarks.measure import print_table

WAYS = {"hidden=0": {"hidden": 0}, "default": {}}
COLOURS = ["red", "green", "blue"]


def run(data: Path | None) -> None:
    if data is None:
        print("\nThe measured data need --data.")
        return
    header = ["data", "way", "factors", "right above 50%", "false", "right above 90%", "false"]
    print_table("The light tunnel's arrows", header, _tunnel(data / "chamber"))
    header = ["way", "factors", "1", "2", "3", "4", "5", "mean"]
    print_table("DREAM4, single knockouts", header, _dream4(data))
    header = ["study", "way", "factors", "error", "its graph alone", "covers", "clear shifts"]
    print_table("Experiments left out", header, _checks(data))


def _tunnel(folder: Path) -> Iterator[list[object]]:
    rows = pd.read_csv(folder / "study.csv.gz")
    truth = mecplan.read_graph(folder / "truth.csv").directed
    controls = rows[rows.target == "control"].drop(columns="target")
    for name, data, ways in [
        (
            "controls, no colours",
            controls.drop(columns=COLOURS),
            WAYS | {"hidden=3": {"hidden": 3}},
        ),
        ("controls", controls, WAYS),
        ("with the experiments", mecplan.Study(rows, perturbed="target"), WAYS),
    ]:
        for way, options in ways.items():
            found = mecplan.posterior(data, **options)
            edges = found.edges.set_index(["source", "target"]).probability
            right = edges.index.isin(list(truth))
            counts = [(edges[own] > bar).sum() for bar in (0.5, 0.9) for own in (right, ~right)]
            yield [name, way, found.loadings.shape[1], *counts]


def _dream4(data: Path) -> Iterator[list[object]]:
    """As in `validation`: the average precision for the largest 5% of shifts."""
    for way, options in WAYS.items():
        precisions, chosen = [], []
        for case in known_answers.dream4(data):
            seen, genes = case.start.drop(columns="target"), case.shifts.index
            found = mecplan.posterior(seen, **options)
            changes = found.total_effects().mul(seen.mean(), axis=0)
            others = ~np.eye(len(genes), dtype=bool)
            shifts, scores = (
                part.loc[genes, genes].abs().to_numpy()[others] for part in (case.shifts, changes)
            )
            precisions.append(average_precision_score(shifts >= np.quantile(shifts, 0.95), scores))
            chosen.append(str(found.loadings.shape[1]))
        yield [way, " ".join(chosen), *(f"{x:.3f}" for x in [*precisions, np.mean(precisions)])]


def studies(data: Path) -> Iterator[tuple[str, mecplan.Study, dict[str, dict[str, object]]]]:
    """Each study, and the ways in which it is fitted."""
    for name, folder, covariates in [
        ("light tunnel", "chamber", []),
        ("Papalexi", "papalexi", ["replicate", "log_umis"]),
        ("Dixit", "dixit", []),
        ("Frangieh", "frangieh", []),
    ]:
        rows = pd.read_csv(data / folder / "study.csv.gz")
        yield name, mecplan.Study(rows, perturbed="target", covariates=covariates), WAYS
    counts = pd.read_csv(data / "frangieh" / "counts.csv.gz")
    counts["depth"] = np.log(counts.pop("total_umis"))
    study = mecplan.Study(counts, perturbed="target", covariates=["depth"], log=True)
    yield "Frangieh's counts", study, WAYS | {'noise="counts"': {"noise": "counts"}}


def _checks(data: Path) -> Iterator[list[object]]:
    for name, study, ways in studies(data):
        for way, options in ways.items():
            factors = mecplan.posterior(study, draws=200, **options).loadings.shape[1]
            found = mecplan.check(study, **options)
            unchanged = found.errors["no change"]
            errors = (f"{x / unchanged:.3f}" for x in (found.errors["model"], found.graph_alone))
            covers = (f"{x:.0%}" if x else "" for x in (found.coverage, found.coverage_clear))
            yield [name, way, factors, *errors, *covers]
