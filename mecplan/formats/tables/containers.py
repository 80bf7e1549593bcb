"""Tables in binary containers, each read by an optional library: xlsx, Parquet and h5ad."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from mecplan.base.errors import InputError, MecplanError
from mecplan.base.extras import import_extra
from mecplan.base.wording import names
from mecplan.formats.delimited import Row
from mecplan.formats.source import MAX_TABLE_BYTES, check_size
from mecplan.tables.table import as_frame, check_cells


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """These libraries fail on a damaged file in too many ways to list."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and older layouts
            yield
    except MecplanError:
        raise
    except Exception as error:
        raise InputError(
            f"It cannot be read as {kind} ({error!r}). Save it again, or as CSV."
        ) from None


def read_workbook(content: bytes, sheet: str | None) -> list[Row]:
    """The rows of the named sheet, or of the only visible one that is not empty."""
    with _parsing("an Excel workbook"):
        entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
        check_size(sum(entry.file_size for entry in entries), MAX_TABLE_BYTES)
        if not any(entry.filename.startswith("xl/") for entry in entries):
            raise InputError("This zip archive is no Excel workbook. Unzip it, or save it as CSV.")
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


def _cell(value: object) -> str:
    if isinstance(value, float):  # 17 digits, so that it is never taken for thousands
        return str(int(value)) if value.is_integer() else f"{value:.16e}"
    return "" if value is None else str(value).strip()


def read_parquet(content: bytes) -> pd.DataFrame:
    """The table, with the index that pandas stored."""
    import_extra("pyarrow", "parquet", "A Parquet file")
    from pyarrow import parquet

    with _parsing("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(content))
        facts = file.metadata
        check_cells(facts.num_rows, facts.num_columns)
        groups = map(facts.row_group, range(facts.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), 4 * MAX_TABLE_BYTES)
        return file.read(use_threads=False).to_pandas(use_threads=False)


def read_h5ad(content: bytes) -> pd.DataFrame:
    """The matrix X, dense, with cells in rows."""
    anndata = import_extra("anndata", "h5ad", "An .h5ad file")
    import h5py

    with _parsing("AnnData"):
        sizes = []
        with h5py.File(io.BytesIO(content)) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        check_size(sum(sizes), 4 * MAX_TABLE_BYTES)
        return as_frame(anndata.read_h5ad(io.BytesIO(content))).astype(float)
