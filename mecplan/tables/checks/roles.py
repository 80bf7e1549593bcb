"""Noticing columns that describe the samples: batches, labels, remarks and quality measures."""

import re
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from mecplan.base.errors import warn
from mecplan.base.wording import name, names, option_value
from mecplan.tables.labels.terms import is_control_label, pieces
from mecplan.tables.sources.frames import truth_values

_BATCH = re.compile(
    r"(.*[^a-z])?(batch|plate|lane|replicate|donor|flow.?cell|gem.?group)(.?(id|no|number|name))?"
    r"|orig\.ident",
    re.IGNORECASE,
)
#: As scanpy, Seurat, Cell Ranger and edgeR name them.
_QUALITY = re.compile(
    r"(log\d?p?|n|num|total|pct|percent)[_.](total_)?(counts?|umis?|genes|features|reads|mt|mito)"
    r"(_\w+)?|n(count|feature)_\w+|lib(rary)?.?size|(norm|size).?factors?",
    re.IGNORECASE,
)
_CONDITION = re.compile(
    r"cell.?line|treatment|condition|stim\w*|time(.?point)?|day|tissue|strain|sex", re.IGNORECASE
)
_PERTURBATION = re.compile(
    r"perturb\w*|knock.?(out|down)s?|intervention\w*|(guide|sgrna|grna)s?(.?(ids?|names?))?"
    r"|(gene|guide).?targets?|target(ed)?.?genes?",
    re.IGNORECASE,
)


def is_batch_name(label: Hashable) -> bool:
    """Whether a column of this name holds batches, even if they are numbered."""
    return bool(_BATCH.fullmatch(str(label)))


def heads_perturbations(label: Hashable) -> bool:
    """Whether a column of this name says what was perturbed."""
    return bool(_PERTURBATION.fullmatch(str(label)))


def describing(frame: pd.DataFrame, variables: Any) -> list[Hashable]:
    """The columns of batches and quality measures; and of text, if the variables are continuous."""
    found = [x for x in frame.columns if is_batch_name(x) or _QUALITY.fullmatch(str(x))]
    odd = [x for x, kind in frame.dtypes.items() if kind.kind not in "fiub" and x not in found]
    if odd and isinstance(variables, pd.DataFrame):
        numeric = variables.iloc[:200].select_dtypes("number").to_numpy(float, na_value=0)
        if not ((numeric % 1 != 0) | (numeric > 20)).any():
            return found
    return found + [label for label in odd if _holds_words(frame[label])]


def _holds_words(column: pd.Series) -> bool:
    """Whether a column is text, and not yes and no, or numbers with units or a typing error."""
    cells = pd.Series(column.dropna().astype(str).unique())
    unit = r" ?\D{0,10}" if len(cells) > min(10, len(column) / 2) else ""  # else 24h is a level
    numbers = cells.str.fullmatch(r"\W{0,3}[\d.,]+(?:[eE][-+]?\d+)?" + unit).sum()
    return truth_values(cells) is None and 2 * numbers <= len(cells)


def left_out_note(labels: Iterable[Hashable]) -> str:
    """The note on columns that are `describing`."""
    return (
        f"Left out of the variables, as they describe the samples: {names(labels, 30)}. To adjust "
        "for one, name it with --covariates."
    )


def warn_of_roles(columns: pd.DataFrame, variables: pd.Index, labelled: bool = False) -> None:
    """Warn of batches among columns that were given no role, and of labels unless `labelled`."""
    batches, perturbations = [], []
    for position, (label, kind) in enumerate(columns.dtypes.items()):
        text = kind.kind not in "fiub"
        if not text and not is_batch_name(label):
            continue
        levels = columns.iloc[:, position].dropna().astype(str).unique()
        if not 1 < len(levels) <= len(columns) / (2 if text or label in variables else 4):
            continue
        if is_batch_name(label):
            batches.append(label)
        elif not labelled and _are_perturbations(label, list(levels), variables):
            perturbations.append(label)
    if perturbations:
        warn(
            f"The column {name(perturbations[0])} seems to name each row's perturbation, but all "
            f"rows were taken as unperturbed. Say --perturbed {name(perturbations[0])} (in Python, "
            "Study's perturbed=)."
        )
    if batches:
        warn(
            f"The data seem to come in batches ({names(batches)}), whose differences can pass for "
            f"effects. To adjust for them, say --covariates {option_value(batches)} (in "
            "Python, Study's covariates=)."
        )


def warn_of_mixed_controls(
    controls: pd.DataFrame, variables: pd.Index, perturbed: Hashable
) -> None:
    """Warn of columns by which the controls had a second guide, or were in several conditions."""
    levels = {
        label: list(column.dropna().astype(str).unique())
        for label, column in controls.items()
        if column.dtype.kind not in "fiub" or _CONDITION.fullmatch(str(label))
    }
    levels = {x: own for x, own in levels.items() if 1 < len(own) <= len(controls) / 2}
    guides = [x for x, own in levels.items() if _names_targets(own, variables)]
    if guides:
        warn(
            f"Some of the controls have a target in the column {names(guides)}. If it holds "
            f"another guide, say --perturbed {option_value([perturbed, *guides])}."
        )
    if conditions := [x for x in levels if _CONDITION.fullmatch(str(x)) and x not in guides]:
        warn(
            f"The controls differ in {names(conditions)}, which can pass for effects or hide them. "
            f"Keep one condition with --where, or to adjust, say --covariates "
            f"{option_value(conditions)} (in Python, Study's covariates=)."
        )


def _names_targets(levels: list[str], variables: pd.Index) -> bool:
    """Whether labels name both controls and variables."""
    others = [x for x in levels if not is_control_label(x)]
    return len(others) < len(levels) and not pieces(others).isdisjoint(map(str, variables))


def _are_perturbations(label: Hashable, levels: list[str], variables: pd.Index) -> bool:
    if heads_perturbations(label) or _names_targets(levels, variables):
        return True
    return len(levels) > 2 and set(map(str, variables)).issuperset(levels)
