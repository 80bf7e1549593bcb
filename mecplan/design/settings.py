"""The options of a plan, and their defaults."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real

from mecplan.base.arguments import check_choice
from mecplan.base.errors import InputError

OBJECTIVES = ("edges", "entropy", "worst-case", "effects", "responses")
#: The samples that an experiment is assumed to have, by the objectives "effects" and "responses".
SAMPLES = 50


class Unstated(str):
    """A default that can be told from the same word given on purpose."""


@dataclass(frozen=True)
class Planning:
    """See `plan`."""

    budget: float
    costs: Mapping[Hashable, float] | None = None
    exclude: Sequence[Hashable] = ()
    candidates: Sequence[Hashable] | None = None
    objective: str = Unstated("edges")
    search: str = "greedy"
    method: str = "auto"
    level: float | str = "-2sd"

    def __post_init__(self) -> None:
        check_choice("search", self.search, ("greedy", "optimal"))
        check_choice("objective", self.objective, OBJECTIVES)
        check_method(self.method)
        if isinstance(self.level, bool) or not isinstance(self.level, Real | str):
            raise InputError(
                f"The level is one number, or one of -2sd, 50%, min and max, not {self.level!r}."
            )
        with suppress(ValueError):  # the command line gives a number as text
            object.__setattr__(self, "level", float(self.level))
        budget = self.budget
        if isinstance(budget, bool) or not isinstance(budget, Real) or not 0 <= budget <= 1e300:
            raise InputError(
                f"The budget must be a finite number and not negative, not {budget!r}."
            )
        if self.costs is None and budget != int(budget):
            raise InputError(
                f"Without costs the budget is a number of targets, so it cannot be {budget!r}. "
                "Give a whole number, or costs in the budget's unit."
            )


def check_method(method: str) -> None:
    """Refuse an unknown way of computing an objective."""
    check_choice("method", method, ("auto", "exact", "sampled"))
