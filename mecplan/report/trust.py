"""How far to trust the answer."""

from collections.abc import Sequence
from typing import NamedTuple

from mecplan.base import numbers
from mecplan.base.wording import MAX_R_HAT, counted, names
from mecplan.report.answer import Answer
from mecplan.report.causes import Cause
from mecplan.report.record import Fields, Record, label

#: Letters of warnings on the first screen. The first warning is there whatever its length.
_LETTERS = 560


class Point(NamedTuple):
    """A sentence, and whether it is "good", "bad" or "plain" news."""

    tone: str
    text: str


class Trust(NamedTuple):
    """The main caveat in a line, the warnings that fit, how many do not, and the checks."""

    headline: str
    warnings: list[str]
    more_warnings: int
    points: list[Point]


def trust_in(record: Record, answer: Answer) -> Trust:
    """What speaks for and against the answer."""
    warnings = list(record["warnings"] or ())
    shown = warnings[:1]
    for warning in warnings[1:3]:
        if sum(map(len, shown)) + len(warning) > _LETTERS:
            break
        shown.append(warning)
    if answer.responses or not record.graph:
        headline, points = _of_responses(record, answer)
    else:
        headline, points = _headline(record, answer.causes), _points(record, answer.causes, shown)
    return Trust(headline, shown, len(warnings) - len(shown), points)


def _of_responses(record: Record, answer: Answer) -> tuple[str, list[Point]]:
    """A measurement does not rest on the graph, so the graph's faults are told apart from it."""
    bases, check = {one.basis for one in answer.responses}, record["check"] or {}
    pairs, points = check.get("pairs"), []
    if "measured" in bases:
        text = "A measured change is a comparison with the controls, and does not need the graph."
        points.append(Point("good", text))
    if "singles" in bases and pairs:
        points.append(Point("good" if pairs["passed"] else "bad", pairs["verdict"]))
    elif "singles" in bases:
        points.append(Point("plain", "No measured pair could test the predictions of pairs."))
    converged = not record.averaged or record["posterior"]["converged"]
    if check.get("errors"):
        points.append(_checked(record))
    if not converged:
        points.append(_agreement(record["posterior"]))
    points += _hidden(record)
    if "graph" in bases:
        return _headline(record, ()), points
    if "singles" in bases and not pairs:
        return "A prediction from the singles, not yet tested.", points
    if "singles" in bases:
        passed = "A prediction, tested on the pairs that you measured."
        failed = "With caution: the predictions did not beat simple rules on your measured pairs."
        return passed if pairs and pairs["passed"] else failed, points
    if record.graph and (record.unreliable or not converged):
        return "The changes are measured. Do not rely on what the graph adds to them.", points
    return "Measured in your own experiments.", points


def _headline(record: Record, causes: Sequence[Cause]) -> str:
    if record.averaged and (not record["posterior"]["converged"] or _unconverged(causes)):
        return "Provisional: the sampling of graphs has not converged."
    if record["check"] and not record["check"]["passed"]:
        return "With caution: a simple rule predicts your experiments about as well, or better."
    if record["check"] and record["check"].get("graph_passed") is False:
        return "With caution: it beats simple rules only by what all your experiments share."
    if record.unreliable:
        return "With caution: its intervals often missed your own experiments."
    if record["check"]:
        return "Tested against your own experiments."
    if not record.averaged and record.given_graph:
        return "As far as you trust the graph you gave."
    if not record.averaged:
        return "A first look: it rests on one graph."
    if record.experiments:
        return "Learned from your experiments, but not tested on them."
    return "From observation alone: no experiment has tested it."


def _points(record: Record, causes: Sequence[Cause], warnings: list[str]) -> list[Point]:
    found = []
    if posterior := record["posterior"]:
        # Where a warning on the first screen says that they disagree, once is enough.
        if posterior["converged"] or not set(posterior.get("notes") or ()) & set(warnings):
            found.append(_agreement(posterior))
        found += _r_hat(causes) + _hidden(record)
    elif record.given_graph:
        found.append(Point("plain", "The graph was not learned from the data or tested on them."))
    else:
        text = "Averaging over graphs is more reliable than one learned graph: add --average."
        found.append(Point("plain", text))
    if record["check"]:
        found.append(_checked(record))
    if record["effects"] and not record.averaged:  # such as that no path leads to the outcome
        found += [Point("plain", note) for note in record["effects"]["notes"]]
    if record["repairs"] and not record.averaged and "repaired" not in " ".join(warnings):
        repaired = counted(len(record["repairs"]), "link")
        found.append(Point("bad", f"Some directions conflicted, and {repaired} had to be changed."))
    if record["samples"] < len(record.variables):
        sizes = counted(record["samples"], "sample"), counted(len(record.variables), "variable")
        text = "With {} for {}, only strong effects can show.".format(*sizes)
        found.append(Point("plain", text))
    if len(found) < 3:
        text = "A common cause that was not measured, or feedback, could mislead it."
        found.append(Point("plain", text))
    return found


def _checked(record: Record) -> Point:
    tone = "plain" if record["check"].get("graph_passed") is False else "good"
    return Point("bad" if record.unreliable else tone, record["check"]["verdict"])


def _agreement(posterior: Fields) -> Point:
    chains = f"The {posterior['chains']} independent runs of the sampler (MCMC chains)"
    gap = posterior.get("disagreement")
    by = "" if gap is None else f", differing on {numbers.share(gap)} of the arrows"
    if posterior["converged"]:
        return Point("good", f"{chains} agree on the graph{by}.")
    return Point("bad", f"{chains} disagree on the graph{by}, so its chances are rough.")


def _unconverged(causes: Sequence[Cause]) -> list[Cause]:
    return [cause for cause in causes if (cause.r_hat or 1) > MAX_R_HAT]


def _r_hat(causes: Sequence[Cause]) -> list[Point]:
    """Whether the chains agree on the effects that the answer names."""
    values = [cause.r_hat for cause in causes if cause.r_hat is not None]
    if not values:
        return []
    worst = f"R-hat {'up to ' * (len(values) > 1)}{max(values):.2f}, where 1 is perfect agreement"
    if unconverged := _unconverged(causes):
        which = names(cause.variable for cause in unconverged)
        text = f"The runs disagree on the effect of {which} ({worst}). More --draws may help."
        return [Point("bad", text)]
    which = "these effects" if len(values) > 1 else "this effect"
    return [Point("good", f"The runs agree on {which} ({worst}).")]


def _hidden(record: Record) -> list[Point]:
    if not record.factors:
        return []
    share = numbers.share(record["posterior"]["factors"]["explained"])
    text = (
        f"The graph allows for {counted(len(record.factors), 'hidden factor')}, such as batch or "
        f"cell state, behind {share} of the variance."
    )
    if columns := {label(f["follows"]): None for f in record.factors if f.get("follows")}:
        text += f" Some of that follows {names(columns)}, which you can name with --covariates."
        return [Point("bad", text)]
    return [Point("plain", text)]
