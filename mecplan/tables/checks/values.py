"""What the values alone give away: codes for missing values, and raw counts."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from mecplan.base.arrays import Floats, Positions

#: The gap to a value that is far out, in standard deviations of the others.
_FAR = 4
#: The same for a value that need not be repeated.
_FAR_ALONE = 12
#: The gap to a single outlier, in ranges of the other values.
_RANGES = 4
#: No logged count that is the least of its table is as large, whereas logged intensities are.
_LEAST_LOG_INTENSITY = 12
#: A column with fewer distinct values may hold doses or grades, which are spaced at will.
_DISTINCT = 10
#: A smaller group says little about itself, and centring it makes its rows dependent.
_LEAST_ROWS = 20
#: Fewer variables of unlike sizes may just have different units.
_LEAST_GENES = 100
_NINES = re.compile(r"-9+(\.9+)?|99+(\.9+)?")
_BLOCK = 2_000_000  # values in one array step


def spread_out(rows: Positions, most: int) -> Positions:
    """Up to `most` of the rows, evenly spaced."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(np.intp)]


def rows_to_check(values: Floats) -> int:
    """How many rows tell enough about a table of this width."""
    return int(np.clip(_BLOCK // values.shape[1], 200, 4_000))


def shares_of(groups: Sequence[Positions], most: int) -> list[tuple[Positions, int]]:
    """The groups that can be checked, each with its share of `most` rows."""
    large = [rows for rows in groups if len(rows) >= _LEAST_ROWS]
    total = sum(map(len, large))
    return [(rows, max(_LEAST_ROWS, most * len(rows) // total)) for rows in large]


def sentinel_values(
    values: Floats, groups: Sequence[Positions]
) -> list[tuple[float, int, list[int]]]:
    """Each value that lies far out as a code does, how often and where; commonest first."""
    sample = values[spread_out(np.concatenate(groups), rows_to_check(values))]
    zeros_are_rare = bool((sample == 0).mean() < 0.05)
    times: dict[float, int] = defaultdict(int)
    columns: dict[float, set[int]] = defaultdict(set)
    for rows in groups:
        whole = len(rows) == len(values)
        step = max(1, 10 * _BLOCK // len(rows))
        for start in range(0, values.shape[1], step):
            block = values[:, start : start + step] if whole else values[rows, start : start + step]
            for column, value, count in _far_ends(block, zeros_are_rare):
                times[value] += count
                columns[value].add(start + column)
    found = [(value, n, sorted(columns[value])) for value, n in times.items() if n > 1]
    # Among many counts, 999 comes up as often as its neighbours do.
    found = [x for x in found if x[0] < 2 or (np.abs(sample - x[0]) == 1).sum() < x[1]]
    least = np.min(sample, where=sample > 1, initial=np.inf)
    if zeros_are_rare or least > _LEAST_LOG_INTENSITY:
        for floor in {0.0, 1.0}.difference(sentinel[0] for sentinel in found):
            if (counts := _undetected(values, groups, floor)).any():
                found.append((floor, int(counts.sum()), np.flatnonzero(counts).tolist()))
    found = found or list(_lone_outliers(values, groups))
    return sorted(found, key=lambda sentinel: (-sentinel[1], sentinel[0]))


def _lone_outliers(
    values: Floats, groups: Sequence[Positions]
) -> Iterator[tuple[float, int, list[int]]]:
    """Single values far beyond their column's range, in a table whose tails are otherwise light."""
    groups = [rows for rows in groups if len(rows) > 2]  # else it may be a perturbation's doing
    if sum(map(len, groups)) < _LEAST_ROWS:
        return
    most = rows_to_check(values) // len(groups) + 3
    parts = [values[spread_out(rows, most)] for rows in groups]
    sample, used = np.vstack(parts), np.concatenate(groups)
    # A column's range, without its two ends in case the outlier is among these rows.
    low, high = np.partition(sample, (1, -2), axis=0)[[1, -2]]
    reach = np.maximum(values.max(axis=0) - high, low - values.min(axis=0))
    suspects = np.flatnonzero((reach > _RANGES * (high - low)) & (high > low))
    if not len(suspects):
        return
    sizes = np.abs(np.vstack([part - np.median(part, axis=0) for part in parts]))
    if (sizes > 5.2 * np.median(sizes, axis=0)).sum() > len(suspects) + sizes.size / 100:
        return  # 5.2 median deviations are 3.5 standard ones
    for column in suspects.tolist():
        cells = np.sort(values[used, column])
        for end, rest in ((cells[0], cells[1:]), (cells[-1], cells[:-1])):
            if np.abs(rest - end).min() > _RANGES * np.ptp(rest) and _varied(rest):
                yield float(end), 1, [column]


def _undetected(values: Floats, groups: Sequence[Positions], floor: float) -> Positions:
    """How often each column is at `floor` in a group whose other values lie far above it.

    The spread is pooled over the groups, so that one value shows in a group of three.
    """
    counts = np.zeros(values.shape[1], np.intp)
    for column in np.flatnonzero(values.min(axis=0) == floor):
        cells = values[:, column]
        seen = cells[cells != floor]
        if len(seen) < 6 or seen.min() - floor < max(5, np.ptp(seen)):
            continue
        parts = [(x[x != floor], len(x)) for x in (cells[rows] for rows in groups)]
        parts = [(x, size) for x, size in parts if 2 * len(x) >= size]  # else it is off there
        freedom = sum(len(x) - 1 for x, _ in parts)
        squares = sum(np.square(x - x.mean()).sum() for x, _ in parts)
        if freedom > 3 and 0 < squares / freedom < ((seen.min() - floor) / _FAR_ALONE) ** 2:
            counts[column] = sum(size - len(x) for x, size in parts)
    return counts


def _far_ends(block: Floats, zeros_are_rare: bool) -> Iterator[tuple[int, float, int]]:
    """The column, value and count of each least or greatest value that may be a code."""
    low, high = block.min(axis=0), block.max(axis=0)
    for ends, least in ((low, True), (high, False)):
        counts = np.count_nonzero(block == ends, axis=0)
        nines = np.isin(ends, [end for end in _round(ends) if _NINES.fullmatch(f"{end:.15g}")])
        # A lone 99 or -9 is often just a value; 999 and -99 are not.
        suspect = (counts > 2) | (nines & ((counts > 1) | (ends > 100) | (ends < -10)))
        if least:  # a floor that is no round number is what scaling has made of zeros
            suspect &= (nines | (ends == np.round(ends))) & ((ends != 0) | zeros_are_rare)
        for column in np.flatnonzero(suspect & (low < high)).tolist():
            end, cells = float(ends[column]), block[:, column]
            rest = cells[cells != end]
            if _is_far(end, rest, bool(nines[column])):
                yield column, end, int(counts[column])


def _round(ends: Floats) -> list[float]:
    """The distinct values that start with 9, as every code of nines does."""
    size = np.abs(ends)
    leading = size / 10 ** np.floor(np.log10(np.maximum(size, 1)))
    return list(np.unique(ends[leading >= 9]).tolist())


def _is_far(end: float, rest: Floats, nines: bool) -> bool:
    low, high = rest.min(), rest.max()
    gap = max(low - end, end - high)
    if end < 0 <= low:  # the only negative value
        return nines or _varied(rest)
    # The opposite end may be another code.
    inner = rest[rest != (high if end < low else low)]
    if not inner.size or gap <= max((_FAR if end else 10) * inner.std(), np.ptp(inner) / 2):
        return False
    return bool(gap > 2 * np.ptp(inner)) if nines and not _varied(rest) else _varied(rest)


def _varied(cells: Floats) -> bool:
    return len(np.unique(cells)) >= _DISTINCT


def looks_like_counts(values: Floats, groups: Sequence[Positions]) -> bool:
    """Whether most columns are whole numbers that spread as Poisson counts do, or more."""
    most = rows_to_check(values)
    shares = shares_of(groups, most) or [(np.concatenate(groups), most)]
    parts = [values[spread_out(rows, share)] for rows, share in shares]
    sample, centred = np.vstack(parts), np.vstack([part - part.mean(axis=0) for part in parts])
    varying = np.any([np.ptp(part, axis=0) > 0 for part in parts], axis=0)
    whole = varying & ((sample >= 0) & (sample == np.round(sample))).all(axis=0)
    if whole.sum() < max(2, 0.75 * varying.sum()):
        return False
    counts, centred = sample[:, whole], centred[:, whole]
    if counts.max() < 4:  # as likely to be categories or genotypes
        return False
    mean, deviation = counts.mean(axis=0), centred.std(axis=0, ddof=len(parts))
    dispersion, variation = np.median(deviation**2 / mean), np.mean(deviation / mean)
    skew = np.mean((centred / deviation) ** 3)
    # A count's skewness is at least its coefficient of variation, and too small to see if that is.
    skewed = skew > max(variation / 2, 3 * np.sqrt(6 / counts.size))
    return bool(dispersion > 0.75 and (skewed or (dispersion < 1.3 and variation < 0.5)))


def looks_unlogged(values: Floats, groups: Sequence[Positions]) -> bool:
    """Whether many genes have amounts of every size, each with a spread that grows with it."""
    if values.shape[1] < _LEAST_GENES:
        return False
    sample = values[spread_out(np.concatenate(groups), rows_to_check(values))]
    varying = sample.std(axis=0) > 0
    if sample.min() < 0 or sample.max() < 100 or varying.sum() < _LEAST_GENES:
        return False
    means, deviations = np.log10([sample.mean(axis=0)[varying], sample.std(axis=0)[varying]])
    return bool(means.std() > 0.3 and np.corrcoef(means, deviations)[0, 1] > 0.8)
