"""The rows of the tables of effects, as the template and the script both fill them in."""

from collections.abc import Sequence
from typing import NamedTuple

from mecplan.base import numbers
from mecplan.base.wording import chance, listing, name, names, printable
from mecplan.report.causes import Cause, cause_alone, cause_from, has_estimate, summary_of
from mecplan.report.record import Fields, Record


class Row(NamedTuple):
    """A cause as text, and as places across its picture: 0 to 100, with no effect at 50."""

    name: str
    grade: str
    level: int
    basis: str
    chance: str
    effect: str
    interval: str
    correlation: str
    low_at: float
    effect_at: float
    high_at: float
    correlation_at: float | None


class Prediction(NamedTuple):
    """The outcome's change with some targets held at their levels."""

    held: str
    summary: Fields


def rows_of(causes: Sequence[Cause]) -> list[Row]:
    """The rows, on one scale: standard deviations if every cause has them, else the data's."""
    standard = all(cause.scale for cause in causes)
    points = [
        [
            *(x * (c.scale if standard and c.scale else 1) for x in (*c.interval, c.effect)),
            c.correlation or 0,
        ]
        for c in causes
    ]
    reach = max((abs(x) for row in points for x in row), default=0) or 1
    rows = []
    for cause, row in zip(causes, points, strict=True):
        low, high, effect, correlation = (round(50 + 50 * (x / reach), 1) for x in row)
        rows.append(
            Row(
                printable(cause.variable),
                cause.grade.words,
                cause.grade.level,
                cause.basis or "",
                "" if cause.probability is None else chance(cause.probability),
                numbers.estimate(cause.effect, cause.error),
                numbers.span(cause.interval),
                "" if cause.correlation is None else numbers.correlation(cause.correlation),
                low,
                effect,
                high,
                correlation if standard and cause.correlation is not None else None,
            )
        )
    return rows


def target_rows(record: Record) -> list[tuple[str, Row]]:
    """Each target with the others held, then alone, then on one graph; and which of these it is."""
    effects = record["effects"]
    found: list[tuple[str, Cause]] = []
    holdable = [target for target in record.targets if has_estimate(summary_of(effects, target))]
    for target in record.targets:
        others = [other for other in holdable if other != target]
        held = f"with {names(others, 3)} held fixed" if others else ""
        summary = summary_of(effects, target)
        ways = {held: cause_from(record, target, summary)}
        if others:
            ways["alone"] = cause_alone(record, target)
        # That graph is the controls' alone, and would only contradict a measured effect.
        if (one_class := record["one_class"]) and summary["basis"] != "measured":
            way = ", ".join(filter(None, [held, "one graph only"]))
            ways[way] = cause_from(record, target, summary_of(one_class, target))
        found += [(way, cause) for way, cause in ways.items() if cause]
    rows = rows_of([cause for _, cause in found])
    return [(way, row) for (way, _), row in zip(found, rows, strict=True)]


def predictions(record: Record) -> list[Prediction]:
    """All targets together, then each alone; none unless levels were given."""
    effects = record["effects"]
    if not effects or not has_estimate(effects.get("prediction")):
        return []
    held = {target: _held(record, target) for target in record.targets}
    found = [Prediction(listing(held.values()), effects["prediction"])]
    for target, alone in (effects.get("alone") or {}).items():
        if target in held and has_estimate(alone.get("prediction")):
            found.append(Prediction(f"only {held[target]}", alone["prediction"]))
    return found


def _held(record: Record, target: str) -> str:
    asked = (record["settings"].get("levels") or {}).get(target)
    level = (record["effects"].get("levels") or {}).get(target)
    if level is None:
        level, asked = asked, None
    text = numbers.number(level) if isinstance(level, int | float) else level or "its level"
    return f"{name(target)} at {text}" + (f" ({asked})" if isinstance(asked, str) else "")
