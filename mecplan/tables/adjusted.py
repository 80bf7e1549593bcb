"""The rows of a study, made comparable."""

import numpy as np

from mecplan.base.arrays import Floats
from mecplan.tables.pooled import Pooled


def adjusted_rows(pooled: Pooled) -> Floats:
    """Every row, less the covariates' effects as those show within the groups."""
    values, covariates = pooled.values, pooled.covariates
    assert values is not None  # a study has rows
    if not covariates.shape[1]:
        return values
    covariates = (covariates - covariates.mean(axis=0)) / (covariates.std(axis=0) + 1e-300)
    within = np.zeros_like(covariates)
    for group in pooled.groups:
        within[group.rows] = covariates[group.rows] - covariates[group.rows].mean(axis=0)
    sizes, vectors = np.linalg.eigh(within.T @ within)
    kept = sizes > 1e-10 * len(within)
    slopes = vectors[:, kept] / sizes[kept] @ vectors[:, kept].T @ (within.T @ values)
    return np.asarray(values - covariates @ slopes)
