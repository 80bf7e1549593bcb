import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import Covariance, InputError, MecplanWarning
from mecplan.tables.inputs import prepare


def with_cell(frame, value):
    frame = frame.astype({"erk": object})
    frame.loc[3, "erk"] = value
    return frame


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda frame: with_cell(frame, "high"), "erk holds text.*high in row 4"),
        (lambda frame: with_cell(frame, np.inf), "infinite.*erk"),
        (lambda frame: with_cell(frame, np.nan), "missing in 1 row of erk.*drop-samples"),
        (lambda frame: frame[:3], "Too few rows"),
        (lambda frame: frame.assign(flat=0.1), "constant.*flat"),
        (lambda frame: frame.assign(copy=2 * frame.erk + 1), "duplicates.*(erk = copy|copy = erk)"),
        (lambda frame: frame.rename(columns={"raf": "mek"}), "repeated: mek"),
        (lambda frame: "sachs.csv", "read_table"),
        (lambda frame: frame[[]], "no columns"),
    ],
)
def test_bad_tables_name_the_cause(sachs, spoil, words):
    with pytest.raises(InputError, match=words):
        mecplan.learn(spoil(sachs))


@pytest.mark.parametrize(("n", "p"), [(50, 6), (12, 30), (20, 250)])
def test_collinear_columns_are_named(n, p):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(n, p))).add_prefix("g")
    frame["total"] = frame.g1 + frame.g4
    with pytest.raises(InputError, match="collinear") as caught:
        mecplan.learn(frame, alpha=0.05)
    assert set(str(caught.value).replace(",", "").split()[2:6]) == {"g1", "g4", "total", "and"}


def test_every_form_of_data_gives_the_same_graph(sachs):
    anndata = pytest.importorskip("anndata")
    graph = mecplan.learn(sachs).graph
    assert mecplan.learn(Covariance(sachs.cov(), len(sachs))).graph == graph
    assert mecplan.learn(anndata.AnnData(sachs.set_axis(sachs.index.astype(str)))).graph == graph
    numbered = mecplan.learn(sachs.to_numpy()).graph
    assert {tuple(sachs.columns[list(arc)]) for arc in numbered.directed} == set(graph.directed)


def test_bad_covariances(sachs):
    with pytest.raises(InputError, match="square"):
        Covariance(sachs, 10)
    with pytest.raises(InputError, match="positive semi-definite"):
        Covariance(pd.DataFrame([[1, 2], [2, 1]]), 10)
    with pytest.raises(InputError, match="needs the samples"):
        mecplan.learn(Covariance(sachs.cov(), 853), test="spearman")


GAPPY = pd.DataFrame({"a": [0, 1, 3, 7.0], "b": [1, np.nan, 2, 3], "c": [0, 50, 0, 50.0]})


@pytest.mark.parametrize(
    ("options", "expected", "words"),
    [
        ({"missing": "drop-samples"}, GAPPY.drop(1), "1 of 4 samples"),
        ({"missing": "drop-variables"}, GAPPY[["a", "c"]], "1 variable with missing values: b"),
        ({"missing": "mean"}, GAPPY.fillna(2), "Filled 1 missing value"),
        ({"top_variable": 2, "keep": ["b"]}, GAPPY[["b", "c"]], "Kept 2 of 3"),
    ],
)
def test_preparation_says_what_it_did(options, expected, words):
    with pytest.warns(MecplanWarning, match=words):
        pd.testing.assert_frame_equal(prepare(GAPPY, **options), expected)


def test_logarithms():
    assert list(prepare(GAPPY, log=True).a) == [0, 1, 2, 3]
    with pytest.raises(InputError, match="negative"):
        prepare(-GAPPY, log=True)


def test_masked_values_are_missing(sachs):
    with pytest.raises(InputError, match="lack 1 value"):
        mecplan.learn(np.ma.masked_equal(with_cell(sachs, -99).to_numpy(float), -99))
