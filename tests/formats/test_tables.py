import gzip
import io
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import mecplan
from mecplan import InputError, LimitError, MecplanWarning, read_table


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        file = tmp_path / "table.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(file, **options)

    return read


def named(frame):
    return frame.set_axis([f"cell{row}" for row in range(len(frame))])


def csv(frame, **options):
    return frame.to_csv(**{"index": False, **options})


def binary(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def by_gene(frame, before=(), corner="id"):
    table = named(frame).T
    for heading in reversed(before):
        table.insert(0, heading, "1;1")
    return table.to_csv(sep="\t", index_label=corner)


def h5ad(frame, sparse):
    import tempfile
    from pathlib import Path

    import anndata
    from scipy.sparse import csr_matrix

    data = anndata.AnnData(named(frame))
    data.X = csr_matrix(data.X) if sparse else data.X
    with tempfile.TemporaryDirectory() as folder:
        data.write_h5ad(Path(folder, "a.h5ad"))
        return Path(folder, "a.h5ad").read_bytes()


WAYS = {
    "tabs": lambda f: csv(f, sep="\t"),
    "spaces": lambda f: csv(f, sep=" "),
    "byte-order mark": lambda f: csv(f, lineterminator="\r\n").encode("utf-8-sig"),
    "old Mac lines": lambda f: csv(f, lineterminator="\r"),
    "UTF-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda f: csv(f).encode("utf-16-be"),
    "code page": lambda f: ("Intensité mesurée\n" + csv(f)).encode("cp1252"),
    "decimal commas": lambda f: csv(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: csv(f, decimal=","),
    "thousands": lambda f: csv(f.map("{:,}".format)),
    "sep line": lambda f: "sep=;\n" + csv(f, sep=";"),
    "title": lambda f: "Sachs, 2005\n\n" + csv(f),
    "padded title": lambda f: "Sachs" + "," * 10 + "\n" + "," * 10 + "\n" + csv(f),
    "comments": lambda f: '# 5" dish, lot 3\n# b\n' + csv(f) + "# end\n",
    "commented header": lambda f: "# " + csv(f),
    "units": lambda f: csv(f).replace("\n", "\n" + "AU," * 10 + "-\n", 1),
    "footnote": lambda f: csv(f) + "\nSource: the lab\n",
    "blank rows": lambda f: csv(f).replace("\n", "\n\n,,,\n", 5),
    "trailing delimiters": lambda f: csv(f).replace("\n", ",\n"),
    "short header": lambda f: named(f).to_csv(sep="\t", index_label=False),
    "R's write.table": lambda f: f.rename(str).to_csv(sep=" ", index_label=False, quoting=2),
    "unnamed index": lambda f: f.to_csv(),
    "index saved twice": lambda f: f.to_csv(index_label="Unnamed: 0"),
    "sample names": lambda f: named(f).to_csv(index_label="well"),
    "numbered samples": lambda f: f.rename(lambda row: 7 * row).to_csv(index_label="Sample ID"),
    "sample names last": lambda f: csv(f.assign(well=named(f).index)),
    "stray spaces": lambda f: csv(f).replace(",", " ,\u00a0"),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "xlsx": lambda f: binary(lambda to: f.to_excel(to, startrow=2, startcol=1, index=False)),
    "Parquet": lambda f: binary(named(f).to_parquet),
    "h5ad": lambda f: h5ad(f, sparse=False),
    "sparse h5ad": lambda f: h5ad(f, sparse=True),
    "genes in rows": lambda f: by_gene(f, ["description"], "gene"),
    "GEO": lambda f: (
        f'!Series_title\t"a"\n!series_matrix_table_begin\n{by_gene(f)}!series_matrix_table_end\n'
    ),
    "GCT 1.2": lambda f: f"#1.2\n11\t853\n{by_gene(f, ['Description'])}",
    "GCT 1.3": lambda f: (
        "#1.3\n11\t853\t2\t1\n"
        + by_gene(f, ["a", "b"]).replace("\n", "\ndose" + "\t1" * 855 + "\n", 1)
    ),
    "featureCounts": lambda f: (
        "# Program:featureCounts\n"
        + by_gene(f, ["Chr", "Start", "End", "Strand", "Length"], "Geneid")
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_sachs_reads_the_same_however_it_is_saved(sachs, read, way):
    frame = read(WAYS[way](sachs))
    assert list(frame.columns) == list(sachs.columns)
    assert np.array_equal(frame, sachs)
    assert mecplan.learn(frame, engine="batched") == mecplan.learn(sachs, engine="batched")


def test_orientation_follows_the_names_asked_for_and_then_the_option(sachs, read):
    text = named(sachs).T.to_csv()
    assert read(text).shape == (11, 853)
    assert read(text, names=["pka", "akt"]).shape == (853, 11)
    assert read(text, genes_in_rows=True).shape == (853, 11)


def test_awkward_gene_names_are_kept(read):
    genes = ["NA", "SEPT1", "1007_s_at", "007", "1_2", "nan"]
    assert list(read(",".join(genes) + "\n1,2,3,4,5,6.5\n").columns) == genes
    rows = "".join(f"{gene},1.5,2\n" for gene in genes)
    assert list(read("gene,s1,s2\n" + rows).columns) == genes
    assert list(read("0,1,2\n5,3,3\n").columns) == ["0", "1", "2"]


def test_missing_values_stay_missing(read):
    frame = read("a,b\n" + "".join(f"1.5,{na}\n" for na in ["NA", "", "n/a", "#N/A", "NaN", "-"]))
    assert frame.shape == (6, 2)
    assert frame.b.isna().all()
    assert read("a,b,c\n#N/A,1,2\n3,,\n").isna().sum().sum() == 3


def test_repeated_names_are_reported(read):
    with pytest.warns(MecplanWarning, match="repeated: a"):
        assert list(read("a,b,a\n1,2,3\n").columns) == ["a", "b", "a (2)"]
    with pytest.raises(InputError, match="repeated"):
        read("a,b,a\n1,2,3\n", names=["a"])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("1.5,2.5\n3.5,4.5\n", "no header"),
        ("a,b,c\n1,2,3\n4,5\n", "Line 3 has 2 cells"),
        ("a,b,c\n1,2,3\n4,5,6\n4,5,6,7\n", "Line 4 has 4 cells"),
        ("a,b\n1.5,2,3\n4.5,5,6\n", "one name too few"),
        ("a,,c\n1,2,3\n", "Column 2 has values but no name"),
        ("a,b\n1,2\n3,4\n5,<0.1\n", "Line 4: the column b holds text"),
        ("é,b\n1,2\n".encode() + b"\xe9,3\n", "Line 3 is not UTF-8"),
        ("a\tb\n1,234\t5\n", "1,234 is ambiguous"),
        ("a;b\n1,5;2\n2.5;3\n", "2.5"),
        (b"\x00\x01\x02\xff" * 9, "text"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-6], "damaged"),
        (b"PK\x03\x04 not a workbook", "Excel"),
        ("#1.2\n3\t1\nName\tDescription\ts\ng\t\t1\n", "announces 3 x 1"),
        (
            "!Series_x\n!series_matrix_table_begin\nID_REF\ts\n!series_matrix_table_end",
            "empty table",
        ),
    ],
)
def test_a_doubtful_file_gets_a_message(read, content, words):
    with pytest.raises(InputError, match=rf"table\.csv: .*{words}"):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    assert read("a\tb\n1,234\t5\n", decimal=",").a[0] == 1.234
    assert read("a\tb\n1,234\t5\n", decimal=".").a[0] == 1234
    assert list(read("ген,b\n1,2\n".encode("cp1251"), encoding="cp1251").columns) == ["ген", "b"]
    assert list(read("a,b\n1,2\n3,4\n5,<0.1\n", ignore=["b"]).columns) == ["a"]


def test_a_workbook_with_several_sheets_needs_one_named(read):
    def write(buffer):
        with pd.ExcelWriter(buffer, engine="openpyxl") as book:
            for value, sheet in enumerate(["one", "two"]):
                pd.DataFrame({"a": [value], "b": [1.234]}).to_excel(book, sheet_name=sheet)

    with pytest.raises(InputError, match="one and two"):
        read(binary(write))
    assert read(binary(write), sheet="two").to_numpy().tolist() == [[1, 1.234]]


def test_a_missing_extra_says_what_to_install(read, monkeypatch, sachs):
    workbook = binary(sachs.head().to_excel)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        read(workbook)


def test_the_size_limit_holds_after_decompression(read, monkeypatch):
    monkeypatch.setattr("mecplan.formats.tables.table_files.MAX_TABLE_BYTES", 2**20)
    with pytest.raises(LimitError, match="1 MiB"):
        read(gzip.compress(b"1,2\n" * 2**19))


@pytest.mark.parametrize(
    ("file", "shape", "variable", "first"),
    [
        ("GSE285754_series_matrix.txt.gz", (18, 757), "1", 25.99),
        ("featurecounts_airway_subset.txt", (8, 20), "CFL1P6", 0),
        ("n5x10_v1.2.gct", (5, 10), "200814_at", 11.3819),
        ("p100_v1.3.gct", (96, 96), "10011_DYRK_Y321_IYQY[+80]IQSR", None),
        ("write_table_pbmc_raw.txt", (80, 230), "CD79B", 1),
        ("krumsiek11.h5ad", (640, 11), "Gata2", None),
        ("krumsiek11_augmented_v0-8.h5ad", (640, 11), "Gata2", None),
    ],
)
def test_real_files(shared, file, shape, variable, first):
    path = shared / "data" / "files" / file
    frame = read_table(path, names=[variable])
    assert frame.shape == shape
    assert first is None or frame[variable].iloc[0] == first
    if file.startswith("p100"):
        plain = pd.read_csv(path, sep="\t", skiprows=22, header=None).iloc[:, 12:].T
        assert np.allclose(frame, plain, equal_nan=True)


def test_the_real_empty_geo_table(shared):
    with pytest.raises(InputError, match="empty table"):
        read_table(shared / "data" / "files" / "GSE99709_series_matrix.txt.gz")


@pytest.mark.parametrize(
    "summary",
    [
        lambda table: table.agg(["sum", "mean"]).set_axis(["Total", "Average"]),
        lambda table: table.agg(["min", "mean", "std"]).set_axis(["Min", "Mean", "SD"]),
        lambda table: table.agg(["sum"]).set_axis([""]).round(),
    ],
)
def test_summary_rows_are_no_samples(read, sachs, summary):
    with pytest.warns(MecplanWarning, match="the other rows"):
        frame = read(pd.concat([named(sachs), summary(sachs)]).to_csv())
    np.testing.assert_allclose(frame, sachs)


def test_a_last_gene_named_like_a_statistic_stays(read, sachs):
    table = named(sachs).rename(columns={"jnk": "MAX"}).T
    assert read(table.to_csv(), genes_in_rows=True).columns[-1] == "MAX"


@pytest.mark.parametrize("headings", [["entrez"], ["Length", "Start"], ["Mean", "SD"]])
def test_numeric_annotation_is_no_sample(read, sachs, headings):
    table = named(sachs).T.assign(**dict.fromkeys(headings, range(11)))
    with pytest.warns(MecplanWarning, match=f"{headings[0]}.*annotation"):
        np.testing.assert_allclose(read(table.to_csv(), names=["akt"]), sachs)


def test_row_counters_are_no_variables(read, sachs):
    shuffled = sachs.sample(frac=1, random_state=0)
    for table in (
        sachs.rename(lambda n: n + 1).reset_index(names="X"),
        shuffled.reset_index(names="Unnamed: 0"),
    ):
        with pytest.warns(MecplanWarning, match="row numbers"):
            assert list(read(table.to_csv()).columns) == list(sachs.columns)
    assert "X" in read(sachs.rename(columns={"raf": "X"}).to_csv()).columns


def test_columns_named_like_samples_get_a_hint(read, sachs):
    with pytest.warns(MecplanWarning, match="--genes-in-rows"):
        assert read(named(sachs).T.to_csv(index_label=False)).shape == (11, 853)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,a,b\ns1,1.5,2\n#s2,9,9\ns3,2.5,1\n", "Line 3 starts with '#'"),
        ("cells,a,b\n812,1.5,2\n77,9,9\n4051,2.5,1\n", "cells holds whole numbers"),
    ],
)
def test_doubtful_row_names_are_reported(read, text, words):
    with pytest.warns(MecplanWarning, match=words):
        assert read(text).shape == (3, 2)


@pytest.mark.parametrize("unit", ["%", " ng"])
@pytest.mark.parametrize("place", [0, 5, 11])
def test_numbers_with_a_unit_are_no_row_names(read, sachs, unit, place):
    frame = sachs.head(30).copy()
    frame.insert(place, "viability", [f"{60 + row / 4}{unit}" for row in range(30)])
    with pytest.raises(InputError, match="viability holds text"):
        mecplan.learn(read(csv(frame)))


def test_two_rows_that_could_be_the_header(read, sachs):
    frame = sachs.iloc[:30, :4]
    with pytest.raises(InputError, match="could each be the header"):
        read("Sachs et al., 2005, Science, fig 2\n" + csv(frame))
    with pytest.warns(MecplanWarning, match="1 line above the header"):
        assert read("MAPK,MAPK,PI3K,PI3K\n" + csv(frame)).equals(frame)
    with pytest.warns(MecplanWarning, match="under the header"):
        assert read(csv(frame).replace("\n", "\nng/ml,nM,%,(a.u.)\n", 1)).equals(frame)


def test_an_unnamed_row_of_means_is_left_out(read, sachs):
    frame = sachs.head(30)
    with pytest.warns(MecplanWarning, match="mean of the other rows"):
        assert read(csv(frame) + "\n" + ",".join(map(str, frame.mean().round(2)))).equals(frame)


@pytest.mark.parametrize(
    ("text", "words", "columns"),
    [
        ("gene,s1,s2\nA,1,2\nB,3,5\n__no_feature,9,9\n", "belong to no gene", ["A", "B"]),
        ("1-Sep,b\n1.5,2\n3,4\n", "are dates", ["1-Sep", "b"]),
        (",b,c\n1.5,2,3\n1.5,4,5\n", "no heading", ["b", "c"]),
        ("a,b,who\n1.5,2,x\n3,4,y\n", "who holds text", ["a", "b"]),
    ],
)
def test_what_is_set_aside_is_reported(read, text, words, columns):
    with pytest.warns(MecplanWarning, match=words):
        assert list(read(text).columns) == columns


def test_messages_name_the_true_cause(read):
    with pytest.raises(InputError, match="decimal commas"):
        read("raf,mek,plc\n26,4,13,2,8,82\n35,9,16,5,12,3\n")
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("a.csv", "a,b\n1,2\n")
    with pytest.raises(InputError, match="Unzip it"):
        read(archive.getvalue())
