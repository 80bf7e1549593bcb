"""Rows that repeat one another, as technical replicates do."""

from collections.abc import Sequence

import numpy as np

from mecplan.base.arrays import Floats, Positions
from mecplan.tables.checks.values import spread_out

_ROWS, _COLUMNS = 1000, 200  # that are looked at
#: The most repeats of a row that are looked for.
_REPEATS = 7
#: A row's repeats are nearer than any other row by this factor, in squared distance.
_NEARER = 10


def repeated_share(values: Floats, groups: Sequence[Positions]) -> float:
    """The share of rows with a few neighbours far nearer than all others; 0 if that may be chance.

    Among independent samples the distances to the nearest rows grow gradually, however closely the
    variables are correlated.
    """
    parts, left = [], _ROWS
    for rows in groups:
        if min(len(rows), left) > 2:
            parts.append(rows[:left])
            left -= len(parts[-1])
    if _ROWS - left < 8:
        return 0.0
    sample = values[np.ix_(np.concatenate(parts), spread_out(np.arange(values.shape[1]), _COLUMNS))]
    distinct = np.count_nonzero(np.diff(np.sort(sample, axis=0), axis=0), axis=0)
    zeros = np.count_nonzero(sample == sample.min(axis=0), axis=0)
    # Grades agree by chance, and so do cells in which the same genes went undetected.
    varied = distinct >= max(3, len(sample) / (_REPEATS + 1))
    sample = sample[:, varied & (zeros <= max(4, len(sample) / 20))]
    if sample.shape[1] < 4:
        return 0.0
    blocks = [x - x.mean(axis=0) for x in np.split(sample, np.cumsum(list(map(len, parts)))[:-1])]
    scale = np.sqrt(sum(np.square(block).sum(axis=0) for block in blocks)) + 1e-300
    found = sum(_with_repeats(block / scale) for block in blocks)
    return found / len(sample) if found > len(sample) / 3 + 1.2 * len(sample) ** 0.5 else 0.0


def _with_repeats(block: Floats) -> int:
    squares = np.square(block).sum(axis=1)
    distances = (squares[:, None] + squares - 2 * block @ block.T).clip(0) + 1e-12 * squares.mean()
    most = min(_REPEATS + 1, len(block) - 1)
    nearest = np.sort(np.partition(distances, most, axis=1)[:, : most + 1], axis=1)[:, 1:]
    # Beside a single outlier all the other rows are near, so repeats are at most half of a group.
    jumps = (nearest[:, 1:] > _NEARER * nearest[:, :-1])[:, : max(1, len(block) // 2 - 1)]
    return int(jumps.any(axis=1).sum())
