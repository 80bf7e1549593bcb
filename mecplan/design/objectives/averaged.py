"""Resolved edges, or bits, averaged over the classes of a posterior.

These objectives add over chain components, so the mean is a sum over the distinct components,
each weighted by the probability of the classes that have it. Equal shapes are valued once.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from random import Random

import numpy as np

from mecplan.averaging.components import Component, Shape
from mecplan.averaging.draws import Draws
from mecplan.base.arrays import Floats
from mecplan.base.progress import tracked
from mecplan.counting.splitting import Splitter
from mecplan.design.objectives.base import SetFunction, Targets
from mecplan.design.objectives.one_class import ClassObjective
from mecplan.design.objectives.uncertainty import graph_uncertainty
from mecplan.design.results import Estimate

#: A shape that is neither this small nor this probable is valued on a few drawn members.
_SMALL, _LIKELY = 5, 0.05


class ClassAverage(SetFunction):
    """Values sets of up to `depth` targets."""

    def __init__(
        self,
        draws: Draws,
        objective: str,
        method: str,
        depth: int,
        rng: Random,
        samples: int | None = None,
    ) -> None:
        self._draws, self.submodular = draws, objective != "worst-case"
        #: Each component's probability, and the draws that have it.
        self._weight: dict[Component, float] = defaultdict(float)
        self._visits: dict[Component, list[int]] = defaultdict(list)
        for found in draws.classes:
            for component in found.components:
                self._weight[component] += found.probability
                self._visits[component] += found.visits
        self._holding: dict[int, list[Component]] = defaultdict(list)
        shares: dict[Shape, float] = defaultdict(float)
        for component, weight in self._weight.items():
            shares[component.shape] += weight
            for node in component.nodes:
                self._holding[node].append(component)
        self._functions: dict[Shape, ClassObjective] = {}
        for shape in tracked(list(shares), "Valuing the classes"):
            splitter, way, size = Splitter(shape.members), method, samples
            rare = len(shape.nodes) > _SMALL and shares[shape] < _LIKELY
            if method != "exact" and self.submodular and (rare or method == "sampled"):
                wanted = int((samples or 4 * len(draws)) * min(shares[shape], 1))
                way, size = "sampled", max(wanted, 4)
            aim = graph_uncertainty(objective, splitter)
            self._functions[shape] = ClassObjective(
                splitter, aim, way, shape.nodes, depth, rng, size
            )
        self.ceiling = sum(share * self._functions[s].total() for s, share in shares.items())
        self._values: dict[Targets, float] = {(): 0.0}
        self._within: dict[tuple[Shape, Targets], float] = {}
        super().__init__([frozenset(self._holding)])

    def value(self, targets: Targets) -> float:
        """The value without the last target, and what that one adds in its components."""
        for length in range(1, len(targets) + 1):
            if (some := targets[:length]) not in self._values:
                gain = 0.0
                for component in self._holding.get(some[-1], ()):
                    own = _places(component, some)
                    more = self._of(component.shape, own) - self._of(component.shape, own[:-1])
                    gain += self._weight[component] * more
                self._values[some] = self._values[some[:-1]] + gain
        return self._values[targets]

    def measure(self, sets: Sequence[Targets]) -> list[Estimate]:
        """The error joins that of the classes' weights with that of any members drawn."""
        touched: dict[Shape, list[Component]] = defaultdict(list)
        nodes = sorted({node for targets in sets for node in targets})
        for component in dict.fromkeys(c for node in nodes for c in self._holding.get(node, ())):
            touched[component.shape].append(component)
        values, variances = np.zeros((2, len(sets)))
        by_draw = np.zeros((len(self._draws), len(sets)))
        for shape, components in touched.items():
            errors = np.zeros(len(sets))
            for component, found in zip(
                components, self._measured(shape, components, sets), strict=True
            ):
                values += self._weight[component] * found[:, 0]
                errors += self._weight[component] * found[:, 1]
                by_draw[self._visits[component]] += found[:, 0]
            variances += errors**2
        errors = np.sqrt(variances + self._draws.error_of_mean(by_draw) ** 2)
        return [
            Estimate(*pair, False) for pair in zip(values.tolist(), errors.tolist(), strict=True)
        ]

    def neighbours(self, node: int) -> list[int]:
        """The likeliest first, down to half as likely."""
        chances: dict[int, float] = defaultdict(float)
        for one in self._holding[node]:
            for other in one.shape.members.closed.undirected[one.nodes.index(node)]:
                chances[one.nodes[other]] += self._weight[one]
        ranked = sorted(chances, key=lambda other: (-round(chances[other], 9), other))
        return [other for other in ranked if 2 * chances[other] >= chances[ranked[0]]]

    def notes(self) -> list[str]:
        return [
            "Only the directions of edges count here, not whether an edge exists; ± is one "
            "standard error."
        ]

    def _of(self, shape: Shape, places: Targets) -> float:
        if (shape, places) not in self._within:
            function = self._functions[shape]
            self._within[shape, places] = function.retrying(lambda: function.value(places))
        return self._within[shape, places]

    def _measured(
        self, shape: Shape, components: Collection[Component], sets: Sequence[Targets]
    ) -> Floats:
        """For each component and set, the value and its standard error."""
        own = [[_places(component, targets) for targets in sets] for component in components]
        distinct, function = list({p: None for row in own for p in row}), self._functions[shape]
        found = dict(
            zip(distinct, function.retrying(lambda: function.measure(distinct)), strict=True)
        )
        return np.array([[(found[p].value, found[p].stderr) for p in row] for row in own])


def _places(component: Component, targets: Targets) -> Targets:
    return tuple([component.nodes.index(node) for node in targets if node in component.nodes])
