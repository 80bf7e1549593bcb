"""From the table options to prepared data."""

import shutil
from dataclasses import fields
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import InputError, MecplanWarning
from mecplan.cli import tables
from mecplan.cli.options import Common
from mecplan.cli.table_options import FullPreparing, Reading, Studying
from mecplan.cli.terminal import Terminal
from mecplan.tables.pooled import as_pooled
from mecplan.tables.settings import Preparation

SAMPLES = Path(__file__).parents[1] / "samples" / "tables"
NAMED = pd.read_csv(SAMPLES / "named.csv", index_col=0)


@pytest.fixture(autouse=True)
def _samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "samples"))


def load(path, asked=(), **options):
    groups = [
        group(**{field.name: options.pop(field.name, field.default) for field in fields(group)})
        for group in (Reading, FullPreparing, Studying)
    ]
    assert not options
    return tables.load_data(path, *groups, Common(), Terminal(False, False), asked)


def test_the_options_are_the_settings():
    assert {x.name for x in fields(FullPreparing)} == {x.name for x in fields(Preparation)}
    assert tables.preparation(FullPreparing()) == Preparation()
    found = tables.preparation(FullPreparing(where=["a=x, y", "a=z", "b=1"], na=["-99,ND"]))
    assert found == Preparation(where={"a": ["x, y", "z"], "b": ["1"]}, na=["-99", "ND"])
    with pytest.raises(InputError, match="Write --where COLUMN=VALUE"):
        tables.preparation(FullPreparing(where=["a"]))


def test_a_screen_with_its_columns_named(capsys):
    with pytest.warns(MecplanWarning) as caught:
        load("screen.h5ad", log=True)
    told = str([entry.message for entry in caught])
    for words in ("log scale already", "--perturbed perturbation", "--covariates batch"):
        assert words in told
    study = load("screen.h5ad", perturbed="perturbation", covariates=["batch"])
    assert "Controls: 540 rows, labelled non-targeting." in capsys.readouterr().err
    graph = mecplan.learn(study).graph
    assert {"BA", "BB"}.isdisjoint(x for edge in [*graph.directed, *graph.undirected] for x in edge)


def test_a_code_for_missing_values():
    frame = load("minus_99.csv", na=["-99"], missing="drop-samples")
    clean = (pd.read_csv("minus_99.csv") != -99).all(axis=1)
    assert not clean.all()
    assert np.array_equal(frame, NAMED[clean.to_numpy()])


def test_a_covariance_matrix():
    assert load("correlations.csv", covariance=200).n == 200
    with pytest.raises(InputError, match="need the samples"):
        load("correlations.csv", covariance=200, log=True)


def test_a_joined_batch():
    study = load("named.csv", join="batch.csv", covariates=["batch"])
    assert as_pooled(study).labels == tuple("abcy")
    with pytest.warns(MecplanWarning, match="--covariates batch"):
        assert list(load("named.csv", join="batch.csv")) == list("abcy")


@pytest.mark.parametrize("ignore", [None, ["a"], ["3"]])
def test_tables_without_sample_names_are_never_joined_by_position(ignore):
    NAMED[["y"]].add_prefix("more_").assign(z=1.5).to_csv("more.csv", index=False)
    with pytest.raises(InputError, match="needs distinct sample names"):
        load("chain.csv", join="more.csv", ignore=ignore)
    with pytest.raises(InputError, match="needs distinct sample names"):
        tables.load_tables(
            ["chain.csv"],
            Reading(join="more.csv", ignore=ignore),
            Common(),
            Terminal(False, True),
            (),
        )


def test_numbered_samples_join_across_formats():
    frame = pd.read_parquet("ids.parquet").set_index("sample_id")
    frame[list("abc")].to_parquet("most.parquet")
    frame[["y"]][::-1].to_csv("y.csv")
    assert np.array_equal(load("most.parquet", join="y.csv"), frame)


@pytest.mark.parametrize("file", ["genes.csv", "genes.h5ad"])
def test_joined_columns_stay_and_need_not_be_logged(file):
    counts = (2 ** (NAMED[list("abc")] + 6)).round()
    counts.to_csv("genes.csv")
    anndata.AnnData(counts).write_h5ad("genes.h5ad")
    traits = pd.DataFrame({"y": NAMED.y / 100, "age": 2 + NAMED.y.abs() / 100})
    traits[::-1].to_csv("traits.csv")
    assert list(load(file, join="traits.csv", top_variable=3).columns[1:]) == ["y", "age"]
    with pytest.raises(InputError, match="--unlogged y"):
        load(file, join="traits.csv", log=True)
    frame = load(file, join="traits.csv", normalize=True, log=True, unlogged=["y"])
    np.testing.assert_allclose(frame[["y", "age"]], traits.assign(age=np.log2(traits.age + 1)))
    np.testing.assert_allclose(
        (2 ** frame.iloc[:, :3] - 1).sum(axis=1), counts.sum(axis=1).median()
    )


def test_cells_take_their_labels_from_a_joined_table():
    anndata.AnnData(NAMED).write_h5ad("cells.h5ad")
    notes = pd.DataFrame({"guide": ["NT", "a_g1"] * 100, "lab": "x"}, NAMED.index)[10:]
    notes[::-1].to_csv("notes.csv")
    with pytest.raises(InputError, match="lacks the samples s0"):
        load("cells.h5ad", join="notes.csv", perturbed="guide")
    pooled = as_pooled(
        load("cells.h5ad", join="notes.csv", perturbed="guide", missing="drop-samples")
    )
    assert np.array_equal(pooled.values[pooled.experiments[0].rows], NAMED[11::2])


def test_labels_are_kept_as_they_are_written():
    columns = {"drug": ["none", "7", "1,5", "a"] * 50, "lot": ["1", "2", "None", "3b", "1"] * 40}
    NAMED.assign(**columns).to_csv("study.csv", index=False)
    options = {"perturbed": "drug", "covariates": ["lot"], "label": ["7=b,c", '1,5="1,5"']}
    pooled = as_pooled(load("study.csv", control=["none"], **options))
    assert [group.name for group in pooled.groups] == ["control", "a", "b+c", "1,5"]
    assert pooled.description[-1] == "Covariates: lot (4 categories)."
    assert not as_pooled(load("study.csv", control=[""], **options)).groups[0].is_control
    assert len(load("study.csv", where=["drug=none", "lot=None"])) == 10


def test_a_typing_error_makes_no_categories_of_a_number():
    NAMED.assign(depth=["1O.5", *NAMED.a[1:]]).to_csv("study.csv")
    with pytest.raises(InputError, match="Line 2: the column depth holds text"):
        load("study.csv", covariates=["depth"])


def test_experiments_in_files():
    NAMED[:20].iloc[:, ::-1].to_csv("done.csv")
    options = {"experiment": ["a+b=done.csv"]}
    pooled = as_pooled(load("chain.csv", top_variable=2, **options))
    assert (pooled.labels, pooled.experiments[0].targets) == (("a", "b"), (0, 1))
    assert np.array_equal(pooled.values[200:], NAMED[["a", "b"]][:20])
    Path("cells").mkdir()
    Path("cells/barcodes.tsv").touch()
    found = tables.input_files("cells", Reading(join="batch.csv"), Studying(**options))
    assert found == ["cells", str(Path("cells/barcodes.tsv")), "batch.csv", "done.csv"]


def test_batches_that_differ_only_as_text():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["a", "b"])
    frame.assign(batch=["1.1", "1.10"] * 20).to_csv("t.csv", index=False)
    assert "batch (2 categories)" in str(load("t.csv", covariates=["batch"]))


def test_labels_in_a_row_are_sent_to_join():
    Path("t.csv").write_text(",s1,s2,s3,s4\na,1,2,3,5\nb,2,1,7,4\ntarget,ctrl,a,ctrl,a\n")
    with pytest.raises(InputError, match=r"row target holds labels.*--join"):
        load("t.csv", genes_in_rows=True, perturbed="target")


@pytest.mark.parametrize("form", ["zeros above", "dashes", "deviations"])
def test_correlations_as_papers_print_them_are_no_samples(form):
    matrix = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 5))).add_prefix("g").corr()
    printed = {
        "zeros above": matrix * np.tri(5),
        "dashes": matrix.mask(np.eye(5, dtype=bool)),
        "deviations": matrix.assign(sd=range(1, 6)),
    }
    printed[form].to_csv("t.csv", na_rep="-")
    with pytest.raises(InputError, match="correlation matrix, not samples"):
        mecplan.learn(load("t.csv", missing="mean"))
    if form == "zeros above":
        assert np.allclose(load("t.csv", covariance=50).matrix, matrix)
