"""Which measured combinations differ from the sum of their singles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mecplan.base.arrays import Floats
from mecplan.responses.shifts import Shifts

#: The false discovery rate, among combinations and among the variables of one.
_FDR = 0.05


class Interaction(NamedTuple):
    """Of one combination."""

    found: bool
    #: The variables that depart from the sum.
    genes: int
    #: The response as a multiple of the sum: below 1 where the parts overlap or mask.
    scale: float


def interactions_of(
    shifts: Shifts, means: Floats, sets: dict[int, Sequence[int]]
) -> dict[int, Interaction]:
    """`sets` has the singles' rows for each combination's row, and `means` are shrunk shifts.

    Each variable's departure is tested on the plain shifts. Simes's rule joins the tests of one
    combination, and Benjamini and Hochberg's those of all.
    """
    from scipy.special import ndtr

    plain, variances, _, unused = shifts.estimates
    least, tested = [], {}
    for row, singles in sets.items():
        rows, used = list(singles), ~unused[row]
        departure = (plain[row] - plain[rows].sum(axis=0))[used]
        shared = (len(rows) - 1) ** 2 * shifts.control_variance
        error = np.sqrt(variances[[row, *rows]].sum(axis=0)[used] + shared)
        adjusted = _adjusted(2 * ndtr(-np.abs(departure) / error))
        total = means[rows].sum(axis=0)[used]
        scale = total @ means[row, used] / (total @ total) if total.any() else 1.0
        least.append(adjusted.min(initial=1))
        tested[row] = int((adjusted < _FDR).sum()), float(scale)
    found = (_adjusted(np.array(least)) < _FDR).tolist()
    return {
        row: Interaction(one, genes * one, scale)
        for one, (row, (genes, scale)) in zip(found, tested.items(), strict=True)
    }


def _adjusted(p_values: Floats) -> Floats:
    if not len(p_values):
        return p_values
    from scipy.stats import false_discovery_control

    return np.asarray(false_discovery_control(p_values))
