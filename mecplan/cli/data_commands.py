"""The commands that start from a table."""

import shlex
import sys
from collections.abc import Hashable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Option

import mecplan
from mecplan.base.errors import warn
from mecplan.base.wording import counted, name, printable
from mecplan.cli import inputs, options
from mecplan.cli.options import Learning, Planning, Workers
from mecplan.cli.requests import Basis, Source
from mecplan.cli.terminal import Terminal
from mecplan.effects.settings import ESTIMATOR, RESAMPLES


def analyze(
    *,
    outcome: Annotated[
        str | None, Option(metavar="Y", help="The variable to affect; alone, rank its causes.")
    ] = None,
    targets: options.Targets = None,
    budget: options.Budget = None,
    out: Annotated[
        str | None, Option(metavar="DIR", help="Write the report and tables here.")
    ] = None,
    levels: options.Levels = None,
    estimator: options.Estimator = ESTIMATOR,
    planning: Planning,
    basis: Basis,
    source: Source,
    terminal: Terminal,
) -> None:
    """Rank an outcome's causes or estimate joint effects, and plan experiments.

    \b
    Example:
      mecplan analyze data/sachs.csv --outcome akt --budget 2 --average --out results
    """
    from mecplan.analysis.pipeline import answer
    from mecplan.analysis.request import planning_of
    from mecplan.analysis.results import FURTHER_FILES
    from mecplan.report.folder import FILES

    for file in (*FILES, *FURTHER_FILES) if out is not None else ():
        inputs.check_out(
            str(Path(out or "", file)), *source.files(), planning.costs, basis.graph_file
        )
    request = basis.request(
        source,
        targets=inputs.split_names(targets),
        outcome=outcome,
        levels=inputs.split_levels(levels),
        estimator=estimator,
        planning=planning_of(budget, **inputs.plan_options(planning, source.common)),
    )
    known: set[Hashable] = set()
    analysis = answer(source.load(terminal, request.asked, known), request, known)
    origin = {
        "source": None if source.data == "-" else Path(source.data).resolve().name,
        "command": shlex.join(["mecplan", *sys.argv[1:]]),
    }
    context = {**analysis._context, **origin}
    analysis = replace(analysis, warnings=tuple(terminal.warnings), _context=context)
    if out is not None:
        analysis.save(out)
        terminal.note(f"Wrote {printable(Path(out, 'report.html'))}, and the tables beside it.")
    terminal.result(analysis._text(), analysis._record() if terminal.json else None)
    for note in analysis.notes:
        terminal.note(note)


def learn(
    *, out: options.GraphOut = None, learning: Learning, source: Source, terminal: Terminal
) -> None:
    """Learn the essential graph of a table, and print it as graph text.

    \b
    Example:
      mecplan learn data/sachs.csv --alpha 0.05 > graph.txt
    """
    from mecplan.graphs.prior import named_in

    inputs.check_graph_out(out, *source.files())
    prior = inputs.load_prior(source.prior_file, source.common)
    data = source.load(terminal, named_in(prior))
    structure = mecplan.learn(data, prior=prior, seed=source.common.seed, **asdict(learning))
    terminal.structure(structure, out)


def effects(
    *,
    targets: options.Targets,
    outcome: Annotated[
        list[str], Option(metavar="Y", help="The variable to affect, or several: Y,Z.")
    ],
    levels: options.Levels = None,
    estimator: options.Estimator = ESTIMATOR,
    basis: Basis,
    source: Source,
    terminal: Terminal,
) -> None:
    """Estimate the effects of intervening on several targets together.

    \b
    Example:
      mecplan effects data/sachs.csv --targets pka,erk --outcome akt --levels pka=min,erk=50%
    """
    from mecplan.analysis.records import effects_record, prediction_record
    from mecplan.analysis.steps import Steps
    from mecplan.effects.averaged import beside

    held, outcomes = inputs.split_names(targets), list(dict.fromkeys(inputs.split_names(outcome)))
    if not held or not outcomes:
        raise mecplan.InputError("Effects need at least one target and an outcome. Name both.")
    request = basis.request(
        source,
        targets=held,
        outcome=outcomes[0],
        levels=inputs.split_levels(levels),
        estimator=estimator,
    )
    steps = Steps(source.load(terminal, [*request.asked, *outcomes]), request, *outcomes[1:])
    texts, records = [], []
    for one in outcomes:
        found, one_class = steps.prediction(one, bool(levels)), steps.one_class(one)
        texts.append("\n".join([beside(found.effects, one_class), *found.lines()]))
        records.append(
            prediction_record(found) | {"one_class": one_class and effects_record(one_class)}
        )
    terminal.result("\n\n".join(texts), records if len(records) > 1 else records[0])
    for note in steps.closing_notes():
        terminal.note(note)


def rank(
    *,
    outcome: Annotated[str, Option(metavar="Y", help="The variable to affect.")],
    resamples: Annotated[
        int, Option(metavar="N", help="Learn again on N random halves.")
    ] = RESAMPLES,
    top: Annotated[int | None, Option(metavar="N", help="How many count as near the top.")] = None,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Also write the ranking as CSV.")
    ] = None,
    basis: Basis,
    source: Source,
    terminal: Terminal,
) -> None:
    """Rank every variable by its effect on an outcome.

    \b
    Example:
      mecplan rank data/sachs.csv --outcome akt --average
    """
    from mecplan.analysis.records import frame_record
    from mecplan.analysis.steps import Steps
    from mecplan.base.writing import write_files
    from mecplan.effects.ranking_text import ranking_table
    from mecplan.formats.delimited import frame_csv

    inputs.check_out(out, *source.files(), basis.graph_file)
    if top is not None and not resamples:
        warn("--top serves --resamples, and has no effect without it.")
    request = basis.request(source, outcome=outcome, resamples=resamples, top=top)
    steps = Steps(source.load(terminal, request.asked), request)
    ranking = steps.ranking()
    if out is not None:
        write_files({Path(out): frame_csv(ranking.reset_index())})
    heading = (
        f"Effect on {name(outcome)} per unit of each variable; strength is in standard deviations."
    )
    if resamples:
        heading += (
            f"\ntop_share is how often it was in the top {ranking.attrs['top']}, over "
            f"{counted(resamples, 'random half-sample')}."
        )
    if steps.averages:
        heading += (
            "\nAveraged over graphs: probability is that of any effect, lower and upper end the "
            "95% interval, and one_class is the effect on one learned graph."
        )
    terminal.result(f"{heading}\n{ranking_table(ranking)}", frame_record(ranking))
    for note in steps.closing_notes():
        terminal.note(note)


def check(
    *,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Also draw the errors, as PNG, SVG or PDF.")
    ] = None,
    workers: Workers,
    source: Source,
    terminal: Terminal,
) -> None:
    """Predict each experiment from the others, beside three baselines.

    \b
    Example:
      mecplan check data/network_study.csv --perturbed target --covariates batch
    """
    from mecplan.analysis.records import check_record
    from mecplan.formats.pictures import picture_format, write_picture
    from mecplan.graphs.prior import named_in

    if plot is not None:
        picture_format(plot)
    inputs.check_out(plot, *source.files())
    prior = inputs.load_prior(source.prior_file, source.common)
    found = mecplan.check(
        source.load(terminal, named_in(prior)),
        seed=source.common.seed,
        prior=prior,
        n_jobs=workers.jobs,
        scheduler=workers.scheduler,
    )
    if plot is not None:
        write_picture(found, plot)
    terminal.result(found, check_record(found))
