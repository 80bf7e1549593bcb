"""The posterior beside sumu's Gadget, a partition MCMC sampler, at p = 30. Both on one core."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mecplan
from benchmarks.measure import duration, print_table
from tests.simulation import Model

SEED, MODELS = 2031, 3
#: Gadget's steps, of which half are burn-in, in each of its tempered chains.
STEPS, CHAINS = (8_000, 32_000), 8

Answer = tuple[np.ndarray, np.ndarray]


def run(data: Path | None) -> None:
    header = ["sampler", "CPU time", "ratio", "error in each model", "mean error", "wrong arrows"]
    print_table("The posterior beside sumu", header, _rows())


def _rows() -> Iterator[list[object]]:
    mecplan.posterior(np.random.default_rng(0).normal(size=(20, 8)), draws=16, hidden=1)
    own = 0.0
    peers = {f"sumu, {steps:,} steps": partial(_sumu, steps=steps) for steps in STEPS}
    for name, sampler in ({"mecplan": _ours} | peers).items():
        seconds, errors, wrong = np.transpose([_scored(sampler, turn) for turn in range(MODELS)])
        own = own or seconds.mean()
        times = duration(seconds.mean()), f"{seconds.mean() / own:.1f}"
        each = " ".join(f"{error:.2f}" for error in errors)
        yield [name, *times, each, f"{errors.mean():.2f}", f"{wrong.mean():.1f}"]


def _scored(sampler: Callable[[pd.DataFrame], Answer], turn: int) -> tuple[float, float, float]:
    """The time, the error of all single effects, and the summed error of the arrows' chances."""
    rng = np.random.default_rng([SEED, turn])
    model = Model.random(30, 3, rng)
    data = model.sample(400, rng)
    scale, others = data.std().to_numpy(), ~np.eye(30, dtype=bool)
    start = time.process_time()
    effects, arrows = sampler((data - data.mean()) / scale)
    seconds = time.process_time() - start
    truth = (model.total_effects().to_numpy() * scale[:, None] / scale)[others]
    arrows[tuple(np.transpose(list(model.dag.directed)))] -= 1
    error = np.linalg.norm(effects[others] - truth) / np.linalg.norm(truth)
    return seconds, error, np.abs(arrows).sum()


def _ours(data: pd.DataFrame) -> Answer:
    found, arrows = mecplan.posterior(data, n_jobs=1), np.zeros((data.shape[1],) * 2)
    arrows[found.edges.source, found.edges.target] = found.edges.probability
    return found.total_effects().to_numpy(), arrows


def _sumu(data: pd.DataFrame, steps: int) -> Answer:
    """Each of its DAGs gets least-squares weights, as ours do."""
    import sumu

    np.random.seed(0)
    dags, _ = sumu.Gadget(
        data=sumu.Data(np.ascontiguousarray(data), discrete=False),
        scoref="bge",
        ess=10,
        max_id=-1,
        K=12,
        d=2,
        cp_algo="greedy-lite",
        mc3_chains=CHAINS,
        burn_in=steps // 2,
        iterations=steps // 2,
        thinning=steps // 1_000,
        tolerance=2**-32,
    ).sample()
    covariance = data.cov().to_numpy()
    weights = np.zeros((len(dags), *covariance.shape))
    for own, dag in zip(weights, dags, strict=True):
        for node, *rest in dag:
            if parents := list(rest[0]) if rest else []:
                among = covariance[np.ix_(parents, parents)]
                own[parents, node] = np.linalg.solve(among, covariance[parents, node])
    effects = np.linalg.inv(np.eye(len(covariance)) - weights)
    return effects.mean(axis=0), (weights != 0).mean(axis=0)
