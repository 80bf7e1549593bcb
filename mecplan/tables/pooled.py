"""All the rows of a study, checked, in groups that were treated alike."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecplan.tables.table import DataLike, Floats, Table, as_table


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


@dataclass(frozen=True, eq=False)
class Pooled:
    """What the posterior scores. Plain samples, or a covariance, are one group of controls."""

    #: The controls, adjusted for the covariates: what a method for one graph works on.
    controls: Table
    #: Every row in use, not adjusted, with the columns of `controls`. None for a covariance.
    values: Floats | None
    #: A column for each numeric covariate, and for all levels but one of each categorical one.
    covariates: Floats
    #: The controls first, if there are any.
    groups: tuple[Group, ...]

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """The variables."""
        return self.controls.labels

    @property
    def experiments(self) -> list[Group]:
        """The groups that have a measured target."""
        return [group for group in self.groups if group.targets]


def as_pooled(data: DataLike, wanted: Sequence[Hashable] | None = None) -> Pooled:
    """Check `data`, or its `wanted` columns, keeping the rows of any experiments."""
    if isinstance(data, Pooled) and wanted is None:
        return data
    table = as_table(data, wanted)
    rows = 0 if table.values is None else len(table.values)
    return Pooled(table, table.values, np.zeros((rows, 0)), (Group("control", np.arange(rows)),))
