"""Reading a table in any format, the right way up."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from functools import partial

import pandas as pd

from mecplan.base.arguments import label_list, locate, repeated
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import name, names
from mecplan.formats.delimited import find_delimiter, split_rows
from mecplan.formats.numerals import are_quantities, check_decimal_mark
from mecplan.formats.source import MAX_TABLE_BYTES, PathLike, decode, read_bytes, reading
from mecplan.formats.tables.bookkeeping import without_annotation, without_counters
from mecplan.formats.tables.containers import read_h5ad, read_parquet, read_workbook
from mecplan.formats.tables.expression import read_expression
from mecplan.formats.tables.grid import GridOptions, read_grid
from mecplan.formats.tables.header import VARIABLE_HEADING

_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_DATE = re.compile(rf"\d{{4}}-\d\d-\d\d( 00:00:00)?|\d\d?-{_MONTH}|{_MONTH}-\d\d")


def read_table(
    path: PathLike,
    *,
    genes_in_rows: bool | None = None,
    names: Iterable[str] = (),
    ignore: Iterable[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table as a DataFrame with samples in rows. `path` may be "-" for standard input.

    It takes CSV and TSV, xlsx, Parquet, h5ad, GEO series matrices, GCT and featureCounts, also
    compressed. Unless `genes_in_rows` is given, the format says where the variables are; else the
    `names` that you will ask for do; else they are in columns. `ignore` names variables or samples
    to leave out. Missing values stay, as NaN.

    Raises `InputError` where a file is ambiguous, and names the argument that settles it.
    """
    asked, unwanted = ([str(label) for label in label_list(given)] for given in (names, ignore))
    options = GridOptions(decimal, unwanted, asked)
    frame, present = read_with_names(path, options, genes_in_rows, sheet, encoding)
    with reading(path):
        check_ignored(unwanted, present)
    return frame


def read_with_names(
    path: PathLike,
    options: GridOptions,
    genes_in_rows: bool | None,
    sheet: str | None,
    encoding: str | None,
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and every name in the file. An ignored name may belong to another file."""
    check_decimal_mark(options.decimal)
    asked = options.asked
    with reading(path):
        frame, stated = _parse(read_bytes(path, MAX_TABLE_BYTES), options, sheet, encoding)
        frame.columns = frame.columns.map(str)
        frame = _with_row_names(frame, asked)
        present = [*frame.columns, *map(str, [*filter(None, frame.index.names), *frame.index])]
        frame = without_counters(_without(frame, options.ignore), asked)
        if genes_in_rows is None:
            genes_in_rows = _seems_transposed(frame, asked) if stated is None else stated
        frame = _transposed(frame) if genes_in_rows else frame
        if dates := list(filter(_DATE.fullmatch, frame.columns)):
            warn(
                f"The names {names(dates)} are dates, which is what spreadsheets make of genes "
                "such as SEPT1 and MARCH1. They were kept as they are."
            )
        return _with_distinct_names(frame, asked), present


def check_ignored(unwanted: Iterable[str], present: Iterable[str]) -> None:
    """Refuse to ignore a name that is nowhere, since it is probably misspelt."""
    known: dict[Hashable, int] = dict.fromkeys(present, 0)
    for label in unwanted:
        locate(label, known, "ignored name", "table")


def _parse(
    content: bytes, options: GridOptions, sheet: str | None, encoding: str | None
) -> tuple[pd.DataFrame, bool | None]:
    """The table as the file has it, and whether its format puts genes in rows, if it says."""
    if content.startswith(b"PK\x03\x04"):
        return read_grid(read_workbook(content, sheet).__iter__, "", options), None
    if content.startswith(b"PAR1\x15"):
        return read_parquet(content), None
    if content.startswith(b"\x89HDF"):
        return read_h5ad(content), False
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or an encrypted Excel file. Save it as .xlsx or CSV.")
    text = decode(content, encoding)
    if (frame := read_expression(text, options)) is not None:
        return frame, True
    delimiter = find_delimiter(text)
    return read_grid(partial(split_rows, text, delimiter), delimiter, options), None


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


def _seems_transposed(frame: pd.DataFrame, asked: Collection[str]) -> bool:
    if isinstance(frame.index, pd.RangeIndex):
        return False
    in_rows, in_columns = (len(set(asked).intersection(map(str, axis))) for axis in frame.axes)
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


def _transposed(frame: pd.DataFrame) -> pd.DataFrame:
    if isinstance(frame.index, pd.RangeIndex):
        raise InputError("With genes in rows, the first column must hold their names. Add them.")
    frame = without_annotation(frame)
    return frame.T.set_axis(frame.index.map(str).rename(None), axis=1)


def _with_distinct_names(frame: pd.DataFrame, asked: Collection[str]) -> pd.DataFrame:
    twice = repeated(frame.columns)
    if unclear := [label for label in twice if label in asked]:
        raise InputError(f"The name {names(unclear)} is repeated. Give each variable its own name.")
    if not twice:
        return frame
    warn(f"Names are repeated: {names(twice)}. The later ones end in ' (2)', ' (3)' and so on.")
    seen: Counter[str] = Counter()
    labels = []
    for label in frame.columns:
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return frame.set_axis(labels, axis=1)
