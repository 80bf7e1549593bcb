"""Predictions beside what happened: DREAM4's knockouts and the Sachs perturbations."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

import mecplan
from benchmarks.measure import print_table

#: Chosen on networks 1 to 3 alone, as was the factor r squared.
TUNED_ALPHA = 0.001
SACHS = {
    "akt": "cd3cd28_aktinhib",
    "pkc": "cd3cd28_g0076",
    "pip2": "cd3cd28_psitect",
    "mek": "cd3cd28_u0126",
    "pip3": "cd3cd28_ly",
    "pka": "b2camp",
}


def run(data: Path | None) -> None:
    if data is None:
        print("\nThe validation needs --data.")
        return
    header = ["score", "1", "2", "3", "mean of 1-3", "4", "5", "mean of 4-5"]
    for kind in ("single", "double"):
        print_table(f"DREAM4, {kind} knockouts", header, _dream4(data / "dream4", kind))
    header = ["target", "neighbour", "verdict", "edge afterwards", "consensus network"]
    print_table("Sachs perturbations", header, _sachs(data / "sachs"))


def _dream4(folder: Path, kind: str) -> Iterator[list[object]]:
    table = pd.DataFrame([_precisions(folder / f"size100_{k}", kind) for k in range(1, 6)]).T
    for score, row in table.iterrows():
        figures = [*row[:3], row[:3].mean(), *row[3:], row[3:].mean()]
        yield [score, *(f"{x:.0f}" if score == "pairs scored" else f"{x:.3f}" for x in figures)]


def _precisions(folder: Path, kind: str) -> dict[str, float]:
    """Each score's average precision for the largest 5% of shifts."""
    seen = mecplan.read_table(folder / "multifactorial_relabelled.tsv")
    results = mecplan.read_table(folder / "knockouts.tsv")
    labels = pd.read_csv(folder / "multifactorial_label_map.csv")
    genes = sorted(labels.size100_label[labels.fixed_by_topology == 1])
    usual, experiments = results.median(), [[gene] for gene in results.columns]
    if kind == "double":
        pairs = pd.read_csv(folder / "dualknockouts_indexes.tsv", sep="\t").to_numpy()
        experiments = [[f"G{a}", f"G{b}"] for a, b in pairs]
        results = mecplan.read_table(folder / "dualknockouts_nonoise.tsv")
    default, tuned = mecplan.learn(seen), mecplan.learn(seen, alpha=TUNED_ALPHA)
    correlation, slopes = seen.corr(), seen.cov().div(seen.var(), axis=0)
    shifts, scores = [], defaultdict(list)
    for row, targets in enumerate(experiments):
        if not set(targets) <= set(genes):
            continue
        outcomes = [gene for gene in genes if gene not in targets]
        found, sparse = (mecplan.joint_ida(seen, g, targets, outcomes) for g in (default, tuned))
        drop, scale = seen[targets].mean().to_numpy(), seen[targets].std().to_numpy()
        for outcome in outcomes:
            shifts.append(abs(results.loc[row, outcome] - usual[outcome]))
            r = correlation.loc[targets, outcome].to_numpy()
            weights, effects = _hypotheses(found[outcome])
            standard = effects @ scale / seen[outcome].std()
            for score, value in {
                "plain correlation": np.abs(r).sum(),
                "least absolute effect": np.abs(standard).min(),
                "unweighted mean": standard.mean(),
                "weighted mean": weights @ standard,
                "predicted change": weights @ effects @ drop,
                "tuned: predicted change x r²": np.matmul(*_hypotheses(sparse[outcome]))
                @ (drop * r**2),
                "the same without a graph": slopes.loc[targets, outcome] @ (drop * r**2),
            }.items():
                scores[score].append(abs(value))
    large = shifts >= np.quantile(shifts, 0.95)
    precisions = {score: average_precision_score(large, values) for score, values in scores.items()}
    return precisions | {"pairs scored": len(shifts)}


def _hypotheses(effects: mecplan.Effects) -> tuple[np.ndarray, np.ndarray]:
    weights = np.array([hypothesis.weight for hypothesis in effects.hypotheses])
    return weights, np.array([[*hypothesis.effects.values()] for hypothesis in effects.hypotheses])


def _sachs(folder: Path) -> Iterator[list[object]]:
    def read(name: str) -> pd.DataFrame:
        return np.log2(mecplan.read_table(folder / f"{name}.csv") + 1)

    seen = read("cd3cd28")
    refined = mecplan.update(mecplan.learn(seen), seen, {t: read(f) for t, f in SACHS.items()})
    consensus = mecplan.read_graph(folder / "consensus_20_edges.csv")

    def drawn(graph: mecplan.Graph, a: object, b: object, otherwise: str) -> str:
        return next((f"{x} -> {y}" for x, y in graph.directed if {x, y} == {a, b}), otherwise)

    for target, neighbour, _, _, verdict in refined.findings:
        ours = drawn(refined.graph, target, neighbour, "open")
        yield [target, neighbour, verdict, ours, drawn(consensus, target, neighbour, "no edge")]
