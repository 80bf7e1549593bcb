"""The checks of a study, whose rows are judged within their groups."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mecplan.base.errors import warn
from mecplan.tables.checks.assumptions import check_assumptions, violations
from mecplan.tables.covariates import residuals
from mecplan.tables.pooled import Pooled
from mecplan.tables.screen import Screen


def check_study(pooled: Pooled, covariates: pd.DataFrame) -> None:
    """Judge the values as they were measured, and their dependences without the covariates."""
    for kind, message in violations(list(covariates.columns), covariates.to_numpy(float)):
        if kind == "stray value":
            warn(message)
    values, groups = pooled.values, [group.rows for group in pooled.groups]
    assert values is not None  # a study has samples
    if pooled.covariates.shape[1]:
        raw = violations(pooled.labels, values, groups)
        if found := [message for kind, message in raw if kind in ("stray value", "counts")]:
            for message in found:
                warn(message)
            return
        values = residuals(values, pooled.covariates, groups)[0]
    check_assumptions(pooled.labels, values, groups)


def seem_fold_changes(screen: Screen, tell: Callable[[str], None]) -> bool:
    """Whether there is one row a perturbation, no control, and values on both sides of zero."""
    if screen.groups[0].is_control or any(len(group.rows) > 1 for group in screen.groups):
        return False
    signs = sum(
        np.array([(x.stored < 0).sum(), (x.stored > 0).sum()]) for x in screen.matrix.chunks()
    )
    if found := bool(np.min(signs) > np.sum(signs) / 5):
        tell(
            "There is one row for each perturbation, no control, and the values lie around zero, "
            "so they were read as log fold changes. --fold-changes says so without this warning."
        )
    return found
