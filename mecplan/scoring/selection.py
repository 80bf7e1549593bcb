"""A node's best parents among those before it in an order: grow and shrink from a given set."""

from math import expm1

from mecplan.base.arrays import Ints
from mecplan.scoring.compiling import part
from mecplan.scoring.regression import back_substitute, factorise, local_score, scan
from mecplan.scoring.score import FREE, Score, Scratch

#: Equivalent DAGs tie but for rounding, which must not choose between them.
TIE = 1e-5


@part
def threshold(score: Score, node: int, size: int) -> float:
    """The squared partial correlation above which one more parent raises the score."""
    at = score.source[node]
    if size >= score.most[node] or not score.freedom[at]:
        return 2.0
    cost = score.penalty + score.offsets[at, size] - score.offsets[at, size + 1]
    return -expm1(-2 * cost / score.freedom[at])


@part
def weakest(score: Score, node: int, parents: Ints, size: int, scratch: Scratch) -> int:
    """The position of the free parent whose loss costs least, or -1."""
    factor, weights, column = scratch.factor, scratch.solution[0], scratch.solution[1]
    factorise(score, score.source[node], node, parents, size, factor)
    for i in range(size):
        weights[i] = factor[size, i]
    back_substitute(factor, size, weights)
    found, least = -1, 0.0
    for j in range(size):
        if score.rules[node, parents[j]] == FREE:
            precision = 1e-300  # the squared length of a column of the factor's inverse
            for i in range(j, size):
                entry = 1.0 if i == j else 0.0
                for k in range(j, i):
                    entry -= factor[i, k] * column[k]
                column[i] = entry * factor[i, i]
                precision += column[i] ** 2
            if found < 0 or weights[j] ** 2 / precision < least:
                found, least = j, weights[j] ** 2 / precision
    return found


@part
def strongest(score: Score, node: int, size: int, place: Ints, limit: int, scratch: Scratch) -> int:
    """After a scan: the best further parent that is placed before `limit`, or -1."""
    found, best = -1, threshold(score, node, size)
    for other in range(len(place)):
        square = scratch.partials[other]
        if square > best and place[other] < limit and score.rules[node, other] == FREE:
            found, best = other, square
    return found


@part
def select(
    score: Score, node: int, parents: Ints, size: int, place: Ints, limit: int, scratch: Scratch
) -> tuple[int, float]:
    """Improve `parents` in place, and give their number and score. It ends on a scan of them."""
    best = local_score(score, node, parents, size, scratch.factor)
    while True:
        while True:
            at = weakest(score, node, parents, size, scratch)
            if at < 0:
                break
            parents[at], parents[size - 1] = parents[size - 1], parents[at]
            fewer = local_score(score, node, parents, size - 1, scratch.factor)
            if fewer <= best:
                break
            size, best = size - 1, fewer
        scan(score, node, parents, size, scratch)
        parents[size] = strongest(score, node, size, place, limit, scratch)
        if parents[size] < 0:
            break
        more = local_score(score, node, parents, size + 1, scratch.factor)
        if more <= best + TIE:
            break
        size, best = size + 1, more
    return size, best
