"""What a measured combination did beyond its targets' effects per unit."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from math import hypot, prod
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from mecplan.effects.results import Summary


class Departure(NamedTuple):
    """The measured response less the linear prediction, where the targets moved by `shifts`."""

    size: float
    #: Half of the measured response's 95% interval.
    reach: float
    shifts: Mapping[Hashable, float]

    def added_to(self, linear: "Summary", changes: Mapping[Hashable, float]) -> "Summary":
        """As a product term that grows up to the experiment's levels.

        On the way there its shape is unknown, so the interval is wider.
        """
        share = prod(min(max(changes[a] / shift, 0.0), 1.0) for a, shift in self.shifts.items())
        added, unknown = share * self.size, min(share, 1 - share) * abs(self.size)
        below, above = (
            max(abs(end - linear.mean), share * self.reach) + unknown for end in linear.interval
        )
        mean = linear.mean + added
        return replace(
            linear,
            mean=mean,
            low=linear.low + added,
            high=linear.high + added,
            interval=(mean - below, mean + above),
        )


def departure_of(
    measured: "Summary", linear: "Summary", shifts: Mapping[Hashable, float]
) -> Departure | None:
    """None if the two agree within their errors."""
    size = measured.mean - linear.mean
    reach, other = ((one.interval[1] - one.interval[0]) / 2 for one in (measured, linear))
    return Departure(size, reach, shifts) if abs(size) > hypot(reach, other) else None
