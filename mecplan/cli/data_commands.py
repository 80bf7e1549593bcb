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
from mecplan.base.wording import printable
from mecplan.cli import inputs, options
from mecplan.cli.options import Learning, Planning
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
      mecplan example data
      mecplan analyze data/network.csv --outcome growth --budget 2 --average --out results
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
    terminal.result(analysis._text(terminal.verbose), analysis._record() if terminal.json else None)
    terminal.caveats(analysis._caveats(), analysis._details())
    if out is not None:
        terminal.note(f"Wrote {printable(Path(out, 'report.html'))}, and the tables beside it.")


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
    prior = source.prior()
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
    from mecplan.analysis import text
    from mecplan.analysis.records import effects_record, prediction_record
    from mecplan.effects.text import describe_effects

    held, outcomes = inputs.split_names(targets), list(dict.fromkeys(inputs.split_names(outcome)))
    if not held or not outcomes:
        raise mecplan.InputError("Effects need at least one target and an outcome. Name both.")
    steps = basis.steps(
        source,
        terminal,
        *outcomes[1:],
        targets=held,
        outcome=outcomes[0],
        levels=inputs.split_levels(levels),
        estimator=estimator,
    )
    found, texts, records = [steps.prediction(one, bool(levels)) for one in steps.outcomes], [], []
    for one in found:
        shown = terminal.json or terminal.verbose or estimator != ESTIMATOR
        one_class = steps.one_class(one.effects.outcome, as_saved=True) if shown else None
        table = describe_effects(one.effects, one_class, terminal.verbose or bool(one_class))
        texts.append("\n".join([*one.lines(), table]))
        records.append(
            prediction_record(one) | {"one_class": one_class and effects_record(one_class)}
        )
    terminal.result("\n\n".join(texts), records if len(records) > 1 else records[0])
    effects = [one.effects for one in found]
    trusted = "graph" not in effects[0].basis.values() or steps.trusted()
    notes = [*steps.notes(), *text.caveats(effects, None, steps.posterior, trusted)]
    terminal.caveats(notes, text.details(steps.posterior))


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
    from mecplan.analysis import text
    from mecplan.analysis.records import frame_record
    from mecplan.base.writing import write_files
    from mecplan.effects.text import SHOWN, describe_causes
    from mecplan.formats.delimited import frame_csv

    inputs.check_out(out, *source.files(), basis.graph_file)
    if top is not None and not resamples:
        warn("--top serves --resamples, and has no effect without it.")
    steps = basis.steps(source, terminal, outcome=outcome, resamples=resamples, top=top)
    if not steps.has_graph:
        raise mecplan.InputError(
            f"rank needs a graph. mecplan predict --outcome {printable(outcome)} ranks the "
            "perturbations without one."
        )
    outcome = str(steps.outcomes[0])
    ranking = steps.ranking(terminal.json or terminal.verbose or out is not None)
    if out is not None:
        write_files({Path(out): frame_csv(ranking.reset_index())})
    most = None if terminal.verbose else 3 * SHOWN
    trusted = "basis" not in ranking or (ranking.basis == "measured").all() or steps.trusted()
    answer = describe_causes(ranking, outcome, trusted, most, terminal.verbose)
    terminal.result(answer, frame_record(ranking))
    notes = [*steps.notes(), *text.unranked(steps.measured, outcome)]
    notes += text.caveats(posterior=steps.posterior, trusted=trusted)
    terminal.caveats(notes, text.details(steps.posterior))
