"""The command that writes the example tables."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mecplan.base.wording import listing, printable
from mecplan.cli.terminal import Terminal


def example(
    folder: Annotated[str, Argument(metavar="FOLDER", help="Write the tables here.")],
    quiet: Annotated[bool, Option("--quiet", "-q", help="No notes.")] = False,
) -> None:
    """Write the example tables, to try the other commands on.

    \b
    Example:
      mecplan example data
    """
    from mecplan.datasets.examples import write_examples

    terminal = Terminal(json=False, quiet=quiet)
    written = write_examples(Path(folder))
    table = printable(shlex.quote(str(Path(folder, "network.csv"))))
    terminal.note(
        f"{printable(folder)} now holds {listing(written)}, which says what each table is. Try:\n"
        f"  mecplan analyze {table} --outcome growth --budget 2 --average --out results"
    )
