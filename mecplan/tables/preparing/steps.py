"""The steps from raw values to variables: rows, missing values, totals, logarithms, genes."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from mecplan.base.arrays import Mask
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, names
from mecplan.tables.checks.libraries import check_libraries, check_panel
from mecplan.tables.checks.roles import warn_of_roles
from mecplan.tables.preparing.scaling import checked_factors, rescaled, with_missing
from mecplan.tables.preparing.selection import numeric_marks, rows_where, without_marks
from mecplan.tables.settings import Preparation
from mecplan.tables.sources.annotated import Annotated, Processing
from mecplan.tables.sources.frames import numbers
from mecplan.tables.sources.matrix import Matrix
from mecplan.tables.sources.spelling import check_known

_Variables: TypeAlias = pd.DataFrame | Matrix
#: A prepared matrix of up to this many values is held; a larger one is read again when needed.
_HELD = 2**25


def arranged(source: Annotated, settings: Preparation, asked: Collection[Hashable]) -> Annotated:
    """The layer, with its variables named, and without the columns that choose rows."""
    source = source.layer(settings.layer)
    if settings.names is not None:
        source = source.named_by(settings.names, set(asked))
    return source.set_aside(settings.where or (), "column")


def chosen_rows(source: Annotated, settings: Preparation) -> Mask:
    """The rows that `where` keeps."""
    if settings.where:
        return rows_where(source.obs, settings.where)
    return np.ones(len(source.obs), bool)


def prepared(
    source: Annotated,
    rows: Mask,
    settings: Preparation,
    keep: Sequence[Hashable],
    joined: Sequence[Hashable],
) -> tuple[Annotated, Mask]:
    """The variables in some rows, and the rows that are left in the end."""
    measures = source.measures([*keep, *joined])
    table = _with_rows(source.variables(measures), rows)
    check_known([*keep, *settings.unlogged], table.columns, "name", "data")
    if settings.na and isinstance(table, Matrix):
        table = with_missing(table, numeric_marks(settings.na))
    elif settings.na:
        table = without_marks(table, settings.na)
    if settings.missing == "drop-variables":
        table = _without_gaps(table, keep)
    rows, done = rows.copy(), replace(source.processing, logged=source.logs)
    if settings.missing == "drop-samples" and settings.normalize:  # a total needs every value
        table, rows[rows.copy()] = _complete(table)
    done = done.with_rows(rows)
    if settings.normalize or settings.log or settings.top_variable is not None:
        as_they_are = {*settings.unlogged, *measures}.difference(set(joined) - {*settings.unlogged})
        table, done = _reduced(
            source.obs[rows], table, settings, {*keep, *joined}, as_they_are, joined, done
        )
    if isinstance(table, Matrix) and table.shape[0] * table.shape[1] <= _HELD:
        table = table.to_frame()
    if settings.missing == "drop-samples":
        table, complete = _complete(table)
        rows[rows.copy()], done = complete, done.with_rows(complete)
    elif settings.missing == "mean":
        table, done = _filled(table, done)
    var = source.var.reindex(table.columns)
    return Annotated(table, source.obs[rows], var, processing=done), rows


def _reduced(
    obs: pd.DataFrame,
    table: _Variables,
    settings: Preparation,
    keep: set[Hashable],
    as_they_are: set[Hashable],
    joined: Sequence[Hashable],
    done: Processing,
) -> tuple[Matrix, Processing]:
    """Normalised, logged, and cut down to the most variable columns."""
    matrix = table if isinstance(table, Matrix) else Matrix.of(table)
    free = np.array([label not in as_they_are for label in matrix.columns])
    genes = free & ~matrix.columns.isin(joined)
    logged, scaled = free & bool(settings.log), genes & bool(settings.normalize)
    factors = (
        checked_factors(matrix, scaled, logged, bool(done.logged))
        if (scaled | logged).any()
        else None
    )
    if factors is not None or logged.any():
        counts = matrix.with_columns(np.flatnonzero(genes))
        check_libraries(counts, settings.normalize)
        if settings.normalize:
            check_panel(counts, obs)
    if settings.log:
        done = replace(
            done,
            logged=done.logged.union(matrix.columns[logged]),
            counted=frozenset(matrix.columns[genes]),
            depth=None if factors is None else 1 / np.where(factors > 0, factors, 1),
        )
    if settings.top_variable is not None and settings.top_variable < len(free):
        variance = rescaled(matrix, factors, scaled, logged).variances()
        kept = np.array([label in keep for label in matrix.columns])
        ranked = np.lexsort((np.array(list(map(str, matrix.columns))), -variance, ~kept))
        chosen = np.sort(ranked[: max(settings.top_variable, int(kept.sum()))])
        warn(
            f"Kept {len(chosen):,} of {len(kept):,} variables: those named, and the most variable."
        )
        if isinstance(table, pd.DataFrame):
            warn_of_roles(table.drop(columns=table.columns[chosen]), table.columns)
        matrix, scaled, logged = matrix.with_columns(chosen), scaled[chosen], logged[chosen]
    return rescaled(matrix, factors, scaled, logged), done


def _filled(table: _Variables, done: Processing) -> tuple[_Variables, Processing]:
    """With each column's mean in the place of its missing values."""
    if not _gaps(table).any():
        return table, done
    frame = table.to_frame() if isinstance(table, Matrix) else table
    frame = pd.DataFrame(numbers(frame), frame.index, frame.columns)
    holes = {x: np.flatnonzero(gaps) for x, gaps in frame.isna().items() if gaps.any()}
    warn(
        f"Filled {counted(sum(map(len, holes.values())), 'missing value')} with column means. "
        "This weakens correlations, and the error bars do not allow for it."
    )
    return frame.fillna(frame.mean()), replace(done, filled=holes)


def _with_rows(table: _Variables, rows: Mask) -> _Variables:
    if rows.all():
        return table
    return table.with_rows(rows) if isinstance(table, Matrix) else table.loc[rows]


def _complete(table: _Variables) -> tuple[_Variables, Mask]:
    """The rows without a missing value, and which these are."""
    rows = table.complete_rows() if isinstance(table, Matrix) else table.notna().all(axis=1)
    rows = np.asarray(rows)
    if not rows.all():
        warn(f"Left out {(~rows).sum():,} of {len(rows):,} samples, for missing values.")
    return _with_rows(table, rows), rows


def _gaps(table: _Variables) -> Mask:
    return np.asarray(
        table.where_any(np.isnan) if isinstance(table, Matrix) else table.isna().any()
    )


def _without_gaps(table: _Variables, keep: Sequence[Hashable]) -> _Variables:
    """The columns without a missing value."""
    gaps = _gaps(table)
    if not gaps.any():
        return table
    if needed := [label for label in table.columns[gaps] if label in keep]:
        raise InputError(
            f"There are missing values in {names(needed)}, which you asked about. Use --missing "
            "drop-samples or mean."
        )
    warn(
        f"Left out {counted(int(gaps.sum()), 'variable')} with missing values: "
        f"{names(table.columns[gaps])}."
    )
    kept = np.flatnonzero(~gaps)
    return table.with_columns(kept) if isinstance(table, Matrix) else table.iloc[:, kept]
