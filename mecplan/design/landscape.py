"""What a search needs to know of an objective, whether over one class or over a posterior."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TypeVar

from mecplan.counting.splitting import Piece
from mecplan.design.results import Estimate
from mecplan.design.valuers import Targets, Valuer

T = TypeVar("T")


class Landscape(ABC):
    """An objective that is a sum over disjoint pieces."""

    pieces: list[Piece]
    piece_of: dict[int, Piece]
    #: Whether a target never gains more after others than before them.
    submodular: bool
    #: Whether the figures hold no sampling error.
    exact: bool

    @abstractmethod
    def valuer(self, piece: Piece) -> Valuer:
        """The valuer that searches use for a piece."""

    @abstractmethod
    def measure(self, sets: Sequence[Targets]) -> list[Estimate]:
        """The objective at each set, to report."""

    @abstractmethod
    def total(self) -> float:
        """The value of resolving everything."""

    @abstractmethod
    def notes(self) -> list[str]:
        """What was sampled, in words."""

    def degree(self, node: int) -> float:
        """Among targets that are as good, the one with the largest is taken."""
        return 0

    def retrying(self, work: Callable[[], T]) -> T:
        """Run a search, again if the objective must change its method on the way."""
        return work()


class Whole(Landscape):
    """An objective that does not come apart: it is the valuer of its only piece."""

    exact = False
    ceiling: float

    def __init__(self, piece: Piece) -> None:
        self.piece, self.pieces, self.piece_of = piece, [piece], dict.fromkeys(piece, piece)

    @abstractmethod
    def value(self, targets: Targets) -> float:
        """The objective as the searches see it."""

    def valuer(self, piece: Piece) -> Valuer:
        """Itself."""
        return self

    def total(self) -> float:
        """The value of resolving everything."""
        return self.ceiling
