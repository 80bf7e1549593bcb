"""An empirical Bayes prior for a matrix of noisy estimates: a scale mixture of normals.

As in adaptive shrinkage (Stephens 2017), the scales are a fixed grid and the weights are learned.
Here an entry's weights are the product of a common part, its row's and its column's, so that a
perturbation that does nothing and a gene that never responds are both shrunk hard.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mecplan.base.arrays import Floats, Mask

_MAX_SCALES = 10
_EM_STEPS = 3


class ScaleMixture:
    """The prior, from the deviation `least` up to `most`. `fit` improves its weights."""

    def __init__(self, shape: tuple[int, int], least: float, most: float) -> None:
        most = max(most, 2 * least)
        count = min(int(np.ceil(np.log2(most / least))) + 1, _MAX_SCALES)
        self.variances: list[float] = (np.geomspace(least, most, count) ** 2).tolist()
        self._common: Any = 0.5 ** np.arange(count, dtype=np.float32)[:, None]
        self._rows: Any = np.ones((count, shape[0]), np.float32)
        self._columns: Any = np.ones((count, shape[1]), np.float32)
        self._likelihoods = np.empty((count, *shape), np.float32)

    def fit(self, estimates: Floats, noise: Floats, used: Mask) -> None:
        """Take some EM steps on the `used` estimates, whose sampling variances are `noise`."""
        logs, squares = self._likelihoods, estimates**2
        for at, variance in enumerate(self.variances):
            total = noise + variance
            logs[at] = -0.5 * (squares / total + np.log(total))
        logs -= logs.max(axis=0)
        np.exp(np.maximum(logs, -30, out=logs), out=logs)  # no subnormal numbers, which are slow
        for _ in range(_EM_STEPS):
            seen, expected = (part.sum(axis=1, keepdims=True) for part in self._counts(used, "g"))
            self._common *= (seen + 0.1) / (expected + 0.1)
            self._common /= self._common.sum()
            # A row's and a column's factors have a gamma prior of mean 1, worth one entry.
            seen, expected = self._counts(used, "g")
            self._rows = (seen + 1) / (expected / self._rows + 1)
            seen, expected = self._counts(used, "j")
            self._columns = (seen + 1) / (expected / self._columns + 1)

    def posterior(self) -> Iterator[tuple[float, Floats]]:
        """Each scale's variance, and its posterior probability for every entry last fitted."""
        rows, evidence = self._common * self._rows, self._evidence()
        for at, variance in enumerate(self.variances):
            yield variance, np.outer(rows[at], self._columns[at]) * self._likelihoods[at] / evidence

    def equivalent_variance(self, noise: Floats) -> Floats:
        """The variance of the one normal prior that would give each entry the same mean."""
        precision = sum(share / (noise + variance) for variance, share in self.posterior())
        return np.maximum(1 / precision - noise, self.variances[0])

    def _evidence(self) -> Floats:
        rows = self._common * self._rows
        return np.asarray(np.einsum("lg,lj,lgj->gj", rows, self._columns, self._likelihoods))

    def _counts(self, used: Mask, axis: str) -> tuple[Floats, Floats]:
        """By row ("g") or column ("j"): the entries of each scale, after the data and before."""
        rows, columns = self._common * self._rows, self._columns
        after, before = used / self._evidence(), used / (rows.T @ columns)
        own, other = (rows, columns) if axis == "g" else (columns, rows)
        seen = np.empty_like(own)
        for at, likelihood in enumerate(self._likelihoods):
            weighted = likelihood * after
            seen[at] = weighted @ other[at] if axis == "g" else other[at] @ weighted
        return own * seen, own * (other @ (before.T if axis == "g" else before))
