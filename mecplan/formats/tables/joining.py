"""Adding a sample sheet, or more variables, to a table, by the names of the samples."""

from collections.abc import Collection, Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from mecplan.base.arrays import Positions
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, name, names
from mecplan.formats.tables.table_files import Contents
from mecplan.tables.checks.roles import describing, left_out_note
from mecplan.tables.sources.annotated import Annotated, as_annotated
from mecplan.tables.sources.frames import cell_text
from mecplan.tables.sources.spelling import embedded, respelled, respelling_note

#: More names than this are barcodes, and are not searched for other names.
_MOST_EMBEDDED = 5000


def joined(
    first: Contents,
    more: Contents,
    drop: bool,
    roles: Collection[Hashable] = (),
    asked: Collection[Hashable] = (),
) -> tuple[Contents, list[Hashable]]:
    """A table with more columns, and which of these are variables.

    A second table that has a column with one of the `roles` is a sample sheet: its other columns
    describe the samples, unless they are `asked` for. `drop` leaves out unmatched samples.
    """
    data, added = as_annotated(first.data), as_annotated(more.data).X
    ours = pd.Index(list(map(cell_text, data.obs.index)))
    key, theirs = _matching_names(ours, added, more.named)
    if not (first.named and ours.is_unique and (more.named or key is not None)):
        raise InputError("--join needs distinct sample names in both tables. Add a column of them.")
    free = [x for x in added.columns if x not in roles and x not in asked]
    if added.columns.isin(roles).any():
        notes = free
    else:
        notes = [x for x in describing(added, data.X) if x in free]
    unused = {*notes, *[key] * (key in free)}
    twice = [x for x in added.columns if x in data.obs.columns or x in data.labels]
    if clashing := [x for x in twice if x not in unused]:
        raise InputError(f"Both tables have {names(clashing)}. Rename each in one of them.")
    added = added.drop(columns=twice)
    used = [x for x in added.columns if x not in unused]
    places = _places(ours, theirs, added[used])
    if len(absent := ours[places < 0]):
        if len(absent) == len(ours):
            raise InputError(
                f"No sample has the same name in both tables: the first has {names(ours, 3)}, and "
                f"the joined one {names(theirs, 3)}. Name them alike."
            )
        if not drop:
            raise InputError(
                f"The joined table lacks the samples {names(absent)}. Add or --ignore them, or "
                "say --missing drop-samples."
            )
        warn(f"Left out {counted(len(absent), 'sample')} that the joined table lacks.")
        data = data.with_rows(places >= 0)
    if notes := [x for x in notes if x != key]:
        warn(left_out_note(notes))
    added = added.iloc[places[places >= 0]].set_axis(data.obs.index)
    for label in added.columns.intersection(notes):  # they were read as they are written
        with suppress(TypeError, ValueError):
            added[label] = pd.to_numeric(added[label])
    variables = [x for x in used if x not in roles]
    if isinstance(first.data, Annotated):
        return first._replace(
            data=replace(data, obs=pd.concat([data.obs, added], axis=1))
        ), variables
    both = pd.concat([data.X, added], axis=1)
    aside = added.columns.difference(used)
    return first._replace(
        data=as_annotated(both).set_aside(aside, "column") if len(aside) else both
    ), variables


def _matching_names(ours: pd.Index, added: pd.DataFrame, named: bool) -> tuple[Hashable, pd.Index]:
    """The column with most of our names (None for the index), and its names as we spell them."""
    columns = {None: added.index} if named else {}
    columns |= {x: column for x, column in added.items() if column.dtype.kind not in "fiub"}
    best: tuple[int, Hashable, list[str], dict[str, str]] = (
        0,
        None,
        list(map(cell_text, added.index)),
        {},
    )
    for key, column in columns.items():
        if best[0] < len(ours):
            texts = list(map(cell_text, column))
            matches = respelled(ours, texts, fold=True)
            if not matches and not ours.isin(texts).any() and len(ours) <= _MOST_EMBEDDED:
                matches = embedded(ours, texts)
            if (found := len(matches) + int(ours.isin(texts).sum())) > best[0]:
                best = found, key, texts, matches
    _, key, texts, matches = best
    if key is not None:
        warn(f"Matched the samples by the joined column {name(key)}.")
    if matches:
        warn(respelling_note(matches))
    own = {theirs: mine for mine, theirs in matches.items()}
    return key, pd.Index([own.get(text, text) for text in texts])


def _places(ours: pd.Index, theirs: pd.Index, used: pd.DataFrame) -> Positions:
    """Each sample's row, or -1. A sheet may have a row for each lane, if they say the same."""
    firsts = np.flatnonzero(~theirs.duplicated())
    if len(firsts) < len(theirs):
        differing = (
            theirs.duplicated() & ~used.set_axis(theirs).reset_index().duplicated().to_numpy()
        )
        if len(unclear := theirs[differing].intersection(ours)):
            raise InputError(
                f"The joined table has rows that disagree on the samples {names(unclear)}. Keep "
                "one row for each."
            )
    return np.asarray(np.append(firsts, -1)[theirs[firsts].get_indexer(ours)])
