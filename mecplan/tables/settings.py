"""How data are prepared. Nothing heavy is imported here: the command's help reads the defaults."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mecplan.base.arguments import by_name, check_choice, label_list, whole_number
from mecplan.base.errors import InputError
from mecplan.base.wording import listing

MISSING = ("error", "drop-samples", "drop-variables", "mean")


@dataclass(frozen=True)
class Preparation:
    """What is done to data before they are checked, in the order of the fields."""

    #: The layer of an AnnData to use in place of X, or "raw".
    layer: str | None = None
    #: The column of an AnnData's `var` that names the variables.
    names: str | None = None
    #: For each column, the value or values of the rows to keep.
    where: Mapping[Hashable, Any] | None = None
    #: Values that stand for a missing one.
    na: Sequence[float | str] = ()
    #: Scale each sample to the median total.
    normalize: bool = False
    #: Take log2(x + 1).
    log: bool = False
    #: Variables that `normalize` and `log` leave as they are.
    unlogged: Sequence[Hashable] = ()
    #: How many variables to keep: those asked about, then those of largest variance.
    top_variable: int | None = None
    #: One of `MISSING`.
    missing: str = "error"

    def merged(self, other: "Preparation") -> "Preparation":
        """These steps and those of `other`. An option that both set differently is refused."""
        usual = Preparation()
        ours, theirs = (
            {key: value for key, value in vars(one).items() if value != getattr(usual, key)}
            for one in (self, other)
        )
        if twice := [key for key in ours if theirs.get(key, ours[key]) != ours[key]]:
            raise InputError(f"The Study has another {listing(twice)} already. Give it once.")
        return Preparation(**{**ours, **theirs})

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, MISSING)
        if self.top_variable is not None:
            whole_number("top_variable", self.top_variable, 1)
        for switch in ("normalize", "log"):
            if getattr(self, switch) not in (True, False, None):
                raise InputError(f"{switch} is True or False, not {getattr(self, switch)!r}.")
        for several in ("na", "unlogged"):
            object.__setattr__(self, several, tuple(label_list(getattr(self, several))))
        if self.where is not None:
            object.__setattr__(self, "where", by_name("where", self.where) or None)
        if self.unlogged and not (self.log or self.normalize):
            raise InputError("--unlogged serves --log and --normalize. Add one, or drop it.")
