"""The noise of single samples: each gene's deviation, and the factors by which genes covary."""

import numpy as np

from mecplan.base.arrays import Floats, Mask

_MAX_FACTORS = 10
#: Variances are moderated where they rest on fewer degrees of freedom, among more genes, than this.
_FEW = 50
#: A group's own variance is pulled toward the pooled one by this many samples; its target's, less.
_POOLED_WEIGHT, _OWN_WEIGHT = 20, 4
#: The factors may explain at most this share of a gene's noise.
_MAX_SHARE = 0.9
#: A standard normal's absolute value is below this in a third of draws, and in half.
_THIRD, _HALF = 0.4307, 0.6745


def leading_components(matrix: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest singular values, and their right singular vectors as columns."""
    if not count or not matrix.size:
        return np.zeros(0), np.zeros((matrix.shape[1], 0))
    if min(matrix.shape) <= 400:
        tall, matrix = len(matrix) > matrix.shape[1], matrix.astype(float)
        squares, vectors = np.linalg.eigh(matrix.T @ matrix if tall else matrix @ matrix.T)
        sizes, vectors = np.sqrt(np.maximum(squares[::-1], 0))[:count], vectors.T[::-1][:count]
        if not tall:
            vectors = np.linalg.qr((vectors @ matrix).T)[0].T
    else:
        from sklearn.utils.extmath import randomized_svd

        _, sizes, vectors = randomized_svd(matrix, count, n_iter=4, random_state=0)
    return sizes[:count].astype(float), vectors[:count].T.astype(float)


def moderated(variances: Floats, freedom: float) -> tuple[Floats, float]:
    """Variances pulled toward those of all genes, and their degrees of freedom (Smyth 2004)."""
    if freedom >= _FEW or np.count_nonzero(variances) < _FEW:
        return variances, freedom
    from scipy.optimize import brentq
    from scipy.special import digamma, polygamma

    logs = np.log(variances[variances > 0]) - digamma(freedom / 2) + np.log(freedom / 2)
    excess = max(logs.var(ddof=1) - polygamma(1, freedom / 2), polygamma(1, _FEW))
    prior = 2 * brentq(lambda half: polygamma(1, half) - excess, 1e-6, 2 * _FEW)
    typical = np.exp(logs.mean() + digamma(prior / 2) - np.log(prior / 2))
    return (prior * typical + freedom * variances) / (prior + freedom), prior + freedom


def without_replicates(shifts: Floats, own: Mask) -> Floats:
    """Each gene's noise variance from its smaller shifts, since most perturbations leave it be.

    With few perturbations the genes' figures are pulled toward that of the whole table. Whatever
    true shifts are among the smaller ones make the answer cautious.
    """
    sizes = np.where(own & ~own.all(axis=0), np.nan, np.abs(shifts))
    if not (sizes > 0).any():
        return np.zeros(shifts.shape[1])
    share, quantile = (1 / 2, _HALF) if len(shifts) >= 20 else (1 / 3, _THIRD)
    overall = np.quantile(sizes[sizes > 0], share)
    logs = np.log(np.maximum(np.nanquantile(sizes, share, axis=0), overall / 1e3) / overall)
    chance = 2.3 / len(shifts)  # about the sampling variance of a quantile's logarithm
    # Robustly, since a gene that most perturbations move looks noisy and is not.
    spread = float(np.median(np.abs(logs - np.median(logs)))) / _HALF
    real = max(spread**2 - chance * (1 + 6 / len(logs) ** 0.5), 0.0) if len(shifts) >= 4 else 0.0
    return np.asarray((overall * np.exp(logs * real / (real + chance)) / quantile) ** 2)


def variance_ratios(squares: Floats, sizes: Floats, own: Mask) -> Floats:
    """Each group's moderated variance over the pooled one, from its sums of squares.

    It is at least 1, but for a group's `own` targets, which an experiment may hold in place.
    """
    freedom = (sizes - 1)[:, None]
    pooled = squares.sum(axis=0) / max(float(freedom.sum()), 1)
    ratios = np.divide(squares, pooled, out=freedom + 0 * squares, where=pooled > 0)
    found = np.maximum((ratios + _POOLED_WEIGHT) / (freedom + _POOLED_WEIGHT), 1)
    held = np.minimum(found, (ratios + _OWN_WEIGHT) / (freedom + _OWN_WEIGHT))
    return np.asarray(np.where(own, held, found))


def noise_loadings(residuals: Floats, freedom: float) -> Floats:
    """Probabilistic PCA of standardised residuals, with the components that chance cannot give."""
    width = residuals.shape[1]
    unit = residuals / np.maximum(np.linalg.norm(residuals, axis=0), 1e-300)
    most = int(min(_MAX_FACTORS, width // 2, freedom // 4))
    sizes, vectors = leading_components(unit, most)
    count = int((sizes**2 > 1.05 * (1 + (width / max(freedom, 1)) ** 0.5) ** 2).sum())
    if not count:
        return np.zeros((width, 0))
    eigenvalues = sizes[:count] ** 2
    rest = max(width - eigenvalues.sum(), 0) / (min(width, freedom) - count)
    loadings = vectors[:, :count] * np.sqrt(np.maximum(eigenvalues - rest, 1e-6))
    shares = (loadings**2).sum(axis=1, keepdims=True)
    return np.asarray(loadings / np.sqrt(np.maximum(shares / _MAX_SHARE, 1)))
