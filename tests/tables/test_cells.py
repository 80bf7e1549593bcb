"""Single-cell data: every way to store a matrix gives what plain NumPy gives."""

import datetime
import decimal
import tracemalloc
import warnings

import anndata
import numpy as np
import pandas as pd
import pyarrow
import pytest
from scipy import sparse

import mecplan
from mecplan import InputError, LimitError, MecplanWarning, Study
from mecplan.formats.tables.grid import GridOptions
from mecplan.formats.tables.table_files import read_contents
from mecplan.tables.inputs import prepare, variable_names
from mecplan.tables.pooled import as_pooled
from mecplan.tables.settings import Preparation
from mecplan.tables.table import as_table

RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(RNG.gamma(0.5, 1.5, 40) * RNG.uniform(0.5, 2, (90, 1))).astype(np.float32)
GENES = [f"G{gene}" for gene in range(40)]
OBS = pd.DataFrame(
    {"kind": ["T", "B", "T"] * 30, "day": [1, 2] * 45, "score": RNG.normal(size=90)},
    [f"c{cell}" for cell in range(90)],
)


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    monkeypatch.setattr("mecplan.tables.sources.matrix.CHUNK", 300)


def cells(matrix=COUNTS, **more):
    var = pd.DataFrame({"symbol": [f"S{gene}" for gene in range(40)]}, GENES)
    return anndata.AnnData(matrix, OBS.copy(), var, **more)


def stored(data, place, folder):
    if place == "memory":
        return data
    data.write_h5ad(folder / "cells.h5ad")
    if place == "backed":
        return anndata.read_h5ad(folder / "cells.h5ad", backed="r")
    return read_contents(folder / "cells.h5ad", GridOptions(), None, None, None).data


def scaled(counts):
    totals = counts.sum(axis=1, keepdims=True, dtype=float)
    return pd.DataFrame(np.log2(counts / totals * np.median(totals) + 1), columns=GENES)


@pytest.mark.parametrize("place", ["memory", "backed", "file"])
@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_cells_and_genes_are_chosen_and_scaled(form, place, tmp_path):
    data = stored(cells(form(COUNTS)), place, tmp_path)
    settings = Preparation(where={"kind": "T"}, normalize=True, log=True, top_variable=8)
    frame = prepare(data, settings, ["score", "G0"])
    plain = scaled(COUNTS[OBS.kind == "T"])
    top = {"G0", *plain.drop(columns="G0").var().nlargest(6).index}
    assert list(frame.columns) == [*filter(top.__contains__, GENES), "score"]
    assert list(frame.index) == list(OBS.index[OBS.kind == "T"])
    np.testing.assert_allclose(frame.iloc[:, :-1], plain[frame.columns[:-1]], rtol=1e-12)
    assert np.array_equal(frame.score, OBS.score[frame.index])
    assert np.array_equal(as_table(data, ["S5", "G3", "S5"]).values, COUNTS[:, [5, 3, 5]])


def test_the_callers_matrix_is_left_as_it_is():
    twice = sparse.csr_matrix(([1.0, 2, 4, 3], [1, 0, 1, 0], [0, 3, 4]), (2, 2))
    big = sparse.vstack([twice] * 200, "csr")
    before = big.data.copy(), big.indices.copy()
    assert prepare(big, log=True).iloc[0].tolist() == np.log2([3, 6]).tolist()
    assert np.array_equal(before, (big.data, big.indices))


def test_limits_and_memory_apply_to_what_is_kept(monkeypatch):
    monkeypatch.setattr("mecplan.tables.sources.matrix.CHUNK", 2**16)
    rng = np.random.default_rng(0)
    places = rng.integers(30_000, size=(2, 200_000))
    matrix = sparse.coo_matrix((rng.integers(1, 9, 200_000), tuple(places)), (30_000,) * 2)
    with pytest.raises(LimitError, match="--top-variable"):
        as_table(matrix)
    tracemalloc.start()
    frame = prepare(matrix, normalize=True, log=True, top_variable=20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frame.shape == (30_000, 20)
    assert peak < 60e6  # dense, it has 7 GB


@pytest.mark.parametrize("place", ["memory", "backed", "file"])
def test_layers_raw_and_names(place, tmp_path):
    data = cells(sparse.csr_matrix(COUNTS + 1), layers={"counts": sparse.csc_matrix(COUNTS)})
    data.raw = cells(sparse.csr_matrix(2 * COUNTS))
    data = stored(data[:, 5:].copy(), place, tmp_path)
    frame = prepare(data, layer="counts", names="symbol")
    assert frame.columns[0] == "S5"
    assert np.array_equal(frame, COUNTS[:, 5:])
    assert np.array_equal(prepare(data, layer="raw"), 2 * COUNTS)
    assert {"G0", "S0"} <= variable_names(data, Preparation(layer="raw"))
    with pytest.raises(InputError, match="Did you mean counts"):
        prepare(data, layer="count")
    with pytest.raises(InputError, match="Did you mean symbol"):
        prepare(data, names="symbols")


def test_a_study_finds_its_targets_in_raw():
    data = cells(sparse.csr_matrix(COUNTS))
    data.obs["guide"], data.raw = ["NT", "S0", "S7"] * 30, data
    study = prepare(Study(data[:, 5:], perturbed="guide"), layer="raw", log=True, top_variable=4)
    pooled = as_pooled(study)
    assert [pooled.labels[group.targets[0]] for group in pooled.experiments] == ["S0", "S7"]
    np.testing.assert_allclose(
        pooled.values[:, pooled.labels.index("S0")], np.log2(COUNTS[:, 0] + 1.0), 1e-6
    )


def test_experiments_are_scaled_together_with_their_controls():
    data = cells(sparse.csr_matrix(COUNTS))
    study = Study(data[:60], experiments={"G3": data[60:, ::-1]}, covariates="score")
    pooled = as_pooled(prepare(study, normalize=True, log=True, top_variable=5))
    np.testing.assert_allclose(pooled.values, scaled(COUNTS)[list(pooled.labels)], rtol=1e-12)
    assert pooled.labels[pooled.experiments[0].targets[0]] == "G3"


def test_a_repeated_symbol_is_numbered_unless_it_is_asked_for():
    data = cells()
    data.var["symbol"] = ["A", "A", None, *data.var.symbol[3:]]
    with pytest.warns(MecplanWarning, match="column symbol"):
        assert list(prepare(data, keep=["S3"]).columns[:4]) == ["A", "A (2)", "G2", "S3"]
    with pytest.raises(InputError, match="A is repeated"):
        prepare(data, keep=["A"])


@pytest.mark.parametrize("form", [sparse.csr_matrix, lambda x: pd.DataFrame(x)])
def test_marks_for_missing_values(form):
    counts = COUNTS.copy()
    counts[[4, 70], [2, 9]] = -99.9
    data = form(counts)
    found = prepare(data, na=-99.9, missing="drop-samples", normalize=True, log=True)
    np.testing.assert_allclose(found, scaled(np.delete(COUNTS, [4, 70], 0)), rtol=1e-12)
    assert {2, 9}.isdisjoint(prepare(data, na=["-99.9"], missing="drop-variables").columns)
    assert prepare(data, na=0).isna().sum().sum() == (counts == 0).sum()
    counts = pd.DataFrame(counts).mask(counts < 0)
    top = prepare(data, na=-99.9, top_variable=12).columns
    assert set(top) == set(counts.var().nlargest(12).index)
    with pytest.raises(InputError, match="needs each sample's total"):
        prepare(data, na=-99.9, normalize=True)


def test_where_compares_as_people_write():
    frame = OBS.assign(live=[True, True, False] * 30)
    assert prepare(frame, where={"day": "2.0", "live": "true"}).shape == (30, 2)
    assert len(prepare(frame, where={"kind": ["T", "B"], "day": 1})) == 45
    with pytest.raises(InputError, match="value NK is not in the column kind"):
        prepare(frame, where={"kind": "NK"})
    with pytest.raises(InputError, match="no sample in which"):
        prepare(frame, where={"kind": "B", "live": False})


def test_some_variables_may_stay_unlogged():
    frame = pd.DataFrame(COUNTS, columns=GENES).assign(y=OBS.score.to_numpy())
    with pytest.raises(InputError, match="--unlogged y"):
        prepare(frame, log=True)
    found = prepare(frame, normalize=True, log=True, unlogged="y")
    np.testing.assert_allclose(found, scaled(COUNTS).assign(y=frame.y), rtol=1e-12)


def test_a_second_logarithm_gets_a_warning():
    with pytest.warns(MecplanWarning, match="log scale already"):
        prepare(scaled(COUNTS), log=True)
    with pytest.warns(MecplanWarning, match="uns has log1p"):
        prepare(cells(30 * np.log1p(COUNTS), uns={"log1p": {}}), log=True)
    with warnings.catch_warnings(action="error"):
        prepare(cells(uns={"log1p": {}}), log=True)  # counts were put back
        prepare(COUNTS * 10.3, log=True)


def test_an_empty_cell_stays_empty():
    with pytest.warns(MecplanWarning, match="no counts at all in 1 sample"):
        found = prepare(np.vstack([COUNTS, np.zeros(40)]), normalize=True, log=True)
    np.testing.assert_allclose(found, np.vstack([scaled(COUNTS), np.zeros(40)]), rtol=1e-12)


def test_a_tall_table_is_summed_in_bands(monkeypatch):
    monkeypatch.setattr("mecplan.tables.table._BAND", 500)
    values = scaled(COUNTS).loc[:, COUNTS.any(axis=0)] + 1e6
    table = as_table(values)
    np.testing.assert_allclose(table.deviations, values.std())
    np.testing.assert_allclose(table.correlation(), np.corrcoef(values.T), atol=1e-9)


PLAIN = pd.DataFrame(np.random.default_rng(1).integers(0, 50, (30, 3)), columns=list("abc"))
FORMS = {
    "nullable": lambda f: f.convert_dtypes(),
    "Arrow types": lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
    "strings": lambda f: f.astype("string"),
    "decimals": lambda f: f.map(lambda x: decimal.Decimal(int(x))),
    "sparse columns": lambda f: f.astype(pd.SparseDtype(float, 0)),
    "Arrow table": pyarrow.Table.from_pandas,
    "dict": lambda f: f.to_dict("list"),
    "records": lambda f: f.to_records(index=False),
    "lists": lambda f: f.to_numpy().tolist(),
    "big-endian": lambda f: f.to_numpy().astype(">f4"),
    "np.matrix": lambda f: sparse.csr_matrix(f).todense(),
    "view": lambda f: anndata.AnnData(sparse.csr_matrix(np.tile(f, (2, 2))))[:30, :3],
    "raw": lambda f: anndata.AnnData(f.to_numpy(), raw={"X": f.to_numpy()}).raw,
    **{
        kind: getattr(sparse, kind)
        for kind in ("coo_array", "lil_matrix", "dok_array", "bsr_array")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_whatever_libraries_hand_over_is_a_table(form):
    assert np.array_equal(as_table(FORMS[form](PLAIN)).values, PLAIN)
    assert np.array_equal(prepare(FORMS[form](PLAIN), log=True), np.log2(PLAIN + 1))


@pytest.mark.parametrize("gap", [pd.NA, None, pd.NaT])
@pytest.mark.parametrize("kind", [object, "Float64", "string", "category"])
def test_every_kind_of_gap_is_a_missing_value(gap, kind):
    frame = PLAIN.astype({"b": object})
    frame.loc[3, "b"] = gap if kind is object else None
    frame = frame.astype({"b": kind})
    with pytest.raises(InputError, match="lack 1 value"):
        as_table(frame)
    assert prepare(frame, missing="mean").b[3] == pytest.approx(PLAIN.b.drop(3).mean())


@pytest.mark.parametrize(
    "column",
    [
        pd.date_range("2020-01-01", periods=30),
        pd.to_timedelta(range(30), "D"),
        [datetime.date(2020, 1, 1)] * 30,
        [[1, 2]] * 30,
        pd.cut(PLAIN.a, 3),
        PLAIN.a * 1j,
        ["1_2"] * 30,
    ],
)
def test_what_is_no_number_is_named(column):
    with pytest.raises(InputError, match="odd holds text"):
        as_table(PLAIN.assign(odd=column))


def test_yes_and_no_are_one_and_zero():
    frame = PLAIN.assign(x=["Yes", "no"] * 15, z=pd.Series([False, "TRUE"] * 15, dtype=object))
    assert as_table(frame).values[:2, 3:].tolist() == [[1, 0], [0, 1]]


def test_numbered_categories_get_a_warning():
    with pytest.warns(MecplanWarning, match="categories of site.*covariates"):
        as_table(PLAIN.assign(site=pd.Categorical([1, 2, 3] * 10)))
    with warnings.catch_warnings(action="error"):
        as_table((PLAIN / 7).assign(site=pd.Categorical([1, 2] * 15)))


@pytest.mark.parametrize(
    "matrix",
    [PLAIN.corr(), PLAIN.cov()[::-1], PLAIN.corr().to_numpy(), PLAIN.corr().where(np.tri(3) > 0)],
)
def test_second_moments_are_not_taken_for_samples(matrix):
    for use in (mecplan.learn, Study, lambda data: prepare(data, top_variable=2)):
        with pytest.raises(InputError, match=r"--covariance N .in Python, Covariance"):
            use(matrix)
