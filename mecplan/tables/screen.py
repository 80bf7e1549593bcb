"""A study as it was measured: every variable and every perturbation, at any size."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from mecplan.base.arguments import positions
from mecplan.base.arrays import Floats, Mask, Positions
from mecplan.base.errors import InputError
from mecplan.tables.labels.conditions import Group as Group
from mecplan.tables.labels.reader import LabelReader
from mecplan.tables.labels.terms import Term
from mecplan.tables.sources.annotated import Annotated, as_annotated
from mecplan.tables.sources.frames import cell_text
from mecplan.tables.sources.matrix import Matrix, chunks_of
from mecplan.tables.table import Covariance, DataLike, Grouped, Table, check_not_moments, check_rows


@dataclass(frozen=True, eq=False)
class Screen:
    """Rows in groups. The values are read a chunk at a time, and checked as they are read."""

    matrix: Matrix
    #: The controls first, if there are any.
    groups: tuple[Group, ...]
    #: A column for each numeric covariate, and for all levels but one of each categorical one.
    covariates: Floats
    reader: LabelReader
    #: Whether the values are changes from a control already.
    fold_changes: bool = False
    #: Short lines that say how the labels and the covariates were read.
    description: tuple[str, ...] = ()
    #: The rows whose value was filled in, for each column that has any.
    filled: Mapping[int, Positions] = field(default_factory=dict)
    #: The variables that are known to be logarithms.
    logged: frozenset[Hashable] = frozenset()

    @cached_property
    def labels(self) -> tuple[Hashable, ...]:
        """The variables."""
        return tuple(self.matrix.columns)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """Everything that was done in some group, sorted."""
        return tuple(sorted({term for group in self.groups for term in group.terms}))

    def column(self, term: Term) -> int | None:
        """Where a term's target stands, if it is a variable."""
        return self._index.get(term.target)

    @cached_property
    def _index(self) -> dict[str, int]:
        return positions(map(cell_text, self.labels))


class Screened(Grouped):
    """Data that know their own groups."""

    @abstractmethod
    def _screen(self) -> Screen:
        """What `as_screen` gives."""


def as_screen(data: DataLike) -> Screen:
    """A study, or plain samples as one group of controls. Nothing large is read or copied."""
    if isinstance(data, Screen):
        return data
    if isinstance(data, Screened):
        return data._screen()
    if isinstance(data, Covariance):
        raise InputError("This needs the samples themselves, not a Covariance.")
    source = as_annotated(data.frame() if isinstance(data, Table) else data).finding(())
    check_not_moments(source.X)
    check_rows(rows := len(source.obs))
    reader = LabelReader(list(map(cell_text, source.labels)), {})
    groups = (Group("control", np.arange(rows)),)
    return screen_of(source, np.ones(rows, bool), groups, np.zeros((rows, 0)), reader)


def screen_of(
    source: Annotated,
    rows: Mask,
    groups: tuple[Group, ...],
    covariates: Floats,
    reader: LabelReader,
) -> Screen:
    """The screen of some rows of a table."""
    source.variables()  # refuses what holds none
    matrix = Matrix(source.obs.index, source.labels, partial(chunks_of, source.X))
    matrix, index = matrix if rows.all() else matrix.with_rows(rows), positions(source.labels)
    filled = {
        index[x]: at for x, at in source.processing.with_rows(rows).filled.items() if x in index
    }
    return Screen(matrix.checked(), groups, covariates, reader, filled=filled, logged=source.logs)
