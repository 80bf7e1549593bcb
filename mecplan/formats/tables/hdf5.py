"""Cells in HDF5: .h5ad, .h5mu and Cell Ranger's .h5. The matrix stays in the file."""

import io
from dataclasses import dataclass, replace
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
from mecplan.tables.sources.frames import cell_text
from mecplan.tables.sources.modalities import rna_among, shared_obs

#: A member at the top of the file, the format that it shows, and how to convert that.
_OTHERS = {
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


def read_hdf5(path: PathLike, content: bytes | None) -> tuple[Annotated, bool]:
    """The cells in a file, or in its unpacked `content`, and whether it had genes in rows."""
    h5py = import_extra("h5py", "h5ad", "An .h5ad or .h5 file")
    source = path if content is None else io.BytesIO(content)
    with parsing("AnnData or Cell Ranger's HDF5"):
        file = h5py.File(source, "r")  # it closes when nothing refers to its matrices any more
        for member, kind in _OTHERS.items():
            if member in file:
                raise InputError(f"This is {kind}")
        if "mod" in file:
            rna = rna_among(list(file["mod"]))
            tables = {key: _notes(group["obs"]) for key, group in file["mod"].items()}
            obs = shared_obs(rna, tables, _notes(file["obs"]))
            return replace(_anndata(path, source, file["mod"][rna]), obs=obs), False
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
    return cells(matrix, barcodes, features), True


def _anndata(path: PathLike, source: Any, file: Any) -> Annotated:
    if _attribute(file["obs"], "encoding-type") != "dataframe":  # before anndata 0.7
        _check_stored(file)
        return as_annotated(import_extra("anndata", "h5ad", "An .h5ad file").read_h5ad(source))

    def matrix(member: str, var: pd.DataFrame) -> _Dense | None:
        node, shape = file.get(member), (len(obs), len(var))
        if node is None or _attribute(node, "encoding-type") == "null":
            return None
        kind = _attribute(node, "h5sparse_format") or _attribute(node, "encoding-type")
        sparse = kind.startswith(("csr", "csc"))
        stated = node.attrs.get("shape", node.attrs.get("h5sparse_shape")) if sparse else node.shape
        if tuple(stated) != shape:
            raise InputError(f"Its {member} does not fit its obs and var. Save it again.")
        return _Sparse(path, node, shape, kind[:3]) if sparse else _Dense(path, node, shape)

    obs, var, raw = _notes(file["obs"]), _notes(file["var"]), None
    if "raw/X" in file and "raw/var" in file:
        raw = Annotated(matrix("raw/X", raw_var := _notes(file["raw/var"])), obs, raw_var)
    layers = {layer: matrix(f"layers/{layer}", var) for layer in file.get("layers", ())}
    return Annotated(matrix("X", var), obs, var, layers, raw, "uns/log1p" in file)


def _notes(group: Any) -> pd.DataFrame:
    anndata = import_extra("anndata", "h5ad", "An .h5ad file")
    _check_stored(group)
    return (getattr(anndata, "io", None) or anndata.experimental).read_elem(group)


def _attribute(node: Any, key: str) -> str:
    """Writers in R and Julia store text as bytes, or as an array of one."""
    return cell_text(np.ravel(node.attrs.get(key, ""))[0])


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
