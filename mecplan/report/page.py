"""The report: one HTML page that needs nothing else."""

import io
import re
import warnings
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mecplan import __version__
from mecplan.base import wording
from mecplan.plots.charts import MAX_SHOWN, Estimate, draw_effects, draw_plan
from mecplan.plots.layout import Network, part_to_draw
from mecplan.plots.network import Marks, draw_graph
from mecplan.report.repeating import repeating_call


def render(record: Mapping[str, Any]) -> str:
    """The page for the record that `result.json` holds."""
    effects, plan, settings = record["effects"], record["plan"], record["settings"]
    outcomes = [] if settings["outcome"] is None else [settings["outcome"]]
    marks = Marks(settings["targets"], outcomes, plan["targets"] if plan else ())
    graph = Network(*(record["graph"][key] for key in Network._fields))
    part = part_to_draw(graph, marks.nodes)
    pictures = []
    for at, target in enumerate(map(str, effects["targets"] if effects else ())):
        rows = [Estimate(effects["mean"][target], effects["interval"][target], 1.0)]
        draw = partial(draw_effects, estimates={target: rows}, outcome=outcomes[0], resize=True)
        pictures.append(_svg(draw, f"effect{at}"))
    plan_picture = None
    if plan and plan["steps"]:
        steps = [(step["cost"], step["total"], step["stderr"]) for step in plan["steps"]]
        limits = plan["upper_bound"], plan["ceiling"], plan["objective"]
        plan_picture = _svg(lambda ax: draw_plan(ax, steps, *limits), "plan")
    size = wording.counted(int(Decimal(record["class_size"])), "DAG")
    environment = Environment(
        loader=PackageLoader("mecplan.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "name": wording.printable,
        "names": wording.names,
        "number": "{:.3g}".format,
        "figure": wording.figure,
        "percent": "{:.1%}".format,
    }
    return environment.get_template("report.html.jinja").render(
        analysis=record,
        findings=[f"The data leave {size}.", *(plan["notes"] if plan else ())],
        part=part,
        marks=marks,
        graph_picture=_svg(partial(draw_graph, graph=part, marks=marks, resize=True), "graph"),
        effect_pictures=pictures,
        plan_picture=plan_picture,
        shown=MAX_SHOWN,
        repeat=repeating_call(record),
        version=__version__,
    )


def _svg(draw: Callable[[Axes], None], key: str) -> Markup:
    """A picture for inlining. Its text stays text, which matplotlib escapes."""
    buffer = io.StringIO()
    style = {"svg.fonttype": "none", "svg.hashsalt": key, "text.usetex": False}
    with matplotlib.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # the browser supplies the letters
        figure = Figure((6.4, 3.2), layout="constrained")
        draw(figure.subplots())
        figure.savefig(
            buffer, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
    svg = buffer.getvalue()
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)
    return Markup(svg.replace('<g id="', f'<g id="{key}-'))
