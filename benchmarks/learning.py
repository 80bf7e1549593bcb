"""Learning: accuracy beside causal-learn, and speed beside andrey-core."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import andrey
import numpy as np

import mecplan
from benchmarks.measure import best_time, duration, in_new_process, print_table
from tests.simulation import Model, hamming_distance, library_pc

WHOLE_GENOME = """
import time, numpy as np, mecplan
from tests.simulation import Model
rng = np.random.default_rng(0)
samples = Model.random(20_000, 2, rng).sample(500, rng)
start = time.perf_counter()
mecplan.learn(samples)
print(time.perf_counter() - start)
"""
COMMAND = """
import contextlib, io
from mecplan.cli.main import app
with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
    app({arguments}, standalone_mode=False)
"""


def run(data: Path | None) -> None:
    header = ["variables", "learn", "andrey-core", "ratio"]
    print_table("PC beside andrey-core", header, _speed())
    print_table("Whole runs", ["task", "time", "memory"], _whole_runs(data))
    header = ["p, mean degree, n", "skeleton errors", "causal-learn", "mecplan", "ratio"]
    print_table("Structural Hamming distance to the true essential graph", header, _accuracy())


def _speed() -> Iterator[list[object]]:
    for p in (200, 1000, 2000):
        rng = np.random.default_rng(0)
        samples = Model.random(p, 2, rng).sample(500, rng).to_numpy()
        ours, theirs = (
            best_time(partial(f, samples, alpha=0.01), 3) for f in (mecplan.learn, andrey.pc)
        )
        yield [f"{p:,}", duration(ours), duration(theirs), f"{ours / theirs:.2f}"]


def _whole_runs(data: Path | None) -> Iterator[list[object]]:
    tasks = {"`mecplan --help`": ["--help"]}
    if data:
        files = [str(data / "riboflavin" / name) for name in ("expression.csv.gz", "response.csv")]
        tasks["`mecplan rank` on riboflavin (71 x 4,089), from the files"] = [
            *("rank", files[0], "--join", files[1], "--outcome", "y")
        ]
    for task, arguments in tasks.items():
        seconds, megabytes, _ = min(
            in_new_process(COMMAND.format(arguments=arguments)) for _ in range(3)
        )
        yield [task, duration(seconds), f"{megabytes:,.0f} MB"]
    _, megabytes, seconds = in_new_process(WHOLE_GENOME)
    yield [
        "`learn` on 500 x 20,000 simulated values",
        duration(float(seconds)),
        f"{megabytes:,.0f} MB",
    ]


def _accuracy() -> Iterator[list[object]]:
    means = []
    for p, degree, n in [(50, 2, 500), (50, 3, 500), (50, 3, 5000), (100, 2, 100)]:
        distances = []
        for seed in range(15):
            rng = np.random.default_rng(seed)
            model = Model.random(p, degree, rng)
            samples, truth = model.sample(n, rng), mecplan.essential_graph(model.dag)
            theirs, ours = library_pc(samples), mecplan.learn(samples).graph
            bare = [mecplan.Graph(undirected=g.directed + g.undirected) for g in (truth, ours)]
            distances.append(
                [hamming_distance(*pair) for pair in (bare, (truth, theirs), (truth, ours))]
            )
        means.append(np.mean(distances, axis=0))
        yield [f"{p}, {degree}, {n:,}", *means[-1].round(1), f"{means[-1][2] / means[-1][1]:.2f}"]
    overall = np.mean(means, axis=0)
    yield ["all 60 runs", *overall.round(1), f"**{overall[2] / overall[1]:.2f}**"]
