"""The command that draws a saved result again."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mecplan.base.wording import printable
from mecplan.cli import inputs
from mecplan.cli.terminal import Terminal


def report(
    result: Annotated[
        str, Argument(metavar="RESULT", help="A result.json, or - for standard input.")
    ],
    out: Annotated[str, Option(metavar="FILE", help="Write the page here.")],
    quiet: Annotated[bool, Option("--quiet", "-q", help="No notes.")] = False,
) -> None:
    """Draw the report of a saved result.json, without the data.

    \b
    Example:
      mecplan report results/result.json --out page.html
    """
    from mecplan.base.writing import write_files
    from mecplan.report.reading import read_record

    terminal = Terminal(json=False, quiet=quiet)
    with terminal.attached():
        inputs.check_out(out, "/dev/stdin" if result == "-" else result)
        record = read_record(result)
        from mecplan.report.page import render

        write_files({Path(out): render(record)})
        terminal.note(f"Wrote {printable(out)}.")
