"""Simulated hidden factors: the answers with and without them, and the cost of looking for them."""

import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np

import mecplan
from benchmarks.answers import MODELS, SOUND, ask, figures, header_of
from benchmarks.measure import duration, print_table
from mecplan.averaging import inference
from tests.simulation import Model

SEED = 2031
#: The number of factors, p and n. No factors stands for a batch added to the measurements.
CASES = [(0, 30, 400), (3, 30, 400), (3, 60, 150), (5, 100, 500)]
#: For each size, the models in which factors are looked for, and those that are timed.
PLAIN_MODELS, TIMED_MODELS = 20, 2


def run(data: Path | None) -> None:
    header = ["truth; p, n", "factors chosen", *header_of("hidden=0", "default")]
    print_table("Joint effects with hidden factors", header, _confounded())
    header = ["p, degree, n", "none chosen", "CPU time, hidden=0", "default", "growth"]
    print_table("Models without factors", header, _plain())


def _confounded() -> Iterator[list[str]]:
    for count, p, n in CASES:
        rows, chosen = [], []
        for turn in range(MODELS):
            rng = np.random.default_rng([SEED, count, p, turn])
            model = Model.random(p, 3, rng)
            data = model.confounded(n, rng, count)
            if not count:
                data += np.outer(rng.normal(size=n), rng.normal(size=p) * data.std() / 2)
            data = mecplan.Covariance(data.cov(), n)
            graphs = [mecplan.posterior(data, hidden=hidden) for hidden in (0, "auto")]
            rows += ask(model, data, graphs, rng)
            chosen.append(str(graphs[1].loadings.shape[1]))
        truth = f"{count} factors" if count else "a batch"
        yield [f"{truth}; {p}, {n}", " ".join(chosen), *figures(np.array(rows))]


def _plain() -> Iterator[list[str]]:
    mecplan.posterior(np.random.default_rng(0).normal(size=(20, 8)), draws=16, hidden=1)
    for p, degree, n in [*SOUND, (100, 3, 500)]:
        generators = (np.random.default_rng([SEED, p, degree, t]) for t in range(PLAIN_MODELS))
        tables = [Model.random(p, degree, rng).sample(n, rng) for rng in generators]
        seconds = dict.fromkeys((0, "auto"), 0.0)
        for table, hidden in product(tables[:TIMED_MODELS], seconds):
            start = time.process_time()
            mecplan.posterior(table, hidden=hidden, n_jobs=1)
            seconds[hidden] += (time.process_time() - start) / TIMED_MODELS
        yield [
            f"{p}, {degree}, {n}",
            f"{sum(map(_chooses_none, tables))} of {PLAIN_MODELS}",
            *map(duration, seconds.values()),
            f"{seconds['auto'] / seconds[0] - 1:+.0%}",
        ]


def _chooses_none(table: object) -> bool:
    """The default's own choice. The run is stopped there, since the chains do not change it."""
    with mock.patch.object(inference, "summarise", side_effect=StopIteration) as next_step:
        try:
            mecplan.posterior(table)
        except StopIteration:
            return next_step.call_args.args[0] is None
    raise AssertionError("the run was not stopped")
