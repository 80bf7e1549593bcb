"""The levels at which variables were observed."""

from collections.abc import Sequence
from typing import NamedTuple

from mecplan.tables.pooled import Pooled


class Observed(NamedTuple):
    """A variable's mean and deviation in the controls, and its range over all rows."""

    mean: float
    sd: float
    min: float
    max: float

    @property
    def centred(self) -> bool:
        """Whether 0 is an ordinary level, and not the absence of anything."""
        return self.min < 0 and abs(self.mean) < self.sd / 2


def observed(pooled: Pooled, columns: Sequence[int]) -> tuple[Observed, ...] | None:
    """What some columns were seen at. A covariance does not say."""
    if pooled.values is None:
        return None
    values, controls, at = pooled.values[:, columns], pooled.controls, list(columns)
    figures = controls.means[at], controls.deviations[at], values.min(axis=0), values.max(axis=0)
    return tuple(map(Observed, *(part.tolist() for part in figures)))
