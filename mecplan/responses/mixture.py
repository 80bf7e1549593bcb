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
#: Entries that are worked on together, so that they stay in the processor's cache.
_BLOCK = 16_000


class ScaleMixture:
    """The prior, from the deviation `least` up to `most`. `fit` improves its weights."""

    def __init__(self, shape: tuple[int, int], least: float, most: float) -> None:
        most = max(most, 2 * least)
        count = min(int(np.ceil(np.log2(most / least))) + 1, _MAX_SCALES)
        self.variances: list[float] = (np.geomspace(least, most, count) ** 2).tolist()
        self._common: Any = 0.5 ** np.arange(count, dtype=np.float32)
        self._rows: Any = np.ones((shape[0], count), np.float32)
        self._columns: Any = np.ones((count, shape[1]), np.float32)
        self._likelihoods = np.empty((shape[0], count, shape[1]), np.float32)
        step = max(_BLOCK // max(shape[1], 1), 1)
        self._blocks = [slice(at, at + step) for at in range(0, shape[0], step)]

    def fit(self, estimates: Floats, noise: Floats, used: Mask) -> None:
        """Take some EM steps on the `used` estimates, whose sampling variances are `noise`."""
        for block in self._blocks:
            logs, squares = self._likelihoods[block], estimates[block] ** 2
            for at, variance in enumerate(self.variances):
                total = noise[block] + variance
                logs[:, at] = -0.5 * (squares / total + np.log(total))
            logs -= logs.max(axis=1, keepdims=True)
            np.exp(np.maximum(logs, -30, out=logs), out=logs)  # no subnormal numbers: they are slow
        for _ in range(_EM_STEPS):
            by_row = [self._row_counts(used, block) for block in self._blocks]
            seen, expected = np.concatenate(by_row, axis=1).sum(axis=1)
            self._common *= (seen + 0.1) / (expected + 0.1)
            self._common /= self._common.sum()
            # A row's and a column's factors have a gamma prior of mean 1, worth one entry.
            by_column = np.zeros((2, *self._columns.shape), np.float32)
            for block in self._blocks:
                seen, expected = self._row_counts(used, block)
                self._rows[block] = (seen + 1) / (expected / self._rows[block] + 1)
                by_column += self._column_counts(used, block)
            self._columns = (by_column[0] + 1) / (by_column[1] / self._columns + 1)

    def posterior(self) -> Iterator[tuple[slice, Floats]]:
        """Blocks of rows; and for those last fitted, the probabilities by row, scale and column."""
        for block in self._blocks:
            joint = self._joint(block)
            yield block, joint / joint.sum(axis=1, keepdims=True)

    def equivalent_variance(self, noise: Floats) -> Floats:
        """The variance of the one normal prior that would give each entry the same mean."""
        found, variances = np.empty_like(noise), np.array(self.variances, noise.dtype)[:, None]
        for block, shares in self.posterior():
            found[block] = 1 / (shares / (noise[block, None] + variances)).sum(axis=1)
        return np.maximum(found - noise, self.variances[0])

    def _joint(self, block: slice) -> Floats:
        rows = self._common * self._rows[block]
        return np.asarray(rows[:, :, None] * self._columns * self._likelihoods[block])

    def _row_counts(self, used: Mask, block: slice) -> Floats:
        """The entries of each scale in these rows, after the data and before."""
        rows, weighted = self._common * self._rows[block], self._columns * self._likelihoods[block]
        after = used[block, None] / (rows[:, None] @ weighted)
        before = used[block] / (rows @ self._columns)
        seen = (weighted @ after.transpose(0, 2, 1))[..., 0]
        return np.array([rows * seen, rows * (before @ self._columns.T)])

    def _column_counts(self, used: Mask, block: slice) -> Floats:
        """The same for each column."""
        rows, joint = self._common * self._rows[block], self._joint(block)
        seen = np.einsum("glj,gj->lj", joint, used[block] / joint.sum(axis=1))
        return np.array([seen, self._columns * (rows.T @ (used[block] / (rows @ self._columns)))])
