"""Files that are known by their first bytes, so that a refusal can say what they are."""

import re

_TABLE = "It holds a table: give it as DATA."
_FROM_R = "In R, save the table with write.csv(x, 'x.csv'), or cells with zellkonverter::writeH5AD."
_UNPACK = "Unpack it, and name the file or folder inside."


def _pandas(reader: str) -> str:
    return f"In Python, convert it with pandas.{reader}(path).to_csv('x.csv')."


#: A pattern for the first bytes, what the file is, and what to do with it.
_BINARY = [
    (rb"\x93NUMPY", "a NumPy array (.npy)", f"{_TABLE} Save a graph with numpy.savetxt."),
    (rb"\x89HDF|MuData \(format", "an HDF5 file, such as .h5ad or Cell Ranger's .h5", _TABLE),
    (rb"PAR1\x15", "a Parquet file", f"{_TABLE} Save a graph as CSV."),
    (rb"PK\x03\x04", "an Excel workbook or a zip archive", "Save it as CSV, or unzip it."),
    (rb"\xd0\xcf\x11\xe0", "an old or an encrypted Excel file", "Save it as .xlsx or CSV."),
    (rb"RD[XAB][23]\n|[XB]\n\0\0\0[\x02\x03]", "an R data file (.rds or .RData)", _FROM_R),
    (rb"ARROW1\0|FEA1\0", "a Feather or Arrow file", _pandas("read_feather")),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code", _pandas("read_pickle")),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "In MATLAB, save it with writetable."),
    (rb"FCS\d\.\d {4}", "a flow cytometry file (FCS)", "Export its events as CSV."),
    (rb"\$FL[23]@", "an SPSS file", _pandas("read_spss")),
    (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", "a Stata file", _pandas("read_stata")),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _pandas("read_sas")),
    (rb"SQLite format 3\0", "an SQLite database", "Export the table as CSV."),
    (
        rb"BAM\x01|CRAM[\x02\x03]",
        "a file of aligned reads",
        "Count them first, as featureCounts does.",
    ),
    (rb"%PDF-\d", "a PDF document", "Copy the table into a spreadsheet, and save it as CSV."),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", "Unpack it with unzstd."),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
    (rb".{257}ustar(\0| {2}\0)", "a tar archive", _UNPACK),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the file with git lfs pull."),
]
#: Text that holds no table that can be read, though it may hold a graph.
_NO_TABLE = [
    (r"%%MatrixMarket", "a Matrix Market file", "Name the folder that has it, with its names."),
    (r'\s*(\{\s*"[^"\n]*"\s*:|\[\s*[\[{])', "JSON", _pandas("read_json")),
    (r"\s*<(!doctype html|html|table)\b", "a web page", "Fetch or save the table itself, as CSV."),
    (r"\s*<\?xml\b", "XML", "Save the table as .xlsx or CSV."),
    (r"\^(DATABASE|SERIES|DATASET) = ", "a GEO SOFT file", "Fetch the series matrix instead."),
    (r"(%.*\n|\n)*@relation\s", "an ARFF file", "Convert it with scipy.io.arff.loadarff."),
    (r"@.*\n[ACGTN]+\n\+", "a file of reads (FASTQ)", "Align and count them first."),
    (r"\[CEL\]\n", "an Affymetrix CEL file", "Summarise the arrays first, as RMA does."),
]


def known_binary(content: bytes) -> str | None:
    """What some bytes are, and what to do with them, if they are known to be no text."""
    for pattern, kind, remedy in _BINARY:
        if re.match(pattern, content[:512], re.DOTALL):
            return f"This is {kind}. {remedy}"
    return None


def known_text(text: str) -> str | None:
    """The same for text that is known to be no table."""
    for pattern, kind, remedy in _NO_TABLE:
        if re.match(pattern, text[:4096], re.IGNORECASE):
            return f"This is {kind}, which is not read as a table. {remedy}"
    return None
