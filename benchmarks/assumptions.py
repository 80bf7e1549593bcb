"""The assumption checks: how often they warn falsely, what they catch, and what they cost."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mecplan
from benchmarks.measure import best_time, duration, print_table
from mecplan.tables.checks.assumptions import violations
from mecplan.tables.screen import as_screen
from tests.simulation import Model

KINDS = ["stray value", "counts", "dependent rows", "hidden factor"]
RUNS = 200
Maker = Callable[[np.random.Generator, int, int], np.ndarray]


def run(data: Path | None) -> None:
    header = ["data", *KINDS]
    sizes = "30 to 2,000 samples of 4 to 60 variables"
    print_table(f"Warnings in {RUNS} clean tables each, {sizes}", header, _rates(CLEAN, 30, 4))
    sizes = "100 to 2,000 samples of 8 to 60 variables"
    print_table(f"Warnings in {RUNS} faulty tables each, {sizes}", header, _rates(FAULTY, 100, 8))
    print_table(f"Warnings in {RUNS} bulk studies each", ["fault", *BULK.values()], _bulk_rates())
    print_table("Warnings on files", ["data", "samples", "variables", "warnings"], _files(data))
    print_table("Time to look for all four", ["data", "samples", "variables", "time"], _times())


def _kinds(values: np.ndarray, groups: list[np.ndarray] | None = None) -> list[str]:
    return sorted({kind for kind, _ in violations(range(values.shape[1]), values, groups)})


def _rates(makers: dict[str, Maker], least_n: int, least_p: int) -> Iterator[list[object]]:
    for title, make in makers.items():
        rng, found = np.random.default_rng(2), Counter()
        for _ in range(RUNS):
            n, p = np.exp(rng.uniform(np.log([least_n, least_p]), np.log([2000, 60]))).astype(int)
            found.update(_kinds(make(rng, int(n), int(p))))
        yield [title, *(found[kind] for kind in KINDS)]


def dag(rng, n, p, degree=2.0):
    return Model.random(p, min(degree, p - 1), rng).sample(n, rng).to_numpy()


def positive_dag(rng, n, p):
    model = Model.random(p, min(5, p - 1), rng)
    weights = {arc: abs(weight) for arc, weight in model.weights.items()}
    return Model(model.dag, weights).sample(n, rng).to_numpy()


def hub(rng, n, p, hubs=1, degree=1.0):
    """The first variables are parents of all the others, which have a sparse graph of their own."""
    arcs = [(a + hubs, b + hubs) for a, b in Model.random(p - hubs, degree, rng).dag.directed]
    arcs += [(a, b) for a in range(hubs) for b in range(hubs, p)]
    return Model.on(mecplan.Graph(arcs, nodes=range(p)), rng).sample(n, rng).to_numpy()


def counts(rng, n, p, level=1.0, depth=0.3):
    """Overdispersed counts with dropout, and each cell's depth."""
    signal = dag(rng, n, p)
    depths = rng.lognormal(0, depth, (n, 1))
    rates = level * np.exp(rng.normal(0, 1, p) + 0.5 * signal / signal.std(axis=0)) * depths
    return rng.poisson(rates) * (rng.random((n, p)) > 0.1) * 1.0, depths


def logged_cells(rng, n, p, per=2.0):
    found, depths = counts(rng, n, p)
    return np.log1p(per * found / depths)


def scaled_cells(rng, n, p):
    values = logged_cells(rng, n, p, 200)
    return ((values - values.mean(axis=0)) / (values.std(axis=0) + 1e-12)).clip(None, 10)


def sorted_rows(rng, n, p):
    values = dag(rng, n, p)
    return values[np.argsort(values[:, 0])]


def coded(rng, n, p, code=-99.0, share=0.03):
    values = dag(rng, n, p)
    values[rng.choice(n, max(3, int(share * n)), replace=False), 0] = code
    return values


def series(rng, n, p, memory):
    values = rng.normal(size=(n, p))
    for row in range(1, n):
        values[row] += memory * values[row - 1]
    return values


def batches(rng, n, p, shift):
    """Two batches in shuffled order, `shift` standard deviations apart on average."""
    values = dag(rng, n, p)
    moves = shift * rng.uniform(0.5, 1.5, p) * rng.choice([-1, 1], p)
    return values / values.std(axis=0) + rng.integers(2, size=(n, 1)) * moves


CLEAN: dict[str, Maker] = {
    "DAG, mean degree 2": dag,
    "DAG, mean degree 5": lambda rng, n, p: dag(rng, n, p, 5),
    "DAG, mean degree 5, positive weights": positive_dag,
    "DAG, half of all pairs joined": lambda rng, n, p: dag(rng, n, p, p / 2),
    "complete DAG": lambda rng, n, p: dag(rng, n, p, p),
    "a measured hub": hub,
    "two measured hubs": lambda rng, n, p: hub(rng, n, p, 2),
    "rounded to one decimal": lambda rng, n, p: dag(rng, n, p).round(1),
    "whole numbers near 100": lambda rng, n, p: (100 + 15 * dag(rng, n, p)).round(),
    "heavy tails": lambda rng, n, p: rng.standard_t(2, (n, p)).round(2),
    "log-normal": lambda rng, n, p: np.exp(dag(rng, n, p)),
    "five grades": lambda rng, n, p: rng.integers(5, size=(n, p)) * 1.0,
    "sorted by one column": sorted_rows,
    "single cells, normalised and logged": logged_cells,
    "the same, per million": lambda rng, n, p: logged_cells(rng, n, p, 200),
    "the same, scaled and clipped": scaled_cells,
}
FAULTY: dict[str, Maker] = {
    "-99 in 3% of one column": coded,
    "999 three times": lambda rng, n, p: coded(rng, n, p, 999, 0),
    "single-cell counts": lambda rng, n, p: counts(rng, n, p)[0],
    "bulk counts": lambda rng, n, p: counts(rng, n, p, 500)[0],
    "series, autocorrelation 0.9": lambda rng, n, p: series(rng, n, p, 0.9),
    "series, autocorrelation 0.4": lambda rng, n, p: series(rng, n, p, 0.4),
    "the hub is not measured": lambda rng, n, p: hub(rng, n, p + 1)[:, 1:],
    "two batches, 2 sd apart": lambda rng, n, p: batches(rng, n, p, 2),
    "two batches, 1 sd apart": lambda rng, n, p: batches(rng, n, p, 1),
}


#: The words by which each warning about a bulk study is known, and its heading.
BULK = {
    "differ in depth": "depth",
    "failed library": "failed library",
    "much of the total": "composition",
    "level of another group": "labels",
    "": "any other",
}


def bulk_study(rng, fault):
    """Negative binomial counts of 200 to 2,000 genes; 2 to 6 knockdowns, in 3 to 6 replicates."""
    genes, targets, each = int(200 * 10 ** rng.random()), rng.integers(2, 7), rng.integers(3, 7)
    group = np.repeat(np.arange(targets + 1), each)
    shifts = rng.normal(0, 1, (targets + 1, genes)) * (rng.random((targets + 1, genes)) < 0.1)
    shifts[0], levels = 0, rng.normal(7, 2.5, genes)
    shifts[range(1, targets + 1), range(targets)] = -rng.uniform(1, 4, targets)
    levels[:targets] = 10
    means = 2 ** (levels + shifts[group]) * rng.lognormal(0, 0.3, (len(group), 1))
    if fault == "one library at 1% of the depth":
        means[1] /= 100
    if fault == "one gene takes half of a group's counts":
        means[-each:, -1] = means[-each:].sum(axis=1)
    if fault == "a control and a knockdown swapped":
        group[[0, each]] = group[[each, 0]]
    counts = pd.DataFrame(rng.poisson(means * rng.gamma(50, 1 / 50, means.shape))).add_prefix("G")
    frame = counts.assign(target=np.array(["control", *counts.columns])[group])
    return mecplan.Study(frame, perturbed="target", log=True, normalize=fault != "not normalised")


def _bulk_rates() -> Iterator[list[object]]:
    for fault in (
        "none",
        "not normalised",
        "one library at 1% of the depth",
        "one gene takes half of a group's counts",
        "a control and a knockdown swapped",
    ):
        rng, found = np.random.default_rng(2), Counter()
        for _ in range(RUNS):
            with warnings.catch_warnings(record=True, action="always") as caught:
                as_screen(bulk_study(rng, fault))
            found.update({next(x for x in BULK if x in str(one.message)) for one in caught})
        yield [fault, *(found[words] for words in BULK)]


def _files(data: Path | None) -> Iterator[list[object]]:
    for title, frame, by in _frames(data):
        groups = list(frame.groupby(by).indices.values()) if by else None
        values = frame.drop(columns=by).to_numpy(float)
        yield [
            title,
            *(f"{x:,}" for x in values.shape),
            ", ".join(_kinds(values, groups)) or "none",
        ]


def _frames(data: Path | None) -> Iterator[tuple[str, pd.DataFrame, list[str]]]:
    """Each table, and the columns that name its groups."""
    for name in ("network", "sachs"):
        yield f"data/{name}.csv", pd.read_csv(Path(__file__).parents[1] / f"data/{name}.csv"), []
    if data is None:
        return
    for path in sorted(
        [*data.glob("sachs/cd3*"), data / "sachs/b2camp.csv", data / "sachs/pma.csv"]
    ):
        yield f"Sachs {path.stem}, logged", np.log2(mecplan.read_table(path) + 1), []
    yield "isoprenoid", mecplan.read_table(data / "isoprenoid/isoprenoid.csv"), []
    ribo = mecplan.read_table(data / "riboflavin/expression.csv.gz")
    yield "riboflavin", ribo if len(ribo) < ribo.shape[1] else ribo.T, []
    for path in sorted(data.glob("dream4/*/multifactorial_relabelled.tsv")):
        yield f"DREAM4 {path.parent.name}", mecplan.read_table(path), []
    for name in ("chamber", "dixit", "papalexi"):
        study = pd.read_csv(data / name / "study.csv.gz")
        study = study.drop(columns=["replicate", "log_umis"], errors="ignore")
        yield f"{name}, by target", study, ["target"]
        yield f"{name}, targets not named", study.drop(columns="target"), []
    for name in ("featurecounts_airway_subset.txt", "write_table_pbmc_raw.txt"):
        yield name, mecplan.read_table(data / "files" / name, genes_in_rows=True), []


def _times() -> Iterator[list[object]]:
    rng = np.random.default_rng(0)
    for shape in ((100_000, 200), (71, 20_000)):
        for title, values in {
            "normal": rng.normal(size=shape),
            "logged counts": np.log1p(rng.poisson(0.5, shape)),
        }.items():
            seconds = best_time(lambda values=values: _kinds(values), 3)
            yield [title, *(f"{x:,}" for x in shape), duration(seconds)]
