"""Controls and experiments, with what else is known about each row."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mecplan.base.arguments import by_name, label_list, positions, repeated
from mecplan.base.errors import InputError, prefixed, warn
from mecplan.base.wording import counted, listing, name, names
from mecplan.tables.annotated import Annotated, as_annotated, stacked
from mecplan.tables.conditions import Conditions, named_as_labels, read_conditions
from mecplan.tables.covariates import describe, typed
from mecplan.tables.doubts import doubts
from mecplan.tables.frames import Mask, cell_text
from mecplan.tables.labels import label_text
from mecplan.tables.pooled import Poolable, Pooled, categories_error, regrouped
from mecplan.tables.pooling import pool, warn_of_pooled_doubts
from mecplan.tables.roles import warn_of_roles
from mecplan.tables.table import (
    Covariance,
    DataLike,
    Grouped,
    Table,
    as_table,
    check_not_moments,
    frame_of,
)


class Study(Poolable):
    """Samples from controls and experiments, perhaps in batches. It goes wherever data do.

    `perturbed` is the column, of a DataFrame or of an AnnData's `obs`, that names each row's
    target: `A`, `A+B`, `A+ctrl`, or a guide such as `A_g2`. `control` is the label, or labels, of
    the unperturbed rows, if not a usual one; `[]` says that there are none. `labels` gives the
    targets of labels that do not show them, as in `{"U0126": "mek"}`. `experiments` maps a
    target, or a tuple of them, to a table of its own. `covariates` are columns to adjust for.

    Printing a study shows how it was read. Raises `InputError` where a label is ambiguous.

    >>> frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["a", "b"])
    >>> frame["guide"] = ["NT", "a_g1", "a_g2"] * 20
    >>> print(Study(frame, perturbed="guide"))
    A study of 60 samples and 2 variables.
    Controls: 20 rows, labelled NT.
    Experiments: 40 rows, on a.
    Read a_g1 as a and a_g2 as a.
    """

    def __init__(
        self,
        data: DataLike,
        *,
        perturbed: Hashable = None,
        control: Any = None,
        covariates: Iterable[Hashable] = (),
        experiments: Mapping[Any, DataLike] | None = None,
        labels: Mapping[Hashable, Any] | None = None,
    ) -> None:
        if not isinstance(perturbed, Hashable):
            raise InputError("perturbed is the name of a column. Add the labels to the table.")
        self._perturbed, self._covariates = perturbed, label_list(covariates)
        if twice := repeated(self._roles):
            raise InputError(f"The column {names(twice)} is named twice. Give it one role.")
        if perturbed is None and control is not None:
            raise InputError("--control needs the column that holds the labels: --perturbed.")
        if perturbed is None and labels and not experiments:
            raise InputError("--label needs the column that holds the labels: --perturbed.")
        whole = self._table(data)
        texts = np.full(len(whole.obs), None, object)
        if perturbed is not None:
            whole = whole.set_aside([perturbed], "column of perturbations")
            texts = _texts(whole.obs[perturbed])
        stated = {
            label_text(label): _targets(targets)
            for label, targets in by_name("labels", {} if labels is None else labels).items()
        }
        tables = {}
        for key, table in by_name(
            "experiments", {} if experiments is None else experiments
        ).items():
            text = label_text(key)
            if parts := _variables_in(key, whole.labels):
                text = "+".join(parts)
                stated.setdefault(text, parts)
            source = f"the experiment on {name(text)}"
            if source in tables:
                raise InputError(f"There are two tables for {source}. Put its samples in one.")
            with prefixed(f"In {source}: "):
                tables[source] = self._experiment(table)
            texts = np.append(texts, np.full(len(tables[source].obs), text, object))
        self._data = named_as_labels(stacked(whole, tables) if tables else whole, texts, stated)
        controls = (
            None if control is None else [*filter(None, map(label_text, label_list(control)))]
        )
        self._conditions = read_conditions(texts, list(self._data.labels), controls, stated)
        self._checked: dict[tuple[Hashable, ...] | None, Pooled] = {}
        self._told: set[str] = set()

    def __repr__(self) -> str:
        samples = counted(int(self._conditions.labelled.sum()), "sample")
        heading = f"A study of {samples} and {counted(len(self._data.labels), 'variable')}."
        return "\n".join([heading, *self.description])

    @property
    def description(self) -> tuple[str, ...]:
        """Short lines that say how the labels and the covariates were read."""
        lines = self._conditions.describe(self._data.labels)
        if self._covariates:
            kinds = [describe(column) for _, column in self._covariate_frame().items()]
            lines.append(f"Covariates: {listing(kinds)}.")
        return tuple(lines)

    @property
    def _roles(self) -> list[Hashable]:
        """The columns that are no variables."""
        return [*([] if self._perturbed is None else [self._perturbed]), *self._covariates]

    def _table(self, data: DataLike) -> Annotated:
        if isinstance(data, Covariance | Grouped | Table):
            raise InputError(f"A Study is made of samples, not of a {type(data).__name__}.")
        table = as_annotated(data)
        check_not_moments(table.X)
        if not len(table.obs):
            raise InputError("The table has no rows.")
        return table.set_aside(self._covariates, "covariate")

    def _experiment(self, data: DataLike) -> Annotated:
        table, column = self._table(data), self._perturbed
        if column is not None and (column in table.labels or column in table.obs.columns):
            table = table.set_aside([column], "column")
            if len(set(_texts(table.obs[column]))) > 1:
                raise InputError(
                    f"The column {name(column)} holds several labels, but the whole table is "
                    "taken as one experiment. Add its rows to the first table."
                )
        return table

    def _covariate_frame(self) -> pd.DataFrame:
        obs = self._data.obs[self._conditions.labelled].reset_index(drop=True)
        return pd.DataFrame({label: typed(obs[label]) for label in self._covariates}, obs.index)

    def _check_variables(self, asked: Iterable[Hashable]) -> None:
        """Refuse to take the labels or a covariate for a variable."""
        if taken := [x for x in asked if x in self._roles and x not in self._data.labels]:
            raise InputError(
                f"The column {names(taken)} is a covariate or holds the perturbations, so it "
                "cannot also be a target, an outcome or a node. Give it one role."
            )

    def _tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            warn(message)

    def _with(self, data: Annotated, conditions: Conditions) -> Study:
        """The same study after preparation."""
        study = copy(self)
        study._data, study._conditions, study._checked = data, conditions, {}
        study._told = set(self._told)
        return study

    def _frame(self, wanted: Sequence[Hashable] | None, rows: Mask) -> tuple[pd.DataFrame, Any]:
        """Some rows of the variables, and where each stands among all variables."""
        self._check_variables(wanted or ())
        for message in self._conditions.warnings():
            self._tell(message)
        data = self._data.finding(set(wanted or ()))
        frame = frame_of(data, wanted)
        index = positions([*data.labels, *data.measures(wanted or ())])
        return frame if rows.all() else frame[rows], [index[label] for label in frame.columns]

    def _pooled(self, wanted: Sequence[Hashable] | None) -> Pooled:
        key = None if wanted is None else tuple(wanted)
        for pooled in self._checked.values() if key is not None else ():
            if set(pooled.labels).issuperset(key or ()):
                return pooled._pooled(wanted)
        if key not in self._checked:
            frame, columns = self._frame(wanted, self._conditions.labelled)
            groups = regrouped(self._conditions.groups(self._data.labels), columns)
            frame = (
                frame if key is None else frame.set_axis(pd.Index(key, tupleize_cols=False), axis=1)
            )
            covariates = self._covariate_frame()
            pooled = pool(frame, covariates, groups, self._tell, droppable=key is None)
            if not self._checked:
                self._warn_of_doubts(frame, covariates, pooled)
            self._checked[key] = replace(pooled, description=self.description)
        return self._checked[key]

    def _warn_of_doubts(
        self, frame: pd.DataFrame, covariates: pd.DataFrame, pooled: Pooled
    ) -> None:
        obs = self._data.obs[self._conditions.labelled].drop(columns=self._roles, errors="ignore")
        for columns in (obs, frame):
            warn_of_roles(columns, self._data.synonyms, self._perturbed is not None)
        measured = covariates.select_dtypes("number")
        for kind, message in doubts(list(measured.columns), measured.to_numpy(float)):
            if kind == "stray value":
                warn(message)
        warn_of_pooled_doubts(pooled)

    def _controls(self, wanted: Sequence[Hashable] | None, categories: bool) -> Table:
        if not categories:
            return self._pooled(wanted).controls
        if self._covariates or not self._conditions.controls.any():
            raise categories_error()
        return as_table(self._frame(wanted, self._conditions.controls)[0], wanted, categories=True)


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
