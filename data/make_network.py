"""Simulate a gene network with known effects, and write its files beside this script."""

from pathlib import Path

import numpy as np
import pandas as pd

#: Cause, effect and direct effect, causes first.
EDGES = [
    ("tf1", "tf2", 0.8),
    ("tf1", "kinase", 0.6),
    ("tf2", "kinase", 0.5),
    ("tf2", "marker1", -0.8),
    ("tf1", "marker2", 0.7),
    ("kinase", "enzyme", 0.7),
    ("enzyme", "marker3", 0.9),
    ("sensor", "repressor", 0.9),
    ("sensor", "marker4", -0.7),
    ("repressor", "transporter", -0.8),
    ("enzyme", "growth", 0.8),
    ("transporter", "growth", 0.6),
]
GENES = list(dict.fromkeys(gene for edge in EDGES for gene in edge[:2]))
#: The mean of every gene, on a log scale on which a knockout is 0.
BASELINE = 8.0


def simulate(n: int, seed: int, held: dict[str, float] | None = None) -> pd.DataFrame:
    """Samples of the linear network with unit noise, with some genes held at fixed levels."""
    held = held or {}
    noise = np.random.default_rng(seed).normal(size=(n, len(GENES)))
    for gene, level in held.items():
        noise[:, GENES.index(gene)] = level - BASELINE
    return pd.DataFrame(BASELINE + noise @ total_effects(held).to_numpy(), columns=GENES)


def total_effects(held: dict[str, float] | None = None) -> pd.DataFrame:
    """Row a, column b: the true change in b per unit of a, while the `held` genes are held."""
    direct = pd.DataFrame(0.0, GENES, GENES)
    for cause, effect, size in EDGES:
        direct.loc[cause, effect] = 0 if effect in (held or {}) else size
    return pd.DataFrame(np.linalg.inv(np.eye(len(GENES)) - direct.to_numpy()), GENES, GENES)


def knockdown(gene: str | None, n: int, seed: int) -> pd.DataFrame:
    """Labelled samples with a gene pushed 3 below what its causes make it; controls for None."""
    samples = simulate(n, seed)
    if gene is not None:
        samples -= 3 * total_effects().loc[gene]
    return samples.assign(target=gene or "control")


def study(targets: list[str]) -> pd.DataFrame:
    """A first batch of observations; and a second, measured a little differently, of knockdowns."""
    second = pd.concat([knockdown(gene, 60, 11 + at) for at, gene in enumerate([None, *targets])])
    second[GENES] += np.random.default_rng(9).normal(0, 0.5, len(GENES))
    first = knockdown(None, 300, 10)
    return pd.concat(
        [first.assign(batch="first"), second.assign(batch="second")], ignore_index=True
    )


if __name__ == "__main__":
    here = Path(__file__).parent
    simulate(1000, seed=1).round(3).to_csv(here / "network.csv", index=False)
    for seed, gene in enumerate(["kinase", "repressor"], 2):
        knockout = simulate(200, seed, {gene: 0}).round(3) + 0.0
        knockout.to_csv(here / f"network_{gene}_knockout.csv", index=False)
    study(["kinase", "repressor"]).round(3).to_csv(here / "network_study.csv", index=False)
    edges = pd.DataFrame(EDGES, columns=["source", "target", "direct_effect"])
    edges.to_csv(here / "network_edges.csv", index=False)
    (total_effects().round(6) + 0.0).to_csv(here / "network_effects.csv", index_label="cause")
