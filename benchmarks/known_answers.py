"""Studies in which every candidate experiment was run, for the replay of plans."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import mecplan

REPEATS = 5
#: Norman's table is cut to its 101 targets and this many of the most variable other genes.
NORMAN_OTHERS = 49


@dataclass(frozen=True)
class Case:
    """What is known at the start, and what each candidate's experiment would show."""

    #: The rows at the start, and those of all candidates. Both have the column "target".
    start: pd.DataFrame
    experiments: pd.DataFrame
    #: A row a candidate: each variable's shift (NaN for the target's own), and if it responds.
    shifts: pd.DataFrame
    responds: pd.DataFrame
    budget: int
    level: float | str
    seed: int
    covariates: tuple[str, ...] = ()
    #: Whether every experiment reaches the level exactly.
    exact: bool = False

    def study(self, revealed: list[str]) -> mecplan.Study:
        more = self.experiments[self.experiments.target.isin(revealed)]
        rows = pd.concat([self.start, more], ignore_index=True)
        return mecplan.Study(rows, perturbed="target", covariates=list(self.covariates))

    def baseline(self) -> pd.DataFrame:
        """The starting rows, less their groups' differences and the covariates' effects."""
        rows = _adjusted(self.start, self.covariates)
        values = rows.drop(columns="target")
        return values - values.groupby(rows.target).transform("mean") + values.mean()


def dream4(data: Path) -> Iterator[Case]:
    """Each network's multifactorial rows; a knockout is one row, at their mean plus its shift."""
    for network in range(1, 6):
        folder = data / "dream4" / f"size100_{network}"
        seen = pd.read_csv(folder / "multifactorial_relabelled.tsv", sep="\t")
        knockouts = pd.read_csv(folder / "knockouts.tsv", sep="\t").set_axis(seen.columns)
        labels = pd.read_csv(folder / "multifactorial_label_map.csv")
        genes = sorted(labels.size100_label[labels.fixed_by_topology == 1])
        shifts = knockouts - knockouts.median()
        clear = shifts.abs() > np.maximum(0.15, 4 * 1.4826 * shifts.abs().median())
        rows = (seen.mean() + shifts).mask(_own(shifts), 0).assign(target=seen.columns)
        shifts, clear = shifts.mask(_own(shifts)), clear & ~_own(shifts)
        start = seen.assign(target="control")
        yield Case(start, rows, shifts.loc[genes], clear.loc[genes], 10, 0, network, exact=True)


def frangieh(data: Path) -> Iterator[Case]:
    return _a_third_done(pd.read_csv(data / "frangieh" / "study.csv.gz"), 0)


def norman(data: Path) -> Iterator[Case]:
    rows = pd.read_csv(data / "norman" / "study.csv.gz")
    rows = rows[rows.target.isin([*rows.columns, "control"])]
    targets = sorted(set(rows.target) - {"control"})
    others = rows.drop(columns=[*targets, "target"]).var().nlargest(NORMAN_OTHERS).index
    return _a_third_done(rows[[*targets, *others, "target"]], "+2sd")


def papalexi(data: Path) -> Iterator[Case]:
    rows = pd.read_csv(data / "papalexi" / "study.csv.gz").replace("non-targeting", "control")
    return _some_controls(rows, 0, ("replicate", "log_umis"))


def tunnel(data: Path) -> Iterator[Case]:
    return _some_controls(pd.read_csv(data / "chamber" / "study.csv.gz"), "+2sd")


def _a_third_done(rows: pd.DataFrame, level: float | str) -> Iterator[Case]:
    """Any controls and a random third of the targets are known. Ten more are chosen."""
    shifts, clear = _measured(rows)
    for repeat in range(REPEATS):
        left = shifts.sample(frac=2 / 3, random_state=repeat).index.sort_values()
        start = rows[~rows.target.isin(left)]
        # A gene that is silent in all of these rows is no variable yet, and so no candidate.
        silent = [gene for gene in shifts if start[gene].nunique() == 1]
        left, kept = left.difference(silent), shifts.columns.difference(silent, sort=False)
        tables = start.drop(columns=silent), rows.drop(columns=silent)
        yield Case(*tables, shifts.loc[left, kept], clear.loc[left, kept], 10, level, repeat)


def _some_controls(
    rows: pd.DataFrame, level: float | str, covariates: tuple[str, ...] = ()
) -> Iterator[Case]:
    """A random 1,000 controls are known. Three targets are chosen."""
    shifts, clear = _measured(_adjusted(rows, covariates))
    for repeat in range(REPEATS):
        start = rows[rows.target == "control"].sample(1000, random_state=repeat)
        yield Case(start, rows, shifts, clear, 3, level, repeat, covariates)


def _measured(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The shifts of the targets that are variables, and which have |z| > 4 (Welch).

    Without controls, a shift is from the median of all targets' means.
    """
    groups = rows.groupby("target")
    means, variances = groups.mean(), groups.var().div(groups.size(), axis=0)
    if "control" in means.index:
        shifts, variances = means - means.loc["control"], variances + variances.loc["control"]
    else:
        shifts = means - means.median()
    shifts = shifts.mask(_own(shifts)).loc[means.index.intersection(means.columns)]
    return shifts, shifts.abs() > 4 * np.sqrt(variances.loc[shifts.index].replace(0, np.nan))


def _adjusted(rows: pd.DataFrame, covariates: tuple[str, ...]) -> pd.DataFrame:
    """Less the covariates' effects, as those show within the groups."""
    if not covariates:
        return rows
    design = pd.get_dummies(rows[list(covariates)], drop_first=True, dtype=float)
    values = rows.drop(columns=[*covariates, "target"])
    slopes = np.linalg.lstsq(design - design.groupby(rows.target).transform("mean"), values, None)
    return (values - (design - design.mean()).to_numpy() @ slopes[0]).assign(target=rows.target)


def _own(shifts: pd.DataFrame) -> np.ndarray:
    return np.equal.outer(shifts.index.to_numpy(), shifts.columns.to_numpy())
