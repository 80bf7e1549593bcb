"""Each variable's effect on the outcome, graded by the evidence for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

from mecplan.base import numbers
from mecplan.base.headers import INTERVAL, RANGE
from mecplan.base.wording import LEAD, LIKELY, MAX_R_HAT, SLIGHT, SUPPORTED, name
from mecplan.report.record import Fields, Record, label

_FIGURES = ("mean", "low", "high", "interval", "mean_error", "probability", "basis", "r_hat", "ess")


class Grade(Enum):
    """The words on the page, and a level from 0 (nothing speaks for it) to 3."""

    SUPPORTED = "supported", 3
    # The graph supports it, but did not predict the study's own experiments.
    UNCONFIRMED = "unconfirmed", 2
    LIKELY = "likely", 2
    LEAD = "lead", 1
    UNSUPPORTED = "no support", 0
    # It was perturbed, and the interval holds zero. That is no lead, whichever way it leans.
    UNCLEAR = "no clear effect", 0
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
    error: float | None
    interval: Sequence[float]
    #: "95% interval" or "range".
    interval_kind: str
    grade: Grade
    probability: float | None
    #: What turns the effect into standard deviations, where the file tells.
    scale: float | None
    correlation: float | None = None
    #: In a study: a key of `headers.BASES`.
    basis: str | None = None
    r_hat: float | None = None
    #: The effective sample size of its draws.
    ess: float | None = None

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
        if self.grade is Grade.UNCLEAR:
            return f"One unit more does not clearly change {outcome}: {change}."
        if not self.grade.level:
            return f"One unit more probably leaves {outcome} as it is: {change}."
        return f"One unit more may {verb} {outcome}: {change}."


def causes_of(record: Record) -> list[Cause]:
    """The targets in their order, or else the ranking. Null effects per unit are left out."""
    if effects := record["effects"]:
        found = [cause_from(record, t, summary_of(effects, t)) for t in record.targets]
    else:
        found = [_ranked(record, row) for row in record["ranking"] or ()]
    return [cause for cause in found if cause]


def without_effect(record: Record, causes: Sequence[Cause]) -> list[str]:
    """The variables asked about for which no effect per unit is claimed."""
    asked = record.targets or [label(row["variable"]) for row in record["ranking"] or ()]
    given = {cause.variable for cause in causes}
    return [variable for variable in asked if variable not in given]


def unmoved(record: Record, causes: Sequence[Cause]) -> list[str]:
    """Those of them that are in the table, so that their own level must be the reason."""
    known = {*record.variables, *record.responding} if record.experiments else ()
    return [variable for variable in without_effect(record, causes) if variable in known]


def only_alone(record: Record, causes: Sequence[Cause]) -> list[str]:
    """The targets that have a firm effect alone, and none while the others are held."""
    alone = {cause.variable: cause_alone(record, cause.variable) for cause in causes}
    return [c.variable for c in causes if not c.grade.level and (a := alone[c.variable]) and a.firm]


def candidates(record: Record, causes: Sequence[Cause]) -> list[Cause]:
    """Those worth naming, the firm ones first. A ranking's uncertain and slight ones are not."""

    def worthwhile(cause: Cause) -> bool:
        slight = cause.strength is not None and cause.strength < SLIGHT and not record.targets
        return cause.firm or (cause.grade.level > 0 and not slight)

    return sorted(filter(worthwhile, causes), key=lambda cause: not cause.firm)


def summary_of(effects: Fields, target: str) -> Fields:
    """One target's figures, out of a record that lists each figure by target."""
    return {figure: (effects.get(figure) or {}).get(target) for figure in _FIGURES}


def has_estimate(summary: Fields | None) -> bool:
    """Whether a summary holds a mean and an interval."""
    return bool(summary and None not in (summary["mean"], *(summary["interval"] or [None])))


def cause_from(record: Record, target: str, summary: Fields) -> Cause | None:
    """A target's effect, from its summary."""
    if not has_estimate(summary):
        return None
    sd = (record["effects"].get("sd") or {}).get(target)
    figures = {**summary, "effect": summary["mean"], "sd": sd}
    return _graded(record, target, figures, summary["interval"], INTERVAL)


def cause_alone(record: Record, target: str) -> Cause | None:
    """A target's effect with the other targets left free, if there are others."""
    effects = record["effects"]
    if not (alone := (effects.get("alone") or {}).get(target)):
        return None
    basis = summary_of(effects, target)["basis"]
    return cause_from(record, target, {**alone["effect"], "basis": basis})


def _ranked(record: Record, row: Fields) -> Cause | None:
    averaged = row.get("probability") is not None
    interval = (row.get("lower"), row.get("upper")) if averaged else (row["low"], row["high"])
    if None in (row["effect"], *interval):
        return None
    return _graded(record, label(row["variable"]), row, interval, INTERVAL if averaged else RANGE)


def _graded(
    record: Record, variable: str, figures: Fields, interval: Sequence[Any], kind: str
) -> Cause:
    if figures.get("basis") == "measured" and figures.get("probability") is not None:
        grade = Grade.SUPPORTED if _excludes_zero(interval) else Grade.UNCLEAR
    elif figures.get("probability") is not None:
        grade = _by_probability(record, variable, figures, interval)
    elif figures.get("has_path") is False:
        grade = Grade.NO_PATH
    elif figures["low"] == figures["high"] == 0:
        grade = Grade.NO_EFFECT
    else:
        # A range leaves out the noise, which keeps it off zero even in DAGs without a path.
        definite = kind == INTERVAL or figures.get("basis") == "measured"
        definite = definite or record.leads_to_outcome(variable)
        grade = Grade.SHOWN if definite and _excludes_zero(interval) else Grade.POSSIBLE
    return Cause(
        variable,
        figures["effect"],
        figures["mean_error"],
        interval,
        kind,
        grade,
        None if grade is Grade.UNCLEAR else figures.get("probability"),
        _scale(record, figures.get("sd")),
        figures.get("correlation"),
        figures.get("basis") if record.experiments else None,
        figures.get("r_hat"),
        figures.get("ess"),
    )


def _by_probability(
    record: Record, variable: str, figures: Fields, interval: Sequence[float]
) -> Grade:
    """Chains that disagree may share a mistake, so they support nothing."""
    probability, basis = figures["probability"], figures.get("basis")
    converged = not record.averaged or record["posterior"]["converged"]
    converged = converged and (figures.get("r_hat") or 1) <= MAX_R_HAT
    if converged and probability >= SUPPORTED and _excludes_zero(interval):
        untested = basis or not record.perturbed(variable)
        return Grade.UNCONFIRMED if record.unreliable and untested else Grade.SUPPORTED
    if probability >= LIKELY:
        return Grade.LIKELY
    return Grade.LEAD if probability >= LEAD else Grade.UNSUPPORTED


def _excludes_zero(interval: Sequence[float]) -> bool:
    return interval[0] > 0 or interval[1] < 0


def _scale(record: Record, sd: float | None) -> float | None:
    outcome_sd = record.of_outcome("sd")
    return sd / outcome_sd if sd and outcome_sd else None
