"""Sums of squares and products of a study, as each node's regression needs them.

Covariates and the intercept are parents of every node.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mecplan.base.arrays import Floats
from mecplan.base.errors import LimitError
from mecplan.tables.pooled import Pooled, as_pooled

#: Targets x variables², for three matrices a target: 1.4 GB.
MAX_TARGET_CELLS = 60_000_000


class RandomEffects(NamedTuple):
    """How far each condition may stray from the model. A variance v makes n rows worth n/(1+nv)."""

    #: For each condition, the variance of a shift in every node, in units of the node's noise.
    variances: Floats
    #: The same for the second moments: half the variance of a noise variance's relative change.
    overdispersion: float = 0.0


class Adjusted(NamedTuple):
    """The rows that serve one regression, with the covariates taken out."""

    matrix: Floats
    freedom: float
    #: Of every variable on the covariates and the intercept.
    slopes: Floats
    #: Each group's means, its effective number of rows, and the covariates' leverage on it.
    means: Floats
    effective: Floats
    leverage: Floats
    #: The pseudo-inverse of the covariates' own sums of squares and products.
    inverse: Floats


class Scatter:
    """The moments of a study's columns, taken in `order` and in the controls' deviations."""

    def __init__(
        self,
        pooled: Pooled,
        order: Sequence[int],
        share: float = 1.0,
        random_effects: RandomEffects | None = None,
    ) -> None:
        self._pooled, self._order, groups = pooled, list(order), pooled.groups
        self.width, self.random_effects = (
            len(order),
            random_effects or RandomEffects(np.zeros(len(groups))),
        )
        self.aimed, node_of = np.zeros((len(groups), self.width), bool), np.argsort(order)
        for at, group in enumerate(groups):
            self.aimed[at, node_of[list(group.targets)]] = True
        self.targets: list[int] = np.flatnonzero(self.aimed.any(axis=0)).tolist()
        check_targets(len(self.targets), self.width)
        #: Groups whose means say nothing, because something unmeasured moved them. Fold changes
        #: have no other variation to learn from, so there such a row is a sample like any other.
        self.unmeasured = np.array([g.unmeasured and not pooled.fold_changes for g in groups])
        #: What a row counts for in the score: less than 1 once measurement noise is taken out.
        self.share = share
        self.has_controls = groups[0].is_control
        self.sizes = np.array([len(group.rows) or pooled.controls.n for group in groups])
        #: What one row of each group counts for, within the group.
        self.shrinkage = shrinkage = 1 / (1 + self.sizes * self.random_effects.overdispersion)
        self._freedom = (self.sizes - 1) * shrinkage
        whole = self.width + pooled.covariates.shape[1] + 1
        self._within, self._means = np.zeros((whole, whole)), np.zeros((len(groups), whole))
        self._own = {node: np.zeros((whole, whole)) for node in self.targets}
        if pooled.values is None:
            self._within[:-1, :-1] = pooled.controls.correlation_of(order) * self._freedom[0]
            self._means[0, -1] = 1
        for at, rows in enumerate(self.rows()):
            self._means[at] = rows.mean(axis=0)
            rows -= self._means[at]
            product = rows.T @ (shrinkage[at] * rows)
            self._within += product
            for node in np.flatnonzero(self.aimed[at]).tolist():
                self._own[node] += product

    def under(self, random_effects: RandomEffects) -> "Scatter":
        """The same study with other random effects."""
        return Scatter(self._pooled, self._order, self.share, random_effects)

    def select(self, nodes: Sequence[int]) -> "Scatter":
        """The same study on some nodes. Other targets are then unmeasured."""
        labels = [self._pooled.labels[self._order[node]] for node in nodes]
        part = as_pooled(self._pooled, labels)
        return Scatter(part, range(len(labels)), self.share, self.random_effects)

    def rows(self) -> Iterator[Floats]:
        """Each group's variables, covariates and a column of ones."""
        values, covariates, controls = (
            self._pooled.values,
            self._pooled.covariates,
            self._pooled.controls,
        )
        if values is None:
            return
        covariates = (covariates - covariates.mean(axis=0)) / (covariates.std(axis=0) + 1e-300)
        for group in self._pooled.groups:
            unit = ((values[group.rows] - controls.means) / controls.deviations)[:, self._order]
            yield np.column_stack([unit, covariates[group.rows], np.ones(len(unit))])

    def adjusted(self, target: int | None = None) -> Adjusted:
        """For a target, the rows in which it is none; else all rows."""
        used = np.ones(len(self.sizes), bool) if target is None else ~self.aimed[:, target]
        effective = (
            (used & ~self.unmeasured)
            * self.sizes
            / (1 + self.sizes * self.random_effects.variances)
        )
        whole = (self._means.T * effective) @ self._means
        whole += self._within
        if target is not None:
            whole -= self._own[target]
        matrix, inverse, rank = self._without_covariates(whole)
        slopes = inverse @ whole[self.width :, : self.width]
        means, fixed = np.hsplit(self._means, [self.width])
        freedom = max(0.0, self._freedom[used].sum() + np.count_nonzero(effective) - rank)
        leverage = effective * (fixed @ inverse * fixed).sum(axis=1)
        return Adjusted(
            matrix, freedom, slopes, means - fixed @ slopes, effective, leverage, inverse
        )

    def own(self, target: int) -> tuple[Floats, float]:
        """The target's own experiments, each about its means, and their degrees of freedom."""
        matrix, _, rank = self._without_covariates(self._own[target])
        return matrix, max(0.0, self._freedom[self.aimed[:, target]].sum() - rank)

    def stack(self) -> tuple[Floats, Floats]:
        """The matrices of a `Score`, and their degrees of freedom."""
        matrices = np.zeros((1 + 3 * len(self.targets), self.width, self.width))
        freedom = np.zeros(len(matrices))
        matrices[0], freedom[0] = self.adjusted()[:2]
        for turn, target in enumerate(self.targets):
            at = 1 + 3 * turn
            matrices[at], freedom[at] = self.adjusted(target)[:2]
            own, rows = self.own(target)
            if rows > 1 and own[target, target] > 1e-9 * rows:  # else it was held at one level
                matrices[at + 1], freedom[at + 1] = own, rows
            matrices[at + 2] = matrices[at] + matrices[at + 1]
            freedom[at + 2] = freedom[at] + freedom[at + 1]
        matrices *= self.share
        return matrices, freedom * self.share

    def own_slopes(self, target: int) -> tuple[Floats, Floats]:
        """`Adjusted.slopes` and `Adjusted.inverse` in the target's own experiments."""
        inverse = self._without_covariates(self._own[target])[1]
        return inverse @ self._own[target][self.width :, : self.width], inverse

    def _without_covariates(self, whole: Floats) -> tuple[Floats, Floats, int]:
        values, vectors = np.linalg.eigh(whole[self.width :, self.width :])
        kept = values > 1e-10 * self.sizes.sum()
        inverse = vectors[:, kept] / values[kept] @ vectors[:, kept].T
        across = whole[self.width :, : self.width]
        explained = across.T @ (inverse @ across)
        left = np.subtract(whole[: self.width, : self.width], explained, out=explained)
        return left, inverse, int(kept.sum())


def check_targets(targets: int, width: int) -> None:
    """Refuse a study whose matrices would not fit in memory."""
    if targets * width**2 > MAX_TARGET_CELLS:
        raise LimitError(
            f"{targets:,} targets among {width:,} variables are past the limit for averaging: "
            f"targets x variables² of {MAX_TARGET_CELLS:,}. Keep fewer variables "
            "(--top-variable N) or fewer experiments."
        )
