"""The checks of a study, whose rows are checked within their groups."""

from collections.abc import Callable, Collection, Hashable, Sequence

import numpy as np
import pandas as pd

from mecplan.base.arrays import Floats
from mecplan.base.errors import warn
from mecplan.base.wording import listing, name, names, option_value
from mecplan.tables.checks.assumptions import AVERAGE_THEM, violations
from mecplan.tables.covariates import residuals
from mecplan.tables.screen import Group, Screen

#: A screen with more values than this is checked by its first chunk.
_CHECKED = 2**24
#: A larger group is of cells, among which some escape their perturbation as a rule.
_REPLICATES = 12
#: Two clusters of many levels are this many standard deviations apart; those of few need more.
_APART = 4


def check_study(
    frame: pd.DataFrame,
    groups: Sequence[Group],
    covariates: Floats,
    counted_labels: Collection[Hashable],
) -> None:
    """Check the values as they were measured, and their dependences without the covariates."""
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
    if not found and (odd := _mislabelled(values, groups)):
        samples = frame.index[list(odd)]
        told = (
            f"{name(x)} in {name(labels[at])}" for x, at in zip(samples, odd.values(), strict=True)
        )
        warn(
            "Some samples have the level of another group, and not of their own: "
            f"{listing(told, 5)}. Labels may be swapped, or a perturbation may have failed. "
            f"Correct the labels, or say --ignore {option_value(samples)}."
        )


def _mislabelled(values: Floats, groups: Sequence[Group]) -> dict[int, int]:
    """The rows whose target is at the controls' level in an experiment, or the reverse."""
    found: dict[int, int] = {}
    small = [x for x in groups if 2 < len(x.rows) <= _REPLICATES]
    for group in small[1:] if small and small[0].is_control else ():
        rows = np.concatenate([small[0].rows, group.rows])
        perturbed = np.arange(len(rows)) >= len(small[0].rows)
        for at in group.targets:
            levels = values[rows, at]
            low, high = np.median(levels[~perturbed]), np.median(levels[perturbed])
            nearer = np.abs(levels - high) < np.abs(levels - low)
            squares = np.square(levels - np.where(nearer, high, low)).sum()
            odd = rows[nearer != perturbed].tolist()
            least = (_APART + 36 / len(rows)) * (1.5 if len(odd) == 1 else 1)  # one may be chance
            if abs(high - low) > least * np.sqrt(squares / (len(rows) - 2)):
                found |= dict.fromkeys(odd, at)
    return dict(sorted(found.items()))


def check_screen(screen: Screen, counted_labels: Collection[Hashable]) -> None:
    """`check_study` for a screen, or for a corner of a large one."""
    matrix, groups = screen.matrix, screen.groups
    if matrix.shape[0] * matrix.shape[1] <= _CHECKED:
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


def are_fold_changes(screen: Screen, stated: bool, tell: Callable[[str], None]) -> bool:
    """As `stated`; or so if there is one row a perturbation, no control, and both signs."""
    single = not screen.groups[0].is_control and all(len(x.rows) == 1 for x in screen.groups)
    if not stated and not single:
        return False
    signs = np.sum(
        [[(x.stored < 0).sum(), (x.stored > 0).sum()] for x in screen.matrix.chunks()], 0
    )
    if stated and signs[0] == 0 and signs[1] > 20:
        tell(
            "--fold-changes takes log ratios, which are 0 where nothing changed, but no value is "
            "negative. If they are plain ratios, take their log2 first. If they are levels, drop "
            "--fold-changes."
        )
    if found := bool(not stated and signs.min() > signs.sum() / 5):
        tell(
            "There is one row for each perturbation, no control, and the values lie around zero, "
            "so they were read as log fold changes. --fold-changes says so without this warning."
        )
    return stated or found
