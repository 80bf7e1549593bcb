"""Whole screens: the time and memory of their responses, and of questions to a saved fit."""

import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.measure import duration, in_new_process, print_table

TARGETS, GENES, CELLS, CONTROLS = 2_000, 5_000, 200_000, 10_000
_BAND = 10_000
#: Plain means by scanpy, with no shrinkage and no intervals.
_SCANPY = """
import scanpy
cells = scanpy.read_h5ad({path!r})
scanpy.pp.normalize_total(cells)
scanpy.pp.log1p(cells, base=2)
scanpy.get.aggregate(cells, "target", ["mean", "var"])"""
_QUESTIONS = [
    "effects {} --targets IFNGR2,JAK2 --outcome STAT1",
    "effects {} --targets IFNGR2,JAK2 --outcome STAT1 --json",
    "rank {} --outcome PSMB9",
    "predict {} --perturbations IFNGR1,IFNGR1+JAK2,PSMB9",
    "plan {} --budget 3",
    "plan {} --budget 3 --objective responses --level 0",
    "plan {} --budget 3 --objective effects --outcome PSMB9",
]


def run(data: Path | None) -> None:
    """The screen is made up, and takes 1 GB of a temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        title = f"{TARGETS:,} perturbations x {GENES:,} genes, from an h5ad of {CELLS:,} cells"
        print_table(title, ["", "time", "peak memory"], _screen(Path(folder)))
        if data is None:
            print("\nThe saved fit needs --data.")
            return
        rows = _saved_fit(data / "papalexi" / "study.csv.gz", Path(folder))
        print_table("Papalexi, for the whole process", ["command", "time", "peak memory"], rows)


def _command(words: str) -> str:
    return (
        "import sys; from mecplan.cli.main import main\n"
        f"sys.argv = ['mecplan', *{words.split()!r}, '--quiet']\n"
        "try: main()\n"
        "except SystemExit as end: assert not end.code"
    )


def _row(label: str, program: str, repeats: int = 1) -> list[str]:
    seconds, megabytes, _ = min(in_new_process(program) for _ in range(repeats))
    return [label, duration(seconds), f"{megabytes:,.0f} MB"]


def _screen(folder: Path) -> Iterator[list[str]]:
    write_screen(path := str(folder / "screen.h5ad"))
    words = f"predict {path} --perturbed target --normalize --log"
    yield _row("`predict`", _command(words))
    yield _row("`predict --out`, which writes all responses", _command(f"{words} --out {folder}"))
    if find_spec("scanpy"):
        yield _row("scanpy's plain means and variances", _SCANPY.format(path=path))


def _saved_fit(table: Path, folder: Path) -> Iterator[list[str]]:
    fit, options = folder / "study.mecplan", "--perturbed target --covariates replicate,log_umis"
    yield _row("`fit`, with its check", _command(f"fit {table} {options} --out {fit}"))
    for question in _QUESTIONS:
        yield _row(f"`{question.format('FIT')}`", _command(question.format(fit)), 3)


def write_screen(path: str) -> None:
    """Counts with ten gene programs. A fifth of the knockouts move some of them."""
    import anndata

    rng = np.random.default_rng(0)
    means = rng.normal(-3, 1.3, GENES)
    programs = rng.normal(0, 0.4, (10, GENES)) * (rng.random((10, GENES)) < 0.1)
    pushes = rng.normal(size=(TARGETS + 1, 10)) * (rng.random((TARGETS + 1, 1)) < 0.2)
    pushes[-1] = 0
    aimed = rng.permutation(np.r_[np.arange(CELLS - CONTROLS) % TARGETS, [-1] * CONTROLS])
    bands = []
    for own in np.split(aimed, CELLS // _BAND):
        rates = np.exp(means + (pushes[own] + rng.normal(size=(_BAND, 10))) @ programs)
        rates[np.flatnonzero(own >= 0), own[own >= 0]] *= 0.2
        bands.append(sparse.csr_matrix(rng.poisson(rates).astype(np.float32)))
    genes = [f"G{at}x" for at in range(GENES)]
    labels = pd.Categorical(np.array([*genes, "control"])[aimed])
    obs = pd.DataFrame({"target": labels}, [f"cell{at}" for at in range(CELLS)])
    anndata.AnnData(sparse.vstack(bands), obs, pd.DataFrame(index=genes)).write_h5ad(path)
