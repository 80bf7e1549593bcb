"""Warnings where the samples visibly break what the methods assume."""

from collections.abc import Collection, Hashable, Iterator, Sequence

import numpy as np

from mecplan.base.arguments import label_key
from mecplan.base.arrays import Floats, Positions
from mecplan.base.errors import warn
from mecplan.base.numbers import correlation, share
from mecplan.base.wording import counted, listing, names, option_value
from mecplan.tables.checks.dependence import dependent_columns, hidden_factor
from mecplan.tables.checks.replicates import repeated_share
from mecplan.tables.checks.values import looks_like_counts, looks_unlogged, sentinel_values

AVERAGE_THEM = (
    "If they are technical replicates, they make every interval too narrow: give each sample one "
    "row, with their mean (or the sum of raw counts)."
)
_COUNTS = (
    "The values look like raw counts. The methods assume linear relations and roughly normal "
    "noise, and sequencing depth acts as a cause of every gene. Use --normalize and --log (in "
    "Python, normalize= and log=)."
)
_UNLOGGED = (
    "The values look like amounts that were not logged, such as TPM or intensities. The methods "
    "assume linear relations and roughly normal noise: say --log (in Python, log=)."
)


def check_assumptions(
    labels: Sequence[Hashable],
    values: Floats,
    groups: Sequence[Positions] | None = None,
    counted_labels: Collection[Hashable] = (),
) -> None:
    """Warn of codes for missing values, raw counts, dependent rows and a hidden common cause."""
    for _, message in violations(labels, values, groups, counted_labels):
        warn(message)


def violations(
    labels: Sequence[Hashable],
    values: Floats,
    groups: Sequence[Positions] | None = None,
    counted_labels: Collection[Hashable] = (),
) -> Iterator[tuple[str, str]]:
    """The kind of each violation, and its message.

    `values` holds finite samples in rows. `groups` lists the rows of each condition: a column may
    be shifted or constant in one, so the samples are checked within them. Other rows are not read.
    The `counted_labels` were logged after they were read, so the user knows other values of them.
    """
    parts: list[Positions] = [np.arange(len(values))]
    if groups is not None:
        parts = [np.sort(rows).astype(np.intp) for rows in groups if len(rows)]
    if not parts or not values.size:
        return

    def named(columns: Sequence[int]) -> str:
        return names(sorted((labels[column] for column in columns), key=label_key), 5)

    if sentinels := sentinel_values(values, parts):
        codes, told = [], []
        for value, times, columns in sentinels:
            logged = all(labels[column] in counted_labels for column in columns)
            codes.append(f"{2**value - 1:.10g}" if logged else repr(value).removesuffix(".0"))
            told.append(f"{codes[-1]} comes up {counted(times, 'time')} in {named(columns)}")
        remedy = _remedy(values, parts, [x[0] for x in sentinels], codes, len(sentinels[0][2]))
        affected = [labels[at] for at in sorted({at for x in sentinels for at in x[2]})]
        if len(affected) <= min(len(labels) / 100, 20):  # a sample is worth more than these genes
            remedy = f"say --ignore {option_value(affected)}; if these matter, {remedy}"
        yield "stray value", (
            f"The value {listing(told, 3)}, far from the other values. As a number it distorts "
            f"every estimate that involves it. If it is wrong, or means missing or not detected, "
            f"{remedy}."
        )  # fmt: skip
    if looks_like_counts(values, parts) or looks_unlogged(values, parts):
        whole = not (values[parts[0][:20]] % 1).any()
        yield "counts", (_COUNTS if whole else _UNLOGGED)
        return  # the logarithms are what should be checked
    if sentinels:
        return  # they swamp every correlation
    if repeated := repeated_share(values, parts):
        copies = f"{share(repeated)} of the rows are near copies of others."
        yield "dependent rows", f"{copies} {AVERAGE_THEM}"
    elif found := dependent_columns(values, parts):
        columns, strength = found
        yield "dependent rows", (
            f"Neighbouring rows are dependent in {named(columns)} (correlation "
            f"{correlation(strength)} with the row before), as in a time series or a table sorted "
            "by batch. The methods assume independent samples, so expect false edges and intervals "
            "that are too narrow. Keep rows that lie far apart, or name the batch with "
            "--covariates."
        )  # fmt: skip
    if factor := hidden_factor(values, parts):
        driven, explained = factor
        yield "hidden factor", (
            f"One hidden factor seems to drive most variables: it moves {share(driven)} of them "
            f"and holds {share(explained)} of their variance, and no measured variable accounts "
            "for it. Averaging over graphs allows for such a factor; one graph alone does not. If "
            "it is a batch, sequencing depth or cell type, name its column with --covariates."
        )  # fmt: skip


def _remedy(
    values: Floats,
    groups: Sequence[Positions],
    sentinels: list[float],
    codes: list[str],
    width: int,
) -> str:
    """Options that set the stray values aside, and lose neither a knockout nor most samples."""
    marked = np.isin(values, sentinels)
    if any(len(rows) > 1 and marked[rows].all(axis=0).any() for rows in groups):
        return "write NA in those cells, and say --missing drop-samples"
    many = marked.any(axis=1).mean() > max(1 / 4, marked.any(axis=0).mean())
    missing = "drop-variables" if many and width > 1 else "drop-samples"
    return f"say --na {','.join(codes)} --missing {missing} (in Python, na= and missing=)"
