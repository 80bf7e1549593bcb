"""The posterior on a measured table with far more variables than rows. Time is on all cores."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mecplan
from benchmarks.measure import duration, print_table


def run(data: Path | None) -> None:
    if data is None:
        print("\nThe wide table needs --data.")
        return
    mecplan.posterior(np.random.default_rng(0).normal(size=(20, 8)), draws=16, hidden=1)
    genes = mecplan.read_table(data / "riboflavin" / "expression.csv.gz")
    genes["y"] = mecplan.read_table(data / "riboflavin" / "response.csv")["y"]
    header = ["data", "time", "CPU time", "factors", "disagreement", "converged"]
    found, row = _timed("riboflavin, 71 x 4,089", genes)
    print_table("Wide tables", header, [row])
    header = ["gene", "effect", "95% interval", "chance of any effect", "R-hat", "ESS"]
    print_table("Riboflavin's ten strongest effects", header, _strongest(genes, found))


def _timed(name: str, data: object) -> tuple[mecplan.Posterior, list[object]]:
    start = np.array([time.perf_counter(), time.process_time()])
    found = mecplan.posterior(data)
    seconds = [time.perf_counter(), time.process_time()] - start
    verdict = f"{found.disagreement:.0%}", "yes" if found.converged else "no"
    return found, [name, *map(duration, seconds), found.loadings.shape[1], *verdict]


def _strongest(genes: pd.DataFrame, found: mecplan.Posterior) -> Iterator[list[object]]:
    for gene, row in mecplan.rank_causes(genes, "y", graph=found).head(10).iterrows():
        figures = f"{row.effect:+.2f}", f"{row.lower:.2f} to {row.upper:.2f}"
        yield [gene, *figures, f"{row.probability:.0%}", f"{row.r_hat:.2f}", f"{row.ess:.0f}"]
