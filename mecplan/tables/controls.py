"""The rows that stand for the controls, adjusted for the covariates."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from mecplan.base.arrays import Floats, Mask
from mecplan.base.errors import InputError
from mecplan.base.wording import counted
from mecplan.tables.covariates import residuals
from mecplan.tables.labels.conditions import Group
from mecplan.tables.sources.frames import constant_columns
from mecplan.tables.table import MIN_SAMPLES, Table

#: With fewer controls than this, beyond those that the covariates use up, all rows stand in.
MIN_CONTROLS = 10


class Controls(NamedTuple):
    """What a method for one graph works on."""

    table: Table
    #: The columns that do not vary in it.
    flat: Mask
    #: Why all rows stand in for the controls, if they do.
    reason: str = ""


def adjusted_controls(
    values: Floats,
    covariates: Floats,
    groups: Sequence[Group],
    labels: Sequence[Hashable],
    fold_changes: bool,
) -> Controls:
    """The adjusted controls; or else all rows, centred within their groups."""
    spare = sum(len(group.rows) - 1 for group in groups) - covariates.shape[1]
    reason = "There are no controls"
    if groups[0].is_control:
        table, flat = _adjusted(values, covariates, groups[:1], labels)
        few = table.n < MIN_CONTROLS and spare >= table.n
        if len(groups) == 1 or not (flat.any() or few or (fold_changes and spare < MIN_CONTROLS)):
            return Controls(_enough(table), flat)
        reason = f"The controls are too few ({counted(table.rows, 'row')})"
        if table.n >= MIN_CONTROLS:
            reason = f"The controls do not vary in {counted(int(flat.sum()), 'variable')}"
    if fold_changes and spare < MIN_CONTROLS:
        table, flat = _across(values, covariates, groups, labels)
    else:
        table, flat = _adjusted(values, covariates, groups, labels)
    if fold_changes:  # the controls are at zero
        table = Table(table.labels, table.n, table.samples() - table.means)
    return Controls(_enough(table), flat, reason)


def _adjusted(
    values: Floats, covariates: Floats, groups: Sequence[Group], labels: Sequence[Hashable]
) -> tuple[Table, Mask]:
    """Some groups without the covariates and their own shifts, and the columns left constant."""
    if len(groups) == 1 and not covariates.shape[1]:
        own = values if len(groups[0].rows) == len(values) else values[groups[0].rows]
        return Table(tuple(labels), len(own), own), constant_columns(own)
    left, fitted = residuals(values, covariates, [group.rows for group in groups])
    flat = np.ptp(left, axis=0) <= 1e-9 * np.ptp(values, axis=0)
    left += _usual_levels(values, groups)
    return Table(tuple(labels), len(left) - fitted + 1, left), flat


def _across(
    values: Floats, covariates: Floats, groups: Sequence[Group], labels: Sequence[Hashable]
) -> tuple[Table, Mask]:
    """Fold changes without replicates as one group, with each target's own change left at zero."""
    values = values.copy()
    for group in groups:
        values[np.ix_(group.rows, np.array(group.targets, np.intp))] = 0
    rows = np.sort(np.concatenate([group.rows for group in groups]))
    return _adjusted(values, covariates, [Group("control", rows)], labels)


def _usual_levels(values: Floats, groups: Sequence[Group]) -> Floats:
    """Each variable's mean in the controls, or else in the rows where it is no target."""
    groups = groups[:1] if groups[0].is_control else groups
    means = np.array([values[group.rows].mean(axis=0) for group in groups])
    weights = np.outer([len(group.rows) for group in groups], np.ones(values.shape[1]))
    for row, group in zip(weights, groups, strict=True):
        row[list(group.targets)] = 0
    weights[:, ~weights.any(axis=0)] = 1
    return np.asarray(np.average(means, axis=0, weights=weights))


def _enough(table: Table) -> Table:
    if table.n < MIN_SAMPLES:
        raise InputError(
            f"Too few rows: the groups and covariates use up all but {max(table.n, 0)} of "
            f"{counted(table.rows, 'sample')}, and at least {MIN_SAMPLES} are needed. Add "
            "controls or replicates, or adjust for less. If the values are changes from a control "
            "already, say --fold-changes."
        )
    return table
