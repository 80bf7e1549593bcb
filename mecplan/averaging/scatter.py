"""Sums of squares and products of a study, as each node's regression needs them.

Every condition may shift every node a little, beyond what its parents explain. If those shifts
have the variance `spread` (in units of the node's noise), the mean of n rows is worth only
n / (1 + n x spread) rows. Covariates and the intercept are parents of every node.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mecplan.base.errors import LimitError
from mecplan.tables.pooled import Pooled
from mecplan.tables.table import Floats

#: Targets x variables², for three matrices a target: 1.4 GB.
MAX_TARGET_CELLS = 60_000_000


class Adjusted(NamedTuple):
    """The rows that serve one regression, with the covariates taken out."""

    matrix: Floats
    freedom: float
    #: Each group's means, what each is worth in rows, and the covariates' leverage on it.
    means: Floats
    worth: Floats
    leverage: Floats


class Scatter:
    """The moments of a study's columns, taken in `order` and in the controls' deviations."""

    def __init__(self, pooled: Pooled, order: Sequence[int]) -> None:
        self.width, node_of = len(order), np.argsort(order)
        groups, controls = pooled.groups, pooled.controls
        self.aimed = np.zeros((len(groups), self.width), bool)
        for at, group in enumerate(groups):
            self.aimed[at, node_of[list(group.targets)]] = True
        self.targets: list[int] = np.flatnonzero(self.aimed.any(axis=0)).tolist()
        if len(self.targets) * self.width**2 > MAX_TARGET_CELLS:
            raise LimitError(
                f"{len(self.targets):,} targets among {self.width:,} variables are past the limit "
                f"for averaging: targets x variables² of {MAX_TARGET_CELLS:,}. Keep fewer "
                "variables (--top-variable N) or fewer experiments."
            )
        #: Groups whose means say nothing, because something unmeasured moved them.
        self.loose = np.array([group.unmeasured for group in groups])
        covariates = pooled.covariates - pooled.covariates.sum(axis=0) / max(
            len(pooled.covariates), 1
        )
        whole = self.width + covariates.shape[1] + 1
        self._within, self._means = np.zeros((whole, whole)), np.zeros((len(groups), whole))
        self._own = {node: np.zeros((whole, whole)) for node in self.targets}
        if pooled.values is None:
            self.sizes = np.array([controls.n])
            self._within[:-1, :-1] = controls.correlation_of(order) * (controls.n - 1)
            self._means[0, -1] = 1
            return
        self.sizes = np.array([len(group.rows) for group in groups])
        covariates /= np.maximum(covariates.std(axis=0), 1e-300)
        for at, group in enumerate(groups):
            unit = ((pooled.values[group.rows] - controls.means) / controls.deviations)[:, order]
            rows = np.column_stack([unit, covariates[group.rows], np.ones(len(unit))])
            self._means[at] = rows.mean(axis=0)
            rows -= self._means[at]
            product = rows.T @ rows.copy()  # some BLAS builds crash on a wide symmetric product
            self._within += product
            for node in np.flatnonzero(self.aimed[at]):
                self._own[node] += product

    def adjusted(self, spreads: Floats, target: int | None = None) -> Adjusted:
        """For a target, the rows in which it is none; else all rows."""
        used = np.ones(len(self.sizes), bool) if target is None else ~self.aimed[:, target]
        worth = (used & ~self.loose) * self.sizes / (1 + self.sizes * spreads)
        whole = (self._means.T * worth) @ self._means
        whole += self._within
        if target is not None:
            whole -= self._own[target]
        matrix, inverse, rank = self._without_covariates(whole)
        means, fixed = self._means[:, : self.width], self._means[:, self.width :]
        return Adjusted(
            matrix,
            max(0, self.sizes[used].sum() - (used & self.loose).sum() - rank),
            means - fixed @ inverse @ whole[self.width :, : self.width],
            worth,
            worth * (fixed @ inverse * fixed).sum(axis=1),
        )

    def means_within(self) -> Floats:
        """Each group's means, adjusted for the covariates as those act within the groups."""
        inverse = self._without_covariates(self._within)[1]
        slopes = inverse @ self._within[self.width :, : self.width]
        return np.asarray(self._means[:, : self.width] - self._means[:, self.width :] @ slopes)

    def own(self, target: int) -> tuple[Floats, float]:
        """The target's own experiments, each about its means, and their degrees of freedom."""
        matrix, _, rank = self._without_covariates(self._own[target])
        return matrix, max(0, (self.sizes[self.aimed[:, target]] - 1).sum() - rank)

    def stack(self, spreads: Floats) -> tuple[Floats, Floats]:
        """The matrices of a `Score`, and their degrees of freedom."""
        matrices = np.zeros((1 + 3 * len(self.targets), self.width, self.width))
        freedom = np.zeros(len(matrices))
        matrices[0], freedom[0] = self.adjusted(spreads)[:2]
        for turn, target in enumerate(self.targets):
            at = 1 + 3 * turn
            matrices[at], freedom[at] = self.adjusted(spreads, target)[:2]
            own, rows = self.own(target)
            if rows > 1 and own[target, target] > 1e-9 * rows:  # else it was held at one level
                matrices[at + 1], freedom[at + 1] = own, rows
            matrices[at + 2] = matrices[at] + matrices[at + 1]
            freedom[at + 2] = freedom[at] + freedom[at + 1]
        return matrices, freedom

    def _without_covariates(self, whole: Floats) -> tuple[Floats, Floats, int]:
        values, vectors = np.linalg.eigh(whole[self.width :, self.width :])
        kept = values > 1e-10 * self.sizes.sum()
        inverse = vectors[:, kept] / values[kept] @ vectors[:, kept].T
        across = whole[self.width :, : self.width]
        explained = across.T @ (inverse @ across)
        left = np.subtract(whole[: self.width, : self.width], explained, out=explained)
        return left, inverse, int(kept.sum())
