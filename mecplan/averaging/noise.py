"""Measurement noise of known size, taken out of the data's second moments.

The rows are shrunk by one linear map, so that their covariance is that of the true levels. They
then count for fewer rows, as many as would give partial correlations the same sampling error.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mecplan.averaging.settings import Noise
from mecplan.base.arrays import Floats, Ints
from mecplan.base.errors import InputError, warn
from mecplan.base.numbers import share
from mecplan.base.wording import names
from mecplan.tables.pooled import Pooled
from mecplan.tables.table import Table, columns_of

#: Counting noise is worth a warning when it has this share of a typical variable's variance.
_LARGE = 0.25
#: Noise is never taken to have more than this share of a variable's variance.
_MOST = 0.95
#: Past that it is taken as this share, for taking out nearly all would magnify chance correlations.
_IF_ALL_NOISE = 0.5
#: A variable's sampling variance may be this many times what the rows' count allows for.
_TOLERATED = 1.5
#: A group of this many rows, or of this many for each variable, gets a map of its own.
_OWN_ROWS, _OWN_ROWS_A_VARIABLE = 100, 20
#: The weights of the terms of an alternating series; the last ones average its partial sums.
_SERIES = (1.0, -1.0, 0.875, -0.5, 0.125)
#: Counting noise is averaged over at most this many of the rows in question.
_SAMPLED_ROWS = 5_000
#: However noisy, the data count as this many rows.
_LEAST_ROWS = 10


class Denoised(NamedTuple):
    """The data at their true levels' moments."""

    pooled: Pooled
    #: What a row now counts for.
    share: float = 1.0
    notes: tuple[str, ...] = ()


def denoise(pooled: Pooled, noise: Noise, *, strict: bool = True) -> Denoised:
    """Take out `noise`. Unless `strict`, it may name variables that these data lack."""
    if noise is None:
        return Denoised(pooled)
    labels, controls = pooled.labels, pooled.controls
    if isinstance(noise, Mapping) and not strict:
        noise = {label: sd for label, sd in noise.items() if label in controls.index}
    if pooled.values is None:
        residuals, freedom = controls.covariance(range(len(labels))), np.zeros(0)
        blocks, covariance, rows = [np.arange(0)], residuals, controls.n - 1.0
    else:
        residuals, freedom, blocks = _residuals(pooled)
        rows = float(freedom.sum())
        covariance = residuals.T @ residuals / rows
    variances = _variances(pooled, noise, np.concatenate(blocks))
    if not variances.any():
        return Denoised(pooled)
    over = variances > _MOST * np.diag(covariance)
    if over.any():
        _report_excess([labels[at] for at in np.flatnonzero(over)], noise, strict)
    most = np.where(over, _IF_ALL_NOISE, _MOST)
    variances = np.minimum(variances, most * np.diag(covariance))
    shrink = _shrinker(covariance, variances, rows)
    true = shrink.T @ covariance @ shrink
    if pooled.values is None:
        changed = replace(pooled, controls=Table(labels, controls.n, moments=true))
    else:
        values = pooled.values.copy()
        for block in blocks:
            own, count = residuals[block], freedom[block].sum()
            if len(blocks) > 1:
                mine = np.minimum(
                    _variances(pooled, noise, block), most * (own**2).sum(axis=0) / count
                )
                shrink = _shrinker(own.T @ own / count, mine, count)
            values[block] += own @ shrink - own
        changed = replace(pooled, values=values)
    worth = _worth(true, variances, rows)
    return Denoised(changed, worth, _describe(covariance, true, variances, worth * rows))


def warn_of_counting_noise(pooled: Pooled) -> None:
    """Warn if logged counts owe much of their variance to counting."""
    if pooled.counts is None or pooled.values is None:
        return
    columns = list(pooled.counts.columns)
    noise = _variances(pooled, "counts", np.arange(len(pooled.values)))[columns]
    typical = float(np.median(noise / pooled.controls.deviations[columns] ** 2))
    if typical > _LARGE:
        warn(
            f"Counting noise makes about {share(min(typical, 1))} of a typical gene's variance. "
            "That shrinks effects, and their intervals then miss. For the effects between the true "
            'levels, add --noise counts (noise="counts").'
        )


def poisson_variance(counts: Floats, depth: Floats) -> Floats:
    """For each count c, a nearly unbiased estimate of the Poisson variance of log2(c / depth + 1).

    The variance of g(c) at the rate r is the sum over k of (-1)^(k+1) r^k / k! E[(D^k g(c))^2],
    for the forward difference D; and E[r^k / k! f(c)] = E[choose(c, k) f(c - k)].
    """
    differences = [np.log2(np.maximum(counts - k, 0) + depth) for k in range(len(_SERIES) + 1)]
    total, choices = np.zeros(counts.shape), np.ones(counts.shape)
    for k, weight in enumerate(_SERIES):
        differences = [a - b for a, b in pairwise(differences)]
        choices *= np.maximum(counts - k, 0) / (k + 1)
        total += weight * choices * differences[0] ** 2
        choices *= counts < 1_000  # further terms would be rounding error
    return total


def _variances(pooled: Pooled, noise: Noise, rows: Ints) -> Floats:
    """Each variable's mean noise variance in these rows."""
    found = np.zeros(len(pooled.labels))
    if isinstance(noise, Mapping):
        found[list(columns_of(pooled.labels, list(noise)))] = np.square(list(noise.values()))
    elif noise != "counts":
        found[:] = np.square(noise or 0.0)
    elif pooled.counts is None:
        raise InputError(
            'noise="counts" (--noise counts) needs raw counts, and log=True (--log). For values '
            "that were logged before, give the standard deviation of their error instead."
        )
    else:
        values, depth, columns = pooled.counts
        rows = rows[:: 1 + len(rows) // _SAMPLED_ROWS]
        each = poisson_variance(np.asarray(values[rows], float), depth[rows, None])
        found[list(columns)] = np.maximum(each.mean(axis=0), 0)
    return found


def _residuals(pooled: Pooled) -> tuple[Floats, Floats, list[Ints]]:
    """What the groups and covariates leave; each row's degrees of freedom; and blocks of rows.

    Groups of one row have no mean of their own: they are taken about the mean of them all.
    """
    assert pooled.values is not None
    groups = [group.rows for group in pooled.groups if len(group.rows) > 1]
    if singles := [group.rows for group in pooled.groups if len(group.rows) == 1]:
        groups.append(np.concatenate(singles))
    both = np.column_stack([pooled.values, pooled.covariates])
    centred, freedom = np.zeros(both.shape), np.zeros(len(both))
    for rows in groups:
        centred[rows], freedom[rows] = both[rows] - both[rows].mean(axis=0), 1 - 1 / len(rows)
    values, covariates = np.hsplit(centred, [len(pooled.labels)])
    if covariates.shape[1]:
        covariates /= covariates.std(axis=0) + 1e-300
        slopes, _, rank, _ = np.linalg.lstsq(covariates, values, rcond=1e-8)
        values = values - covariates @ slopes
        freedom *= 1 - rank / freedom.sum()
    large = max(_OWN_ROWS, _OWN_ROWS_A_VARIABLE * values.shape[1])
    blocks = [rows for rows in groups if len(rows) >= large]
    if small := [rows for rows in groups if 1 < len(rows) < large]:
        blocks.append(np.concatenate(small))
    return values, freedom, blocks


def _shrinker(covariance: Floats, variances: Floats, rows: float) -> Floats:
    """The symmetric map, in the noise's units, that takes `variances` off the diagonal.

    In each direction it leaves at least the sampling error of the noise's own variance.
    """
    noisy = np.flatnonzero(variances)
    scale = np.sqrt(np.diag(covariance)) + 1e-300
    root = np.sqrt(variances[noisy]) / scale[noisy]
    correlation = covariance / np.outer(scale, scale) + 1e-8 * np.eye(len(scale))
    across = np.linalg.solve(correlation, np.eye(len(scale))[:, noisy] * root)
    shares, vectors = np.linalg.eigh(root[:, None] * across[noisy])
    shares = np.maximum(shares, 1e-12)
    least = min(np.sqrt(len(noisy) / rows), 0.5)
    kept = np.sqrt(np.maximum(1 - shares, least))
    shrink = np.eye(len(scale))
    shrink[:, noisy] -= across @ (vectors * (1 - kept) / shares) @ (vectors.T * root)
    return np.asarray(shrink * scale / scale[:, None])


def _worth(true: Floats, variances: Floats, rows: float) -> float:
    """Noise inflates the variance of a partial correlation by a factor for each of its two ends.

    One end is a typical variable. So is the other, unless the noisiest would then get false arrows.
    """
    scale = np.sqrt(np.diag(true))
    ridge = len(scale) / rows  # for the inverse of a sample's correlation is too large
    precision = np.linalg.inv(true / np.outer(scale, scale) + ridge * np.eye(len(scale)))
    ratios = variances / scale**2
    typical = float(np.median(1 + ratios * np.diag(precision)))
    other = max(typical, (1 + ratios.max()) / _TOLERATED)
    return max(1 / float(typical * other), min(_LEAST_ROWS / rows, 1))


def _report_excess(over: Sequence[Hashable], noise: Noise, strict: bool) -> None:
    if noise != "counts":
        raise InputError(
            f"The noise given is as large as the whole spread of {names(over)}, which leaves no "
            "true level. Give the standard deviation of the measurement error, in the data's "
            "units after any log, or leave those variables out."
        )
    if strict:
        warn(
            f"Counting noise explains all the variance of {names(over)}. It is taken as "
            f"{share(_IF_ALL_NOISE)} of it. The counts are too low to trust their effects."
        )


def _describe(covariance: Floats, true: Floats, variances: Floats, rows: float) -> tuple[str, ...]:
    noisy, whole = variances > 0, np.diag(covariance)
    typical = float(np.median(variances[noisy] / whole[noisy]))
    note = (
        f"Effects are between true levels. Measurement noise makes {share(typical)} of a typical "
        f"noisy variable's variance, so the samples count as about {rows:,.0f} exact ones."
    )
    removed = float(np.mean((whole - np.diag(true))[noisy] / variances[noisy]))
    if removed < 0.8:
        note += (
            f" They allowed only {share(removed)} of that noise to be taken out, so effects are "
            "still too small: there are too few samples, or the noise is less than was said."
        )
    return (note,)
