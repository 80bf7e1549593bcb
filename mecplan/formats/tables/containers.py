"""Tables in binary containers: xlsx, Parquet and .npy."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from mecplan.base.errors import InputError, MecplanError
from mecplan.base.extras import import_extra
from mecplan.base.wording import names
from mecplan.formats.delimited import Row
from mecplan.formats.numerals import Number, find_decimal_mark, looks_numeric, to_number
from mecplan.formats.source import MAX_TABLE_BYTES, check_size
from mecplan.formats.tables.bookkeeping import without_totals
from mecplan.formats.tables.grid import GridOptions, holds_names
from mecplan.tables.sources.frames import cell_text, check_cells, plain_frame


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """These libraries fail on a damaged file in too many ways to list."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and older layouts
            yield
    except (MecplanError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"It cannot be read as {kind} ({error!r}). Save it again, or as CSV."
        ) from None


def read_workbook(content: bytes, sheet: str | None) -> list[Row]:
    """The rows of the named sheet, or of the only visible one that is not empty."""
    with parsing("an Excel workbook"):
        entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
        check_size(sum(entry.file_size for entry in entries), MAX_TABLE_BYTES)
        _check_workbook([entry.filename for entry in entries])
        openpyxl = import_extra("openpyxl", "excel", "An Excel workbook")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        found: dict[str, list[Row]] = {}
        for page in book.worksheets:
            if page.title == sheet or (sheet is None and page.sheet_state == "visible"):
                page.reset_dimensions()  # some writers state them wrongly
                rows = [
                    Row(line, [_cell(value) for value in values])
                    for line, values in enumerate(page.iter_rows(values_only=True), 1)
                    if any(map(_cell, values))
                ]
                found |= {page.title: rows} if rows else {}
    tables = [rows for rows in found.values() if any(row.filled > 1 for row in rows)] or [
        *found.values()
    ]
    if len(tables) != 1:
        raise InputError(
            f"The workbook has the sheets {names(book.sheetnames)}. Name one that holds the table "
            "(--sheet), or save that sheet alone."
        )
    width = max(row.width for row in tables[0])
    check_cells(len(tables[0]), width)
    return [Row(line, (cells + [""] * width)[:width]) for line, cells in tables[0]]


def _check_workbook(members: list[str]) -> None:
    if members and all(member.endswith(".npy") for member in members):
        raise InputError(
            "This is a NumPy or SciPy archive (.npz). Save one array of it with numpy.save, or a "
            "sparse one with anndata.AnnData(scipy.sparse.load_npz(path)).write('x.h5ad')."
        )
    if "content.xml" in members or "xl/workbook.bin" in members:
        raise InputError("This is an OpenDocument or binary workbook. Save it as .xlsx or CSV.")
    if not any(member.startswith("xl/") for member in members):
        raise InputError("This zip archive is no Excel workbook. Unzip it, or save it as CSV.")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else Number(value)
    return "" if value is None else str(value).strip()


def read_parquet(content: bytes, options: GridOptions) -> pd.DataFrame:
    """The table, with the index that pandas stored, or else the row names that a CSV would give."""
    import_extra("pyarrow", "parquet", "A Parquet file")
    from pyarrow import parquet

    with parsing("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(content))
        facts = file.metadata
        check_cells(facts.num_rows, facts.num_columns)
        groups = map(facts.row_group, range(facts.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), 4 * MAX_TABLE_BYTES)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    if levels := [x for x in frame.index.names if x in options.asked and x not in frame.columns]:
        frame = frame.reset_index(levels)
    if isinstance(frame.index, pd.RangeIndex) and frame.index.name is not None:
        frame.index = pd.Index(frame.index.to_numpy(), name=frame.index.name)
    return _as_from_text(frame, options)


def read_array(content: bytes, options: GridOptions, genes_in_rows: bool | None) -> pd.DataFrame:
    """A NumPy array, whose variables are named 0, 1, 2 and so on unless it has fields."""
    with parsing("a NumPy array"):
        stream, layout = io.BytesIO(content), np.lib.format
        first = layout.read_magic(stream) == (1, 0)
        shape, _, kind = (layout.read_array_header_1_0 if first else layout.read_array_header_2_0)(
            stream
        )
        if kind.hasobject:
            raise InputError(
                "The array holds Python objects, which could run code when loaded. Save it again "
                "with numpy.save(path, array.astype(float))."
            )
        if len(shape) != (1 if kind.names else 2):
            raise InputError(f"The array has the shape {shape}. A table has rows and columns.")
        check_size(math.prod(shape) * max(kind.itemsize, 1), MAX_TABLE_BYTES)
        array = np.load(io.BytesIO(content), allow_pickle=False)
    if kind.names:
        return _as_from_text(plain_frame(array), options)
    return plain_frame(array.T if genes_in_rows else array)


def _as_from_text(frame: pd.DataFrame, options: GridOptions) -> pd.DataFrame:
    """Typed columns as numbers or text, and row names and totals as in a text file."""
    if not frame.size:
        raise InputError("The table has no rows or no columns. Check that it was written in full.")
    heading, first = str(frame.columns[0]), frame.iloc[:, 0]
    counted = frame.index.name is None and frame.index.dtype.kind in "iu"  # perhaps with gaps
    if counted and frame.shape[1] > 1 and first.notna().all():
        cells = list(map(cell_text, first))
        if holds_names(heading, cells, options.asked):
            frame = frame.iloc[:, 1:].set_axis(pd.Index(cells, dtype=object, name=heading or None))
    for at, (label, kind) in enumerate(frame.dtypes.items()):
        if kind.kind not in "fiub" and not isinstance(kind, pd.CategoricalDtype):
            column = frame.iloc[:, at].astype(object)
            texts = column.map(cell_text).where(column.notna(), None).astype(object)
            frame.isetitem(
                at, texts if label in options.labels else _numbers_if_all(texts, options)
            )
    return frame if options.square else without_totals(frame, options.asked)


def _numbers_if_all(texts: pd.Series, options: GridOptions) -> pd.Series:
    """Decimals, and numbers that were stored as text."""
    mark = options.decimal or "."
    cells = ["" if pd.isna(text) or text in options.na else text for text in texts]
    if any("," in cell for cell in cells) and not options.decimal:
        numeric = all(looks_numeric(cell) or to_number(cell, ".") is not None for cell in cells)
        mark = find_decimal_mark(enumerate(([x] for x in cells), 1), "") if numeric else mark
    found = [to_number(cell, mark) for cell in cells]
    return texts if None in found else pd.Series(found, texts.index, float)
