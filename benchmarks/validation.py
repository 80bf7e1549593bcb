"""Answers from observations alone, beside what happened: DREAM4's knockouts, and riboflavin."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

import mecplan
from benchmarks.measure import print_table


def run(data: Path | None) -> None:
    if data is None:
        print("\nThe validation needs --data.")
        return
    found = [_precisions(data / "dream4" / f"size100_{k}") for k in range(1, 6)]
    for kind in ("single", "double"):
        header = ["score", "1", "2", "3", "4", "5", "mean", "over correlation"]
        print_table(f"DREAM4, {kind} knockouts", header, _rows([one[kind] for one in found]))
    header = [
        "outcome",
        "one class",
        "averaged",
        "strongest gene",
        "its chance of any effect",
        "claims",
    ]
    print_table("Riboflavin's 200 most variable genes", header, _riboflavin(data / "riboflavin"))


def _rows(precisions: list[dict[str, float]]) -> Iterator[list[object]]:
    table = pd.DataFrame(precisions).T
    for score, row in table.iterrows():
        ratio = row.mean() / table.loc["plain correlation"].mean()
        yield [score, *(f"{x:.3f}" for x in [*row, row.mean()]), f"{ratio:.2f}"]


def _precisions(folder: Path) -> dict[str, dict[str, float]]:
    """For single and double knockouts, each score's average precision for the largest shifts."""
    seen = mecplan.read_table(folder / "multifactorial_relabelled.tsv")
    singles = mecplan.read_table(folder / "knockouts.tsv")
    labels = pd.read_csv(folder / "multifactorial_label_map.csv")
    genes = sorted(labels.size100_label[labels.fixed_by_topology == 1])
    pairs = pd.read_csv(folder / "dualknockouts_indexes.tsv", sep="\t").to_numpy()
    kinds = {
        "single": ([[gene] for gene in singles.columns], singles),
        "double": (
            [[f"G{a}", f"G{b}"] for a, b in pairs],
            mecplan.read_table(folder / "dualknockouts_nonoise.tsv"),
        ),
    }
    one_class, posterior = mecplan.learn(seen), mecplan.posterior(seen)
    correlation, slopes = seen.corr(), seen.cov().div(seen.var(), axis=0)
    averaged, found = posterior.total_effects(), {}
    for kind, (experiments, results) in kinds.items():
        shifts, scores = [], defaultdict(list)
        for row, targets in enumerate(experiments):
            if not set(targets) <= set(genes):
                continue
            outcomes = [gene for gene in genes if gene not in targets]
            shifts += list((results.loc[row] - singles.median())[outcomes].abs())
            drop, r = seen[targets].mean(), correlation.loc[targets, outcomes]
            joint = averaged.loc[targets, outcomes]
            if kind == "double":
                joint = _means(mecplan.joint_ida(seen, posterior, targets, outcomes))
            for score, values in {
                "plain correlation": r.abs().sum(),
                "slope x r², with no graph": drop @ (slopes.loc[targets, outcomes] * r**2),
                "one class": drop @ _means(mecplan.joint_ida(seen, one_class, targets, outcomes)),
                "averaged": drop @ joint,
            }.items():
                scores[score] += list(values.abs())
        large = shifts >= np.quantile(shifts, 0.95)
        found[kind] = {score: average_precision_score(large, x) for score, x in scores.items()}
    return found


def _means(effects: dict[str, mecplan.Effects]) -> pd.DataFrame:
    """A row a target, and a column an outcome."""
    return pd.DataFrame({outcome: one.mean for outcome, one in effects.items()})


def _riboflavin(folder: Path) -> Iterator[list[object]]:
    genes = mecplan.read_table(folder / "expression.csv.gz")
    genes, y = (
        genes[genes.var().nlargest(200).index],
        mecplan.read_table(folder / "response.csv")["y"],
    )
    for turn in range(4):
        data = genes.assign(y=np.random.default_rng(turn).permutation(y) if turn else y)
        ranking = mecplan.rank_causes(data, "y", graph=mecplan.posterior(data))
        strengths = mecplan.rank_causes(data, "y").strength.iloc[0], ranking.strength.iloc[0]
        yield [
            f"shuffle {turn}" if turn else "measured",
            *(f"{x:.2f}" for x in strengths),
            ranking.index[0],
            f"{ranking.probability.iloc[0]:.0%}",
            int(((ranking.lower > 0) | (ranking.upper < 0)).sum()),
        ]
