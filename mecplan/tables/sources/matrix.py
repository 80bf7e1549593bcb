"""A matrix that is only ever seen a chunk at a time, so that it may be sparse, or on disk."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mecplan.base.arrays import Floats, Mask, Positions
from mecplan.base.errors import InputError
from mecplan.tables.sources.frames import check_cells, endless_error, missing_error, numbers

#: About how many stored values make a chunk.
CHUNK = 2**22


class Chunk(NamedTuple):
    """Some rows and columns. `values` are floats, dense or compressed by rows, and read only."""

    start: int
    columns: Positions
    values: Any

    @property
    def rows(self) -> slice:
        """Where its rows stand."""
        return slice(self.start, self.start + self.values.shape[0])

    @property
    def is_dense(self) -> bool:
        """Whether zeros are stored too."""
        return isinstance(self.values, np.ndarray)

    @property
    def stored(self) -> Floats:
        """The values, without the zeros that a sparse chunk leaves out."""
        return np.asarray(self.values if self.is_dense else self.values.data)

    def holding(self, stored: Floats) -> Chunk:
        """The same chunk with other stored values."""
        if self.is_dense:
            return self._replace(values=stored)
        old = self.values
        return self._replace(values=type(old)((stored, old.indices, old.indptr), old.shape))

    def by_column(self, figures: Any) -> Any:
        """A figure for each column of the matrix, spread over the stored values."""
        mine = figures[self.columns]
        return mine if self.is_dense else mine[self.values.indices]

    def by_row(self, figures: Floats) -> Floats:
        """The same for rows."""
        mine = figures[self.rows]
        return mine[:, None] if self.is_dense else np.repeat(mine, np.diff(self.values.indptr))

    def columns_with(self, marked: Mask) -> Positions:
        """The columns in which a stored value is marked."""
        return self.columns[marked.any(axis=0) if self.is_dense else self.values.indices[marked]]

    def renumbered(self, places: Positions) -> Chunk:
        """The chunk with each column moved to its place, or left out where that is -1."""
        moved = places[self.columns]
        if (moved >= 0).all():
            return self._replace(columns=moved)
        kept = np.flatnonzero(moved >= 0)
        return Chunk(self.start, moved[kept], self.values[:, kept])


@dataclass(frozen=True, eq=False)
class Stack:
    """Matrices under one another, each with the places of its columns."""

    parts: Sequence[tuple[Any, Positions]]
    shape: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of a matrix."""

    source: Any
    kept: Mask

    @property
    def shape(self) -> tuple[int, int]:
        """How many rows and columns are left."""
        return int(self.kept.sum()), self.source.shape[1]


def chunks_of(source: Any) -> Iterator[Chunk]:
    """The chunks of an array, a sparse matrix, a `Stack`, or whatever can be sliced on disk."""
    rows, width = source.shape
    if isinstance(source, Matrix):
        yield from source.chunks()
        return
    if isinstance(source, Stack):
        offset = 0
        for part, places in source.parts:
            for chunk in chunks_of(part):
                yield chunk.renumbered(places)._replace(start=offset + chunk.start)
            offset += part.shape[0]
        return
    if isinstance(source, Rows):
        yield from _with_rows(chunks_of(source.source), source.kept)
        return
    if isinstance(source, pd.DataFrame):
        yield Chunk(0, np.arange(width), numbers(source))
        return
    if hasattr(source, "tocsr") and source.format not in ("csr", "csc"):
        source = source.tocsr()
    if rows * width <= CHUNK:
        whole = _floats(source[:rows])
        yield Chunk(0, np.arange(width), whole.toarray() if hasattr(whole, "toarray") else whole)
    elif getattr(source, "format", None) == "csc":
        for start, stop in _bands(source, width, rows):
            yield Chunk(0, np.arange(start, stop), _floats(source[:, start:stop]))
    else:
        for start, stop in _bands(source, rows, width):
            yield Chunk(start, np.arange(width), _floats(source[start:stop]))


@dataclass(frozen=True, eq=False)
class Matrix:
    """Samples in rows. Each figure takes one pass over the chunks; the other methods take none."""

    index: pd.Index
    columns: pd.Index
    chunks: Callable[[], Iterator[Chunk]]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Matrix:
        """A DataFrame, as one chunk."""
        return cls(frame.index, frame.columns, partial(iter, list(chunks_of(frame))))

    @property
    def shape(self) -> tuple[int, int]:
        """How many rows and columns it has."""
        return len(self.index), len(self.columns)

    def beside(self, frame: pd.DataFrame) -> Matrix:
        """With more columns at the end."""
        last = Chunk(0, len(self.columns) + np.arange(frame.shape[1]), numbers(frame))
        return Matrix(self.index, self.columns.append(frame.columns), partial(self._then, last))

    def mapped(self, change: Callable[[Chunk], Chunk]) -> Matrix:
        """With every chunk changed."""
        return replace(self, chunks=partial(self._changed, change))

    def with_rows(self, kept: Mask) -> Matrix:
        """Some rows."""
        return Matrix(self.index[kept], self.columns, partial(chunks_of, Rows(self, kept)))

    def with_columns(self, kept: Positions) -> Matrix:
        """Some distinct columns, in this order."""
        moved = partial(Chunk.renumbered, places=places_of(kept, len(self.columns)))
        return replace(self.mapped(moved), columns=self.columns[kept])

    def checked(self) -> Matrix:
        """The same, but reading a missing or infinite value is an error."""
        return self.mapped(self._finite)

    def _then(self, last: Chunk) -> Iterator[Chunk]:
        return chain(self.chunks(), [last])

    def _changed(self, change: Callable[[Chunk], Chunk]) -> Iterator[Chunk]:
        return map(change, self.chunks())

    def _finite(self, chunk: Chunk) -> Chunk:
        if np.isfinite(chunk.stored).all():
            return chunk
        if (endless := self.where_any(np.isinf)).any():
            raise endless_error(self.columns[endless])
        gaps = sum(int(np.isnan(part.stored).sum()) for part in self.chunks())
        rows = int((~self.complete_rows()).sum())
        raise missing_error(gaps, rows, self.columns[self.where_any(np.isnan)])

    def where_any(self, test: Callable[[Floats], Mask]) -> Mask:
        """The columns with a stored value that passes a test."""
        found = np.zeros(len(self.columns), bool)
        for chunk in self.chunks():
            found[chunk.columns_with(test(chunk.stored))] = True
        return found

    def complete_rows(self) -> Mask:
        """The rows without a missing value."""
        gaps = np.zeros(len(self.index))
        for chunk in self.chunks():
            marked = chunk.holding(np.isnan(chunk.stored).astype(float)).values
            gaps[chunk.rows] += np.asarray(marked.sum(axis=1)).ravel()
        return np.asarray(gaps == 0)

    def variances(self) -> Floats:
        """Each column's variance over the values that are there, or 0 if these are too few."""
        count, mean, squares = np.zeros((3, len(self.columns)))
        for chunk in self.chunks():
            if (endless := np.abs(chunk.stored) > 1e150).any():
                raise endless_error(self.columns[np.unique(chunk.columns_with(endless))])
            if chunk.is_dense and chunk.values.shape == (len(self.index), len(self.columns)):
                mean[chunk.columns] = pd.DataFrame(chunk.values).var().fillna(0)
                return np.asarray(mean)
            at = chunk.columns
            more, centre, spread = _moments(chunk)
            share = more / np.maximum(count[at] + more, 1)  # Chan, Golub and LeVeque's update
            step = centre - mean[at]
            squares[at] += spread + step**2 * count[at] * share
            mean[at] += step * share
            count[at] += more
        return np.asarray(squares / np.maximum(count - 1, 1))

    def to_frame(self) -> pd.DataFrame:
        """All of it, dense."""
        check_cells(len(self.index), len(self.columns))
        values = np.empty((len(self.index), len(self.columns)))
        for chunk in self.chunks():
            dense = chunk.values if chunk.is_dense else chunk.values.toarray()
            values[chunk.rows, chunk.columns] = dense
        return pd.DataFrame(values, self.index, self.columns, copy=False)


def places_of(kept: Positions, width: int) -> Positions:
    """Where each column stands once only some are kept, or -1."""
    places = np.full(width, -1)
    places[kept] = np.arange(len(kept))
    return places


def _with_rows(chunks: Iterator[Chunk], kept: Mask) -> Iterator[Chunk]:
    before = np.concatenate([[0], np.cumsum(kept)])
    for chunk in chunks:
        if (mine := kept[chunk.rows]).any():
            yield Chunk(int(before[chunk.start]), chunk.columns, chunk.values[np.flatnonzero(mine)])


def _bands(source: Any, length: int, across: int) -> Iterator[tuple[int, int]]:
    """Runs of rows, or of columns, that each store about a chunk's worth."""
    pointers = getattr(source, "indptr", None)
    if pointers is None and hasattr(source, "group"):  # a backed AnnData's sparse X
        pointers = source.group["indptr"]
    before = np.arange(length + 1) * across if pointers is None else np.asarray(pointers)
    cuts = np.searchsorted(before, np.arange(CHUNK, before[-1], CHUNK))
    edges = np.unique([0, *cuts, length]).tolist()
    return pairwise(edges)


def _floats(block: Any) -> Any:
    block = block.compute() if hasattr(block, "compute") else block
    if block.dtype.kind not in "fiub":
        if block.dtype.kind == "c" or hasattr(block, "tocsr"):
            raise InputError(f"The matrix holds {block.dtype} values. It needs real numbers.")
        return numbers(pd.DataFrame(np.asarray(block)))
    if not hasattr(block, "tocsr"):
        return np.asarray(np.ma.filled(block.astype(np.float64, copy=False), np.nan))
    from scipy.sparse import csr_array

    block = block.tocsr()
    floats = csr_array((block.data.astype(np.float64), block.indices, block.indptr), block.shape)
    if not floats.has_canonical_format:  # an entry may be stored twice, and then means the sum
        floats = floats.copy()
        floats.sum_duplicates()
    return floats


def _moments(chunk: Chunk) -> tuple[Floats, Floats, Floats]:
    """By column: how many values are there, their mean, and their sum of squares about it."""
    stored, (rows, width) = chunk.stored, chunk.values.shape
    gaps = np.isnan(stored)
    if chunk.is_dense:
        count = rows - gaps.sum(axis=0)
        mean = np.nansum(stored, axis=0) / np.maximum(count, 1)
        return count, mean, np.nansum((stored - mean) ** 2, axis=0)
    columns = chunk.values.indices.astype(np.intp)
    zeros = rows - np.bincount(columns, minlength=width)
    count = rows - np.bincount(columns[gaps], minlength=width)
    if gaps.any():
        stored, columns = stored[~gaps], columns[~gaps]
    mean = np.bincount(columns, stored, width) / np.maximum(count, 1)
    spread = np.bincount(columns, (stored - mean[columns]) ** 2, width) + zeros * mean**2
    return count.astype(float), mean, spread
