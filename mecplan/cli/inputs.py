"""Turning arguments into graphs, priors and names."""

from __future__ import annotations

import csv
import os
from collections.abc import Hashable
from dataclasses import asdict
from typing import Any

import mecplan
from mecplan.averaging.settings import Averaging, Noise
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import printable, quoted
from mecplan.cli.options import Common, GraphReading, Model, Planning


def split_names(texts: list[str] | None) -> list[str]:
    """Each 'a,b' of a repeatable option as names. One with a comma in it is double-quoted."""
    lines = [text.replace("\n", " ").replace("\r", " ") for text in texts or ()]
    cells = [cell for line in lines for cell in next(csv.reader([line], skipinitialspace=True))]
    return [cell.strip() for cell in cells if cell.strip()]


def split_levels(texts: list[str] | None) -> dict[Hashable, float | str] | None:
    """'a=0,b=-2sd' as levels."""
    levels: dict[Hashable, float | str] = {}
    for item in split_names(texts):
        label, _, number = item.rpartition("=")
        if not label or not number:
            raise InputError(f"{quoted(item)} is no level. Write them as A=0,B=1.5,C=-2sd.")
        levels[label.strip()] = as_level(number)
    return levels or None


def as_level(text: str) -> float | str:
    """A number, or else the text."""
    try:
        return float(text)
    except ValueError:
        return text.strip()


def averaging(options: Model, common: Common) -> Averaging:
    """The settings of a posterior."""
    noise: Noise = None if options.noise is None else as_level(options.noise)
    if isinstance(noise, str) and noise != "counts":
        from mecplan.formats.cost_file import read_costs

        if not os.path.exists(noise):
            raise InputError(
                f"--noise is counts, a deviation or a file, and {quoted(noise)} is none."
            )
        noise = read_costs(
            noise, encoding=common.encoding, decimal=common.decimal, noun="deviation"
        )
    workers, draws = options.workers, getattr(options, "draws", None)
    hidden = int(options.hidden) if options.hidden.isdecimal() else options.hidden
    return Averaging(draws, workers.jobs, workers.scheduler, hidden, noise)


def check_out(out: str | None, *sources: str | None) -> None:
    """Before the work: refuse a file that cannot be written, or that the result comes from."""
    from mecplan.base.writing import check_writable

    for source in filter(None, sources):
        if out and os.path.exists(out) and os.path.exists(source) and os.path.samefile(out, source):
            raise InputError(f"--out would overwrite the input {printable(source)}. Name another.")
    if out is not None:
        check_writable(out)


def check_graph_out(out: str | None, *sources: str | None) -> None:
    """The same for a graph, whose format must be known before the work is done."""
    from mecplan.formats.graphs.graph_files import format_to_write

    if out is not None:
        format_to_write(out)
    check_out(out, *sources)


def load_prior(path: str | None, common: Common) -> mecplan.Prior:
    """The prior, empty if there is no file."""
    if path is not None:
        return mecplan.read_prior(path, encoding=common.encoding, kind=common.prior_kind)
    if common.prior_kind is not None:
        raise InputError("--prior-kind says how to read --prior. Add that, or drop it.")
    return mecplan.Prior()


def load_graph(path: str, options: GraphReading, common: Common) -> mecplan.Graph:
    """The graph, with its labels as text like those on the command line."""
    from mecplan.graphs.graph import relabelled

    graph = mecplan.read_graph(
        path, format=options.format, matrix=options.matrix, encoding=common.encoding
    )
    graph = relabelled(graph, map(str, graph.nodes))
    if options.repair:
        from mecplan.learning.structure import describe_repairs

        structure = mecplan.repair(graph)
        if structure.repairs:
            warn(f"{describe_repairs(structure.repairs)}.")
        graph = structure.graph
    return mecplan.essential_graph(graph) if options.whole_class else graph


def plan_options(options: Planning, common: Common) -> dict[str, Any]:
    """The keyword arguments of `plan`."""
    from mecplan.formats.cost_file import read_costs

    found = {option: value for option, value in asdict(options).items() if value is not None}
    for option in ("exclude", "candidates"):
        if found.pop(option, None):
            found[option] = split_names(getattr(options, option))
    if options.costs is not None:
        found["costs"] = read_costs(options.costs, encoding=common.encoding, decimal=common.decimal)
    return found
