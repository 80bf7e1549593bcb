"""Finding and naming columns that are exact functions of others."""

from bisect import bisect_left
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from mecplan.base.arrays import Floats, Mask
from mecplan.base.errors import InputError
from mecplan.base.wording import listing, name, names

#: A column is determined by others when they leave less than this share of its variance.
EXACT = 1e-10


def collinear_error(labels: Sequence[Hashable]) -> InputError:
    """The error for columns of which one follows from the rest."""
    return InputError(
        f"The columns {names(labels)} are exactly collinear: one is a linear function of the "
        "others, so their effects cannot be told apart. Leave one out (--ignore)."
    )


def duplicates(values: Floats, kept: Mask, varying: Mask) -> dict[int, int]:
    """The original of each `varying` column that is a copy up to its units, and not `kept`."""
    probes = np.random.default_rng(0).normal(size=(3, len(values)))
    marks = np.asarray((probes - probes.mean(axis=1, keepdims=True)) @ values)
    marks /= np.linalg.norm(marks, axis=0) * np.where(marks[0] < 0, -1, 1) + 1e-300
    order = np.flatnonzero(varying)[np.argsort(marks[0, varying], kind="stable")]
    alike = np.abs(np.diff(marks[:, order])).max(axis=0, initial=0) < 1e-7
    copies: dict[int, int] = {}
    for run in np.split(order, np.flatnonzero(~alike) + 1) if alike.any() else ():
        first, *rest = sorted(run.tolist(), key=lambda at: (not kept[at], at))
        for at in rest:
            correlation = np.asarray(np.corrcoef(values[:, first], values[:, at]))[0, 1]
            if not kept[at] and abs(correlation) > 1 - EXACT / 2:
                copies[at] = first
    return copies


def duplicates_note(labels: Sequence[Hashable], copies: Mapping[int, int]) -> str:
    """The note on columns that were left out as `duplicates`."""
    pairs = (f"{name(labels[kept])} for {name(labels[at])}" for at, kept in sorted(copies.items()))
    return (
        "Some genes have the same values, up to their units, as paralogues can. In the graph, one "
        f"stands for the other: {listing(pairs, 5)}."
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
    copies = []
    for start in range(0, width, 256):
        band = np.abs(correlation[start : start + 256, start:]) > 1 - EXACT / 2
        copies += [
            (start + a, start + b)
            for a, b in zip(*np.divmod(np.flatnonzero(band), width - start), strict=True)
            if a < b
        ]
    if copies:
        raise InputError(
            "Some columns are duplicates, up to their units: "
            f"{listing((' = '.join(name(labels[c]) for c in pair) for pair in copies), 5)}. "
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
