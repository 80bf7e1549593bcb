"""Responses to perturbations: a heat map, and predicted against measured shifts."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy.cluster import hierarchy

from mecplan.base.arrays import Floats, Positions
from mecplan.plots.network import ACCENT, INK, short

#: The rows and columns of a heat map whose names stay legible.
MAX_ROWS, MAX_COLUMNS = 40, 40
#: Blue lowers and red raises. Colour-blind readers can tell the two apart.
COLOUR_MAP = "RdBu_r"


def largest_rows(values: Floats, most: int, keep: Sequence[int] = ()) -> Positions:
    """The rows in `keep` and those of the largest squares, `most` in all, similar ones adjacent."""
    values = np.nan_to_num(values)
    sizes = (values**2).sum(axis=1)
    sizes[list(keep)] = np.inf
    rows = np.argsort(-sizes, kind="stable")[:most]
    if len(rows) < 3 or not values.size:
        return rows
    tree = hierarchy.linkage(values[rows], "average", optimal_ordering=True)
    return np.asarray(rows[hierarchy.leaves_list(tree)])


def colour_limit(values: Floats) -> float:
    """The size of change that gets the full colour. A few huge ones must not wash out the rest."""
    sizes = np.abs(values[np.isfinite(values)])
    if not sizes.any():
        return 1.0
    return float(f"{max(np.quantile(sizes, 0.99), sizes.max() / 4):.2g}")


def draw_heat_map(
    ax: Axes,
    labels: Sequence[Hashable],
    variables: Sequence[Hashable],
    values: ArrayLike,
    resize: bool,
) -> None:
    """`values` has a row a perturbation and a column a variable. Of many, the largest are drawn."""
    changes = np.asarray(values, float).reshape(len(labels), len(variables))
    rows = largest_rows(changes, MAX_ROWS)
    columns = largest_rows(changes[rows].T, MAX_COLUMNS)
    shown = changes[np.ix_(rows, columns)]
    limit = colour_limit(shown)
    image = ax.imshow(shown, cmap=COLOUR_MAP, vmin=-limit, vmax=limit, aspect="auto")
    text: dict[str, Any] = {"parse_math": False, "fontsize": 8}
    ax.set_yticks(range(len(rows)), [short(labels[row]) for row in rows], **text)
    ax.set_xticks(range(len(columns)), [short(variables[c]) for c in columns], rotation=90, **text)
    if shown.size < changes.size:
        ax.set_title(
            f"The largest responses: {len(rows)} of {len(labels):,} perturbations, "
            f"{len(columns)} of {len(variables):,} variables",
            fontsize=9,
        )
    extend = "both" if (np.abs(shown) > limit).any() else "neither"
    ax.figure.colorbar(image, ax=ax, label="change from the controls", extend=extend)
    if resize:
        size = max(5, 2.6 + 0.17 * len(columns)), max(2.8, 1.4 + 0.17 * len(rows))
        ax.figure.figure.set_size_inches(*size)


def draw_shifts(ax: Axes, shifts: Mapping[str, Sequence[tuple[float, float]]]) -> None:
    """Held-out shifts as (measured, predicted) points, by kind, about the line of equality."""
    every = np.array([point for points in shifts.values() for point in points])
    low, high = min(every.min(), 0), max(every.max(), 0)
    margin = 0.05 * (high - low) or 1
    ends = low - margin, high + margin
    ax.axhline(0, color="#999", linewidth=0.8, label="predicting no change")
    ax.plot(ends, ends, color=INK, linewidth=0.8, linestyle="--", label="perfect prediction")
    styles = ("o", ACCENT), ("^", "#9a5400")
    for (kind, points), (shape, colour) in zip(shifts.items(), styles, strict=False):
        ax.plot(*np.transpose(points), shape, color=colour, ms=4, mew=0, alpha=0.55, label=kind)
    ax.set(xlim=ends, ylim=ends, xlabel="measured shift (sd)", ylabel="predicted shift (sd)")
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.yaxis.set_major_locator(MaxNLocator(5))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9)
    ax.figure.figure.set_size_inches(4.6, 4.6)
