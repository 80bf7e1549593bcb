"""Joint effects from a covariance and parent sets (Nandy, Maathuis and Richardson 2017).

Both estimators take a stack of covariance matrices whose first variables are the targets and
whose last is the outcome, and give a row of effects for each matrix. One regression on all targets
and parents would be wrong whenever a parent of one target descends from another.
"""

from collections.abc import Sequence

import numpy as np

from mecplan.tables.table import Floats


def regress(covariances: Floats, predictors: Sequence[int], responses: Sequence[int]) -> Floats:
    """Least-squares coefficients: a row a predictor and a column a response, for each matrix."""
    rows = covariances[:, predictors]
    return np.asarray(np.linalg.solve(rows[:, :, predictors], rows[:, :, responses]), np.float64)


def rrc(covariances: Floats, parents: Sequence[list[int]]) -> Floats:
    """Recursive regressions: from each single effect, take out the paths through other targets."""
    targets = range(len(parents))
    responses = [*targets, covariances.shape[1] - 1]
    single = np.empty((len(covariances), len(targets), len(responses)))
    for a in targets:
        single[:, a] = regress(covariances, [a, *parents[a]], responses)[:, 0]
        single[:, a, [b == a or b in parents[a] for b in responses]] = 0
    effects = np.empty((len(covariances), len(targets)))
    for a in targets:
        paths = single.copy()
        for j in targets:
            if j != a:
                paths -= paths[:, :, j, None] * paths[:, None, j]
                paths[:, targets, targets] = 0
        effects[:, a] = paths[:, a, -1]
    return effects


def mcd(covariances: Floats, parents: Sequence[list[int]]) -> Floats:
    """Modified Cholesky decompositions: cut each target from its parents, then regress."""
    cut = covariances.copy()
    for a, own in enumerate(parents):
        if own:
            weights = regress(cut, own, [a])
            inherited = cut[:, :, own] @ weights  # covariances with what the parents give a
            variance = (inherited[:, own] * weights).sum(axis=1, keepdims=True)
            noise = cut[:, :, a, None] - inherited
            passed_on = noise / noise[:, a, None]  # a's total effect on each variable
            shift = passed_on * (inherited - passed_on * variance / 2).transpose(0, 2, 1)
            cut -= shift + shift.transpose(0, 2, 1)
    targets = range(len(parents))
    return cut[:, targets, -1] / cut[:, targets, targets]
