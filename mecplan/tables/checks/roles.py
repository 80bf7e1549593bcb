"""Noticing columns that are plainly a batch or each row's perturbation."""

import re
from collections.abc import Hashable

import pandas as pd

from mecplan.base.errors import warn
from mecplan.base.wording import name, names
from mecplan.tables.labels.terms import is_control_label, pieces

_BATCH = re.compile(
    r"(.*[^a-z])?(batch|plate|lane|replicate|donor|flow.?cell|gem.?group)(.?(id|no|number|name))?"
    r"|orig\.ident",
    re.IGNORECASE,
)
_PERTURBATION = re.compile(
    r"perturb\w*|knock.?(out|down)s?|intervention\w*|(guide|sgrna|grna)s?(.?(ids?|names?))?"
    r"|(gene|guide).?targets?|target(ed)?.?genes?",
    re.IGNORECASE,
)


def is_batch_name(label: Hashable) -> bool:
    """Whether a column of this name holds batches, even if they are numbered."""
    return bool(_BATCH.fullmatch(str(label)))


def warn_of_roles(columns: pd.DataFrame, variables: pd.Index, labelled: bool = False) -> None:
    """Warn of batches among columns that were given no role, and of labels unless `labelled`."""
    batches, perturbations = [], []
    for position, (label, kind) in enumerate(columns.dtypes.items()):
        text = kind.kind not in "fiub"
        if not text and not is_batch_name(label):
            continue
        levels = columns.iloc[:, position].dropna().astype(str).unique()
        if not 1 < len(levels) <= len(columns) / (2 if text else 4):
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
            f"effects. To adjust for them, say --covariates {','.join(map(name, batches))} (in "
            "Python, Study's covariates=)."
        )


def _are_perturbations(label: Hashable, levels: list[str], variables: pd.Index) -> bool:
    if _PERTURBATION.fullmatch(str(label)):
        return True
    known = set(map(str, variables))
    targets = sum(not known.isdisjoint(pieces([level])) for level in levels)
    if any(map(is_control_label, levels)):
        return targets > 0
    return targets > 2 and all(level in known for level in levels)
