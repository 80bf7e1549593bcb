"""Data that have been checked: samples, or their covariance."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mecplan.base.arguments import locate, positions, whole_number
from mecplan.base.arrays import Floats as Floats
from mecplan.base.errors import InputError
from mecplan.base.wording import counted, names
from mecplan.tables.checks.assumptions import check_assumptions
from mecplan.tables.checks.roles import warn_of_roles
from mecplan.tables.sources.annotated import Annotated, as_annotated
from mecplan.tables.sources.frames import check_cells as check_cells
from mecplan.tables.sources.frames import check_complete, numbers
from mecplan.tables.sources.frames import constant_columns as constant_columns
from mecplan.tables.sources.matrix import Matrix

#: A DataFrame with samples in rows, a 2-D array, an AnnData, a `Study` or a `Covariance`.
DataLike: TypeAlias = Any

#: Fisher's z needs n - 3 > 0, and one sample more for each conditioning variable.
MIN_SAMPLES = 4
#: Values that are worked on at once.
_BAND = 2**24


@dataclass(frozen=True, eq=False)
class Covariance:
    """A covariance matrix, as a square DataFrame, and the number of samples behind it.

    It stands in for the data wherever second moments are enough.

    Attributes
    ----------
    matrix : DataFrame
        The covariances or correlations, with the same names on the rows and the columns.
    n : int
        The number of samples.

    Examples
    --------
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
        check_complete(frame.columns, values)
        if (flat := np.diag(values) <= 0).any():
            raise constant_error(frame.columns[flat])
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
    #: The number of samples, less the degrees of freedom that adjusting them has used.
    n: int
    values: Floats | None = None
    moments: Floats | None = None

    @cached_property
    def index(self) -> dict[Hashable, int]:
        """The column of each label."""
        return positions(self.labels)

    @property
    def rows(self) -> int:
        """The number of samples, whatever adjusting them has used."""
        return self.n if self.values is None else len(self.values)

    def samples(self, purpose: str = "This") -> Floats:
        """The samples, or an error that says what they were needed for."""
        if self.values is None:
            raise InputError(f"{purpose} needs the samples themselves, not a Covariance.")
        return self.values

    def frame(self) -> pd.DataFrame:
        """The samples under their names."""
        return pd.DataFrame(self.samples(), columns=pd.Index(self.labels, tupleize_cols=False))

    def covariance(self, columns: Sequence[int]) -> Floats:
        """The covariance matrix of some columns."""
        if self.moments is not None:
            return self.moments[np.ix_(columns, columns)]
        products = np.zeros((len(columns),) * 2)
        for band in self._bands():
            centred = band[:, columns] - self.means[list(columns)]
            products += centred.T @ centred
        return products / (self.n - 1)

    def _bands(self) -> list[Floats]:
        """The samples; those of a large, tall table in parts, so that no copy is as large."""
        values = self.samples()
        tall = len(values) > values.shape[1] and values.shape[1] <= 4096
        return np.array_split(values, 1 + values.size // _BAND if tall else 1)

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
        if len(bands := self._bands()) > 1:
            squares = sum(np.square(band - self.means).sum(axis=0) for band in bands)
            return np.asarray(np.sqrt(squares / (self.n - 1)))
        return np.asarray(self.samples().std(axis=0, ddof=1 + self.rows - self.n))

    def correlation(self) -> Floats:
        """The correlation matrix of all columns."""
        if self.moments is not None:
            return self.moments / np.outer(self.deviations, self.deviations)
        if len(self._bands()) > 1:
            return self.correlation_of(range(len(self.labels)))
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


class Grouped(ABC):
    """Rows in groups, of which a method for one graph uses the controls."""

    @abstractmethod
    def _controls(self, wanted: Sequence[Hashable] | None, categories: bool) -> Table:
        """What `as_table` gives."""


def as_table(
    data: DataLike,
    wanted: Sequence[Hashable] | None = None,
    *,
    categories: bool = False,
    constants: bool = False,
) -> Table:
    """Check `data`, or its `wanted` columns. Of a study, these are the adjusted controls.

    With `categories`, text is coded as numbers. With `constants`, a column need not vary.
    """
    if isinstance(data, Table):
        if wanted is None:
            return data
        return replace(data.select(columns_of(data.labels, wanted)), labels=tuple(wanted))
    if isinstance(data, Covariance):
        labels = tuple(data.matrix.columns)
        return as_table(Table(labels, data.n, moments=data.matrix.to_numpy()), wanted)
    if isinstance(data, Grouped):
        return data._controls(wanted, categories)
    annotated = as_annotated(data)
    check_not_moments(annotated.X)
    frame = frame_of(annotated, wanted)
    check_rows(len(frame))
    values = numbers(_coded(frame) if categories else frame)
    check_complete(frame.columns, values)
    if not constants and (flat := constant_columns(values)).any():
        raise constant_error(frame.columns[flat])
    table = Table(tuple(frame.columns if wanted is None else wanted), len(values), values)
    if not categories and not constants:
        warn_of_roles(annotated.obs, annotated.synonyms)
        warn_of_roles(frame, annotated.labels)
        check_assumptions(table.labels, values, None, annotated.processing.counted)
    return table


def as_frame(data: DataLike) -> pd.DataFrame:
    """A DataFrame with distinct column names, from any form of plain samples."""
    if isinstance(data, Grouped | Covariance):
        raise InputError(f"This needs a table of samples, not a {type(data).__name__}.")
    return frame_of(as_annotated(data))


def frame_of(data: Annotated, wanted: Sequence[Hashable] | None = None) -> pd.DataFrame:
    """The variables, or the `wanted` ones. These may be symbols in `var`, or columns of `obs`."""
    data = data.finding(set(wanted or ()))
    table = data.variables(data.measures(wanted or ()))
    if wanted is None:
        return table.to_frame() if isinstance(table, Matrix) else table
    columns = columns_of(tuple(table.columns), wanted)
    if isinstance(table, Matrix):
        distinct = list(dict.fromkeys(columns))
        table = table.with_columns(np.array(distinct, np.intp)).to_frame()
        if distinct == columns:
            return table
        columns = list(map(distinct.index, columns))
    return table.iloc[:, columns]


def check_rows(rows: int) -> None:
    """Refuse too few samples."""
    if rows < MIN_SAMPLES:
        raise InputError(
            f"Too few rows: the data have {counted(rows, 'sample')}, and at least "
            f"{MIN_SAMPLES} are needed. Samples go in rows and variables in columns."
        )


def check_not_moments(frame: Any) -> None:
    """Refuse, as samples, what is plainly their covariance or correlation matrix."""
    if not isinstance(frame, pd.DataFrame) or len(frame) < 2:
        return
    named = not isinstance(frame.index, pd.RangeIndex) and frame.columns.is_unique
    if named and min(frame.shape) > 2 and abs(len(frame) - frame.shape[1]) < 4:
        shared = frame.columns.intersection(frame.index)
        if len(shared) == min(frame.shape) and frame.index.is_unique:  # with means or deviations
            frame = frame.loc[shared, shared]
    if len(frame) != frame.shape[1] or any(kind.kind not in "fiu" for kind in frame.dtypes):
        return
    if frame.index.is_unique and set(frame.index) == set(frame.columns):
        frame = frame.loc[frame.columns]
    values = frame.to_numpy(dtype=np.float64, na_value=np.nan)
    upper = np.triu(np.ones(values.shape, bool), 1)
    if len(frame) > 2 and np.isnan(np.diag(values)).all():  # as papers print correlations
        values = np.where(np.eye(len(frame), dtype=bool), 1, values)
    triangle = len(frame) > 2 and any(
        np.array_equal(gaps, half)
        for gaps in (np.isnan(values), values == 0)
        for half in (upper, upper.T)
    )
    if (np.diag(values) > 0).all() and (triangle or np.allclose(values, values.T, 1e-4, 0)):
        kind = "correlation" if np.allclose(np.diag(values), 1) else "covariance"
        raise InputError(
            f"The table is square and symmetric: a {kind} matrix, not samples. Say how many "
            "samples are behind it: --covariance N (in Python, Covariance(matrix, n))."
        )


def columns_of(labels: Sequence[Hashable], wanted: Sequence[Hashable]) -> list[int]:
    """Where the `wanted` variables stand."""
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


def constant_error(labels: pd.Index) -> InputError:
    """The error for columns that do not vary."""
    return InputError(
        f"A constant column says nothing about causes: {names(labels)}. Leave these out "
        "(--ignore), or keep only the variables that vary most (--top-variable N)."
    )
