"""One pass over a screen's matrix, which may be sparse or on disk, for all that shifts need."""

from typing import Any, NamedTuple

import numpy as np

from mecplan.base.arrays import Floats, Positions
from mecplan.tables.screen import Screen

#: Rows kept to see how genes covary: at most this many, and this many values in all.
_KEPT_ROWS, _KEPT_VALUES = 5_000, 20_000_000


class Sums(NamedTuple):
    """Of the values less `origin`, which keeps large levels from swamping small differences."""

    origin: Floats
    #: Over the rows that each column of the design marks.
    totals: Floats
    squares: Floats
    #: The products with the covariates.
    products: Floats
    #: Some rows, spread evenly, and where they stand.
    kept: Floats
    kept_rows: Positions


def sums_of(screen: Screen, design: Any, covariates: Floats) -> Sums:
    """`design` is a sparse matrix of zeros and ones, with a row for each sample."""
    rows, width = design.shape[0], len(screen.labels)
    count = min(rows, _KEPT_ROWS, max(_KEPT_VALUES // width, 200))
    kept_rows = np.linspace(0, rows - 1, count).round().astype(np.intp)
    totals, squares = np.zeros((2, design.shape[1], width))
    products, kept = np.zeros((covariates.shape[1], width)), np.zeros((count, width))
    origin, seen = np.zeros(width), np.zeros(width, bool)
    for chunk in screen.matrix.chunks():
        columns, values, start = chunk.columns, chunk.values, chunk.rows.start
        if not values.shape[0]:
            continue
        if chunk.is_dense and not screen.fold_changes:
            origin[columns] = np.where(seen[columns], origin[columns], values[0])
        seen[columns] = True
        if origin[columns].any():
            values = _dense(values) - origin[columns]
        used = np.unique(design[chunk.rows].indices)
        marks = design[chunk.rows][:, used].T.tocsr()
        _add(totals, used, columns, marks @ values)
        squared = values**2 if isinstance(values, np.ndarray) else values.power(2)
        _add(squares, used, columns, marks @ squared)
        products[:, columns] += (values.T @ covariates[chunk.rows]).T
        first, last = np.searchsorted(kept_rows, [start, chunk.rows.stop])
        kept[first:last, columns] = _dense(values[kept_rows[first:last] - start])
    return Sums(origin, totals, squares, products, kept, kept_rows)


def _add(sums: Floats, rows: Positions, columns: Positions, part: Any) -> None:
    if isinstance(part, np.ndarray):
        sums[np.ix_(rows, columns)] += part
    else:
        part = part.tocsr()
        starts = np.repeat(rows.astype(np.intp) * sums.shape[1], np.diff(part.indptr))
        np.add.at(sums.ravel(), starts + columns[part.indices], part.data)


def _dense(values: Any) -> Floats:
    return np.asarray(values if isinstance(values, np.ndarray) else values.toarray())
