"""Counting and sampling beside cliquepicking, and the paper's Table 1."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from math import comb
from pathlib import Path
from statistics import geometric_mean, mean

import cliquepicking

import mecplan
from benchmarks.measure import best_time, duration, in_new_process, print_table
from benchmarks.root_picking import root_picking_size

Edges = list[tuple[int, int]]
BASELINE_SECONDS = 10


def run(data: Path | None) -> None:
    graphs = {}
    for file in sorted((data / "chordal").glob("*.gz")) if data else []:
        edges = mecplan.read_graph(file).undirected
        graphs[file.name.split(".")[0]] = [(int(str(a)), int(str(b))) for a, b in edges]
    graphs["sparse-16000"] = sparse(16_000)
    header = ["graph", "edges", "count", "peer", "ratio", "one more DAG", "peer", "ratio"]
    print_table("Counting and sampling beside cliquepicking", header, _beside_peer(graphs))
    print_table("Growth on sparse graphs", ["nodes", "count", "times the row above"], _growth())
    header = ["r", "p", "default", "slowest", "rooted", "root-picking", "root-picking / rooted"]
    print_table("The paper's Table 1", header, _table_1())
    print_table("Priors and memory", ["task", "result"], _others(data))


def sparse(nodes: int) -> Edges:
    """A random chordal graph with 1.8 edges a node."""
    return list(
        mecplan.random_chordal_graph(nodes, 1.8125 * nodes / comb(nodes, 2), seed=0).undirected
    )


def _count(edges: Edges, **options: object) -> int:
    return mecplan.count(mecplan.Graph(undirected=edges), **options)


def _beside_peer(graphs: dict[str, Edges]) -> Iterator[list[object]]:
    ratios = []
    for name, edges in graphs.items():
        arcs = edges + [(b, a) for a, b in edges]
        assert _count(edges) == cliquepicking.mec_size(arcs)
        counts = best_time(partial(_count, edges)), best_time(partial(cliquepicking.mec_size, arcs))
        ours = mecplan.sample(mecplan.Graph(undirected=edges), 1000, seed=0)
        theirs = cliquepicking.MecSampler(arcs)
        draws = [
            best_time(lambda draw=draw: [len(draw()) for _ in range(10)], 3) / 10
            for draw in (lambda ours=ours: next(ours).directed, theirs.sample_dag)
        ]
        ratios.append((counts[0] / counts[1], draws[0] / draws[1]))
        yield [
            name,
            f"{len(edges):,}",
            *map(duration, counts),
            f"{ratios[-1][0]:.2f}",
            *map(duration, draws),
            f"{ratios[-1][1]:.2f}",
        ]
    counting, drawing = (
        f"**{geometric_mean(column):.2f}**" for column in zip(*ratios, strict=True)
    )
    yield ["geometric mean", "", "", "", counting, "", "", drawing]


def _growth() -> Iterator[list[object]]:
    last = None
    for nodes in (160, 1_600, 16_000, 160_000):
        seconds = best_time(partial(_count, sparse(nodes)))
        yield [f"{nodes:,}", duration(seconds), f"{seconds / last:.1f}" if last else ""]
        last = seconds


def _table_1() -> Iterator[list[object]]:
    for r in (0.2, 0.25):
        for p in range(20, 61, 10):
            graphs = [mecplan.random_chordal_graph(p, r, seed=seed) for seed in range(5)]
            default = [best_time(partial(_count, graph.undirected)) for graph in graphs]
            rooted = mean(
                best_time(partial(_count, graph.undirected, method="rooted"), 1) for graph in graphs
            )
            start, sign = time.perf_counter(), ""
            try:
                for graph in graphs:
                    adjacent = {v: set(others) for v, others in graph.to_networkx().adj.items()}
                    size = root_picking_size(adjacent, start + BASELINE_SECONDS)
                    assert size == mecplan.count(graph)
            except TimeoutError:
                sign = "> "
            baseline = (time.perf_counter() - start) / len(graphs)
            times = map(duration, (mean(default), max(default), rooted))
            yield [r, p, *times, sign + duration(baseline), f"{sign}{baseline / rooted:.1f}"]


def _others(data: Path | None) -> Iterator[list[object]]:
    clique = list(combinations(range(200), 2))
    priors = {
        "four arrows": [(0, 1), (1, 2), (3, 2), (4, 5)],
        "four tiers": mecplan.Prior(tiers=[range(start, 200, 4) for start in range(4)]),
    }
    for name, prior in priors.items():
        seconds = best_time(partial(_count, clique, prior=prior))
        yield [f"count a 200-clique under {name}", duration(seconds)]
    files = [str(file.resolve()) for file in (data / "chordal").glob("*.gz")] if data else []
    _, megabytes, _ = in_new_process(
        "import mecplan, benchmarks.counting as b; b._count(b.sparse(16_000))\n"
        f"for file in {files}: mecplan.count(mecplan.read_graph(file))"
    )
    yield ["peak memory, reading and counting the graphs of the first table", f"{megabytes:.0f} MB"]
