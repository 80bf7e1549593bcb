"""The options that several commands share, in groups."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option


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
    list[str] | None, option("Predict the outcome with the targets held here.", "A=0,B=0")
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


@dataclass(frozen=True)
class Learning:
    """The options of `learn`."""

    alpha: Annotated[float, option("Level of the tests; lower is sparser.", "A")] = 0.01
    method: Annotated[str, option("pc, ges or boss.", "NAME")] = "pc"
    test: Annotated[str, option("fisherz, spearman, chisq, gsq or kci.", "NAME")] = "fisherz"
    colliders: Annotated[str, option("max-p or sepset.", "NAME")] = "max-p"
    engine: Annotated[str, option("auto, causal-learn or batched.", "NAME")] = "auto"
    max_depth: Annotated[int | None, option("The largest conditioning set.", "N")] = None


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
    objective: Annotated[str, option("edges, entropy, worst-case or effects.", "NAME")] = "edges"
    search: Annotated[str, option("greedy or optimal.", "NAME")] = "greedy"
