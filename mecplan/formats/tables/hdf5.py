"""Cells in HDF5: AnnData's .h5ad and Cell Ranger's .h5. The matrix stays in the file."""

import io
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mecplan.base.errors import InputError
from mecplan.base.extras import import_extra
from mecplan.base.wording import names
from mecplan.formats.source import MAX_TABLE_BYTES, PathLike, check_size, reading
from mecplan.formats.tables.cell_ranger import cells
from mecplan.formats.tables.containers import parsing
from mecplan.tables.sources.annotated import Annotated, as_annotated

#: A member at the top of the file, the format that it shows, and how to convert that.
_OTHERS = {
    "mod": "a MuData file (.h5mu). Save one modality: mudata.read(path)['rna'].write('x.h5ad').",
    "row_attrs": "a loom file. Convert it: anndata.io.read_loom(path).write('x.h5ad').",
    "assays": "an h5Seurat file. In R: SeuratDisk::Convert(path, dest = 'h5ad').",
    "0/DATA": "a GCTX file. Convert it to GCT with cmapPy's gctx2gct.",
    "barcode_idx": "Cell Ranger's molecule_info.h5. Use filtered_feature_bc_matrix.h5.",
}


@dataclass(frozen=True, eq=False)
class _Dense:
    """A dataset that is read as it is sliced."""

    path: PathLike
    node: Any
    shape: tuple[int, int]

    def __getitem__(self, key: Any) -> Any:
        with reading(self.path), parsing("HDF5"):
            return self._read(key)

    def _read(self, key: Any) -> Any:
        return self.node[key]


@dataclass(frozen=True, eq=False)
class _Sparse(_Dense):
    """A group with `data`, `indices` and `indptr`, sliced along its compressed axis."""

    format: str

    @cached_property
    def indptr(self) -> Any:
        """Where each row, or each column, starts."""
        length, across = self.shape[:: 1 if self.format == "csr" else -1]
        with reading(self.path), parsing("HDF5"):
            if self.node["indptr"].shape == (length + 1,):
                pointers = self.node["indptr"][:].astype(np.int64)
                sizes = np.diff(pointers)
                stored = min(len(self.node["data"]), len(self.node["indices"]))
                if (
                    not pointers[0]
                    and pointers[-1] <= stored
                    and (abs(sizes - across) <= across).all()
                ):
                    return pointers
            raise InputError("Its sparse matrix is damaged. Fetch or save it again.")

    def __getitem__(self, key: Any) -> Any:
        _ = self.indptr  # its own complaint names the file already
        return super().__getitem__(key)

    def _read(self, key: Any) -> Any:
        from scipy.sparse import csr_array

        by_rows = self.format == "csr"
        length, across = self.shape[:: 1 if by_rows else -1]
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        start, stop, _ = (rows if by_rows else columns).indices(length)
        pointers = self.indptr[start : stop + 1]
        data, indices = (
            self.node[part][pointers[0] : pointers[-1]] for part in ("data", "indices")
        )
        data = data.astype(np.float64)
        block = csr_array((data, indices, pointers - pointers[0]), (stop - start, across))
        block.check_format(full_check=True)  # SciPy would write past an array's end
        return block if by_rows else block.T


def read_hdf5(
    path: PathLike, content: bytes | None, asked: Collection[str]
) -> tuple[Annotated, bool]:
    """The cells in a file, or in its unpacked `content`, and whether it had genes in rows."""
    h5py = import_extra("h5py", "h5ad", "An .h5ad or .h5 file")
    source = path if content is None else io.BytesIO(content)
    with parsing("AnnData or Cell Ranger's HDF5"):
        file = h5py.File(source, "r")  # it closes when nothing refers to its matrices any more
        for member, kind in _OTHERS.items():
            if member in file:
                raise InputError(f"This is {kind}")
        if "obs" in file and "var" in file:
            return _anndata(path, source, file), False
        groups = [x for x in file.values() if isinstance(x, h5py.Group) and "barcodes" in x]
        if len(groups) > 1:
            raise InputError(
                f"It holds several genomes: {names(file)}. Save one: "
                "scanpy.read_10x_h5(path, genome=...).write('x.h5ad')."
            )
        if not groups:
            raise InputError(
                "This HDF5 file is neither AnnData nor Cell Ranger's; it holds "
                f"{names(file) or 'nothing'}. If pandas wrote it, convert it with "
                "pandas.read_hdf(path).to_csv('x.csv')."
            )
        matrix, barcodes, features = _cell_ranger(path, groups[0])
    return cells(matrix, barcodes, features, asked), True


def _anndata(path: PathLike, source: Any, file: Any) -> Annotated:
    anndata = import_extra("anndata", "h5ad", "An .h5ad file")
    if file["obs"].attrs.get("encoding-type") != "dataframe":  # before anndata 0.7
        _check_stored(file)
        return as_annotated(anndata.read_h5ad(source))
    read_element = (getattr(anndata, "io", None) or anndata.experimental).read_elem

    def notes(member: str) -> pd.DataFrame:
        _check_stored(file[member])
        return read_element(file[member])

    def matrix(member: str, var: pd.DataFrame) -> _Dense | None:
        node, shape = file.get(member), (len(obs), len(var))
        kind = "null" if node is None else node.attrs.get("encoding-type", "array")
        if kind == "null":
            return None
        if tuple(node.attrs["shape"] if kind.endswith("_matrix") else node.shape) != shape:
            raise InputError(f"Its {member} does not fit its obs and var. Save it again.")
        if kind.endswith("_matrix"):
            return _Sparse(path, node, shape, kind.removesuffix("_matrix"))
        return _Dense(path, node, shape)

    obs, var, raw = notes("obs"), notes("var"), None
    if "raw/X" in file and "raw/var" in file:
        raw = Annotated(matrix("raw/X", raw_var := notes("raw/var")), obs, raw_var)
    layers = {layer: matrix(f"layers/{layer}", var) for layer in file.get("layers", ())}
    return Annotated(matrix("X", var), obs, var, layers, raw, "uns/log1p" in file)


def _cell_ranger(path: PathLike, group: Any) -> tuple[_Sparse, list[str], list[tuple[str, ...]]]:
    def texts(member: str) -> list[str]:
        check_size(group[member].nbytes, MAX_TABLE_BYTES)
        return list(group[member].asstr("utf-8")[:])

    members = ["genes", "gene_names"]  # up to version 2
    if "features" in group:
        members = ["features/id", "features/name", "features/feature_type"]
    barcodes, features = texts("barcodes"), list(zip(*map(texts, members), strict=True))
    if tuple(group["shape"][:2]) != (len(features), len(barcodes)):
        raise InputError("Its matrix does not fit its features and barcodes. Fetch it again.")
    # Genes by cells and compressed by columns is cells by genes and compressed by rows.
    matrix = _Sparse(path, group, (len(barcodes), len(features)), "csr")
    return matrix, barcodes, features


def _check_stored(group: Any) -> None:
    sizes = []
    group.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    check_size(sum(sizes), 4 * MAX_TABLE_BYTES)
