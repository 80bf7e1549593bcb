"""What experiments did besides their aim.

No real experiment changes its target alone, and with thousands of rows every small departure
would earn an arrow. So the departures that a good DAG leaves are measured, and each condition
counts for fewer rows the larger they are. On data that fit the model, they are zero.
"""

import numpy as np

from mecplan.averaging.scatter import RandomEffects, Scatter
from mecplan.base.arrays import Floats, Ints

#: Side effects are small, in deviations of a node's noise: larger shifts are for arrows to explain.
_MAX_SHIFT = 0.2
#: However far the conditions differ, each may count as this many rows.
_LEAST_ROWS = 100
#: One condition's shifts are pulled toward those of all, which count as this many variables.
_SHARED = 10


def estimate_random_effects(scatter: Scatter, arrows: Ints) -> RandomEffects:
    """What a DAG leaves unexplained between the conditions, beyond sampling noise."""
    excess, seen = np.zeros((2, len(scatter.sizes)))
    common = scatter.adjusted()
    # Column v turns a row of variables and covariates into v's residual.
    residual = np.zeros((scatter.width + len(common.slopes), scatter.width))
    for node in range(scatter.width):
        rows = scatter.adjusted(node) if node in scatter.targets else common
        parents = arrows[arrows[:, 1] == node, 0]
        inverse = np.linalg.pinv(rows.matrix[np.ix_(parents, parents)], hermitian=True)
        weights = inverse @ rows.matrix[parents, node]
        left = rows.matrix[node, node] - weights @ rows.matrix[parents, node]
        residual[node, node], residual[parents, node] = 1, -weights
        residual[scatter.width :, node] = -rows.slopes @ residual[: scatter.width, node]
        if rows.freedom > len(parents) and left > 1e-9:
            inputs, used = rows.means[:, parents], rows.effective > 0
            squares = (rows.means[:, node] - inputs @ weights) ** 2
            free = 1 - rows.leverage - rows.effective * (inputs @ inverse * inputs).sum(axis=1)
            excess += used * (squares * (rows.freedom - len(parents)) / left - free / scatter.sizes)
            seen += used * free
    overall = max(0.0, excess.sum() / max(seen.sum(), 1e-9))
    shifts = np.clip((excess + _SHARED * overall) / (seen + _SHARED), 0, _MAX_SHIFT**2)
    return RandomEffects(shifts, min(_overdispersion(scatter, residual), 1 / _LEAST_ROWS))


def _overdispersion(scatter: Scatter, residual: Floats) -> float:
    """How much more the nodes' noise variances differ between conditions than chance explains."""
    second, fourth = np.zeros((2, len(scatter.sizes), scatter.width))
    for at, rows in enumerate(scatter.rows()):
        squares = ((rows - rows.mean(axis=0)) @ residual) ** 2
        second[at], fourth[at] = squares.sum(axis=0), (squares**2).sum(axis=0)
    freedom = (scatter.sizes[:, None] - 1) * (~scatter.aimed & (scatter.sizes[:, None] >= 20))
    used, total = freedom > 0, np.maximum(freedom.sum(axis=0), 1)
    variance = np.maximum((second * used).sum(axis=0) / total, 1e-12)
    spread = np.maximum((fourth * used).sum(axis=0) / total / variance**2 - 1, 1)  # 2 if normal
    apart = used * (1 - freedom / total)
    sampling = spread / np.maximum(freedom, 1)
    excess = used * (second / np.maximum(freedom, 1) / variance - 1) ** 2 - apart * sampling
    weights = apart / (sampling + 2 / _LEAST_ROWS) ** 2
    error = np.sqrt(2 * ((weights * apart * sampling) ** 2).sum())
    return float(
        max(0, (weights * excess).sum() - 3 * error) / max(2 * (weights * apart).sum(), 1e-9)
    )


def describe_random_effects(random_effects: RandomEffects) -> list[str]:
    """What was allowed for, if it was much."""
    notes = []
    if (typical := float(np.median(random_effects.variances)) ** 0.5) > _MAX_SHIFT / 2:
        notes.append(f"Shifts of about {typical:.2g} sd that no arrow explains count as noise.")
    if random_effects.overdispersion > 0.1 / _LEAST_ROWS:
        notes.append(
            "The variables' spread differs between conditions. To allow for that, no condition "
            f"weighs more than {1 / random_effects.overdispersion:,.0f} samples in the graph."
        )
    return notes
