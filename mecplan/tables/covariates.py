"""Covariates as columns of numbers, and taking them out of the variables."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from mecplan.base.errors import InputError
from mecplan.base.wording import counted, name, names
from mecplan.tables.frames import Floats, Positions, cell_text, check_cells, numbers
from mecplan.tables.roles import is_batch_name

#: Whole numbers with up to this many values are categories, which fits a slope as well.
FEW_LEVELS = 10
_NO_VALUE = ("", "na", "n/a", "nan", "<na>", "#n/a", "n.a.", "null", "missing", "?")


def typed(column: pd.Series) -> pd.Series:
    """A covariate as floats, or as a category."""
    if column.dtype.kind in "mM":
        column = column.astype(str).where(column.notna())
    if column.dtype.kind not in "fiub":
        texts = column.astype(object).map(cell_text, na_action="ignore").astype(object)
        texts = texts.where(~texts.astype(str).str.casefold().isin(_NO_VALUE))
        if isinstance(column.dtype, pd.CategoricalDtype) or not _are_numbers(texts):
            return texts.astype("category")
        column = texts
    values = pd.Series(numbers(column.to_frame())[:, 0], column.index, name=column.name)
    levels = values.nunique()
    few = levels <= min(FEW_LEVELS, len(values) / 5)
    batches = is_batch_name(column.name) and levels <= len(values) / 2
    whole = (values.dropna() % 1 == 0).all()
    return values.astype("category") if batches or (few and whole) else values


def _are_numbers(texts: pd.Series) -> bool:
    """Whether text holds only numbers. A little text among many of them is refused."""
    levels = pd.Series(texts.dropna().unique(), dtype=object)
    values = pd.to_numeric(levels, errors="coerce")
    words = levels[values.isna()]
    if is_batch_name(texts.name):  # 1.1 and 1.10 are two batches
        return words.empty and (values.is_unique or bool((values % 1 == 0).all()))
    if len(words) and values.count() > max(FEW_LEVELS, 3 * len(words)):
        raise InputError(
            f"The covariate {name(texts.name)} holds text among its numbers: {names(words, 3)}. "
            "Correct it, or write NA. If they are all categories, put a letter before each."
        )
    return bool(words.empty)


def describe(column: pd.Series) -> str:
    """'batch (3 categories)' or 'depth (a number)'."""
    levels = column.nunique()
    kind = f"{levels:,} categories" if column.dtype == "category" else "a number"
    return f"{name(column.name)} ({kind if levels > 1 else 'constant'})"


def design(covariates: pd.DataFrame) -> tuple[Floats, list[Hashable]]:
    """Independent columns that span the covariates beside a constant, and whose each one is."""
    blocks, owners = [np.zeros((len(covariates), 0))], []
    for label, column in covariates.items():
        if gaps := int(column.isna().sum()):
            raise InputError(
                f"The covariate {name(label)} is missing in {counted(gaps, 'row')}. Fill it in, or "
                "leave those rows out: --missing drop-samples."
            )
        if column.dtype == "category":
            codes, levels = pd.factorize(column, sort=True)
            if len(levels) > max(2, len(column) / 2):
                raise InputError(
                    f"The covariate {name(label)} has {len(levels):,} categories in "
                    f"{len(column):,} rows, too many to adjust for. If it is a number, correct "
                    "the cells that hold text."
                )
            check_cells(len(column), len(levels))
            blocks.append((codes[:, None] == np.arange(1, len(levels))).astype(float))
        else:
            blocks.append(column.to_numpy(float)[:, None])
        owners += [label] * blocks[-1].shape[1]
    columns = np.hstack(blocks)
    kept = independent(columns, [np.arange(len(columns))])
    return columns[:, kept], [owners[at] for at in kept]


def independent(columns: Floats, groups: Sequence[Positions]) -> list[int]:
    """The columns that follow neither from those before them nor from the groups."""
    within = centred(columns, groups)
    gram = within.T @ within
    floor = 1e-10 * np.diag(gram) + 1e-26 * np.square(columns).sum(axis=0)
    kept = []
    for at in range(len(gram)):
        if gram[at, at] > floor[at]:
            kept.append(at)
            gram[at:, at:] -= np.outer(gram[at:, at], gram[at, at:] / gram[at, at])
    return kept


def centred(values: Floats, groups: Sequence[Positions]) -> Floats:
    """The rows of the groups, in the order that they have, each less its group's mean."""
    rows = np.sort(np.concatenate(groups))
    result = np.empty((len(rows), values.shape[1]))
    for group in groups:
        block = values[group]
        block -= block.mean(axis=0)
        result[np.searchsorted(rows, group)] = block
    return result


def residuals(
    values: Floats, covariates: Floats, groups: Sequence[Positions]
) -> tuple[Floats, int]:
    """What the groups' means and the covariates leave of those rows, and the parameters fitted."""
    left, kept = centred(values, groups), independent(covariates, groups)
    if kept:
        basis = np.linalg.qr(centred(covariates[:, kept], groups))[0]
        weights = basis.T @ left
        for start in range(0, len(left), 8192):
            left[start : start + 8192] -= basis[start : start + 8192] @ weights
    return left, len(groups) + len(kept)
