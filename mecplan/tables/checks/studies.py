"""The checks of a study, whose rows are judged within their groups."""

from collections.abc import Callable, Collection, Hashable, Sequence

import numpy as np
import pandas as pd

from mecplan.base.arrays import Floats
from mecplan.base.errors import warn
from mecplan.base.wording import names
from mecplan.tables.checks.assumptions import AVERAGE_THEM, violations
from mecplan.tables.covariates import residuals
from mecplan.tables.screen import Group, Screen

#: A screen with more values than this is judged by its first chunk.
_JUDGED = 2**24


def check_study(
    frame: pd.DataFrame,
    groups: Sequence[Group],
    covariates: Floats,
    counted_labels: Collection[Hashable],
) -> None:
    """Judge the values as they were measured, and their dependences without the covariates."""
    labels, values = list(frame.columns), frame.to_numpy()
    parts = [group.rows for group in groups if len(group.rows)]
    found = dict(violations(labels, values, parts, counted_labels))
    if covariates.shape[1] and not found.keys() & {"stray value", "counts"}:
        found = dict(violations(labels, residuals(values, covariates, parts)[0], parts))
    if "dependent rows" not in found and frame.index.inferred_type == "string":
        shared = sum(int(frame.index[rows].duplicated(False).sum()) for rows in parts)
        if 2 * shared > len(frame):
            warn(f"{shared:,} rows share their name with another of their group. {AVERAGE_THEM}")
    for message in found.values():
        warn(message)


def check_screen(screen: Screen, counted_labels: Collection[Hashable]) -> None:
    """`check_study` for a screen, or for a corner of a large one."""
    matrix, groups = screen.matrix, screen.groups
    if matrix.shape[0] * matrix.shape[1] <= _JUDGED:
        frame = matrix.to_frame()
    else:
        first = next(matrix.chunks())
        corner = first.values[:20_000, :500]
        corner = corner if first.is_dense else corner.toarray()
        frame = pd.DataFrame(
            corner, matrix.index[: len(corner)], matrix.columns[first.columns[:500]]
        )
        groups = tuple(group._replace(rows=group.rows[group.rows < len(frame)]) for group in groups)
    check_study(frame, groups, screen.covariates[: len(frame)], counted_labels)


def check_covariates(covariates: pd.DataFrame, tell: Callable[[str], None]) -> None:
    """Warn of a code for missing values in a numeric covariate."""
    numeric = covariates.select_dtypes("number")
    if message := dict(violations(list(numeric), numeric.to_numpy(float))).get("stray value"):
        tell(message)


def check_filled(screen: Screen, tell: Callable[[str], None]) -> None:
    """Warn of targets that were filled in where they were perturbed."""
    if lost := {
        screen.labels[at]: None
        for group in (screen.groups if screen.filled else ())
        for at in screen.filled.keys() & group.targets
        if 2 * np.isin(group.rows, screen.filled[at]).sum() > len(group.rows)
    }:
        tell(
            f"{names(lost)} was not detected in most of its own experiment, and was filled in "
            "there, so the table does not say how far its level fell. The responses of the other "
            "genes hold; an effect per unit of it does not."
        )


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
