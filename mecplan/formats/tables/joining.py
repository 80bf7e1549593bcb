"""Adding the columns of one table to another, by the names of the samples."""

from dataclasses import replace

import pandas as pd

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, names
from mecplan.formats.tables.table_files import Contents
from mecplan.tables.sources.annotated import Annotated
from mecplan.tables.sources.frames import cell_text


def joined(first: Contents, more: Contents, drop: bool) -> Contents:
    """A table with more columns, or cells with more `obs`. `drop` leaves out unmatched samples."""
    data: pd.DataFrame = first.data
    added: pd.DataFrame = more.data
    is_cells = isinstance(data, Annotated)
    own = data.obs if is_cells else data
    ours, theirs = (pd.Index(list(map(cell_text, table.index))) for table in (own, added))
    if not (first.named and more.named and ours.is_unique and theirs.is_unique):
        raise InputError("--join needs distinct sample names in both tables. Add a column of them.")
    if twice := [x for x in added.columns if x in own.columns or (is_cells and x in data.labels)]:
        raise InputError(f"Both tables have {names(twice)}, so the name is repeated. Rename one.")
    places = theirs.get_indexer(ours)
    if len(absent := ours[places < 0]):
        if not drop or len(absent) == len(ours):
            raise InputError(
                f"The joined table lacks the samples {names(absent)}. Add or --ignore them, or "
                "say --missing drop-samples."
            )
        warn(f"Left out {counted(len(absent), 'sample')} that the joined table lacks.")
        data = data.without(set(absent)) if is_cells else data[places >= 0]
        own = data.obs if is_cells else data
    both = pd.concat([own, added.iloc[places[places >= 0]].set_axis(own.index)], axis=1)
    return first._replace(data=replace(data, obs=both) if is_cells else both)
