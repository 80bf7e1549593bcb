"""Broken assumptions that show in small groups, and remedies that work."""

import numpy as np
import pandas as pd
import pytest

from mecplan import MecplanWarning, Study
from mecplan.tables.screen import as_screen
from tests.faults.bench import GENES, advice, read, shifts, simulate

GENES = list(GENES)
RIGHT = pytest.approx({"STAT1": -0.84, "MYC": 1}, abs=0.35)


def intensities(each):
    frame = simulate(each=each)
    frame[GENES] = 2 ** (frame[GENES] + 14)
    return frame


@pytest.mark.parametrize(
    ("each", "code", "times"), [(4, 0, 1), (8, 1, 1), (20, 0, 2), (20, 9999999999, 3)]
)
def test_an_undetected_value_is_named_with_its_remedy(each, code, times):
    frame = intensities(each)
    frame.iloc[: 3 * times : 3, GENES.index("CD274")] = code
    frame.to_csv("d.csv")
    told = read("d.csv --perturbed target --log")[1]
    pooled, told = read(f"d.csv --perturbed target --log {advice(told, '--na')}")
    assert shifts(pooled) == RIGHT
    assert "far from" not in told


def test_zeros_in_a_knockout_are_neither_stray_nor_advised_away():
    frame = intensities(6)
    frame.loc[frame.target == "STAT1", "STAT1"] = 0
    frame.to_csv("d.csv")
    assert "far from" not in read("d.csv --perturbed target --log")[1]
    frame.loc["s0", "CD274"] = 0
    frame.to_csv("d.csv")
    told = read("d.csv --perturbed target --log")[1]
    assert "1 time in CD274" in told
    assert "--na" not in told


@pytest.mark.parametrize("form", ["lanes", "copies", "named alike", "no groups"])
def test_technical_replicates_are_named(form):
    rng, samples = np.random.default_rng(0), simulate(each=5)
    frame = pd.concat([samples] * 2)
    frame[GENES] += rng.normal(0, {"copies": 0, "named alike": 0.2}.get(form, 0.02), (30, 7))
    rows = frame.sample(frac=1, random_state=0)
    (rows if form == "named alike" else rows.reset_index(drop=True)).to_csv("d.csv")
    options = "--ignore target" if form == "no groups" else "--perturbed target"
    assert "technical replicates" in read(f"d.csv {options}")[1]
    frame.groupby(["sample", "target"]).mean().to_csv("d.csv")
    assert "technical replicates" not in read(f"d.csv {options}")[1]


def test_small_clean_studies_get_neither_warning():
    for seed in range(30):
        simulate(each=3 + seed % 4, seed=seed).to_csv("d.csv")
        told = read("d.csv --perturbed target")[1]
        assert "replicates" not in told
        assert "far from" not in told


@pytest.mark.parametrize("options", [{}, {"na": [0]}, {"log": True}])
def test_a_knockout_that_was_filled_in_is_named(options):
    frame = simulate()
    hit = np.flatnonzero(frame.target == "STAT1")[2:]
    frame.iloc[hit, GENES.index("STAT1")] = 0 if "na" in options else np.nan
    with pytest.warns(MecplanWarning, match="STAT1 was not detected in most of its own"):
        screen = as_screen(Study(frame, perturbed="target", missing="mean", **options))
    assert {at: list(rows) for at, rows in screen.filled.items()} == {1: list(hit)}


def test_raw_counts_are_named_where_no_graph_is_learned(monkeypatch):
    monkeypatch.setattr("mecplan.tables.checks.studies._JUDGED", 100)
    frame = simulate(each=50, noise=1)
    frame[GENES] = np.random.default_rng(0).poisson(2 ** (frame[GENES] - 4))
    with pytest.warns(MecplanWarning, match="raw counts"):
        as_screen(Study(frame, perturbed="target"))
