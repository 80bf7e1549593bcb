"""Dependence that no graph over the columns explains: between rows, and on a hidden factor."""

from collections.abc import Sequence

import numpy as np

from mecplan.base.arrays import Floats, Positions
from mecplan.tables.checks.values import rows_to_check, shares_of, spread_out

#: With fewer variables, an ordinary graph too often fits a model of one factor.
_LEAST_COLUMNS = 6
#: A factor moves a variable that it correlates with by this much.
_LOADING = 0.3
_PANEL = 100  # columns whose correlations are examined
_HUBS = 10  # columns that are tried in the factor's place


def dependent_columns(
    values: Floats, groups: Sequence[Positions]
) -> tuple[list[int], float] | None:
    """The columns that correlate with their previous row, and how much, if there are many."""
    products, squares, variances = np.zeros((3, values.shape[1]))
    pairs = 0
    for rows, most in shares_of(groups, rows_to_check(values)):
        firsts = spread_out(np.arange(len(rows) - 1), most)
        taken = np.union1d(firsts, firsts + 1)
        unit = _standardised(_without_sorting(values[rows[taken]])).clip(-2.5, 2.5)
        unit -= unit.mean(axis=0)
        at = np.searchsorted(taken, firsts)
        each, variance = unit[at] * unit[at + 1], (unit**2).mean(axis=0)
        products += each.sum(axis=0) + variance * len(at) / len(taken)  # centring took that off
        # In a sparse column, a few chance neighbours are not evidence.
        squares += np.maximum((each**2).sum(axis=0), variance**2 * len(at))
        variances += variance * len(at)
        pairs += len(at)
    correlation = products / np.maximum(variances, 1e-9)
    found = np.flatnonzero((products**2 > 3.1**2 * squares) & (np.abs(correlation) > 0.25))
    # One such column alone makes no false edge.
    if not pairs or len(found) < max(2, np.count_nonzero(variances) / 10):
        return None
    typical = sorted(correlation[found], key=abs)[len(found) // 2]
    return found.tolist(), float(np.clip(typical, -1, 1))


def _without_sorting(sample: Floats) -> Floats:
    """What the columns by which the table is sorted leave unexplained: sorting does no harm."""
    steps = np.diff(sample, axis=0)
    keys = ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)) & steps.any(axis=0)
    if not keys.any() or keys.sum() > max(1, keys.size / 10):  # many are trends, and not keys
        return sample
    basis, unit = _standardised(sample[:, keys]), _standardised(sample)
    left = unit - basis @ np.linalg.lstsq(basis, unit, rcond=None)[0]
    return np.where(left.std(axis=0) > 1e-6, left, 0)


def hidden_factor(values: Floats, groups: Sequence[Positions]) -> tuple[float, float] | None:
    """The shares of the variables and of the variance that one unmeasured cause drives.

    A hub or a dense graph also gives a large first component. But hubs explain the correlations
    as well as the factor does, and in a dense graph most of them outlast the factor.
    """
    shares = shares_of(groups, rows_to_check(values))
    if not shares:
        return None
    unit = _standardised(
        np.vstack([_standardised(values[spread_out(rows, most)]) for rows, most in shares])
    )
    unit = unit[:, unit.any(axis=0)]
    if unit.shape[1] < _LEAST_COLUMNS:
        return None
    noise = (len(unit) - len(shares)) ** -0.5  # of a correlation
    ranked = _by_first_component(unit)
    panel = unit[:, np.union1d(ranked[:_HUBS], spread_out(ranked, _PANEL))]
    correlation = panel.T @ panel / len(panel)
    loadings = _loadings(correlation)
    driven = float(np.mean(np.abs(loadings) > max(_LOADING, 2.5 * noise)))
    if driven < 2 / 3:
        return None
    left = _given(correlation, loadings)
    after = _typical(left, noise)
    if after > _typical(correlation, noise) / 3:
        return None
    # A graph on few variables easily passes for a factor, so there it must explain every pair.
    if len(loadings) < 9 and np.abs(np.triu(left, 1)).max(initial=0) > 3 * noise:
        return None
    one, two = _after_hubs(correlation, loadings, noise)
    if one < max(2 * after, 1.2 * noise, 0.08) or two < max(after, noise / 2):
        return None
    return driven, float(np.mean(loadings**2))


def _by_first_component(unit: Floats) -> Positions:
    """The columns, from the one that follows the first principal component most closely."""
    scores = np.random.default_rng(0).normal(size=len(unit))
    for _ in range(12):
        scores = unit @ (scores @ unit)
        scores /= np.linalg.norm(scores)
    return np.argsort(-np.abs(scores @ unit))


def _loadings(correlation: Floats) -> Floats:
    """Each variable's correlation with the one factor that best fits the pairs."""
    reduced = correlation.copy()
    loadings = np.linalg.eigh(correlation)[1][:, -1]
    for _ in range(100):
        before, direction = loadings, loadings / np.sqrt(loadings @ loadings)
        loadings = reduced @ direction / np.sqrt(max(direction @ reduced @ direction, 1e-12))
        if np.abs(loadings - before).max() < 1e-5:
            break
        np.fill_diagonal(reduced, np.minimum(loadings**2, 1))
    return np.asarray(loadings.clip(-1, 1))


def _after_hubs(correlation: Floats, loadings: Floats, noise: float) -> tuple[float, float]:
    """The least typical correlation that one measured variable leaves, and that two do."""
    hubs = np.argsort(-np.abs(loadings))[:_HUBS]
    singles = [_given(correlation, correlation[hub]) for hub in hubs]
    pairs = [
        _given(left, left[hub])
        for left in singles
        for hub in np.argsort(-(left**2).sum(axis=0))[:2]
    ]
    one, two = (min((_typical(x, noise) for x in kind), default=0) for kind in (singles, pairs))
    return one, two


def _given(correlation: Floats, loadings: Floats) -> Floats:
    """The correlations given a variable with these loadings, among those that it leaves free."""
    kept = np.flatnonzero(loadings**2 < 1 - 1e-9)
    scale = np.sqrt(1 - loadings[kept] ** 2)
    left = correlation[np.ix_(kept, kept)] - np.outer(loadings[kept], loadings[kept])
    return np.asarray(left / np.outer(scale, scale))


def _typical(correlation: Floats, noise: float) -> float:
    """The median size of some correlations, less what chance gives."""
    if len(correlation) < 2:
        return 0.0
    squares = correlation[np.triu_indices(len(correlation), 1)] ** 2
    return float(np.sqrt(max(np.median(squares) - 0.455 * noise**2, 0)))  # chi-square's median


def _standardised(sample: Floats) -> Floats:
    """With mean 0 and variance 1; a column that varies only by rounding becomes 0."""
    centred = sample - sample.mean(axis=0)
    deviation = centred.std(axis=0)
    flat = deviation <= 1e-13 * np.abs(sample).max(axis=0)
    return np.asarray(centred / np.where(flat, np.inf, deviation))
