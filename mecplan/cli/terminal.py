"""What the command says, and where: results on standard output, all else on standard error."""

from __future__ import annotations

import logging
import os
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import typer

import mecplan
from mecplan.base.errors import InputError, MecplanWarning
from mecplan.base.progress import listener
from mecplan.base.wording import counted

_MAX_CAVEATS = 3
_BAR_DELAY = 1.0  # seconds before a progress bar appears


def complain(kind: str, message: object) -> None:
    """An error or a warning. Typer drops the colour where this is no terminal."""
    label = typer.style(f"{kind}:", fg="red" if kind == "error" else "yellow", bold=True)
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(message))
    typer.echo(f"{label} {text}", err=True, color=False if os.environ.get("NO_COLOR") else None)


@dataclass
class Terminal:
    """One command's output."""

    json: bool
    quiet: bool
    verbose: bool = False
    #: The flag of each parameter that was typed.
    typed: dict[str, str] = field(default_factory=dict)
    #: Every warning so far, once each.
    warnings: list[str] = field(default_factory=list)
    _bar: Any = None
    _started: float = field(default_factory=time.monotonic)

    def note(self, message: str) -> None:
        """Something worth knowing that needs no action."""
        self._clear_bar()
        if not self.quiet:
            print(message, file=sys.stderr)

    def caveats(self, caveats: Sequence[str], details: Sequence[str] = ()) -> None:
        """After an answer: the first few caveats; all of them, and the details, if asked."""
        shown = (
            list(dict.fromkeys([*caveats, *details])) if self.verbose else caveats[:_MAX_CAVEATS]
        )
        for caveat in shown:
            self.note(f"note: {caveat}")
        if (more := len(caveats) - len(shown)) > 0:
            self.note(f"--verbose shows {counted(more, 'more note')}.")

    def result(self, text: object, record: object) -> None:
        """The answer, for people or for programs."""
        from mecplan.formats.result_json import dumps

        self._clear_bar()
        try:
            print(dumps(record) if self.json else f"{text}\n", end="", flush=True)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # nothing left to flush
            if isinstance(error, BrokenPipeError):  # end as a shell tool would
                raise typer.Exit(141) from None
            raise InputError(f"The output cannot be written: {error.strerror}.") from None

    def structure(self, structure: mecplan.Structure, out: str | None) -> None:
        """A graph as the answer, also written to the file `out` if there is one."""
        from mecplan.formats.result_json import structure_record

        if out is not None:
            mecplan.write_graph(structure, out)
        self.note(str(structure).split("\n")[0])
        self.result(structure.graph, structure_record(structure))

    @contextmanager
    def attached(self) -> Iterator[None]:
        """Show warnings plainly, and progress if someone is watching."""
        logging.getLogger("mecplan").disabled = self.quiet
        token = listener.set(self._advance if sys.stderr.isatty() and not self.quiet else None)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", MecplanWarning)
                warnings.simplefilter("ignore", FutureWarning)  # for programmers, not for users
                warnings.showwarning = lambda message, *_: self._warn(str(message))
                yield
        finally:
            self._clear_bar()
            listener.reset(token)

    def _warn(self, message: str) -> None:
        if message not in self.warnings:
            self._clear_bar()
            self.warnings.append(message)
            complain("warning", message)

    def _advance(self, activity: str, done: int, total: int) -> None:
        if self._bar is None:
            if time.monotonic() - self._started < _BAR_DELAY:
                return
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar.add_task(activity)
            self._bar.start()
        self._bar.update(0, description=activity, completed=done, total=total)

    def _clear_bar(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
