"""The planner's speed, its sampling error, and its gain over simple rules."""

import random
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean, stdev

import cliquepicking
import numpy as np

import mecplan
from benchmarks.measure import best_time, duration, in_new_process, print_table
from tests.simulation import Model

SAMPLES = [10, 20, 40, 80, 160, 320]
NETWORKS = [
    *(f"dream3/{name}" for name in ("Ecoli1", "Ecoli2", "Yeast1", "Yeast2", "Yeast3")),
    *(f"bnlearn/{name}" for name in ("pathfinder", "arth150", "ecoli70")),
]


def run(data: Path | None) -> None:
    header = [
        "graph",
        "k",
        "method",
        "graphs",
        "mean",
        "slowest",
        "stderr / undirected edges",
        "memory",
    ]
    print_table("Planning", header, _speed())
    header = ["seed", "plan", "1,000 orders", "ratio", "1,000 DAGs", "ratio"]
    print_table("Planning (p=60, r=0.25, k=5) beside cliquepicking's draws", header, _beside_peer())
    header = ["p", *(f"N={n}" for n in SAMPLES), f"coverage, N={SAMPLES[-1]}"]
    print_table("The error of the sampled R(I)", header, _error())
    print_table(
        "Updating from simulated experiments", ["experiment", "right", "wrong", "open"], _update()
    )
    if data:
        header = ["network (undirected edges)", "rule", *(f"k={k}" for k in range(1, 6))]
        print_table("Open edges resolved on known networks", header, _networks(data))


def _speed() -> Iterator[list[object]]:
    for name, p, r, k, method, graphs in [
        ("p=30, r=0.2", 30, 0.2, 3, "exact", 20),
        ("p=60, r=0.25", 60, 0.25, 5, "auto", 10),
        ("1,000 nodes, 5,000 edges", 1000, 5000 / 499_500, 20, "auto", 3),
        ("100-clique", 100, 1, 3, "auto", 1),
    ]:
        times, errors = [], []
        for seed in range(graphs):
            planner = partial(
                mecplan.plan, mecplan.random_chordal_graph(p, r, seed=seed), k, method=method
            )
            plan = planner()
            times.append(best_time(planner, 2))
            errors.append(plan.stderr / plan.ceiling)
        _, megabytes, _ = in_new_process(
            f"import mecplan as m; m.plan(m.random_chordal_graph({p}, {r}, seed=0), {k})"
        )
        figures = duration(mean(times)), duration(max(times)), f"{max(errors):.2%}"
        yield [name, k, method, graphs, *figures, f"{megabytes:.0f} MB"]


def _beside_peer() -> Iterator[list[object]]:
    """A plan draws 4,000 members. The peer draws them as orders, or as lists of arrows."""
    ratios = []
    for seed in range(10):
        graph = mecplan.random_chordal_graph(60, 0.25, seed=seed)
        edges = [(int(str(a)), int(str(b))) for a, b in graph.undirected]
        peer = cliquepicking.MecSampler(edges + [(b, a) for a, b in edges])
        ours = best_time(partial(mecplan.plan, graph, 5), 3)
        orders, dags = (
            best_time(partial(_draw_1000, draw), 3) for draw in (peer.sample_order, peer.sample_dag)
        )
        ratios.append((ours / orders, ours / dags))
        to_orders, to_dags = (f"{ratio:.1f}" for ratio in ratios[-1])
        yield [seed, duration(ours), duration(orders), to_orders, duration(dags), to_dags]
    to_orders, to_dags = (
        f"**{geometric_mean(column):.1f}**" for column in zip(*ratios, strict=True)
    )
    yield ["geometric mean", "", "", to_orders, "", to_dags]


def _draw_1000(draw: Callable[[], object]) -> None:
    for _ in range(1000):
        draw()


def _error() -> Iterator[list[object]]:
    """The paper's Figure 3: the standard deviation of the absolute error, over 100 graphs."""
    for p in (10, 20, 30):
        errors: dict[int, list[float]] = {n: [] for n in SAMPLES}
        covered = []
        for seed in range(100):
            graph = mecplan.random_chordal_graph(p, 0.2, seed=seed)
            value = partial(
                mecplan.expected_resolved, graph, random.Random(seed).sample(range(p), 2)
            )
            exact = value(method="exact").value
            for n in SAMPLES:
                errors[n].append(abs(value(method="sampled", samples=n, seed=seed).value - exact))
            for turn in range(10):
                estimate = value(method="sampled", samples=SAMPLES[-1], seed=10 * seed + turn)
                covered.append(abs(estimate.value - exact) <= 1.96 * estimate.stderr + 1e-9)
        yield [p, *(f"{stdev(found):.3f}" for found in errors.values()), f"{mean(covered):.1%}"]


def _update() -> Iterator[list[object]]:
    kinds = {
        "held 3 sd below its mean": lambda rng: -3,
        "drawn with mean +2 sd": lambda rng: rng.normal(2, 1, 500),
        "held 1 sd below its mean": lambda rng: -1,
        "held at its mean": lambda rng: 0,
    }
    for kind, level in kinds.items():
        tally = np.zeros(3)
        for seed in range(60):
            rng = np.random.default_rng(seed)
            graph = mecplan.random_chordal_graph(15, 0.2, seed=seed)
            model = Model.on(next(mecplan.sample(graph, 1, seed=seed)), rng)
            seen, targets = model.sample(500, rng), mecplan.plan(graph, 2).targets
            done = {t: model.sample(500, rng, do={t: level(rng) * seen[t].std()}) for t in targets}
            arrows = set(mecplan.update(graph, seen, done).graph.directed)
            for a, b in model.dag.directed:
                if a in targets or b in targets:
                    tally[0 if (a, b) in arrows else 1 if (b, a) in arrows else 2] += 1
        yield [f"target {kind}", *(f"{share:.1%}" for share in tally / tally.sum())]


def _networks(data: Path) -> Iterator[list[object]]:
    for network in NETWORKS:
        graph = mecplan.essential_graph(mecplan.read_graph(data / f"{network}.csv"))
        degrees = Counter(sorted(node for edge in graph.undirected for node in edge))
        hubs, rng = [node for node, _ in degrees.most_common()], random.Random(0)
        value = partial(mecplan.expected_resolved, graph, method="exact")
        rows: dict[str, list[str]] = {
            "greedy": [],
            "optimum": [],
            "highest degree": [],
            "random": [],
        }
        for k in range(1, 6):
            plans = [
                mecplan.plan(graph, k, search=s, method="exact") for s in ("greedy", "optimal")
            ]
            drawn = [value(rng.sample(hubs, k)).value / len(graph.undirected) for _ in range(100)]
            figures = [
                f"{100 * x.value / len(graph.undirected):.1f}" for x in (*plans, value(hubs[:k]))
            ]
            figures.append(f"{100 * mean(drawn):.0f} ± {10 * stdev(drawn):.1f}")
            for row, figure in zip(rows.values(), figures, strict=True):
                row.append(figure)
        label = f"{network.split('/')[1]} ({len(graph.undirected)})"
        for rule, row in rows.items():
            yield [label if rule == "greedy" else "", rule, *row]
