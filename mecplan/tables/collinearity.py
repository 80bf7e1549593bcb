"""Finding and naming columns that are exact functions of others."""

from bisect import bisect_left
from collections.abc import Hashable, Sequence

import numpy as np

from mecplan.base.errors import InputError
from mecplan.base.wording import listing, name, names
from mecplan.tables.table import Floats

#: A column is determined by others when they leave less than this share of its variance.
EXACT = 1e-10


def collinear_error(labels: Sequence[Hashable]) -> InputError:
    """The error for columns of which one follows from the rest."""
    return InputError(
        f"The columns {names(labels)} are exactly collinear: one is a linear function of the "
        "others, so their effects cannot be told apart. Leave one out (--ignore)."
    )


def check_collinearity(correlation: Floats, labels: Sequence[Hashable], n: int) -> None:
    """Refuse duplicated or exactly collinear columns.

    With about as many columns as samples or more, every column depends on the rest; only small
    sets count then: pairs, and triples where the table is narrow enough to try them all.
    """
    width = len(labels)
    tall = n > width + 3
    if tall and _independent(correlation):
        return
    twins = []
    for start in range(0, width, 256):
        band = np.abs(correlation[start : start + 256, start:]) > 1 - EXACT / 2
        twins += [
            (start + a, start + b)
            for a, b in zip(*np.divmod(np.flatnonzero(band), width - start), strict=True)
            if a < b
        ]
    if twins:
        raise InputError(
            "Some columns are duplicates, up to their units: "
            f"{listing((' = '.join(name(labels[c]) for c in pair) for pair in twins), 5)}. "
            "Keep one of each (--ignore), or only the variables that vary most (--top-variable N)."
        )
    if tall:
        found = _first_dependent_set(correlation)
    else:
        found = _dependent_triple(correlation) if width <= 200 else []
    if found:
        raise collinear_error([labels[column] for column in found])


def _independent(correlation: Floats) -> bool:
    try:
        return bool(np.linalg.cholesky(correlation).diagonal().min() ** 2 > EXACT)
    except np.linalg.LinAlgError:
        return False


def _first_dependent_set(correlation: Floats) -> list[int]:
    def dependent(last: int) -> bool:
        return not _independent(correlation[: last + 1, : last + 1])

    last = bisect_left(range(len(correlation)), True, 1, key=dependent)
    weights = np.abs(np.linalg.solve(correlation[:last, :last], correlation[:last, last]))
    return [*np.flatnonzero(weights > 1e-4 * weights.max()).tolist(), last]


def _dependent_triple(correlation: Floats) -> list[int]:
    for c in range(2, len(correlation)):
        row = correlation[c, :c]
        left = 1 - row**2
        determinants = np.outer(left, left) - (correlation[:c, :c] - np.outer(row, row)) ** 2
        for a, b in np.argwhere(np.triu(determinants < EXACT * left[:, None], 1)):
            return [int(a), int(b), c]
    return []
