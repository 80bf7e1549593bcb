"""The report: one HTML page that needs nothing else."""

import io
import re
import warnings
from collections.abc import Callable
from functools import partial
from inspect import signature

import matplotlib
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mecplan import __version__
from mecplan.analysis import Analysis, analyze
from mecplan.base import wording
from mecplan.base.arguments import label_key
from mecplan.base.wording import name, names
from mecplan.effects.results import Effects, describe_prediction
from mecplan.plots.charts import MAX_SHOWN, Estimate, draw_effects
from mecplan.plots.layout import Network, part_to_draw
from mecplan.plots.network import Marks, draw_graph


def render(analysis: Analysis, command: str | None) -> str:
    """The page. `command` is the command line that made the analysis, if one did."""
    effects, plan, marks = analysis.effects, analysis.plan, Marks(**analysis._marks())
    graph = analysis.structure.graph
    part = part_to_draw(Network(graph.nodes, graph.directed, graph.undirected), marks.nodes)
    effect_pictures = (
        [
            _svg(
                partial(
                    draw_effects,
                    estimates={
                        target: [
                            *(
                                Estimate(h.effects[target], h.interval[target], h.weight)
                                for h in effects.hypotheses[:MAX_SHOWN]
                            ),
                            Estimate(effects.mean[target], effects.summary[target].interval, 1.0),
                        ]
                    },
                    outcome=effects.outcome,
                    resize=True,
                ),
                f"effect{at}",
            )
            for at, target in enumerate(effects.targets)
        ]
        if effects
        else []
    )
    environment = Environment(
        loader=PackageLoader("mecplan.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "name": wording.printable,
        "names": lambda labels: names(sorted(labels, key=label_key)),
        "number": "{:.3g}".format,
        "figure": wording.figure,
        "percent": "{:.1%}".format,
    }
    return environment.get_template("report.html.jinja").render(
        analysis=analysis,
        findings=_findings(analysis),
        part=part,
        marks=marks,
        graph_picture=_svg(partial(draw_graph, graph=part, marks=marks, resize=True), "graph"),
        effect_pictures=effect_pictures,
        plan_picture=_svg(partial(plan._draw, resize=False), "plan")
        if plan and plan.steps
        else None,
        shown=MAX_SHOWN,
        repeat=command or _python_call(analysis),
        version=__version__,
    )


def _findings(analysis: Analysis) -> list[str]:
    found = [analysis._class_sentence()]
    if effects := analysis.effects:
        found += [_effect_sentence(effects, position) for position in range(len(effects.targets))]
        found += effects.notes
        if analysis.prediction:
            found.append(describe_prediction(effects, analysis.settings["levels"]))
    if plan := analysis.plan:
        found.append(plan.headline() if plan.steps else " ".join([plan.headline(), *plan.notes]))
    if analysis.structure.repairs:
        found.append(
            "The evidence on some directions conflicted, and "
            f"{wording.counted(len(analysis.structure.repairs), 'edge')} had to be repaired."
        )
    return found


def _effect_sentence(effects: Effects, position: int) -> str:
    target, outcome = effects.targets[position], name(effects.outcome)
    others = [other for other in effects.targets if other != target]
    held = f", with {names(others)} held fixed," if others else ""
    summary = effects.summary[target]
    if summary.low == summary.high == 0 and effects.exact:
        return f"Changing {name(target)}{held} has no effect on {outcome} in any of these DAGs."
    sentence = f"Raising {name(target)} by one unit{held} changes {outcome} by {summary}."
    if summary.interval[0] <= 0 <= summary.interval[1]:
        sentence += " An effect of zero is not ruled out."
    return sentence


def _python_call(analysis: Analysis) -> str:
    defaults = signature(analyze).parameters
    arguments = ["data"]
    for option, value in analysis.settings.items():
        if option == "prior":
            stated = vars(value)
            arguments += [f"prior=mecplan.Prior(**{stated!r})"] if any(stated.values()) else []
            continue
        plain = value.item() if isinstance(value, np.generic) else value
        if plain not in (defaults[option].default, []):
            arguments.append(f"{option}={plain!r}")
    return f"mecplan.analyze({', '.join(arguments)})"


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
