"""What happens to growth if two genes are perturbed together?"""

from pathlib import Path

import mecplan

data = mecplan.read_table(Path(__file__).parent.parent / "data" / "network.csv")
posterior = mecplan.posterior(data)

effects = mecplan.joint_ida(data, posterior, ["kinase", "repressor"], "growth")
print(effects)
print("A double knockout changes growth by", effects.predict({"kinase": 0, "repressor": 0}))
