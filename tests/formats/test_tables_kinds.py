"""Cell Ranger's output, arrays, covariance matrices, typed columns, and what is not read."""

import datetime
import decimal
import gzip
import io
import pickle
import tarfile
from pathlib import Path

import anndata
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import io as scipy_io
from scipy import sparse

import mecplan
from mecplan import InputError, LimitError, MecplanWarning, read_table

SAMPLES = Path(__file__).parents[1] / "samples" / "tables"
COUNTS = np.array([[0, 3, 1, 9], [2, 0, 0, 8], [0, 0, 5, 7]])
FEATURES = [(f"E{at}", name, "Gene expression") for at, name in enumerate(["NA", "b", "c"])]
FEATURES.append(("P", "CD3", "Antibody Capture"))
BARCODES = ["AA-1", "AC-1", "AG-1"]
EXPECTED = pd.DataFrame(COUNTS[:, :3], BARCODES, ["NA", "b", "c"], float)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        file = tmp_path / "table"
        if callable(content):
            with file.open("w+b") as stream:
                content(stream)
        else:
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(file, **options)

    return read


def same(found, expected):
    assert [list(axis) for axis in found.axes] == [list(axis) for axis in expected.axes]
    assert np.array_equal(found, expected)


def folder(path, prefix="", end="", old=False, change=lambda text: text):
    counts = COUNTS[:, : 4 - old]
    matrix = io.BytesIO()
    scipy_io.mmwrite(matrix, sparse.coo_matrix(counts).T if old else sparse.coo_matrix(counts.T))
    files = {
        "matrix.mtx": change(matrix.getvalue().decode()),
        "barcodes.tsv": "\n".join(BARCODES),
        "genes.tsv" if old else "features.tsv": "".join(
            "\t".join(feature[: 3 - old]) + "\n" for feature in FEATURES[: 4 - old]
        ),
    }
    for file, text in files.items():
        pack = gzip.compress if end else bytes
        (path / f"{prefix}{file}{end}").write_bytes(pack(text.encode()))
    return path


def cell_ranger_h5(stream, old=False, **changes):
    matrix = sparse.csc_matrix(COUNTS[:, : 4 - old].T)
    ids, symbols, kinds = (np.array(texts[: 4 - old], "S") for texts in zip(*FEATURES, strict=True))
    members = {part: getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}
    members["barcodes"] = np.array(BARCODES, "S")
    if old:
        members |= {"genes": ids, "gene_names": symbols}
    else:
        members |= {"features/id": ids, "features/name": symbols, "features/feature_type": kinds}
    with h5py.File(stream, "w") as file:
        for member, value in (members | changes).items():
            file[f"{'hg19' if old else 'matrix'}/{member}"] = value


def test_cell_rangers_folder(tmp_path):
    with pytest.warns(MecplanWarning, match="1 of Antibody Capture"):
        same(read_table(folder(tmp_path, end=".gz")), EXPECTED)
    assert read_table(tmp_path, names=["CD3"]).CD3.tolist() == [9, 8, 7]
    assert read_table(tmp_path, names=["E1"]).E1.tolist() == [3, 0, 0]
    same(read_table(tmp_path, ignore=["E1", "AC-1"]), EXPECTED.drop(index="AC-1", columns="b"))
    same(read_table(tmp_path, genes_in_rows=True), EXPECTED)
    folder(tmp_path, "GSM1_", old=True)
    same(read_table(tmp_path / "GSM1_matrix.mtx"), EXPECTED)
    with pytest.raises(InputError, match="several matrices"):
        read_table(tmp_path)
    (tmp_path / "GSM1_barcodes.tsv").unlink()
    with pytest.raises(InputError, match=r"needs GSM1_barcodes\.tsv"):
        read_table(tmp_path / "GSM1_matrix.mtx")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("4 1 9\n", "", "announces 7 entries but holds 6"),
        ("4 1 9\n", "4 1 9\n4 1 9\n", "holds more"),
        ("4 1 9", "5 1 9", "not a row and a column"),
        ("4 1 9", "0 1 9", "not a row and a column"),
        ("4 1 9", "4 1", "not a row and a column"),
        ("4 1 9", "4 1 2,5", "cannot be read as Matrix Market"),
        ("%\n4 3", "%\n3 4", "genes in rows"),
        ("%\n4 3 7", "%\n4 3 9000000000", "past the limit"),
        ("general", "symmetric", "must start with"),
    ],
)
def test_a_damaged_matrix_market_file(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read_table(folder(tmp_path, change=lambda text: text.replace(old, new)))


def test_cell_rangers_h5(read):
    same(read(cell_ranger_h5), EXPECTED)
    same(read(lambda stream: cell_ranger_h5(stream, old=True)), EXPECTED)
    for damage in (
        {"indices": [0, 1, 2, 3, 4000, 1, 2]},
        {"indptr": [0, 5, 3, 7]},
        {"shape": [9, 3]},
    ):
        with pytest.raises(InputError, match=r"table: .* again"):
            read(lambda stream, damage=damage: cell_ranger_h5(stream, **damage))


def test_real_cell_ranger_output(shared):
    files = shared / "data" / "files"
    frame = read_table(files / "tenx")
    same(frame, read_table(files / "filtered_feature_bc_matrix.h5"))
    assert np.array_equal(frame, scipy_io.mmread(files / "tenx" / "matrix.mtx.gz").toarray().T)
    assert frame.columns[0] == "CH507-9B2.2"


def test_arrays(read):
    array = np.arange(6.0).reshape(3, 2)
    same(read(lambda to: np.save(to, array.astype(">f4"))), pd.DataFrame(array, columns=["0", "1"]))
    assert np.array_equal(read(lambda to: np.save(to, array), genes_in_rows=True), array.T)
    records = np.array([("s1", 1.5), ("s2", 2)], [("sample", "U2"), ("a", float)])
    same(read(lambda to: np.save(to, records)), pd.DataFrame({"a": [1.5, 2]}, ["s1", "s2"]))
    with pytest.raises(InputError, match="could run code"):
        read(lambda to: np.save(to, array.astype(object)))
    with pytest.raises(InputError, match=r"shape \(6,\)"):
        read(lambda to: np.save(to, array.ravel()))
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    with pytest.raises(LimitError):
        read(lambda to: np.lib.format.write_array_header_1_0(to, header))


MOMENTS = pd.DataFrame([[2, 0.5, 0], [0.5, 1, -0.25], [0, -0.25, 3]], *[["a", "b", "mean"]] * 2)


@pytest.mark.parametrize(
    ("text", "n"),
    [
        ("50\na b mean\n2\n .5 1\n0 -.25 3", None),
        ("/covariance\n// a note\n50\na\tb\tmean\n2\n0.5\t1\t\n0\t-0.25\t3\n", 50),
        ("50;;\na;b;mean\n2;;\n0,5;1;\n0;-0,25;3\n", None),
        ("50\n" + MOMENTS.to_csv(index=False), None),
        (MOMENTS.to_csv(), 50),
        (MOMENTS[::-1].to_csv(index_label="gene"), 50),
        (MOMENTS.to_csv(index=False), 50),
        (MOMENTS.where(np.tri(3) > 0).to_csv(), 50),
        (MOMENTS.where(np.tri(3) > 0).to_csv(index_label="name"), 50),
        (MOMENTS.where(np.tri(3).T > 0).to_csv(), 50),
        ("50\u00a0\na\u00a0b mean\n2\n.5\u00a01\n0 -.25 3", None),
        ("a,b,mean\n2\n.5,1\n0,-.25,3\n", 50),
    ],
)
def test_covariance_matrices(read, text, n):
    found = read(text, covariance=n)
    assert found.n == 50
    same(found.matrix, MOMENTS)
    same(read(text, covariance=n, ignore="b").matrix, MOMENTS.drop(index="b", columns="b"))


@pytest.mark.parametrize(
    ("text", "n", "words"),
    [
        ("50\na b\n1\n.5 1", 60, "states 50 samples"),
        ("50\na b c\n1\n.5 1", None, "3 names but 2 rows"),
        ("50\na b\n1\n.5 x", None, "Line 4.*needs 2 numbers"),
        ("50\na b\n1\n.5 1\n.1 .2 1", None, "Line 5.*has ended"),
        ("50\na b\n1\n1.5 1", None, "positive semi-definite"),
        ("a,b\n1,2\n3,4\n5,6", 50, "3 rows and 2 columns"),
        (",a,b\nx,1,0\ny,0,1", 50, "same names.*a, b, x and y"),
        (",a,b\na,1,0\nb,0,NA", 50, "lacks values for b"),
    ],
)
def test_bad_covariance_matrices(read, text, n, words):
    with pytest.raises(InputError, match=words):
        read(text, covariance=n)


def test_a_year_above_a_table_is_no_number_of_samples(read):
    assert read("2020\na,b,c\n" + "1.5,2,3\n" * 5).shape == (5, 3)


def test_a_correlation_matrix_is_refused_as_samples_and_read_as_what_it_is():
    with pytest.raises(InputError, match=r"correlation matrix.*--covariance N"):
        mecplan.learn(read_table(SAMPLES / "correlations.csv"))
    with pytest.warns(MecplanWarning, match="standard deviations"):
        graph = mecplan.learn(read_table(SAMPLES / "correlations.csv", covariance=200)).graph
    assert graph == mecplan.Graph(undirected=["ab", "bc", "cy"])


def test_tetrads_own_file(shared):
    found = read_table(shared / "data" / "files" / "cites.cov.txt")
    assert (found.n, found.matrix.ABILITY.SEX, found.matrix.PUBS.CITES) == (164, -0.1, 0.55)


def test_yes_and_no_are_one_and_zero(read):
    frame = read("x,a,z\nyes,1.5,TRUE\nNo,2,NA\nyes,3,False\n")
    np.testing.assert_array_equal(frame, [[1, 1.5, 1], [0, 2, np.nan], [1, 3, 0]])
    assert read("gene,hit,s1,s2\nA,yes,1,2\nB,no,3,5\nC,no,4,4\n").shape == (2, 3)


def test_further_marks_for_missing_values(read):
    frame = read("a,b\n1,<LOD\n-99.0,2\n3,4\n", na=["<LOD", -99])
    np.testing.assert_array_equal(frame, [[1, np.nan], [np.nan, 2], [3, 4]])


def test_parquet_names_its_rows_as_csv_does(read):
    frame = read_table(SAMPLES / "ids.parquet")
    assert list(frame.columns) == list("abcy")
    same(frame, read(pd.read_parquet(SAMPLES / "ids.parquet").to_csv(index=False)))


@pytest.mark.parametrize(
    ("column", "values"),
    [
        (pa.array([decimal.Decimal("1.5"), decimal.Decimal("2.25"), None]), [1.5, 2.25, np.nan]),
        (pa.array(["1.5", "2.25", "NA"]), [1.5, 2.25, np.nan]),
        (pa.array(["1,5", "2,25", "3"], pa.large_string()), [1.5, 2.25, 3]),
        (pa.array([True, None, False]), [1, np.nan, 0]),
        (pa.array([7, None, 2], pa.uint8()), [7, np.nan, 2]),
        (pa.nulls(3), [np.nan] * 3),
    ],
)
@pytest.mark.parametrize("order", ["xa", "ax"])
def test_arrow_types_that_are_numbers(read, column, values, order):
    table = pa.table({"x": column, "a": [0.5, 2, 3]}).select(list(order))
    np.testing.assert_array_equal(read(lambda to: parquet.write_table(table, to)).x, values)


@pytest.mark.parametrize("cell", [[1, 2], {"k": 1}, b"\xff", datetime.date(2020, 1, 2)])
def test_arrow_types_that_are_no_numbers(read, cell):
    table = pa.table({"a": [0.5, 2, 3, 1], "x": [cell] * 4})
    with pytest.raises(InputError, match="x holds text"):
        mecplan.learn(read(lambda to: parquet.write_table(table, to)))


def test_stored_indexes(read):
    frame = pd.DataFrame({"site": list("xyxy"), "y": [3.5, 1, 2, 8], "a": [0.5, 2, 3, 1]})
    assert list(read(frame.set_index(["site", "y"]).to_parquet).columns) == ["a"]
    assert read(frame.set_index(["site", "y"]).to_parquet, names="y").y.tolist() == [3.5, 1, 2, 8]
    frame["site"] = list("pqrs")  # and the index is what filtering left of the row numbers
    assert list(read(frame.iloc[[0, 1, 3]].to_parquet).index) == list("pqs")


def test_one_text_cell_costs_no_variable(read):
    frame = read_table(SAMPLES / "one_text_cell.xlsx")
    assert list(frame.columns) == list("zxy")
    assert frame.z[:2].tolist() == [0.13, 0.63567]
    book = openpyxl.Workbook()
    for row in [["a", "b"], [1.234, "2,5"]]:
        book.active.append(row)
    assert read(book.save, decimal=",").to_numpy().tolist() == [[1.234, 2.5]]
    with pytest.raises(InputError, match="Line 3: the column z holds text"):
        read("x\tz\n1\t0,13\n2\t0.63\n5\t0.99\n4\t1.12\n")


@pytest.mark.parametrize(
    "text",
    [
        ",batch\ns0,b1\ns1,b2\ns2,b3\n",
        "batch\ns0\tb1\ns1\tb2\ns2\tb1\n",
        ",batch\ns0,NA\ns1,2\ns2,1\n",
        "Batches\nsample,batch\ns0,b1\ns1,b2\ns2,b1\n",
    ],
)
def test_a_header_over_words_is_no_title(read, text):
    frame = read(text)
    assert [list(axis) for axis in frame.axes] == [["s0", "s1", "s2"], ["batch"]]


def hdf5_with(member):
    def write(stream):
        with h5py.File(stream, "w") as file:
            file.create_group(member)

    return write


def tar(stream):
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("matrix.mtx"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1", mtime=0), "R data file.*write.csv"),
        (pickle.dumps([1]), "pickle.*read_pickle"),
        (lambda to: pd.DataFrame({"a": [1]}).to_feather(to), "Feather.*read_feather"),
        (lambda to: pd.DataFrame({"a": [1]}).to_stata(to), "Stata.*read_stata"),
        (lambda to: scipy_io.savemat(to, {"a": COUNTS}), "MATLAB.*writetable"),
        (lambda to: np.savez(to, COUNTS), "npz.*numpy.save"),
        (tar, "tar archive"),
        (hdf5_with("row_attrs"), "loom.*read_loom"),
        (hdf5_with("mod"), "MuData"),
        (hdf5_with("df"), "holds df.*read_hdf"),
        (EXPECTED.to_json(), "JSON.*read_json"),
        (EXPECTED.to_html(), "web page"),
        ("% iris\n@RELATION iris\n", "ARFF"),
        ("%%MatrixMarket matrix array real general\n1 1\n1\n", "Matrix Market.*folder"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "file",
)
def test_a_known_format_is_named_with_a_way_to_convert_it(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_a_table_given_as_a_graph_is_named_for_what_it_is(tmp_path):
    np.save(tmp_path / "a.npy", COUNTS)
    cell_ranger_h5(tmp_path / "a.h5")
    for file, words in [("a.npy", "NumPy array"), ("a.h5", "HDF5")]:
        with pytest.raises(InputError, match=words):
            mecplan.read_prior(tmp_path / file)


def test_a_column_of_obs_is_read_if_it_is_asked_for(tmp_path):
    data = anndata.AnnData(EXPECTED, pd.DataFrame({"y": [1.5, 2, 4]}, BARCODES))
    data.write_h5ad(tmp_path / "a.h5ad")
    same(read_table(tmp_path / "a.h5ad", names="y"), EXPECTED.assign(y=[1.5, 2, 4]))
    same(read_table(tmp_path / "a.h5ad", genes_in_rows=True), EXPECTED.T)
