"""Responses on measured screens: held-out cells, effects beside their experiments, unseen pairs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mecplan
from benchmarks.measure import print_table

Z, SEEDS = 1.96, (1, 2, 3)
COVARIATES = ["replicate", "log_umis"]


def run(data: Path | None) -> None:
    header = ["controls", "tables", "passed"]
    print_table("check on pure noise", header, (_noise(count) for count in (10, 500)))
    if data is None:
        print("\nThe measured responses need --data.")
        return
    header = ["study", "learned from", "plain means", "mecplan", "covered", "of the clear ones"]
    print_table("Measured responses, on held-out cells", header, held_out_cells(data))
    header = ["clear shifts", "within the effect's interval times the target's shift"]
    print_table("Papalexi: effects beside their experiments", header, [_agreement(data)])
    header = ["study", "learned from", "sum of the singles", "mecplan", "covered"]
    print_table("Unseen pairs", header, unseen_pairs(data))


def _read(data: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(data / name / "study.csv.gz")


def _is_control(rows: pd.DataFrame) -> pd.Series:
    return rows.target.isin(["control", "ctrl", "non-targeting"])


def _plain(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Each group's shift, that shift's variance, and the controls' deviations.

    Covariates are regressed out within the groups. Without controls, the median group stands in.
    """
    values = rows.drop(columns=["target", *COVARIATES], errors="ignore")
    if "replicate" in rows:
        design = pd.get_dummies(rows[COVARIATES], columns=["replicate"], dtype=float)
        within = design - design.groupby(rows.target).transform("mean")
        values = values - design.to_numpy() @ np.linalg.lstsq(within, values, rcond=1e-9)[0]
    control = _is_control(rows)
    base, groups = (
        values[control] if control.any() else values,
        values[~control].groupby(rows.target),
    )
    # A sparse gene that is all zeros in a few cells is not thereby known exactly.
    variances = groups.var().clip(lower=groups.var().median() / 2, axis=1).div(
        groups.size(), axis=0
    ) + base.var() / len(base)
    origin = base.mean() if control.any() else groups.mean().median()
    return groups.mean() - origin, variances, base.std().where(base.std() > 0, values.std())


def _others(frame: pd.DataFrame) -> np.ndarray:
    """The entries of genes other than a row's targets."""
    return np.array([~frame.columns.isin(label.split("+")) for label in frame.index])


def _covered(found: mecplan.Responses, shifts: pd.DataFrame, variances: pd.DataFrame) -> np.ndarray:
    """Whether each interval holds a shift, with that shift's own noise added in quadrature."""
    reach = ((found.upper - found.lower) / 2).loc[shifts.index]
    middle = ((found.upper + found.lower) / 2).loc[shifts.index]
    return ((middle - shifts) ** 2 <= reach**2 + Z**2 * variances).to_numpy()


def held_out_cells(data: Path) -> Iterator[list[object]]:
    for name, least, sizes in [
        ("papalexi", 200, (25, 100, None)),
        ("frangieh", 100, (25, None)),
        ("norman", 40, (None,)),
        ("dixit", 200, (None,)),
    ]:
        rows = _read(data, name)
        rows = rows[rows.groupby("target").target.transform("size") >= least]
        for size in sizes:
            sums = np.sum([_split(rows, size, seed) for seed in SEEDS], axis=0)
            errors = (f"{x:.2f}" for x in np.sqrt(np.maximum(sums[1:3], 0) / sums[0]))
            covered = (f"{sums[at] / sums[at + 1]:.0%}" if sums[at + 1] else "" for at in (3, 5))
            yield [name, f"{size} cells a target" if size else "half", *errors, *covered]


def _split(rows: pd.DataFrame, size: int | None, seed: int) -> list[float]:
    """Squared errors of zero, plain means and mecplan, less the test half's noise; and coverage."""
    rows = rows.sample(frac=1, random_state=seed)
    turn = rows.groupby("target").cumcount()
    first = turn < rows.groupby("target").target.transform("size") // 2
    train = rows[first & ((turn < (size or len(rows))) | _is_control(rows))]
    shifts, variances, sd = _plain(rows[~first])
    covariates = [column for column in COVARIATES if column in rows]
    found = mecplan.predict(train, list(shifts.index), perturbed="target", covariates=covariates)
    used = _others(shifts)
    squares = [
        (((guess - shifts) ** 2 - variances) / sd**2).to_numpy()[used].sum()
        for guess in (0 * shifts, _plain(train)[0], found.mean)
    ]
    covered, clear = _covered(found, shifts, variances), (shifts**2 > 16 * variances).to_numpy()
    return [
        *squares,
        covered[used].sum(),
        used.sum(),
        covered[used & clear].sum(),
        (used & clear).sum(),
    ]


def _agreement(data: Path) -> list[object]:
    rows = _read(data, "papalexi")
    shifts, variances, _ = _plain(rows)
    fit = mecplan.posterior(mecplan.Study(rows, perturbed="target", covariates=COVARIATES))
    within = []
    for target in shifts.index.intersection(shifts.columns):
        shift, error = shifts.loc[target].drop(target), variances.loc[target].drop(target) ** 0.5
        clear = list(shift.index[shift.abs() > 4 * error])
        for outcome, found in (
            mecplan.joint_ida(None, fit, [target], clear) if clear else {}
        ).items():
            ends = np.array(found.summary[target].interval) * shifts.loc[target, target]
            margin = 2 * error[outcome]
            within.append(ends.min() - margin <= shift[outcome] <= ends.max() + margin)
    return [len(within), f"{np.mean(within):.0%}"]


def unseen_pairs(data: Path) -> Iterator[list[object]]:
    for name, folds in (("norman", 3), ("worm", 2)):
        rows = _read(data, name)
        shifts, variances, _ = _plain(rows)
        pairs = shifts.index[shifts.index.str.contains("+", regex=False)]
        sums = pd.DataFrame([shifts.loc[pair.split("+")].sum() for pair in pairs], pairs)
        for basis, parts in (
            ("the singles", [pairs]),
            ("the singles and the other pairs", [pairs[at::folds] for at in range(folds)]),
        ):
            found = [
                mecplan.predict(rows[~rows.target.isin(part)], list(part), perturbed="target")
                for part in parts
            ]
            means, used = pd.concat(one.mean for one in found).loc[pairs], _others(sums)
            covered = [
                _covered(one, shifts.loc[part], variances.loc[part])[_others(one.mean)]
                for one, part in zip(found, parts, strict=True)
            ]
            truth = shifts.loc[pairs].to_numpy()[used]
            errors = (_error(guess.to_numpy()[used], truth) for guess in (sums, means))
            yield [name, basis, *errors, f"{np.concatenate(covered).mean():.0%}"]
    truth, sums, means, covered = np.hstack(
        [_dream4(data / "dream4" / f"size100_{k}") for k in range(1, 6)]
    )
    yield [
        "DREAM4",
        "the singles",
        _error(sums, truth),
        _error(means, truth),
        f"{covered.mean():.0%}",
    ]


def _error(guess: np.ndarray, truth: np.ndarray) -> str:
    return f"{np.sqrt(((guess - truth) ** 2).sum() / (truth**2).sum()):.2f}"


def _dream4(folder: Path) -> np.ndarray:
    """The double knockouts' true shifts, the two guesses, and whether the interval holds them."""
    singles, doubles = (
        pd.read_csv(folder / f"{name}.tsv", sep="\t")
        for name in ("knockouts", "dualknockouts_nonoise")
    )
    pairs = pd.read_csv(folder / "dualknockouts_indexes.tsv", sep="\t").to_numpy()
    labels = [f"G{a}+G{b}" for a, b in pairs]
    changes, truth = singles - singles.median(), (doubles - singles.median()).to_numpy()
    found = mecplan.predict(
        changes.assign(target=singles.columns), labels, perturbed="target", fold_changes=True
    )
    covered = (found.lower <= truth) & (truth <= found.upper)
    parts = np.array([truth, changes.to_numpy()[pairs - 1].sum(axis=1), found.mean, covered], float)
    return parts[:, _others(found.mean)]


def _noise(controls: int, tables: int = 100) -> list[object]:
    """Six targets of 30 rows each among ten unrelated variables."""
    genes, passed = [f"g{at}" for at in range(10)], 0
    for seed in range(tables):
        labels = ["control"] * controls + genes[:6] * 30
        rows = pd.DataFrame(
            np.random.default_rng([16, seed]).normal(size=(len(labels), 10)), columns=genes
        )
        passed += mecplan.check(
            mecplan.Study(rows.assign(target=labels), perturbed="target")
        ).passed
    return [controls, tables, passed]
