"""A saved fit where a table or a graph would go."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import mecplan
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, listing, printable
from mecplan.cli.terminal import Terminal

if TYPE_CHECKING:
    from mecplan.averaging.results import Posterior

SUFFIX = ".mecplan"
#: The parameters that only ask a question. The seed is compared with the fit's own.
_ASKING = {
    *("targets", "outcome", "levels", "perturbations", "level", "out", "average", "top"),
    *("budget", "costs", "exclude", "candidates", "objective", "search", "jobs", "scheduler"),
    *("encoding", "decimal", "seed", "json", "quiet", "verbose"),
}


def is_fit(path: str) -> bool:
    """By its name, or by the first member of its zip."""
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                if (start := file.read(38))[:2] == b"PK" and start[30:] == b"fit.json":
                    return True
    return path.lower().endswith(SUFFIX)


def load_fit(path: str, terminal: Terminal, seed: int | None, *allowed: str) -> Posterior:
    """Refuses every option that was typed and shapes a fit, but for the `allowed` parameters."""
    given = [flag for name, flag in terminal.typed.items() if name not in {*_ASKING, *allowed}]
    fit = None if given else mecplan.read_posterior(path)
    if fit and seed not in (None, fit._seed):
        given.append(f"--seed {seed} (the fit's is {fit._seed})")
    if given or not fit:
        raise InputError(
            f"{listing(given)} would need a new fit, and {printable(path)} is a finished one. "
            f"Leave {'it' if len(given) == 1 else 'them'} out, or start from the table."
        )
    terminal.note(f"Read {printable(path)}: a fit of {counted(len(fit._labels), 'variable')}.")
    return fit


def speller(fit: Posterior, asked: Iterable[Any]) -> Callable[[Any], Any]:
    """Gives the fit's own spelling of each `asked` name, as a table would have matched it."""
    from mecplan.tables.sources.spelling import respelled, respelling_note

    measured = fit._evidence.measured
    known = [*fit._labels, *((*measured.variables, *measured.by_target) if measured else ())]
    ours, theirs = ([x for x in side if isinstance(x, str)] for side in (asked, known))
    if matches := respelled(ours, theirs, fold=True):
        warn(respelling_note(matches))
    return lambda label: matches.get(label, label)
