"""Getting raw expression ready: which cells and genes, equal totals, logarithms, missing values."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mecplan.base.arguments import locate, positions
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, names
from mecplan.tables.annotated import Annotated, as_annotated
from mecplan.tables.conditions import named_as_labels
from mecplan.tables.covariates import typed
from mecplan.tables.frames import Mask, numbers
from mecplan.tables.matrix import Matrix
from mecplan.tables.roles import warn_of_roles
from mecplan.tables.scaling import rescaled, survey, with_missing
from mecplan.tables.selection import numeric_marks, rows_where, without_marks
from mecplan.tables.settings import Preparation
from mecplan.tables.study import Study
from mecplan.tables.table import Covariance, DataLike, Grouped, Table, check_not_moments

_Variables: TypeAlias = pd.DataFrame | Matrix


def prepare(
    data: DataLike,
    settings: Preparation | None = None,
    keep: Iterable[Hashable] = (),
    *,
    joined: Sequence[Hashable] = (),
    **options: Any,
) -> DataLike:
    """Apply `settings`, or the same as keywords. A study gives a study, and samples a DataFrame.

    The variables in `keep` and a study's targets always stay. A name in `keep` may be a symbol in
    an AnnData's `var`, or a column of its `obs`, which becomes a variable as it is. The `joined`
    columns stay too, and are no part of a sample's total. Whatever is left out or filled in is
    told in a warning. Where there is nothing to do, `data` itself is returned.
    """
    settings, keep = replace(settings or Preparation(), **options), list(keep)
    idle = settings == Preparation()
    if isinstance(data, Study):
        data._check_variables(keep)
        if idle and _holds(data._data, [*keep, *joined]):
            return data
        return _prepared_study(data, settings, keep, joined)
    if isinstance(data, Covariance | Grouped | Table):
        if idle:
            return data
        raise InputError(
            "Selecting, cleaning and scaling (--missing, --na, --log, --top-variable and the like) "
            f"need the samples, not a {type(data).__name__}."
        )
    source = as_annotated(data)
    if idle and _holds(source, [*keep, *joined]):
        return data
    check_not_moments(source.X)
    source = _arranged(source, settings, [*keep, *joined])
    rows = _chosen_rows(source, settings)
    frame, rows = _prepared(source, rows, settings, keep, joined)
    warn_of_roles(source.obs[rows].drop(columns=frame.columns, errors="ignore"), source.synonyms)
    return frame


def variable_names(data: DataLike, settings: Preparation | None = None) -> set[Hashable]:
    """Every name that a variable of `data` goes by, even if `prepare` leaves it out."""
    if isinstance(data, Covariance):
        return set(data.matrix.columns)
    if isinstance(data, Table | Grouped) and not isinstance(data, Study):
        return set(getattr(data, "labels", ()))
    source = data._data if isinstance(data, Study) else as_annotated(data)
    var = source.layer(settings.layer if settings else None).var
    return set(var.index).union(*(var[x].dropna() for x in var if var[x].dtype.kind not in "fiub"))


def _holds(source: Annotated, asked: Sequence[Hashable]) -> bool:
    """Whether `var` and `obs` have nothing to add to the variables."""
    return source.naming(asked) is None and not source.measures(asked)


def _prepared_study(
    study: Study, settings: Preparation, keep: list[Hashable], joined: Sequence[Hashable]
) -> Study:
    source, conditions = study._data, study._conditions
    layer = source.layer(settings.layer)
    if layer.var is not source.var:  # raw has variables of its own, perhaps more
        source = named_as_labels(layer, conditions.labels, conditions.stated)
        conditions = conditions.read_again(list(source.labels))
        settings = replace(settings, layer=None)
    before = source.labels
    source = _arranged(source, settings, [*keep, *joined])
    if len(source.labels) < len(before):  # a DataFrame's columns that choose rows are gone
        conditions = conditions.with_columns(before, source.labels.get_indexer(before))
    rows = _chosen_rows(source, settings)
    for message in conditions.with_rows(rows).warnings() if rows.any() else ():
        study._tell(message)
    rows &= conditions.labelled
    if settings.na and study._covariates:
        obs = source.obs.copy(deep=False)
        obs[study._covariates] = without_marks(obs[study._covariates], settings.na)
        source = replace(source, obs=obs)
    if settings.missing == "drop-samples" and study._covariates:
        gaps = rows & np.any([typed(source.obs[x]).isna() for x in study._covariates], axis=0)
        if gaps.any():
            warn(f"Left out {gaps.sum():,} of {rows.sum():,} samples, for missing covariates.")
        rows &= ~gaps
    keep = [*keep, *source.labels[conditions.with_rows(rows).targets]]
    frame, rows = _prepared(source, rows, settings, keep, joined)
    places = frame.columns.get_indexer(source.labels)
    var = source.var.reindex(frame.columns)
    return study._with(
        Annotated(frame, source.obs[rows], var),
        conditions.with_rows(rows).with_columns(source.labels, places),
    )


def _arranged(source: Annotated, settings: Preparation, asked: Sequence[Hashable]) -> Annotated:
    """The layer, with its variables named, and without the columns that choose rows."""
    source = source.layer(settings.layer)
    if settings.names is not None:
        source = source.named_by(settings.names, set(asked))
    return source.finding({*asked, *settings.unlogged}).set_aside(settings.where or (), "column")


def _chosen_rows(source: Annotated, settings: Preparation) -> Mask:
    if settings.where:
        return rows_where(source.obs, settings.where)
    return np.ones(len(source.obs), bool)


def _prepared(
    source: Annotated,
    rows: Mask,
    settings: Preparation,
    keep: Sequence[Hashable],
    joined: Sequence[Hashable],
) -> tuple[pd.DataFrame, Mask]:
    """The variables in some rows, and the rows that are left in the end."""
    measures = source.measures([*keep, *joined])
    table = _with_rows(source.variables(measures), rows)
    index = positions(table.columns)
    for label in (*keep, *settings.unlogged):
        locate(label, index, "name", "data")
    if settings.na and isinstance(table, Matrix):
        table = with_missing(table, numeric_marks(settings.na))
    elif settings.na:
        table = without_marks(table, settings.na)
    if settings.missing == "drop-variables":
        table = _without_gaps(table, keep)
    rows = rows.copy()
    if settings.missing == "drop-samples" and settings.normalize:  # a total needs every value
        table, rows[rows.copy()] = _complete(table)
    if settings.normalize or settings.log or settings.top_variable is not None:
        as_they_are = {*settings.unlogged, *measures}.difference(set(joined) - {*settings.unlogged})
        table = _reduced(table, settings, {*keep, *joined}, as_they_are, joined, source.logged)
    frame = table.to_frame() if isinstance(table, Matrix) else table
    if settings.missing == "drop-samples":
        frame, rows[rows.copy()] = _complete(frame)
    elif settings.missing == "mean" and (holes := int(frame.isna().to_numpy().sum())):
        frame = pd.DataFrame(numbers(frame), frame.index, frame.columns)
        warn(
            f"Filled {counted(holes, 'missing value')} with column means. This weakens "
            "correlations, and the error bars do not allow for it."
        )
        frame = frame.fillna(frame.mean())
    return frame, rows


def _reduced(
    table: _Variables,
    settings: Preparation,
    keep: set[Hashable],
    as_they_are: set[Hashable],
    joined: Sequence[Hashable],
    said_logged: bool,
) -> Matrix:
    """Normalised, logged, and cut down to the most variable columns."""
    matrix = table if isinstance(table, Matrix) else Matrix.of(table)
    free = np.array([label not in as_they_are for label in matrix.columns])
    logged = free & bool(settings.log)
    scaled = free & ~matrix.columns.isin(joined) & bool(settings.normalize)
    factors = survey(matrix, scaled, logged, said_logged) if (scaled | logged).any() else None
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
    return rescaled(matrix, factors, scaled, logged)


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


def _without_gaps(table: _Variables, keep: Sequence[Hashable]) -> _Variables:
    """The columns without a missing value."""
    gaps = np.asarray(
        table.where_any(np.isnan) if isinstance(table, Matrix) else table.isna().any()
    )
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
