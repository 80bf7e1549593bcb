"""Turning arguments into tables."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from mecplan.base.errors import InputError
from mecplan.base.wording import counted, names, printable
from mecplan.cli.inputs import split_names
from mecplan.cli.options import Common
from mecplan.cli.table_options import Preparing, Reading
from mecplan.cli.terminal import Terminal

if TYPE_CHECKING:
    import pandas as pd


def load_tables(
    paths: Sequence[str],
    options: Reading,
    common: Common,
    terminal: Terminal,
    asked: Sequence[Hashable],
) -> list[pd.DataFrame]:
    """Tables with samples in rows, the first with --join. Their shapes as read are always told."""
    from mecplan.formats.tables.grid import GridOptions
    from mecplan.formats.tables.table_files import check_ignored, read_with_names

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


def _joined(frame: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    import pandas as pd

    if any(isinstance(t.index, pd.RangeIndex) or not t.index.is_unique for t in (frame, more)):
        raise InputError("--join needs distinct sample names in both tables. Add a column of them.")
    if absent := [label for label in frame.index if label not in more.index]:
        raise InputError(
            f"The joined table lacks the samples {names(absent)}. Add or --ignore them."
        )
    return pd.concat([frame, more.loc[frame.index]], axis=1)
