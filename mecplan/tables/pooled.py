"""All the rows of a study, dense and checked, as the posterior scores them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mecplan.base.arguments import positions
from mecplan.base.arrays import Floats, Positions
from mecplan.base.errors import InputError
from mecplan.base.wording import names
from mecplan.tables.collinearity import duplicates, duplicates_note
from mecplan.tables.controls import adjusted_controls
from mecplan.tables.covariates import independent
from mecplan.tables.labels.conditions import Group as Group
from mecplan.tables.labels.conditions import grouped
from mecplan.tables.screen import Screen, Screened, as_screen
from mecplan.tables.sources.annotated import Processing, as_annotated
from mecplan.tables.sources.frames import check_cells, check_complete, constant_columns, numbers
from mecplan.tables.table import (
    Covariance,
    DataLike,
    Table,
    as_table,
    check_rows,
    columns_of,
    constant_error,
)


class Counts(NamedTuple):
    """The raw counts behind logged values: each value is log2(count / depth + 1)."""

    values: Floats
    #: Each row's total over the median total, or 1 if the rows were not normalised.
    depth: Floats
    #: Where the columns of `values` stand among the variables.
    columns: Positions


class Poolable(Screened):
    """Data that can be pooled with their experiments."""

    @abstractmethod
    def _pooled(self, wanted: Sequence[Hashable] | None) -> Pooled:
        """What `as_pooled` gives."""


@dataclass(frozen=True, eq=False)
class Pooled(Poolable):
    """What the posterior scores. Plain samples, or a covariance, are one group of controls."""

    #: The controls, adjusted for the covariates: what a method for one graph works on.
    controls: Table
    #: Every row in use, not adjusted, with the columns of `controls`. None for a covariance.
    values: Floats | None
    #: The screen's covariates; with many guides a cell, also a column for each unmeasured target.
    covariates: Floats
    #: The controls first, if there are any.
    groups: tuple[Group, ...]
    #: Short lines that say how the labels and the covariates were read.
    description: tuple[str, ...] = ()
    #: Whether `controls` holds all rows, centred within their groups, for want of controls.
    centred: bool = False
    #: Whether the values are changes from a control already.
    fold_changes: bool = False
    #: The other columns, in the rows of `values`: neither variables, labels nor covariates.
    obs: pd.DataFrame = field(default_factory=pd.DataFrame)
    processing: Processing = field(default_factory=Processing)
    #: The study with all of its variables. None for plain samples.
    whole: Screen | None = None

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """The variables."""
        return self.controls.labels

    @property
    def experiments(self) -> list[Group]:
        """The groups that have a measured target."""
        return [group for group in self.groups if group.targets]

    @property
    def perturbed(self) -> list[Hashable]:
        """The variables that some experiment aimed at."""
        return [self.labels[at] for at in sorted({at for g in self.groups for at in g.targets})]

    @property
    def logged(self) -> frozenset[Hashable]:
        """The variables that are known to be logarithms."""
        return self.processing.logged.intersection(self.labels)

    @cached_property
    def counts(self) -> Counts | None:
        """The values before `normalize` and `log`, of the variables that `log` was applied to."""
        columns = np.flatnonzero([label in self.processing.counted for label in self.labels])
        if self.values is None or not len(columns):
            return None
        depth = self.processing.depth
        depth = np.ones(len(self.values)) if depth is None else depth
        values = (np.exp2(self.values[:, columns]) - 1) * depth[:, None]
        whole = np.round(values)
        return Counts(np.where(np.isclose(values, whole, 1e-10), whole, values), depth, columns)

    @cached_property
    def screen(self) -> Screen:
        """The whole study, with the variables that were not pooled too. The rows are the same."""
        return self.whole or replace(as_screen(self.controls), logged=self.logged)

    def without(self, groups: Iterable[Group]) -> Pooled:
        """With the rows of these groups in no group, and so not among the controls either."""
        assert self.values is not None  # a covariance has one group
        kept = np.ones(len(self.values), bool)
        for group in groups:
            kept[group.rows] = False

        def rest(old: Sequence[Group]) -> tuple[Group, ...]:
            return tuple(g._replace(rows=g.rows[kept[g.rows]]) for g in old if kept[g.rows].any())

        left, whole = rest(self.groups), replace(self.screen, groups=rest(self.screen.groups))
        if not self.centred and kept[self.groups[0].rows].all():
            return replace(self, groups=left, whole=whole)
        found = adjusted_controls(
            self.values, self.covariates, left, self.labels, self.fold_changes
        )
        if found.flat.any():  # these vary in the rows left out alone: give them unrelated noise
            noise = np.random.default_rng(0).normal(size=(found.table.rows, found.flat.sum()))
            values = found.table.samples().copy()
            values[:, found.flat] += noise * self.controls.deviations[found.flat]
            found = found._replace(table=replace(found.table, values=values))
        return replace(
            self, controls=found.table, groups=left, centred=bool(found.reason), whole=whole
        )

    def _screen(self) -> Screen:
        return self.screen

    def _pooled(self, wanted: Sequence[Hashable] | None) -> Pooled:
        if wanted is None or tuple(wanted) == self.labels:
            return self
        columns = columns_of(self.labels, wanted)
        return replace(
            self,
            controls=as_table(self.controls, wanted),
            values=None if self.values is None else self.values[:, columns],
            groups=regrouped(self.groups, columns),
        )

    def _controls(self, wanted: Sequence[Hashable] | None, categories: bool) -> Table:
        if categories and (self.centred or self.covariates.shape[1]):
            raise categories_error()
        return as_table(self.controls, wanted)


def as_pooled(data: DataLike, wanted: Sequence[Hashable] | None = None) -> Pooled:
    """Check `data`, or its `wanted` columns, keeping the rows of any experiments."""
    if isinstance(data, Poolable):
        return data._pooled(wanted)
    source = data if isinstance(data, Covariance | Table) else as_annotated(data)
    table = as_table(source, wanted)
    rows = 0 if table.values is None else len(table.values)
    found = Pooled(table, table.values, np.zeros((rows, 0)), (Group("control", np.arange(rows)),))
    if isinstance(source, Covariance | Table):
        return found
    obs = source.obs if source.processing.obs is None else source.processing.obs
    return replace(
        found,
        obs=obs.drop(columns=list(obs.columns.intersection(table.labels))),
        processing=replace(source.processing, logged=source.logs),
    )


def pool(
    screen: Screen,
    frame: pd.DataFrame,
    groups: Sequence[Group],
    needed: Collection[Hashable],
    tell: Callable[[str], None],
) -> Pooled:
    """Check the rows. A variable that says nothing of its own is left out, unless `needed`."""
    check_rows(len(frame))
    values, labels = numbers(frame), frame.columns
    check_complete(labels, values)
    need, constant = np.array([x in needed for x in labels], bool), constant_columns(values)
    if constant.all() or (constant & need).any():
        raise constant_error(labels[constant & (need | constant.all())])
    if constant.any():
        tell(f"Left out of the graph, as they are constant: {names(labels[constant])}.")
        groups = regrouped(groups, np.flatnonzero(~constant).tolist())
        values, labels, need = values[:, ~constant], labels[~constant], need[~constant]
    groups, covariates = _additive(groups, screen.covariates, labels)
    fold_changes = screen.fold_changes
    controls, flat, reason = adjusted_controls(values, covariates, groups, labels, fold_changes)
    if flat.all() or (flat & need).any():
        raise InputError(
            f"Nothing is left of {names(labels[flat & (need | flat.all())])} once the groups and "
            "covariates are allowed for. Leave these out (--ignore)."
        )
    if flat.any():
        tell(f"Left out of the graph, as they do not vary within groups: {names(labels[flat])}.")
    if reason and not fold_changes:
        still = " Measured changes are still from the controls." * groups[0].is_control
        tell(f"{reason}, so a graph is learned from all rows, centred within their groups.{still}")
    need[[at for group in groups for at in group.targets]] = True
    if copies := duplicates(controls.samples(), need, ~flat):
        tell(duplicates_note(labels, copies))
    pooled = Pooled(
        controls,
        values,
        covariates,
        tuple(groups),
        screen.description,
        bool(reason),
        fold_changes,
        whole=screen,
    )
    return pooled._pooled([x for at, x in enumerate(labels) if not flat[at] and at not in copies])


def _additive(
    groups: Sequence[Group], covariates: Floats, labels: pd.Index
) -> tuple[Sequence[Group], Floats]:
    """With many guides a cell, a covariate for each unmeasured target in place of its groups."""
    if sum(len(group.terms) > 1 and group.unmeasured for group in groups) < 2:
        return groups, covariates
    measured = {str(labels[at]) for group in groups for at in group.targets}
    kept = [tuple(x for x in group.terms if x.target in measured) for group in groups]
    others = positions(sorted({x for g in groups for x in g.terms if x.target not in measured}))
    if len(groups) <= 2 * (len(set(kept)) + len(others)):
        return groups, covariates
    check_cells(len(covariates), len(others))
    codes, columns = np.zeros(len(covariates), np.intp), np.zeros((len(covariates), len(others)))
    for at, group in enumerate(groups):
        codes[group.rows] = at
        columns[
            np.ix_(group.rows, np.array([others[x] for x in group.terms if x in others], int))
        ] = 1
    columns = np.hstack([covariates, columns])
    return grouped(kept, codes, labels), columns[:, independent(columns, [np.arange(len(codes))])]


def adjusted_rows(pooled: Pooled) -> Floats:
    """Every row, less the covariates' effects as those show within the groups."""
    values, covariates = pooled.values, pooled.covariates
    assert values is not None  # a study has rows
    if not covariates.shape[1]:
        return values
    covariates = (covariates - covariates.mean(axis=0)) / (covariates.std(axis=0) + 1e-300)
    within = np.zeros_like(covariates)
    for group in pooled.groups:
        within[group.rows] = covariates[group.rows] - covariates[group.rows].mean(axis=0)
    sizes, vectors = np.linalg.eigh(within.T @ within)
    kept = sizes > 1e-10 * len(within)
    slopes = vectors[:, kept] / sizes[kept] @ vectors[:, kept].T @ (within.T @ values)
    return np.asarray(values - covariates @ slopes)


def regrouped(groups: Sequence[Group], columns: Sequence[int]) -> tuple[Group, ...]:
    """The groups, once only these columns are kept. Any other target is then unmeasured."""
    place = positions(columns)
    return tuple(
        group._replace(
            targets=tuple(sorted(place[at] for at in group.targets if at in place)),
            unmeasured=group.unmeasured or any(at not in place for at in group.targets),
        )
        for group in groups
    )


def categories_error() -> InputError:
    """The error for a discrete test on adjusted values."""
    return InputError(
        "The tests chisq and gsq take the controls as they are: they cannot adjust for covariates, "
        "or do without controls. Use another test, or make the covariates variables."
    )
