"""Measured studies with experiments: their arrows, and the check of their predictions."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mecplan
from benchmarks.measure import print_table

#: Each condition's target. The last two lack the stimulation that the controls had.
SACHS = {
    "cd3cd28_aktinhib": "akt",
    "cd3cd28_g0076": "pkc",
    "cd3cd28_psitect": "pip2",
    "cd3cd28_u0126": "mek",
    "cd3cd28_ly": "pip3",
    "b2camp": "pka",
    "pma": "pkc",
}
ARROWS = ["way", "arrows", "right", "reversed", "F1"]


def run(data: Path | None) -> None:
    if data is None:
        print("\nThe studies need --data.")
        return
    print_table("The light tunnel", ARROWS, _chamber(data / "chamber"))
    print_table("Sachs", ARROWS, _sachs(data / "sachs"))
    checks = {name: mecplan.check(study) for name, study in _studies(data).items()}
    header = ["study", "no change", "model", "its graph alone", "mean of others", "regression"]
    header += ["passed", "worse than no change", "covered", "of the clear ones"]
    rows = ([name, *_singles(found)] for name, found in checks.items())
    print_table("Targets left out", header, rows)
    header = ["study", "pairs", "model", "sum of the singles", "passed", "covered"]
    rows = ([name, *_pairs(found)] for name, found in checks.items() if found.pairs)
    print_table("Pairs left out", header, rows)


def _scored(way: str, arrows: set[tuple[str, str]], truth: mecplan.Graph) -> list[object]:
    right, turned = (len(arrows & {arc[::step] for arc in truth.directed}) for step in (1, -1))
    return [
        way,
        len(arrows),
        right,
        turned,
        f"{2 * right / (len(arrows) + len(truth.directed)):.2f}",
    ]


def _probable(data: object) -> set[tuple[str, str]]:
    edges = mecplan.posterior(data).edges.query("probability > 0.5")
    return set(zip(edges.source, edges.target, strict=True))


def _chamber(folder: Path) -> Iterator[list[object]]:
    import gies

    rows, truth = pd.read_csv(folder / "study.csv.gz"), mecplan.read_graph(folder / "truth.csv")
    parts = {target: part.drop(columns="target") for target, part in rows.groupby("target")}
    controls, labels = parts["control"], list(parts["control"].columns)
    yield _scored("PC on the controls", set(mecplan.learn(controls).graph.directed), truth)
    yield _scored("averaged, controls only", _probable(controls), truth)
    yield _scored(
        "averaged, with the experiments", _probable(mecplan.Study(rows, perturbed="target")), truth
    )
    aimed = [[] if target == "control" else [labels.index(target)] for target in parts]
    marks = gies.fit_bic([part.to_numpy() for part in parts.values()], aimed)[0]
    arrows = {(labels[a], labels[b]) for a, b in np.argwhere((marks != 0) & (marks.T == 0))}
    yield _scored("gies, with the experiments", arrows, truth)


def _sachs_study(folder: Path) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    controls, *tables = (
        np.log2(pd.read_csv(folder / f"{name}.csv") + 1) for name in ["cd3cd28", *SACHS]
    )
    pooled = pd.concat(tables, keys=list(SACHS.values()))
    return controls, {
        target: part.reset_index(drop=True) for target, part in pooled.groupby(level=0)
    }


def _sachs(folder: Path) -> Iterator[list[object]]:
    controls, experiments = _sachs_study(folder)
    truth, learned = mecplan.read_graph(folder / "consensus_20_edges.csv"), mecplan.learn(controls)
    yield _scored("PC on the controls", set(learned.graph.directed), truth)
    yield _scored(
        "PC, then update", set(mecplan.update(learned, controls, experiments).graph.directed), truth
    )
    yield _scored("averaged, controls only", _probable(controls), truth)
    yield _scored(
        "averaged, conditions pooled",
        _probable(mecplan.Study(controls, experiments=experiments)),
        truth,
    )


def _studies(data: Path) -> dict[str, mecplan.Study]:
    def study(name: str, **options: object) -> mecplan.Study:
        rows = pd.read_csv(data / name / "study.csv.gz")
        return mecplan.Study(rows, perturbed="target", **options)

    covariates, (controls, experiments) = ["replicate", "log_umis"], _sachs_study(data / "sachs")
    return {
        "Papalexi": study("papalexi", covariates=covariates),
        "Dixit": study("dixit"),
        "Frangieh": study("frangieh"),
        "Norman": study("norman"),
        "worm": study("worm"),
        "Kemmeren": study("kemmeren", fold_changes=True),
        "light tunnel": study("chamber"),
        "Sachs": mecplan.Study(controls, experiments=experiments),
    }


def _singles(found: mecplan.Check) -> list[str]:
    model, unchanged, *others = found.errors.values()
    return [
        f"{unchanged:.3f}",
        *(f"{x / unchanged:.2f}" for x in (model, found.graph_alone, *others)),
        "yes" if found.passed else "no",
        f"{found.worse} of {len(found.to_frame())}",
        *("" if x is None else f"{x:.0%}" for x in (found.coverage, found.coverage_clear)),
    ]


def _pairs(found: mecplan.Check) -> list[object]:
    pairs = found.pairs
    model, summed, unchanged = pairs.errors.values()
    shares = (f"{x / unchanged:.2f}" for x in (model, summed))
    return [pairs.pairs, *shares, "yes" if pairs.passed else "no", f"{pairs.coverage:.0%}"]
