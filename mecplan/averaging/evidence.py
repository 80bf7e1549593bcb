"""What later questions need of a posterior's table. A saved fit holds this, and not the table."""

from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mecplan.averaging.settings import Averaging
from mecplan.base.errors import InputError
from mecplan.graphs.prior import Prior
from mecplan.responses.check import Calibration, Check
from mecplan.responses.measured import Measured, measured_in
from mecplan.tables.labels.reader import LabelReader
from mecplan.tables.pooled import Pooled, as_pooled
from mecplan.tables.screen import as_screen
from mecplan.tables.table import Covariance, DataLike, Table


class SavedEvidence(NamedTuple):
    """See `Evidence`."""

    controls: Table
    measured: Measured | None
    reader: LabelReader
    logged: frozenset[Hashable]
    description: tuple[str, ...]
    calibration: Calibration | None


def reader_of(data: DataLike) -> LabelReader:
    """Reads the labels of perturbations, which for a covariance are its variables."""
    if isinstance(data, Covariance) or (isinstance(data, Pooled) and data.values is None):
        return LabelReader(list(map(str, as_pooled(data).labels)), {})
    return as_screen(data).reader


class Evidence:
    """Each part is worked out from the table when it is first needed."""

    def __init__(self, pooled: Pooled, settings: Averaging, prior: Prior, seed: int) -> None:
        self._pooled, self._how = pooled, (settings, prior, seed)
        #: The variables that are known to be logarithms.
        self.logged = pooled.logged
        #: How the labels and the covariates were read.
        self.description = pooled.description

    @cached_property
    def controls(self) -> Table:
        """The controls' covariance; of a wide table, a few rows that have that covariance."""
        table = self._pooled.controls
        if table.values is None or table.rows > 2 * len(table.labels):
            return Table(table.labels, table.n, moments=table.covariance(range(len(table.labels))))
        root = np.asarray(np.linalg.qr(table.values - table.means, mode="r")) / 2**0.5
        return Table(table.labels, table.n, np.vstack([root, -root]))

    @property
    def measured(self) -> Measured | None:
        """What the experiments show."""
        return None if self._pooled.values is None else measured_in(self._pooled.screen)

    @property
    def reader(self) -> LabelReader:
        """Reads the labels of perturbations."""
        return reader_of(self._pooled)

    @cached_property
    def check(self) -> Check | InputError:
        """The cross-validation, or why there is none."""
        from mecplan.averaging.cross_validation import cross_validate

        try:
            return cross_validate(self._pooled, self.measured, *self._how)
        except InputError as error:
            return error

    @property
    def calibration(self) -> Calibration | None:
        """How far the graph's predictions missed."""
        return self.check._calibration if isinstance(self.check, Check) else None
