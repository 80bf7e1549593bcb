"""How far to trust the answer."""

from typing import NamedTuple

from mecplan.base import numbers
from mecplan.base.wording import counted
from mecplan.report.record import Fields, Record

#: Letters of warnings on the first screen. The first warning is there whatever its length.
_ROOM = 560


class Point(NamedTuple):
    """A sentence, and whether it is "good", "bad" or "plain" news."""

    tone: str
    text: str


class Trust(NamedTuple):
    """The gravest doubt in a line, the warnings that fit, how many do not, and the checks."""

    headline: str
    warnings: list[str]
    more_warnings: int
    points: list[Point]


def trust_in(record: Record) -> Trust:
    """What speaks for and against the answer."""
    warnings = list(record["warnings"] or ())
    shown = warnings[:1]
    for warning in warnings[1:3]:
        if sum(map(len, shown)) + len(warning) > _ROOM:
            break
        shown.append(warning)
    return Trust(_headline(record), shown, len(warnings) - len(shown), _points(record, shown))


def _headline(record: Record) -> str:
    if record.averaged and not record["posterior"]["converged"]:
        return "Provisional: the search for graphs did not settle."
    if record["check"] and not record["check"].get("passed"):
        return "With caution: a simple rule predicts your experiments as well, or better."
    if record["check"] and record["check"].get("graph_passed") is False:
        return "With caution: it beats simple rules only by what all your experiments share."
    if record["check"]:
        return "Tested against your own experiments."
    if not record.averaged and record.given_graph:
        return "As far as you trust the graph you gave."
    if not record.averaged:
        return "A first look: it rests on one graph."
    if record.experiments:
        return "Learned from your experiments, but not tested on them."
    return "From observation alone: no experiment has tested it."


def _points(record: Record, warnings: list[str]) -> list[Point]:
    found = []
    if posterior := record["posterior"]:
        # Where a warning on the first screen says that they disagree, once is enough.
        if posterior["converged"] or not set(posterior.get("notes") or ()) & set(warnings):
            found.append(_agreement(posterior))
    elif record.given_graph:
        found.append(Point("plain", "The graph was not learned from the data or tested on them."))
    else:
        text = (
            "A learned graph is seldom right in every link, and the figures leave that doubt out. "
            "Run with --average to count it."
        )
        found.append(Point("plain", text))
    if check := record["check"]:
        tone = "plain" if check.get("graph_passed") is False else "good"
        found.append(Point(tone if check.get("passed") else "bad", check["verdict"]))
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
        text = "A common cause that was not measured, or feedback, would mislead it."
        found.append(Point("plain", text))
    return found


def _agreement(posterior: Fields) -> Point:
    searches, gap = f"The {posterior['chains']} searches for graphs", posterior.get("disagreement")
    by = "" if gap is None else f" (they differ on {numbers.share(gap)} of what they found)"
    if posterior["converged"]:
        return Point("good", f"{searches} agree{by}.")
    return Point("bad", f"{searches} disagree{by}, so the chances are rough.")
