"""The options of averaging, and their defaults."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real
from typing import Any, TypeAlias

from mecplan.base.arguments import by_name
from mecplan.base.errors import InputError
from mecplan.base.wording import name

#: Whether the pipeline averages when it is not told.
AVERAGE = False
#: The most hidden factors that can be asked for.
MAX_FACTORS = 30

Hidden: TypeAlias = int | str
Noise: TypeAlias = Mapping[Hashable, float] | float | str | None


@dataclass(frozen=True)
class Averaging:
    """See `posterior`."""

    draws: int | None = None
    n_jobs: int | None = None
    scheduler: str | None = None
    hidden: Hidden = "auto"
    noise: Noise = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "hidden", _checked_hidden(self.hidden))
        object.__setattr__(self, "noise", _checked_noise(self.noise))

    @property
    def extends_model(self) -> bool:
        """Whether factors or noise were asked for, which one class cannot honour."""
        return self.hidden not in ("auto", 0) or self.noise is not None


def _checked_hidden(hidden: Any) -> Hidden:
    if isinstance(hidden, str) and hidden == "auto":
        return hidden
    whole = isinstance(hidden, Integral) and not isinstance(hidden, bool)
    if not whole or not 0 <= hidden <= MAX_FACTORS:
        raise InputError(
            f'hidden (--hidden) is "auto" or a number of factors from 0 to {MAX_FACTORS}, '
            f"not {hidden!r}."
        )
    return int(hidden)


def _checked_noise(noise: Any) -> Noise:
    if noise is None or (isinstance(noise, str) and noise == "counts"):
        return noise
    if hasattr(noise, "items"):
        return {
            label: _deviation(value, f"The noise of {name(label)} is")
            for label, value in by_name("noise", noise).items()
        }
    return _deviation(noise, 'noise (--noise) is "counts", a value for each variable, or')


def _deviation(value: Any, lead: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value) or value < 0:
        raise InputError(f"{lead} a standard deviation of 0 or more, not {value!r}.")
    return float(value)
