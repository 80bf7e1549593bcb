"""The report: one HTML page that needs nothing else."""

import re
from base64 import b64encode
from decimal import Decimal
from hashlib import sha256
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from mecplan import __version__
from mecplan.base import headers, numbers, wording
from mecplan.plots.charts import MAX_SHOWN
from mecplan.plots.diagram import diagram
from mecplan.report.advice import advice_for, progress_of
from mecplan.report.answer import answer_of, title_of
from mecplan.report.arrows import THRESHOLD, around, arrows_of, without_path
from mecplan.report.causes import causes_of, unmoved
from mecplan.report.experiments import bar_ends, heat_map, interacting_pairs, outcome_responses
from mecplan.report.exploring import percent, script_data
from mecplan.report.folder import which_graph
from mecplan.report.pictures import check_picture, hypothesis_pictures, shifts_picture
from mecplan.report.record import Fields, Record, label, labels
from mecplan.report.repeating import repeating_call
from mecplan.report.rows import predictions, rows_of, target_rows
from mecplan.report.study_answer import study_answer
from mecplan.report.trust import trust_in

_STYLES = ("page.css", "tables.css", "graph.css", "study.css")


def render(record: Fields) -> str:
    """The page for a record as `result.json` holds it, of this release or an earlier one."""
    run = Record(record)
    causes, arrows, progress = causes_of(run), arrows_of(run), progress_of(run)
    responses, rows = outcome_responses(run), rows_of(causes)
    by_graph = answer_of(run, causes, arrows)
    answer = study_answer(run, responses, causes) or by_graph
    drawn = around(run, arrows, [cause.variable for cause in by_graph.causes])
    # A measured effect does not come from the DAGs, so it has no hypotheses.
    inferred = [c.variable for c in causes if run.targets and c.basis != "measured"]
    measured = [c.variable for c in causes if c.firm and c.basis == "measured"]
    script = "".join(map(_asset, ("shared.js", "ranking.js", "neighbourhood.js")))
    template = _environment().get_template("page.html.jinja")
    return template.render(
        run=run,
        title=title_of(run),
        answer=answer,
        trust=trust_in(run, answer, unmoved(run, causes)),
        advice=advice_for(run, causes, answer.responses, progress),
        responses=responses,
        bar_ends=bar_ends(responses),
        heat_map=heat_map(run, [one.label for one in answer.responses]),
        pairs=interacting_pairs(run),
        unmoved=unmoved(run, causes),
        diagnosed=[cause for cause in causes if run.targets and cause.r_hat is not None],
        missed=without_path(run, arrows, measured),
        ranking=[] if run.targets else rows,
        target_rows=target_rows(run) if run.targets else [],
        predictions=predictions(run),
        diagram=diagram(drawn, arrows, THRESHOLD) if drawn else None,
        threshold=round(100 * THRESHOLD),
        progress=progress,
        check_picture=check_picture(run),
        hypothesis_pictures=hypothesis_pictures(run, inferred),
        inferred=inferred,
        shifts_picture=shifts_picture(run),
        shown=MAX_SHOWN,
        repeat=repeating_call(record),
        which_graph=which_graph(run),
        version=__version__,
        style=Markup("".join(map(_asset, _STYLES))),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        script_data=script_data(run, causes, rows, arrows),
    )


def _asset(name: str) -> str:
    return files("mecplan.report").joinpath("assets", name).read_text(encoding="utf-8")


def _prose(text: str) -> Markup:
    """Text in which an option such as --average is set as code, and stays on one line."""
    option = r"(?<![\w-])--[a-z][a-z-]*( (effects|\d+|[A-Z][A-Z=]*)\b)?"
    return Markup(re.sub(option, r"<code>\g<0></code>", str(escape(text))))


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("mecplan.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals |= {"headers": headers, "max_r_hat": wording.MAX_R_HAT}
    environment.filters |= {
        "name": lambda value: wording.printable(label(value)),
        "names": lambda values, most=10: wording.names(labels(values), most),
        "counted": lambda count, noun: wording.counted(int(Decimal(count)), noun),
        "prose": _prose,
        "number": numbers.number,
        "signed": numbers.signed,
        "estimate": numbers.estimate,
        "span": numbers.span,
        "chance": wording.chance,
        "share": numbers.share,
        "two_decimals": numbers.correlation,
        "percent": percent,
    }
    return environment
