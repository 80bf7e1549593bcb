"""R-hat and effective sample size (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021).

Both take values shaped (chains, draws, ...) and give one figure for each quantity, shaped (...).
With fewer than four draws a chain, they are NaN.
"""

import numpy as np
import pandas as pd

from mecplan.base.arrays import Floats

_MIN_DRAWS = 4


def r_hat(values: Floats) -> Floats:
    """Rank-normalised split R-hat, the larger of bulk and tail. A constant quantity has 1."""
    if values.shape[1] < _MIN_DRAWS:
        return np.full(values.shape[2:], np.nan)
    halves = _split(values)
    folded = np.abs(halves - np.median(halves, axis=(0, 1)))
    bulk, tail = (_scale_reduction(_normal_scores(part)) for part in (halves, folded))
    return np.asarray(np.maximum(bulk, tail).reshape(values.shape[2:]))


def effective_size(values: Floats) -> Floats:
    """Bulk effective sample size. A constant quantity has the number of draws."""
    if values.shape[1] < _MIN_DRAWS:
        return np.full(values.shape[2:], np.nan)
    scores = _normal_scores(_split(values))
    chains, draws, _ = scores.shape
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * draws, axis=1)
    autocovariance = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=0), axis=0)[:draws] / draws
    within = autocovariance[0] * draws / (draws - 1)
    total = autocovariance[0] + scores.mean(axis=1).var(axis=0, ddof=1)
    varies = total > 1e-20
    correlation = 1 - (within - autocovariance) / np.where(varies, total, 1)
    correlation[0] = 1
    time = np.maximum(_autocorrelation_time(correlation), 1 / np.log10(chains * draws))
    return np.asarray((chains * draws / np.where(varies, time, 1)).reshape(values.shape[2:]))


def _autocorrelation_time(correlation: Floats) -> Floats:
    """Geyer's initial monotone sequence: sum pairs of lags until a pair is not positive."""
    end = 2 * max((len(correlation) - 1) // 2, 1)
    even, pairs = correlation[:end:2], correlation[:end:2] + correlation[1:end:2]
    summed = np.logical_and.accumulate(pairs > 0, axis=0)
    summed[-1] = False
    stop = summed.sum(axis=0), np.arange(pairs.shape[1])
    last = np.where(pairs[stop] >= 0, even[stop], np.maximum(even[stop], 0))
    return np.asarray(2 * (np.minimum.accumulate(pairs, axis=0) * summed).sum(axis=0) - 1 + last)


def _split(values: Floats) -> Floats:
    """Each chain as two, with the quantities along one last axis."""
    flat, half = values.reshape(*values.shape[:2], -1).astype(float), values.shape[1] // 2
    return np.concatenate([flat[:, :half], flat[:, -half:]])


def _normal_scores(values: Floats) -> Floats:
    from scipy.special import ndtri

    count = values.shape[0] * values.shape[1]
    ranks = pd.DataFrame(values.reshape(count, -1)).rank().to_numpy()
    return np.asarray(ndtri((ranks - 3 / 8) / (count + 1 / 4)).reshape(values.shape))


def _scale_reduction(scores: Floats) -> Floats:
    draws = scores.shape[1]
    within = scores.var(axis=1, ddof=1).mean(axis=0)
    between = scores.mean(axis=1).var(axis=0, ddof=1)
    ratio = (draws - 1) / draws + between / np.maximum(within, 1e-20)
    return np.sqrt(np.where(within + between > 1e-20, ratio, 1))
