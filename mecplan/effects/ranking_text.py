"""A ranking of causes, for people."""

from collections.abc import Hashable
from operator import call

import pandas as pd

from mecplan.base.display import text_table
from mecplan.base.wording import LIKELY, SLIGHT, chance, counted, name, names, printable

_SHOWN = 10


def ranking_table(ranking: pd.DataFrame) -> str:
    """Every column of figures, and a mark on each variable that has no path to the outcome."""
    hidden = ["has_path", *([] if ranking.mean_error.any() else ["mean_error"])]
    hidden += ["low", "high"] * ("probability" in ranking)  # the interval says more
    shown = ranking.drop(columns=hidden, errors="ignore")
    rows = [["variable", *shown.columns]]
    forms = [chance if column == "probability" else "{:.3g}".format for column in shown.columns]
    rows += [[printable(label), *map(call, forms, row)] for label, *row in shown.itertuples()]
    if "has_path" not in ranking or ranking.has_path.all():
        return text_table(rows)
    marks = ["", *("" if has_path else "no path" for has_path in ranking.has_path)]
    return (
        f"{text_table([[*row, mark] for row, mark in zip(rows, marks, strict=True)])}\n"
        "  With no path to the outcome, an effect other than 0 is noise, or needs a missing edge."
    )


def describe_causes(ranking: pd.DataFrame, outcome: Hashable, converged: bool) -> str:
    """The verdict, and the strongest few."""
    top = ranking.head(_SHOWN)
    more = f" ({_SHOWN} of {counted(len(ranking), 'variable')})" if len(ranking) > _SHOWN else ""
    heading = f"Change in {name(outcome)} per unit of each variable, strongest first{more}:"
    if "probability" not in ranking:
        return f"{heading}\n{ranking_table(top.drop(columns='sd', errors='ignore'))}"
    rows = [["variable", "mean", "95% interval", "any effect", "one class alone", "correlation"]]
    for label, row in top.iterrows():
        mean, interval = (
            f"{row.effect:.3g} ±{row.mean_error:.1g}",
            f"{row.lower:.3g} to {row.upper:.3g}",
        )
        rows.append(
            [
                printable(label),
                mean,
                interval,
                chance(row.probability),
                f"{row.one_class:.3g}",
                f"{row.correlation:.2f}",
            ]
        )
    return f"{_verdict(ranking, name(outcome), converged)}\n{heading}\n{text_table(rows)}"


def _verdict(ranking: pd.DataFrame, outcome: str, converged: bool) -> str:
    raising, lowering = ranking.index[ranking.lower > 0], ranking.index[ranking.upper < 0]
    claims = [
        f"{names(found, 5)} {verb}{'s' if len(found) == 1 else ''} {outcome}"
        for found, verb in ((raising, "raise"), (lowering, "lower"))
        if len(found)
    ]
    if claims and converged:
        return f"The data support that {', and that '.join(claims)}."
    likely = ranking.index[(ranking.probability >= LIKELY) & (ranking.strength >= SLIGHT)]
    leads = f" The best leads are {names(likely[:3])}." if len(likely) > 1 else ""
    leads = f" The best lead is {names(likely)}." if len(likely) == 1 else leads
    reason = "the chains do not agree" if claims else "every 95% interval holds zero"
    return f"The data establish no cause of {outcome}: {reason}.{leads}"
