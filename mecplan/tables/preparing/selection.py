"""Choosing rows by the values of their columns, and cells by their value."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mecplan.base.arguments import label_list, locate, positions
from mecplan.base.arrays import Mask
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import listing, name
from mecplan.tables.sources.frames import cell_text, truth_values


def rows_where(obs: pd.DataFrame, where: Mapping[Hashable, Any]) -> Mask:
    """The rows that have, in each of some columns, one of the values given for it."""
    kept = np.ones(len(obs), bool)
    for label, values in where.items():
        codes, levels = pd.factorize(obs[label])
        chosen = [
            at for x in label_list(values) for at in _levels_equal(x, pd.Series(levels), label)
        ]
        kept &= np.isin(codes, chosen)
    told = listing(
        f"{name(label)} is {' or '.join(map(name, label_list(x)))}" for label, x in where.items()
    )
    if not kept.any():
        raise InputError(f"There is no sample in which {told}. Ask for less (--where).")
    warn(f"Kept {kept.sum():,} of {len(kept):,} samples: those in which {told}.")
    return kept


def numeric_marks(marks: Iterable[Any]) -> list[float]:
    """Those of some values that are numbers, or spell one."""
    found = []
    for mark in marks:
        with suppress(TypeError, ValueError):
            found.append(float(mark))
    return found


def without_marks(frame: pd.DataFrame, marks: Iterable[Any]) -> pd.DataFrame:
    """The frame with a missing value in the place of each of some numbers or words."""
    marks = list(marks)
    values = numeric_marks(marks)
    singles = np.array(values, np.float32).tolist()
    found = frame.isin([*values, *singles, *map(cell_text, marks)]).to_numpy(bool)
    if not found.any():
        return frame
    frame = frame.copy()
    for at in np.flatnonzero(found.any(axis=0)):
        frame.isetitem(at, frame.iloc[:, at].mask(found[:, at]))
    return frame


def _levels_equal(value: Any, levels: pd.Series, label: Hashable) -> list[int]:
    texts = list(map(cell_text, levels))
    if cell_text(value) not in texts:
        truth, truths = truth_values(pd.Series([value])), truth_values(levels)
        own = levels.to_numpy(float) if levels.dtype.kind in "fiub" else truths
        asked = numeric_marks([value]) if truth is None else truth
        if own is not None and (equal := np.isin(own, asked)).any():
            return list(np.flatnonzero(equal))
        locate(cell_text(value), positions(texts), "value", f"column {name(label)}")
    return [at for at, text in enumerate(texts) if text == cell_text(value)]
