"""The options of every command that reads a table."""

from dataclasses import dataclass
from typing import Annotated

from mecplan.cli.options import option
from mecplan.tables.settings import Preparation


@dataclass(frozen=True)
class Reading:
    """How to read a table."""

    genes_in_rows: Annotated[
        bool | None, option("Where the variables are.", None, "--genes-in-rows/--genes-in-columns")
    ] = None
    ignore: Annotated[list[str] | None, option("Variables or samples to leave out.", "A,B")] = None
    join: Annotated[str | None, option("More columns, matched by sample name.", "FILE")] = None
    sheet: Annotated[str | None, option("The sheet of a workbook.", "NAME")] = None
    covariance: Annotated[
        int | None, option("The table is a covariance or correlation matrix of N samples.", "N")
    ] = None


@dataclass(frozen=True)
class Preparing:
    """What to do to a table first: the steps that can be taken for each table on its own."""

    missing: Annotated[str, option("error, drop-samples, drop-variables or mean.", "NAME")] = (
        Preparation.missing
    )
    log: Annotated[bool, option("Take log2(x + 1).", None, "--log")] = Preparation.log
    top_variable: Annotated[int | None, option("Keep the N most variable.", "N")] = (
        Preparation.top_variable
    )


@dataclass(frozen=True)
class FullPreparing(Preparing):
    """Every step, for `load_data`. A list that is not given is None."""

    normalize: Annotated[
        bool, option("Give all samples the same total, before --log.", None, "--normalize")
    ] = Preparation.normalize
    unlogged: Annotated[
        list[str] | None, option("Variables that --normalize and --log leave alone.", "A,B")
    ] = None
    layer: Annotated[str | None, option("The layer of an .h5ad file, or raw.", "NAME")] = (
        Preparation.layer
    )
    names: Annotated[str | None, option("The column of var that names the genes.", "COLUMN")] = (
        Preparation.names
    )
    where: Annotated[
        list[str] | None, option("Keep only these samples; repeat for more.", "COLUMN=VALUE")
    ] = None
    na: Annotated[list[str] | None, option("Values that mean missing.", "VALUE")] = None


@dataclass(frozen=True)
class Labelling:
    """The columns that say how each sample was treated."""

    perturbed: Annotated[
        str | None,
        option(
            "The column with each row's target; several as A,B; or sample, for the samples' names.",
            "COLUMN",
        ),
    ] = None
    control: Annotated[
        list[str] | None, option("The controls' labels, if not the usual ones.", "A,B")
    ] = None
    label: Annotated[
        list[str] | None, option("What a label stands for; repeat for more.", "LABEL=TARGET")
    ] = None
    covariates: Annotated[
        list[str] | None, option("Columns to adjust for, such as a batch.", "A,B")
    ] = None
    fold_changes: Annotated[
        bool, option("The values are log ratios to a control.", None, "--fold-changes")
    ] = False


@dataclass(frozen=True)
class Studying(Labelling):
    """Those, and experiments in files of their own."""

    experiment: Annotated[
        list[str] | None, option("One experiment's samples; repeat for more.", "TARGET=FILE")
    ] = None
