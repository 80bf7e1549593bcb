"""The weights of one DAG's arrows: each node's regression on its parents."""

from typing import NamedTuple

import numpy as np

from mecplan.base.arrays import Floats
from mecplan.scoring.paths import Arrows, fit_weights
from mecplan.scoring.score import Score


class Regression(NamedTuple):
    """Least squares, and one draw from the posterior."""

    #: Two rows, with an entry for each arrow: the expected weights and the drawn ones.
    weights: Floats
    #: Each node's residual sum of squares.
    squares: Floats
    #: The drawn variance of each node's noise; NaN for a node without parents.
    variances: Floats


def regress(score: Score, arrows: Arrows, rng: np.random.Generator | None = None) -> Regression:
    """The arrows into a node must be together. Without `rng`, nothing is drawn."""
    width, effects = len(score.source), arrows[:, 1]
    size = np.bincount(effects, minlength=1).max() + 1
    squares, variances = score.diagonals[score.source, np.arange(width)], np.full(width, np.nan)
    out = rng.standard_normal((3, len(arrows))) if rng else np.zeros((3, len(arrows)))
    fit_weights(score, arrows, out, squares, np.zeros(size, np.int64), np.zeros((size, size)))
    first = np.diff(effects, prepend=-1) != 0
    chi_square = rng.chisquare(out[2, first]) if rng else out[2, first]
    out[1] = out[0] + out[1] / np.sqrt(chi_square)[first.cumsum() - 1]
    variances[effects[first]] = squares[effects[first]] / chi_square
    return Regression(out[:2], squares, variances)
