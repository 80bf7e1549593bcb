"""Plan, experiment and learn again, on simulations: planned targets beside random ones."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mecplan
from benchmarks.measure import print_table
from tests.simulation import Model

P, CONTROLS, SAMPLES, BUDGET, MODELS = 30, 200, 50, 3, 10
SEED = 2027
WAYS = ["controls only", "random targets", "planned"]


def run(data: Path | None) -> None:
    print_table("The loop: error of all single effects", ["mean degree", *WAYS], _rows())


def _rows() -> Iterator[list[object]]:
    parts = []
    for degree in (2, 3, 4):
        rngs = (np.random.default_rng([SEED, degree, turn]) for turn in range(MODELS))
        parts.append(np.array([_squares(degree, rng) for rng in rngs]))
        yield [degree, *_errors(parts[-1])]
    yield ["all", *_errors(np.concatenate(parts))]


def _errors(squares: np.ndarray) -> list[str]:
    total = squares.sum(axis=0)
    return [f"{x:.2f}" for x in np.sqrt(total[1:] / total[0])]


def _squares(degree: int, rng: np.random.Generator) -> list[float]:
    """The squared error of the standardised effects: of answering zero, then of each way."""
    model = Model.random(P, degree, rng)
    controls, scale = model.sample(CONTROLS, rng), np.sqrt(np.diag(model.covariance().matrix))
    # A knockdown holds its target two deviations down, with a little noise.
    results = {
        v: model.sample(SAMPLES, rng, {v: scale[v] * rng.normal(-2, 0.5, SAMPLES)})
        for v in range(P)
    }

    def after(targets: list[int]) -> mecplan.Posterior:
        return mecplan.posterior(
            mecplan.Study(controls, experiments={v: results[v] for v in targets})
        )

    def square(effects: pd.DataFrame) -> float:
        return float(
            (((effects - model.total_effects()).to_numpy() * scale[:, None] / scale) ** 2).sum()
        )

    first = mecplan.posterior(controls)
    chosen = (
        rng.choice(P, BUDGET, replace=False).tolist(),
        list(mecplan.plan(first, BUDGET).targets),
    )
    found = [first, *map(after, chosen)]
    return [square(pd.DataFrame(np.eye(P))), *(square(one.total_effects()) for one in found)]
