"""Did a neighbour of the target shift in an experiment, and did it follow the target?"""

import numpy as np

from mecplan.base.arrays import Floats


def p_unchanged(before: Floats, after: Floats) -> float:
    """Against equal distributions: Welch's test of the means, and Brown-Forsythe's of spread."""
    from statsmodels.stats.weightstats import ttest_ind

    return _either(ttest_ind(before, after, usevar="unequal")[1], _p_same_spread(before, after))


def p_same_means(before: Floats, after: Floats) -> list[float]:
    """Welch's test for each column. One with missing values shows nothing."""
    from statsmodels.stats.weightstats import ttest_ind

    if not before.shape[1]:
        return []
    return list(map(float, np.nan_to_num(ttest_ind(before, after, usevar="unequal")[1], nan=1)))


def p_followed(before: Floats, after: Floats) -> float:
    """Against one regression of the first column on the others holding in both conditions.

    It does hold for a child of the target, given the target and its parents.
    """
    from statsmodels.regression.linear_model import OLS

    both = np.vstack([before, after])
    both = (both - before.mean(axis=0)) / before.std(axis=0)
    treated = np.arange(len(both)) >= len(before)
    design = np.column_stack([treated, np.ones(len(both)), both[:, 1:]])
    fit = OLS(both[:, 0], design).fit(cov_type="HC1", use_t=True)
    residuals = (
        both[:, 0] - design[:, 1:] @ OLS(both[~treated, 0], design[~treated, 1:]).fit().params
    )
    return _either(fit.pvalues[0], _p_same_spread(residuals[~treated], residuals[treated]))


def holm(p_values: list[float]) -> list[float]:
    """Holm's correction over all of them.

    That of statsmodels runs a full garbage collection, which takes longer than all of `update`.
    """
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    scaled = np.take(p_values, order) * np.arange(len(order), 0, -1)
    corrected[order] = np.maximum.accumulate(scaled)
    return list(map(float, np.minimum(corrected, 1)))


def _p_same_spread(before: Floats, after: Floats) -> float:
    from statsmodels.stats.weightstats import ttest_ind

    distances = (np.abs(sample - np.median(sample)) for sample in (before, after))
    return float(ttest_ind(*distances, usevar="unequal")[1])


def _either(*p_values: float) -> float:
    """Bonferroni over two tests. One that cannot be computed shows nothing."""
    return min(1.0, 2 * float(np.nan_to_num(p_values, nan=1).min()))
