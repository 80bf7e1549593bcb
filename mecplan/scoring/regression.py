"""One node on its parents, from a matrix of sums of squares and products.

A set of parents is an array and the number of its leading entries that count.
"""

from math import exp, log, sqrt

from mecplan.base.arrays import Floats, Ints
from mecplan.scoring.compiling import part
from mecplan.scoring.score import Score, Scratch

#: A variable is determined by others when they leave less than this share of its variance.
_EXACT = 1e-11


@part
def matrix_of(score: Score, at: int) -> tuple[Floats, int]:
    """A matrix, and the number of hidden factors that are still to be taken out of it."""
    if not at and len(score.reduced):
        return score.reduced, 0
    return score.matrices[at], score.factors.shape[1]


@part
def factorise(score: Score, at: int, node: int, parents: Ints, size: int, factor: Floats) -> float:
    """The residual sum of squares. `factor` gets the Cholesky factor of the parents and the node.

    Its diagonal holds reciprocals, and 0 for a parent that those before it determine.
    """
    left, (matrix, count), factors = 0.0, matrix_of(score, at), score.factors[at]
    for i in range(size + 1):
        row = parents[i] if i < size else node
        left = score.diagonals[at, row]
        for j in range(i):
            entry = matrix[row, parents[j]]
            for k in range(count):
                entry -= factors[k, row] * factors[k, parents[j]]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            entry *= factor[j, j]
            factor[i, j] = entry
            left -= entry * entry
        if i < size:
            factor[i, i] = 1 / sqrt(left) if left > _EXACT * (1 + matrix[row, row]) else 0.0
    return max(left, _EXACT * (1 + matrix[node, node]))


@part
def back_substitute(factor: Floats, size: int, vector: Floats) -> None:
    """Solve with the transposed factor, in place. The node's row becomes the coefficients."""
    for i in range(size - 1, -1, -1):
        vector[i] *= factor[i, i]
        for k in range(i):
            vector[k] -= factor[i, k] * vector[i]


@part
def evidence(score: Score, at: int, node: int, parents: Ints, size: int, factor: Floats) -> float:
    """The log marginal likelihood of the node in one matrix."""
    left = factorise(score, at, node, parents, size, factor)
    return float(score.offsets[at, size] - 0.5 * score.freedom[at] * log(left))


@part
def local_score(score: Score, node: int, parents: Ints, size: int, factor: Floats) -> float:
    """The node's term in the log posterior of a DAG.

    In its own experiments a target may be cut from its parents, follow them with other weights,
    or only be shifted. The three are equally likely beforehand. Taking a partial knockdown for a
    cut would make the target's parents look like its children.
    """
    at = score.source[node]
    found = evidence(score, at, node, parents, size, factor)
    if at and score.freedom[at + 1]:
        none = size - size  # a literal 0 would be compiled apart
        cut = found + evidence(score, at + 1, node, parents, none, factor)
        shifted = evidence(score, at + 2, node, parents, size, factor)
        changed = cut
        if 3 * size <= score.freedom[at + 1]:
            changed = found + evidence(score, at + 1, node, parents, size, factor)
        top = max(cut, shifted, changed)
        found = top + log(exp(cut - top) + exp(shifted - top) + exp(changed - top))
    return found - score.penalty * size


@part
def read_row(score: Score, at: int, node: int, out: Floats) -> None:
    """A row of a matrix, less what the hidden factors explain."""
    matrix, count = matrix_of(score, at)
    row = matrix[node]
    for other in range(len(out)):
        out[other] = row[other]
    for k in range(count):
        row, weight = score.factors[at, k], score.factors[at, k, node]
        for other in range(len(out)):
            out[other] -= weight * row[other]


@part
def scan(score: Score, node: int, parents: Ints, size: int, scratch: Scratch) -> None:
    """Put the node's squared partial correlation with every variable in `scratch.partials`."""
    factor, variances, partials = scratch.factor, scratch.variances, scratch.partials
    at, width = score.source[node], len(partials)
    left, diagonal = factorise(score, at, node, parents, size, factor), score.diagonals[at]
    read_row(score, at, node, partials)
    for other in range(width):
        variances[other] = diagonal[other]
    for i in range(size):
        loading = scratch.loadings[i]
        read_row(score, at, parents[i], loading)
        for k in range(i):
            earlier, weight = scratch.loadings[k], factor[i, k]
            for other in range(width):
                loading[other] -= weight * earlier[other]
        scale, weight = factor[i, i], factor[size, i]
        for other in range(width):
            loading[other] *= scale
            variances[other] -= loading[other] * loading[other]
            partials[other] -= weight * loading[other]
    for other in range(width):
        square = min(partials[other] ** 2 / (variances[other] * left), 1 - _EXACT)
        partials[other] = square if variances[other] > _EXACT * (1 + diagonal[other]) else 0.0


@part
def position_of(parents: Ints, size: int, wanted: int) -> int:
    """Where a node stands in a set, or -1."""
    for at in range(size):
        if parents[at] == wanted:
            return at
    return -1
