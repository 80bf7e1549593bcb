"""Equal totals, logarithms and marks for missing values, a chunk at a time."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mecplan.base.arrays import Floats, Mask
from mecplan.base.errors import InputError, warn
from mecplan.base.numbers import number
from mecplan.base.wording import counted, names, option_value
from mecplan.tables.sources.matrix import Chunk, Matrix

#: No logarithm of a count or an intensity is larger.
_LARGEST_LOG = 25


def with_missing(matrix: Matrix, marks: Sequence[float]) -> Matrix:
    """The matrix with NaN for each of some values."""
    both = [*marks, *np.array(marks, np.float32)]  # as a file of single precision holds them
    return matrix.mapped(partial(_blanked, both))


def _blanked(marks: Sequence[float], chunk: Chunk) -> Chunk:
    if 0 in marks and not chunk.is_dense:
        chunk = chunk._replace(values=chunk.values.toarray())
    return chunk.holding(np.where(np.isin(chunk.stored, marks), np.nan, chunk.stored))


def checked_factors(matrix: Matrix, scaled: Mask, logged: Mask, said_logged: bool) -> Floats | None:
    """Check that values can be scaled and logged. Give each row's factor, if any are scaled."""
    negative, gaps = np.zeros((2, len(matrix.columns)), bool)
    changed, totals = scaled | logged, np.zeros(len(matrix.index))
    largest, whole = 0.0, True
    for chunk in matrix.mapped(lambda t: t.renumbered(_kept_in_place(changed))).chunks():
        stored = chunk.stored
        negative[chunk.columns_with(stored < 0)] = True
        gaps[chunk.columns_with(np.isnan(stored))] = True
        largest = np.fmax.reduce(stored, axis=None, initial=largest)
        whole = whole and not (stored > np.floor(stored)).any()
        if scaled.any():
            counts = chunk.renumbered(_kept_in_place(scaled)).values
            totals[chunk.rows] += np.asarray(counts.sum(axis=1)).ravel()
    option = "--log" if logged.any() else "--normalize"
    if negative.any():
        needs = "--log takes log2(x + 1)" if logged.any() else "--normalize takes counts"
        found = matrix.columns[negative]
        spare = f" To leave only these as they are, say --unlogged {option_value(found)}."
        raise InputError(
            f"{needs}, but {names(found)} hold negative values. The data may be on a log scale "
            f"already: leave {option} out.{spare * (len(found) <= 30)}"
        )
    if (gaps & scaled).any():
        raise InputError(
            f"--normalize needs each sample's total, but {names(matrix.columns[gaps & scaled])} "
            "have missing values. Say --missing drop-variables or drop-samples."
        )
    if not whole and (said_logged or largest < _LARGEST_LOG):
        sign = (
            "uns has log1p" if said_logged else f"they have fractions, and end at {number(largest)}"
        )
        warn(
            f"The values seem to be on a log scale already ({sign}), and {option} was applied to "
            f"them. If so, leave {option} out, or name the counts (--layer)."
        )
    return _factors(totals) if scaled.any() else None


def rescaled(matrix: Matrix, factors: Floats | None, scaled: Mask, logged: Mask) -> Matrix:
    """The `scaled` columns times each row's factor, and then log2(x + 1) of the `logged` ones."""
    if factors is None and not logged.any():
        return matrix
    return matrix.mapped(partial(_rescaled, factors, scaled, logged))


def _rescaled(factors: Floats | None, scaled: Mask, logged: Mask, chunk: Chunk) -> Chunk:
    def only(chosen: Mask) -> Mask | bool:
        return True if chosen[chunk.columns].all() else np.asarray(chunk.by_column(chosen))

    values = chunk.stored.copy(order="K")
    if factors is not None:
        np.multiply(values, chunk.by_row(factors), out=values, where=only(scaled))
    if logged.any():
        np.log2(values + 1, out=values, where=only(logged))
    return chunk.holding(values)


def _kept_in_place(kept: Mask) -> np.ndarray:
    return np.where(kept, np.arange(len(kept)), -1)


def _factors(totals: Floats) -> Floats:
    """What brings each row to the median total of those that have any counts."""
    if not np.isfinite(totals).all() or not totals.any():
        raise InputError("--normalize needs counts, but the totals are infinite, or all zero.")
    if empty := int((totals == 0).sum()):
        warn(f"Found no counts at all in {counted(empty, 'sample')}, which stay at zero.")
    return np.asarray(np.median(totals[totals > 0]) / np.where(totals > 0, totals, np.inf))
