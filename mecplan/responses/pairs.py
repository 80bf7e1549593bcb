"""Unseen pairs and larger sets: the sum of their parts, less what measured pairs fall short of it.

Two perturbations that move a gene the same way may overlap, and two that oppose may mask. Without
measured pairs the prediction is the sum, and its interval reaches to full overlap or masking. With
them, ridge regression learns how far these happen, and what each target adds to its pairs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mecplan.base.arrays import Floats, Ints, Mask
from mecplan.responses.noise import leading_components
from mecplan.responses.shifts import Z

#: The deviation of a departure from the sum, as a share of the overlap and of the sum.
_OVERLAP, _SUM = 0.55, 0.15
#: The prior deviation of a coefficient, and the independent entries that one pair is worth.
_PRIOR, _WORTH = 0.3, 5
_AXES = 10
_PENALTIES = [*np.geomspace(0.5, 64, 8), np.inf]
#: With fewer pairs, no target gets a term of its own, and intervals are never narrowed.
_FEW_PAIRS = 10


class Parts(NamedTuple):
    """What sets are built from: responses less the `offset` that all perturbations share."""

    means: Floats
    variances: Floats
    aimed: Mask
    offset: Floats
    control_variance: float

    def features(self, rows: Sequence[int]) -> Floats:
        """For each variable: the parts' sum, their overlap, their masking, and the offset."""
        means = self.means[list(rows)].astype(float)
        up, down = np.maximum(means, 0), np.maximum(-means, 0)
        rise, fall = up.sum(axis=0), down.sum(axis=0)
        overlap = rise - up.max(axis=0) - fall + down.max(axis=0)
        masking = np.where(rise < fall, rise, -fall)
        return np.column_stack([rise - fall, overlap, masking, self.offset])

    def variance(self, rows: Sequence[int], features: Floats) -> Floats:
        """Of the sum as a prediction, before any pair is seen."""
        total, overlap, masking, _ = features.T
        departure = _OVERLAP**2 * (overlap**2 + masking**2) + (_SUM * total) ** 2
        return np.asarray(
            self.variances[list(rows)].sum(axis=0) + self.control_variance + departure
        )


class Additivity(NamedTuple):
    """How sets depart from the sums of their parts."""

    #: Of `Parts.features`.
    coefficients: Floats
    #: The parts that have terms of their own, and those terms.
    members: Ints
    terms: Floats
    #: Multiplies the variance, so that intervals cover the pairs that were left out.
    widening: float

    def predict(self, parts: Parts, rows: Sequence[int]) -> tuple[Floats, Floats]:
        """The mean and variance of the response to these parts together."""
        features = parts.features(rows)
        mean = features @ self.coefficients + self.terms[np.isin(self.members, rows)].sum(axis=0)
        variance = self.widening * parts.variance(rows, features)
        for row in rows:  # a target stays about where its own perturbation puts it
            own = parts.aimed[row]
            others = (features[own, 0] - parts.means[row, own]) ** 2
            mean[own] = parts.means[row, own] + parts.offset[own]
            variance[own] = parts.variances[row, own] + parts.control_variance + others
        return mean, variance


def fit_additivity(
    parts: Parts, sets: Sequence[Sequence[int]], shifts: Floats, variances: Floats
) -> tuple[Additivity, Floats]:
    """From measured sets and their plain shifts. Also each one's prediction from the others."""
    additive, width = np.array([1.0, 0, 0, 1]), len(parts.offset)
    used = np.array([~parts.aimed[list(rows)].any(axis=0) for rows in sets], bool).reshape(
        -1, width
    )
    gram, moment = np.eye(4) / _PRIOR**2, np.zeros(4)
    for rows, shift, seen in zip(sets, shifts, used, strict=True):
        features = parts.features(rows)[seen]
        departure = shift[seen] - features @ additive
        weight = _WORTH / (departure @ departure + 1e-12)
        gram, moment = gram + weight * features.T @ features, moment + weight * departure @ features
    coefficients = additive + np.linalg.solve(gram, moment)
    residuals, prior = np.zeros((2, len(sets), width))
    for at, rows in enumerate(sets):
        features = parts.features(rows)
        residuals[at] = used[at] * (shifts[at] - features @ coefficients)
        prior[at] = parts.variance(rows, features)
    members, terms, misses = _target_terms(sets, residuals)
    needed = ((misses / Z) ** 2 - variances)[used] / prior[used]
    least = 1.0 if len(sets) < _FEW_PAIRS else 0.25
    widening = max(float(np.quantile(needed, 0.95)), least) if needed.size else 1.0
    return Additivity(coefficients, members, terms, widening), shifts - used * misses


def _target_terms(sets: Sequence[Sequence[int]], residuals: Floats) -> tuple[Ints, Floats, Floats]:
    """Ridge regression on the parts, and its leave-one-out errors.

    Each principal axis of the residuals, and then all the rest, gets the penalty that errs least.
    """
    if len(sets) < _FEW_PAIRS:
        return np.zeros(0, np.int64), residuals[:0], residuals
    members = np.unique(np.concatenate(sets))
    marks = np.array([np.isin(members, rows) for rows in sets], float)
    left, sizes, right = np.linalg.svd(marks, full_matrices=False)

    def ridge(values: Floats) -> tuple[Floats, Floats]:
        rotated = left.T @ values

        def errors(penalty: float) -> Floats:
            kept = sizes**2 / (sizes**2 + penalty)
            return np.asarray((values - left * kept @ rotated) / (1 - left**2 @ kept)[:, None])

        best = min(_PENALTIES, key=lambda penalty: float((errors(penalty) ** 2).sum()))
        return right.T * (sizes / (sizes**2 + best)) @ rotated, errors(best)

    axes = leading_components(residuals, min(_AXES, len(sets) // _FEW_PAIRS))[1]
    terms, misses = ridge(residuals - residuals @ axes @ axes.T)
    for axis in axes.T:
        own, missed = ridge(residuals @ axis[:, None])
        terms, misses = terms + own * axis, misses + missed * axis
    return members, terms, misses
