"""The chains' arrow probabilities beside a sum over every DAG, and beside counted shares."""

from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np

import mecplan
from benchmarks.measure import print_table
from mecplan.averaging.scatter import RandomEffects
from tests.averaging import exact
from tests.simulation import Model

MODELS, SEED = 10, 2027


def run(data: Path | None) -> None:
    header = ["variables", "given", f"largest gap in {MODELS} models"]
    print_table("Arrow probabilities beside the sum over all DAGs", header, _rows())
    header = ["samples", "largest gap on the tree's edges", "on all pairs", "models within 0.05"]
    print_table("Arrow probabilities beside the counted shares of a tree", header, _trees())


def _rows() -> Iterator[list[object]]:
    cases = [(p, given, gap) for p in (4, 5) for given, gap in _SMALL.items()]
    for case, (p, given, gap) in enumerate(cases):
        gaps = [gap(p, np.random.default_rng([SEED, case, turn])) for turn in range(MODELS)]
        yield [p, given, f"{np.abs(gaps).max():.3f}"]


def _trees() -> Iterator[list[object]]:
    for n in (20_000, 1_000_000):
        rngs = (np.random.default_rng([SEED, 6, turn]) for turn in range(MODELS))
        edges, pairs = np.array([_tree(25, n, rng) for rng in rngs]).T
        within = f"{(pairs <= 0.05).sum()} of {MODELS}"
        yield [f"{n:,}", f"{edges.max():.3f}", f"{pairs.max():.3f}", within]


def _plain(p: int, rng: np.random.Generator) -> np.ndarray:
    rows = Model.random(p, 2.5, rng).sample(50, rng).to_numpy()
    return exact.as_matrix(mecplan.posterior(rows), p) - exact.arrow_probabilities([((), rows)])


def _with_prior(p: int, rng: np.random.Generator) -> np.ndarray:
    rows = Model.random(p, 2.5, rng).sample(50, rng).to_numpy()
    found = mecplan.posterior(rows, prior=mecplan.Prior([(0, 1)], [(2, 3)]))
    expected = exact.arrow_probabilities(
        [((), rows)], allowed=lambda dag: 0 in dag[1] and 2 not in dag[3]
    )
    return exact.as_matrix(found, p) - expected


def _with_experiments(p: int, rng: np.random.Generator) -> np.ndarray:
    """Side effects are held at zero, so that both sum the same score."""
    model = Model.random(p, 2.5, rng)
    controls, pushed = model.sample(50, rng), model.total_effects().loc[[1, 2]].sum()
    done = {(0,): model.sample(10, rng, {0: -1}), (1, 2): model.sample(15, rng) - pushed}
    with mock.patch(
        "mecplan.averaging.model.estimate_random_effects", return_value=RandomEffects(np.zeros(3))
    ):
        found = mecplan.posterior(mecplan.Study(controls, experiments=done))
    groups = [(aimed, rows.to_numpy()) for aimed, rows in [((), controls), *done.items()]]
    return exact.as_matrix(found, p) - exact.arrow_probabilities(groups, [0] * 3)


def _tree(p: int, n: int, rng: np.random.Generator) -> tuple[float, float]:
    """Every node is the root of one member, so an arrow's share is the part behind it."""
    edges = [(int(rng.integers(node)), node) for node in range(1, p)]
    rows = Model.on(mecplan.Graph(edges, nodes=range(p)), rng).sample(n, rng)
    shares, tree = np.zeros((p, p)), nx.DiGraph(edges)
    for a, b in edges:
        shares[b, a] = (1 + len(nx.descendants(tree, b))) / p
        shares[a, b] = 1 - shares[b, a]
    gaps = np.abs(exact.as_matrix(mecplan.posterior(rows), p) - shares)
    return gaps[shares > 0].max(), gaps.max()


_SMALL = {
    "50 samples": _plain,
    "those and a prior": _with_prior,
    "those and two experiments": _with_experiments,
}
