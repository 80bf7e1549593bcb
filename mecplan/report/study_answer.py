"""The answer for a study, which leads with its experiments."""

from collections.abc import Sequence

from mecplan.base.wording import counted, name, names
from mecplan.report.answer import NAMED, Answer, about_levels, either
from mecplan.report.causes import Cause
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
    graph = _never_perturbed(record, causes)
    if not others:
        headline = f"No experiment perturbed anything but {outcome} itself."
        return Answer(headline, graph, responses=responses[:1])
    if not clear:
        text = "Every 95% interval holds zero, which does not rule out a small change."
        headline = f"No experiment clearly changed {outcome}."
        return Answer(headline, [text, *graph], responses=others[:NAMED])
    along, against = _by_direction(clear)
    kept = [*along[:NAMED], *against[:1]]
    listed = kept + [one for one in clear if one not in kept][: _LISTED - len(kept)]
    listed.sort(key=lambda one: one not in along)
    total = counted(len(record.measured), "perturbation")
    if record.perturbations > len(record.measured):
        total = f"the {total} listed here, out of {record.perturbations:,}"
    text = f"Of {total}, {len(along):,} clearly {_verb(along[0])} it"
    text += f" and {len(against):,} {_verb(against[0])} it" if against else ""
    if any(one.on_target for one in responses):
        text += f", apart from any that target {outcome} itself"
    sentences = [f"{text}.", *_interactions(record), *graph]
    return Answer(_what_they_did(clear), sentences, responses=listed)


def _verb(response: Response) -> str:
    return "raised" if response.change > 0 else "lowered"


def _by_direction(clear: Sequence[Response]) -> tuple[list[Response], list[Response]]:
    """Those that go the way of the first, and the others."""
    along = [one for one in clear if _verb(one) == _verb(clear[0])]
    return along, [one for one in clear if _verb(one) != _verb(clear[0])]


def _what_they_did(clear: Sequence[Response]) -> str:
    """Each half says "perturbing": "B raised it" would read as the opposite of a knockout of B."""
    along, against = _by_direction(clear)
    strongest, most = either([one.label for one in along[:NAMED]]), " most" * (len(along) > NAMED)
    text = f"Perturbing {strongest} {_verb(along[0])} {name(along[0].variable)}{most}"
    for one in against[:1]:
        text += f"; perturbing {name(one.label)} {_verb(one)} it"
    return f"{text}."


def _never_perturbed(record: Record, causes: Sequence[Cause]) -> list[str]:
    """Beside measurements, only a firm prediction is worth a mention."""
    untested = [c.variable for c in causes if c.firm and not record.perturbed(c.variable)]
    return [
        f"Of the variables never perturbed, the graph points to {names(untested, NAMED)}. "
        "That is a prediction, not a measurement."
    ] * bool(untested)


def _about_asked(record: Record, asked: Sequence[Response]) -> Answer:
    """What was measured comes first: all the targets together if they were, or else each alone."""
    targets, outcome = record["responses"].get("targets") or {}, name(record.outcome)
    sizes = {one.label: len(targets.get(one.label) or ()) for one in asked}
    asked = sorted(asked, key=lambda one: (-sizes[one.label], -abs(one.change)))
    measured = [one for one in asked if one.measured]
    leading = [one for one in measured if sizes[one.label] == sizes[measured[0].label]]
    predicted = [one for one in asked if not one.measured]
    sentences = [_prediction(one) for one in predicted[:1]]
    if not measured:
        headline = sentences.pop()
    elif clear := [one for one in leading if one.clear]:
        headline = _what_they_did(clear)
    else:
        which = either([one.label for one in leading]) if len(leading) <= NAMED else "any one"
        headline = f"Perturbing {which} did not clearly change {outcome}."
    if predicted:
        source = "its parts" if predicted[0].basis == "singles" else "the graph"
        sentences.append(f"That experiment was not run, so the prediction rests on {source}.")
    elif any(pair.label == leading[0].label for pair in interacting_pairs(record)):
        sentences.append("Its parts interact: together they do not give the sum of their changes.")
    listed = [*measured[: _LISTED - bool(predicted)], *predicted][:_LISTED]
    return Answer(headline, [*sentences, *about_levels(record)], responses=listed)


def _prediction(response: Response) -> str:
    subject, outcome = f"Perturbing {name(response.label)}", name(response.variable)
    if not response.clear:
        return f"{subject} has no clear predicted effect on {outcome}."
    return f"{subject} is predicted to {'raise' if response.change > 0 else 'lower'} {outcome}."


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
