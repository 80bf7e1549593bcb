"""From protein measurements to a graph, effects, a plan and a report, in one call."""

from pathlib import Path

import mecplan

data = mecplan.read_table(Path(__file__).parent.parent / "data" / "sachs.csv")
analysis = mecplan.analyze(data, targets=["pka", "erk"], outcome="akt", budget=2, average=True)
print(analysis)
analysis.save("results")
