"""All the rows of a study, checked, in groups that were treated alike."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arguments import positions
from mecplan.base.errors import InputError
from mecplan.tables.table import DataLike, Floats, Grouped, Table, as_table, columns_of


class Group(NamedTuple):
    """The rows of one condition: the controls, or one set of targets."""

    name: str
    rows: NDArray[np.intp]
    #: The columns that were perturbed, in ascending order.
    targets: tuple[int, ...] = ()
    #: Whether something that is no column was perturbed, alone or beside `targets`.
    unmeasured: bool = False

    @property
    def is_control(self) -> bool:
        """Whether nothing was perturbed."""
        return not self.targets and not self.unmeasured


class Poolable(Grouped):
    """Data that know their own groups."""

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
    #: A column for each numeric covariate, and for all levels but one of each categorical one.
    covariates: Floats
    #: The controls first, if there are any.
    groups: tuple[Group, ...]
    #: Short lines that say how the labels and the covariates were read.
    description: tuple[str, ...] = ()
    #: Whether `controls` holds all rows, centred within their groups, for want of controls.
    centred: bool = False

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
    table = as_table(data, wanted)
    rows = 0 if table.values is None else len(table.values)
    return Pooled(table, table.values, np.zeros((rows, 0)), (Group("control", np.arange(rows)),))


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
