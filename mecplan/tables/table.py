"""Data that have been checked: samples, or their covariance."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mecplan.base.arguments import locate, positions, repeated, whole_number
from mecplan.base.errors import InputError, LimitError
from mecplan.base.wording import counted, name, names

Floats: TypeAlias = NDArray[np.float64]
#: A DataFrame with samples in rows, a 2-D array, an AnnData or a `Covariance`.
DataLike: TypeAlias = Any

#: Fisher's z needs n - 3 > 0, and one sample more for each conditioning variable.
MIN_SAMPLES = 4
#: Values in a table held in memory: 4 GB.
MAX_CELLS = 500_000_000


@dataclass(frozen=True, eq=False)
class Covariance:
    """A covariance matrix, as a square DataFrame, and the number of samples behind it.

    It stands in for the data wherever second moments are enough.

    >>> Covariance(pd.DataFrame(np.eye(2), ["a", "b"], ["a", "b"]), 100).n
    100
    """

    matrix: pd.DataFrame
    n: int

    def __post_init__(self) -> None:
        whole_number("The number of samples", self.n, MIN_SAMPLES)
        frame = as_frame(self.matrix)
        if frame.shape[0] != frame.shape[1]:
            raise InputError(
                f"A covariance matrix is square; this one has the shape {frame.shape}."
            )
        if frame.index.is_unique and set(frame.index) == set(frame.columns):
            frame = frame.loc[frame.columns]
        elif not frame.index.equals(pd.RangeIndex(len(frame))):
            raise InputError("A covariance matrix needs the same names on its rows and columns.")
        values = numbers(frame)
        _check_complete(frame.columns, values)
        if (flat := np.diag(values) <= 0).any():
            raise _constant_error(frame.columns[flat])
        scaled = values / np.sqrt(np.outer(np.diag(values), np.diag(values)))
        if np.abs(scaled - scaled.T).max() > 1e-6 or np.linalg.eigvalsh(scaled)[0] < -1e-6:
            raise InputError(
                "This is no covariance matrix: it must be symmetric and positive semi-definite. "
                "Compute it from complete rows, and do not round it."
            )
        checked = pd.DataFrame((values + values.T) / 2, frame.columns, frame.columns)
        object.__setattr__(self, "matrix", checked)


@dataclass(frozen=True, eq=False)
class Table:
    """Finite, varying columns. `values` holds the samples, or else `moments` their covariance."""

    labels: tuple[Hashable, ...]
    n: int
    values: Floats | None = None
    moments: Floats | None = None

    @cached_property
    def index(self) -> dict[Hashable, int]:
        """The column of each label."""
        return positions(self.labels)

    def samples(self, purpose: str = "This") -> Floats:
        """The samples, or an error that says what they were needed for."""
        if self.values is None:
            raise InputError(f"{purpose} needs the samples themselves, not a Covariance.")
        return self.values

    def covariance(self, columns: Sequence[int]) -> Floats:
        """The covariance matrix of some columns."""
        if self.moments is not None:
            return self.moments[np.ix_(columns, columns)]
        centred = self.samples()[:, columns] - self.means[list(columns)]
        return centred.T @ centred / (self.n - 1)

    def correlation_of(self, columns: Sequence[int]) -> Floats:
        """The correlation matrix of some columns."""
        scale = self.deviations[list(columns)]
        return np.asarray(self.covariance(columns) / np.outer(scale, scale))

    @cached_property
    def means(self) -> Floats:
        """Each column's mean."""
        return np.asarray(self.samples().mean(axis=0))

    @cached_property
    def deviations(self) -> Floats:
        """Each column's standard deviation."""
        if self.moments is not None:
            return np.sqrt(np.diag(self.moments))
        return np.asarray(self.samples().std(axis=0, ddof=1))

    def correlation(self) -> Floats:
        """The correlation matrix of all columns."""
        if self.moments is not None:
            return self.moments / np.outer(self.deviations, self.deviations)
        unit = self.standardised() / np.sqrt(self.n - 1)
        result = np.empty((len(self.labels),) * 2)
        # In bands: some BLAS builds crash on one symmetric product of this size.
        for start in range(0, len(result), 4096):
            np.matmul(unit[:, start : start + 4096].T, unit, out=result[start : start + 4096])
        return result

    def standardised(self) -> Floats:
        """The samples, with mean 0 and variance 1."""
        return (self.samples() - self.means) / self.deviations

    def select(self, columns: Sequence[int]) -> Table:
        """Some columns, in this order."""
        labels = tuple(self.labels[column] for column in columns)
        if self.values is None:
            return Table(labels, self.n, moments=self.covariance(columns))
        return Table(labels, self.n, self.values[:, columns])


def as_table(
    data: DataLike,
    wanted: Sequence[Hashable] | None = None,
    *,
    categories: bool = False,
    constants: bool = False,
) -> Table:
    """Check `data`, or its `wanted` columns.

    With `categories`, text is coded as numbers. With `constants`, a column need not vary.
    """
    if isinstance(data, Table):
        if wanted is None:
            return data
        return replace(data.select(_columns(data.labels, wanted)), labels=tuple(wanted))
    if isinstance(data, Covariance):
        labels = tuple(data.matrix.columns)
        return as_table(Table(labels, data.n, moments=data.matrix.to_numpy()), wanted)
    frame = as_frame(data)
    if wanted is not None:
        frame = frame.iloc[:, _columns(tuple(frame.columns), wanted)]
    if len(frame) < MIN_SAMPLES:
        raise InputError(
            f"Too few rows: the data have {counted(len(frame), 'sample')}, and at least "
            f"{MIN_SAMPLES} are needed. Samples go in rows and variables in columns."
        )
    values = numbers(_coded(frame) if categories else frame)
    _check_complete(frame.columns, values)
    if not constants and (flat := constant_columns(values)).any():
        raise _constant_error(frame.columns[flat])
    return Table(tuple(frame.columns if wanted is None else wanted), len(values), values)


def dense_frame(anndata: Any) -> pd.DataFrame:
    """The matrix X of an AnnData."""
    if anndata.X is None:
        raise InputError("The AnnData has no matrix X. Put the layer to analyse there.")
    check_cells(*anndata.shape)
    return anndata.to_df()


def as_frame(data: DataLike) -> pd.DataFrame:
    """A DataFrame with distinct column names, from any form of samples."""
    if hasattr(data, "var_names"):
        data = dense_frame(data)
    elif hasattr(data, "toarray"):
        check_cells(*data.shape)
        data = pd.DataFrame(data.toarray())
    elif not isinstance(data, pd.DataFrame):
        if np.ma.isMaskedArray(data):
            data = np.where(np.ma.getmaskarray(data), np.nan, data)
        array = np.asarray(data, dtype=None if isinstance(data, np.ndarray) else object)
        if array.ndim != 2:
            raise InputError(
                f"This {type(data).__name__} is not a table. Give a DataFrame, a 2-D array or an "
                "AnnData with samples in rows; read_table opens a file."
            )
        data = pd.DataFrame(array)
    if not data.shape[1]:
        raise InputError("The data have no columns. Variables go in columns and samples in rows.")
    if twice := repeated(data.columns):
        raise InputError(f"Column names are repeated: {names(twice)}. Give each its own name.")
    return data


def check_cells(rows: int, columns: int) -> None:
    """Refuse a table too large to hold."""
    if rows * columns > MAX_CELLS:
        raise LimitError(
            f"A table of {rows:,} x {columns:,} values is past the limit of {MAX_CELLS:,}. "
            "Keep fewer samples or variables."
        )


def numbers(frame: pd.DataFrame) -> Floats:
    """The frame's values, missing ones as NaN. Refuses text and infinities."""
    for position, kind in enumerate(frame.dtypes):
        if kind.kind not in "fiub":
            column = frame.iloc[:, position].astype(object)
            bad = column.notna() & pd.to_numeric(column, errors="coerce").isna()
            if kind.kind == "c" or bad.any():
                row = int(bad.to_numpy().argmax())
                raise InputError(
                    f"The column {name(column.name)} holds text, not numbers: "
                    f"{name(column.iloc[row])} in row {row + 1}. Correct it, leave the column out "
                    "(--ignore), or for categories use the test chisq or gsq."
                )
    values: Floats = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    if (endless := (np.abs(values) > 1e150).any(axis=0)).any():
        raise InputError(
            f"There are infinite values (or ones past 1e150) in {names(frame.columns[endless])}. "
            "They often come from log(0): take log(x + 1), or correct them."
        )
    return values


def constant_columns(values: Floats) -> NDArray[np.bool_]:
    """Which columns vary by no more than rounding."""
    return np.asarray(np.ptp(values, axis=0) <= 1e-14 * np.abs(values).max(axis=0) + 1e-150)


def _columns(labels: Sequence[Hashable], wanted: Sequence[Hashable]) -> list[int]:
    index = positions(labels)
    if list(labels) == list(range(len(labels))):
        # The columns of an array: files call them "0", "1", ..., and causal-learn X1, X2, ...
        aliases = {alias: at for at in index.values() for alias in (str(at), f"X{at + 1}")}
        wanted = [
            aliases.get(label, label) if isinstance(label, str) else label for label in wanted
        ]
    return [locate(label, index, "graph's node", "data") for label in wanted]


def _coded(frame: pd.DataFrame) -> pd.DataFrame:
    codes = frame.apply(lambda column: column.astype("category").cat.codes)
    return codes.where(codes >= 0)


def _check_complete(labels: pd.Index, values: Floats) -> None:
    if (missing := np.isnan(values)).any():
        raise InputError(
            f"The data lack {counted(int(missing.sum()), 'value')}, missing in "
            f"{counted(int(missing.any(axis=1).sum()), 'row')} of "
            f"{names(labels[missing.any(axis=0)])}. Choose what to do: --missing drop-samples, "
            "drop-variables or mean (in Python, analyze's missing=, or data.dropna())."
        )


def _constant_error(labels: pd.Index) -> InputError:
    return InputError(
        f"A constant column says nothing about causes: {names(labels)}. Leave these out "
        "(--ignore), or keep only the variables that vary most (--top-variable N)."
    )
