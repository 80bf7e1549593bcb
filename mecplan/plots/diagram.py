"""Where a small graph's boxes, arrows and their labels go on a page, in pixels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath
from numpy.typing import NDArray

from mecplan.base.arrays import Floats
from mecplan.plots.layout import Network, grid_layout
from mecplan.plots.network import short

_FONT, _HALF_HEIGHT, _ROW_PITCH, _GAP, _COLUMNS, _MARGIN = 13, 14, 84, 52, 5, 14
_CANVAS = np.array([700.0, 520.0])
_LABEL = np.array([34.0, 17.0])  # the space that a probability takes
_ALONG = np.linspace(0, 1, 121)[:, None]
#: How far the middle of an arrow may stand off the straight line, best first.
_BENDS = (0, 16, -16, 30, -30, 46, -46, 64, -64)


class Arrow(NamedTuple):
    """An undirected one may point the other way. Without a probability it stands for both."""

    source: str
    target: str
    probability: float | None = None
    undirected: bool = False

    @property
    def weight(self) -> float:
        """The probability, taking a graph without any as given."""
        return 1.0 if self.probability is None else self.probability


class Box(NamedTuple):
    """A variable, by its centre."""

    name: str
    text: str
    x: float
    y: float
    width: float


class Curve(NamedTuple):
    """An arrow as an SVG path, and the place for its probability."""

    arrow: Arrow
    path: str
    x: float
    y: float


class Diagram(NamedTuple):
    """Everything placed, within `view`: left, top, width and height."""

    boxes: list[Box]
    curves: list[Curve]
    view: list[int]


def diagram(nodes: Sequence[str], arrows: Sequence[Arrow], threshold: float) -> Diagram:
    """Place the nodes to suit the arrows that reach `threshold`, then route all among them."""
    at = {node: position for position, node in enumerate(nodes)}
    arrows = [arrow for arrow in arrows if arrow.source in at and arrow.target in at]
    arrows.sort(key=lambda arrow: -arrow.weight)
    strong = {(arrow.source, arrow.target) for arrow in arrows if arrow.weight >= threshold}
    pairs = sorted({(min(pair), max(pair)) for pair in strong})
    texts = [short(node) for node in nodes]
    halves = np.array([[_text_width(text) / 2 + 9, _HALF_HEIGHT] for text in texts])
    pitch = max(2 * halves[:, 0].max() + _GAP, 116)
    cells = grid_layout(Network(nodes, pairs, ()), _COLUMNS)
    # A dense graph of few boxes and many arrows is spread out, as far as the page allows.
    available = _CANVAS / (cells.max(axis=0) + 1) / [pitch, _ROW_PITCH]
    spread = np.clip(np.minimum(available, len(strong) / len(nodes)), 1, 2)
    centres = cells * [pitch, _ROW_PITCH] * spread

    curves: list[Curve] = []
    lines, spots = np.zeros((0, 2)), np.zeros((0, 2))
    routes = []
    for arrow in arrows:
        paired = (arrow.target, arrow.source) in strong
        points = _route(at[arrow.source], at[arrow.target], centres, halves, lines, paired)
        routes.append(points)
        if arrow.weight >= threshold:
            lines = np.vstack([lines, points])
    for arrow, points in zip(arrows, routes, strict=True):
        spot = _label_spot(points, lines, spots, centres, halves)
        spots = np.vstack([spots, spot])
        curves.append(Curve(arrow, _path(points), *spot.round(1).tolist()))

    extent = np.vstack([centres - halves, centres + halves, *routes, spots - 8, spots + 8])
    corner, far = extent.min(axis=0) - _MARGIN, extent.max(axis=0) + _MARGIN
    boxes = [
        Box(node, text, round(x, 1), round(y, 1), round(2 * half, 1))
        for node, text, (x, y), (half, _) in zip(
            nodes, texts, centres.tolist(), halves.tolist(), strict=True
        )
    ]
    return Diagram(boxes, curves, [round(x) for x in (*corner, *(far - corner))])


def _text_width(text: str) -> float:
    """Wide enough for the browser's font; East Asian letters, which ours lacks, are square."""
    narrow = "".join(letter for letter in text if ord(letter) < 0x530)
    font = FontProperties(size=_FONT)
    width = TextToPath().get_text_width_height_descent(narrow, font, False)[0] if narrow else 0
    return float(width) + _FONT * (len(text) - len(narrow))


def _route(a: int, b: int, centres: Floats, halves: Floats, lines: Floats, paired: bool) -> Floats:
    """Points on the straightest parabola from box to box that avoids other boxes and lines."""
    step = centres[b] - centres[a]
    across = np.array([step[1], -step[0]]) / np.linalg.norm(step)
    options = []
    for bend in _BENDS[paired:]:
        points = centres[a] + _ALONG * step + 4 * _ALONG * (1 - _ALONG) * bend * across
        inside = _within(points, centres, halves + 3)
        points = points[~inside[:, a] & ~inside[:, b]]
        hidden = _within(points, centres, halves + 7)
        hidden[:, [a, b]] = False
        shared = _within(points[::4], lines, np.array(4.0)).any(axis=1).mean()
        options.append((200 * hidden.any(axis=0).sum() + 120 * shared + abs(bend), points))
    return np.asarray(min(options, key=lambda option: option[0])[1])


def _label_spot(
    points: Floats, lines: Floats, spots: Floats, centres: Floats, halves: Floats
) -> Floats:
    """The point nearest an arrow's middle that is clear of boxes, labels and other lines."""
    fractions = np.linspace(0.2, 0.75, 12)
    options = points[(fractions * len(points)).astype(int)]
    others = lines[~_within(lines, points, np.array(1e-6)).any(axis=1)]
    costs = (
        np.abs(fractions - 0.46)
        + 4 * _within(options, spots, _LABEL).sum(axis=1)
        + 4 * _within(options, centres, halves + _LABEL / 2).sum(axis=1)
        + _within(options, others, _LABEL / 2).any(axis=1)
    )
    return np.asarray(options[costs.argmin()])


def _within(points: Floats, centres: Floats, halves: Floats) -> NDArray[np.bool_]:
    """Whether each point (a row) lies in the box around each centre (a column)."""
    return np.asarray((np.abs(points[:, None] - centres) < halves).all(axis=2))


def _path(points: Floats) -> str:
    """A piece of a parabola is the quadratic curve through its ends and its middle."""
    start, stop = points[0], points[-1]
    middle = (points[(len(points) - 1) // 2] + points[len(points) // 2]) / 2
    control = 2 * middle - (start + stop) / 2
    return "M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}".format(*start, *control, *stop)
