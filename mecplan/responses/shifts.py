"""Each perturbation's plain shift from the controls, by least squares beside the covariates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mecplan.base.arrays import Floats, Ints, Mask
from mecplan.base.errors import InputError
from mecplan.base.wording import names
from mecplan.responses.design import Design, Perturbation, design_of, name_of
from mecplan.responses.noise import moderated, noise_loadings, variance_ratios, without_replicates
from mecplan.responses.shrinkage import Estimates
from mecplan.responses.sums import Sums, sums_of
from mecplan.tables.screen import Screen

#: The normal quantile of a 95% interval.
Z = 1.959963984540054
#: Keeps the normal equations solvable. A coefficient that rests on it is not estimable.
_RIDGE, _MAX_VARIANCE = 1e-7, 1e4
#: With fewer residual degrees of freedom, there are no replicates to tell the noise.
_LEAST_FREEDOM = 2


@dataclass(frozen=True, eq=False)
class Shifts:
    """A row a perturbation, single targets first, in units of the noise's deviation `sd`."""

    perturbations: tuple[Perturbation, ...]
    sizes: Ints
    #: The entries of a perturbation's own targets.
    aimed: Mask
    estimates: Estimates
    #: The sampling variance of the controls' mean, which is in every shift.
    control_variance: float
    #: The controls' means.
    baseline: Floats
    sd: Floats
    loadings: Floats
    #: Whether a perturbation changed the variance of its own target.
    variance_changed: Mask
    #: The combinations whose rows also serve their singles.
    shared: Mask
    #: Whether there are replicates to tell the noise, and control rows to tell the baseline.
    replicated: bool
    controlled: bool
    notes: tuple[str, ...]


class _Regression(NamedTuple):
    """Of all variables on the design's columns and the covariates."""

    coefficients: Floats
    slopes: Floats
    #: The coefficients' covariance, for noise of variance 1.
    covariance: Floats
    squares: Floats
    freedom: float
    #: The design's columns that cannot be told from a covariate.
    confounded: Mask


def shifts_of(screen: Screen) -> Shifts:
    """Without controls, shifts are from the median perturbation, and a note says so."""
    design, notes = design_of(screen), []
    covariates = screen.covariates - screen.covariates.mean(axis=0)
    covariates /= covariates.std(axis=0) + 1e-300
    sums = sums_of(screen, design.matrix, covariates)
    if (gaps := ~np.isfinite(sums.squares[0])).any():
        raise InputError(
            f"There are missing or infinite values in {names(np.array(screen.labels)[gaps])}. Say "
            "what to do about them with --missing."
        )
    fit = _regress(design, sums, covariates)
    # Cells with different numbers of guides tell the baseline, if as well as one control would.
    controlled = screen.fold_changes or screen.groups[0].is_control or fit.covariance[0, 0] < 1
    if not controlled:
        design.regressed[0] = False
        fit = _regress(design, sums, covariates)
    sizes, aimed = design.matrix.sum(axis=0)[1:], _aimed(screen, design.perturbations)
    shifts, variances, shared = _contrasts(design, sums, covariates, fit)
    known = variances < _MAX_VARIANCE
    baseline = sums.origin + design.regressed[0] * fit.coefficients[0]
    if not controlled:
        shares = _baseline_shares(design)
        used = known[:, None] & (~aimed | aimed[known].all(axis=0))
        median = np.nanmedian(np.where(used, shifts / shares, np.nan), axis=0)
        shifts, baseline = shifts - shares * median, baseline + median
        notes.append("There are no controls, so changes are from the median perturbation.")
    labels = np.array([name_of(found) for found in design.perturbations])
    if not known.any():
        raise InputError("No perturbation can be told from the others. Add controls.")
    if not known.all():
        notes.append(f"Seen only beside other targets, and never apart: {names(labels[~known])}.")
    alone = {group.terms for group in screen.groups}
    mixed = np.array([len(found) == 1 and found not in alone for found in design.perturbations])
    if (mixed & known).any():
        notes.append(
            f"Never perturbed alone: {names(labels[mixed & known], 5)}. Their changes come from "
            "the combinations, which are taken to add up."
        )
    if fit.confounded.any():
        notes.append(
            f"The changes under {names(labels[fit.confounded[1:]])} cannot be told from a "
            "covariate's. Each batch needs controls of its own."
        )
    filled = _filled(screen, design, aimed)
    shifts[filled] = 0  # what was filled in shows no shift
    sizes, aimed, shifts, variances = sizes[known], aimed[known], shifts[known], variances[known]
    noise, inflation, loadings = _noise(design, sums, covariates, fit, shifts, aimed)
    if fit.freedom < _LEAST_FREEDOM:
        notes.append(
            "There are no replicates, so each variable's noise is judged from its smaller changes."
        )
    sd = np.sqrt(np.maximum(noise, 1e-6 * (shifts**2).max(axis=0)))
    flat = sd <= 1e-12 * np.sqrt(sums.squares[0] / len(covariates))
    sd[flat], shifts[:, flat] = 1e-12, 0
    within = np.maximum(sums.squares[1:][known] - sums.totals[1:][known] ** 2 / sizes[:, None], 0)
    ratios = variance_ratios(within, sizes, aimed)
    rows = inflation * np.maximum(variances - shared, 1 / sizes)
    shifts /= sd
    return Shifts(
        tuple(found for found, kept in zip(design.perturbations, known, strict=True) if kept),
        sizes.astype(np.int64),
        aimed,
        Estimates(shifts, rows[:, None] * ratios, rows, aimed | flat),
        inflation * shared,
        baseline,
        sd,
        loadings,
        _variance_changed(within, sizes, sums.squares[0], fit, aimed & ~filled[known]),
        ~design.regressed[1:][known],
        fit.freedom >= _LEAST_FREEDOM,
        bool(controlled) and not screen.fold_changes,
        tuple(notes),
    )


def _aimed(screen: Screen, perturbations: list[Perturbation]) -> Mask:
    aimed = np.zeros((len(perturbations), len(screen.labels)), bool)
    for row, found in zip(aimed, perturbations, strict=True):
        row[[at for at in map(screen.column, found) if at is not None]] = True
    return aimed


def _regress(design: Design, sums: Sums, covariates: Floats) -> _Regression:
    """By blocks, so that a covariate that follows the design is left out, and not a target."""
    matrix, totals = design.matrix[:, design.regressed], sums.totals[design.regressed]
    gram = (matrix.T @ matrix).toarray()
    gram[np.diag_indices_from(gram)] += _RIDGE
    inverse = np.linalg.inv(gram)
    rank = len(gram) - _RIDGE * np.trace(inverse)
    across = matrix.T @ covariates
    passed = inverse @ across
    sizes, vectors = np.linalg.eigh(covariates.T @ covariates - across.T @ passed)
    kept = sizes > 1e-5 * len(covariates) ** 0.5
    within = vectors[:, kept] / sizes[kept] @ vectors[:, kept].T
    slopes = within @ (sums.products - passed.T @ totals)
    coefficients = inverse @ totals - passed @ slopes
    explained = np.einsum("kj,kj->j", coefficients, totals + _RIDGE * coefficients)
    confounded = np.zeros(len(design.regressed), bool)
    confounded[design.regressed] = np.abs(passed @ vectors[:, ~kept]).sum(axis=1) > 1e-3
    return _Regression(
        coefficients,
        slopes,
        inverse + passed @ within @ passed.T,
        np.maximum(sums.squares[0] - explained - (slopes * sums.products).sum(axis=0), 0),
        round(design.matrix[:, [0]].sum() - rank - kept.sum()),
        confounded,
    )


def _contrasts(
    design: Design, sums: Sums, covariates: Floats, fit: _Regression
) -> tuple[Floats, Floats, float]:
    """Each perturbation's shifts, their variance for unit noise, and the part that all share."""
    sizes, intercept = design.matrix.sum(axis=0), int(design.regressed[0])
    shifts = (sums.totals - design.matrix.T @ covariates @ fit.slopes) / sizes[:, None]
    variances = 1 / sizes + intercept * fit.covariance[0, 0]
    shifts -= intercept * fit.coefficients[0]
    shifts[design.regressed] = fit.coefficients
    variances[design.regressed] = np.diag(fit.covariance)
    some = np.flatnonzero(np.diag(fit.covariance)[1:] < _MAX_VARIANCE)[:200] + 1
    between = fit.covariance[np.ix_(some, some)][np.triu_indices(len(some), 1)]
    shared = np.median(between) if len(between) else fit.covariance[0, 0]
    return shifts[1:], variances[1:], intercept * max(float(shared), 0)


def _baseline_shares(design: Design) -> Floats:
    """With no intercept and k targets in every row, a term holds a k-th of the baseline."""
    singles = np.array([len(found) == 1 for found in design.perturbations])
    terms = design.matrix[:, 1:][:, singles]
    return np.where(singles, np.count_nonzero(terms.sum(axis=1)) / terms.sum(), 1)[:, None]


def _noise(
    design: Design, sums: Sums, covariates: Floats, fit: _Regression, shifts: Floats, aimed: Mask
) -> tuple[Floats, float, Floats]:
    """Each variable's noise variance, Student's widening of it, and the noise's loadings."""
    from scipy.special import stdtrit

    if fit.freedom < _LEAST_FREEDOM:
        return without_replicates(shifts, aimed), 1.0, np.zeros((shifts.shape[1], 0))
    variances, freedom = moderated(fit.squares / fit.freedom, fit.freedom)
    residuals, rows = sums.kept, sums.kept_rows
    residuals -= design.matrix[rows][:, design.regressed] @ fit.coefficients
    residuals -= covariates[rows] @ fit.slopes
    loadings = noise_loadings(residuals, min(fit.freedom, len(rows) - 1))
    return variances, float(stdtrit(freedom, 0.975) / Z) ** 2, loadings


def _variance_changed(
    within: Floats, sizes: Floats, total: Floats, fit: _Regression, aimed: Mask
) -> Mask:
    """A target that is set at random may keep its mean, and still have been reached."""
    rows, columns = np.nonzero(aimed)
    own, freedom = within[rows, columns], np.maximum(sizes[rows] - 1, 1)
    left = np.maximum(fit.freedom - freedom, 1)
    floor = 1e-12 * total[columns] + 1e-300
    ratios = (own / freedom + floor) / (np.maximum(fit.squares[columns] - own, 0) / left + floor)
    least = np.maximum(3 * np.sqrt(2 / freedom + 2 / left), np.log(1.5))
    found = np.zeros(len(sizes), bool)
    found[rows[(np.abs(np.log(ratios)) > least) & (sizes[rows] > 2)]] = True
    return found


def _filled(screen: Screen, design: Design, aimed: Mask) -> Mask:
    """The own entries of perturbations whose target was missing, and filled in, in most rows."""
    found, sizes = np.zeros_like(aimed), design.matrix.sum(axis=0)[1:]
    for column, rows in screen.filled.items():
        if aimed[:, column].any():
            found[:, column] = aimed[:, column] & (design.matrix[rows].sum(axis=0)[1:] > sizes / 2)
    return found
