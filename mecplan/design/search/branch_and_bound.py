"""The best affordable set: by branch and bound, or by an integer program over drawn members."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from math import comb, inf
from random import Random
from typing import NamedTuple, TypeGuard

from mecplan.base.errors import LimitError
from mecplan.base.wording import counted
from mecplan.design.objectives.base import Evaluator, SetFunction, Targets
from mecplan.design.objectives.evaluators import TooMuchWorkError
from mecplan.design.objectives.one_class import ClassObjective
from mecplan.design.search.greedy import CLOSE, Choice, greedy_pass, knapsack_bound
from mecplan.design.search.milp import best_set_over_draws, improved_by_swaps

#: Sets that branch and bound may value in one chain component.
MAX_SETS = 200_000
_FEW_SETS = 2_000
_DEEPEST = 500  # targets in one set; the search recurses once for each


class Option(NamedTuple):
    """Some targets, with what they cost and what they are worth."""

    cost: float
    value: float
    targets: Targets


def optimal(
    function: SetFunction, costs: Mapping[int, float], budget: float, start: Choice, rng: Random
) -> Choice:
    """The optimum, in the order in which greedy would take it; `start` if that is as good."""
    if start.bound <= start.value * (1 + CLOSE):
        return start
    note = ""
    if _can_sample(function) and not function.exact:
        targets, lead, draws = best_set_over_draws(function, costs, budget, start.targets, rng)
        targets, bound = improved_by_swaps(function, costs, budget, targets), start.value + lead
        note = f"The search was an integer program over {counted(draws, 'drawn DAG')}."
    else:
        _, bound, targets = _best_set(function, costs, budget, MAX_SETS)
    best = greedy_pass(function, {node: costs[node] for node in sorted(targets)}, budget, True)
    best = best if best.value > start.value * (1 + CLOSE) else start
    return replace(best, bound=min(bound, start.bound), note=note)


def cheap_optimum(
    function: SetFunction, costs: Mapping[int, float], budget: float, depth: int
) -> float:
    """The optimum's value if few sets need trying, else infinity: a bound for any objective."""
    if function.exact and comb(len(costs), min(depth, len(costs) // 2)) <= _FEW_SETS:
        with suppress(LimitError):
            return _best_set(function, costs, budget, 5 * _FEW_SETS).value
    return inf


def _can_sample(function: SetFunction) -> TypeGuard[ClassObjective]:
    """Whether the integer program over drawn members applies."""
    return isinstance(function, ClassObjective) and function.objective.name == "edges"


def _best_set(
    function: SetFunction, costs: Mapping[int, float], budget: float, most: int
) -> Option:
    """The optimum. Components add up, so each is solved alone for every budget that matters."""
    budget *= 1 + CLOSE
    components = [component for component in function.components if not component.isdisjoint(costs)]
    front = [Option(0, 0, ())]
    for component in components:
        own = {node: costs[node] for node in sorted(component) if node in costs}
        search = _BranchAndBound(function, function.evaluator(component), own, most)
        options = [search.best_within(budget)]
        while options[-1].targets and len(components) > 1:
            options.append(search.best_within(options[-1].cost * (1 - CLOSE)))
        merged = sorted(
            Option(a.cost + b.cost, a.value + b.value, a.targets + b.targets)
            for a in front
            for b in options
            if a.cost + b.cost <= budget
        )
        front = merged[:1]
        for option in merged[1:]:
            if option.value > front[-1].value * (1 + CLOSE):
                front.append(option)
    return front[-1]


class _BranchAndBound:
    def __init__(
        self, function: SetFunction, evaluator: Evaluator, costs: Mapping[int, float], most: int
    ) -> None:
        self._function, self._evaluator, self._costs, self._most = function, evaluator, costs, most
        self._values: dict[frozenset[int], float] = {}
        self._visits = 0
        self._best = Option(0, 0, ())

    def best_within(self, budget: float) -> Option:
        self._best = Option(0, 0, ())
        self._explore(self._best, list(self._costs), budget)
        return self._best

    def _explore(self, here: Option, nodes: list[int], budget: float) -> None:
        costs, tolerance = self._costs, CLOSE * self._evaluator.ceiling
        if here.value > self._best.value + tolerance:
            self._best = here
        gains = {
            node: self._value((*here.targets, node)) - here.value
            for node in nodes
            if here.cost + costs[node] <= budget
        }
        nodes = sorted(gains, key=lambda node: -gains[node] / costs[node])
        for position, node in enumerate(nodes):
            bound = self._evaluator.ceiling
            if self._function.submodular:
                items = ((gains[other], costs[other]) for other in nodes[position:])
                bound = min(bound, here.value + knapsack_bound(items, budget - here.cost))
            if bound <= self._best.value + tolerance:
                return
            there = Option(here.cost + costs[node], here.value + gains[node], (*here.targets, node))
            self._explore(there, nodes[position + 1 :], budget)

    def _value(self, targets: Targets) -> float:
        self._visits += 1
        if self._visits > self._most or len(targets) > _DEEPEST:
            if _can_sample(self._function):
                raise TooMuchWorkError(self._evaluator.nodes)
            raise LimitError(
                f"The optimum is past the limit of {self._most:,} sets or {_DEEPEST} targets. "
                "Use search='greedy', a smaller budget, or exclude more targets."
            )
        key = frozenset(targets)
        if key not in self._values:
            self._values[key] = self._evaluator.value(targets)
        return self._values[key]
