"""The worth of targets in one chain component: over all members, or along drawn ones."""

from collections.abc import Generator, Sequence
from functools import cache
from random import Random

import numpy as np

from mecplan.base.arguments import positions
from mecplan.base.arrays import Floats
from mecplan.counting.recursion import solve
from mecplan.counting.sampler import Sampler
from mecplan.counting.splitting import EMPTY, Component, Part, Splitter
from mecplan.design.objectives.base import Targets
from mecplan.design.objectives.uncertainty import Uncertainty


class TooMuchWorkError(Exception):
    """The exact value for the component in its argument has used up its allowance."""


class Exact:
    """Equation 8 of the paper, with the hypotheses split one target at a time and shared."""

    def __init__(
        self, splitter: Splitter, nodes: Component, measure: Uncertainty, most: int
    ) -> None:
        self.nodes, self._splitter, self._measure = nodes, splitter, measure
        self._allowance = most
        self._deadline = 0
        self._memo: dict[tuple[Part, Targets], float] = {}
        self.ceiling = measure.of(Part(nodes, EMPTY))

    def value(self, targets: Targets) -> float:
        """The objective at some targets. Raises `TooMuchWorkError` past the allowance."""
        if not targets:
            return 0.0
        self._deadline = self._splitter.work + self._allowance
        left = solve(self._left, (Part(self.nodes, EMPTY), targets), self._memo)
        self._allowance = self._deadline - self._splitter.work
        return self.ceiling - left

    def _left(self, key: tuple[Part, Targets]) -> Generator[tuple[Part, Targets], float, float]:
        """The uncertainty that the targets leave in a part: expected, or at worst."""
        (nodes, above), (first, *later) = key
        splitter, uncertainty, memo = self._splitter, self._measure.of, self._memo
        # Only effects depend on the parents that a part has outside itself.
        inherit = self._measure.name == "effects"
        branches = splitter.branches(nodes, first)
        splitter.work += 10 * len(branches) * len(key[1])
        if splitter.work > self._deadline:
            raise TooMuchWorkError(self.nodes)
        lefts = []
        for branch in branches:
            left = 0.0
            for part in branch.parts:
                part = Part(part.nodes, above | part.parents if inherit else EMPTY)
                if later and (inside := tuple(filter(part.nodes.__contains__, later))):
                    known = memo.get((part, inside))
                    left += (yield part, inside) if known is None else known
                else:
                    left += uncertainty(part)
            lefts.append(left)
        if self._measure.name == "worst-case":
            return max(lefts)
        size = splitter.size(nodes)
        return sum([b.multiplicity / size * left for b, left in zip(branches, lefts, strict=True)])


class MonteCarlo:
    """Any objective, estimated by splitting the component as each drawn member would."""

    def __init__(
        self, splitter: Splitter, nodes: Component, measure: Uncertainty, draws: int, rng: Random
    ) -> None:
        self.nodes, self._splitter, self._measure, self._rng = nodes, splitter, measure, rng
        sampler = Sampler(splitter.picker(nodes))
        self._members = [positions(sampler.draw(rng)) for _ in range(draws)]
        self._split = cache(splitter.split)
        whole = Part(nodes, EMPTY)
        start = [{whole: measure.estimate(whole, member, rng)} for member in self._members]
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
        """Each member's chain components and their uncertainty, one target further on."""
        node, states = targets[-1], []
        for member, before in zip(self._members, self._states[targets[:-1]], strict=True):
            state = dict(before)
            for nodes, above in (part for part in before if node in part.nodes):
                del state[Part(nodes, above)]
                parents = self._splitter.parents_in(nodes, node, member)
                for inner, more in self._split(nodes, node, parents):
                    part = Part(inner, above | more)
                    state[part] = self._measure.estimate(part, member, self._rng)
            states.append(state)
        return states
