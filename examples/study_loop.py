"""Plan, experiment, learn again and check, from one table that grows."""

import runpy
from pathlib import Path

import pandas as pd

import mecplan

folder = Path(__file__).parent.parent / "data"
lab = runpy.run_path(str(folder / "make_network.py"))  # the simulation stands in for the bench
rows = pd.read_csv(folder / "network_study.csv").query("batch == 'first'")

for turn in range(3):
    study = mecplan.Study(rows, perturbed="target", covariates=["batch"])
    posterior = mecplan.posterior(study, draws=800)
    ranking = mecplan.rank_causes(study, "growth", graph=posterior)
    settled = ranking.index[(ranking.lower > 0) | (ranking.upper < 0)]
    print(f"Causes of growth after {turn} of 2 experiments: {', '.join(sorted(settled))}.")
    if turn < 2:
        chosen = mecplan.plan(posterior, 1, objective="effects", outcome="growth")
        print(f"  {chosen.reasons[0]}")
        batch = [
            lab["knockdown"](gene, 60, 20 + 2 * turn + at)
            for at, gene in enumerate([None, *chosen.targets])
        ]
        rows = pd.concat([rows, pd.concat(batch).assign(batch=f"round {turn + 2}")])

print(mecplan.check(study))
