"""The options of every command that reads a table."""

from dataclasses import dataclass
from typing import Annotated

from mecplan.cli.options import option


@dataclass(frozen=True)
class Reading:
    """How to read a table."""

    genes_in_rows: Annotated[
        bool | None, option("Where the variables are.", None, "--genes-in-rows/--genes-in-columns")
    ] = None
    ignore: Annotated[list[str] | None, option("Variables or samples to leave out.", "A,B")] = None
    join: Annotated[str | None, option("More variables, matched by sample name.", "FILE")] = None
    sheet: Annotated[str | None, option("The sheet of a workbook.", "NAME")] = None


@dataclass(frozen=True)
class Preparing:
    """What to do to a table first."""

    missing: Annotated[str, option("error, drop-samples, drop-variables or mean.", "NAME")] = (
        "error"
    )
    log: Annotated[bool, option("Take log2(x + 1).", None, "--log")] = False
    top_variable: Annotated[int | None, option("Keep the N most variable.", "N")] = None
