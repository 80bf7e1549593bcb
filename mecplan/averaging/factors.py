"""Hidden factors as standard normal parents of every node: the steps of EM and of Gibbs sampling.

Given the factors, they are covariates, and the graph has its usual score. Given the graph and its
weights, the nodes' residuals are a factor analysis. Each step rescales the factors to unit
covariance, which changes no regression and speeds convergence (parameter expansion).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mecplan.averaging.compressed import compress
from mecplan.averaging.scatter import Scatter
from mecplan.averaging.settings import MAX_FACTORS
from mecplan.averaging.weights import regress
from mecplan.base.arrays import Floats, Ints
from mecplan.scoring.paths import Arrows
from mecplan.scoring.score import Score, given_factors, with_freedom

#: No node's noise has less than this share of its variance.
_LEAST_NOISE = 1e-6


class Parameters(NamedTuple):
    """A DAG with all its weights, in the controls' deviations."""

    arrows: Arrows
    #: The expected weights, and those in use.
    weights: Floats
    #: The direct effects of the factors, a row for each node.
    loadings: Floats
    #: One over the variance of each node's noise; 0 where too few rows tell it.
    precisions: Floats


class Imputed(NamedTuple):
    """What the regressions need of the factors. There is an entry for each matrix of the score."""

    #: The products of the orthonormalised factors with the variables, as in `Score.factors`.
    products: Floats
    #: The inverse Cholesky factor of the factors' own products.
    whitening: Floats
    #: Added to the score given the factors, it stands for the score with them integrated out.
    entropy: float


class FactorModel:
    """A study, ready for any number of factors. Chains share it, and do not change it."""

    def __init__(self, scatter: Scatter, score: Score) -> None:
        self.score, self.width, self.rows = score, scatter.width, compress(scatter)
        self.targets, self._share = scatter.targets, scatter.share
        self.aimed = scatter.aimed[:, scatter.targets].astype(float)
        self._shrinkage = scatter.shrinkage
        self._has_mean = np.isin(range(len(self.aimed)), self.rows.groups[self.rows.first_mean :])
        self._own = [np.flatnonzero(scatter.aimed[self.rows.groups, t]) for t in self.targets]
        # The covariates' part in matrix 0, and in each target's first and second.
        common = scatter.adjusted()
        fits = [(common.slopes, common.inverse)]
        for target in self.targets:
            rest = scatter.adjusted(target)
            fits += [(rest.slopes, rest.inverse), scatter.own_slopes(target)]
        self._slopes, self._inverses = (np.array(part) for part in zip(*fits, strict=True))
        self._fit_of = score.source - score.source // 3

    def sampling_score(self, count: int) -> Score:
        """The score without the degrees of freedom that `count` factors use up."""
        freedom = np.maximum(self.score.freedom - count, 0)
        freedom[2::3] *= freedom[2::3] > 1
        freedom[3::3] = np.where(freedom[2::3] > 0, self.score.freedom[3::3] - count, freedom[1::3])
        return with_freedom(self.score, freedom)

    @cached_property
    def principal_axes(self) -> Floats:
        """The nodes' correlations with the leading principal components, a column each."""
        rows = self.rows
        values = rows.values[:, : self.width] - rows.values[:, self.width :] @ self._slopes[0]
        scale = np.sqrt(np.maximum(self.score.diagonals[0], 1e-12))
        values *= np.sqrt(rows.weights * self._share)[:, None] / scale
        if len(values) < self.width:
            axes = values.T @ np.linalg.eigh(values @ values.T)[1]
        else:
            sizes, vectors = np.linalg.eigh(values.T @ values)
            axes = vectors * np.sqrt(np.maximum(sizes, 0))
        axes = axes[:, ::-1][:, :MAX_FACTORS]
        return np.asarray(axes * np.sign(axes.sum(axis=0) + 1e-300))

    def impute(self, state: Parameters, rng: np.random.Generator | None = None) -> Imputed:
        """Draw the factors; without `rng`, take their expected sums of products (the E-step)."""
        rows, count = self.rows, state.loadings.shape[1]
        evidence, roots = self._evidence(state)
        own_roots = roots[rows.groups]
        unit = np.einsum("rij,rj->ri", own_roots, evidence)
        normal = rng.standard_normal(unit.shape) if rng else 0 * unit
        factors = np.einsum("rji,rj->ri", own_roots, unit + normal)
        # What each group's contrasts, and its means, add to the factors' own products.
        counts = np.array([rows.contrasts * self._shrinkage, self._has_mean])
        counts *= self.score.freedom[0] / self._share / counts.sum()
        if rng:
            spread = _wishart(rows.omitted, count, rng) * self._shrinkage[:, None, None]
            extra = np.array([roots.transpose(0, 2, 1) @ spread @ roots, 0 * roots])
            quadratic = (rows.weights @ normal**2).sum() + np.einsum("gii", spread).sum()
            quadratic -= count * counts.sum()
        else:
            quadratic = 0.0
            extra = counts[:, :, None, None] * (roots.transpose(0, 2, 1) @ roots)
        across, within = self._products(factors, extra)
        ridge = 1e-10 * np.trace(within[0]) * np.eye(count)
        whitening = np.linalg.inv(np.linalg.cholesky(within + ridge))
        entropy = self._share * (counts.sum(axis=0) @ _log_determinant(roots) + quadratic / 2)
        freedom = self.score.freedom[0]
        entropy += freedom * _log_determinant(whitening[0] * freedom**0.5)
        return Imputed(whitening @ across, whitening, float(entropy))

    def fit(
        self, score: Score, imputed: Imputed, arrows: Arrows, rng: np.random.Generator | None = None
    ) -> Parameters:
        """Draw the weights, loadings and noise; without `rng`, take the best (the M-step)."""
        given = given_factors(score, imputed.products, copy=False)
        (causes, effects), source, nodes = arrows.T, given.source, np.arange(self.width)
        found, freedom = regress(given, arrows, rng), np.maximum(given.freedom[source], 1)
        variances = found.squares / (rng.chisquare(freedom) if rng else freedom)
        if rng:
            variances = np.where(np.isnan(found.variances), variances, found.variances)
        least = _LEAST_NOISE * (self.score.diagonals[source, nodes] + 1) / freedom
        variances = np.maximum(variances, least)
        left = imputed.products[source, :, nodes]
        passed = found.weights[1, :, None] * imputed.products[source[effects], :, causes]
        np.subtract.at(left, effects, passed)
        if rng:
            left += rng.standard_normal(left.shape) * np.sqrt(variances)[:, None]
        loadings = np.einsum("pji,pj->pi", imputed.whitening[source], left)
        loadings = loadings @ np.linalg.inv(imputed.whitening[0]) / self.score.freedom[0] ** 0.5
        known = given.freedom[source] >= np.bincount(effects, minlength=self.width) + 3
        return Parameters(arrows, found.weights, loadings, known / variances)

    def scores(self, state: Parameters) -> Floats:
        """The factors' expected values in each of the `rows`."""
        evidence, roots = self._evidence(state)
        covariances = roots.transpose(0, 2, 1) @ roots
        return np.asarray(np.einsum("rij,rj->ri", covariances[self.rows.groups], evidence))

    def projection(self, state: Parameters, columns: Floats) -> Floats:
        """What turns a row of `values` into its nodes' residuals times `columns`."""
        (causes, effects), weights = state.arrows.T, state.weights[1, :, None]
        direct = columns.copy()
        np.subtract.at(direct, causes, weights * columns[effects])
        slopes = self._slopes[self._fit_of, :, np.arange(self.width)]
        np.subtract.at(slopes, effects, weights * self._slopes[self._fit_of[effects], :, causes])
        return np.vstack([direct, -slopes.T @ columns])

    def _evidence(self, state: Parameters) -> tuple[Floats, Floats]:
        """Each row's weighted residuals, and each group's inverse root of the factors' precision.

        In its own experiments, a target's residual says nothing of the factors.
        """
        weighted, values = state.loadings * state.precisions[:, None], self.rows.values
        evidence = values @ self.projection(state, weighted)
        precision = (np.eye(weighted.shape[1]) + state.loadings.T @ weighted)[None]
        if self.targets:
            columns = (np.arange(self.width)[:, None] == self.targets).astype(float)
            residuals = self.projection(state, columns).T
            for target, own, residual in zip(self.targets, self._own, residuals, strict=True):
                evidence[own] -= np.outer(values[own] @ residual, weighted[target])
        lost = state.loadings[self.targets, :, None] * weighted[self.targets, None, :]
        precision = precision - np.tensordot(self.aimed, lost, 1)
        return evidence, np.linalg.inv(np.linalg.cholesky(precision))

    def _products(self, factors: Floats, extra: Floats) -> tuple[Floats, Floats]:
        """For each matrix, the factors' products with the variables and with themselves."""
        rows, weighted = self.rows, factors * self.rows.weights[:, None]
        across = np.empty((len(self._slopes), factors.shape[1], rows.values.shape[1]))
        within = np.empty((len(self._slopes), *extra.shape[2:]))
        across[0], within[0] = weighted.T @ rows.values, weighted.T @ factors + extra.sum((0, 1))
        for at, own in enumerate(self._own):
            both = np.array([weighted[own], weighted[own] * (own < rows.first_mean)[:, None]])
            across[2 * at + 1 : 2 * at + 3] = both.transpose(0, 2, 1) @ rows.values[own]
            within[2 * at + 1 : 2 * at + 3] = both.transpose(0, 2, 1) @ factors[own]
        within[1::2] = within[0] - within[1::2] - np.tensordot(self.aimed.T, extra.sum(axis=0), 1)
        within[2::2] += np.tensordot(self.aimed.T, extra[0], 1)
        across[1::2] = across[0] - across[1::2]
        fixed = across[:, :, self.width :]
        within -= fixed @ self._inverses @ fixed.transpose(0, 2, 1)
        across = across[:, :, : self.width] - fixed @ self._slopes
        return self._with_sums(across), self._with_sums(within)

    def _with_sums(self, parts: Floats) -> Floats:
        """From an entry for each fit of the covariates to one for each matrix of the score."""
        whole = np.empty((len(self.score.freedom), *parts.shape[1:]))
        whole[0], whole[1::3] = parts[0], parts[1::2]
        whole[2::3] = parts[2::2] * (self.score.freedom[2::3] > 0)[:, None, None]
        whole[3::3] = whole[1::3] + whole[2::3]
        return whole * self._share


def _wishart(freedom: Ints, size: int, rng: np.random.Generator) -> Floats:
    """A standard Wishart matrix for each number of degrees of freedom, by Bartlett's method."""
    found, used = np.zeros((len(freedom), size, size)), np.flatnonzero(freedom)
    left, diagonal = freedom[used, None] - np.arange(size), np.arange(size)
    roots = np.triu(rng.standard_normal((len(used), size, size)))
    roots[:, diagonal, diagonal] = np.sqrt(rng.chisquare(np.maximum(left, 1)))
    roots *= left[:, :, None] > 0
    found[used] = roots.transpose(0, 2, 1) @ roots
    return found


def _log_determinant(triangles: Floats) -> Floats:
    return np.asarray(np.log(np.diagonal(triangles, axis1=-2, axis2=-1)).sum(axis=-1))
