"""The picture of each kind of result."""

from collections.abc import Hashable, Sequence
from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mecplan.analysis import Analysis
from mecplan.design.results import Plan
from mecplan.effects.results import Effects
from mecplan.graphs.convert import as_graph
from mecplan.report.drawing import ACCENT, INK, Marks, draw_graph, short
from mecplan.report.layout import part_to_draw

#: The heaviest hypotheses are drawn and listed; the weighted mean is over all.
MAX_SHOWN = 12
_GAINS = {
    "edges": "open edges resolved, expected",
    "worst-case": "open edges resolved, at worst",
    "entropy": "bits removed, expected",
    "effects": "variance of effects removed",
}


def plot(result: object, ax: Axes | None) -> Axes:
    """Draw any result, on a new pyplot figure if there is no `ax`."""
    new = ax is None
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if isinstance(result, Effects):
        draw_effects(ax, result, result.targets, new)
    elif isinstance(result, Plan):
        draw_plan(ax, result)
    else:
        marks = marks_of(result) if isinstance(result, Analysis) else Marks()
        graph = as_graph(result.structure if isinstance(result, Analysis) else result)
        part = part_to_draw(graph, marks.nodes)
        draw_graph(ax, part, marks, new)
        if len(part.nodes) < len(graph.nodes):
            ax.text(
                0, 0, f"{len(part.nodes)} of {len(graph.nodes):,} variables", transform=ax.transAxes
            )
    return ax


def marks_of(analysis: Analysis) -> Marks:
    """The targets, the outcome and the planned experiments."""
    outcome = analysis.settings["outcome"]
    planned = analysis.plan.targets if analysis.plan else ()
    return Marks(analysis.settings["targets"], [] if outcome is None else [outcome], planned)


def draw_effects(ax: Axes, effects: Effects, targets: Sequence[Hashable], resize: bool) -> None:
    """For each target: a row a hypothesis with its interval, then the weighted mixture."""
    labels: list[str] = []
    for target in targets:
        prefix = f"{short(target)}: " if len(targets) > 1 else ""
        for number, hypothesis in enumerate(effects.hypotheses[:MAX_SHOWN], 1):
            row = len(labels)
            ax.plot(hypothesis.interval[target], [row, row], color=INK, linewidth=1)
            size = 3.5 + 7 * hypothesis.weight**0.5
            ax.plot(hypothesis.effects[target], row, "o", color=INK, markersize=size)
            labels.append(f"{prefix}H{number} ({hypothesis.weight:.1%})")
        summary, row = effects.summary[target], len(labels)
        ax.plot(summary.interval, [row, row], color=ACCENT, linewidth=3)
        ax.plot(summary.mean, row, "D", color=ACCENT, markerfacecolor="white", markersize=8)
        labels.append(f"{prefix}all, weighted")
    ax.axvline(0, color="#999", linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    per = short(targets[0]) if len(targets) == 1 else "the target"
    ax.set_xlabel(f"change in {short(effects.outcome)} per unit of {per}", parse_math=False)
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.spines[["top", "right"]].set_visible(False)
    if resize:
        ax.figure.figure.set_size_inches(4.9, 0.9 + 0.26 * len(labels))


def draw_plan(ax: Axes, plan: Plan) -> None:
    """The running total against what has been spent, under the bound and the ceiling."""
    spent = [0.0, *accumulate(step.cost for step in plan.steps)]
    totals = [0.0, *(step.total for step in plan.steps)]
    errors = None if plan.exact else [0.0, *(1.96 * step.stderr for step in plan.steps)]
    ax.errorbar(spent, totals, errors, marker="o", color=ACCENT, label="this plan", clip_on=False)
    ax.axhline(plan.upper_bound, color=INK, linestyle="--", label="bound for the whole budget")
    top = plan.upper_bound
    if plan.ceiling <= 2 * top:  # a far ceiling would flatten the rest
        top = plan.ceiling
        ax.axhline(top, color="#76808c", linestyle=":", label="everything resolved")
    ax.set(xlabel="budget spent", ylabel=_GAINS[plan.objective])
    ax.set_ylim(0, 1.06 * top or 1)
    ax.set_xlim(0, 1.03 * spent[-1] or 1)
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)
