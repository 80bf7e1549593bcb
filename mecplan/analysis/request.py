"""All that an analysis is asked, as one value."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from mecplan.averaging.settings import AVERAGE, Averaging
from mecplan.base.arguments import check_choice
from mecplan.base.errors import InputError
from mecplan.design.settings import Planning, Unstated
from mecplan.effects.levels import Levels
from mecplan.effects.settings import ESTIMATOR, ESTIMATORS, RESAMPLES
from mecplan.graphs.graph import Graph
from mecplan.graphs.prior import Prior, named_in
from mecplan.learning.settings import Learning
from mecplan.tables.settings import Preparation


@dataclass(frozen=True)
class Request:
    """See `analyze`."""

    targets: Sequence[Hashable] = ()
    outcome: Hashable = None
    levels: Levels | None = None
    estimator: str = ESTIMATOR
    prior: Prior = field(default_factory=Prior)
    seed: int = 0
    graph: Graph | None = None
    average: bool = AVERAGE
    learning: Learning = field(default_factory=Learning)
    averaging: Averaging = field(default_factory=Averaging)
    preparation: Preparation = field(default_factory=Preparation)
    planning: Planning | None = None
    #: For the command `rank` only.
    resamples: int = RESAMPLES
    top: int | None = None

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, ESTIMATORS)
        if isinstance(self.outcome, list):
            raise InputError(
                "analyze takes one outcome. For several, use joint_ida on its structure."
            )
        if self.outcome is None and self.targets:
            raise InputError("Effects of the targets need an outcome. Name one (--outcome).")
        if self.levels and not self.targets:
            raise InputError("Levels need targets. Name some (--targets).")
        if self.graph is not None and self.average:
            raise InputError("--average weighs many graphs, and --graph gives one. Drop either.")
        if self.graph is not None and self.averaging.extends_model:
            raise InputError("--hidden and --noise serve averaging, and --graph gives one graph.")
        if self.graph is not None and not self.resamples and (changed := self.learning.changed()):
            raise InputError(
                f"--{changed[0].replace('_', '-')} is for learning a graph, and --graph gives one. "
                "Drop either."
            )
        if self.average:
            self.learning.check_averaging()

    @property
    def asked(self) -> list[Hashable]:
        """The variables that must stay."""
        question = [*self.targets, *([] if self.outcome is None else [self.outcome])]
        candidates = self.planning.candidates or () if self.planning else ()
        return [
            *question,
            *named_in(self.prior),
            *candidates,
            *(self.graph.nodes if self.graph else ()),
        ]

    @property
    def ranks(self) -> bool:
        """Whether the question is an outcome alone."""
        return self.outcome is not None and not self.targets

    @property
    def plans_for_causes(self) -> bool:
        """Whether the objective is left to follow from an outcome alone."""
        return self.ranks and bool(self.planning and isinstance(self.planning.objective, Unstated))

    def keywords(self) -> dict[str, Any]:
        """The arguments of `analyze` that ask the same."""
        planning: dict[str, Any] = vars(self.planning or Planning(0)) | {
            "budget": self.planning and self.planning.budget
        }
        del planning["method"]
        planning["objective"] = None if self.plans_for_causes else str(planning["objective"])
        found = {one.name: getattr(self, one.name) for one in fields(self)}
        for group in ("learning", "averaging", "preparation"):
            found |= asdict(found.pop(group))
        del found["planning"], found["resamples"], found["top"]
        return found | planning | {"exclude": list(planning["exclude"])}


def planning_of(budget: float | None, **options: Any) -> Planning | None:
    """The options of a plan, which make sense only with a budget. None stands for a default."""
    stated = {option: value for option, value in options.items() if value is not None}
    if budget is not None:
        return Planning(budget, **stated)
    if any(value and value != getattr(Planning, option) for option, value in stated.items()):
        raise InputError("The options for a plan need a budget. Give one (--budget).")
    return None
