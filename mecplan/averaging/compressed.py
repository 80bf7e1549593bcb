"""A study as few rows with the same sums of squares and products.

Normal rows may be rotated, so hidden factors drawn for these rows have the same sums as if they
were drawn for every sample. The cost then does not grow with the samples, and a covariance serves.
"""

from typing import NamedTuple

import numpy as np

from mecplan.averaging.scatter import Scatter
from mecplan.base.arrays import Floats, Ints


class Compressed(NamedTuple):
    """Each group's contrasts, and then a row for each group's means."""

    #: The variables, the covariates and the intercept.
    values: Floats
    #: What each row counts for, its group, and where the rows of means start.
    weights: Floats
    groups: Ints
    first_mean: int
    #: For each group, its number of contrasts, and how many of them are zero and left out.
    contrasts: Ints
    omitted: Ints


def compress(scatter: Scatter) -> Compressed:
    """The rows whose weighted products are those of `scatter`."""
    common, contrasts = scatter.adjusted(), scatter.sizes - 1
    parts, means = [], []
    for rows in scatter.rows():
        means.append(rows.mean(axis=0))
        rows -= means[-1]
        rows = rows[1:] - rows[0] / (1 + len(rows) ** 0.5)  # a reflection takes out the mean
        parts.append(np.linalg.qr(rows, mode="r") if len(rows) > rows.shape[1] else rows)
    if not parts:
        root = _root(common.matrix / scatter.shrinkage[0], contrasts[0])
        parts, means = (
            [np.pad(root, ((0, 0), (0, 1)))],
            [np.eye(1, scatter.width + 1, scatter.width)[0]],
        )
    lengths, used = np.array([len(part) for part in parts]), np.flatnonzero(common.effective)
    values = np.vstack([*parts, (np.array(means) * np.sqrt(common.effective)[:, None])[used]])
    weights = np.concatenate([scatter.shrinkage.repeat(lengths), np.ones(len(used))])
    groups = np.concatenate([np.arange(len(parts)).repeat(lengths), used])
    return Compressed(values, weights, groups, int(lengths.sum()), contrasts, contrasts - lengths)


def _root(matrix: Floats, rank: int) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    vectors *= np.sign(vectors.sum(axis=0) + 1e-300)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))).T[-rank:])
