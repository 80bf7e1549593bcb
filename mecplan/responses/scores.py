"""Held-out errors as scores: each method's error, and the model's gain with its uncertainty."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from mecplan.base.arrays import Floats, Mask
from mecplan.responses.measured import Measured
from mecplan.responses.validation import Case

#: A gain must exceed this share of a baseline's error, and this many of its standard errors.
_MARGIN, _ONE_SIDED = 0.02, 1.645
#: A shift is clear if it is this many standard errors from zero.
CLEAR = 4
#: Intervals miss if they cover less than this of all held-out shifts, or of the clear ones.
_LEAST_COVERAGE, _LEAST_CLEAR = 0.85, 0.5


class Gain(NamedTuple):
    """By what share of a baseline's error a method is better, and the standard error of that."""

    share: float
    error: float

    @property
    def clear(self) -> bool:
        """Whether it is larger than its own uncertainty."""
        return self.share > max(_MARGIN, _ONE_SIDED * self.error)


class Scores:
    """`units` turns each variable's figures into the units to be reported."""

    def __init__(self, measured: Measured, cases: Sequence[Case], units: Floats) -> None:
        self._measured, self._units = measured, units
        self._cases: dict[Hashable, list[Case]] = {}
        for case in cases:
            self._cases.setdefault(case.unit, []).append(case)
        #: Mean squares: for each target or pair, one for each method.
        self.squares = {
            unit: np.hstack([c.squares(measured) * units[c.columns] ** 2 for c in own]).mean(axis=1)
            for unit, own in self._cases.items()
        }
        self._table = np.maximum([*self.squares.values()], 1e-300)
        self.errors: list[float] = np.sqrt(self._table.mean(axis=0)).tolist()
        noise = [measured.plain_variance[c.row, c.columns] for c in cases]
        scaled = (part * units[c.columns] ** 2 for part, c in zip(noise, cases, strict=True))
        self.noise = float(np.mean([part.mean() for part in scaled]) ** 0.5)
        shifts = np.concatenate([measured.plain[c.row, c.columns] for c in cases])
        clear = shifts**2 > CLEAR**2 * np.concatenate(noise)
        covered = np.concatenate([case.covered for case in cases])
        self.coverage = float(covered.mean())
        self.coverage_clear = float(covered[clear].mean()) if clear.any() else None
        self.covers = _reaches(covered, _LEAST_COVERAGE) and _reaches(covered[clear], _LEAST_CLEAR)

    def gain(self, method: int, baseline: int) -> Gain:
        """Its error is the controls' noise, which all targets share, beside the targets' own.

        That is the larger of the jackknife's over targets, and that from their sampling noise.
        """
        measured, table, count = (
            self._measured,
            self._table[:, [method, baseline]],
            len(self._table),
        )
        ours, theirs, spread = self.errors[method], self.errors[baseline], 0.0
        if count > 2:
            others = np.maximum(table.sum(axis=0) - table, 1e-300)
            spread = float(np.sqrt(others[:, 0] / others[:, 1]).std() * (count - 1) ** 0.5)
        variance, shared = 0.0, np.zeros(len(self._units))
        for own in self._cases.values():
            weight = 2 / sum(len(case.columns) for case in own) / count / (theirs * (ours + theirs))
            for case in own:
                apart = case.guesses[method] - case.guesses[baseline]
                slopes = weight * apart * self._units[case.columns] ** 2
                noise = measured.plain_variance[case.row, case.columns] - measured.control_variance
                variance += float(slopes**2 @ noise)
                shared[case.columns] += slopes
        variance = max(spread**2, variance) + measured.control_variance * float(shared @ shared)
        return Gain(1 - ours / theirs, variance**0.5)

    def beats(self, method: int, baselines: range) -> bool:
        """Whether a method's gain on every baseline is clear."""
        return all(self.gain(method, baseline).clear for baseline in baselines)

    def best(self, baselines: range) -> int:
        """The baseline with the least error."""
        return min(baselines, key=self.errors.__getitem__)

    def worse(self, baseline: int) -> int:
        """On how many targets the model erred more than a baseline."""
        return int((self._table[:, 0] > self._table[:, baseline] * (1 + 1e-9)).sum())

    def wins(self, baselines: range) -> int:
        """On how many it erred less than all."""
        return int((self._table[:, 0] < self._table[:, list(baselines)].min(axis=1)).sum())


def _reaches(covered: Mask, least: float) -> bool:
    """Whether a share reaches `least`, give or take one standard error."""
    count = len(covered)
    return bool(covered.sum() >= least * count - (least * (1 - least) * count) ** 0.5)
