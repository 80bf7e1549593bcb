"""Modes of the posterior with hidden factors: EM by turns with the order search."""

from typing import NamedTuple

import numpy as np

from mecplan.averaging.factors import FactorModel, Imputed, Parameters
from mecplan.base.arrays import Floats, Ints
from mecplan.scoring.paths import Arrows
from mecplan.scoring.score import Score, given_factors, with_freedom
from mecplan.scoring.search import OrderSearch

_ROUNDS, _EM_STEPS = 4, 8
#: Steps of a factor analysis of a few nodes, which converges slowly if it nearly saturates them.
_ANALYSIS_STEPS = 500


class Mode(NamedTuple):
    """A mode for one number of factors."""

    state: Parameters
    imputed: Imputed
    #: The log posterior with the factors integrated out, before the cost of their loadings.
    total: float

    @property
    def factors(self) -> int:
        """Their number."""
        return int(self.state.loadings.shape[1])


def comparable_score(model: FactorModel, count: int) -> Score:
    """A score to compare numbers of factors. Targets' own rows, which may be few, are left out."""
    freedom = model.score.freedom.copy()
    freedom[2::3], freedom[3::3] = 0, freedom[1::3]
    return with_freedom(model.score, freedom)._replace(most=model.sampling_score(count).most)


def find_mode(model: FactorModel, start: Parameters, passes: int, *seed: int) -> Mode:
    """Start from these factors, with about `passes` passes of a new order search."""
    score, imputed = comparable_score(model, start.loadings.shape[1]), model.impute(start)
    given = given_factors(score, imputed.products)
    search = OrderSearch(given, *seed)
    for turn in range(_ROUNDS):
        search.run((passes + turn) // _ROUNDS)
        imputed = maximise(model, score, imputed, search.sorted_arrows(), _EM_STEPS)[1]
        search.rescore(given_factors(score, imputed.products, spent=given))
    state = model.fit(score, imputed, search.sorted_arrows())
    return Mode(state, imputed, search.total + imputed.entropy)


def maximise(
    model: FactorModel, score: Score, imputed: Imputed, arrows: Arrows, steps: int
) -> tuple[Parameters, Imputed]:
    """Steps of EM on one DAG."""
    for _ in range(steps):
        state = model.fit(score, imputed, arrows)
        imputed = model.impute(state)
    return state, imputed


def principal_components(model: FactorModel, count: int) -> Parameters:
    """A start from the leading principal components of all nodes."""
    axes = model.principal_axes[:, :count]
    return _start(model, axes, np.maximum(1 - (axes**2).sum(axis=1), 0.1))


def factor_analysis(model: FactorModel, count: int, nodes: Ints) -> Parameters:
    """A start from the maximum likelihood factors of some nodes alone."""
    scale = np.sqrt(np.maximum(model.score.diagonals[0, nodes], 1e-12))
    correlation = model.score.matrices[0][np.ix_(nodes, nodes)] / np.outer(scale, scale)
    sizes, vectors = np.linalg.eigh(correlation)
    axes = (vectors * np.sqrt(np.maximum(sizes, 1e-6)))[:, -count:]
    noise = np.maximum(1 - (axes**2).sum(axis=1), 0.1)
    for _ in range(_ANALYSIS_STEPS):
        spread = np.linalg.inv(np.eye(count) + axes.T / noise @ axes)
        weights = axes / noise[:, None] @ spread
        across = correlation @ weights
        axes = across @ np.linalg.inv(np.linalg.cholesky(spread + weights.T @ across)).T
        noise = np.maximum(1 - (axes**2).sum(axis=1), 1e-4)
    loadings, left = np.zeros((model.width, count)), np.ones(model.width)
    loadings[nodes], left[nodes] = axes, noise
    return _start(model, loadings, left)


def broadest(state: Parameters, count: int) -> Parameters:
    """A start with fewer factors: those that explain most of many nodes' residuals."""
    noise = 1 / np.maximum(state.precisions, 1e-12)
    variances = (state.loadings**2).sum(axis=1) + noise
    axes = np.linalg.svd(state.loadings / np.sqrt(variances)[:, None], full_matrices=False)[2]
    loadings = state.loadings @ axes[:count].T
    return state._replace(loadings=loadings, precisions=1 / (variances - (loadings**2).sum(axis=1)))


def _start(model: FactorModel, axes: Floats, noise: Floats) -> Parameters:
    """No arrows, and these loadings and variances on the scale of correlations."""
    variances = np.maximum(model.score.diagonals[0], 1e-12) / max(model.score.freedom[0], 1)
    nothing = np.zeros((0, 2), np.int16), np.zeros((2, 0))
    return Parameters(*nothing, axes * np.sqrt(variances)[:, None], 1 / (noise * variances))
