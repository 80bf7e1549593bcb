"""The answer, in plain words."""

from collections.abc import Sequence
from typing import NamedTuple

from mecplan.base import numbers
from mecplan.base.wording import LEAD, LIKELY, SLIGHT, counted, listing, name, names, printable
from mecplan.plots.diagram import Arrow
from mecplan.report.arrows import links
from mecplan.report.causes import Cause, candidates
from mecplan.report.record import Record
from mecplan.report.rows import predictions

#: The causes that the first screen names.
NAMED = 3


class Answer(NamedTuple):
    """A headline, the sentences that go with it, and the causes to name."""

    headline: str
    sentences: list[str]
    causes: Sequence[Cause] = ()


def title_of(record: Record) -> str:
    """The question and the data."""
    where = f" in {printable(record['source'])}" if record["source"] else ""
    if record.outcome is None:
        return f"What acts on what{where}"
    if record.targets:
        effect = "effect" if len(record.targets) == 1 else "effects"
        return f"The {effect} of {names(record.targets, 4)} on {name(record.outcome)}{where}"
    if record["ranking"] is None:
        return f"The graph around {name(record.outcome)}{where}"
    return f"The causes of {name(record.outcome)}{where}"


def answer_of(record: Record, causes: Sequence[Cause], arrows: Sequence[Arrow]) -> Answer:
    """What the data say about the question that was asked."""
    if record.outcome is None or not causes:
        return _about_graph(record, arrows)
    hopeful = candidates(record, causes)
    firm = [cause for cause in hopeful if cause.firm]
    named = (firm or hopeful)[:NAMED]
    outcome = name(record.outcome)
    if firm:
        headline = _directions(named, outcome)
        if not record.averaged:
            headline = f"If {'your' if record.given_graph else 'this'} graph is right, {headline}"
        headline = headline[0].upper() + headline[1:]
    elif record.targets:
        which = _either(record.targets) if len(causes) <= NAMED else "any of the targets"
        headline = (
            f"The data do not establish that {which} changes {outcome}."
            if hopeful
            else f"The data show no effect of {which} on {outcome}."
        )
    elif hopeful:
        best = "candidate is" if len(named) == 1 else "candidates are"
        listed = names(cause.variable for cause in named)
        headline = f"The data establish no cause of {outcome}. The best {best} {listed}."
    else:
        headline = f"The data support no cause of {outcome}."
    if record.targets:
        named = [*hopeful, *(cause for cause in causes if not cause.grade.level)][:NAMED]
        sentences = _about_targets(record)
    else:
        sentences = _about_ranking(record, causes, hopeful, len(firm))
    unsure = [cause.variable for cause in named if cause.grade.level and not cause.firm]
    return Answer(headline, [*sentences, *_why_unsure(record.outcome, unsure, arrows)], named)


def _either(variables: Sequence[str]) -> str:
    *others, last = map(name, variables)
    return f"{', '.join(others)} or {last}" if others else last


def _directions(causes: Sequence[Cause], outcome: str) -> str:
    """'more a or b raises y; more c lowers it.'"""
    parts: list[str] = []
    for verb, sign in (("raises", 1), ("lowers", -1)):
        if found := [cause.variable for cause in causes if cause.effect * sign > 0]:
            parts.append(f"more {_either(found)} {verb} {'it' if parts else outcome}")
    return "; ".join(parts) + "."


def _about_ranking(
    record: Record, causes: Sequence[Cause], hopeful: Sequence[Cause], firm: int
) -> list[str]:
    among = counted(len(causes), "variable")
    unsure = len(hopeful) - firm
    if firm:
        text = f"Of {among}, {firm:,} {'is a cause' if firm == 1 else 'are causes'}"
        text += " that the data support" if record.averaged else " in this graph"
        text += f", and {unsure:,} more may be." if unsure else "."
        return [text + (f" These are the {NAMED} strongest." if firm > NAMED else "")]
    if hopeful:
        text = f"Of {among}, {unsure:,} may have an effect large enough to be worth testing."
        return [text + (f" These are the {NAMED} strongest." if unsure > NAMED else "")]
    if slight := sum(cause.grade.level > 0 for cause in causes):
        found = [
            f"Of {among}, {slight:,} may have some effect, but only a slight one (under "
            f"{SLIGHT} standard deviations on average)."
        ]
    elif record.averaged:
        found = [f"Of {among}, none reaches a {LEAD:.0%} chance of having any effect."]
    else:
        found = [f"Of {among}, none acts on it in this graph."]
    closest = max(causes, key=lambda cause: abs(cause.correlation or 0))
    if closest.correlation:
        found.append(
            f"Its strongest correlation is with {name(closest.variable)} "
            f"({numbers.correlation(closest.correlation)}), which does not make that a cause."
        )
    return [*found, "A cause that is weak, or was not measured, is not ruled out."]


def _about_targets(record: Record) -> list[str]:
    found = []
    for held, summary in predictions(record)[:1]:
        change = f"about {numbers.signed(summary['mean'])}"
        found.append(
            f"Holding {held} is predicted to change {name(record.outcome)} by {change} "
            f"(95% interval {numbers.span(summary['interval'])})."
        )
        low, high = record.of_outcome("min"), record.of_outcome("max")
        if low is not None and high is not None and abs(summary["mean"]) > high - low:
            found.append(
                f"That is more than its whole observed range, {numbers.number(high - low)}, "
                "so do not rely on it."
            )
    if len(record.targets) > 1:
        found.append("Each target's effect is given with the other targets held fixed.")
    if len(record.targets) > NAMED:
        found.append(f"These are {NAMED} of the {len(record.targets)}; the table has them all.")
    return found


def _why_unsure(outcome: str, unsure: Sequence[str], arrows: Sequence[Arrow]) -> list[str]:
    """The commonest reason for doubt: a link to the outcome that may point either way."""
    near = links([arrow for arrow in arrows if outcome in arrow[:2] and arrow.open])
    either_way = [x for x in unsure if near.get(frozenset((x, outcome)), 0) >= LIKELY]
    if not either_way:
        return []
    linked = f"The data link {name(outcome)} to {names(either_way)}"
    return [f"{linked}, but do not tell which drives which."]


def _about_graph(record: Record, arrows: Sequence[Arrow]) -> Answer:
    likely = {pair for pair, probability in links(arrows).items() if probability >= LIKELY}
    unsettled = len(likely & {frozenset(arrow[:2]) for arrow in arrows if arrow.open})
    among = counted(len(record.variables), "variable")
    subject = "Your graph has" if record.given_graph and not record.averaged else "The data show"
    hint = ["To rank the causes of one variable, name it with --outcome."] * (not record.outcome)
    if not likely:
        return Answer(f"{subject} no direct link among {among}.", hint)
    counts = {"is settled": len(likely) - unsettled, "is still open": unsettled}
    directions = listing(f"{state} for {count:,}" for state, count in counts.items() if count)
    kind = "likely link" if record.averaged else "direct link"
    return Answer(
        f"{subject} {counted(len(likely), kind)} among {among}.",
        [f"Which variable drives which {directions}.", *hint],
    )
