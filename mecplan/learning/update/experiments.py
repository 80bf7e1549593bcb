"""Experiments as `update` takes them, and what in them it cannot use."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from mecplan.base.arguments import repeated
from mecplan.base.arrays import Floats
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import listing, name, names
from mecplan.graphs.equivalence import EquivalenceClass
from mecplan.learning.update.shifts import holm, p_same_means
from mecplan.tables.pooled import adjusted_rows, as_pooled
from mecplan.tables.table import MIN_SAMPLES, DataLike, as_frame


def split_study(
    study: DataLike, nodes: Sequence[Hashable], more: Mapping[Hashable, DataLike] | None
) -> tuple[pd.DataFrame, dict[Hashable, DataLike]]:
    """A study's controls and its experiments on single targets, adjusted for the covariates."""
    pooled = as_pooled(study, nodes)
    if pooled.centred or pooled.values is None:
        raise InputError("update needs controls to compare with. Without them, use posterior.")
    if more and pooled.covariates.shape[1]:
        raise InputError(
            "The experiments need the same adjustment as the controls. Put them in the study: "
            "Study(data, experiments=...)."
        )
    values = adjusted_rows(pooled)
    frame = pd.DataFrame(values, columns=pd.Index(pooled.labels, tupleize_cols=False))
    usable = [
        group
        for group in pooled.experiments
        if len(group.targets) == 1 and not group.unmeasured and len(group.rows) >= MIN_SAMPLES
    ]
    if unused := [group.name for group in pooled.groups[1:] if not any(group is g for g in usable)]:
        warn(
            f"update takes experiments of {MIN_SAMPLES} rows or more on one measured target, so it "
            f"left out {names(unused)}. Averaging (analyze --perturbed, or posterior) uses them."
        )
    if both := repeated(pooled.labels[group.targets[0]] for group in usable):
        raise InputError(
            f"update takes one experiment a target, but {names(both)} has several treatments. "
            "Keep one (--where), or average (analyze --perturbed, or posterior)."
        )
    experiments = {pooled.labels[group.targets[0]]: frame.iloc[group.rows] for group in usable}
    if twice := [target for target in more or () if target in experiments]:
        raise InputError(f"The target {names(twice)} is repeated. Put its samples in one table.")
    return frame.iloc[pooled.groups[0].rows], {**experiments, **(more or {})}


def warn_of_unexplained_shifts(
    members: EquivalenceClass, before: Floats, experiments: Mapping[int, DataLike], alpha: float
) -> None:
    """Warn of variables that shifted although no DAG has a path to them from the target."""
    labels, pairs, p_values = members.labels, [], []
    for target, data in experiments.items():
        frame, reached = as_frame(data), members.possible_effects(target)
        nodes = [
            node
            for node, label in enumerate(labels)
            if node != target and node not in reached and label in frame.columns
        ]
        after = frame[[labels[node] for node in nodes]].apply(pd.to_numeric, errors="coerce")
        pairs += [(target, node) for node in nodes]
        p_values += p_same_means(before[:, nodes], after.to_numpy(float, na_value=np.nan))
    unexplained: dict[int, list[Hashable]] = {}
    for (target, node), p_value in zip(pairs, holm(p_values), strict=True):
        if p_value < alpha:
            unexplained.setdefault(target, []).append(labels[node])
    if unexplained:
        cases = (f"{names(moved, 4)} with {name(labels[t])}" for t, moved in unexplained.items())
        warn(
            f"Some variables moved although the graph has no path to them from the target: "
            f"{listing(cases, 5)}. The graph may be wrong, and update cannot add an edge. To learn "
            "it again from all rows, give them to analyze with --experiment TARGET=FILE."
        )
