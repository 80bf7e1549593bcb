"""The answer for a study, which leads with its experiments."""

from collections.abc import Sequence

from mecplan.base.wording import counted, name, names
from mecplan.report.answer import NAMED, Answer, about_levels, either
from mecplan.report.causes import Cause, candidates
from mecplan.report.experiments import Response, interacting_pairs, largest_responses
from mecplan.report.record import Record

#: The perturbations that the first screen lists.
_LISTED = 5


def study_answer(
    record: Record, responses: Sequence[Response], causes: Sequence[Cause]
) -> Answer | None:
    """None where no experiment bears on the question, so that the graph has to answer it."""
    if not record.measured:
        return None
    if record.outcome is None:
        return _about_all(record)
    if not record.named_targets:
        return _about_outcome(record, responses, causes) if responses else None
    asked = [one for label in record.asked for one in responses if one.label == label]
    if all(one.basis == "graph" for one in asked) and (causes or not asked):
        return None
    return _about_asked(record, asked)


def _about_outcome(
    record: Record, responses: Sequence[Response], causes: Sequence[Cause]
) -> Answer:
    outcome = name(record.outcome)
    others = [one for one in responses if one.measured and not one.on_target]
    clear = [one for one in others if one.clear]
    untested = [c.variable for c in candidates(record, causes) if not record.perturbed(c.variable)]
    graph = [
        f"Of the variables never perturbed, the graph points to {names(untested[:NAMED])}: "
        "a prediction, not a measurement."
    ] * bool(untested)
    if not others:
        headline = f"No experiment perturbed anything but {outcome} itself."
        return Answer(headline, graph, responses=responses[:1])
    if not clear:
        text = "Every 95% interval holds zero, which does not rule out a small change."
        headline = f"No experiment clearly changed {outcome}."
        return Answer(headline, [text, *graph], responses=others[:NAMED])
    along = [one for one in clear if one.change * clear[0].change > 0]
    against = [one for one in clear if one not in along]
    verbs = ("raised", "lowered") if clear[0].change > 0 else ("lowered", "raised")
    strongest = either([one.label for one in along[:NAMED]])
    headline = f"Perturbing {strongest} {verbs[0]} {outcome}{' most' * (len(along) > NAMED)}"
    if against:
        headline += f"; {name(against[0].label)} {verbs[1]} it{' most' * (len(against) > 1)}"
    kept = [*along[:NAMED], *against[:1]]
    listed = kept + [one for one in clear if one not in kept][: _LISTED - len(kept)]
    listed.sort(key=lambda one: one not in along)
    total = counted(len(record.measured), "perturbation")
    if record.perturbations > len(record.measured):
        total = f"the {total} listed here, out of {record.perturbations:,}"
    text = f"Of {total}, {len(along):,} clearly {verbs[0]} it"
    text += f" and {len(against):,} {verbs[1]} it" if against else ""
    if any(one.on_target for one in responses):
        text += f", apart from any that target {outcome} itself"
    return Answer(f"{headline}.", [f"{text}.", *_interactions(record), *graph], responses=listed)


def _about_asked(record: Record, asked: Sequence[Response]) -> Answer:
    """All the targets together come first, then each alone."""
    targets = record["responses"].get("targets") or {}
    asked = sorted(asked, key=lambda one: -len(targets.get(one.label) or ()))
    first, outcome = asked[0], name(record.outcome)
    subject = f"Perturbing {name(first.label)}"
    if first.measured:
        verb = "raised" if first.change > 0 else "lowered"
        headline = f"{subject} {verb if first.clear else 'did not clearly change'} {outcome}."
    elif first.clear:
        headline = (
            f"{subject} is predicted to {'raise' if first.change > 0 else 'lower'} {outcome}."
        )
    else:
        headline = f"{subject} has no clear predicted effect on {outcome}."
    sentences = []
    if first.basis == "singles":
        sentences.append("That combination was not run, so it is predicted from its parts.")
    elif first.basis == "graph":
        sentences.append("That experiment was not run, so the prediction rests on the graph.")
    elif any(pair.label == first.label for pair in interacting_pairs(record)):
        sentences.append("Its parts interact: together they do not give the sum of their changes.")
    return Answer(headline, [*sentences, *about_levels(record)], responses=asked[:_LISTED])


def _about_all(record: Record) -> Answer:
    largest = largest_responses(record)
    hint = "To see what they did to one variable, name it with --outcome."
    if not largest:
        return Answer("No experiment clearly changed anything but its own target.", [hint])
    strongest = names(one.label for one in largest[:NAMED])
    text = "Each is listed with the variable that it changed most, apart from its own target."
    return Answer(
        f"The largest changes came from perturbing {strongest}.",
        [text, *_interactions(record), hint],
        responses=largest[:_LISTED],
    )


def _interactions(record: Record) -> list[str]:
    found = [pair.label for pair in interacting_pairs(record)]
    if not found:
        return []
    which = names(found) if len(found) <= 2 else counted(len(found), "combination")
    return [f"The parts of {which} interact."]
