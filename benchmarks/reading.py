"""Single-cell data at their real size: time, memory, and agreement with scanpy."""

import shutil
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.measure import duration, in_new_process, print_table

GENES, CELLS, DENSITY, KEPT = 20_000, 60_000, 0.05, 300
_BAND = 5_000

_IMPORTS = "from mecplan.tables.inputs import prepare; import anndata, mecplan"
_SETTINGS = f"normalize=True, log=True, top_variable={KEPT}"
_LOAD = f"""
from mecplan.cli import options, table_options as groups, tables, terminal
data = tables.load_data(
    {{path!r}}, groups.Reading(), groups.FullPreparing({_SETTINGS}), groups.Studying(),
    options.Common(), terminal.Terminal(False, True), (),
)"""
_SCANPY = f"""
import numpy as np, scanpy
cells = scanpy.read_h5ad({{path!r}})
scanpy.pp.normalize_total(cells)
scanpy.pp.log1p(cells, base=2)
X = cells.X
mean, square = (np.ravel(x.mean(axis=0, dtype=float)) for x in (X, X.power(2)))
theirs = cells[:, np.sort(np.argsort(mean**2 - square)[:{KEPT}])].to_df()"""
_STUDY = """
import time, numpy as np, pandas as pd, mecplan
from mecplan.tables.pooled import as_pooled
rng = np.random.default_rng(0)
frame = pd.DataFrame(rng.normal(size=(100_000, 200))).add_prefix("g")
labels = ["NT"] * 20 + [f"g{gene}_sg{guide}" for gene in range(100) for guide in (1, 2)]
frame = frame.assign(guide=rng.choice(labels, 100_000), batch=rng.integers(8, size=100_000))
start = time.perf_counter()
as_pooled(mecplan.Study(frame, perturbed="guide", covariates=["batch"]))
print(time.perf_counter() - start)"""


def run(data: Path | None) -> None:
    """Print the tables. The files are made up, and take 5 GB of a temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        title = f"{GENES:,} genes, {DENSITY:.0%} non-zero: normalise, log, and keep {KEPT}"
        print_table(title, ["cells", "from", "time", "peak memory"], _rows(Path(folder)))
    _, megabytes, seconds = in_new_process(_STUDY)
    print_table(
        "Checking a study of 100,000 cells, 200 genes, 100 targets and 8 batches",
        ["time", "peak memory, with the table"],
        [[duration(float(seconds)), f"{megabytes:,.0f} MB"]],
    )


def _rows(folder: Path) -> Iterator[list[str]]:
    def row(cells: int, source: str, program: str) -> list[str]:
        seconds, megabytes, _ = in_new_process(program)
        return [f"{cells:,}", source, duration(seconds), f"{megabytes:,.0f} MB"]

    path, tenx = str(folder / "cells.h5ad"), folder / "tenx"
    learn = "\nimport mecplan; mecplan.learn(data)"
    write_h5ad(path, CELLS)
    yield row(CELLS, ".h5ad", _LOAD.format(path=path))
    yield row(CELLS, ".h5ad, and `learn`", _LOAD.format(path=path) + learn)
    for source, backed in (("a backed AnnData", "r"), ("an AnnData in memory, with it", None)):
        cells = f"anndata.read_h5ad({path!r}, {backed!r})"
        yield row(CELLS, source, f"{_IMPORTS}; prepare({cells}, {_SETTINGS})")
    write_folder(tenx, CELLS)
    yield row(CELLS, "Cell Ranger's folder", _LOAD.format(path=str(tenx)))
    shutil.rmtree(tenx)
    if find_spec("scanpy"):
        yield row(CELLS, ".h5ad, by scanpy", _SCANPY.format(path=path))
        compare = "\nprint(list(data) == list(theirs), abs(data - theirs).max().max())"
        same, gap = in_new_process((_LOAD + _SCANPY).format(path=path) + compare)[2].split()
        genes = "the same genes" if same == "True" else "other genes"
        yield ["", f"beside scanpy: {genes}, and values within {float(gap):.1g}", "", ""]
    write_h5ad(path, 10 * CELLS)
    yield row(10 * CELLS, ".h5ad", _LOAD.format(path=path))
    yield row(10 * CELLS, ".h5ad, and `learn`", _LOAD.format(path=path) + learn)


def bands(cells: int) -> Iterator[sparse.csr_matrix]:
    """Counts, some cells at a time. Genes differ in how often they are seen, and how much."""
    rng = np.random.default_rng(0)
    shares = rng.beta(0.3, 0.3 * (1 - DENSITY) / DENSITY, GENES).astype(np.float32)
    shares *= DENSITY / shares.mean()
    for _ in range(cells // _BAND):
        band = sparse.csr_matrix(rng.random((_BAND, GENES), np.float32) < shares, dtype=np.float32)
        band.data += rng.poisson(5 * shares[band.indices])
        yield band


def write_h5ad(path: str, cells: int) -> None:
    """A file that is never held whole."""
    import anndata
    import h5py

    obs = pd.DataFrame(index=[f"cell{cell}" for cell in range(cells)])
    var = pd.DataFrame(index=[f"gene{gene}" for gene in range(GENES)])
    anndata.AnnData(obs=obs, var=var).write_h5ad(path)
    with h5py.File(path, "a") as file:
        file.pop("X", None)
        group, sizes = file.create_group("X"), [[0]]
        group.attrs.update(
            {"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": (cells, GENES)}
        )
        for part, kind in (("data", np.float32), ("indices", np.int32)):
            group.create_dataset(part, (0,), kind, maxshape=(None,), chunks=(2**18,))
        for band in bands(cells):
            sizes.append(np.diff(band.indptr))
            for part in ("data", "indices"):
                group[part].resize((len(group[part]) + band.nnz,))
                group[part][-band.nnz :] = getattr(band, part)
        group["indptr"] = np.cumsum(np.concatenate(sizes))


def write_folder(folder: Path, cells: int) -> None:
    """The same counts as Cell Ranger writes them, but not compressed."""
    from scipy.io import mmwrite

    folder.mkdir()
    (folder / "barcodes.tsv").write_text("".join(f"cell{cell}\n" for cell in range(cells)))
    (folder / "features.tsv").write_text("".join(f"E{x}\tgene{x}\n" for x in range(GENES)))
    counts = sparse.vstack(list(bands(cells))).astype(np.int32)
    mmwrite(folder / "matrix.mtx", counts.T, symmetry="general")
