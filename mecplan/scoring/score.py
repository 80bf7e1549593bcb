"""What the kernels know of the data and the prior.

With m degrees of freedom and l parents that leave the sum of squares RSS, a node scores

    log Gamma((m + l) / 2) - log Gamma((1 + l) / 2) - l log m - (m / 2) log RSS - l x penalty.

But for the penalty, this is a fractional marginal likelihood (Consonni and La Rocca 2012). It
needs no scale for the weights, so units do not matter. Equivalent DAGs have the same likelihood
and the same numbers of parents, and so the same score.
"""

from collections.abc import Sequence
from math import lgamma, log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arrays import Floats, Ints
from mecplan.graphs.prior import Knowledge

FORBIDDEN, FREE, REQUIRED = -1, 0, 1
#: A node has at most this many parents, and a third of its degrees of freedom.
MAX_PARENTS = 40
#: Up to this size, or for one matrix, it is quicker to take the factors out of a copy.
_SUBTRACTED_CELLS = 300_000
#: They are taken out of about this many cells at a time, which stay in the processor's cache.
_BAND_CELLS = 100_000


class Score(NamedTuple):
    """Sums of squares and products, and the terms of the score that do not depend on them."""

    #: Matrix 0 is over all rows. A target has three of its own, from `source[node]` on: over the
    #: rows in which it is no target, over the others, and their sum.
    matrices: Floats
    diagonals: Floats
    freedom: Floats
    source: Ints
    #: For each matrix and number of parents, the score without RSS and the penalty.
    offsets: Floats
    penalty: float
    most: Ints
    #: `rules[child, parent]` is FORBIDDEN, FREE or REQUIRED.
    rules: NDArray[np.int8]
    #: Hidden factors explain `factors[at].T @ factors[at]` of a matrix. Kernels subtract it as
    #: they read, so that chains can share `matrices`. It is already taken out of `diagonals`.
    factors: Floats
    #: Matrix 0, which most nodes read, with the factors taken out. It may be left empty.
    reduced: Floats = np.zeros((0, 0))


class Scratch(NamedTuple):
    """Buffers for one thread's arithmetic."""

    factor: Floats
    solution: Floats
    loadings: Floats
    variances: Floats
    partials: Floats


def new_score(
    matrices: Floats, freedom: Floats, targets: Sequence[int], knowledge: Knowledge, penalty: float
) -> Score:
    """The score, for matrices in the order that `Score` describes."""
    width = matrices.shape[1]
    source = np.zeros(width, np.int64)
    source[list(targets)] = 1 + 3 * np.arange(len(targets))
    rules = _rules(knowledge, width)
    most = _most_parents(freedom[source], rules)
    diagonals = np.ascontiguousarray(matrices.diagonal(axis1=1, axis2=2)).copy()
    offsets, factors = _offsets(freedom, most.max()), np.zeros((len(matrices), 0, width))
    return Score(
        matrices, diagonals, freedom, source, offsets, float(penalty), most, rules, factors
    )


def with_freedom(score: Score, freedom: Floats) -> Score:
    """The score with fewer degrees of freedom."""
    most = _most_parents(freedom[score.source], score.rules)
    return score._replace(freedom=freedom, most=most, offsets=_offsets(freedom, score.most.max()))


def given_factors(
    score: Score, factors: Floats, *, copy: bool = True, spent: Score | None = None
) -> Score:
    """The score with hidden factors as parents of every node.

    A `copy` pays if it is much read. It may overwrite that of an earlier result, which is `spent`.
    """
    diagonals = np.maximum(score.diagonals - (factors**2).sum(axis=1), 0)
    if not copy or (len(factors) > 1 and score.matrices.size > _SUBTRACTED_CELLS):
        reduced = score.matrices[0] - factors[0].T @ factors[0] if copy else score.reduced
        return score._replace(
            diagonals=diagonals, factors=np.ascontiguousarray(factors), reduced=reduced
        )
    matrices = np.empty_like(score.matrices) if spent is None else spent.matrices
    rows = _BAND_CELLS // len(score.source)
    for start in range(0, len(score.source), rows):
        band = np.s_[:, start : start + rows]
        np.subtract(
            score.matrices[band], factors.transpose(0, 2, 1)[band] @ factors, matrices[band]
        )
    return score._replace(diagonals=diagonals, matrices=matrices)


def new_scratch(score: Score) -> Scratch:
    """Buffers that fit a score."""
    width, size = len(score.source), score.offsets.shape[1]
    rows = np.zeros((size, width))
    return Scratch(np.zeros((size, size)), np.zeros((2, size)), rows, *np.zeros((2, width)))


def _most_parents(freedom: Floats, rules: NDArray[np.int8]) -> Ints:
    usual = np.clip(freedom // 3, 1, MAX_PARENTS).astype(np.int64)
    return np.asarray(
        np.maximum(np.minimum(usual, len(rules) - 1), (rules == REQUIRED).sum(axis=1))
    )


def _offsets(freedom: Floats, most: int) -> Floats:
    return np.array([[_offset(m, size) for size in range(most + 2)] for m in freedom])


def _offset(freedom: float, size: int) -> float:
    freedom = max(freedom, 1)
    return lgamma((freedom + size) / 2) - lgamma((1 + size) / 2) - size * log(freedom)


def _rules(knowledge: Knowledge, width: int) -> NDArray[np.int8]:
    rules = np.full((width, width), FREE, np.int8)
    if knowledge.tier:
        tier = np.array([knowledge.tier.get(node, np.nan) for node in range(width)])
        rules[tier[:, None] < tier] = FORBIDDEN
    np.fill_diagonal(rules, FORBIDDEN)
    for arrows, rule in ((knowledge.forbidden, FORBIDDEN), (knowledge.required, REQUIRED)):
        for cause, effect in arrows:
            rules[effect, cause] = rule
    return rules
