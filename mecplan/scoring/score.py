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
    usual = np.clip(freedom[source] // 3, 1, MAX_PARENTS).astype(np.int64)
    most = np.maximum(np.minimum(usual, width - 1), (rules == REQUIRED).sum(axis=1))
    offsets = np.array([[_offset(m, size) for size in range(most.max() + 2)] for m in freedom])
    diagonals = np.ascontiguousarray(matrices.diagonal(axis1=1, axis2=2)).copy()
    return Score(matrices, diagonals, freedom, source, offsets, float(penalty), most, rules)


def new_scratch(score: Score) -> Scratch:
    """Buffers that fit a score."""
    width, size = len(score.source), score.offsets.shape[1]
    rows = np.zeros((size, width))
    return Scratch(np.zeros((size, size)), np.zeros((2, size)), rows, *np.zeros((2, width)))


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
