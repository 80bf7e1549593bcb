"""From a study's rows to its checked form: which rows stand for the controls, and how adjusted."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, names
from mecplan.tables.covariates import design, independent, residuals
from mecplan.tables.doubts import doubts, warn_of_doubts
from mecplan.tables.frames import Floats, Mask, constant_columns, numbers
from mecplan.tables.pooled import Group, Pooled, regrouped
from mecplan.tables.table import MIN_SAMPLES, Table, check_complete, check_rows, constant_error

#: With fewer controls than this, beyond those that the covariates use up, all rows stand in.
MIN_CONTROLS = 10


def pool(
    frame: pd.DataFrame,
    covariates: pd.DataFrame,
    groups: Sequence[Group],
    tell: Callable[[str], None],
    *,
    droppable: bool,
) -> Pooled:
    """Check the rows. With `droppable`, a target that never varies becomes unmeasured."""
    check_rows(len(frame))
    values, labels = numbers(frame), frame.columns
    check_complete(labels, values)
    if (flat := constant_columns(values)).any():
        targets = {column for group in groups for column in group.targets}
        if not droppable or flat.all() or not targets.issuperset(np.flatnonzero(flat).tolist()):
            raise constant_error(labels[flat])
        tell(f"Left out the constant targets {names(labels[flat])}. They count as not measured.")
        groups = regrouped(groups, np.flatnonzero(~flat).tolist())
        values, labels = values[:, ~flat], labels[~flat]
    columns, owners = design(covariates)
    free = set(independent(columns, [group.rows for group in groups]))
    if tied := dict.fromkeys(owner for at, owner in enumerate(owners) if at not in free):
        tell(
            f"The covariate {names(tied)} follows the perturbations, so some experiments' shifts "
            "cannot be told from it. Each batch needs controls of its own."
        )
    controls, reason = _controls(values, columns, groups, labels)
    if reason:
        tell(
            f"{reason}, so all rows, centred within their groups, stand in for them wherever one "
            "graph is learned or fitted."
        )
    return Pooled(controls, values, columns, tuple(groups), centred=bool(reason))


def warn_of_pooled_doubts(pooled: Pooled) -> None:
    """Judge the values as they were measured, and their dependences without the covariates."""
    values, groups = pooled.values, [group.rows for group in pooled.groups]
    assert values is not None  # a study has samples
    if pooled.covariates.shape[1]:
        raw = doubts(pooled.labels, values, groups)
        if found := [message for kind, message in raw if kind in ("stray value", "counts")]:
            for message in found:
                warn(message)
            return
        values = residuals(values, pooled.covariates, groups)[0]
    warn_of_doubts(pooled.labels, values, groups)


def _controls(
    values: Floats, covariates: Floats, groups: Sequence[Group], labels: pd.Index
) -> tuple[Table, str]:
    """The adjusted controls; or else all rows, and why."""
    reason = "There are no controls"
    if groups[0].is_control:
        table, flat = _adjusted(values, covariates, groups[:1], labels)
        spare = len(values) - len(groups) - covariates.shape[1] >= table.n  # in the other rows
        if len(groups) == 1 or not (flat.any() or (table.n < MIN_CONTROLS and spare)):
            return _checked(table, flat, labels), ""
        reason = f"The controls are too few ({counted(table.rows, 'row')})"
        if table.n >= MIN_CONTROLS:
            reason = f"The controls do not vary in {names(labels[flat])}"
    return _checked(*_adjusted(values, covariates, groups, labels), labels), reason


def _adjusted(
    values: Floats, covariates: Floats, groups: Sequence[Group], labels: pd.Index
) -> tuple[Table, Mask]:
    """Some groups without the covariates and their own shifts, and the columns left constant."""
    if len(groups) == 1 and not covariates.shape[1]:
        own = values if len(groups[0].rows) == len(values) else values[groups[0].rows]
        return Table(tuple(labels), len(own), own), constant_columns(own)
    left, fitted = residuals(values, covariates, [group.rows for group in groups])
    flat = np.ptp(left, axis=0) <= 1e-9 * np.ptp(values, axis=0)
    left += _usual_levels(values, groups)
    return Table(tuple(labels), len(left) - fitted + 1, left), flat


def _usual_levels(values: Floats, groups: Sequence[Group]) -> Floats:
    """Each variable's mean in the controls, or else in the rows where it is no target."""
    groups = groups[:1] if groups[0].is_control else groups
    means = np.array([values[group.rows].mean(axis=0) for group in groups])
    weights = np.outer([len(group.rows) for group in groups], np.ones(values.shape[1]))
    for row, group in zip(weights, groups, strict=True):
        row[list(group.targets)] = 0
    weights[:, ~weights.any(axis=0)] = 1
    return np.asarray(np.average(means, axis=0, weights=weights))


def _checked(table: Table, flat: Mask, labels: pd.Index) -> Table:
    if table.n < MIN_SAMPLES:
        raise InputError(
            f"Too few rows: the groups and covariates use up all but {max(table.n, 0)} of "
            f"{counted(table.rows, 'sample')}, and at least {MIN_SAMPLES} are needed. Add "
            "controls or replicates, or adjust for less."
        )
    if flat.any():
        raise InputError(
            f"Nothing is left of {names(labels[flat])} once the groups and covariates are allowed "
            "for. Leave these out (--ignore)."
        )
    return table
