"""The command of each faulty sample gives the answer of the pathway that made it."""

import json
import shlex
from collections import Counter
from cProfile import Profile

import pandas as pd
import pytest
from typer.testing import CliRunner

from mecplan import predict
from mecplan.cli.main import app
from tests.faults.bench import EFFECTS, SAMPLES, advice

#: What each command says about its input, and its effects on CD274. None is for no claim.
RIGHT = {
    "cellranger-calls": ("num_features and num_umis", EFFECTS),
    "dual-guide-ids": ("on MYC and STAT1", EFFECTS),
    "fold-changes": ("read as log fold changes", EFFECTS),
    "genotype-labels": ('labelled "STAT1+/+"', {"STAT1": 0.42}),
    "guide-features-h5ad": ("5 of CRISPR Guide Capture", EFFECTS),
    "high-moi": ("200 combinations", EFFECTS),
    "ko-transcript-up": ("against its label", {"STAT1": None, "MYC": -0.5}),
    "mean-filled-knockout": ("was filled in there", {"STAT1": None, "MYC": -0.4}),
    "near-miss-genes": ("HLA-A is HLA.A", {"HLA.A": 0.42, "NKX2.1": -0.5}),
    "pair-with-unmeasured": ("STAT1_KLF1 as STAT1+KLF1", EFFECTS),
}
#: The same for `check`, with the error of "no change". It is near 0.2 where shifts cancel.
CHECKED = {
    "control-names": ("labelled sgNT1 and sgNT2", 1.1),
    "h5mu": ("Controls: 20 rows", 2.08),
    "opposite-directions": ("stay apart: STAT1", 1.6),
    "opposite-pairs": ("stay apart: MYC and STAT1", 1.74),
}
#: One study of 24 samples, whose unequal depths leave its effects too noisy for a fixed value.
SAME = ["gene-name-column", "r-mangled-samples"]
OTHERS = ["lone-zero", "sheet-number-as-gene", "technical-replicates", "others"]


@pytest.fixture
def run(monkeypatch):
    def run(folder, old="", new=""):
        monkeypatch.chdir(SAMPLES / folder)
        words = shlex.split((SAMPLES / folder / "cmd").read_text().replace(old, new))[1:]
        words += ["--json", *["--draws", "100"] * (words[0] != "check")]
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout), done.stderr

    return run


def effects(answer):
    if isinstance(answer, dict) and "mean" in answer:
        return answer["mean"]
    rows = answer["ranking"] if isinstance(answer, dict) else answer
    return {row["variable"]: row["effect"] for row in rows}


def test_no_sample_is_forgotten():
    assert {x.name for x in SAMPLES.iterdir()} == {*RIGHT, *CHECKED, *SAME, *OTHERS}


@pytest.mark.parametrize("folder", RIGHT)
def test_effects(run, folder):
    words, right = RIGHT[folder]
    answer, told = run(folder)
    assert words in told + str(answer)
    assert {x: effects(answer)[x] for x in right} == pytest.approx(right, abs=0.1)
    assert len(effects(answer)) < 7  # no guide is ranked


@pytest.mark.parametrize("folder", CHECKED)
def test_checks(run, folder):
    answer, told = run(folder)
    assert CHECKED[folder][0] in told
    assert answer["errors"]["no change"] == pytest.approx(CHECKED[folder][1], rel=0.1)


def test_other_names_change_no_effect(run):
    one, other = (effects(run(folder)[0]) for folder in SAME)
    assert one == pytest.approx(other)
    assert one["MYC"] == pytest.approx(-0.35, abs=0.1)


def test_a_sheets_number_is_not_ranked(run):
    answer, told = run("sheet-number-as-gene")
    assert "describe the samples: replicate" in told
    assert set(effects(answer)) == {"JAK2", "STAT1", "IRF1", "MYC", "GBP1", "ACTB"}


def test_the_remedy_for_a_lone_zero(run):
    remedy = advice(run("lone-zero")[1], "--na")
    clean = effects(run("lone-zero", "d.csv", "clean.csv")[0])
    assert effects(run("lone-zero", "--log", f"--log {remedy}")[0]) == pytest.approx(
        clean, abs=0.06
    )


def test_the_remedy_for_technical_replicates(run):
    assert "technical replicates" in run("technical-replicates")[1]
    answer, told = run("technical-replicates", "d.csv", "bio.csv")
    assert "technical replicates" not in told
    low, high = answer["interval"]["STAT1"]
    assert low < EFFECTS["STAT1"] < high


def test_the_level_advised_for_half_of_a_logged_amount():
    def effects_at(level):
        folder = SAMPLES / "others"
        words = ["effects", str(folder / "logged.h5ad"), "--targets", "A", "--outcome", "Y"]
        words += ["--graph", str(folder / "logged_graph.txt"), "--levels", f"A={level}", "--json"]
        return CliRunner().invoke(app, words)

    level = effects_at("50%").stderr.split("give the level ")[1].split()[0]
    assert json.loads(effects_at(level).stdout)["prediction"]["mean"] == pytest.approx(-1, abs=0.05)


def test_raw_counts_of_a_measured_study_agree_with_the_median_of_ratios(shared):
    counts, logs = (
        pd.read_csv(shared / "data" / "worm" / f"{x}.csv.gz") for x in ("counts", "study")
    )
    found = predict(counts, perturbed="target", normalize=True, log=True).mean["R08E5.3"]
    means = logs.groupby("target")["R08E5.3"].mean()
    assert found.to_dict() == pytest.approx(
        (means.drop("control") - means.control).to_dict(), abs=0.3
    )


def test_a_table_passes_once_through_each_stage(run):
    stages = ["read_contents", "read_conditions", "prepared", "screen_of", "pool", "check_study"]
    with Profile() as profile:
        run("guide-features-h5ad")
    calls = Counter()
    for entry in profile.getstats():
        if "tables" in getattr(entry.code, "co_filename", ""):
            calls[entry.code.co_name] += entry.callcount
    assert [calls[stage] for stage in stages] == [1] * len(stages)
