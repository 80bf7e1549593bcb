"""Turning arguments into graphs, tables and names."""

from __future__ import annotations

import csv
import os
from collections.abc import Hashable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import mecplan
from mecplan.cli.options import Common, GraphReading, Learning, Planning, Preparing, Reading
from mecplan.cli.terminal import Terminal
from mecplan.errors import InputError, warn
from mecplan.wording import counted, names, printable, quoted

if TYPE_CHECKING:
    import pandas as pd


def split_names(texts: list[str] | None) -> list[str]:
    """Each 'a,b' of a repeatable option as names. One with a comma in it is double-quoted."""
    lines = [text.replace("\n", " ").replace("\r", " ") for text in texts or ()]
    cells = [cell for line in lines for cell in next(csv.reader([line], skipinitialspace=True))]
    return [cell.strip() for cell in cells if cell.strip()]


def split_levels(texts: list[str] | None) -> dict[Hashable, float] | None:
    """'a=0,b=1.5' as levels."""
    levels: dict[Hashable, float] = {}
    for item in split_names(texts):
        label, _, number = item.rpartition("=")
        try:
            levels[label.strip()] = float(number)
        except ValueError:
            raise InputError(f"{quoted(item)} is no level. Write them as A=0,B=1.5.") from None
    return levels or None


def check_out(out: str | None, *sources: str | None) -> None:
    """Refuse to write a result over one of the files that it comes from."""
    for source in filter(None, sources):
        if out and os.path.exists(out) and os.path.exists(source) and os.path.samefile(out, source):
            raise InputError(f"--out would overwrite the input {printable(source)}. Name another.")


def check_graph_out(out: str | None, *sources: str | None) -> None:
    """The same for a graph, whose format must be known before the work is done."""
    from mecplan.formats.graph_files import format_to_write

    if out is not None:
        format_to_write(out)
    check_out(out, *sources)


def check_no_learning(options: Learning) -> None:
    """Refuse options that a given graph would leave without effect."""
    if changed := [
        key for key, value in asdict(options).items() if value != getattr(Learning, key)
    ]:
        raise InputError(
            f"--{changed[0].replace('_', '-')} is for learning a graph, and --graph gives one. "
            "Drop either."
        )


def load_prior(path: str | None, common: Common) -> mecplan.Prior:
    """The prior, empty if there is no file."""
    return mecplan.Prior() if path is None else mecplan.read_prior(path, encoding=common.encoding)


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


def load_tables(
    paths: Sequence[str],
    options: Reading,
    common: Common,
    terminal: Terminal,
    asked: Sequence[Hashable],
) -> list[pd.DataFrame]:
    """Tables with samples in rows, the first with --join. Their shapes as read are always told."""
    from mecplan.formats.grid import GridOptions
    from mecplan.formats.table_files import check_ignored, read_with_names

    grid = GridOptions(common.decimal, split_names(options.ignore), list(map(str, asked)))
    present: list[str] = []

    def read(file: str, genes_in_rows: bool | None, sheet: str | None) -> pd.DataFrame:
        frame, found = read_with_names(file, grid, genes_in_rows, sheet, common.encoding)
        present.extend(found)
        shape = f"{counted(frame.shape[0], 'sample')}, {counted(frame.shape[1], 'variable')}"
        terminal.note(f"Read {'standard input' if file == '-' else printable(file)}: {shape}.")
        return frame

    frames = [read(path, options.genes_in_rows, options.sheet) for path in paths]
    more = None if options.join is None else read(options.join, None, None)
    check_ignored(grid.ignore, present)
    return frames if more is None else [_joined(frames[0], more), *frames[1:]]


def prepared(frame: pd.DataFrame, options: Preparing, keep: Sequence[Hashable]) -> pd.DataFrame:
    """The table after --missing, --log and --top-variable."""
    from mecplan.tables.preparation import prepare

    return prepare(frame, **asdict(options), keep=keep)


def plan_options(options: Planning, common: Common) -> dict[str, Any]:
    """The keyword arguments of `plan`."""
    from mecplan.formats.cost_file import read_costs

    found = asdict(options) | {"exclude": split_names(options.exclude)}
    if options.costs is not None:
        found["costs"] = read_costs(options.costs, encoding=common.encoding, decimal=common.decimal)
    return found


def _joined(frame: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    import pandas as pd

    if any(isinstance(t.index, pd.RangeIndex) or not t.index.is_unique for t in (frame, more)):
        raise InputError("--join needs distinct sample names in both tables. Add a column of them.")
    if absent := [label for label in frame.index if label not in more.index]:
        raise InputError(
            f"The joined table lacks the samples {names(absent)}. Add or --ignore them."
        )
    return pd.concat([frame, more.loc[frame.index]], axis=1)
