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
#: 95% intervals that held fewer of the left-out pairs' shifts than this are too narrow.
_MIN_COVERAGE = 0.8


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


def trust_in(record: Record, answer: Answer, unmoved: Sequence[str]) -> Trust:
    """What speaks for and against the answer. `unmoved` targets have no effect per unit."""
    warnings = list(record["warnings"] or ())
    shown = warnings[:1]
    for warning in warnings[1:3]:
        if sum(map(len, shown)) + len(warning) > _LETTERS:
            break
        shown.append(warning)
    if answer.responses or not record.graph:
        headline, points = _of_responses(record, answer, shown)
    else:
        headline, points = _headline(record, answer.causes), _points(record, answer.causes, shown)
    if unmoved and not any("level of" in warning for warning in shown):
        text = (
            f"When perturbed, the level of {names(unmoved, 3)} did not move as expected. The "
            "perturbation may act on the protein, or may have failed."
        )
        points.insert(0, Point("bad", text))
    return Trust(headline, shown, len(warnings) - len(shown), points)


def _of_responses(record: Record, answer: Answer, warnings: list[str]) -> tuple[str, list[Point]]:
    """A measurement does not rest on the graph, so the graph's faults are told apart from it."""
    bases, check = {one.basis for one in answer.responses}, record["check"] or {}
    pairs, points = check.get("pairs"), []
    if "measured" in bases:
        text = "A measured change is a comparison with the controls, and does not need the graph."
        points.append(Point("good", text))
    if any(one.measured and one.samples == 1 for one in answer.responses):
        text = (
            "A change from one sample leans on the other perturbations and variables, so it can "
            "differ from the value in your table."
        )
        points.append(Point("plain", text))
    holds = bool(pairs and pairs["passed"] and (pairs.get("coverage") or 0) >= _MIN_COVERAGE)
    if "singles" in bases and pairs:
        points.append(Point("good" if holds else "bad", pairs["verdict"]))
    elif "singles" in bases:
        text = "No measured pair could test the prediction. Targets in one pathway do not add up."
        points.append(Point("plain", text))
    converged = not record.averaged or record["posterior"]["converged"]
    if record.graph_check:
        points.append(_checked(record))
    if not converged:
        points += _agreement(record["posterior"], warnings)
    points += _hidden(record)
    if "graph" in bases:
        return _headline(record, ()), points
    if "singles" in bases:
        status = "tested on your other pairs" if holds else "which did poorly on your other pairs"
        status = status if pairs else "not yet tested"
        lead = "The singles are measured. " * ("measured" in bases)
        return f"{lead}The combination is a prediction, {status}.", points
    if record.graph and (record.unreliable or not converged):
        return "The changes are measured. Do not rely on what the graph adds to them.", points
    return "Measured in your own experiments.", points


def _headline(record: Record, causes: Sequence[Cause]) -> str:
    if record.averaged and (not record["posterior"]["converged"] or _unconverged(causes)):
        return "Provisional: the sampling of graphs has not converged."
    if record.graph_check and not record.graph_check["passed"]:
        return "With caution: a simple rule predicts your experiments about as well, or better."
    if record.graph_check.get("graph_passed") is False:
        return "With caution: it beats simple rules only by what all your experiments share."
    if record.unreliable:
        return "With caution: its intervals often missed your own experiments."
    if record.graph_check:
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
        found += _agreement(posterior, warnings) + _r_hat(causes) + _hidden(record)
    elif record.given_graph:
        found.append(Point("plain", "The graph was not learned from the data or tested on them."))
    else:
        text = "Averaging over graphs is more reliable than one learned graph: add --average."
        found.append(Point("plain", text))
    if record.graph_check:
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
    """The check in short. Its own section has the whole verdict."""
    check = record.graph_check
    shared = check.get("graph_passed") is False
    tone = "bad" if record.unreliable else "plain" if shared else "good"
    if check.get("worse") is None or check.get("coverage") is None or not check["targets"]:
        return Point(tone, check["verdict"])
    text = (
        "On targets that it had not seen, the graph "
        f"{'beat' if check['passed'] else 'did not clearly beat'} simple rules"
        f"{', but only by what all experiments share' * (check['passed'] and shared)}. "
        f"It was worse than “no change” for {check['worse']} of {len(check['targets'])}, "
        f"and its 95% intervals held {numbers.share(check['coverage'])} of the shifts."
    )
    return Point(tone, text)


def _agreement(posterior: Fields, warnings: list[str]) -> list[Point]:
    """Nothing where a warning on the first screen already says that the chains disagree."""
    if not posterior["converged"] and set(posterior.get("notes") or ()) & set(warnings):
        return []
    chains = f"The {posterior['chains']} independent runs of the sampler (MCMC chains)"
    gap = posterior.get("disagreement")
    by = "" if gap is None else f", differing on {numbers.share(gap)} of the arrows"
    if posterior["converged"]:
        return [Point("good", f"{chains} agree on the graph{by}.")]
    return [Point("bad", f"{chains} disagree on the graph{by}, so its chances are rough.")]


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
