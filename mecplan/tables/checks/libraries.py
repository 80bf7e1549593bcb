"""The depth and composition of libraries. Size factors are DESeq2's medians of ratios."""

import re

import numpy as np
import pandas as pd

from mecplan.base.arrays import Floats
from mecplan.base.errors import warn
from mecplan.base.numbers import number, share
from mecplan.base.wording import name, names, option_value
from mecplan.tables.sources.matrix import Matrix

#: A bulk study has at most this many samples and values.
_MOST_SAMPLES, _MOST_VALUES = 500, 2**24
#: A size factor needs this many genes, each with at least this median count.
_LEAST_GENES, _LEAST_COUNT = 100, 30
#: A library with less than this share of the median total has failed.
_FAILED = 0.05
#: Size factors that differ by this ratio distort the changes.
_UNEQUAL = 1.5
#: A panel has at most this many genes, with less than this share of all counts.
_PANEL, _PANEL_SHARE = 500, 0.2
_TOTAL = re.compile(r"(total|n|num)_?(counts?|umis?)(_rna)?|lib(rary)?.?size", re.IGNORECASE)


def check_libraries(counts: Matrix, normalize: bool) -> None:
    """Warn of failed libraries, of unequal depths, and of totals that a few genes dominate."""
    samples, genes = counts.shape
    if not 2 < samples <= _MOST_SAMPLES or not _LEAST_GENES <= genes <= _MOST_VALUES / samples:
        return
    values = counts.to_frame().dropna(axis=1)
    typical = np.median(values, axis=0)
    if (expressed := typical >= _LEAST_COUNT).sum() < _LEAST_GENES:
        return
    totals = values.sum(axis=1).to_numpy()
    if (failed := totals < _FAILED * np.median(totals)).any():
        which = values.index[failed]
        warn(
            f"There are hardly any counts in {names(which)}, as in a failed library. The noise "
            f"there hides real changes: say --ignore {option_value(which)}."
        )
    values, totals = values[~failed], totals[~failed]
    factors = np.median(values.to_numpy()[:, expressed] / typical[expressed], axis=1)
    if normalize:
        _check_composition(values.div(totals, axis=0), factors / totals)
    elif (ratio := factors.max() / max(factors.min(), _FAILED)) > _UNEQUAL:
        warn(
            f"The samples differ in depth by up to {number(ratio)} times, which moves every gene "
            "at once. Unless a covariate holds the depth, say --normalize (in Python, normalize=)."
        )


def check_panel(counts: Matrix, obs: pd.DataFrame) -> None:
    """Warn of normalising a few genes by their own sum, where a column holds the true totals."""
    column = next(filter(_TOTAL.fullmatch, map(str, obs.columns)), None)
    if column is None or counts.shape[1] > _PANEL:
        return
    total = pd.to_numeric(obs[column], errors="coerce").sum()
    if (own := sum(np.nansum(x.stored) for x in counts.chunks())) < _PANEL_SHARE * total:
        warn(
            f"These genes hold only {share(own / total)} of {name(column)}. --normalize divides by "
            "their own sum, so when some rise the others seem to fall. Leave it out, and say "
            f"--covariates {name(column)}."
        )


def _check_composition(shares: pd.DataFrame, factors: Floats) -> None:
    """Warn where equal totals leave most genes lower in some samples than in others."""
    crowded = factors < factors.max() / _UNEQUAL
    if not crowded.any():
        return
    excess = shares[crowded].max() - shares[~crowded].mean()
    large = excess[excess > 0.05].sort_values(ascending=False)
    if large.sum() > 0.25:
        warn(
            f"In {names(shares.index[crowded], 5)}, much of the total goes to "
            f"{names(large.index)}, so --normalize makes all other genes seem lower there. To "
            f"leave these genes out, say --ignore {option_value(large.index)}."
        )
