"""The commands that start from a graph."""

from typing import Annotated

from typer import Argument, Option

import mecplan
from mecplan.base.display import text_table
from mecplan.base.errors import InputError, PriorConflictError, warn
from mecplan.base.wording import digits, printable
from mecplan.cli import fits, inputs, options, tables
from mecplan.cli.options import Common, GraphReading, Planning
from mecplan.cli.requests import Source
from mecplan.cli.table_options import FullPreparing, Reading, Studying
from mecplan.cli.terminal import Terminal
from mecplan.counting.settings import COUNTING
from mecplan.design import settings as design
from mecplan.learning.settings import UPDATE_ALPHA


def count(
    *,
    graph_file: options.GraphFile,
    prior_file: options.PriorFile = None,
    method: Annotated[str, Option(metavar="NAME", help="auto, or the paper's: rooted.")] = COUNTING,
    graph_reading: GraphReading,
    common: Common,
    terminal: Terminal,
) -> None:
    """Print the exact number of DAGs that a graph stands for.

    \b
    Example:
      mecplan learn data/sachs.csv | mecplan count -
    """
    graph = inputs.load_graph(graph_file, graph_reading, common)
    stated = inputs.load_prior(prior_file, common)
    prior = None if prior_file is None else stated
    size = mecplan.count(graph, prior=prior, method=method)
    if not size:
        try:
            _raise_conflict(graph, prior)
        except PriorConflictError as error:
            warn(str(error))
    elif graph.directed and not graph.undirected and not graph_reading.whole_class:
        terminal.note("A DAG stands for itself. --class counts the DAGs equivalent to it.")
    terminal.result(digits(size), {"class_size": digits(size)})


def sample(
    *,
    graph_file: options.GraphFile,
    number: Annotated[int, Option("-n", metavar="N", help="How many DAGs to draw.")] = 1,
    prior_file: options.PriorFile = None,
    graph_reading: GraphReading,
    common: Common,
    terminal: Terminal,
) -> None:
    """Draw DAGs from a graph's class, exactly uniformly.

    \b
    Example:
      mecplan sample graph.txt -n 3 --seed 1
    """
    from mecplan.formats.graphs.graph_json import graph_record

    graph = inputs.load_graph(graph_file, graph_reading, common)
    prior = inputs.load_prior(prior_file, common)
    if prior_file is not None and not mecplan.count(graph, prior=prior):
        _raise_conflict(graph, prior)
    drawn = mecplan.sample(graph, number, prior=prior, seed=common.seed)
    if common.json:
        terminal.result(None, [graph_record(dag) for dag in drawn])
        return
    for turn, dag in enumerate(drawn, 1):
        terminal.result(f"# DAG {turn}\n{dag}" + "\n" * (turn < number), None)


def plan(
    *,
    graph_file: Annotated[
        str, Argument(metavar="GRAPH", help="A saved fit, a graph file, or - for standard input.")
    ],
    budget: options.Budget,
    prior_file: options.PriorFile = None,
    planning: Planning,
    method: Annotated[
        str, Option(metavar="NAME", help="auto, exact or sampled.")
    ] = design.Planning.method,
    data: Annotated[str | None, Option(metavar="FILE", help="For --objective effects.")] = None,
    outcome: Annotated[str | None, Option(metavar="Y", help="For --objective effects.")] = None,
    studying: Studying,
    preparing: FullPreparing,
    reading: Reading,
    graph_reading: GraphReading,
    common: Common,
    terminal: Terminal,
) -> None:
    """Choose the experiments that teach most for a budget.

    \b
    Choose the --objective by your wish:
      edges       learn the direction of as many edges as possible (the default)
      entropy     rule out as many DAGs as possible
      worst-case  be sure of directing some edges, whatever the truth
      effects     narrow the effects on one --outcome
      responses   see as many variables respond as possible, at the given --level

    \b
    Example:
      mecplan learn data/sachs.csv | mecplan plan - --budget 2
    """
    from mecplan.analysis.records import plan_record

    assert budget is not None  # the option has no default
    if (data or outcome) and planning.objective != "effects":
        raise InputError("--data and --outcome serve --objective effects. Add that, or drop them.")
    if fits.is_fit(graph_file):
        fit = fits.load_fit(graph_file, terminal, None, "graph_file", "method")
        seed = fit._seed if common.seed is None else common.seed
        asked, outcome = (
            inputs.plan_options(planning, common),
            fits.speller(fit, [outcome])(outcome),
        )
        chosen = mecplan.plan(fit, budget, method=method, outcome=outcome, seed=seed, **asked)
        terminal.result(chosen, plan_record(chosen))
        return
    graph, frame = inputs.load_graph(graph_file, graph_reading, common), None
    if data is not None:
        frame = tables.load_data(data, reading, preparing, studying, common, terminal, graph.nodes)
    chosen = mecplan.plan(
        graph,
        budget,
        prior=inputs.load_prior(prior_file, common),
        method=method,
        data=frame,
        outcome=outcome,
        seed=common.seed,
        **inputs.plan_options(planning, common),
    )
    if graph.directed and not graph.undirected and not graph_reading.whole_class:
        terminal.note("A DAG has no undirected edge. --class plans for the DAGs equivalent to it.")
    terminal.result(chosen, plan_record(chosen))


def update(
    *,
    graph_file: options.GraphFile,
    alpha: Annotated[
        float, Option(metavar="A", help="Level of the tests, over all.")
    ] = UPDATE_ALPHA,
    out: options.GraphOut = None,
    source: Source,
    graph_reading: GraphReading,
    terminal: Terminal,
) -> None:
    """Refine a graph with the data of finished experiments.

    \b
    Example:
      mecplan update graph.txt data.csv --experiment erk=erk_knockout.csv > refined.txt
    """
    common, studying = source.common, source.studying
    if not studying.experiment and studying.perturbed is None:
        raise InputError(
            "update needs experiments: --experiment TARGET=FILE, or --perturbed COLUMN."
        )
    inputs.check_graph_out(out, *source.files())
    graph = inputs.load_graph(graph_file, graph_reading, common)
    prior = inputs.load_prior(source.prior_file, common)
    seen, experiments = source.load_apart(terminal, graph.nodes)
    structure = mecplan.update(graph, seen, experiments, prior=prior, alpha=alpha)
    rows = [
        [printable(target), printable(neighbour), f"{unchanged:.2g}", f"{followed:.2g}", verdict]
        for target, neighbour, unchanged, followed, verdict in structure.findings
    ]
    header = ["target", "neighbour", "p, unchanged", "p, followed", "verdict"]
    terminal.note(text_table([header, *rows]) if rows else "The targets have no undirected edges.")
    terminal.structure(structure, out)


def _raise_conflict(graph: "mecplan.Graph", prior: "mecplan.Prior | None") -> None:
    """For a prior that leaves no member: raise the error that names the statements that clash."""
    mecplan.parent_sets(graph, [], prior=prior)
