"""From simulated data to joint effects: averaging over graphs beside PC's one class."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import mecplan
from benchmarks.measure import print_table
from tests.simulation import Model

MODELS, QUESTIONS = 6, 25
SOUND = [(20, 2, 200), (20, 4, 200), (50, 3, 500), (50, 4, 100)]
FAULTS = [
    "weights near zero",
    "skewed noise",
    "five hidden variables",
    "measurement noise of half an sd",
    "a hidden batch factor",
]
SEED = 2027


def header_of(*ways: str) -> list[str]:
    """The headings of `figures`."""
    return [x for way in ways for x in (f"{way}: error", "covers", "false", "claimed")]


def run(data: Path | None) -> None:
    header = header_of("PC + rrc", "averaged")
    print_table("Joint effects where the model holds", ["p, degree, n", *header], _sound())
    print_table("Joint effects where it fails", ["fault", *header], _faulty())


def _sound() -> Iterator[list[str]]:
    parts = []
    for p, degree, n in SOUND:
        parts.append(_answers(p, degree, n, ""))
        yield [f"{p}, {degree}, {n}", *figures(parts[-1])]
    yield ["all", *figures(np.concatenate(parts))]


def _faulty() -> Iterator[list[str]]:
    for fault in FAULTS:
        yield [fault, *figures(_answers(30, 3, 400, fault))]


def _answers(p: int, degree: int, n: int, fault: str) -> np.ndarray:
    rows = []
    for turn in range(MODELS):
        rng = np.random.default_rng([SEED, p, degree, len(fault), turn])
        model, data = _simulate(p, degree, n, fault, rng)
        data = mecplan.Covariance(data.cov(), n)
        rows += ask(model, data, [mecplan.learn(data), mecplan.posterior(data)], rng)
    return np.array(rows)


def ask(
    model: Model, data: mecplan.Covariance, graphs: Sequence[object], rng: np.random.Generator
) -> list[np.ndarray]:
    """A row an effect, standardised: the truth, then the mean and interval from each graph."""
    scale, rows = np.sqrt(np.diag(data.matrix)), []
    closeness = (data.matrix / np.outer(scale, scale)).abs()
    ways = [(None if isinstance(graph, mecplan.Posterior) else data, graph) for graph in graphs]
    for outcome in rng.integers(len(scale), size=QUESTIONS).tolist():
        near = closeness[outcome].drop(outcome).nlargest(8).index
        targets = rng.choice(near, 2, replace=False).tolist()
        found = [mecplan.joint_ida(*way, targets, outcome).summary for way in ways]
        truth = model.total_effects(targets)[outcome]
        for target in targets:
            answers = [x for one in found for x in (one[target].mean, *one[target].interval)]
            rows.append(np.array([truth[target], *answers]) * scale[target] / scale[outcome])
    return rows


def _simulate(
    p: int, degree: int, n: int, fault: str, rng: np.random.Generator
) -> tuple[Model, pd.DataFrame]:
    model = Model.random(p + 5 * ("hidden variables" in fault), degree, rng)
    if "near zero" in fault:
        model = Model.on(model.dag, rng, low=0)
    shape = n, len(model.dag.nodes)
    noise = rng.exponential(size=shape) if "skewed" in fault else rng.normal(size=shape)
    data = pd.DataFrame(noise @ model.total_effects().to_numpy()[:, :p])
    if "measurement" in fault:
        data += rng.normal(size=(n, p)) * data.std().to_numpy() / 2
    if "batch" in fault:
        data += np.outer(rng.normal(size=n), rng.normal(size=p) * data.std() / 2)
    return model, data


def figures(rows: np.ndarray) -> list[str]:
    """For each way in the rows of `ask`: the error, and the shares covered, false and claimed."""
    truth, cells = rows[:, 0], []
    real = np.abs(truth) > 1e-9
    for mean, lower, upper in rows[:, 1:].T.reshape(-1, 3, len(rows)):
        claims = (lower > 0) | (upper < 0)
        right = claims & real & (np.sign(lower) == np.sign(truth))
        cells += [
            f"{np.linalg.norm(mean - truth) / np.linalg.norm(truth):.2f}",
            f"{((lower <= truth) & (truth <= upper))[real].mean():.0%}",
            f"{(claims & ~right).sum() / claims.sum():.1%}",
            f"{right[real].mean():.0%}",
        ]
    return cells
