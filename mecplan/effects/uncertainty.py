"""Sampling error: of one hypothesis's effects, and of a mixture of hypotheses."""

import numpy as np

from mecplan.effects.moments import Moments
from mecplan.tables.table import Floats


def least_squares(moments: Moments, n: int) -> tuple[Floats, Floats]:
    """The first coefficient in regressing the last variable on the rest, and its variance."""
    from statsmodels.regression.linear_model import OLS

    rows = np.linalg.cholesky(moments.covariance).T  # they have the cross-products of the data
    model = OLS(rows[:, -1], rows[:, :-1], hasconst=False)
    model.df_resid = n - len(rows)
    fit = model.fit()
    return fit.params[:1], fit.cov_params()[:1, :1]


def delta_method(
    effects: Floats, gradients: Floats, moments: Moments, n: int
) -> tuple[Floats, Floats]:
    """The effects, and their covariance over repeated samples."""
    slopes = moments.slopes(gradients)
    # What the graph rules out is zero, not rounding noise.
    absent = (np.abs(effects) < 1e-12) & (np.abs(slopes).max(axis=1) < 1e-7)
    slopes[absent] = 0
    return np.where(absent, 0, effects), slopes @ slopes.T / max(1, n - len(moments.covariance))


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
    tolerance = 1e-12 * (high - low)

    def quantile(share: float) -> float:
        if share_below(low) >= share:
            return float(low)
        x = brentq(lambda x: share_below(x) - share, low, high, xtol=tolerance / 4, maxiter=500)
        return next((float(c) for c in centres[~spread] if abs(c - x) <= tolerance), float(x))

    return quantile(0.025), quantile(0.975)
