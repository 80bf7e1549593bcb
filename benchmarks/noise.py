"""Simulated measurement noise: the answers when it is ignored, and when it is given."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mecplan
from benchmarks.answers import MODELS, ask, figures, header_of
from benchmarks.measure import print_table
from tests.simulation import Model, counted_genes

SEED = 2031
#: The error's deviation, whether that is in each variable's own deviations, and n.
CASES = [(0.5, True, 400), (0.5, True, 4_000), (1, True, 4_000), (0.5, False, 4_000)]
TABLES, CELLS = 10, 5_000


def run(data: Path | None) -> None:
    header = ["noise, n", *header_of("ignored", "given"), "error on the true levels"]
    print_table("Joint effects with measurement noise", header, _known())
    header = ["mean count", "noise", "mean estimate", "least", "greatest", "covers"]
    print_table("An effect of 0.8 in Poisson counts", header, _counts())


def _known() -> Iterator[list[str]]:
    for size, relative, n in CASES:
        rows = []
        for turn in range(MODELS):
            rng = np.random.default_rng([SEED, int(2 * size), n, turn])
            model = Model.random(30, 3, rng)
            exact = model.sample(n, rng)
            deviations = size * exact.std() ** relative
            data = exact + rng.normal(size=exact.shape) * deviations.to_numpy()
            data = mecplan.Covariance(data.cov(), n)
            graphs = [mecplan.posterior(data, noise=noise) for noise in (None, deviations)]
            rows += ask(model, data, [*graphs, mecplan.posterior(exact)], rng)
        unit = "of each variable's sd" if relative else "for all"
        yield [f"{size} {unit}, {n:,}", *figures(np.array(rows))[:9]]


def _counts() -> Iterator[list[object]]:
    for mean in (8, 2):
        tables = [
            counted_genes(CELLS, mean, np.random.default_rng([SEED, mean, turn]))
            for turn in range(TABLES)
        ]
        for noise in (None, "counts"):
            fits = (mecplan.posterior(table, log=True, noise=noise, draws=800) for table in tables)
            found = [mecplan.joint_ida(None, fit, ["c"], "y").summary["c"] for fit in fits]
            means = [one.mean for one in found]
            covers = sum(one.interval[0] <= 0.8 <= one.interval[1] for one in found)
            estimates = (f"{of(means):.2f}" for of in (np.mean, min, max))
            yield [mean, noise or "ignored", *estimates, f"{covers} of {TABLES}"]
