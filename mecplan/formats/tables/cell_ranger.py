"""Cell Ranger's folder: a Matrix Market file, with its features and barcodes beside it."""

import gzip
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from mecplan.base.errors import InputError, LimitError, prefixed
from mecplan.base.wording import counted, names, printable
from mecplan.formats.source import PathLike, read_text
from mecplan.formats.tables.containers import parsing
from mecplan.tables.sources.annotated import Annotated

#: Values that are not zero. Text cannot be read in parts, so they are held, at 12 bytes each.
MAX_ENTRIES = 400_000_000
_MATRIX = re.compile(r"(.*?)(matrix)?\.mtx(\.gz)?", re.IGNORECASE)


def is_cell_ranger(path: PathLike) -> bool:
    """Whether a path is a folder, or the matrix in one."""
    return path != "-" and (os.path.isdir(path) or bool(_MATRIX.fullmatch(Path(path).name)))


def read_folder(path: PathLike, encoding: str | None) -> Annotated:
    """The cells of a folder, or of a matrix whose neighbours' names start as its own does."""
    file = _matrix_in(Path(path)) if os.path.isdir(path) else Path(path)
    file.stat()
    features = _lines(file, ("features", "genes"), encoding)
    barcodes = [cells[0] for cells in _lines(file, ("barcodes",), encoding)]
    with open(file, "rb") as stream, parsing("Matrix Market"):
        packed = stream.peek(2).startswith(b"\x1f\x8b")
        matrix = _read_matrix(
            gzip.GzipFile(fileobj=stream) if packed else stream, len(features), len(barcodes)
        )
    return cells(matrix, barcodes, features)


def cells(matrix: Any, barcodes: list[str], features: Sequence[Sequence[str]]) -> Annotated:
    """Cells by features, named by symbol."""
    kinds = [" ".join("".join(feature[2:3]).split()) or "Gene Expression" for feature in features]
    symbols = ["".join(feature[1:2]) or feature[0] for feature in features]
    var = pd.DataFrame({"gene_ids": [x[0] for x in features], "feature_types": kinds}, symbols)
    return Annotated(matrix, pd.DataFrame(index=pd.Index(barcodes, dtype=object)), var)


def _matrix_in(folder: Path) -> Path:
    found = sorted(file for file in folder.iterdir() if _MATRIX.fullmatch(file.name))
    found = [file for file in found if not file.name.startswith("._")]  # macOS's companions
    if len({file.name.removesuffix(".gz") for file in found}) == 1:
        return found[0]
    if found:
        raise InputError(f"It holds several matrices: {names(x.name for x in found)}. Name one.")
    if any((folder / mark).exists() for mark in (".zgroup", "zarr.json")):
        raise InputError(
            "This is a Zarr store. Convert it: anndata.read_zarr(path).write('x.h5ad')."
        )
    inside = sorted({*folder.glob("*/matrix.mtx*"), *folder.glob("*/*/matrix.mtx*")})
    hint = f"the folder {printable(inside[0].parent)}" if inside else "a file"
    raise InputError(f"It is a directory, with no matrix.mtx of Cell Ranger's. Name {hint}.")


def _lines(matrix: Path, stems: Sequence[str], encoding: str | None) -> list[list[str]]:
    """The cells of each line, in the file of names that belongs to a matrix."""
    match = _MATRIX.fullmatch(matrix.name)
    assert match
    starts = [match[1]] if match[2] else [f"{match[1]}_", f"{match[1]}.", ""]
    files = [
        matrix.with_name(f"{start}{stem}.tsv{end}")
        for start in starts
        for stem in stems
        for end in ("", ".gz")
    ]
    file = next(filter(Path.is_file, files), None)
    if file is None:
        raise InputError(
            f"A Matrix Market file needs {printable(files[0].name)}, or the same with .gz, beside "
            "it. Put Cell Ranger's three files in one folder."
        )
    with prefixed(f"{printable(file.name)}: "):
        lines = read_text(file, encoding).split("\n")
        rows = [[cell.strip().strip('"').strip() for cell in line.split("\t")] for line in lines]
        rows = [row for row in rows if any(row)]
        for row in rows:
            if not row[0] or (len(row) == 1 and re.search(r"[,;| ]", row[0])):
                raise InputError(
                    f"The line {names([' '.join(row)[:60]])} is not as Cell Ranger writes it: a "
                    "name, and tabs between any further cells. Use the original file."
                )
    return rows


def _read_matrix(stream: IO[bytes] | gzip.GzipFile, genes: int, barcodes: int) -> Any:
    """Cells by genes. SciPy's reader needs twice the memory, and reads 2,5 as 2."""
    from scipy.sparse import csr_array

    banner = stream.readline(2**16).removeprefix(b"\xef\xbb\xbf").lower().split()
    if banner[:3] != [b"%%matrixmarket", b"matrix", b"coordinate"] or banner[3:] not in (
        [b"integer", b"general"],
        [b"real", b"general"],
    ):
        raise InputError(
            "The matrix must start with '%%MatrixMarket matrix coordinate integer general', or "
            "real in the place of integer, and be plain text as Cell Ranger writes it. Save others "
            "as .h5ad."
        )
    while (line := stream.readline(2**16)).startswith(b"%") or line.isspace():
        pass
    rows, columns, entries = map(int, line.split())
    if (rows, columns) != (genes, barcodes):
        raise InputError(
            f"The matrix is {rows:,} x {columns:,}, but there are {counted(genes, 'feature')} and "
            f"{counted(barcodes, 'barcode')}. It needs genes in rows, and names without a header."
        )
    if entries > MAX_ENTRIES:
        raise LimitError(
            f"The matrix has {entries:,} entries, past the limit of {MAX_ENTRIES:,} for text. Use "
            "Cell Ranger's .h5 file, which is read in parts."
        )
    cell, gene = np.empty((2, entries), np.int32)
    values, done = np.empty(entries, np.float32 if banner[3] == b"integer" else float), 0
    kinds = {0: np.int64, 1: np.int64, 2: np.float64}
    chunks = pd.read_csv(stream, sep=r"\s+", header=None, dtype=kinds, chunksize=2**20)
    for chunk in chunks:
        part, done = slice(done, done + len(chunk)), done + len(chunk)
        if done > entries:
            break
        inside = chunk[0].between(1, genes) & chunk[1].between(1, barcodes)
        if chunk.shape[1] != 3 or not (inside & chunk[2].notna()).all():
            raise InputError("An entry is not a row and a column of the matrix, and a value.")
        if (chunk[2].astype(values.dtype) != chunk[2]).any():
            values = values.astype(float)
        gene[part], cell[part], values[part] = chunk[0] - 1, chunk[1] - 1, chunk[2]
    if done != entries:
        found = "more" if done > entries else f"{done:,}"
        raise InputError(
            f"The matrix announces {entries:,} entries but holds {found}. "
            "It may be cut short: fetch it again."
        )
    if (cell[1:] < cell[:-1]).any():
        return csr_array((values, (cell, gene)), (barcodes, genes))
    pointers = np.searchsorted(cell, np.arange(barcodes + 1, dtype=np.int32)).astype(np.int32)
    return csr_array((values, gene, pointers), (barcodes, genes))
