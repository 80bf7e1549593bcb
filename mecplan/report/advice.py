"""What to run next, and what the plan would teach."""

from collections.abc import Sequence
from typing import NamedTuple

from mecplan.base import numbers
from mecplan.base.wording import counted, name, names
from mecplan.report.causes import Cause, candidates
from mecplan.report.experiments import Response
from mecplan.report.record import Fields, Record, label, labels

#: The experiments that the first screen explains.
_EXPLAINED = 3
#: A bound above this part of the whole says nothing.
_VACUOUS = 0.99


class Step(NamedTuple):
    """A planned experiment. `adds`, `total` and `error` are parts of all there is to learn."""

    target: str
    reason: str
    cost: float
    adds: float
    total: float
    error: float
    ties: list[str]


class Progress(NamedTuple):
    """A plan against all there is to learn."""

    steps: list[Step]
    #: All there is to learn, in words.
    whole: str
    summary: str
    #: The most that any choice within the budget could settle, as a part and in words.
    bound: float | None
    bound_sentence: str


class Advice(NamedTuple):
    """What to do in a line, the first experiments, and remarks."""

    headline: str
    steps: list[Step]
    sentences: list[str]


def progress_of(record: Record) -> Progress | None:
    """The plan in the page's terms, if it has any experiment."""
    plan = record["plan"]
    if not plan or not plan["steps"]:
        return None
    ceiling, reasons = plan["ceiling"] or 1, plan.get("reasons") or ()
    steps = [
        Step(
            label(step["target"]),
            reasons[at] if at < len(reasons) else "",
            step["cost"],
            step["gain"] / ceiling,
            step["total"] / ceiling,
            step["stderr"] / ceiling,
            labels(step["ties"]),
        )
        for at, step in enumerate(plan["steps"])
    ]
    whole = _whole(record, plan)
    one, settle = len(steps) == 1, "show" if plan["objective"] == "responses" else "settle"
    if plan["objective"] == "worst-case":
        verb = "It settles at least" if one else "Together they settle at least"
    else:
        verb = f"{'It' if one else 'Together they'} should {settle}"
    summary = f"{verb} {numbers.share(steps[-1].total, steps[-1].error)} of {whole}."
    if plan["objective"] == "responses":
        found = numbers.number(plan["steps"][-1]["total"])
        summary = f"{verb} about {found} new responses: {numbers.share(steps[-1].total)} of "
        summary += "what perturbing every candidate would."
    bound = min(plan["upper_bound"] / ceiling, 1)
    if plan["upper_bound"] <= plan["value"]:
        sentence = f"No other choice within this budget would {settle} more"
    elif bound > _VACUOUS:
        return Progress(steps, whole, summary, None, "")
    else:
        sentence = f"No choice within this budget could {settle} more than {numbers.share(bound)}"
    sentence += "." if plan["exact"] else ", within sampling error."
    return Progress(steps, whole, summary, bound, sentence)


def _whole(record: Record, plan: Fields) -> str:
    ceiling = plan["ceiling"]
    if plan["objective"] == "effects":
        of = f" of {names(record.targets, 3)}" if record.targets and record.averaged else ""
        return f"the uncertainty about the effects{of} on {name(record.outcome)}"
    if plan["objective"] == "responses":
        return f"the new responses that all candidates would show (about {numbers.number(ceiling)})"
    if plan["objective"] == "entropy":
        return f"the uncertainty about directions ({numbers.number(ceiling)} bits)"
    if ceiling != round(ceiling):
        return f"the links whose direction is open ({numbers.number(ceiling)} on average)"
    return f"the {counted(round(ceiling), 'link')} whose direction is open"


def advice_for(
    record: Record,
    causes: Sequence[Cause],
    responses: Sequence[Response],
    progress: Progress | None,
) -> Advice:
    """The plan if there is one; otherwise what the evidence suggests, and how to get a plan."""
    notable = candidates(record, causes)
    hits = [one for one in responses if one.clear and not one.on_target]
    nothing_found = bool(causes) and not notable and not hits and not record.targets
    untried = [one for one in responses if not one.measured]
    if progress is None and (advice := _after_experiments(record, notable, hits, untried)):
        return advice
    if progress is None:
        return _without_plan(record, notable, nothing_found)
    plan, planned = record["plan"], names(record.planned, 5)
    if nothing_found:
        remark = (
            f"Nothing here points to a target. If you can only perturb, the plan has {planned}: "
            "long shots, each of them."
        )
        return Advice(_more_data(record), [], [remark])
    sentences = [progress.summary]
    if record.outcome in record.planned:
        sentences.append(
            f"The plan includes the outcome, {name(record.outcome)}; if that cannot be perturbed, "
            "plan again with --exclude."
        )
    elif record.outcome is not None and plan["objective"] != "effects":
        sentences.append(
            f"This plan is for the whole graph; --objective effects aims it at "
            f"{name(record.outcome)}."
        )
    apart = ", one per experiment" if len(record.planned) > 1 else ""
    explained = [step for step in progress.steps[:_EXPLAINED] if step.reason]
    return Advice(f"Perturb {planned}{apart}.", explained, sentences)


def _after_experiments(
    record: Record, notable: Sequence[Cause], hits: Sequence[Response], untried: Sequence[Response]
) -> Advice | None:
    """What a study suggests, unless the graph has a well-founded candidate that was never tried."""
    if record["plan"] or not record.measured:
        return None
    how = "Add --budget 3 to have three new experiments chosen."
    if not record.graph:
        how = "A plan needs a graph, and so fewer variables: see --top-variable."
    if untried:
        headline = f"Perturb {name(untried[0].label)} and measure {name(record.outcome)}."
        return Advice(headline, [], ["That would test the prediction.", how])
    if hits and not any(cause.firm and _is_eligible(record, cause.variable) for cause in notable):
        which = names(one.label for one in hits[:_EXPLAINED])
        why = "Another guide, allele or drug would tell an off-target effect from a real one."
        return Advice(f"Confirm {which} with an independent reagent.", [], [why, how])
    return None if record.graph else Advice("Narrow the question.", [], [how])


def _more_data(record: Record) -> str:
    """Where no cause was found. With ample samples, more of the same will hardly show one."""
    if record["samples"] >= max(500, 10 * len(record.variables)):
        return "Measure other variables: its causes may not be among these."
    return "Collect more samples before perturbing anything."


def _without_plan(record: Record, notable: Sequence[Cause], nothing_found: bool) -> Advice:
    if plan := record["plan"]:
        sentences = ["The plan itself holds no experiment.", *plan["notes"][:1]]
    else:
        sentences = ["No plan was asked for. Add --budget 3 to have three experiments chosen."]
    if nothing_found:
        return Advice(_more_data(record), [], sentences)
    if first := next((cause for cause in notable if _is_eligible(record, cause.variable)), None):
        why = "That would test the finding." if first.firm else "That would show whether it acts."
        headline = f"Perturb {name(first.variable)} and measure {name(record.outcome)}."
        return Advice(headline, [], [why, *sentences])
    if plan:
        return Advice("No experiment is planned.", [], list(plan["notes"][:1]))
    return Advice("Ask for a plan.", [], sentences)


def _is_eligible(record: Record, variable: str) -> bool:
    """Whether it is neither ruled out by the settings nor known to be perturbed already."""
    settings = record["settings"]
    if record.perturbed(variable) or variable in labels(settings.get("exclude")):
        return False
    cost, budget = (settings.get("costs") or {}).get(variable), settings.get("budget")
    if isinstance(cost, int | float) and budget is not None and cost > budget:
        return False
    return not settings.get("candidates") or variable in labels(settings["candidates"])
