"""The levels at which targets are held: numbers, or relative to what was observed."""

import re
from collections.abc import Collection, Hashable, Mapping
from math import e, inf, isfinite, log
from numbers import Real
from typing import TypeAlias

from mecplan.averaging.observed import Observed
from mecplan.base.arguments import by_name
from mecplan.base.errors import InputError, warn
from mecplan.base.numbers import number, signed
from mecplan.base.wording import name, names

Level: TypeAlias = float | str
Levels: TypeAlias = Mapping[Hashable, Level]

_RELATIVE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)) ?(sd|%)")
#: A level is far out when it is this many standard deviations beyond every observed value.
_FAR = 1.0
#: A change is beyond an experiment's when it is this many times as large.
_BEYOND = 1.1


def resolve(levels: Levels, seen: Mapping[Hashable, Observed]) -> dict[Hashable, float]:
    """Each target's level as a number."""
    stated = by_name("levels", levels)
    if set(stated) != set(seen):
        raise InputError(
            f"Give a level for each of the targets {names(seen)}, and for nothing else."
        )
    return {target: _number(target, level, seen[target]) for target, level in stated.items()}


def in_deviations(target: Hashable, level: Level, seen: Observed | None) -> float:
    """A level's distance from the mean, in standard deviations. A covariance has no `seen`."""
    if seen is None and not str(level).strip().lower().endswith("sd"):
        raise InputError(
            f"A covariance has no means, so the level {level!r} cannot be placed. Use one such "
            "as -2sd."
        )
    seen = seen or Observed(0, 1, 0, 0)
    if abs(shift := (_number(target, level, seen) - seen.mean) / seen.sd) > 1e100:
        raise InputError(f"The level {level} of {name(target)} is too large to compute with.")
    return shift


def warn_of_extremes(
    levels: Mapping[Hashable, float],
    seen: Mapping[Hashable, Observed],
    reach: Mapping[Hashable, tuple[float, float]],
) -> None:
    """Warn of levels about which the data say little, or that are not what they seem."""
    for target, level in levels.items():
        own = seen[target]
        if abs(level - own.mean) > 1e100 * own.sd:
            raise InputError(f"The level {level:g} of {name(target)} is too large to compute with.")
        change, (least, most) = level - own.mean, reach.get(target, (-inf, inf))
        if not _BEYOND * least - own.sd / 10 <= change <= _BEYOND * most + own.sd / 10:
            reached = signed(max(least, most, key=lambda end: (end * change, abs(end))))
            warn(
                f"The level {number(level)} of {name(target)} is an extrapolation: it is a change "
                f"of {signed(change)}, and its experiment reached {reached}. The prediction "
                "extends a straight line that far, and its interval does not allow for a bend."
            )
        elif (beyond := max(own.min - level, level - own.max) / own.sd) > _FAR:
            warn(
                f"The level {level:g} of {name(target)} is {beyond:.1f} standard deviations "
                f"outside its observed range, {number(own.min)} to {number(own.max)} "
                f"({abs(level - own.mean) / own.sd:.1f} from its mean). The prediction extends a "
                "straight line that far, and its interval does not allow for a bend. The levels "
                "min and max are within the data."
            )
        if level == 0 and own.centred:
            warn(
                f"{name(target)} looks centred: 0 is {abs(own.mean) / own.sd:.1f} standard "
                "deviations from its mean, and so is no knockout. Use a level such as min or -2sd."
            )


def warn_of_logs(
    levels: Levels, seen: Mapping[Hashable, Observed], logged: Collection[Hashable]
) -> None:
    """A percentage of a mean logarithm is not that share of the amount."""
    for target, level in levels.items():
        if (text := str(level).strip()).endswith("%") and target in logged:
            mean = seen[target].mean
            part = _number(target, text, seen[target]) / mean
            # log(1 + part * amount), without leaving the log scale.
            two, natural = (
                mean + log(part + (1 - part) * base**-mean, base) if part else 0 for base in (2, e)
            )
            warn(
                f"The values of {name(target)} are logarithms, so {text} is of the mean logarithm, "
                f"not of the amount. For {text} of the amount, give the level {two:.2f} if they "
                f"are log2(x + 1), as from --log, or {natural:.2f} if they are scanpy's log1p."
            )


def _number(target: Hashable, level: object, seen: Observed) -> float:
    if isinstance(level, Real) and isfinite(level):
        return float(level)
    text = level.strip().lower().replace("\N{MINUS SIGN}", "-") if isinstance(level, str) else ""
    if text in ("min", "max", "mean"):
        return float(getattr(seen, text))
    if not (relative := _RELATIVE.fullmatch(text)):
        raise InputError(
            f"The level of {name(target)} must be a number, not {level!r}; or else relative, as "
            "-2sd, 50% (of its mean), min, max and mean are."
        )
    amount = float(relative[1])
    if relative[2] == "sd":
        return seen.mean + amount * seen.sd
    if seen.centred or seen.mean <= 0 or amount < 0:
        raise InputError(
            f"{text} of the mean of {name(target)}, {number(seen.mean)}, is no level: a share "
            "needs a positive amount on a scale where 0 is none. Use a level such as -2sd."
        )
    return amount / 100 * seen.mean
