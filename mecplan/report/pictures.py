"""Matplotlib's pictures, for inlining."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from functools import partial

import matplotlib
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mecplan.plots.charts import MAX_SHOWN, Estimate, draw_check, draw_effects
from mecplan.plots.responses import draw_shifts
from mecplan.report.record import Record, label


def hypothesis_pictures(record: Record, targets: Sequence[str]) -> list[Markup]:
    """For each target, its effect under the heaviest hypotheses, and over all."""
    effects, pictures = record["effects"], []
    for at, target in enumerate(targets):
        rows = []
        for hypothesis in effects["hypotheses"][:MAX_SHOWN]:
            value = hypothesis["effects"][target] or 0
            reach = 2 * (hypothesis["stderr"][target] or 0)
            rows.append(Estimate(value, (value - reach, value + reach), hypothesis["weight"]))
        rows.append(Estimate(effects["mean"][target], effects["interval"][target], 1.0))
        draw = partial(draw_effects, estimates={target: rows}, outcome=record.outcome, resize=True)
        pictures.append(_svg(draw, f"effect{at}"))
    return pictures


def check_picture(record: Record) -> Markup | None:
    """Each left-out target's errors, if predictions were checked."""
    check = record["check"]
    if not check or not check["targets"] or not check["errors"]:
        return None
    names = [label(row["target"]) for row in check["targets"]]
    errors = {
        method: [float("nan") if (x := row.get(method)) is None else x for row in check["targets"]]
        for method in check["errors"]
    }
    return _svg(partial(draw_check, names=names, errors_by_method=errors, resize=True), "check")


def shifts_picture(record: Record) -> Markup | None:
    """The held-out shifts, predicted against measured, if the check kept any."""
    kinds = {"single": "a target left out", "pair": "a pair left out"}
    shifts: dict[str, list[tuple[float, float]]] = {}
    for point in (record["check"] or {}).get("points") or ():
        shifts.setdefault(kinds[point["kind"]], []).append((point["measured"], point["predicted"]))
    return _svg(partial(draw_shifts, shifts=shifts), "shifts") if shifts else None


def _svg(draw: Callable[[Axes], None], key: str) -> Markup:
    """Its text stays text, which matplotlib escapes."""
    buffer = io.StringIO()
    style = {"svg.fonttype": "none", "svg.hashsalt": key}
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # the user's style may suit their slides, and not this page
        matplotlib.rcParams.update(style)  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # the browser supplies the letters
        figure = Figure((6.4, 3.2), layout="constrained")
        draw(figure.subplots())
        metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(buffer, format="svg", metadata=metadata, transparent=True)
    svg = buffer.getvalue()
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)
    return Markup(svg.replace('<g id="', f'<g id="{key}-'))
