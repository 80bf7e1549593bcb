"""From a screen to what the posterior scores: the variables that a graph can hold, dense."""

from collections.abc import Callable, Collection, Hashable, Sequence

import numpy as np
import pandas as pd

from mecplan.base.arguments import positions
from mecplan.base.arrays import Floats
from mecplan.base.errors import InputError
from mecplan.base.wording import names
from mecplan.tables.collinearity import duplicates, duplicates_note
from mecplan.tables.controls import adjusted_controls
from mecplan.tables.covariates import independent
from mecplan.tables.labels.conditions import Group, grouped
from mecplan.tables.pooled import Pooled, regrouped
from mecplan.tables.screen import Screen
from mecplan.tables.sources.frames import check_cells, check_complete, constant_columns, numbers
from mecplan.tables.table import check_rows, constant_error


def pool(
    screen: Screen,
    frame: pd.DataFrame,
    groups: Sequence[Group],
    needed: Collection[Hashable],
    tell: Callable[[str], None],
) -> Pooled:
    """Check the rows. A variable that says nothing of its own is left out, unless `needed`."""
    check_rows(len(frame))
    values, labels = numbers(frame), frame.columns
    check_complete(labels, values)
    need, constant = np.array([x in needed for x in labels], bool), constant_columns(values)
    if constant.all() or (constant & need).any():
        raise constant_error(labels[constant & (need | constant.all())])
    if constant.any():
        tell(f"Left out of the graph, as they are constant: {names(labels[constant])}.")
        groups = regrouped(groups, np.flatnonzero(~constant).tolist())
        values, labels, need = values[:, ~constant], labels[~constant], need[~constant]
    groups, covariates = _additive(groups, screen.covariates, labels)
    fold_changes = screen.fold_changes
    controls, flat, reason = adjusted_controls(values, covariates, groups, labels, fold_changes)
    if flat.all() or (flat & need).any():
        raise InputError(
            f"Nothing is left of {names(labels[flat & (need | flat.all())])} once the groups and "
            "covariates are allowed for. Leave these out (--ignore)."
        )
    if flat.any():
        tell(f"Left out of the graph, as they do not vary within groups: {names(labels[flat])}.")
    if reason and not fold_changes:
        tell(
            f"{reason}, so all rows, centred within their groups, stand in for them wherever one "
            "graph is learned or fitted."
        )
    need[[at for group in groups for at in group.targets]] = True
    if twins := duplicates(controls.samples(), need, ~flat):
        tell(duplicates_note(labels, twins))
    pooled = Pooled(
        controls,
        values,
        covariates,
        tuple(groups),
        screen.description,
        bool(reason),
        fold_changes,
        whole=screen,
    )
    return pooled._pooled([x for at, x in enumerate(labels) if not flat[at] and at not in twins])


def _additive(
    groups: Sequence[Group], covariates: Floats, labels: pd.Index
) -> tuple[Sequence[Group], Floats]:
    """With many guides a cell, a covariate for each unmeasured target in place of its groups."""
    if sum(len(group.terms) > 1 and group.unmeasured for group in groups) < 2:
        return groups, covariates
    measured = {str(labels[at]) for group in groups for at in group.targets}
    kept = [tuple(x for x in group.terms if x.target in measured) for group in groups]
    others = positions(sorted({x for g in groups for x in g.terms if x.target not in measured}))
    if len(groups) <= 2 * (len(set(kept)) + len(others)):
        return groups, covariates
    check_cells(len(covariates), len(others))
    codes, columns = np.zeros(len(covariates), np.intp), np.zeros((len(covariates), len(others)))
    for at, group in enumerate(groups):
        codes[group.rows] = at
        columns[
            np.ix_(group.rows, np.array([others[x] for x in group.terms if x in others], int))
        ] = 1
    columns = np.hstack([covariates, columns])
    return grouped(kept, codes, labels), columns[:, independent(columns, [np.arange(len(codes))])]
