"""All the rows of a study, dense and checked, as the posterior scores them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from mecplan.base.arguments import positions
from mecplan.base.arrays import Floats, Positions
from mecplan.base.errors import InputError
from mecplan.tables.controls import adjusted_controls
from mecplan.tables.labels.conditions import Group as Group
from mecplan.tables.screen import Screen, Screened, as_screen
from mecplan.tables.sources.annotated import Processing, as_annotated
from mecplan.tables.table import Covariance, DataLike, Table, as_table, columns_of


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
