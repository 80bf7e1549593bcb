"""Reading a table in any format, the right way up."""

import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from unicodedata import normalize

import pandas as pd

from mecplan.base.arguments import label_list
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import name, names
from mecplan.formats.delimited import find_delimiter, split_rows
from mecplan.formats.numerals import are_quantities, check_decimal_mark, looks_numeric
from mecplan.formats.signatures import known_text
from mecplan.formats.source import (
    MAX_TABLE_BYTES,
    PathLike,
    decode,
    first_bytes,
    read_bytes,
    reading,
)
from mecplan.formats.tables.bookkeeping import without_annotation, without_counters
from mecplan.formats.tables.cell_ranger import is_cell_ranger, read_folder
from mecplan.formats.tables.containers import read_array, read_parquet, read_workbook
from mecplan.formats.tables.covariance import as_covariance, read_triangle
from mecplan.formats.tables.expression import read_expression
from mecplan.formats.tables.grid import GridOptions, read_grid
from mecplan.formats.tables.hdf5 import read_hdf5
from mecplan.formats.tables.header import VARIABLE_HEADING
from mecplan.tables.checks.roles import heads_perturbations, warn_of_roles
from mecplan.tables.preparing.selection import without_marks
from mecplan.tables.sources.annotated import Annotated, distinct_names
from mecplan.tables.sources.frames import truth_values
from mecplan.tables.sources.spelling import check_known, spelling_key
from mecplan.tables.table import Covariance, as_frame, frame_of

#: MuData puts a line of its own before the signature of HDF5.
_HDF5, _WORKBOOK = (b"\x89HDF", b"MuData (format"), b"PK\x03\x04"
_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d( 00:00:00)?|\d\d?-{_MONTH}|{_MONTH}-\d\d")


class Contents(NamedTuple):
    """What a file holds."""

    #: Cells stay `Annotated`: sparse, and in their file.
    data: pd.DataFrame | Annotated | Covariance
    #: Every name in the file, ignored or not.
    names: list[str]
    #: Whether the file names its samples.
    named: bool = True


def read_table(
    path: PathLike,
    *,
    genes_in_rows: bool | None = None,
    names: Iterable[str] = (),
    ignore: Iterable[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    na: Iterable[float | str] = (),
    covariance: int | None = None,
) -> pd.DataFrame:
    """Read a table as a DataFrame with samples in rows.

    It takes CSV and TSV, xlsx, Parquet, .npy, h5ad, h5mu, Cell Ranger's folder and .h5, GEO series
    matrices, GCT and featureCounts, also compressed. Missing values stay, as NaN.

    Parameters
    ----------
    path : str or path
        The file or folder, or "-" for standard input.
    genes_in_rows : bool, optional
        Where the variables are. By default the format says; else `names` do; else in columns.
    names : list of str, optional
        Variables that you will ask for. They may be symbols, where identifiers name the rows.
    ignore : list of str, optional
        Variables or samples to leave out.
    sheet : str, optional
        The sheet of a workbook that has several.
    decimal : {".", ","}, optional
        The decimal mark, where no number shows it.
    encoding : str, optional
        The encoding of a text file that is not Unicode.
    na : list, optional
        Further values that stand for a missing one.
    covariance : int, optional
        The table is the covariance or correlation matrix of this many samples.

    Returns
    -------
    DataFrame
        Or a `Covariance`, with `covariance` and for Tetrad's covariance files.

    Raises
    ------
    InputError
        Where a file is ambiguous. It names the argument that settles it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "genes.csv")
    ...     _ = path.write_text("gene;s1;s2\\nSTAT1;1,5;2\\nMYC;3;4,25\\n")
    ...     read_table(path, names=["MYC"])
        STAT1   MYC
    s1    1.5  3.00
    s2    2.0  4.25
    """
    asked, unwanted, marks = ([str(x) for x in label_list(given)] for given in (names, ignore, na))
    options = GridOptions(decimal, unwanted, asked, na=marks)
    data, present, _ = read_contents(path, options, genes_in_rows, sheet, encoding, covariance)
    with reading(path):
        check_ignored(unwanted, present)
    if isinstance(data, Covariance):
        return data
    frame = dense(data, asked)
    return without_marks(frame, marks) if marks else frame


def read_contents(
    path: PathLike,
    options: GridOptions,
    genes_in_rows: bool | None,
    sheet: str | None,
    encoding: str | None,
    covariance: int | None = None,
) -> Contents:
    """Read a file or a folder. An ignored name may belong to another file."""
    check_decimal_mark(options.decimal)
    options = replace(options, square=covariance is not None)
    with reading(path):
        data, genes_in_rows, n = _parse(path, options, genes_in_rows, sheet, encoding)
        if isinstance(data, Annotated) and not genes_in_rows and covariance is None:
            return _cells(data, options)
    frame = as_frame(data) if isinstance(data, Annotated) else data
    with reading(path):
        frame.columns = frame.columns.map(str)
        if n is None and covariance is None:
            return _samples(frame, options, genes_in_rows)
        if None not in (n, covariance) and n != covariance:
            raise InputError(f"It states {n} samples, not {covariance}. Drop --covariance.")
        frame = _with_row_names(frame, ())
        size = n if covariance is None else covariance
        assert size is not None
        return Contents(as_covariance(frame, size, options.ignore), list(frame.columns))


def dense(data: pd.DataFrame | Annotated, asked: Sequence[Hashable]) -> pd.DataFrame:
    """All variables as a DataFrame, with the `asked` columns of `obs`. The others are lost."""
    if not isinstance(data, Annotated):
        return data
    data = data.finding(set(asked))
    measures = data.measures(asked)
    warn_of_roles(data.obs.drop(columns=measures), data.synonyms)
    return frame_of(data, [*data.labels, *measures])


def check_ignored(unwanted: Iterable[str], present: Iterable[str]) -> None:
    """Refuse to ignore a name that is nowhere, since it is probably misspelt."""
    check_known(unwanted, present, "ignored name", "table")


class _Parsed(NamedTuple):
    data: pd.DataFrame | Annotated
    #: Whether the genes are in rows, if the user or the format says.
    genes_in_rows: bool | None
    #: The number of samples that a covariance file states.
    n: int | None = None


def _parse(
    path: PathLike,
    options: GridOptions,
    genes_in_rows: bool | None,
    sheet: str | None,
    encoding: str | None,
) -> _Parsed:
    """The table as the file has it."""
    folder = is_cell_ranger(path)
    content = (
        None if folder or first_bytes(path).startswith(_HDF5) else read_bytes(path, MAX_TABLE_BYTES)
    )
    if sheet is not None and not (content and content.startswith(_WORKBOOK)):
        warn(f"The table is no workbook, so the sheet {name(sheet)} was not looked for.")
    if folder:  # its genes are in rows, and it is turned as it is read
        return _Parsed(read_folder(path, encoding), False)
    if content is None or content.startswith(_HDF5):
        cells, turned = read_hdf5(path, content)
        return _Parsed(cells, bool(genes_in_rows) and not turned)
    if content.startswith(_WORKBOOK):
        return _Parsed(
            read_grid(read_workbook(content, sheet).__iter__, "", options), genes_in_rows
        )
    if content.startswith(b"PAR1\x15"):
        return _Parsed(read_parquet(content, options), genes_in_rows)
    if content.startswith(b"\x93NUMPY"):
        return _Parsed(read_array(content, options, genes_in_rows), False)
    text = normalize("NFC", decode(content, encoding))
    if (end := text.find("\n/knowledge")) > 0:  # as Tetrad saves it
        warn("The section /knowledge is not used. To use it, save it as a file for --prior.")
        text = text[: end + 1]
    if known := known_text(text):
        raise InputError(known)
    if (frame := read_expression(text, options)) is not None:
        return _Parsed(frame, genes_in_rows is None or genes_in_rows)
    if triangle := read_triangle(text, options.decimal, options.square):
        return _Parsed(triangle[0], False, triangle[1])
    delimiter = find_delimiter(text)
    return _Parsed(
        read_grid(partial(split_rows, text, delimiter), delimiter, options), genes_in_rows
    )


def _cells(data: Annotated, options: GridOptions, gone: Sequence[str] = ()) -> Contents:
    known = [gone, data.synonyms, data.obs.index, data.obs.columns]
    present = [str(label) for labels in known for label in labels] if options.ignore else []
    data = data.without(options.ignore) if options.ignore else data
    _warn_of_dates(data.labels)
    return Contents(data, present)


def _samples(frame: pd.DataFrame, options: GridOptions, genes_in_rows: bool | None) -> Contents:
    asked = options.asked
    frame = _with_row_names(frame, asked)
    named = not isinstance(frame.index, pd.RangeIndex)
    present = [*frame.columns, *map(str, [*filter(None, frame.index.names), *frame.index])]
    frame = without_counters(_without(frame, options.ignore), asked)
    if genes_in_rows and not named:
        raise InputError("With genes in rows, the first column must hold their names. Add them.")
    var = None
    if genes_in_rows or (genes_in_rows is None and named and _seems_transposed(frame, options)):
        frame, var = without_annotation(frame)
        frame = frame.T.set_axis(frame.index.map(str).rename(None), axis=1)
    _warn_of_dates(frame.columns)
    if not frame.columns.is_unique:
        frame = frame.set_axis(distinct_names(frame.columns, asked), axis=1)
    frame = _with_truths(frame, options)
    if var is None or not var.shape[1]:
        return Contents(frame, present, named)
    data = Annotated(frame, pd.DataFrame(index=frame.index), var.set_axis(frame.columns))
    return _cells(data, options, present)


def _warn_of_dates(labels: pd.Index) -> None:
    if dates := list(filter(_DATE.fullmatch, map(str, labels))):
        warn(
            f"The names {names(dates)} are dates, which is what spreadsheets make of genes "
            "such as SEPT1 and MARCH1. They were kept as they are."
        )


def _with_truths(frame: pd.DataFrame, options: GridOptions) -> pd.DataFrame:
    """Columns of yes and no, or True and False, as 1 and 0."""
    found = {
        label: truths
        for label, kind in frame.dtypes.items()
        if kind.kind not in "fiub" and label not in options.labels
        if (truths := truth_values(frame[label])) is not None
    }
    frame = frame.copy() if found else frame
    for label, truths in found.items():
        frame[label] = truths
    return frame


def _with_row_names(frame: pd.DataFrame, asked: Collection[str]) -> pd.DataFrame:
    """Where rows have no names yet, a text column with no repeats gives them."""
    texts = [column for column, kind in enumerate(frame.dtypes) if kind.kind not in "fiub"]
    for column in texts if isinstance(frame.index, pd.RangeIndex) else ():
        cells = frame.iloc[:, column]
        if (
            cells.is_unique
            and cells.name not in asked
            and frame.shape[1] > 1
            and not are_quantities(cells)
            and 2 * sum(looks_numeric(str(cell)) for cell in cells) <= len(cells)
            and truth_values(cells) is None
        ):
            if column:
                warn(f"The column {name(cells.name)} holds text, and was taken as the rows' names.")
            rest = frame.iloc[:, [other for other in range(frame.shape[1]) if other != column]]
            return rest.set_axis(pd.Index(cells))
    return frame


def _without(frame: pd.DataFrame, unwanted: Collection[str]) -> pd.DataFrame:
    if not unwanted:
        return frame
    rows = frame.index.map(str)
    row_names = [label for label in unwanted if label not in frame.columns]
    return frame.loc[~rows.isin(row_names), ~frame.columns.isin(unwanted)]


def _seems_transposed(frame: pd.DataFrame, options: GridOptions) -> bool:
    if frame.columns.isin([*options.labels, *options.covariates]).any() or heads_perturbations(
        frame.index.name
    ):
        return False
    other_names = [
        frame.iloc[:, at] for at, x in enumerate(frame.columns) if VARIABLE_HEADING.fullmatch(x)
    ]
    asked = set(map(spelling_key, options.asked))
    in_columns, *rows = (
        len(asked.intersection(map(spelling_key, map(str, axis)))) if asked else 0
        for axis in (frame.columns, frame.index, *other_names)
    )
    in_rows = max(rows)
    if in_rows and in_columns:
        warn(
            "Genes name both the rows and the columns, and the "
            f"{'rows' if in_rows > in_columns else 'columns'} were read as what was measured. "
            "Say --genes-in-rows or --genes-in-columns."
        )
    if in_rows or in_columns:
        return in_rows > in_columns
    if VARIABLE_HEADING.fullmatch(str(frame.index.name)):
        warn(
            f"The first column is headed {name(frame.index.name)}, so each row was read as a "
            "variable. If rows are samples, say --genes-in-columns."
        )
        return True
    if _are_numbered(frame.columns) and not _are_numbered(frame.index):
        warn(
            f"The columns ({names(frame.columns, 2)}) are named like samples, but were read as "
            "variables. Say --genes-in-rows or --genes-in-columns."
        )
    return False


def _are_numbered(labels: pd.Index) -> bool:
    """Whether names differ in little but a number or a barcode, as those of samples do."""
    stems = {re.sub(r"\d+|[ACGT]{8,}", "", str(label)) for label in labels}
    return 4 * len(stems) <= len(labels)
