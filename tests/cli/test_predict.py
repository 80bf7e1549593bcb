import json

import pandas as pd
import pytest

from tests.cli.test_commands import run  # noqa: F401
from tests.conftest import ROOT

STUDY = ROOT / "data" / "network_study.csv"
OPTIONS = ["--perturbed=target", "--covariates=batch", "--draws=160"]


def test_the_json_and_the_tables_hold_the_tables_own_shifts(run):  # noqa: F811
    asked = "--perturbations=kinase,repressor+kinase"
    found = json.loads(run("predict", STUDY, *OPTIONS, asked, "--json", "--out=o").out)
    rows = pd.read_csv(STUDY)
    means = rows[rows.batch == rows.batch.iloc[-1]].groupby("target").growth.mean()
    assert found["mean"]["kinase"]["growth"] == pytest.approx(means.kinase - means.control, abs=0.3)
    assert found["basis"] == {"kinase": "measured", "repressor+kinase": "singles"}
    for part in ("mean", "lower", "upper"):
        table = pd.read_csv(f"o/{part}.csv", index_col=0, float_precision="round_trip")
        assert table.to_dict("index") == found[part]
    assert pd.read_csv("o/perturbations.csv").samples.tolist() == [60, 0]


def test_the_answer_comes_first_and_at_most_three_notes(run, monkeypatch):  # noqa: F811
    monkeypatch.setattr("mecplan.Responses._caveats", lambda _: list("abcde"))
    said = run("predict", STUDY, *OPTIONS, "--outcome=growth")
    assert said.out.startswith("growth is lowered by perturbing kinase")
    assert said.err.endswith("note: c\n--verbose shows 2 more notes.\n")
    assert run("predict", STUDY, *OPTIONS, "--verbose").err.endswith("note: e\n")


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--perturbations=kinas", "Did you mean kinase?"),
        ("--outcome=grow", "Did you mean growth?"),
        ("--hidden=some", '"auto" or a number'),
        ("--noise=count", "--noise is counts, a deviation or a file"),
    ],
)
def test_bad_options(run, option, message):  # noqa: F811
    assert message in run("predict", STUDY, *OPTIONS, option, status=2).err


def test_noise_from_a_file_implies_averaging(run, tmp_path):  # noqa: F811
    (tmp_path / "noise.csv").write_text("gene,sd\nkinase,0.3\n")
    said = run(
        "analyze", ROOT / "data" / "network.csv", "--noise=noise.csv", "--draws=80", "--json"
    )
    found = json.loads(said.out)
    assert found["settings"]["noise"] == {"kinase": 0.3}
    assert found["posterior"]["factors"]["count"] == 0


def test_help_is_grouped(run):  # noqa: F811
    section = run("analyze", "--help").out.split("Averaging over graphs:")[1].split("\n\n")[0]
    assert "--hidden" in section
    assert "--alpha" not in section


def test_fold_changes_under_a_header_in_other_capitals(run, tmp_path):  # noqa: F811
    header, rows = (ROOT / "tests/samples/faults/fold-changes/d.csv").read_text().split("\n", 1)
    (tmp_path / "d.csv").write_text(f"{header.lower()}\n{rows}")
    said = run("predict", "d.csv", "--fold-changes", "--outcome=CD274", "--json")
    assert json.loads(said.out)["mean"]["myc"]["CD274"] == pytest.approx(1, abs=0.2)


def test_large_tables_are_written_with_six_digits(run, tmp_path, monkeypatch):  # noqa: F811
    table = ROOT / "tests/samples/faults/fold-changes/d.csv"
    run("predict", table, "--fold-changes", "--out=whole")
    monkeypatch.setattr("mecplan.cli.study_commands._MAX_IN_FULL", 45)
    run("predict", table, "--fold-changes", "--out=short")
    whole, short = (pd.read_csv(tmp_path / x / "lower.csv") for x in ("whole", "short"))
    pd.testing.assert_frame_equal(whole, short, rtol=1e-5)
    assert not whole.equals(short)
