"""Samples with notes on their rows and columns, as an AnnData has them. Nothing is read yet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mecplan.base.arguments import locate, positions, repeated
from mecplan.base.arrays import Floats, Mask, Positions
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import listing, name, names, printable
from mecplan.tables.sources.frames import cell_text, check_columns, plain_frame, truth_values
from mecplan.tables.sources.matrix import Matrix, Rows, Stack, chunks_of, places_of
from mecplan.tables.sources.modalities import GENES, kind_column, rna_among, shared_obs
from mecplan.tables.sources.spelling import check_known, respelled, respelling_note


@dataclass(frozen=True, eq=False)
class Processing:
    """What preparation has done to the values."""

    #: The variables that are known to be logarithms.
    logged: frozenset[Hashable] = frozenset()
    #: Those of them that are log2(count / depth + 1).
    counted: frozenset[Hashable] = frozenset()
    depth: Floats | None = None
    #: The rows in which each variable was filled in.
    filled: Mapping[Hashable, Positions] = field(default_factory=dict)
    #: The other columns, where the values travel as a bare DataFrame.
    obs: pd.DataFrame | None = None

    def with_rows(self, kept: Mask) -> Processing:
        """For some of the rows."""
        places = np.cumsum(kept) - 1
        filled = {label: places[rows[kept[rows]]] for label, rows in self.filled.items()}
        depth = None if self.depth is None else self.depth[kept]
        return Processing(self.logged, self.counted, depth, filled)

    def __deepcopy__(self, _: Any) -> Processing:
        return self  # pandas copies a frame's attrs at every step


@dataclass(frozen=True, eq=False)
class Annotated:
    """`X` is a DataFrame, or anything that `chunks_of` takes. `var`'s index names its columns."""

    X: Any
    obs: pd.DataFrame
    var: pd.DataFrame
    layers: Mapping[str, Any] = field(default_factory=dict)
    #: An AnnData's `raw`, which has variables of its own.
    raw: Annotated | None = None
    #: Whether the data say that X is on a log scale.
    logged: bool = False
    processing: Processing = field(default_factory=Processing)

    @property
    def logs(self) -> frozenset[Hashable]:
        """The variables that are known to be logarithms."""
        return frozenset(self.synonyms) if self.logged else self.processing.logged

    @property
    def name_columns(self) -> list[Hashable]:
        """The columns of `var` that hold other names of the variables: no kind or chromosome."""
        texts = [x for _, x in self.var.items() if x.dtype.kind not in "fiub"]
        found = [column.name for column in texts if 2 * column.nunique() > column.count()]
        return [label for label in found if label != kind_column(self.var)]

    @property
    def genes(self) -> Mask:
        """The variables that are genes, and no guides or antibodies. If none is, all count."""
        found = np.zeros(len(self.var), bool)
        if (column := kind_column(self.var)) is not None:
            kinds = self.var[column]
            found = kinds.isin([x for x in kinds.unique() if GENES.fullmatch(str(x))]).to_numpy()
            found = found | (kinds.isna().to_numpy() & found.any())  # added from obs
        return found if found.any() else ~found

    def respellings(self, asked: Iterable[Hashable]) -> dict[str, str]:
        """The variable that each `asked` name stands for, if another tool has respelled it."""
        sought = {x for x in asked if isinstance(x, str) and x not in self.obs.columns}
        if sought.issubset(self.labels):
            return {}
        return respelled(sought, (label for label in self.labels if isinstance(label, str)))

    def renames(self, asked: Collection[Hashable]) -> bool:
        """Whether some `asked` variable is there under another name."""
        return self.naming(asked) is not None or bool(self.respellings(asked))

    def holds(self, asked: Sequence[Hashable]) -> bool:
        """Whether `var` and `obs` have nothing to add to the variables."""
        return bool(self.genes.all()) and not self.renames(asked) and not self.measures(asked)

    def remembered(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A frame of these rows, from which `as_annotated` learns what was done to them."""
        frame = frame.copy(deep=False)
        frame.attrs = {"mecplan": replace(self.processing, logged=self.logs, obs=self.obs)}
        return frame

    @property
    def labels(self) -> pd.Index:
        """The variables."""
        return self.var.index

    @property
    def synonyms(self) -> pd.Index:
        """The variables' names, and whatever else `var` calls them."""
        texts = [column for _, column in self.var.items() if column.dtype.kind not in "fiub"]
        return self.labels.append([pd.Index(column, dtype=object) for column in texts])

    def layer(self, layer: str | None) -> Annotated:
        """With a layer in the place of X."""
        if layer is None:
            return self
        if layer == "raw" and layer not in self.layers and self.raw is not None:
            return replace(self.raw, obs=self.obs)
        known = [*self.layers, *([] if self.raw is None else ["raw"])]
        if not known:
            raise InputError(f"The data have no layers, so none is {name(layer)}. Drop --layer.")
        locate(layer, positions(known), "layer", "data's layers")
        return replace(self, X=self.layers[layer], logged=False)

    def named_by(self, column: Hashable, fixed: Collection[Hashable] = ()) -> Annotated:
        """With the variables named by a column of `var`, but for those `fixed` or unnamed there."""
        if column == self.labels.name and column not in self.var.columns:
            return self
        if not self.var.shape[1]:
            raise InputError(
                "--names takes a column that describes the genes. These data have none."
            )
        locate(column, positions(self.var.columns), "column", "genes' annotation")
        labels = [
            old if old in fixed or pd.isna(new) or not str(new).strip() else cell_text(new)
            for old, new in zip(self.labels, self.var[column], strict=True)
        ]
        former = str(self.labels.name or "index")
        while former in self.var.columns:
            former += "_"
        var = self.var.assign(**{former: self.labels})
        return replace(self, var=var.set_axis(pd.Index(labels, dtype=object)))

    def naming(self, asked: Iterable[Hashable]) -> Hashable:
        """The column of `var` that holds most of the `asked` names that are not found otherwise."""
        sought = set(asked).difference(self.labels, self.obs.columns) if self.var.shape[1] else ()
        found = {
            label: len(set(self.var[label].dropna().astype(str)).intersection(sought))
            for label in (self.name_columns if sought else ())
        }
        return max(found, key=found.__getitem__) if any(found.values()) else None

    def finding(self, asked: Collection[Hashable]) -> Annotated:
        """Named so that the `asked` genes are found, by symbol say, and each name is distinct."""
        found = self._only_genes(asked)
        if (column := found.naming(asked)) is not None:
            warn(
                f"Named the genes by the column {name(column)}, which holds the names that you "
                "asked for. --names chooses the column."
            )
            found = found.named_by(column, set(asked))
        found = found.spelled_as(asked)
        if found.labels.is_unique:
            return found
        return replace(found, var=found.var.set_axis(distinct_names(found.labels, asked)))

    def spelled_as(self, asked: Iterable[Hashable]) -> Annotated:
        """With respelled variables under the `asked` names."""
        if not (matches := self.respellings(asked)):
            return self
        warn(respelling_note(matches))
        return replace(self, var=self.var.rename({old: new for new, old in matches.items()}))

    def _only_genes(self, asked: Iterable[Hashable]) -> Annotated:
        """Without the other features. Those that are `asked` for go to `obs`, as counted."""
        if (genes := self.genes).all():
            return self
        spared = self.labels.isin(list(asked)) & ~self.labels.isin(self.labels[genes])
        obs, gone = self.obs, ~genes & ~spared
        if gone.any():
            kinds = self.var[kind_column(self.var)][gone].astype(str).value_counts()
            sizes = listing(f"{size:,} of {printable(kind)}" for kind, size in kinds.items())
            warn(
                f"Left out the features that are no genes ({sizes}): {names(self.labels[gone], 5)}."
            )
        if spared.any():
            features = self.with_columns(spared).variables()
            assert isinstance(features, Matrix)  # its columns are chosen lazily
            obs = pd.concat([obs, features.to_frame()], axis=1)
        return replace(self.with_columns(genes), obs=obs)

    def set_aside(self, columns: Iterable[Hashable], role: str) -> Annotated:
        """With these columns in `obs`, where they are no variables."""
        moved = [label for label in dict.fromkeys(columns) if label not in self.obs.columns]
        if not moved:
            return self
        if not isinstance(self.X, pd.DataFrame):
            if moved[0] in self.labels:
                raise InputError(
                    f"The {role} {name(moved[0])} is a gene, but it must be a column of obs, or of "
                    "a joined table (--join)."
                )
            check_known(moved, self.obs.columns, role, "data's obs")
        check_known(moved, [*self.obs.columns, *self.labels], role, "data")
        index = positions(self.labels)
        places = [index[label] for label in moved]
        rest = np.setdiff1d(np.arange(len(self.labels)), places)
        obs = self.obs.copy(deep=False)
        for label, place in zip(moved, places, strict=True):
            obs[label] = self.X.iloc[:, place].array
        return replace(self, X=self.X.iloc[:, rest], obs=obs, var=self.var.iloc[rest])

    def with_columns(self, kept: Mask) -> Annotated:
        """Some variables of a matrix."""
        places, shape = places_of(np.flatnonzero(kept), len(kept)), (len(self.obs), int(kept.sum()))
        return replace(self._each(lambda x: Stack([(x, places)], shape)), var=self.var[kept])

    def with_rows(self, kept: Mask) -> Annotated:
        """Some samples."""
        data = self._each(lambda x: x.loc[kept] if isinstance(x, pd.DataFrame) else Rows(x, kept))
        return replace(data, obs=self.obs.loc[kept], raw=self.raw and self.raw.with_rows(kept))

    def without(self, unwanted: Collection[str]) -> Annotated:
        """A matrix without the variables, the columns of `obs` or else the samples so named."""
        named = self.var[self.name_columns].isin(list(unwanted)).any(axis=1)
        gone = self.labels.isin(unwanted) | named.to_numpy(bool)
        data = replace(self.with_columns(~gone) if gone.any() else self, raw=None)
        rows = ~self.obs.index.isin([label for label in unwanted if label not in self.labels])
        data = data if rows.all() else data.with_rows(rows)
        obs = data.obs.loc[:, ~data.obs.columns.isin(unwanted)]
        return replace(data, obs=obs, raw=self.raw and self.raw.without(unwanted))

    def _each(self, change: Callable[[Any], Any]) -> Annotated:
        """With X and every layer changed."""
        layers = {label: change(layer) for label, layer in self.layers.items()}
        return replace(self, X=None if self.X is None else change(self.X), layers=layers)

    def measures(self, asked: Iterable[Hashable]) -> list[Hashable]:
        """The `asked` names that are columns of `obs`, and no variables."""
        found = [x for x in dict.fromkeys(asked) if x in self.obs.columns and x not in self.labels]
        for label in found:
            column = self.obs[label]
            coded = pd.to_numeric(column.dropna().astype(object), errors="coerce").notna().all()
            if column.dtype.kind not in "fiub" and not coded and truth_values(column) is None:
                raise InputError(
                    f"The column {name(label)} holds text, so it cannot be a variable. "
                    "Code it as numbers, or adjust for it (--covariates)."
                )
        return found

    def variables(self, measures: Sequence[Hashable] = ()) -> pd.DataFrame | Matrix:
        """The variables, followed by some columns of `obs`."""
        if self.X is None:
            layers = f" Name one of its layers: {names(self.layers)} (--layer)." * bool(self.layers)
            raise InputError(f"The AnnData has no matrix X.{layers}")
        check_columns(self.labels)
        more = self.obs[list(measures)] if measures else None
        if isinstance(self.X, pd.DataFrame):
            frame = self.X
            if not frame.columns.equals(self.labels):
                frame = frame.set_axis(self.labels, axis=1)
            return frame if more is None else pd.concat([frame, more.set_axis(frame.index)], axis=1)
        matrix = Matrix(self.obs.index, self.labels, partial(chunks_of, self.X))
        return matrix if more is None else matrix.beside(more)


def as_annotated(data: Any) -> Annotated:
    """Any form of samples. A matrix is neither copied nor read."""
    if isinstance(data, Annotated):
        return data
    if isinstance(data, pd.DataFrame) or not hasattr(data, "var_names"):
        if not isinstance(data, pd.DataFrame) and _is_sparse(data):
            rows, columns = (pd.DataFrame(index=pd.RangeIndex(size)) for size in data.shape)
            return Annotated(data, rows, columns)
        frame = plain_frame(data)
        rows, columns = (pd.DataFrame(index=axis) for axis in frame.axes)
        done = frame.attrs.get("mecplan")
        if isinstance(done, Processing) and done.obs is not None and len(done.obs) == len(frame):
            return Annotated(frame, rows, columns, processing=done)
        return Annotated(frame, rows, columns)
    if hasattr(data, "mod"):
        rna, tables = rna_among(data.mod), {key: one.obs for key, one in data.mod.items()}
        return replace(as_annotated(data.mod[rna]), obs=shared_obs(rna, tables, data.obs))
    if not hasattr(data, "obs"):  # an AnnData's raw
        return Annotated(data.X, pd.DataFrame(index=data.obs_names), data.var)
    raw = None if data.raw is None else Annotated(data.raw.X, data.obs, data.raw.var)
    return Annotated(data.X, data.obs, data.var, data.layers, raw, "log1p" in data.uns)


def distinct_names(labels: Iterable[Hashable], asked: Collection[Hashable]) -> pd.Index:
    """The labels, with a number after each repeat. One that is asked for must be there once."""
    labels = list(labels)
    twice = repeated(labels)
    if unclear := [label for label in twice if label in asked]:
        raise InputError(f"The name {names(unclear)} is repeated. Give each variable its own name.")
    if twice:
        warn(f"Names are repeated: {names(twice)}. The later ones end in ' (2)', ' (3)' and so on.")
    seen: Counter[Hashable] = Counter()
    distinct = []
    for label in labels:
        seen[label] += 1
        distinct.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return pd.Index(distinct, dtype=object, tupleize_cols=False)


def _is_sparse(data: Any) -> bool:
    """Whether it is a sparse matrix, of SciPy's or in a file."""
    return (hasattr(data, "tocsr") or hasattr(data, "to_memory")) and len(data.shape) == 2
