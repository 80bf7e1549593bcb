"""Drawing a graph. Every distinction is one of shape or lightness, so it survives in grey."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.textpath import TextToPath

from mecplan.base.wording import printable
from mecplan.plots.layout import Network, grid_layout, part_to_draw

INK, ACCENT, PALE = "#1c2530", "#1f62a8", "#dbe9f7"
_FONT, _HALF_HEIGHT, _ROW_PITCH = 10, 9, 50  # points


@dataclass(frozen=True)
class Marks:
    """The nodes to point out."""

    targets: Sequence[Hashable] = ()
    outcomes: Sequence[Hashable] = ()
    planned: Sequence[Hashable] = ()

    @property
    def nodes(self) -> list[Hashable]:
        """All of them, the most important first."""
        return [*self.outcomes, *self.targets, *self.planned]


def short(label: Hashable) -> str:
    """A label for a picture, with its middle cut out if it is long."""
    text = printable(label)
    return text if len(text) <= 20 else f"{text[:10]}…{text[-9:]}"


def draw_part(ax: Axes, graph: Network, marks: Marks, resize: bool) -> None:
    """Draw as much of a graph as is legible, and say how much that is."""
    part = part_to_draw(graph, marks.nodes)
    draw_graph(ax, part, marks, resize)
    if len(part.nodes) < len(graph.nodes):
        ax.text(
            0, 0, f"{len(part.nodes)} of {len(graph.nodes):,} variables", transform=ax.transAxes
        )


def draw_graph(ax: Axes, graph: Network, marks: Marks, resize: bool) -> None:
    """Draw in units of points. With `resize` the figure fits the graph; else the graph shrinks."""
    texts = [short(node) for node in graph.nodes]
    font, measure = FontProperties(size=_FONT, weight="bold"), TextToPath()
    halves = [measure.get_text_width_height_descent(t, font, False)[0] / 2 + 6 for t in texts]
    pitch = max(2 * max(halves, default=0) + 26, 70)
    centres = grid_layout(graph) * [pitch, -_ROW_PITCH]
    right, bottom = centres[:, 0].max(initial=0), centres[:, 1].min(initial=0)
    ax.set(xlim=(-pitch / 2, right + pitch / 2), ylim=(bottom - 24, 24), aspect="equal")
    ax.set_axis_off()
    size, figure = np.array([right + pitch, 48 - bottom]), ax.figure.figure
    if resize:
        figure.set_layout_engine("none")
        figure.set_size_inches(*size / 72)
        ax.set_position((0, 0, 1, 1))
    scale = min(ax.get_position(original=True).size * figure.get_size_inches() * 72 / size)

    for edges, style in ((graph.directed, "-|>"), (graph.undirected, "-")):
        for a, b in graph.positions(edges).tolist():
            step = centres[b] - centres[a]
            start, stop = (
                1 / max(abs(step[0]) / (halves[end] + 2), abs(step[1]) / (_HALF_HEIGHT + 2))
                for end in (a, b)
            )
            ax.add_patch(
                FancyArrowPatch(
                    tuple(centres[a] + start * step),
                    tuple(centres[b] - stop * step),
                    arrowstyle=style,
                    linestyle=(0, (3, 2)) if style == "-" else "-",
                    color=ACCENT if style == "-" else INK,
                    linewidth=(1.5 if style == "-" else 1) * scale,
                    mutation_scale=11 * scale,
                    shrinkA=0,
                    shrinkB=0,
                )
            )
    centred = {"ha": "center", "va": "center_baseline", "parse_math": False}
    for node, text, (x, y), half in zip(graph.nodes, texts, centres, halves, strict=True):
        target, outcome = node in marks.targets, node in marks.outcomes
        ax.add_patch(
            FancyBboxPatch(
                (x - half, y - _HALF_HEIGHT),
                2 * half,
                2 * _HALF_HEIGHT,
                boxstyle="round,pad=0,rounding_size=4",
                facecolor=INK if outcome else PALE if target else "white",
                edgecolor=INK if target or outcome else "#76808c",
                linewidth=(2.2 if target else 0.8) * scale,
            )
        )
        weight, colour = "bold" if target or outcome else "normal", "white" if outcome else INK
        ax.text(x, y, text, centred, size=_FONT * scale, weight=weight, color=colour)
        if node in marks.planned:
            badge = {"boxstyle": "circle,pad=0.2", "facecolor": ACCENT, "edgecolor": "white"}
            turn = str(marks.planned.index(node) + 1)
            ax.text(x + half + 1, y + 11, turn, centred, size=8 * scale, color="white", bbox=badge)
