"""Effects and rankings in a biologist's words: the answer in a sentence, then one table."""

from collections.abc import Hashable
from math import isnan
from typing import Any

import pandas as pd

from mecplan.base import headers
from mecplan.base.display import text_table
from mecplan.base.numbers import correlation, estimate, number, share, signed, span
from mecplan.base.wording import (
    LIKELY,
    MAX_R_HAT,
    SLIGHT,
    chance,
    listing,
    name,
    names,
    printable,
)
from mecplan.effects.results import Effects, Summary

SHOWN = 10
_ERROR = "± is the precision of the computation, not of the data"
_NONE = "none per unit"
_ONE_CLASS = "on one graph"


def describe_effects(
    effects: Effects, one_class: Effects | None = None, verbose: bool = False
) -> str:
    """What the experiments did comes first. `verbose` adds the columns for statisticians."""
    outcome, lines = name(effects.outcome), []
    for label, found in effects.responses.items():
        lines.append(
            f"Perturbing {name(label)} changes {outcome} by {found}, {effects._how[label]}."
        )
    summaries = {a: s for a, s in effects.summary.items() if not isnan(s.mean)}
    if not summaries:
        return "\n".join(lines)
    held = " with all targets held" if len(effects.targets) > 1 else ""
    columns = {
        headers.TARGET: [printable(a) for a in effects.targets],
        headers.EFFECT: _cells(effects, lambda s: estimate(s.mean, s.mean_error)),
        headers.INTERVAL: _cells(effects, lambda s: span(s.interval)),
    }
    if effects.method in ("average", "measured"):
        columns[headers.CHANCE] = [
            _chance(s.mean, s.probability or 0, *s.interval, effects.basis[a])
            for a, s in effects.summary.items()
        ]
    else:
        columns[f"{headers.RANGE} over DAGs"] = _cells(effects, lambda s: span([s.low, s.high]))
    if effects.responses:
        columns[headers.BASIS] = [headers.BASES[basis] for basis in effects.basis.values()]
    if verbose:
        columns["sd between DAGs"] = _cells(effects, lambda s: number(s.dag_sd))
        columns["sd from noise"] = _cells(effects, lambda s: number(s.noise_sd))
    if verbose and effects.method == "average":
        columns["R-hat"] = _cells(effects, lambda s: f"{s.r_hat:.3f}" if s.r_hat else "")
        columns["ESS"] = _cells(effects, lambda s: f"{s.ess:,.0f}" if s.ess else "")
    if verbose and one_class:
        columns[_ONE_CLASS] = [
            signed(one_class.mean[a]) if a in one_class.mean else "" for a in effects.targets
        ]
    columns[headers.EFFECT] = [cell or _NONE for cell in columns[headers.EFFECT]]
    error = f"\n  {_ERROR}." * any(s.mean_error for s in summaries.values())
    heading = f"Change in {outcome} per unit rise of each target{held and ',' + held}:"
    return "\n".join([*lines, _claims(summaries, outcome, held), heading, _table(columns) + error])


def _cells(effects: Effects, cell: Any) -> list[str]:
    return ["" if isnan(s.mean) else cell(s) for s in effects.summary.values()]


def _chance(effect: float, probability: float, lower: float, upper: float, basis: str) -> str:
    """A measurement gives a test, and no probability that an effect is exactly zero."""
    if isnan(effect):
        return ""
    return "unclear" if basis == "measured" and lower <= 0 <= upper else chance(probability)


def _table(columns: dict[str, list[str]]) -> str:
    return text_table([list(columns), *zip(*columns.values(), strict=True)])


def _claims(summaries: dict[Hashable, Summary], outcome: str, held: str) -> str:
    sure = {a: s for a, s in summaries.items() if s.interval[0] > 0 or s.interval[1] < 0}
    claims = [
        f"{'raises' if s.mean > 0 else 'lowers'} {outcome} by {number(abs(s.mean))}"
        for s in sure.values()
    ]
    told = [f"one unit more of {name(a)} {claim}" for a, claim in zip(sure, claims, strict=True)]
    if rest := [a for a in summaries if a not in sure]:
        told.append(f"the data leave open whether {outcome} depends on {names(rest)}")
    text = f"{held.strip()}, {listing(told)}." if held else f"{listing(told)}."
    return text[0].upper() + text[1:]


def describe_causes(
    ranking: pd.DataFrame,
    outcome: Hashable,
    trusted: bool = True,
    most: int | None = SHOWN,
    verbose: bool = False,
) -> str:
    """The verdict, and the strongest few. Unless the graph is `trusted`, it supports no claim."""
    top = ranking[:most]

    def cells(cell: Any, *figures: str) -> list[str]:
        rows = zip(*(top[figure] for figure in figures), strict=True)
        return ["" if isnan(row[0]) else cell(*row) for row in rows]

    columns = {
        headers.VARIABLE: [printable(label) for label in top.index],
        headers.EFFECT: [cell or _NONE for cell in cells(estimate, "effect", "mean_error")],
    }
    if averaged := "probability" in top:
        columns[headers.INTERVAL] = cells(lambda *ends: span(ends), "lower", "upper")
        figures = top.assign(basis=top.get("basis", "graph"))
        figures = figures[["effect", "probability", "lower", "upper", "basis"]]
        columns[headers.CHANCE] = [_chance(*row) for row in figures.itertuples(index=False)]
    else:
        columns[f"{headers.RANGE} over DAGs"] = cells(lambda *ends: span(ends), "low", "high")
    if "top_share" in top:
        columns["top_share"] = cells(share, "top_share", "top_share_error")
    if "correlation" in top:
        columns[headers.CORRELATION + " in controls" * ("basis" in top)] = cells(
            correlation, "correlation"
        )
    if "basis" in top:
        columns[headers.BASIS] = [headers.BASES[basis] for basis in top.basis]
    more = {"strength": "strength in sd", "r_hat": "R-hat", "ess": "ESS", "one_class": _ONE_CLASS}
    columns |= {more[x]: cells(number, x) for x in more if x in top and verbose}
    note = ""
    if "top_share" in top:
        note = f"\ntop_share is how often a half-sample had it in the top {ranking.attrs['top']}."
    if "has_path" in top and not top.has_path.all():
        columns[""] = ["" if has_path else "no path" for has_path in top.has_path]
        note += "\nWith no path, an effect other than 0 is noise, or needs an edge that is missing."
    part = f" ({len(top)} of {len(ranking):,}; --verbose shows all)" * (len(ranking) > len(top))
    error = f"; {_ERROR}" * bool(top.mean_error.any())
    order = (
        "Ordered by top_share" if "top_share" in top else "Ordered by size in standard deviations"
    )
    verdict = (
        _verdict(ranking, name(outcome), trusted) if averaged else _leader(ranking, name(outcome))
    )
    return (
        f"{verdict}\nChange in {name(outcome)} per unit rise of each variable{part}:\n"
        f"{_table(columns)}\n  {order}{error}.{note}"
    )


def _leader(ranking: pd.DataFrame, outcome: str) -> str:
    causes = ranking.index[ranking.has_path & (ranking.strength > 0)]
    if not len(causes):
        return f"In this graph, nothing is a cause of {outcome}."
    return f"In this graph, the strongest possible cause of {outcome} is {name(causes[0])}."


def _verdict(ranking: pd.DataFrame, outcome: str, trusted: bool) -> str:
    measured = ranking.basis == "measured" if "basis" in ranking else False
    clear = (ranking.lower > 0) | (ranking.upper < 0)
    sound = clear & (measured | (~(ranking.r_hat > MAX_R_HAT) & trusted))
    raising, lowering = (ranking.index[sound & (sign * ranking.effect > 0)] for sign in (1, -1))
    claims = [
        f"{names(found, 5)} {verb}{'s' if len(found) == 1 else ''} {outcome}"
        for found, verb in ((raising, "raise"), (lowering, "lower"))
        if len(found)
    ]
    if claims:
        return f"The data support that {', and that '.join(claims)}."
    unclear = measured & ~clear & ranking.effect.notna()
    notable = (ranking.probability >= LIKELY) & (ranking.strength >= SLIGHT)
    likely = ranking.index[notable & ~unclear]
    leads = f" The best leads are {names(likely[:3])}." if len(likely) > 1 else ""
    leads = f" The best lead is {names(likely)}." if len(likely) == 1 else leads
    reason = "every 95% interval holds zero"
    if clear.any():
        reason = "the sampler has not converged" if trusted else "the graph failed its check"
    return f"The data leave open which variables change {outcome}: {reason}.{leads}"
