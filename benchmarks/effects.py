"""The speed of joint IDA beside listing DAGs, and the coverage of its intervals."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

import mecplan
from benchmarks.measure import best_time, duration, print_table
from tests import oracle
from tests.simulation import Model

LISTED = 200
RUNS = 2000


def run(data: Path | None) -> None:
    header = ["graph", "DAGs", "hypotheses", "joint IDA", "listing the DAGs", "ratio"]
    print_table("Joint IDA with two targets", header, _speed(data))
    print_table(
        "Coverage of the true DAG's 95% interval", ["targets", "method", "coverage"], _coverage()
    )


def _speed(data: Path | None) -> Iterator[list[object]]:
    dags = {"chain of 200": mecplan.Graph(oracle.path(200).undirected)}
    if data:
        dags["pathfinder"] = mecplan.read_graph(data / "bnlearn" / "pathfinder.csv")
    for name, dag in dags.items():
        rng = np.random.default_rng(0)
        graph, samples = mecplan.essential_graph(dag), Model.on(dag, rng).sample(1000, rng)
        degrees = Counter(node for edge in graph.undirected for node in edge)
        *targets, outcome = (node for node, _ in degrees.most_common(3))
        if name.startswith("chain"):
            targets, outcome = [60, 130], 150
        estimate = partial(mecplan.joint_ida, samples, graph, targets, outcome)
        ours, size = best_time(estimate), mecplan.count(graph)
        listing = best_time(lambda g=graph: list(islice(mecplan.dags(g), LISTED))) * size / LISTED
        about = "about " if size > LISTED else ""
        figures = duration(ours), about + duration(listing), f"{about}{ours / listing:.2g}"
        yield [name, f"{size:,}", f"{len(estimate().hypotheses):,}", *figures]


def _coverage() -> Iterator[list[object]]:
    settings = [(1, "rrc"), (1, "efficient"), (2, "rrc"), (2, "mcd"), (2, "efficient")]
    hits: dict[tuple[int, str], list[bool]] = {setting: [] for setting in settings}
    for seed in range(RUNS):
        rng = np.random.default_rng(seed)
        model = Model.random(8, 3, rng)
        caused = np.argwhere(model.total_effects().abs().to_numpy() - np.eye(8) > 1e-9)
        first, outcome = rng.choice(caused).tolist()
        second = int(rng.choice(sorted(set(range(8)) - {first, outcome})))
        graph, samples = mecplan.essential_graph(model.dag), model.sample(500, rng)
        for number, method in settings:
            targets = [first, second][:number]
            parents = {target: oracle.parents(model.dag.directed, target) for target in targets}
            effects = mecplan.joint_ida(samples, graph, targets, outcome, method=method)
            true = next(h for h in effects.hypotheses if h.parents == parents)
            low, high = true.interval[first]
            truth = model.total_effects(targets).loc[first, outcome]
            hits[number, method].append(low - 1e-12 <= truth <= high + 1e-12)
    for (number, method), found in hits.items():
        yield [number, method, f"{np.mean(found):.1%} ± {np.std(found) / RUNS**0.5:.1%}"]
