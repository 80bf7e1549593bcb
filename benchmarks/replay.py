"""Plans judged on known answers: choose, reveal those experiments, and fit again."""

from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import mecplan
from benchmarks import known_answers
from benchmarks.known_answers import Case
from benchmarks.measure import print_table

STUDIES = {
    "DREAM4": known_answers.dream4,
    "Frangieh": known_answers.frangieh,
    "Norman": known_answers.norman,
    "Papalexi": known_answers.papalexi,
    "tunnel": known_answers.tunnel,
}
OBJECTIVES = ["responses", "edges", "entropy", "worst-case", "effects"]
#: The draws of each second fit, as many as `check` takes. The first fit has the defaults.
DRAWS = 200


def run(data: Path | None) -> None:
    if data is None:
        print("\nThe replay needs --data.")
        return
    report({study: map(replayed, cases(data)) for study, cases in STUDIES.items()})


def report(studies: dict[str, Iterable[pd.DataFrame]]) -> None:
    """The mean over each study's cases, with its standard error."""
    scores = {
        study: pd.concat(cases).groupby(level=0, sort=False) for study, cases in studies.items()
    }
    for score, title, form in [
        ("found", "Replay: share of the responses found", "{:.0%} ± {:.0%}"),
        ("error", "Replay: error of the remaining predictions, over no change", "{:.2f} ± {:.2f}"),
        ("left", "Replay: the same error, over the size of all shifts", "{:.2f} ± {:.2f}"),
    ]:
        table = pd.DataFrame(
            {s: x[score].mean().combine(x[score].sem(), form.format) for s, x in scores.items()}
        )
        print_table(title, ["chosen by", *table.columns], table.itertuples())


def replayed(case: Case) -> pd.DataFrame:
    """A row for each way of choosing."""

    @cache
    def scores(chosen: frozenset[str]) -> dict[str, float]:
        left = case.shifts.drop(list(chosen))
        posterior = mecplan.posterior(case.study(sorted(chosen)), draws=DRAWS)
        # Calibration widens the intervals and leaves the means, but takes up to a dozen more fits.
        with patch("mecplan.averaging.evidence.Evidence.calibration", None):
            level = case.level if case.exact else None
            missed = squares(mecplan.predict(posterior, left.index, level=level).mean - left)
        return {
            "found": responses[list(chosen)].sum() / responses.sum(),
            "error": (missed / squares(left)) ** 0.5,
            "left": (missed / squares(case.shifts)) ** 0.5,
        }

    def squares(shifts: pd.DataFrame) -> float:
        return float(np.nansum((shifts / deviations) ** 2))

    # Over all rows: a gene that is silent at the start would otherwise make most of the error.
    deviations, responses = case.experiments[case.shifts.columns].std(), case.responds.sum(axis=1)
    table = pd.DataFrame({way: scores(frozenset(chosen)) for way, chosen in _choices(case)}).T
    table.loc["chance", "found"] = case.budget / len(case.shifts)  # its expectation
    return table


def _choices(case: Case) -> Iterator[tuple[str, list[str]]]:
    """Where a plan stops early, chance spends the rest of its budget."""
    rows, candidates = case.baseline(), list(case.shifts.index)
    hubs = (rows.corr() ** 2).sum() - 1
    shuffled = np.random.default_rng(case.seed).permutation(candidates).tolist()
    first = mecplan.posterior(case.study([]))
    options = {"responses": {"level": case.level}, "effects": {"outcome": hubs.idxmax()}}
    for objective in OBJECTIVES:
        more = options.get(objective, {})
        plan = mecplan.plan(first, case.budget, objective=objective, candidates=candidates, **more)
        yield f"`{objective}`", list(dict.fromkeys([*plan.targets, *shuffled]))[: case.budget]
    yield "chance", shuffled[: case.budget]
    for way, score in {
        "variance": rows.var(),
        "hubs": hubs,
        "highly expressed hubs": hubs * rows.mean().abs() / rows.std(),
    }.items():
        yield way, list(score[candidates].nlargest(case.budget).index)
