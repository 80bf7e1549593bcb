"""The worth of targets in one chain component: over all members, or along drawn ones."""

from collections.abc import Generator, Sequence
from functools import cache
from random import Random
from typing import Protocol, TypeAlias

import numpy as np

from mecplan.base.arguments import positions
from mecplan.counting.recursion import solve
from mecplan.counting.sampler import Sampler
from mecplan.counting.splitting import NOBODY, Part, Piece, Splitter
from mecplan.design.objectives import Objective
from mecplan.tables.table import Floats

Targets: TypeAlias = tuple[int, ...]


class Valuer(Protocol):
    """The objective within one chain component."""

    piece: Piece
    #: The value of resolving everything.
    ceiling: float

    def value(self, targets: Targets) -> float:
        """The objective at some targets of the component."""


class Draws(Valuer, Protocol):
    """A valuer that works from drawn members."""

    def scores(self, targets: Targets) -> Floats:
        """What the targets achieve in each drawn member."""


class TooMuchWorkError(Exception):
    """The exact value for the component in its argument has used up its allowance."""


class Exact:
    """Equation 8 of the paper, with the hypotheses split one target at a time and shared."""

    def __init__(self, splitter: Splitter, piece: Piece, objective: Objective, most: int) -> None:
        self.piece, self._splitter, self._objective = piece, splitter, objective
        self._allowance = most
        self._deadline = 0
        self._memo: dict[tuple[Part, Targets], float] = {}
        self.ceiling = objective.doubt(Part(piece, NOBODY))

    def value(self, targets: Targets) -> float:
        """The objective at some targets. Raises `TooMuchWorkError` past the allowance."""
        if not targets:
            return 0.0
        self._deadline = self._splitter.work + self._allowance
        left = solve(self._left, (Part(self.piece, NOBODY), targets), self._memo)
        self._allowance = self._deadline - self._splitter.work
        return self.ceiling - left

    def _left(self, key: tuple[Part, Targets]) -> Generator[tuple[Part, Targets], float, float]:
        """The doubt that the targets leave in a piece: expected, or at worst."""
        (piece, above), (first, *later) = key
        splitter, doubt, memo = self._splitter, self._objective.doubt, self._memo
        # Only effects depend on the parents that a piece has outside itself.
        inherit = self._objective.name == "effects"
        branches = splitter.branches(piece, first)
        splitter.work += 10 * len(branches) * len(key[1])
        if splitter.work > self._deadline:
            raise TooMuchWorkError(self.piece)
        lefts = []
        for branch in branches:
            left = 0.0
            for part in branch.parts:
                part = Part(part.piece, above | part.parents if inherit else NOBODY)
                if later and (inside := tuple(filter(part.piece.__contains__, later))):
                    known = memo.get((part, inside))
                    left += (yield part, inside) if known is None else known
                else:
                    left += doubt(part)
            lefts.append(left)
        if self._objective.name == "worst-case":
            return max(lefts)
        size = splitter.size(piece)
        return sum([b.multiplicity / size * left for b, left in zip(branches, lefts, strict=True)])


class Followed:
    """Any objective, estimated by splitting the component as each drawn member would."""

    def __init__(
        self, splitter: Splitter, piece: Piece, objective: Objective, draws: int, rng: Random
    ) -> None:
        self.piece, self._splitter, self._objective, self._rng = piece, splitter, objective, rng
        sampler = Sampler(splitter.picker(piece))
        self._members = [positions(sampler.draw(rng)) for _ in range(draws)]
        self._split = cache(splitter.split)
        whole = Part(piece, NOBODY)
        start = [{whole: objective.estimate(whole, member, rng)} for member in self._members]
        self._states: dict[Targets, Sequence[dict[Part, float]]] = {(): start}
        self._start: Floats = np.array([state[whole] for state in start])
        self.ceiling = float(self._start.mean())
        self.ceiling_variance = float((self._start - self._start[0]).var(ddof=1)) / draws

    def value(self, targets: Targets) -> float:
        """The mean score."""
        return float(self.scores(targets).mean())

    def scores(self, targets: Targets) -> Floats:
        """What the targets achieve in each drawn member."""
        for length in range(1, len(targets)):
            if targets[:length] not in self._states:
                self._states[targets[:length]] = self._advance(targets[:length])
        states = self._advance(targets) if targets else self._states[()]
        return np.asarray(self._start - [sum(state.values()) for state in states])

    def _advance(self, targets: Targets) -> list[dict[Part, float]]:
        """Each member's open pieces and their doubt, one target further on."""
        node, states = targets[-1], []
        for member, before in zip(self._members, self._states[targets[:-1]], strict=True):
            state = dict(before)
            for piece, above in (part for part in before if node in part.piece):
                del state[Part(piece, above)]
                parents = self._splitter.parents_in(piece, node, member)
                for inner, more in self._split(piece, node, parents):
                    part = Part(inner, above | more)
                    state[part] = self._objective.estimate(part, member, self._rng)
            states.append(state)
        return states
