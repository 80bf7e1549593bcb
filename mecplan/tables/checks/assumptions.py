"""Warnings where the samples visibly break what the methods assume."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arguments import label_key
from mecplan.base.errors import warn
from mecplan.base.wording import counted, names
from mecplan.tables.checks.dependence import dependent_columns, hidden_factor
from mecplan.tables.checks.values import looks_like_counts, stray_values


def check_assumptions(
    labels: Sequence[Hashable],
    values: NDArray[np.float64],
    groups: Sequence[NDArray[np.integer[Any]]] | None = None,
) -> None:
    """Warn of codes for missing values, raw counts, dependent rows and a hidden common cause.

    `values` holds finite samples in rows. `groups` lists the rows of each condition: a column may
    be shifted or constant in one, so the samples are judged within them. Other rows are not read.
    """
    for _, message in violations(labels, values, groups):
        warn(message)


def violations(
    labels: Sequence[Hashable],
    values: NDArray[np.float64],
    groups: Sequence[NDArray[np.integer[Any]]] | None = None,
) -> Iterator[tuple[str, str]]:
    """The kind of each doubt, and its message."""
    parts: list[NDArray[np.intp]] = [np.arange(len(values))]
    if groups is not None:
        parts = [np.sort(rows).astype(np.intp) for rows in groups if len(rows)]
    if not parts or not values.size:
        return

    def named(columns: Sequence[int]) -> str:
        return names(sorted((labels[column] for column in columns), key=label_key), 5)

    strays = stray_values(values, parts)
    for value, times, columns in strays[:3]:
        yield "stray value", (
            f"The value {value:.15g} comes up {counted(times, 'time')} in {named(columns)}, far "
            f"from the other values. If it marks a missing value, say so with --na {value:.15g} "
            "(in Python, replace it with NaN): as a number it distorts every estimate."
        )  # fmt: skip
    if looks_like_counts(values, parts):
        yield "counts", (
            "The values look like raw counts. The methods assume linear relations and roughly "
            "normal noise, and sequencing depth acts as a cause of every gene. Use --normalize "
            "and --log (in Python, analyze's normalize= and log=)."
        )  # fmt: skip
        return  # the logarithms are what should be judged
    if strays:
        return  # they swamp every correlation
    if found := dependent_columns(values, parts):
        columns, strength = found
        yield "dependent rows", (
            f"Neighbouring rows are dependent in {named(columns)} (correlation {strength:.2f} with "
            "the row before), as in a time series or a table sorted by batch. The methods assume "
            "independent samples, so expect false edges and intervals that are too narrow. Keep "
            "rows that lie far apart, or name the batch with --covariates."
        )  # fmt: skip
    if factor := hidden_factor(values, parts):
        driven, share = factor
        yield "hidden factor", (
            f"One hidden factor seems to drive most variables: it moves {driven:.0%} of them and "
            f"holds {share:.0%} of their variance, and no measured variable accounts for it. The "
            "methods assume no hidden common cause. If it is a batch, sequencing depth or cell "
            "type, name its column with --covariates (in Python, Study's covariates=)."
        )  # fmt: skip
