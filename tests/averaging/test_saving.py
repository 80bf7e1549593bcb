"""A saved fit answers as the fresh one does, and a damaged one is refused."""

import io
import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import InputError
from mecplan.averaging.fitted import sum_paths_in_numpy
from mecplan.base.archive import read_archive, write_archive
from mecplan.scoring.paths import sum_paths
from tests.cli.test_commands import run  # noqa: F401
from tests.conftest import ROOT

SAMPLE = ROOT / "tests" / "samples" / "version_1.mecplan"
STUDY = ["--perturbed=target", "--covariates=batch", "--draws=80", "--hidden=0", "--seed=3"]
QUESTIONS = [
    "effects --targets=kinase,enzyme --outcome=growth --levels=kinase=-1sd,enzyme=min",
    "rank --outcome=growth",
    "predict --perturbations=kinase,kinase+repressor,tf1,kinase+sensor --level=0",
]


@pytest.mark.slow
def test_the_commands_answer_as_from_the_table_once_it_is_deleted(run, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setattr("mecplan.averaging.cross_validation._DRAWS", 24)
    table = shutil.copy(ROOT / "data" / "network_study.csv", tmp_path)
    asked = [question.split() for question in QUESTIONS]
    fresh = [run(command, table, *STUDY, *more, "--json").out for command, *more in asked]
    plans = [
        ["--objective=responses", "--level=0"],
        ["--objective=effects", "--outcome=growth"],
    ]
    planned = [run("analyze", table, *STUDY, *more, "--budget=2", "--json").out for more in plans]
    run("fit", table, *STUDY, "--out=s.mecplan")
    (tmp_path / "network_study.csv").unlink()
    assert [run(command, "s.mecplan", *more, "--json").out for command, *more in asked] == fresh
    for more, whole in zip(plans, planned, strict=True):
        found = run("plan", "s.mecplan", *more, "--budget=2", "--json").out
        assert json.loads(found) == json.loads(whole)["plan"]


@pytest.mark.parametrize("rows", [30, 12])  # the covariance is kept whole, or as its root
def test_every_part_comes_back(rows, tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(rows, 7)).cumsum(axis=1) + 2 * rng.normal(size=(rows, 1))
    data = pd.DataFrame(
        values, columns=pd.Index([0, 1.5, ("a", 1), "b", "c", "d", "é"], tupleize_cols=False)
    )
    fit = mecplan.posterior(data, prior=[("b", "c")], draws=80, hidden=1, noise={"d": 0.1})
    fit.save(tmp_path / "a")
    found = mecplan.read_posterior(tmp_path / "a")
    for part in (lambda x: x.edges, lambda x: x.loadings, lambda x: x.total_effects()):
        pd.testing.assert_frame_equal(part(found), part(fit), check_exact=True)
    assert (str(found), found.graph) == (str(fit), fit.graph)
    assert [(c.size, c.graph) for c in found.classes] == [(c.size, c.graph) for c in fit.classes]
    for given in (None, data):
        ranking = mecplan.rank_causes(given, "c", graph=found)
        pd.testing.assert_frame_equal(
            ranking, mecplan.rank_causes(data, "c", graph=fit), check_exact=True
        )
    found.save(tmp_path / "b")
    assert (tmp_path / "b").read_bytes() == (tmp_path / "a").read_bytes()


def test_the_sample_of_version_1_opens():
    """From data/network_study.csv. The true effects are in data/network_effects.csv."""
    fit = mecplan.read_posterior(SAMPLE)
    effects = mecplan.joint_ida(None, fit, ["kinase", "repressor"], "growth")
    assert effects.mean == pytest.approx({"kinase": 0.56, "repressor": -0.48}, abs=0.06)
    assert mecplan.predict(fit, ["kinase", "tf1"]).basis == {"kinase": "measured", "tf1": "graph"}
    assert len(mecplan.plan(fit, 2, objective="responses").targets) == 2
    with pytest.raises(InputError, match="would need a new fit"):
        mecplan.predict(fit, hidden=2)
    with pytest.raises(InputError, match="would need a new fit"):
        mecplan.joint_ida(None, fit, ["kinase"], "growth", seed=99)


@pytest.mark.parametrize(
    "option", ["--log", "--hidden=auto", "--covariates=batch", "--seed=9", "--alpha=0.1"]
)
def test_an_option_that_needs_a_new_fit_is_refused_by_name(run, option):  # noqa: F811
    error = run("rank", SAMPLE, "--outcome=growth", option, status=2).err
    assert option.split("=")[0] in error
    assert "would need a new fit" in error


def test_a_name_in_another_spelling_is_matched(run):  # noqa: F811
    own = run("effects", SAMPLE, "--targets=kinase", "--outcome=growth", "--levels=kinase=7")
    other = run("effects", SAMPLE, "--targets=KINASE", "--outcome=Growth", "--levels=KINASE=7")
    assert other.out == own.out
    assert "Growth is growth" in other.err


def test_a_command_that_needs_the_table_says_so(run):  # noqa: F811
    assert "needs the table" in run("check", SAMPLE, status=2).err


def rezipped(change):
    with zipfile.ZipFile(SAMPLE) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in (members | change(members)).items():
            archive.writestr(name, data)
    return buffer.getvalue()


def edited(old, new):
    return rezipped(lambda members: {"fit.json": members["fit.json"].replace(old, new)})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda: b"", "no saved fit"),
        (lambda: b"a,b\n1,2\n", "no saved fit"),
        (lambda: SAMPLE.read_bytes()[:-100], "cut short"),
        (lambda: SAMPLE.read_bytes()[:500] + b"garbled!" + SAMPLE.read_bytes()[508:], "damaged"),
        (lambda: edited(b'"format_version": 1', b'"format_version": 2'), "newer mecplan"),
        (lambda: edited(b"kinase", b"kinasf"), "altered"),
        (lambda: rezipped(lambda old: {"drawn.npy": old["expected.npy"]}), "altered"),
        (lambda: rezipped(lambda old: {"more.npy": b"0"}), "altered"),
        (lambda: rezipped(lambda old: {"fit.json": bytes(2_000_000)}), "too large"),
    ],
)
def test_a_damaged_file_is_refused(damage, message, tmp_path, monkeypatch):
    monkeypatch.setattr("mecplan.base.archive._MAX_RECORD", 1_000_000)
    (tmp_path / "x.mecplan").write_bytes(damage())
    with pytest.raises(InputError, match=message):
        mecplan.read_posterior(tmp_path / "x.mecplan")


@pytest.mark.parametrize("name", ["arrows", "starts"])
def test_an_index_out_of_bounds_is_refused_whatever_the_checksums(name, tmp_path):
    record, arrays = read_archive(SAMPLE, 1)
    arrays[name][1] = 30_000
    write_archive(tmp_path / "x", record, arrays)
    with pytest.raises(InputError, match="do not fit together"):
        mecplan.read_posterior(tmp_path / "x")


@pytest.mark.parametrize("end", [0, 1])
def test_sums_without_numba_equal_the_compiled_ones(end):
    fitted = mecplan.read_posterior(SAMPLE)._fitted
    draws, held = fitted.draws, np.arange(fitted.draws.width) % 5 == 0
    ours = np.random.default_rng(0).normal(size=(len(draws), draws.width))
    theirs = ours.copy()
    sum_paths_in_numpy(draws.arrows, draws.starts, fitted.drawn, held, end, ours)
    sum_paths(draws.arrows, draws.starts, fitted.drawn, held, end, theirs)
    assert (ours == theirs).all()
