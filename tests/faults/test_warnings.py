"""Broken assumptions that show in small groups, and remedies that work."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mecplan import MecplanWarning, Study
from mecplan.tables.pooled import adjusted_rows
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


@pytest.mark.parametrize("factor", [10, -10, 1000])
def test_a_misplaced_decimal_mark_is_named_with_its_remedy(factor):
    frame = simulate()
    frame.loc["s1", "CD274"] *= factor
    frame.to_csv("d.csv")
    told = read("d.csv --perturbed target")[1]
    pooled, told = read(f"d.csv --perturbed target {advice(told, '--na')}")
    assert shifts(pooled) == RIGHT
    assert len(pooled.values) == 59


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
    monkeypatch.setattr("mecplan.tables.checks.studies._CHECKED", 100)
    frame = simulate(each=50, noise=1)
    frame[GENES] = np.random.default_rng(0).poisson(2 ** (frame[GENES] - 4))
    with pytest.warns(MecplanWarning, match="raw counts"):
        as_screen(Study(frame, perturbed="target"))


def bulk(depths=1.0):
    """Counts of the pathway and 150 other genes, in four replicates."""
    rng, frame = np.random.default_rng(0), simulate(each=4, noise=0.1)
    others = pd.DataFrame(rng.normal(9, 2, 150) + rng.normal(0, 0.1, (12, 150)), frame.index)
    logs = pd.concat([frame[GENES] + 2, others.add_prefix("other")], axis=1)
    counts = (2**logs).mul(depths, axis=0).apply(rng.poisson)
    return counts.assign(target=frame.target)


def swapped():
    frame = bulk()
    frame.loc[["s0", "s1"], "target"] = ["STAT1", "control"]
    return frame


def crowded():
    frame = bulk()
    return frame.assign(HBB=np.where(frame.target == "MYC", 300_000, 10))


def dropout():
    frame = bulk()
    frame.loc["s3", "other6"] = 0
    return frame


@pytest.mark.parametrize(
    ("make", "options", "remedy", "words"),
    [
        (lambda: bulk(np.tile([1, 3, 0.5], 4)), "--log", "--normalize", "differ in depth"),
        (lambda: bulk([1, 0.002, *[1] * 10]), "--log --normalize", "--ignore", "failed library"),
        (crowded, "--log --normalize", "--ignore", "goes to HBB"),
        (swapped, "--log", "--ignore", "s0 in STAT1 and s1 in STAT1"),
        (dropout, "--log", "--ignore", "1 time in other6"),
        (lambda: bulk().apply(lambda x: x if x.name == "target" else x / 3), "", "--log", "TPM"),
    ],
)
def test_a_fault_of_bulk_counts_is_named_with_its_remedy(make, options, remedy, words):
    make().to_csv("d.csv")
    told = read(f"d.csv --perturbed target {options}")[1]
    assert words in told
    pooled, told = read(f"d.csv --perturbed target {options} {advice(told, remedy)}")
    assert shifts(pooled) == RIGHT
    assert [line for line in told.splitlines() if "controls are too few" not in line] == []


def test_raw_counts_show_in_a_few_samples():
    bulk().to_csv("d.csv")
    assert "raw counts" in read("d.csv --perturbed target")[1]


def test_999_among_many_counts_is_a_count():
    counts = np.random.default_rng(0).poisson(np.linspace(900, 1000, 400), (12, 400))
    counts[:, :3], counts[0, :3] = np.arange(12)[:, None] + 100, 999
    pd.DataFrame(counts).add_prefix("g").to_csv("d.csv")
    assert "999" not in read("d.csv")[1]


def test_a_panel_is_not_normalised_by_its_own_sum_in_silence():
    frame, depth = simulate(noise=0.1), np.random.default_rng(0).uniform(1, 2, 60)
    frame[GENES] = (2 ** frame[GENES]).mul(depth, axis=0).round()
    frame.assign(total_umis=1e5 * depth).to_csv("d.csv")
    told = read("d.csv --perturbed target --normalize --log")[1]
    pooled = read(f"d.csv --perturbed target --log {advice(told, '--covariates')}")[0]
    found = shifts(replace(pooled, values=adjusted_rows(pooled)))
    assert found == pytest.approx({"STAT1": -0.84, "MYC": 1}, abs=0.1)


def test_controls_in_several_conditions_are_named():
    frame = simulate(each=40)
    late = np.random.default_rng(0).random(120) < np.where(frame.target == "MYC", 0.9, 0.3)
    frame.assign(CD274=frame.CD274 + 2 * late, time=np.where(late, "6h", "0h")).to_csv("d.csv")
    told = read("d.csv --perturbed target")[1]
    pooled = read(f"d.csv --perturbed target {advice(told, '--covariates')}")[0]
    assert shifts(replace(pooled, values=adjusted_rows(pooled))) == RIGHT


def test_plain_ratios_are_not_taken_for_log_ratios_in_silence():
    frame = simulate({x: {x: -2} for x in GENES}, each=1)
    (2 ** (frame.set_index("target") - 8)).to_csv("d.csv")
    assert "no value is negative" in read("d.csv --fold-changes")[1]
