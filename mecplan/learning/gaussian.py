"""Fisher's z test of partial correlation, for many sets at once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from math import sqrt, tanh
from statistics import NormalDist
from typing import Protocol

import numpy as np

from mecplan.base.arrays import Floats, Ints
from mecplan.tables.collinearity import EXACT, collinear_error


class IndependenceTest(Protocol):
    """A test of a against b given a set, which runs along the last axis of `given`."""

    def log_p(self, a: Ints, b: Ints, given: Ints) -> Floats:
        """Logarithms of the p-values. The arguments broadcast."""


@dataclass(frozen=True, eq=False)
class FisherZ:
    """The test on one correlation matrix."""

    correlation: Floats
    n: int
    labels: Sequence[Hashable]

    def threshold(self, alpha: float, depth: int) -> float:
        """The partial correlation below which the p-value is above `alpha`."""
        return tanh(-NormalDist().inv_cdf(alpha / 2) / sqrt(self.n - depth - 3))

    def log_p(self, a: Ints, b: Ints, given: Ints) -> Floats:
        """Logarithms of the p-values. The arguments broadcast."""
        from scipy.special import log_ndtr

        partial = np.sqrt(self.squared_partials(a, b[..., None], given)[..., 0])
        z = np.arctanh(partial) * sqrt(self.n - given.shape[-1] - 3)
        return np.asarray(np.log(2) + log_ndtr(-z))

    def squared_partials(self, a: Ints, others: Ints, given: Ints) -> Floats:
        """Squared partial correlations of `a` with the last axis of `others`.

        One that is itself in the set gets NaN. This is a Cholesky factorisation, run on every set
        at once: `loadings[i]` holds point i's coordinates on the orthonormalised set.
        """
        flat, width, depth = self.correlation.ravel(), len(self.correlation), given.shape[-1]
        points = [*(given[..., j, None] for j in range(depth)), a[..., None], others]
        loadings: list[list[Floats]] = [[] for _ in points]

        def covariance(i: int, j: int) -> Floats:
            rows, columns = sorted((points[i], points[j]), key=np.size)  # few rows stay in cache
            rest = np.float64(1) if i == j else flat.take(rows * width + columns)
            for mine, theirs in zip(loadings[i], loadings[j], strict=False):
                rest = rest - mine * theirs
            return np.asarray(rest)

        with np.errstate(all="ignore"):
            for i in range(depth):
                scale = covariance(i, i) ** -0.5
                for j in range(i + 1, len(points)):
                    loadings[j].append(covariance(i, j) * scale if i else covariance(i, j))
            left = covariance(depth + 1, depth + 1)
            squares = covariance(depth, depth + 1) ** 2 / (covariance(depth, depth) * left)
        if depth:
            squares[np.broadcast_to(left < EXACT, squares.shape)] = np.nan
        if np.fmax.reduce(squares, axis=None, initial=0) > 1 - EXACT:
            at = np.unravel_index(np.nanargmax(squares), squares.shape)
            culprits = sorted(int(np.broadcast_to(point, squares.shape)[at]) for point in points)
            raise collinear_error([self.labels[column] for column in culprits])
        return squares
