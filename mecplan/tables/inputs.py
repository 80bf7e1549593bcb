"""The data that a function is given, as a study or prepared samples, by its keywords."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from mecplan.base.arguments import label_list
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import listing, names
from mecplan.tables.checks.roles import warn_of_roles
from mecplan.tables.collinearity import duplicates, duplicates_note
from mecplan.tables.preparing.steps import arranged, chosen_rows, prepared
from mecplan.tables.settings import Preparation
from mecplan.tables.sources.annotated import as_annotated
from mecplan.tables.sources.frames import constant_columns, numbers
from mecplan.tables.study import Study
from mecplan.tables.table import (
    MIN_SAMPLES,
    Covariance,
    DataLike,
    Grouped,
    Table,
    check_not_moments,
    frame_of,
)

#: Among this many variables, some that are never expressed or that have equal counts are ordinary.
#: Among fewer they point to a mistake, and are refused where a graph is learned.
_WIDE = 50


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
        return data._prepared(settings, keep, joined)
    if isinstance(data, Covariance | Grouped | Table):
        if idle:
            return data
        raise InputError(
            "Selecting, cleaning and scaling (--missing, --na, --log, --top-variable and the like) "
            f"need the samples, not a {type(data).__name__}."
        )
    source = as_annotated(data)
    asked = [*keep, *joined]
    if idle and source.holds(asked):
        return _informative(data, asked) if isinstance(data, pd.DataFrame) else data
    check_not_moments(source.X)
    source = arranged(source, settings, asked).finding({*asked, *settings.unlogged})
    source, _ = prepared(source, chosen_rows(source, settings), settings, keep, joined)
    warn_of_roles(source.obs.drop(columns=source.labels, errors="ignore"), source.synonyms)
    return _informative(source.remembered(frame_of(source)), asked)


def _informative(frame: pd.DataFrame, asked: Sequence[Hashable]) -> pd.DataFrame:
    """A wide table without its constant columns and its copies, but for those `asked` about."""
    if (
        frame.shape[1] < _WIDE
        or len(frame) < MIN_SAMPLES
        or any(x.kind not in "fiu" for x in frame.dtypes)
    ):
        return frame
    values, kept = numbers(frame), frame.columns.isin(asked)
    constant = constant_columns(values)
    copies = duplicates(values, kept, ~constant)
    gone = constant & ~kept & ~constant.all()
    if gone.any():
        warn(f"Left out of the graph, as they are constant: {names(frame.columns[gone])}.")
    if copies:
        warn(duplicates_note(frame.columns, copies))
    gone[list(copies)] = True
    return frame.loc[:, ~gone] if gone.any() else frame


def variable_names(data: DataLike, settings: Preparation | None = None) -> set[Hashable]:
    """Every name that a variable of `data` goes by, even if `prepare` leaves it out."""
    if isinstance(data, Covariance):
        return set(data.matrix.columns)
    if isinstance(data, Table | Grouped) and not isinstance(data, Study):
        return set(getattr(data, "labels", ()))
    layer = settings.layer if settings else None
    if isinstance(data, Study):
        return set(data._source.layer(layer or data._settings.layer).synonyms.dropna())
    return set(as_annotated(data).layer(layer).synonyms.dropna())


def as_study(data: DataLike, **labelling: Any) -> DataLike:
    """`Study(data, **labelling)`, or the data themselves if none of those keywords is set."""
    given = {
        key: value
        for key, value in labelling.items()
        if value is not None and value is not False and (key != "covariates" or label_list(value))
    }
    if given and isinstance(data, Study):
        raise InputError(f"The data are a Study already. Give {listing(given)} to Study itself.")
    return Study(data, **given) if given else data
