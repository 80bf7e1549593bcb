"""The commands that start from a table."""

import shlex
import sys
from collections.abc import Hashable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Option

import mecplan
from mecplan.base.arguments import positions
from mecplan.base.display import text_table
from mecplan.base.wording import counted, name, printable
from mecplan.cli import inputs, options, tables
from mecplan.cli.options import Common, GraphReading, Learning, Planning
from mecplan.cli.table_options import Preparing, Reading
from mecplan.cli.terminal import Terminal


def analyze(
    *,
    data: options.Data,
    targets: options.Targets = None,
    outcome: Annotated[str | None, Option(metavar="Y", help="The variable to affect.")] = None,
    budget: options.Budget = None,
    prior_file: options.PriorFile = None,
    out: Annotated[
        str | None, Option(metavar="DIR", help="Write the report and tables here.")
    ] = None,
    levels: options.Levels = None,
    estimator: options.Estimator = "rrc",
    planning: Planning,
    learning: Learning,
    preparing: Preparing,
    reading: Reading,
    common: Common,
    terminal: Terminal,
) -> None:
    """Learn a graph, estimate joint effects and plan experiments.

    \b
    Example:
      mecplan analyze data/sachs.csv --targets pka,erk --outcome akt --budget 2 --out results
    """
    from mecplan.formats.result_json import analysis_record
    from mecplan.graphs.prior import named_in

    if out is not None:
        from mecplan.report.folder import FILES

        for file in FILES:
            inputs.check_out(str(Path(out, file)), data, reading.join, prior_file, planning.costs)
    prior, held = inputs.load_prior(prior_file, common), inputs.split_names(targets)
    asked = [*held, *filter(None, [outcome]), *named_in(prior)]
    [frame] = tables.load_tables([data], reading, common, terminal, asked)
    analysis = mecplan.analyze(
        frame,
        targets=held,
        outcome=outcome,
        budget=budget,
        prior=prior,
        seed=common.seed,
        estimator=estimator,
        levels=inputs.split_levels(levels),
        **inputs.plan_options(planning, common),
        **asdict(learning),
        **asdict(preparing),
    )
    analysis = replace(analysis, warnings=tuple(terminal.warnings))  # those from reading, too
    if out is not None:
        analysis._save(out, shlex.join(["mecplan", *sys.argv[1:]]))
        terminal.note(f"Wrote {printable(Path(out, 'report.html'))} and four files beside it.")
    terminal.result(analysis, analysis_record(analysis))


def learn(
    *,
    data: options.Data,
    prior_file: options.PriorFile = None,
    out: options.GraphOut = None,
    learning: Learning,
    preparing: Preparing,
    reading: Reading,
    common: Common,
    terminal: Terminal,
) -> None:
    """Learn the essential graph of a table, and print it as graph text.

    \b
    Example:
      mecplan learn data/sachs.csv --alpha 0.05 > graph.txt
    """
    from mecplan.graphs.prior import named_in

    inputs.check_graph_out(out, data, reading.join, prior_file)
    prior = inputs.load_prior(prior_file, common)
    [frame] = tables.load_tables([data], reading, common, terminal, named_in(prior))
    frame = tables.prepared(frame, preparing, named_in(prior))
    terminal.structure(mecplan.learn(frame, prior=prior, **asdict(learning)), out)


def effects(
    *,
    data: options.Data,
    targets: options.Targets,
    outcome: Annotated[
        list[str], Option(metavar="Y", help="The variable to affect, or several: Y,Z.")
    ],
    graph_file: options.GivenGraph = None,
    prior_file: options.PriorFile = None,
    levels: options.Levels = None,
    estimator: options.Estimator = "rrc",
    learning: Learning,
    preparing: Preparing,
    reading: Reading,
    graph_reading: GraphReading,
    common: Common,
    terminal: Terminal,
) -> None:
    """Estimate the effects of intervening on several targets together.

    \b
    Example:
      mecplan effects data/sachs.csv --targets pka,erk --outcome akt --levels pka=0,erk=0
    """
    from mecplan.effects.ida import locate_question
    from mecplan.effects.results import describe_prediction
    from mecplan.formats.result_json import effects_record
    from mecplan.graphs.prior import named_in

    if graph_file is not None:
        inputs.check_no_learning(learning)
    prior, stated = inputs.load_prior(prior_file, common), inputs.split_levels(levels)
    held, outcomes = inputs.split_names(targets), inputs.split_names(outcome)
    graph = None if graph_file is None else inputs.load_graph(graph_file, graph_reading, common)
    asked: list[Hashable] = [*held, *outcomes, *named_in(prior), *(graph.nodes if graph else ())]
    [frame] = tables.load_tables([data], reading, common, terminal, asked)
    locate_question(positions(frame.columns), held, outcomes, "data")
    frame = tables.prepared(frame, preparing, asked)
    graph = graph or mecplan.learn(frame, prior=prior, **asdict(learning)).graph
    found = mecplan.joint_ida(
        frame, graph, held, outcomes, method=estimator, prior=prior, seed=common.seed
    ).values()
    texts = [f"{one}\n{describe_prediction(one, stated)}" if stated else str(one) for one in found]
    records = [effects_record(one, one.predict(stated) if stated else None) for one in found]
    terminal.result("\n\n".join(texts), records if len(records) > 1 else records[0])


def rank(
    *,
    data: options.Data,
    outcome: Annotated[str, Option(metavar="Y", help="The variable to affect.")],
    resamples: Annotated[int, Option(metavar="N", help="Learn again on N random halves.")] = 0,
    top: Annotated[int | None, Option(metavar="N", help="How many count as near the top.")] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Workers; all cores by default.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Also write the ranking as CSV.")
    ] = None,
    graph_file: options.GivenGraph = None,
    prior_file: options.PriorFile = None,
    learning: Learning,
    preparing: Preparing,
    reading: Reading,
    graph_reading: GraphReading,
    common: Common,
    terminal: Terminal,
) -> None:
    """Rank every variable by its effect on an outcome.

    \b
    Example:
      mecplan rank data/sachs.csv --outcome akt --resamples 50
    """
    from mecplan.formats.delimited import frame_csv
    from mecplan.formats.writing import write_files
    from mecplan.graphs.prior import named_in

    inputs.check_out(out, data, reading.join, prior_file, graph_file)
    learns = graph_file is None or resamples
    if not learns:
        inputs.check_no_learning(learning)
    prior = inputs.load_prior(prior_file, common)
    graph = None if graph_file is None else inputs.load_graph(graph_file, graph_reading, common)
    asked = [outcome, *named_in(prior), *(graph.nodes if graph else ())]
    [frame] = tables.load_tables([data], reading, common, terminal, asked)
    ranking = mecplan.rank_causes(
        tables.prepared(frame, preparing, asked),
        outcome,
        graph=graph,
        resamples=resamples,
        n_jobs=jobs,
        seed=common.seed,
        top=top,
        scheduler=scheduler,
        prior=prior,
        **(asdict(learning) if learns else {}),
    )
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
    shown = ranking if ranking.mean_error.any() else ranking.drop(columns="mean_error")
    rows = [[printable(label), *(f"{x:.3g}" for x in row)] for label, *row in shown.itertuples()]
    table = text_table([["variable", *shown.columns], *rows])
    terminal.result(f"{heading}\n{table}", ranking.reset_index().to_dict("records"))
