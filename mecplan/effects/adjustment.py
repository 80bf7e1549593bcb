"""Joint effects from a covariance and parent sets (Nandy, Maathuis and Richardson 2017).

Both estimators take a covariance matrix whose first variables are the targets and whose last is
the outcome. One regression on all targets and parents would be wrong whenever a parent of one
target descends from another.

For the delta method, each also gives every effect's gradient in the covariance, found by going
back through its steps with the chain rule. `d_x` is the derivative of the effects by `x`.
"""

from collections.abc import Sequence

import numpy as np

from mecplan.tables.table import Floats


def rrc(covariance: Floats, parents: Sequence[list[int]]) -> tuple[Floats, Floats]:
    """Recursive regressions: from each single effect, take out the paths through other targets."""
    k, width = len(parents), len(covariance)
    responses = [*range(k), width - 1]
    single = np.zeros((k, k + 1))
    # A coefficient moves by (its row of the inverse) x (the disturbance) x (the residual).
    inverses, residuals = np.zeros((k, width)), np.zeros((k, k + 1, width))
    for a, own in enumerate(parents):
        family = [a, *own]
        rows = covariance[family]
        inverse = np.linalg.inv(rows[:, family])
        weights = inverse @ rows[:, responses]
        free = np.array([b not in family for b in responses])
        single[a], inverses[a, family] = weights[0] * free, inverse[0]
        residuals[a][:, family] = -weights.T * free[:, None]
        residuals[a, range(k + 1), responses] += free
    effects, d_single = map(np.array, zip(*(_unshared(single, a) for a in range(k)), strict=True))
    return effects, inverses.T @ np.einsum("eab,abw->eaw", d_single, residuals)


def _unshared(single: Floats, a: int) -> tuple[float, Floats]:
    """The effect of `a` along paths that avoid the other targets, and its gradient in `single`."""
    paths, steps = single.copy(), []
    for j in range(len(single)):
        if j != a:
            into, out_of = paths[:, j].copy(), paths[j].copy()
            steps.append((j, into, out_of))
            paths -= into[:, None] * out_of
            np.fill_diagonal(paths, 0)
    d_paths = np.zeros_like(paths)
    d_paths[a, -1] = 1
    for j, into, out_of in reversed(steps):
        np.fill_diagonal(d_paths, 0)
        d_into, d_out_of = -d_paths @ out_of, -into @ d_paths
        d_paths[:, j] += d_into
        d_paths[j] += d_out_of
    return paths[a, -1], d_paths


def mcd(covariance: Floats, parents: Sequence[list[int]]) -> tuple[Floats, Floats]:
    """Modified Cholesky decompositions: cut each target from its parents, then regress."""
    identity, targets = np.eye(len(covariance)), np.arange(len(parents))
    cut, steps = covariance, []
    for a, own in enumerate(parents):
        if own:
            inverse = np.linalg.inv(cut[own][:, own])
            weights = cut[a, own] @ inverse @ identity[own]
            noise = cut[a] - cut @ weights  # covariances with a's own noise
            passed_on = noise / noise[a]  # a's total effect on each variable
            removal = identity - passed_on[:, None] * weights
            steps.append((a, cut, inverse, weights, noise[a], passed_on, removal))
            cut = removal @ cut @ removal.T
    variances = cut[targets, targets]
    effects = cut[targets, -1] / variances
    d_cut = np.zeros((len(targets), *cut.shape))
    d_cut[targets, targets, -1] = 1 / variances
    d_cut[targets, targets, targets] = -effects / variances
    for a, cut, inverse, weights, variance, passed_on, removal in reversed(steps):
        d_removal = (d_cut + d_cut.transpose(0, 2, 1)) @ (removal @ cut)
        d_noise = -d_removal @ weights / variance
        d_noise[:, a] -= d_noise @ passed_on
        d_weights = -passed_on @ d_removal - d_noise @ cut
        d_noise[:, parents[a]] += d_weights[:, parents[a]] @ inverse
        d_cut = removal.T @ d_cut @ removal + d_noise[:, :, None] * (identity[a] - weights)
    return effects, d_cut
