"""The order search beside flopsearch, and the posterior's time and memory."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

import mecplan
from benchmarks.measure import duration, in_new_process, print_table
from tests.simulation import Model, hamming_distance

SEED = 2027
#: Loads the compiled code, and starts the clock.
READY = """
import time, numpy as np, pandas as pd, mecplan
from tests.simulation import Model
rng = np.random.default_rng({seed})
{setup}
mecplan.posterior(rng.normal(size=(20, 3)), draws=16)
start = time.perf_counter()
found = {work}
print(time.perf_counter() - start, found.disagreement, found.converged)
"""
SIMULATED = "data = Model.random({p}, 4, rng).sample(500, rng)"
SCREEN = """
model = Model.random(200, 4, rng)
parts = [model.sample(10_000, rng).assign(target="control")]
for gene in range(100):
    knockdown = {gene: parts[0][gene].std() * rng.normal(-2, 0.5, 900)}
    parts.append(model.sample(900, rng, knockdown).assign(target=f"g{gene}"))
cells = pd.concat(parts, ignore_index=True).rename(columns={g: f"g{g}" for g in range(200)})
del parts
data = mecplan.Study(cells, perturbed="target")
"""
RIBOFLAVIN = """
data = mecplan.read_table({folder!r} + "/expression.csv.gz")
data["y"] = mecplan.read_table({folder!r} + "/response.csv")["y"]
"""


def run(data: Path | None) -> None:
    header = [
        "p, mean degree",
        "models",
        "PC's errors",
        "order search",
        "flopsearch",
        "time",
        "peer",
        "ratio",
    ]
    print_table("The order search", header, _search())
    header = ["data", "time", "memory", "disagreement", "converged"]
    print_table("The posterior", header, _posterior(data))


def _search() -> Iterator[list[object]]:
    import flopsearch

    mecplan.learn(np.random.default_rng(0).normal(size=(20, 3)), method="order")
    for p, degree, models in [(50, 8, 30), (100, 4, 10), (200, 4, 5)]:
        rows = []
        for turn in range(models):
            rng = np.random.default_rng([SEED, p, turn])
            model = Model.random(p, degree, rng)
            values, truth = model.sample(1000, rng).to_numpy(), mecplan.essential_graph(model.dag)
            start = time.perf_counter()
            ours = mecplan.learn(values, method="order").graph
            middle = time.perf_counter()
            marks = flopsearch.flop(values, 2.0, restarts=20)
            end = time.perf_counter()
            theirs = mecplan.Graph(*(np.argwhere(marks == k).tolist() for k in (1, 2)), range(p))
            graphs = mecplan.learn(values, engine="batched").graph, ours, theirs
            rows.append(
                [*(hamming_distance(g, truth) for g in graphs), middle - start, end - middle]
            )
        *errors, own, peer = np.mean(rows, axis=0)
        times = duration(own), duration(peer), f"{own / peer:.2f}"
        yield [f"{p}, {degree}", models, *(f"{x:.1f}" for x in errors), *times]


def _posterior(data: Path | None) -> Iterator[list[object]]:
    cases = {f"500 x {p:,}, mean degree 4": SIMULATED.format(p=p) for p in (100, 1000)}
    cases["100,000 cells x 200 genes, 100 targets"] = SCREEN
    if data:
        cases["riboflavin, 71 x 4,089"] = RIBOFLAVIN.format(folder=str(data / "riboflavin"))
    runs = [(name, setup, "mecplan.posterior(data)") for name, setup in cases.items()]
    whole = "mecplan.analyze(data, outcome='g150', budget=5).posterior"
    runs.insert(3, ("the same with PC, a ranking, a plan and the check", SCREEN, whole))
    for name, setup, work in runs:
        _, megabytes, output = in_new_process(READY.format(seed=SEED, setup=setup, work=work))
        seconds, disagreement, converged = output.split()
        verdict = "yes" if converged == "True" else "no"
        yield [
            name,
            duration(float(seconds)),
            f"{megabytes:,.0f} MB",
            f"{float(disagreement):.0%}",
            verdict,
        ]
    program = (
        "import numpy, mecplan; data = numpy.random.default_rng(0).normal(size=(20, 3)); "
        "mecplan.joint_ida(data, mecplan.posterior(data, draws=16), [0], 1)"
    )
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        (first, megabytes, _), (second, _, _) = in_new_process(program), in_new_process(program)
    yield ["compiling, once", duration(first - second), f"{megabytes:,.0f} MB", "", ""]
