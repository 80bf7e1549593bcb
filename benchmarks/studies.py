"""Measured studies with experiments: the light tunnel, two CRISPR screens and Sachs."""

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
    header = [
        "study",
        "no change",
        "model",
        "its graph alone",
        "mean of others",
        "regression",
        "beats them",
        "targets won",
    ]
    print_table("Experiments left out", header, _checks(data))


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


def _checks(data: Path) -> Iterator[list[object]]:
    papalexi, dixit, chamber = (
        pd.read_csv(data / name / "study.csv.gz") for name in ("papalexi", "dixit", "chamber")
    )
    covariates, (controls, experiments) = ["replicate", "log_umis"], _sachs_study(data / "sachs")
    for name, study in {
        "Papalexi, with its covariates": mecplan.Study(
            papalexi, perturbed="target", covariates=covariates
        ),
        "Papalexi, without": mecplan.Study(papalexi.drop(columns=covariates), perturbed="target"),
        "Dixit": mecplan.Study(dixit, perturbed="target"),
        "light tunnel": mecplan.Study(chamber, perturbed="target"),
        "Sachs": mecplan.Study(controls, experiments=experiments),
    }.items():
        found = mecplan.check(study)
        model, unchanged, *others = found.errors.values()
        shares = (f"{x / unchanged:.2f}" for x in (model, found.graph_alone, *others))
        won = found.to_frame().idxmin(axis=1) == "model"
        verdict = "yes" if found.passed else "no", f"{won.sum()} of {len(won)}"
        yield [name, f"{unchanged:.3f}", *shares, *verdict]
