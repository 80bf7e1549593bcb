"""Whatever holds samples as a DataFrame, and its cells as numbers."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mecplan.base.arguments import repeated
from mecplan.base.arrays import Floats, Mask
from mecplan.base.errors import InputError, LimitError, warn
from mecplan.base.wording import counted, name, names, option_value

#: Values in a table held in memory: 4 GB.
MAX_CELLS = 500_000_000

_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


def plain_frame(data: Any) -> pd.DataFrame:
    """A DataFrame with distinct column names, from a table or an array of any library."""
    if not isinstance(data, pd.DataFrame | pd.Series):
        if hasattr(data, "to_pandas"):  # Arrow, Polars and xarray
            data = data.to_pandas()
        elif hasattr(data, "compute"):  # Dask
            data = data.compute()
    if not isinstance(data, pd.DataFrame):
        data = _built(data)
    check_columns(data.columns)
    return data


def check_columns(labels: pd.Index) -> None:
    """Refuse a table without columns, or with a name twice."""
    if not len(labels):
        raise InputError("The data have no columns. Variables go in columns and samples in rows.")
    if twice := repeated(labels):
        raise InputError(f"Column names are repeated: {names(twice)}. Give each its own name.")


def check_cells(rows: int, columns: int) -> None:
    """Refuse a table too large to hold."""
    if rows * columns > MAX_CELLS:
        raise LimitError(
            f"A table of {rows:,} x {columns:,} values is past the limit of {MAX_CELLS:,}. "
            "Keep fewer variables (--top-variable N) or samples (--where COLUMN=VALUE)."
        )


def numbers(frame: pd.DataFrame) -> Floats:
    """The frame's values, missing ones as NaN. Refuses text and infinities."""
    odd = [at for at, kind in enumerate(frame.dtypes) if kind.kind not in "fiub"]
    if odd:
        values = np.empty(frame.shape, order="F")
        plain = np.setdiff1d(np.arange(frame.shape[1]), odd)
        values[:, plain] = frame.iloc[:, plain].to_numpy(dtype=np.float64, na_value=np.nan)
        texts = {frame.columns[at]: _fill(values[:, at], frame.iloc[:, at]) for at in odd}
        if faults := {label: text for label, text in texts.items() if text}:
            raise _text_error(faults)
        _warn_of_categories(frame.iloc[:, odd])
    elif all(isinstance(kind, np.dtype) for kind in frame.dtypes):
        values = frame.to_numpy(dtype=np.float64)
    else:
        values = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    largest = np.fmax(np.fmax.reduce(values, initial=0), -np.fmin.reduce(values, initial=0))
    if (endless := largest > 1e150).any():
        raise endless_error(frame.columns[endless])
    return values


def check_complete(labels: pd.Index, values: Floats) -> None:
    """Refuse missing values."""
    if (gaps := np.isnan(values)).any():
        raise missing_error(int(gaps.sum()), int(gaps.any(axis=1).sum()), labels[gaps.any(axis=0)])


def missing_error(values: int, rows: int, labels: Iterable[Hashable]) -> InputError:
    """The error for missing values."""
    return InputError(
        f"The data lack {counted(values, 'value')}, missing in {counted(rows, 'row')} of "
        f"{names(labels)}. Choose what to do: --missing drop-samples, drop-variables or mean (in "
        "Python, missing=)."
    )


def endless_error(labels: Iterable[Hashable]) -> InputError:
    """The error for infinite values."""
    return InputError(
        f"There are infinite values (or ones past 1e150) in {names(labels)}. "
        "They often come from log(0): take log(x + 1), or correct them."
    )


def truth_values(column: pd.Series) -> Floats | None:
    """A column of yes and no, or True and False, as 1 and 0. None if it holds anything else."""
    words = column.dropna().astype(str).str.strip().str.casefold()
    if words.empty or not words.isin(_TRUTHS).all():
        return None
    values = np.full(len(column), np.nan)
    values[column.notna().to_numpy()] = words.map(_TRUTHS)
    return values


def cell_text(value: object) -> str:
    """A cell as someone would type it: 2, not 2.0."""
    if isinstance(value, Real) and not isinstance(value, bool | int) and float(value) % 1 == 0:
        return str(int(float(value)))
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def constant_columns(values: Floats) -> Mask:
    """Which columns vary by no more than rounding."""
    low, high = values.min(axis=0), values.max(axis=0)
    return np.asarray(high - low <= 1e-14 * np.maximum(high, -low) + 1e-150)


def _built(data: Any) -> pd.DataFrame:
    kind = type(data).__name__
    try:
        if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
            return pd.DataFrame(data)
        if np.ma.isMaskedArray(data):
            data = np.where(np.ma.getmaskarray(data), np.nan, data)
        array = np.asarray(data, dtype=None if hasattr(data, "dtype") else object)
        if array.ndim == 2:
            return pd.DataFrame(array.astype(array.dtype.newbyteorder("="), copy=False))
    except (TypeError, ValueError) as error:
        kind += f" ({error})"
    raise InputError(
        f"This {kind} is not a table. Give a DataFrame, a 2-D array or an AnnData with samples in "
        "rows; read_table opens a file."
    )


def _fill(values: Floats, column: pd.Series) -> str:
    """Put a column's numbers in `values`, or say which cell holds none."""
    truths = truth_values(column)
    values[:] = np.nan if truths is None else truths
    cells = column.astype(object).to_numpy()
    for row in np.flatnonzero(column.notna().to_numpy()) if truths is None else ():
        if (number := _number(cells[row])) is None:
            return f"{name(cells[row])} in row {row + 1}"
        values[row] = number
    return ""


def _text_error(faults: Mapping[Hashable, str]) -> InputError:
    (first, cell), *others = faults.items()
    more = f" So {'do' if others[1:] else 'does'} {names(x for x, _ in others)}." * bool(others)
    return InputError(
        f"The column {name(first)} holds text, not numbers: {cell}.{more} Name each row's target "
        "with --perturbed, and a batch with --covariates (in Python, a Study). Otherwise correct "
        f"the cells, or say --ignore {option_value(list(faults)[:30])}. If all variables are "
        "categories, learn takes the test chisq or gsq."
    )


def _number(cell: Any) -> float | None:
    if isinstance(cell, complex | np.complexfloating) or (isinstance(cell, str) and "_" in cell):
        return None  # float() would drop the imaginary part, and read 1_2 as 12
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def _warn_of_categories(frame: pd.DataFrame) -> None:
    if coded := [
        label
        for label, column in frame.items()
        if isinstance(column.dtype, pd.CategoricalDtype) and column.nunique() > 2
    ]:
        warn(
            f"The categories of {names(coded)} were used as numbers, as if evenly ordered. To "
            "adjust for a batch or the like, name it among a Study's covariates (--covariates)."
        )
