"""On one class: learn, plan, experiment, update and estimate again. The truth is known."""

import runpy
from pathlib import Path

import mecplan

folder = Path(__file__).parent.parent / "data"
lab = runpy.run_path(str(folder / "make_network.py"))  # the simulation stands in for the bench
data = mecplan.read_table(folder / "network.csv")
targets, outcome = ["tf2", "repressor"], "growth"

structure = mecplan.learn(data)
for turn in range(10):
    effects = mecplan.joint_ida(data, structure, targets, outcome)
    ranges = [f"{gene} {effects.low[gene]:.2f} to {effects.high[gene]:.2f}" for gene in targets]
    print(f"DAGs left: {mecplan.count(structure)}. Effects on {outcome}: {', '.join(ranges)}.")
    chosen = mecplan.plan(structure, 1, exclude=[outcome]).targets
    if not chosen:
        break
    print(f"  Knocking out {chosen[0]}.")
    experiment = lab["simulate"](200, seed=100 + turn, held={chosen[0]: 0})
    structure = mecplan.update(structure, data, {chosen[0]: experiment})

truth = lab["total_effects"](dict.fromkeys(targets, 0))[outcome]
print("The truth:", ", ".join(f"{gene} {truth[gene]:.2f}" for gene in targets))
