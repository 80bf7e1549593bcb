"""Weights for drawn DAGs, and sums over their paths.

The DAGs are stored end to end: `starts` says where each begins among the rows of `arrows`. Within
one, the arrows into a node are together, and come after those into its parents.
"""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arrays import Floats, Ints
from mecplan.scoring.compiling import kernel
from mecplan.scoring.regression import back_substitute, factorise
from mecplan.scoring.score import Score

Arrows = NDArray[np.int16]
Singles = NDArray[np.float32]


@kernel
def fit_weights(
    score: Score, arrows: Arrows, out: Floats, squares: Floats, parents: Ints, factor: Floats
) -> None:
    """Regress each node of one DAG on its parents, in the rows in which it is no target.

    `out[1]` comes in standard normal. For each arrow, `out[0]` gets the weight, `out[1]` a draw
    of its error times the root of a chi-square, and `out[2]` that one's degrees of freedom.
    A node with parents gets its residual sum of squares in `squares`.
    """
    start = 0
    while start < len(arrows):
        node, size = arrows[start, 1] + 0, 0  # adding widens it
        while start + size < len(arrows) and arrows[start + size, 1] == node:
            parents[size] = arrows[start + size, 0]
            size += 1
        at = score.source[node]
        if at and score.freedom[at] < size + 3:  # it is a target in nearly all rows
            at += 2
        squares[node] = factorise(score, at, node, parents, size, factor)
        for i in range(size):
            out[0, start + i] = factor[size, i]
            out[1, start + i] *= sqrt(squares[node])
            out[2, start + i] = max(score.freedom[at] - size, 1.0)
        for row in range(2):
            back_substitute(factor, size, out[row, start : start + size])
        start += size


@kernel
def sum_paths(
    arrows: Arrows,
    starts: Ints,
    weights: Singles,
    held: NDArray[np.bool_],
    end: int,
    sums: Floats,
) -> None:
    """Pass each DAG's row of `sums` along its paths, but into no held node.

    With `end` 1 values flow to effects; with 0, back to causes.
    """
    for draw in range(len(starts) - 1):
        first, last = starts[draw], starts[draw + 1] - 1
        for step in range(last - first + 1):
            at = first + step if end else last - step
            if not held[arrows[at, 1]]:
                sums[draw, arrows[at, end]] += weights[at] * sums[draw, arrows[at, 1 - end]]


@kernel
def add_all_paths(
    arrows: Arrows, weights: Singles, share: float, one: Singles, total: Floats
) -> None:
    """Add a share of one DAG's total effects to `total`, whose rows are the effects."""
    width = len(total)
    for node in range(width):
        for other in range(width):
            one[node, other] = node == other
    for at in range(len(arrows)):
        cause, effect = one[arrows[at, 0]], one[arrows[at, 1]]
        weight = weights[at]
        for other in range(width):
            effect[other] += weight * cause[other]
    for node in range(width):
        for other in range(width):
            total[node, other] += share * one[node, other]
