"""The entry point: the list of commands, and how every run ends."""

import gc
import io
import sys
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from mecplan import __version__
from mecplan.base.errors import MecplanError
from mecplan.cli import (
    data_commands,
    example_command,
    graph_commands,
    report_command,
    study_commands,
)
from mecplan.cli.help import HEADINGS, grouped_command
from mecplan.cli.terminal import Terminal, complain


def _parameters(group: Callable[..., Any]) -> Iterator[tuple[Parameter, str]]:
    """The parameters of a command, with each group's fields in its place, and whose each is."""
    for parameter in signature(group, eval_str=True).parameters.values():
        if is_dataclass(parameter.annotation) and parameter.annotation is not Terminal:
            yield from _parameters(parameter.annotation)  # type: ignore[arg-type]
        elif parameter.annotation is not Terminal:
            yield parameter, group.__name__


def _called(group: Callable[..., Any], values: dict[str, Any]) -> Any:
    """Call a command, or build a group, from the options' values."""
    arguments = {}
    for name, parameter in signature(group, eval_str=True).parameters.items():
        arguments[name] = values[name] if name in values else _called(parameter.annotation, values)
    return group(**arguments)


def _with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a group as an option; give the command groups and a terminal."""

    @wraps(command)
    def run(context: typer.Context, **values: Any) -> None:
        typed = {
            str(one.name): one.opts[0]
            for one in context.command.params
            if getattr(context.get_parameter_source(str(one.name)), "name", "") == "COMMANDLINE"
        }
        terminal = Terminal(values["json"], values["quiet"], values["verbose"], typed)
        with terminal.attached():
            _called(command, values | {"terminal": terminal})

    parameters = [one.replace(kind=Parameter.KEYWORD_ONLY) for one, _ in _parameters(command)]
    parameters.append(Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context))
    vars(run)["__signature__"] = signature(command).replace(parameters=parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


# Plain help, because importing Rich to decorate it would double the time it takes.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    data_commands.analyze,
    study_commands.predict,
    data_commands.effects,
    data_commands.rank,
    graph_commands.plan,
    study_commands.check,
    study_commands.fit,
    data_commands.learn,
    graph_commands.count,
    graph_commands.sample,
    graph_commands.update,
):
    headings = {one.name: HEADINGS[of] for one, of in _parameters(command) if of in HEADINGS}
    app.command(cls=grouped_command(headings))(_with_groups(command))
app.command()(report_command.report)
app.command()(example_command.example)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mecplan {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """What happens if I perturb these genes, and which experiments should I run next?

    \b
    Example:
      mecplan example data
      mecplan analyze data/network.csv --outcome growth --budget 2 --average --out results
    """


#: Between garbage collections. Python's default of 700 slows the imports.
_ALLOCATIONS = 100_000


def _trimmed(arguments: list[str]) -> typer.Typer:
    """The app, with options only for the command that is called: Typer is slow to build them."""
    trimmed = copy(app)
    trimmed.registered_commands = []
    for info in app.registered_commands:
        if info.callback and info.callback.__name__ not in arguments:
            trimmed.command(info.callback.__name__, help=info.callback.__doc__)(lambda: None)
        else:
            trimmed.registered_commands.append(info)
    return trimmed


def main() -> None:
    """Exit with 2 for bad input, 130 for Ctrl-C and 141 for a closed pipe, and no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # so that piped graph text reads back anywhere
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    gc.set_threshold(_ALLOCATIONS)
    try:
        _trimmed(sys.argv[1:])(prog_name="mecplan")
    except MecplanError as error:
        complain("error", error)
        sys.exit(2)
    except MemoryError:
        complain("error", "Out of memory. Keep fewer variables with --top-variable N.")
        sys.exit(1)
    except KeyboardInterrupt:  # before Typer's own handler is in place
        sys.exit(130)
