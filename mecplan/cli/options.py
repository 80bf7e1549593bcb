"""The options that several commands share, in groups."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option


def _option(help: str, metavar: str | None, *flags: str) -> Any:
    return Option(*flags, help=help, metavar=metavar)


Data = Annotated[str, Argument(metavar="DATA", help="A table of samples, or - for standard input.")]
GraphFile = Annotated[str, Argument(metavar="GRAPH", help="A graph file, or - for standard input.")]
PriorFile = Annotated[
    str | None, _option("Known arrows, forbidden arrows and tiers.", "FILE", "--prior")
]
Targets = Annotated[list[str] | None, _option("The variables to intervene on together.", "A,B")]
Estimator = Annotated[str, _option("rrc, mcd or efficient.", "NAME")]
Levels = Annotated[
    list[str] | None, _option("Predict the outcome with the targets held here.", "A=0,B=0")
]
Budget = Annotated[float | None, _option("A number of experiments, or an amount of --costs.", "K")]
GivenGraph = Annotated[str | None, _option("Use this graph, and learn none.", "GRAPH", "--graph")]
GraphOut = Annotated[
    str | None, _option("Also write the graph; the ending sets the format.", "FILE")
]


@dataclass(frozen=True)
class Common:
    """For every command."""

    encoding: Annotated[str | None, _option("Of text files, if not Unicode.", "NAME")] = None
    decimal: Annotated[str | None, _option("The decimal mark, if ambiguous.", "MARK")] = None
    seed: Annotated[int | None, _option("Seed for anything random.", "N")] = None
    json: Annotated[bool, _option("Print JSON, for programs.", None, "--json")] = False
    quiet: Annotated[bool, _option("No notes or progress.", None, "--quiet", "-q")] = False


@dataclass(frozen=True)
class Reading:
    """How to read a table."""

    genes_in_rows: Annotated[
        bool | None, _option("Where the variables are.", None, "--genes-in-rows/--genes-in-columns")
    ] = None
    ignore: Annotated[list[str] | None, _option("Variables or samples to leave out.", "A,B")] = None
    join: Annotated[str | None, _option("More variables, matched by sample name.", "FILE")] = None
    sheet: Annotated[str | None, _option("The sheet of a workbook.", "NAME")] = None


@dataclass(frozen=True)
class Preparing:
    """What to do to a table first."""

    missing: Annotated[str, _option("error, drop-samples, drop-variables or mean.", "NAME")] = (
        "error"
    )
    log: Annotated[bool, _option("Take log2(x + 1).", None, "--log")] = False
    top_variable: Annotated[int | None, _option("Keep the N most variable.", "N")] = None


@dataclass(frozen=True)
class Learning:
    """The options of `learn`."""

    alpha: Annotated[float, _option("Level of the tests; lower is sparser.", "A")] = 0.01
    method: Annotated[str, _option("pc, ges or boss.", "NAME")] = "pc"
    test: Annotated[str, _option("fisherz, spearman, chisq, gsq or kci.", "NAME")] = "fisherz"
    colliders: Annotated[str, _option("max-p or sepset.", "NAME")] = "max-p"
    engine: Annotated[str, _option("auto, causal-learn or batched.", "NAME")] = "auto"
    max_depth: Annotated[int | None, _option("The largest conditioning set.", "N")] = None


@dataclass(frozen=True)
class GraphReading:
    """How to read a graph."""

    format: Annotated[str | None, _option("The graph's format, if not recognised.", "NAME")] = None
    matrix: Annotated[str | None, _option("row-to-column or column-to-row.", "WAY")] = None
    whole_class: Annotated[
        bool, _option("Take a DAG's whole equivalence class.", None, "--class")
    ] = False
    repair: Annotated[bool, _option("Re-orient a graph that fits no DAG.", None, "--repair")] = (
        False
    )


@dataclass(frozen=True)
class Planning:
    """The options of `plan`."""

    costs: Annotated[str | None, _option("A name and a cost on each line.", "FILE")] = None
    exclude: Annotated[list[str] | None, _option("Variables that cannot be perturbed.", "A,B")] = (
        None
    )
    objective: Annotated[str, _option("edges, entropy, worst-case or effects.", "NAME")] = "edges"
    search: Annotated[str, _option("greedy or optimal.", "NAME")] = "greedy"
