"""The conditions of a study, made comparable."""

from mecplan.base.arrays import Floats
from mecplan.tables.pooled import Pooled, adjusted_rows


def group_means(pooled: Pooled) -> dict[str, Floats]:
    """Each group's adjusted means, in the controls' deviations."""
    rows = adjusted_rows(pooled)
    return {g.name: rows[g.rows].mean(axis=0) / pooled.controls.deviations for g in pooled.groups}
