"""Rows and columns of numbers that are no measurements: totals, row counters and annotation."""

import re
from collections.abc import Collection
from itertools import takewhile

import numpy as np
import pandas as pd

from mecplan.base.errors import warn
from mecplan.base.wording import names
from mecplan.formats.numerals import counts_up
from mecplan.formats.tables.header import VARIABLE_HEADING

_TOTAL = r"(grand |sub)?totals?:?|sum|mean|average|avg|median"
#: Alone, these may be genes or samples (MAX, sd), so they count only beside a total.
_STATISTIC = r"sd|std|st(d|andard)?\.? ?dev\w*|sem?|var(iance)?|cv|min(imum)?|max(imum)?|n|count"
#: What HTSeq and STAR list among the genes.
_UNASSIGNED = (
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_COUNTER = r"unnamed: 0(\.\d+)?|x(\.\d+)?|\.\.\.\d+|index|level_0"
_ANNOTATION = (
    rf"{_TOTAL}|description|{VARIABLE_HEADING.pattern}|entrez.*|(gene.?|effective.?)?length|width"
    r"|start|end|chr(om(osome)?)?|strand|gc.?content|log2?.?(fc|fold.?change)"
    r"|(.*[-_. ])?(basemean|aveexpr|lfcse|[pq].?val(ue)?|padj|fdr)([-_. ].*)?"
)


def without_totals(frame: pd.DataFrame, asked: Collection[str]) -> pd.DataFrame:
    """The table without rows that sum up the others, by their names or by their values."""
    unassigned = np.array([_is(_UNASSIGNED, label) and label not in asked for label in frame.index])
    if unassigned.any():
        warn(f"Left out {names(frame.index[unassigned])}: reads that belong to no gene.")
        frame = frame.loc[~unassigned]
    first = frame.iloc[:, :1].select_dtypes(exclude="number")  # labels may stand for names
    rows = (
        first.iloc[:, 0] if isinstance(frame.index, pd.RangeIndex) and first.size else frame.index
    )
    last = list(
        takewhile(
            lambda label: _is(f"{_TOTAL}|{_STATISTIC}", label) and label not in asked,
            list(rows)[::-1],
        )
    )
    if any(_is(_TOTAL, label) for label in last) and len(set(last)) == len(last):
        warn(f"Left out {names(last[::-1])} at the end of the table: a summary of the other rows.")
        return frame.iloc[: -len(last)]
    values = frame.select_dtypes("number").to_numpy()
    if len(values) > 9 and values.shape[1] > 1 and (present := np.isfinite(values[-1])).any():
        total = np.nansum(values[:-1], axis=0)[present]
        if total.all() and np.allclose(values[-1, present], total, rtol=1e-3, atol=0):
            warn("Left out the last row of the table: it is the sum of the other rows.")
            return frame.iloc[:-1]
        if present.sum() > 3 and np.isfinite(others := values[:-1, present]).all():
            mean = others.mean(axis=0)
            rounding = 0.01 * np.minimum(others.std(axis=0), np.abs(mean))
            if (np.abs(values[-1, present] - mean) < rounding).all():
                warn("Left out the last row of the table: it is the mean of the other rows.")
                return frame.iloc[:-1]
    return frame


def without_counters(frame: pd.DataFrame, asked: Collection[str]) -> pd.DataFrame:
    """The table without the row numbers that R and pandas add each time they save it again."""

    def counts(column: int) -> bool:
        cells = frame.iloc[:, column]
        if not _is(_COUNTER, cells.name) or cells.name in asked or cells.dtype.kind not in "fiu":
            return False
        if _is("unnamed.*", cells.name):  # the rows may have been filtered or shuffled since
            return bool(cells.is_unique and (cells % 1 == 0).all())
        return counts_up([f"{number:.15g}" for number in cells])

    extra = list(takewhile(counts, range(frame.shape[1] - 1))) if len(frame) > 9 else []
    if extra:
        warn(f"Left out {names(frame.columns[extra])}: row numbers, not measurements.")
    return frame.iloc[:, len(extra) :]


def without_annotation(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of a table with genes in rows: the samples, and the columns that may hold other names."""
    beside_total = any(_is(_TOTAL, heading) for heading in frame.columns)
    pattern = f"{_ANNOTATION}|{_STATISTIC}" if beside_total else _ANNOTATION
    notes = np.array(
        [kind.kind not in "fiub" or _is(pattern, heading) for heading, kind in frame.dtypes.items()]
    )
    if notes.all() or not notes.any():
        return frame, frame.iloc[:, :0]
    warn(f"Took {names(frame.columns[notes])} as annotation of the genes, and not as samples.")
    var = frame.loc[:, notes & ~frame.columns.duplicated()]
    naming = [x for x in var if var[x].dtype.kind not in "fiub" or _is("entrez.*", x)]
    return frame.loc[:, ~notes], var[naming].astype(object)


def _is(pattern: str, label: object) -> bool:
    return bool(re.fullmatch(pattern, str(label), re.IGNORECASE))
