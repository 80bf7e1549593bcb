"""The answer, in plain words."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mecplan.base import numbers
from mecplan.base.wording import LEAD, LIKELY, SLIGHT, counted, listing, name, names, printable
from mecplan.plots.diagram import Arrow
from mecplan.report.arrows import links
from mecplan.report.causes import Cause, Grade, candidates, only_alone
from mecplan.report.experiments import Response
from mecplan.report.record import Record
from mecplan.report.rows import predictions

#: The causes that the first screen names.
NAMED = 3


class Answer(NamedTuple):
    """A headline, the sentences that go with it, and the causes or responses to name."""

    headline: str
    sentences: list[str]
    causes: Sequence[Cause] = ()
    responses: Sequence[Response] = ()


def title_of(record: Record) -> str:
    """The question and the data."""
    where = f" in {printable(record['source'])}" if record["source"] else ""
    if record.outcome is None:
        return ("What the experiments did" if record.measured else "What acts on what") + where
    if targets := record.named_targets:
        effect = "effect" if len(targets) == 1 else "effects"
        return f"The {effect} of {names(targets, 4)} on {name(record.outcome)}{where}"
    if record.measured:
        return f"What changes {name(record.outcome)}{where}"
    if record["ranking"] is None:
        return f"The graph around {name(record.outcome)}{where}"
    return f"The causes of {name(record.outcome)}{where}"


def answer_of(record: Record, causes: Sequence[Cause], arrows: Sequence[Arrow]) -> Answer:
    """What the data say about the question that was asked."""
    if record.outcome is None or not causes:
        return _about_graph(record, arrows)
    notable = candidates(record, causes)
    firm = [cause for cause in notable if cause.firm]
    named = (firm or notable)[:NAMED]
    outcome = name(record.outcome)
    if firm:
        headline = _directions(named, outcome)
        if not record.averaged:
            headline = f"If {'your' if record.given_graph else 'this'} graph is right, {headline}"
        headline = headline[0].upper() + headline[1:]
    elif record.targets:
        which = either(record.targets) if len(causes) <= NAMED else "any of the targets"
        headline = (
            f"The data do not establish that {which} changes {outcome}."
            if notable
            else f"The data show no effect of {which} on {outcome}."
        )
    elif notable:
        best = "candidate is" if len(named) == 1 else "candidates are"
        listed = names(cause.variable for cause in named)
        headline = f"The data leave open what causes {outcome}. The best {best} {listed}."
    else:
        headline = f"The data support no cause of {outcome}."
    if record.targets:
        named = [*notable, *(cause for cause in causes if not cause.grade.level)][:NAMED]
        sentences = _about_targets(record, causes)
    else:
        sentences = _about_ranking(record, causes, notable, len(firm))
    unsure = [cause.variable for cause in named if cause.grade.level and not cause.firm]
    if any(cause.grade is Grade.UNCONFIRMED for cause in named):
        sentences.append(
            "“Unconfirmed” rests on a graph that your own experiments do not bear out."
        )
    return Answer(headline, [*sentences, *_why_unsure(record.outcome, unsure, arrows)], named)


def either(variables: Sequence[str]) -> str:
    """'a, b or c'."""
    *others, last = map(name, variables)
    return f"{', '.join(others)} or {last}" if others else last


def _directions(causes: Sequence[Cause], outcome: str) -> str:
    """'more a or b raises y; more c lowers it.'"""
    parts: list[str] = []
    for verb, sign in (("raises", 1), ("lowers", -1)):
        if found := [cause.variable for cause in causes if cause.effect * sign > 0]:
            parts.append(f"more {either(found)} {verb} {'it' if parts else outcome}")
    return "; ".join(parts) + "."


def _about_ranking(
    record: Record, causes: Sequence[Cause], notable: Sequence[Cause], firm: int
) -> list[str]:
    among = counted(len(causes), "variable")
    if firm:
        text = f"Of {among}, {firm:,} {'is a cause' if firm == 1 else 'are causes'}"
        text += " that the data support" if record.averaged else " in this graph"
        text += f"; these are the {NAMED} strongest." if firm > NAMED else "."
        return [text, *_graded("Among the rest, the table marks", causes)]
    if notable:
        text = f"Of {among}, {len(notable):,} may have an effect large enough to be worth testing"
        text += f"; these are the {NAMED} strongest." if len(notable) > NAMED else "."
        slighter = sum(cause.grade.level > 0 for cause in causes) > len(notable)
        return [text, *_graded("With the slighter ones, the table marks", causes) * slighter]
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


def _graded(lead: str, causes: Sequence[Cause]) -> list[str]:
    """How many rows of the table have each of the uncertain grades."""
    counts = Counter(cause.grade for cause in causes if not cause.firm and cause.grade.level)
    parts = [f"{counts[grade]:,} “{grade.words}”" for grade in Grade if counts[grade]]
    return [f"{lead} {listing(parts)}."] * bool(parts)


def about_levels(record: Record) -> list[str]:
    """The prediction at the levels asked for, if any were."""
    found = []
    for held, summary in predictions(record)[:1]:
        change = f"about {numbers.signed(summary['mean'])}"
        found.append(
            f"Holding {held} is predicted to change {name(record.outcome)} by {change} "
            f"(95% interval {numbers.span(summary['interval'])})."
        )
        if record.unreliable and not all(map(record.perturbed, record.targets)):
            found.append("That interval trusts the graph, which failed its check.")
        low, high = record.of_outcome("min"), record.of_outcome("max")
        if low is not None and high is not None and abs(summary["mean"]) > high - low:
            found.append(
                f"That is more than its whole observed range, {numbers.number(high - low)}, "
                "so do not rely on it."
            )
    return found


def _about_targets(record: Record, causes: Sequence[Cause]) -> list[str]:
    found = about_levels(record)
    if len(record.targets) > 1:
        found.append("Each target's effect is given with the other targets held fixed.")
    if indirect := only_alone(record, causes):
        outcome = name(record.outcome)
        found.append(f"With the others left free, {either(indirect)} does change {outcome}.")
    if len(record.targets) > NAMED:
        found.append(f"These are {NAMED} of the {len(record.targets)}; the table has them all.")
    return found


def _why_unsure(outcome: str, unsure: Sequence[str], arrows: Sequence[Arrow]) -> list[str]:
    """The commonest source of uncertainty: a link to the outcome that may point either way."""
    near = links([arrow for arrow in arrows if outcome in arrow[:2] and arrow.undirected])
    either_way = [x for x in unsure if near.get(frozenset((x, outcome)), 0) >= LIKELY]
    if not either_way:
        return []
    linked = f"The data link {name(outcome)} to {names(either_way)}"
    return [f"{linked}, but do not tell which drives which."]


def _about_graph(record: Record, arrows: Sequence[Arrow]) -> Answer:
    likely = {pair for pair, probability in links(arrows).items() if probability >= LIKELY}
    undirected = len(likely & {frozenset(arrow[:2]) for arrow in arrows if arrow.undirected})
    among = counted(len(record.variables), "variable")
    subject = "Your graph has" if record.given_graph and not record.averaged else "The data show"
    hint = ["To rank the causes of one variable, name it with --outcome."] * (not record.outcome)
    if not likely:
        return Answer(f"{subject} no direct link among {among}.", hint)
    counts = {"is known": len(likely) - undirected, "is still open": undirected}
    directions = listing(f"{state} for {count:,}" for state, count in counts.items() if count)
    kind = "likely link" if record.averaged else "direct link"
    return Answer(
        f"{subject} {counted(len(likely), kind)} among {among}.",
        [f"Which variable drives which {directions}.", *hint],
    )
