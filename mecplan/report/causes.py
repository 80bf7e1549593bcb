"""Each variable's effect on the outcome, graded by the evidence for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from mecplan.base import numbers
from mecplan.base.wording import LEAD, LIKELY, SLIGHT, SUPPORTED, name
from mecplan.report.record import Fields, Record, label


class Grade(Enum):
    """The words on the page, and a level from 0 (nothing speaks for it) to 3."""

    SUPPORTED = "supported", 3
    LIKELY = "likely", 2
    LEAD = "lead", 1
    UNSUPPORTED = "no support", 0
    # On one graph there are no probabilities, and nothing earns the top level.
    SHOWN = "in this graph", 2
    POSSIBLE = "possible", 1
    NO_PATH = "no path", 0
    NO_EFFECT = "no effect", 0

    def __init__(self, words: str, level: int) -> None:
        self.words, self.level = words, level


@dataclass(frozen=True)
class Cause:
    """A variable that may or may not change the outcome."""

    variable: str
    effect: float
    error: float
    interval: Sequence[float]
    #: "95% interval" or "range".
    interval_kind: str
    grade: Grade
    probability: float | None
    #: What turns the effect into standard deviations, where the file tells.
    scale: float | None
    correlation: float | None = None

    @property
    def firm(self) -> bool:
        """Whether the page states this effect as a finding."""
        return self.grade in (Grade.SUPPORTED, Grade.SHOWN)

    @property
    def strength(self) -> float | None:
        """The size of the effect in standard deviations."""
        return None if self.scale is None else abs(self.effect) * self.scale

    def change(self, outcome: str) -> str:
        """What one more unit does, in words."""
        outcome, kind = name(outcome), self.interval_kind
        if not self.effect and not any(self.interval):
            return f"It has no effect on {outcome} in any graph considered."
        verb = "raise" if self.effect > 0 else "lower"
        if self.firm:
            size, sizes = numbers.number(abs(self.effect)), sorted(map(abs, self.interval))
            return (
                f"One unit more {verb}s {outcome} by about {size} ({kind} {numbers.span(sizes)})."
            )
        change = f"{numbers.signed(self.effect)} on average ({kind} {numbers.span(self.interval)})"
        if not self.grade.level:
            return f"One unit more probably leaves {outcome} as it is: {change}."
        return f"One unit more may {verb} {outcome}: {change}."


def causes_of(record: Record) -> list[Cause]:
    """The targets in their order, or else the ranking, strongest first."""
    if effects := record["effects"]:
        return [cause_from(record, t, summary_of(effects, t)) for t in record.targets]
    return [_ranked(record, row) for row in record["ranking"] or ()]


def candidates(record: Record, causes: Sequence[Cause]) -> list[Cause]:
    """Those worth naming, the firm ones first. A ranking's doubtful and slight ones are not."""

    def worthwhile(cause: Cause) -> bool:
        slight = cause.strength is not None and cause.strength < SLIGHT and not record.targets
        return cause.firm or (cause.grade.level > 0 and not slight)

    return sorted(filter(worthwhile, causes), key=lambda cause: not cause.firm)


def summary_of(effects: Fields, target: str) -> Fields:
    """One target's figures, out of a record that lists each figure by target."""
    wanted = ("mean", "low", "high", "dag_sd", "noise_sd", "interval", "mean_error", "probability")
    return {figure: (effects.get(figure) or {}).get(target) for figure in wanted}


def cause_from(record: Record, target: str, summary: Fields) -> Cause:
    """A target's effect, from its summary."""
    probability, interval = summary.get("probability"), summary["interval"]
    if probability is not None:
        grade = _by_probability(record, probability, interval)
    elif summary["low"] == summary["high"] == 0:
        grade = Grade.NO_EFFECT
    else:
        grade = Grade.SHOWN if _excludes_zero(interval) else Grade.POSSIBLE
    scale = _scale(record, (record["effects"].get("sd") or {}).get(target))
    effect, error = summary["mean"], summary["mean_error"]
    return Cause(target, effect, error, interval, "95% interval", grade, probability, scale)


def _ranked(record: Record, row: Fields) -> Cause:
    if (probability := row.get("probability")) is not None:
        interval, kind = (row["lower"], row["upper"]), "95% interval"
        grade = _by_probability(record, probability, interval)
    else:
        interval, kind = (row["low"], row["high"]), "range"
        if row.get("has_path") is False:
            grade = Grade.NO_PATH
        elif not any(interval):
            grade = Grade.NO_EFFECT
        else:
            grade = Grade.SHOWN if _excludes_zero(interval) else Grade.POSSIBLE
    variable, scale = label(row["variable"]), _scale(record, row.get("sd"))
    effect, error = row["effect"], row["mean_error"]
    return Cause(
        variable, effect, error, interval, kind, grade, probability, scale, row.get("correlation")
    )


def _by_probability(record: Record, probability: float, interval: Sequence[float]) -> Grade:
    """Chains that disagree may share a mistake, so they support nothing."""
    settled = not record.averaged or record["posterior"]["converged"]
    if settled and probability >= SUPPORTED and _excludes_zero(interval):
        return Grade.SUPPORTED
    if probability >= LIKELY:
        return Grade.LIKELY
    return Grade.LEAD if probability >= LEAD else Grade.UNSUPPORTED


def _excludes_zero(interval: Sequence[float]) -> bool:
    return interval[0] > 0 or interval[1] < 0


def _scale(record: Record, sd: float | None) -> float | None:
    outcome_sd = record.of_outcome("sd")
    return sd / outcome_sd if sd and outcome_sd else None
