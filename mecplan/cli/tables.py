"""Turning arguments into tables."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mecplan.base.errors import InputError
from mecplan.base.wording import counted, name, printable, quoted
from mecplan.cli.inputs import split_names
from mecplan.cli.options import Common
from mecplan.cli.table_options import Labelling, Preparing, Reading, Studying
from mecplan.cli.terminal import Terminal
from mecplan.tables.settings import Preparation

if TYPE_CHECKING:
    import pandas as pd

    from mecplan.formats.tables.grid import GridOptions
    from mecplan.formats.tables.table_files import Contents
    from mecplan.tables.table import DataLike


def load_data(
    path: str,
    reading: Reading,
    preparing: Preparing,
    studying: Labelling,
    common: Common,
    terminal: Terminal,
    asked: Sequence[Hashable],
    known: set[Hashable] | None = None,
) -> DataLike:
    """The data, read and prepared: a DataFrame, a `Covariance` or a `Study`.

    The `asked` variables stay. The shapes as read, and how a study was read, are told as notes.
    The names of all variables, even of those that preparation leaves out, are added to `known`.
    """
    from mecplan.formats.tables.grid import GridOptions
    from mecplan.formats.tables.joining import joined
    from mecplan.formats.tables.table_files import dense
    from mecplan.tables.inputs import prepare, variable_names
    from mecplan.tables.labels.assembly import label_columns
    from mecplan.tables.sources.annotated import Annotated
    from mecplan.tables.study import Study

    settings, files, study = preparation(preparing), experiment_files(studying), _study(studying)
    labels = [*filter(None, [studying.perturbed]), *label_columns(studying.perturbed)]
    labels = [*dict.fromkeys(labels), *map(str, settings.where or ())]
    roles = [*labels, *study["covariates"]]
    sought = [*map(str, [*asked, *settings.unlogged]), *roles, *files]
    grid = GridOptions(
        common.decimal,
        split_names(reading.ignore),
        sought,
        labels,
        study["covariates"],
        set(map(str, settings.na)),
        fold_changes=studying.fold_changes,
    )
    found, more = _read([path, *files.values()], reading, grid, common, terminal)
    added: list[Hashable] = []
    if more is not None:
        if not roles and replace(settings, missing=Preparation.missing) == Preparation():
            found = [one._replace(data=dense(one.data, asked)) for one in found]  # it may hold text
        drop = settings.missing == "drop-samples"
        for at, one in enumerate(found):
            found[at], added = joined(one, more, drop, roles, sought)
    data, *others = (one.data for one in found)
    if files or any(study.values()) or studying.control:
        experiments = dict(zip(files, others, strict=True))
        data = Study(data, experiments=experiments, **study, **asdict(settings))
    if known is not None and settings != Preparation():
        known |= variable_names(data, settings)
    data = prepare(data, settings, asked, joined=added)
    if not isinstance(data, Study):
        return data.remembered(dense(data, asked)) if isinstance(data, Annotated) else data
    for line in data.description:
        terminal.note(line)
    return data


def input_files(path: str | None, reading: Reading, studying: Labelling) -> list[str]:
    """Every file that `load_data` may read, so that no result is written over one."""
    given = filter(None, [path, reading.join, *experiment_files(studying).values()])
    files = []
    for one in given:
        files.append(one)
        if os.path.isdir(one) or ".mtx" in Path(one).suffixes:
            folder = Path(one) if os.path.isdir(one) else Path(one).parent
            for pattern in ("*.mtx*", "*features.tsv*", "*genes.tsv*", "*barcodes.tsv*"):
                files += map(str, folder.glob(pattern))
    return files


def preparation(options: Preparing) -> Preparation:
    """The settings that some options stand for."""
    given = {key: value for key, value in asdict(options).items() if value not in (None, [])}
    for key in {"na", "unlogged"}.intersection(given):
        given[key] = split_names(given[key])
    if "where" in given:
        where: dict[str, list[str]] = {}
        for column, value in _pairs(given["where"], "--where COLUMN=VALUE", "condition"):
            where.setdefault(column, []).append(value)
        given["where"] = where
    return Preparation(**given)


def load_tables(
    paths: Sequence[str],
    options: Reading,
    common: Common,
    terminal: Terminal,
    asked: Sequence[Hashable],
) -> list[pd.DataFrame]:
    """Tables with samples in rows, the first with --join. Their shapes as read are always told."""
    from mecplan.formats.tables.grid import GridOptions
    from mecplan.formats.tables.joining import joined
    from mecplan.formats.tables.table_files import dense

    grid = GridOptions(common.decimal, split_names(options.ignore), list(map(str, asked)))
    found, more = _read(paths, options, grid, common, terminal)
    found = [one._replace(data=dense(one.data, asked)) for one in found]
    if more is not None:
        both = joined(found[0], more, False, asked=asked)[0]
        found[0] = both._replace(data=dense(both.data, asked))
    return [one.data for one in found]


def prepared(frame: pd.DataFrame, options: Preparing, keep: Sequence[Hashable]) -> pd.DataFrame:
    """The table after --missing, --log and --top-variable."""
    from mecplan.tables.inputs import prepare

    return prepare(frame, preparation(options), keep)


def _read(
    paths: Sequence[str], options: Reading, grid: GridOptions, common: Common, terminal: Terminal
) -> tuple[list[Contents], Contents | None]:
    """The tables, and the one to join to them."""
    from mecplan.formats.tables.table_files import check_ignored, dense, read_contents
    from mecplan.tables.sources.annotated import Annotated
    from mecplan.tables.table import Covariance

    def read(file: str, how: Reading, grid: GridOptions) -> Contents:
        found = read_contents(
            file, grid, how.genes_in_rows, how.sheet, common.encoding, how.covariance
        )
        data, source = found.data, "standard input" if file == "-" else printable(file)
        if isinstance(data, Covariance):
            if len(paths) > 1 or options.join is not None:
                raise InputError(
                    f"Experiments and --join need samples, but {source} is a covariance matrix."
                )
            rows, columns, source = data.n, len(data.matrix), f"{source}, a covariance matrix"
        else:
            rows, columns = (
                (len(data.obs), int(data.genes.sum()))
                if isinstance(data, Annotated)
                else data.shape
            )
            if not isinstance(data, Annotated):
                columns -= len({*grid.labels, *grid.covariates}.intersection(data.columns))
        width = "" if grid.joined else f", {counted(columns, 'variable')}"
        terminal.note(f"Read {source}: {counted(rows, 'sample')}{width}.")
        return found

    more = None
    if options.join is not None:
        more = read(options.join, Reading(), replace(grid, joined=True))
        # A sheet's column "gene" is not the corner "gene" of the counts.
        taken = set(grid.labels).intersection(getattr(more.data, "columns", ()))
        labels, asked = ([x for x in own if x not in taken] for own in (grid.labels, grid.asked))
        grid = replace(grid, labels=labels, asked=asked)
    tables = [read(path, options, grid) for path in paths]
    check_ignored(grid.ignore, (x for one in filter(None, [*tables, more]) for x in one.names))
    return tables, more and more._replace(data=dense(more.data, list(grid.asked)))


def _study(options: Labelling) -> dict[str, Any]:
    """The keywords of `Study`, but for its experiments."""
    stated = _pairs(options.label, "--label LABEL=TARGET", "label")
    return {
        "perturbed": options.perturbed,
        "control": split_names(options.control) if options.control else None,
        "covariates": split_names(options.covariates),
        "labels": {label: split_names([targets]) for label, targets in stated} or None,
        "fold_changes": options.fold_changes,
    }


def experiment_files(options: Labelling) -> dict[str, str]:
    """The file of each target."""
    items = options.experiment if isinstance(options, Studying) else None
    files: dict[str, str] = {}
    for target, file in _pairs(items, "--experiment TARGET=FILE", "experiment"):
        if target in files:
            raise InputError(f"The target {name(target)} is repeated. Put its samples in one file.")
        files[target] = file
    return files


def _pairs(items: list[str] | None, form: str, kind: str) -> list[tuple[str, str]]:
    pairs = []
    for item in items or ():
        left, _, right = map(str.strip, item.partition("="))
        if not left or not right:
            raise InputError(f"{quoted(item)} is no {kind}. Write {form}.")
        pairs.append((left, right))
    return pairs
