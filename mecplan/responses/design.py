"""The design matrix of a screen: a term for each target, and one for each measured combination."""

from collections import Counter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mecplan.base.arrays import Mask
from mecplan.base.errors import LimitError
from mecplan.tables.labels.terms import Term
from mecplan.tables.screen import Screen

#: What was done to a sample, in sorted order.
Perturbation: TypeAlias = tuple[Term, ...]

#: A combination with this many rows has a response of its own.
_LEAST_ROWS = 3
#: A target with this many rows alone, or half as many as a combination, needs no help from it.
_ENOUGH_ALONE = 10
#: Perturbations, and perturbations x variables: about 12 GB.
MAX_PERTURBATIONS, MAX_RESPONSES = 12_000, 60_000_000


NO_EXPERIMENTS = (
    "Name the column of targets (--perturbed COLUMN), or give the experiments' files "
    "(--experiment TARGET=FILE)."
)


class Design(NamedTuple):
    """Column 0 of `matrix` marks every row in use; the others, the rows of each perturbation."""

    #: Single targets first. Each marks its rows alone, and those of the combinations it helps.
    perturbations: list[Perturbation]
    matrix: Any
    #: The columns that enter the regression. The others are combinations whose rows serve their
    #: targets' terms, and whose own responses are plain adjusted means.
    regressed: Mask


def name_of(perturbation: Perturbation) -> str:
    """'A' or 'A+B'."""
    return "+".join(term.name for term in perturbation)


def design_of(screen: Screen) -> Design:
    """Cells with many guides are rarely alike, so their rows count by a term for each target."""
    from scipy.sparse import csr_array

    sizes: Counter[Perturbation] = Counter()
    for group in screen.groups:
        sizes[tuple(sorted(group.terms))] += len(group.rows)
    terms = sorted({term for found in sizes for term in found})
    # For each measured combination: whether its targets' own rows are enough without it.
    apart = {}
    for found, size in sizes.items():
        least = min((sizes[term,] for term in found), default=0)
        if len(found) > 1 and (size >= _LEAST_ROWS or 0 < least <= size or screen.fold_changes):
            apart[found] = least >= min(size / 2, _ENOUGH_ALONE)
    perturbations = [*((term,) for term in terms), *sorted(apart)]
    _check_size(len(perturbations), len(screen.labels))
    column = {found: at for at, found in enumerate(perturbations, 1)}
    rows, columns = [], []
    for group in screen.groups:
        found = tuple(sorted(group.terms))
        marked = [0, *([column[found]] if found in apart else [])]
        marked += [] if apart.get(found) else [column[term,] for term in found]
        rows.append(np.repeat(group.rows, len(marked)))
        columns.append(np.tile(marked, len(group.rows)))
    places = np.concatenate(rows), np.concatenate(columns)
    shape = len(screen.covariates), len(column) + 1
    matrix = csr_array((np.ones(len(places[0])), places), shape)
    regressed = [not screen.fold_changes, *(apart.get(found, True) for found in perturbations)]
    return Design(perturbations, matrix, np.array(regressed))


def _check_size(count: int, width: int) -> None:
    if count > MAX_PERTURBATIONS or count * width > MAX_RESPONSES:
        raise LimitError(
            f"{count:,} perturbations of {width:,} variables are past the limits for responses: "
            f"{MAX_PERTURBATIONS:,} perturbations, and {MAX_RESPONSES:,} responses. Keep fewer "
            "variables (--top-variable N), or fewer samples (--where COLUMN=VALUE)."
        )
