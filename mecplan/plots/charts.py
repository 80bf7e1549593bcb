"""Effects with their intervals, what a plan teaches, and how predictions fared."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import accumulate, cycle
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mecplan.plots.network import ACCENT, INK, short

#: The heaviest hypotheses are drawn and listed; the weighted mean is over all.
MAX_SHOWN = 12
_GAINS = {
    "edges": "undirected edges resolved, expected",
    "worst-case": "undirected edges resolved, at worst",
    "entropy": "bits removed, expected",
    "effects": "variance of effects removed",
    "responses": "new responses, expected",
}


class Estimate(NamedTuple):
    """An effect with its interval, and the weight of the hypothesis behind it."""

    value: float
    interval: Sequence[float]
    weight: float


def draw_effects(
    ax: Axes, estimates: Mapping[Hashable, Sequence[Estimate]], outcome: Hashable, resize: bool
) -> None:
    """For each target: a row a hypothesis with its interval, then the weighted mixture."""
    labels: list[str] = []
    targets = list(estimates)
    for target, (*hypotheses, mixture) in estimates.items():
        prefix = f"{short(target)}: " if len(targets) > 1 else ""
        for number, hypothesis in enumerate(hypotheses, 1):
            row = len(labels)
            ax.plot(hypothesis.interval, [row, row], color=INK, linewidth=1)
            size = 3.5 + 7 * hypothesis.weight**0.5
            ax.plot(hypothesis.value, row, "o", color=INK, markersize=size)
            labels.append(f"{prefix}H{number} ({hypothesis.weight:.1%})")
        row = len(labels)
        ax.plot(mixture.interval, [row, row], color=ACCENT, linewidth=3)
        ax.plot(mixture.value, row, "D", color=ACCENT, markerfacecolor="white", markersize=8)
        labels.append(f"{prefix}all, weighted")
    ax.axvline(0, color="#999", linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    per = short(targets[0]) if len(targets) == 1 else "the target"
    ax.set_xlabel(f"change in {short(outcome)} per unit of {per}", parse_math=False)
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.spines[["top", "right"]].set_visible(False)
    if resize:
        ax.figure.figure.set_size_inches(4.9, 0.9 + 0.26 * len(labels))


def draw_plan(
    ax: Axes,
    steps: Sequence[tuple[float, float, float]],
    bound: float,
    ceiling: float,
    objective: str,
) -> None:
    """The running total against what has been spent, under the bound and the ceiling.

    A step is its cost, the total after it, and that total's standard error.
    """
    spent = [0.0, *accumulate(cost for cost, _, _ in steps)]
    totals = [0.0, *(total for _, total, _ in steps)]
    errors = [0.0, *(1.96 * stderr for _, _, stderr in steps)]
    ax.errorbar(
        spent,
        totals,
        errors if any(errors) else None,
        marker="o",
        color=ACCENT,
        label="this plan",
        clip_on=False,
    )
    ax.axhline(bound, color=INK, linestyle="--", label="bound for the whole budget")
    top = bound
    if ceiling <= 2 * top:  # a far ceiling would flatten the rest
        top = ceiling
        ax.axhline(top, color="#76808c", linestyle=":", label="everything resolved")
    ax.set(xlabel="budget spent", ylabel=_GAINS[objective])
    ax.set_ylim(0, 1.06 * top or 1)
    ax.set_xlim(0, 1.03 * spent[-1] or 1)
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)


def draw_check(
    ax: Axes,
    names: Sequence[Hashable],
    errors_by_method: Mapping[str, Sequence[float]],
    resize: bool,
) -> None:
    """A row a left-out target: the error of "model" beside those of the baselines.

    Each method has an error for each name, in the same order.
    """
    rows = range(len(names))
    shapes = cycle("|s^v")
    for method, errors in errors_by_method.items():
        if method == "model":
            ax.plot(errors, rows, "o", color=ACCENT, markersize=7, zorder=3, label=method)
        else:
            shape = next(shapes)
            size, width = (12, 1.8) if shape == "|" else (6, 1)
            ax.plot(errors, rows, shape, color=INK, mfc="none", ms=size, mew=width, label=method)
    ax.set_yticks(rows, [short(name) for name in names], parse_math=False)
    if not resize and len(names) > 2 * MAX_SHOWN:  # the names have to share the height there is
        ax.tick_params(axis="y", labelsize=max(3, 20 * MAX_SHOWN / len(names)))
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.set_xlim(left=0)
    ax.set_xlabel("error in the controls' standard deviations\n(further left is better)")
    ax.grid(axis="y", color="#e4e7eb")
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9)
    if resize:
        ax.figure.figure.set_size_inches(4.9, 1.4 + 0.26 * len(names))
