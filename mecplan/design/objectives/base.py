"""What a search needs to know of an objective, whether over one class or over a posterior."""

from collections.abc import Callable, Hashable, Sequence
from typing import Protocol, TypeAlias, TypeVar

from mecplan.base.wording import name, names
from mecplan.counting.splitting import Component
from mecplan.design.results import Estimate

T = TypeVar("T")
Targets: TypeAlias = tuple[int, ...]


class Evaluator(Protocol):
    """The objective within one component."""

    nodes: Component
    #: The value of resolving everything.
    ceiling: float

    def value(self, targets: Targets) -> float:
        """The objective at some of the nodes, as the searches see it."""


class SetFunction:
    """An objective that is a sum over disjoint components of nodes; by default, over just one."""

    #: Whether a target never gains more after others than before them.
    submodular = True
    #: Whether the figures hold no Monte Carlo error.
    exact = False
    ceiling: float

    def __init__(self, components: list[Component]) -> None:
        self.components, self.nodes = components, frozenset[int]().union(*components)
        self.component_of = {node: component for component in components for node in component}

    def value(self, targets: Targets) -> float:
        """The objective as the searches see it."""
        raise NotImplementedError

    def measure(self, sets: Sequence[Targets]) -> list[Estimate]:
        """The objective at each set, to report."""
        raise NotImplementedError

    def notes(self) -> list[str]:
        """What was sampled or assumed, in words."""
        raise NotImplementedError

    def evaluator(self, component: Component) -> Evaluator:
        """The evaluator that searches use for a component."""
        return self

    def total(self) -> float:
        """The value of resolving everything."""
        return self.ceiling

    def neighbours(self, node: int) -> list[int]:
        """The nodes across its undirected edges."""
        return []

    def tie_break(self, node: int) -> float:
        """Among targets that are as good, the one with the largest is taken."""
        return 0

    def reason(self, chosen: Targets, labels: Sequence[Hashable]) -> str:
        """What the last target's experiment would show, after the others."""
        own = name(labels[chosen[-1]])
        if not (others := [labels[v] for v in self.neighbours(chosen[-1]) if v not in chosen]):
            return f"Perturbing {own} shows which variables further on it drives."
        which = f"{names(others, 5)}, or responds to {'it' if len(others) == 1 else 'them'}"
        return f"Perturbing {own} shows whether it drives {which}."

    def retrying(self, work: Callable[[], T]) -> T:
        """Run a search, again if the objective must change its method on the way."""
        return work()
