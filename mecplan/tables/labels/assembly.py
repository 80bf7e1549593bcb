"""One table, and a label for each of its rows, from the ways in which a study may be given."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mecplan.base.arguments import by_name, label_list
from mecplan.base.errors import InputError, prefixed, warn
from mecplan.base.wording import name
from mecplan.tables.checks.roles import describing
from mecplan.tables.labels.terms import (
    MISSING,
    is_control_label,
    label_text,
    parts_of,
    treatment_named,
)
from mecplan.tables.sources.annotated import Annotated, as_annotated
from mecplan.tables.sources.frames import cell_text
from mecplan.tables.sources.stacking import stacked
from mecplan.tables.table import Covariance, DataLike, Grouped, Table, check_not_moments

#: What `perturbed` calls the samples' names, unless a column is so named.
SAMPLE = "sample"
_FEW_TREATMENTS = 10


class Assembled(NamedTuple):
    """All rows of a study."""

    data: Annotated
    #: Each row's label: empty if it is missing, and None in a table of controls.
    texts: Any
    #: The targets of the labels that the user has explained.
    stated: Mapping[str, Sequence[str]]
    #: The columns that describe the samples, and were moved to `obs` for that.
    notes: list[Hashable]


def assemble(
    data: DataLike,
    perturbed: Hashable,
    covariates: Sequence[Hashable],
    experiments: Mapping[Any, DataLike] | None,
    labels: Mapping[Hashable, Any] | None,
) -> Assembled:
    """Stack the experiments under the first table, with labels and covariates set aside."""
    whole = _table(data, covariates)
    texts = np.full(len(whole.obs), None, object)
    if perturbed is not None:
        whole = _with_labels(whole, perturbed)
        texts = _texts(whole.obs[perturbed])
    stated = {
        label_text(label): _targets(targets)
        for label, targets in by_name("labels", {} if labels is None else labels).items()
    }
    notes = describing(whole.X, whole.X) if isinstance(whole.X, pd.DataFrame) else []
    notes = [x for x in notes if len(notes) < len(whole.labels) and x not in {*texts, *stated}]
    whole, tables = whole.set_aside(notes, "column"), {}
    texts = texts if perturbed is None else _with_treatments(texts, whole.obs, perturbed)
    for key, table in by_name("experiments", {} if experiments is None else experiments).items():
        text = label_text(key)
        if parts := _variables_in(key, whole.labels):
            text = "+".join(parts)
            stated.setdefault(text, parts)
        source = f"the experiment on {name(text)}"
        if source in tables:
            raise InputError(f"There are two tables for {source}. Put its samples in one.")
        with prefixed(f"In {source}: "):
            tables[source] = _experiment(_table(table, covariates), perturbed)
        texts = np.append(texts, np.full(len(tables[source].obs), text, object))
    return Assembled(stacked(whole, tables) if tables else whole, texts, stated, notes)


def _table(data: DataLike, covariates: Sequence[Hashable]) -> Annotated:
    if isinstance(data, Covariance | Grouped | Table):
        raise InputError(f"A Study is made of samples, not of a {type(data).__name__}.")
    table = as_annotated(data)
    check_not_moments(table.X)
    if not len(table.obs):
        raise InputError("The table has no rows.")
    return table.set_aside(covariates, "covariate")


def label_columns(perturbed: Hashable) -> list[str]:
    """The columns that 'a,b' stands for, unless one is so named."""
    return [x.strip() for x in perturbed.split(",")] if isinstance(perturbed, str) else []


def _with_labels(table: Annotated, column: Hashable) -> Annotated:
    """With the labels in `obs`. They may be the samples' names, or lie in several columns."""
    index, role = table.obs.index, "column of perturbations"
    named = index.inferred_type == "string"
    if column in table.obs.columns or column in table.labels:
        return table.set_aside([column], role)
    if column in index.names or (named and column == SAMPLE):
        texts = (index.get_level_values(column) if column in index.names else index).to_numpy()
        if not index.is_unique and isinstance(table.X, pd.DataFrame):  # they name no samples
            table = replace(
                table, X=table.X.reset_index(drop=True), obs=table.obs.reset_index(drop=True)
            )
    elif column == SAMPLE:
        raise InputError("Name the column that holds the labels: --perturbed.")
    else:
        columns: Sequence[Hashable] = label_columns(column) or [column]
        try:
            table = table.set_aside(columns, role)
        except InputError as error:
            hint = f" If the samples' names are the labels, say --perturbed {SAMPLE}."
            raise InputError(f"{error}{hint * named}") from None
        cells = zip(*(_texts(table.obs[x]) for x in columns), strict=True)
        texts = np.array(["+".join(filterfalse(MISSING.fullmatch, x)) for x in cells], object)
    obs = table.obs.copy(deep=False)
    obs[column] = texts
    return replace(table, obs=obs)


def _with_treatments(texts: Any, obs: pd.DataFrame, perturbed: Hashable) -> Any:
    """The labels with KO, OE and the like, where another column splits a label's rows so."""
    for label, column in obs.items():
        if label == perturbed or column.dtype.kind in "fiub" or column.nunique() > _FEW_TREATMENTS:
            continue
        codes, levels = pd.factorize(column)
        done = np.array([*(treatment_named(cell_text(x)) for x in levels), ""], object)[codes]
        kinds = {
            (text, how)
            for text, how in set(zip(texts[done != ""], done[done != ""], strict=True))
            if not MISSING.fullmatch(text) and not is_control_label(text)
        }
        if len({text for text, _ in kinds}) < len(kinds):
            warn(f"The column {name(label)} tells the treatments of a target apart.")
            new = {(x, how): "+".join(f"{part}_{how}" for part in parts_of(x)) for x, how in kinds}
            return np.array([new.get(x, x[0]) for x in zip(texts, done, strict=True)], object)
    return texts


def _experiment(table: Annotated, column: Hashable) -> Annotated:
    if column is not None and (column in table.labels or column in table.obs.columns):
        table = table.set_aside([column], "column")
        if len(set(_texts(table.obs[column]))) > 1:
            raise InputError(
                f"The column {name(column)} holds several labels, but the whole table is "
                "taken as one experiment. Add its rows to the first table."
            )
    return table


def _texts(column: pd.Series) -> Any:
    """Each row's label as text; an empty one where it is missing."""
    try:
        codes, levels = pd.factorize(column)
    except TypeError:  # lists of targets
        codes, levels = pd.factorize(column.map(label_text, na_action="ignore"))
    return np.array([*map(label_text, levels), ""], object)[codes]


def _variables_in(key: Any, variables: pd.Index) -> list[str]:
    """The names in a tuple that is a variable, or lists some, whatever marks those hold."""
    if not isinstance(key, tuple):
        return []
    known = set(variables)
    parts = [key] if key in known else key
    return list(map(cell_text, parts)) if known.issuperset(parts) else []


def _targets(targets: Any) -> list[str]:
    if targets is None:
        raise InputError("A label cannot stand for None. Name its target, or say 'control'.")
    return [label_text(target) for target in label_list(targets)]
