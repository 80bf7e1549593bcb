"""The options that several commands share, in groups."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from mecplan.averaging import settings as averaging
from mecplan.design import settings as design
from mecplan.learning import settings as learning


def option(help: str, metavar: str | None, *flags: str) -> Any:
    """A Typer option, briefly."""
    return Option(*flags, help=help, metavar=metavar)


Data = Annotated[str, Argument(metavar="DATA", help="A table of samples, or - for standard input.")]
GraphFile = Annotated[str, Argument(metavar="GRAPH", help="A graph file, or - for standard input.")]
PriorFile = Annotated[
    str | None, option("Known arrows, forbidden arrows and tiers.", "FILE", "--prior")
]
Targets = Annotated[list[str] | None, option("The variables to intervene on together.", "A,B")]
Estimator = Annotated[str, option("rrc, mcd or efficient.", "NAME")]
Levels = Annotated[
    list[str] | None,
    option("Predict with the targets held here: a number, -2sd, 50%, min or max.", "A=0,B=min"),
]
Budget = Annotated[float | None, option("A number of experiments, or an amount of --costs.", "K")]
GivenGraph = Annotated[str | None, option("Use this graph, and learn none.", "GRAPH", "--graph")]
GraphOut = Annotated[
    str | None, option("Also write the graph; the ending sets the format.", "FILE")
]


@dataclass(frozen=True)
class Common:
    """For every command."""

    encoding: Annotated[str | None, option("Of text files, if not Unicode.", "NAME")] = None
    decimal: Annotated[str | None, option("The decimal mark, if ambiguous.", "MARK")] = None
    prior_kind: Annotated[
        str | None, option("required or forbidden: for arrows of --prior that do not say.", "KIND")
    ] = None
    seed: Annotated[int | None, option("Seed for anything random.", "N")] = None
    json: Annotated[bool, option("Print JSON, for programs.", None, "--json")] = False
    quiet: Annotated[bool, option("No notes or progress.", None, "--quiet", "-q")] = False
    verbose: Annotated[bool, option("Every note and column.", None, "--verbose", "-v")] = False


@dataclass(frozen=True)
class Learning:
    """The options of `learn`."""

    alpha: Annotated[float, option("Level of the tests; lower is sparser.", "A")] = (
        learning.Learning.alpha
    )
    method: Annotated[str, option("pc, order, ges or boss.", "NAME")] = learning.Learning.method
    test: Annotated[str, option("fisherz, spearman, chisq, gsq or kci.", "NAME")] = (
        learning.Learning.test
    )
    colliders: Annotated[str, option("max-p or sepset.", "NAME")] = learning.Learning.colliders
    engine: Annotated[str, option("auto, causal-learn or batched.", "NAME")] = (
        learning.Learning.engine
    )
    max_depth: Annotated[int | None, option("The largest conditioning set.", "N")] = (
        learning.Learning.max_depth
    )


@dataclass(frozen=True)
class Workers:
    """Where long work runs."""

    jobs: Annotated[int | None, option("Workers; all cores by default.", "N")] = (
        averaging.Averaging.n_jobs
    )
    scheduler: Annotated[str | None, option("A Dask scheduler.", "ADDRESS")] = (
        averaging.Averaging.scheduler
    )


@dataclass(frozen=True)
class Model:
    """What the posterior allows for."""

    workers: Workers
    hidden: Annotated[str, option("Hidden factors, such as batch: auto or a number.", "K")] = str(
        averaging.Averaging.hidden
    )
    noise: Annotated[
        str | None, option("Measurement noise: counts, a deviation, or a file of them.", "NOISE")
    ] = None


@dataclass(frozen=True)
class Sampling(Model):
    """The options of `posterior`."""

    draws: Annotated[int | None, option("DAGs to draw; more make a longer run.", "N")] = (
        averaging.Averaging.draws
    )


@dataclass(frozen=True)
class Averaging(Sampling):
    """Those, for a command that need not average."""

    average: Annotated[
        bool, option("Weigh every graph that fits: more reliable.", None, "--average")
    ] = averaging.AVERAGE


@dataclass(frozen=True)
class GraphReading:
    """How to read a graph."""

    format: Annotated[str | None, option("The graph's format, if not recognised.", "NAME")] = None
    matrix: Annotated[str | None, option("row-to-column or column-to-row.", "WAY")] = None
    whole_class: Annotated[
        bool, option("Take a DAG's whole equivalence class.", None, "--class")
    ] = False
    repair: Annotated[bool, option("Re-orient a graph that fits no DAG.", None, "--repair")] = False


@dataclass(frozen=True)
class Planning:
    """The options of `plan`."""

    costs: Annotated[str | None, option("A name and a cost on each line.", "FILE")] = None
    exclude: Annotated[list[str] | None, option("Variables that cannot be perturbed.", "A,B")] = (
        None
    )
    candidates: Annotated[list[str] | None, option("The only variables that can be.", "A,B")] = None
    objective: Annotated[
        str | None, option("edges, entropy, worst-case, effects or responses.", "NAME")
    ] = None
    search: Annotated[str, option("greedy or optimal.", "NAME")] = design.Planning.search
    level: Annotated[
        str, option("For responses: 0 for a knockout, -2sd, 50%, min or max.", "LEVEL", "--level")
    ] = str(design.Planning.level)
