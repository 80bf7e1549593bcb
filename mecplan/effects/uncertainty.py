"""Sampling error: of one hypothesis's effects, and of a mixture of hypotheses."""

from collections.abc import Callable

import numpy as np

from mecplan.effects.moments import Moments
from mecplan.tables.table import Floats

#: With more parameters than this, the delta method moves them in this many random groups,
#: with random signs, which leaves the variance unbiased.
MAX_DIRECTIONS = 200
_STEP = 1e-7


def least_squares(moments: Moments, predictors: list[int], n: int) -> tuple[Floats, Floats]:
    """The first coefficient in the regression of the last variable, and its variance."""
    from statsmodels.regression.linear_model import OLS

    rows = np.linalg.cholesky(moments.covariance).T  # they have the cross-products of the data
    model = OLS(rows[:, -1], rows[:, predictors], hasconst=False)
    model.df_resid = n - len(predictors) - 1
    fit = model.fit()
    return fit.params[:1], fit.cov_params()[:1, :1]


def delta_method(
    estimator: Callable[[Floats], Floats], moments: Moments, n: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """An estimator's effects, and their covariance over repeated samples."""
    left, right = moments.left[:, None], moments.right[:, None]
    if (parameters := len(left)) > MAX_DIRECTIONS:
        size = -(-parameters // MAX_DIRECTIONS)
        groups = rng.permutation(size * MAX_DIRECTIONS).reshape(MAX_DIRECTIONS, size)
        signs = rng.choice([-1, 1], groups.shape) * (groups < parameters)
        left = moments.left[groups % parameters] * signs[..., None]
        right = moments.right[groups % parameters]
    directions = left.transpose(0, 2, 1) @ right
    disturbed = moments.covariance + _STEP * (directions + directions.transpose(0, 2, 1))
    effects = estimator(np.concatenate([moments.covariance[None], disturbed]))
    slopes = (effects[1:] - effects[0]) / _STEP
    # What the graph rules out is zero, not rounding noise.
    absent = (np.abs(effects[0]) < 1e-12) & (np.abs(slopes).max(axis=0) < 1e-7)
    effects[0, absent] = slopes[:, absent] = 0
    return effects[0], slopes.T @ slopes / max(1, n - len(moments.covariance))


def mixture_interval(
    weights: Floats, centres: Floats, errors: Floats, freedom: Floats
) -> tuple[float, float]:
    """The central 95% of a mixture of t distributions. One with no error is a point mass."""
    from scipy.optimize import brentq
    from scipy.special import stdtr

    spread = errors > 0

    def share_below(x: float) -> float:
        below = (centres <= x).astype(float)
        below[spread] = stdtr(freedom[spread], (x - centres[spread]) / errors[spread])
        return float(weights @ below)

    low, high = (centres - 20 * errors).min(), (centres + 20 * errors).max()
    slack = 1e-12 * (high - low)

    def quantile(share: float) -> float:
        if share_below(low) >= share:
            return float(low)
        x = brentq(lambda x: share_below(x) - share, low, high, xtol=slack / 4, maxiter=500)
        return next((float(c) for c in centres[~spread] if abs(c - x) <= slack), float(x))

    return quantile(0.025), quantile(0.975)
