"""What experiments did besides their aim, and whether they reached it."""

import os

import numpy as np

from mecplan.averaging.scatter import Scatter
from mecplan.graphs.graph import Ints
from mecplan.tables.table import Floats

#: One condition's spread is pulled toward that of all, which counts as this many variables.
_SHARED = float(os.environ.get("SHARED", 10))
#: A target has moved if its mean or its variance is this many standard errors from the rest.
_MOVED = 3


def estimate_spreads(scatter: Scatter, spreads: Floats, arrows: Ints) -> Floats:
    """The variance of each condition's shifts that a DAG leaves unexplained, beyond noise."""
    excess, seen = np.zeros((2, len(spreads)))
    common = scatter.adjusted(spreads)
    for node in range(scatter.width):
        rows = scatter.adjusted(spreads, node) if node in scatter.targets else common
        parents = arrows[arrows[:, 1] == node, 0]
        inverse = np.linalg.pinv(rows.matrix[np.ix_(parents, parents)], hermitian=True)
        weights = inverse @ rows.matrix[parents, node]
        left = rows.matrix[node, node] - weights @ rows.matrix[parents, node]
        if rows.freedom > len(parents) and left > 1e-9:
            inputs = rows.means[:, parents]
            squares = (rows.means[:, node] - inputs @ weights) ** 2
            free = 1 - rows.leverage - rows.worth * (inputs @ inverse * inputs).sum(axis=1)
            used = rows.worth > 0
            excess += used * (squares * (rows.freedom - len(parents)) / left - free / scatter.sizes)
            seen += used * free
    # Small groups say little about the spread: their means are mostly noise.
    trust = (scatter.sizes / (1 + scatter.sizes * spreads)) ** float(os.environ.get("TRUST", 0))
    overall = max(0.0, trust @ excess / max(trust @ seen, 1e-9))
    return np.asarray(np.maximum(0, (excess + _SHARED * overall) / (seen + _SHARED))) * float(
        os.environ.get("MULT", 1)
    )


def unmoved(scatter: Scatter) -> list[int]:
    """The targets whose own level is in their experiments what it is elsewhere."""
    found = []
    for target in scatter.targets:
        rest, aimed = (
            scatter.adjusted(np.zeros(len(scatter.sizes)), target),
            scatter.aimed[:, target],
        )
        sizes, (own, freedom) = scatter.sizes[aimed], scatter.own(target)
        if not rest.freedom:
            continue
        # Against the first group, the controls if there are any: other experiments may move it.
        means = rest.means[:, target] - (0 if aimed[0] else rest.means[0, target])
        errors = np.sqrt(1 / sizes + 1 / (rest.freedom if aimed[0] else scatter.sizes[0]))
        ratio = max(own[target, target], 1e-9) / freedom if freedom else 1
        spread = abs(np.log(ratio)) > max(_MOVED * (2 / max(freedom, 1)) ** 0.5, np.log(1.5))
        if not spread and (np.abs(means[aimed]) < _MOVED * errors).all():
            found.append(target)
    return found
