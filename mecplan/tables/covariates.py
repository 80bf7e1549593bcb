"""Covariates as columns of numbers, and taking them out of the variables."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np
import pandas as pd

from mecplan.base.arrays import Floats, Mask, Positions
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, listing, name, names
from mecplan.tables.checks.roles import is_batch_name
from mecplan.tables.preparing.selection import without_marks
from mecplan.tables.settings import Preparation
from mecplan.tables.sources.annotated import Annotated
from mecplan.tables.sources.frames import cell_text, check_cells, numbers

#: Whole numbers with up to this many values are categories, which fits a slope as well.
FEW_LEVELS = 10
_MARKS = re.compile(r"(?<=[^\W\d])[-_ .]+(?=\w)|\.$")
_NO_VALUE = ("", "na", "n/a", "nan", "<na>", "#n/a", "n.a.", "null", "missing", "?")


def typed(column: pd.Series, tell: Callable[[str], None] | None = None) -> pd.Series:
    """A covariate as floats, or as a category."""
    if column.dtype.kind in "mM":
        column = column.astype(str).where(column.notna())
    if column.dtype.kind not in "fiub":
        texts = column.astype(object).map(cell_text, na_action="ignore").astype(object)
        texts = texts.where(~texts.astype(str).str.casefold().isin(_NO_VALUE))
        if isinstance(column.dtype, pd.CategoricalDtype) or not _are_numbers(texts):
            return _one_spelling(texts, tell).astype("category")
        column = texts
    values = pd.Series(numbers(column.to_frame())[:, 0], column.index, name=column.name)
    levels = values.nunique()
    few = levels <= min(FEW_LEVELS, len(values) / 5)
    batches = is_batch_name(column.name) and levels <= len(values) / 2
    whole = (values.dropna() % 1 == 0).all()
    return values.astype("category") if batches or (few and whole) else values


def _one_spelling(texts: pd.Series, tell: Callable[[str], None] | None) -> pd.Series:
    """With a rare spelling, in other capitals or marks, replaced by the usual one."""
    sizes, usual, misspellings = texts.value_counts(), dict[str, str](), {}
    for text, size in sizes.items():  # the commonest first
        first = usual.setdefault(_MARKS.sub("", normalize("NFKC", text).casefold()), text)
        # A and a may be two lanes, or two alleles, if both are common.
        if first != text and (len(text) > 2 or 5 * size <= sizes[first]):
            misspellings[text] = first
    if misspellings and tell:
        pairs = listing(f"{name(rare)} as {name(text)}" for rare, text in misspellings.items())
        tell(f"In the covariate {name(texts.name)}, read {pairs}.")
    return texts.replace(misspellings) if misspellings else texts


def complete_rows(
    source: Annotated, covariates: list[Hashable], rows: Mask, settings: Preparation
) -> tuple[Annotated, Mask]:
    """The data with `na` applied to the covariates, and the rows that `missing` then keeps."""
    if settings.na and covariates:
        obs = source.obs.copy(deep=False)
        obs[covariates] = without_marks(obs[covariates], settings.na)
        source = replace(source, obs=obs)
    if settings.missing != "drop-samples" or not covariates:
        return source, rows
    gaps = rows & np.any([typed(source.obs[x]).isna() for x in covariates], axis=0)
    if gaps.any():
        warn(f"Left out {gaps.sum():,} of {rows.sum():,} samples, for missing covariates.")
    return source, rows & ~gaps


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


def design(
    covariates: pd.DataFrame, groups: Sequence[Positions], tell: Callable[[str], None]
) -> Floats:
    """Independent columns that span the covariates beside a constant."""
    if gaps := [(x, int(n)) for x, n in covariates.isna().sum().items() if n]:
        told = listing(f"{name(x)} is missing in {counted(n, 'row')}" for x, n in gaps)
        raise InputError(
            f"The covariate {told}. Fill it in, or leave those rows out: --missing drop-samples."
        )
    blocks, owners = [np.zeros((len(covariates), 0))], []
    for label, column in covariates.items():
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
    columns, owners = columns[:, kept], [owners[at] for at in kept]
    # With many guides a cell the groups are single rows, and the perturbations are far fewer.
    free = set(independent(columns, groups)) if kept and 2 * len(groups) <= len(columns) else None
    if free is not None and (tied := {x: 0 for at, x in enumerate(owners) if at not in free}):
        tell(
            f"The covariate {names(tied)} follows the perturbations, so some experiments' shifts "
            "cannot be told from it. Each batch needs controls of its own."
        )
    return columns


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
