"""Shrinking each perturbation's shifts by what the other perturbations and genes show.

A row of true shifts is a combination of a few patterns, plus a part of its own in each gene. The
patterns are the leading components of the *other* rows, and the factors by which genes covary
within groups. Both parts have scale-mixture priors, so responses may be of low rank, sparse, or
both. This follows the idea of mash (Urbut et al. 2019). The posterior is approximated by message
passing: each gene is judged against what the row's other genes predict for it.
"""

from typing import Any, NamedTuple

import numpy as np

from mecplan.base.arrays import Floats, Mask
from mecplan.base.progress import tracked
from mecplan.responses.mixture import ScaleMixture
from mecplan.responses.noise import leading_components

_SWEEPS = 6
_MAX_PATTERNS = 20
#: Up to this many rows, each is left out of its own patterns alone; beyond, in ten folds.
_LEAVE_ONE_OUT = 30
#: The narrowest prior, in standard errors. A point mass at zero would claim more than is known.
_LEAST_SCALE = 0.25
#: Fewer perturbations cannot tell a shift that all share from their own shifts.
_LEAST_FOR_SHARED = 8
#: A prior that is learned from this many entries shares the posterior equally with a flat one.
_FEW_ENTRIES = 30
_SHARE_OF_SHIFT, _SHARE_TAKEN = 0.25, 0.15


class Estimates(NamedTuple):
    """Plain shifts in units of the noise's deviation: a row a perturbation, a column a gene."""

    shifts: Floats
    #: Each entry's sampling variance, without the controls' share.
    variances: Floats
    #: The same for a typical gene of each row: one over its number of samples.
    row_variances: Floats
    #: The entries of a perturbation's own targets, which are neither shrunk nor learned from.
    own: Mask

    def take(self, rows: Mask | list[int]) -> "Estimates":
        """Some rows."""
        return Estimates(*(part[rows] for part in self))  # type: ignore[arg-type]


class Centre(NamedTuple):
    """What all rows have in common: a true shared shift, less the error of the controls' mean."""

    offset: Floats
    #: The variance with which the offset is known.
    variance: Floats
    #: The share of it that is taken to be a true shift.
    real: float


def common_offset(estimates: Estimates, control_variance: float) -> Centre:
    """A robust mean over the rows, in which perturbations that do little act as more controls."""
    shifts, variances, row_variances, own = estimates
    if not control_variance or not len(shifts):
        return Centre(np.zeros(shifts.shape[1]), np.zeros(shifts.shape[1]), 0.0)
    shifts = np.where(own, 0, shifts)
    enough = len(shifts) >= _LEAST_FOR_SHARED
    mean = np.median(shifts, axis=0) * enough
    signal = np.maximum(((shifts - mean) ** 2).mean(axis=1) - row_variances, 0)
    # Few rows cannot outvote one that responds, so each is trusted only as far as it is quiet.
    precisions = ~own / (variances + (signal[:, None] if enough else signal[:, None] + shifts**2))
    for _ in range(5):  # Student's t with four degrees of freedom
        weights = 5 * precisions / (4 + (shifts - mean) ** 2 * precisions)
        total = weights.sum(axis=0) + 1e-12
        mean = (weights * shifts).sum(axis=0) / total
    error = 1.25 / total
    squares = np.minimum(mean**2, 9 * (control_variance + error))
    # Responses of low rank have a mean by chance, which does not average out over the genes. So it
    # must also stand three standard errors out from how the rows differ along it.
    along = shifts @ mean / (np.linalg.norm(mean) + 1e-300)
    chance = 9 * (1.86 * np.median(np.abs(along - np.median(along)))) ** 2 / shifts.size
    excess = squares.mean() - max(np.median(error), chance) - control_variance
    shared = max(float(excess), 0.0) * enough
    gain = (shared + control_variance) / (shared + control_variance + error)
    return Centre(gain * mean, gain * error, shared / (shared + control_variance))


def shrink(estimates: Estimates, loadings: Floats) -> tuple[Floats, Floats]:
    """Posterior means and variances of shifts whose noise has these factor `loadings`."""
    shifts, variances, row_variances, own = estimates
    if not len(shifts):
        return shifts, variances
    values: Any = np.where(own, 0, shifts).astype(np.float32)  # half the memory, and quicker
    used = ~own
    unique = variances - used * np.outer(row_variances, (loadings**2).sum(axis=1))
    unique = unique.astype(np.float32)
    factors = _Factors(values, row_variances, loadings)
    error = float(np.median(row_variances)) ** 0.5
    prior = ScaleMixture(values.shape, _LEAST_SCALE * error, float(np.abs(values).max()))
    weights = used / (unique + 0.3 * values**2)
    for sweep in tracked(range(_SWEEPS), "Shrinking the responses"):
        cavity = factors.update(weights, sweep == _SWEEPS - 1)
        noise = unique + cavity.variance
        prior.fit(cavity.residual, noise, used)
        weights = used / (unique + prior.equivalent_variance(noise))
    mean, second = np.zeros((2, *values.shape))
    scales = np.array(prior.variances, np.float32)[:, None]
    for block, shares in prior.posterior():
        own_cavity = _Cavity(*(part[block, None] for part in cavity))
        covariance, errors = own_cavity.covariance + scales, noise[block, None]
        gain = covariance / (errors + scales)
        moved = (own_cavity.signal + gain * own_cavity.residual).astype(float) - values[block, None]
        spread = np.maximum(own_cavity.signal_variance + scales - gain * covariance, 0)
        # Where the prior is far wider than the noise, that difference is lost in rounding.
        spread = np.where(scales > 1e4 * errors, variances[block, None], spread)
        mean[block] = (shares * moved).sum(axis=1)
        second[block] = (shares * (spread + moved**2)).sum(axis=1)
    spread = _allowing_for_misfit(values + mean, second - mean**2, values, variances)
    flat = _FEW_ENTRIES / (_FEW_ENTRIES + max(used.sum(), 1))
    mean, spread = (1 - flat) * mean, (1 - flat) * (spread + flat * mean**2) + flat * variances
    return np.where(own, shifts, values + mean), np.where(own, variances, spread)


def _allowing_for_misfit(mean: Floats, variance: Floats, plain: Floats, noise: Floats) -> Floats:
    """The prior is itself estimated, and fits large shifts and outliers least.

    So the variance gains a share of a large shift, and of what shrinkage took from an entry beyond
    its noise. Held-out cells show that intervals are too narrow without this.
    """
    large = np.minimum((_SHARE_OF_SHIFT * mean) ** 2, np.maximum(noise - variance, 0))
    return np.asarray(variance + large + _SHARE_TAKEN * np.maximum((plain - mean) ** 2 - noise, 0))


class _Cavity(NamedTuple):
    """What the patterns predict for each entry from the other entries of its row."""

    #: The entry less its prediction, and the prediction's variance.
    residual: Floats
    variance: Floats
    #: The part of the prediction that is a true shift and no correlated noise; its variance; and
    #: its covariance with the whole.
    signal: Floats
    signal_variance: Floats
    covariance: Floats


class _Factors:
    """Each row's patterns, and the prior variances of its scores on them."""

    def __init__(self, values: Floats, row_variances: Floats, loadings: Floats) -> None:
        rows, width = values.shape
        folds = rows if rows <= _LEAVE_ONE_OUT else 10
        self._values, self._fold = values, np.arange(rows) % folds
        most, sizes = min(_MAX_PATTERNS, rows - 1, width // 3), np.linalg.norm(loadings, axis=0)
        scaled = values / np.sqrt(row_variances, dtype=np.float32)[:, None]
        found = [_patterns(scaled[self._fold != fold], most) for fold in range(folds)]
        count = max(patterns.shape[1] for patterns in found)
        self._patterns = [
            np.hstack([np.pad(own, ((0, 0), (0, count - own.shape[1]))), loadings / sizes])
            for own in found
        ]
        #: Sampling noise lies along the loadings too.
        self._noise = np.outer(row_variances, np.pad(sizes**2, (count, 0)))
        energy = (values.astype(float) ** 2).sum(axis=1)
        self._signal = np.zeros_like(self._noise) + (row_variances + energy / (count + 1))[:, None]
        least = _LEAST_SCALE * float(np.median(row_variances)) ** 0.5
        self._prior = ScaleMixture(self._noise.shape, least, float(energy.max()) ** 0.5)

    def update(self, weights: Floats, last: bool) -> _Cavity:
        """Regress each row on its patterns with these precisions, and learn the scores' prior."""
        cavity = _Cavity(*np.zeros((5, *weights.shape), np.float32))
        scores, errors = np.zeros((2, *self._noise.shape))
        totals = self._signal + self._noise
        for row, (weight, values) in enumerate(zip(weights, self._values, strict=True)):
            patterns, total = self._patterns[self._fold[row]], totals[row]
            weighted = patterns.T * weight
            covariance = np.linalg.inv(weighted @ patterns + np.diag(1 / total))
            scores[row], errors[row] = covariance @ (weighted @ values), np.diag(covariance)
            across = patterns @ covariance
            variance = np.einsum("jk,jk->j", across, patterns)
            lift = 1 / np.maximum(1 - weight * variance, 1e-9)  # takes each entry's own say out
            residual = (values - patterns @ scores[row]) * lift
            cavity.residual[row], cavity.variance[row] = residual, variance * lift
            if last:
                share = self._signal[row] / total
                real = patterns * share
                joint = np.einsum("jk,jk->j", across, real)
                cavity.signal[row] = real @ scores[row] - weight * joint * residual
                cavity.covariance[row] = joint * lift
                cavity.signal_variance[row] = (
                    np.einsum("jk,jk->j", real @ covariance, real)
                    + patterns**2 @ (share * self._noise[row])
                    + weight * lift * joint**2
                )
        if scores.size:
            known = np.maximum(1 - errors / totals, 1e-6)
            noise = errors / known + self._noise
            self._prior.fit(scores / known, noise, known > 1e-6)
            self._signal = self._prior.equivalent_variance(noise)
        return cavity


def _patterns(scaled: Floats, most: int) -> Floats:
    """The leading components: those beyond the Marchenko-Pastur edge of noise, and at least two."""
    sizes, vectors = leading_components(scaled, most)
    return vectors[:, : max(2, int((sizes > np.sqrt(scaled.shape).sum()).sum()))]
