"""Lazy greedy choice under a budget, and a bound on what any other choice could reach."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import inf

from mecplan.base.progress import announce
from mecplan.counting.splitting import Component
from mecplan.design.objectives.base import SetFunction, Targets
from mecplan.design.objectives.coverage import Coverage

#: Relative differences this small are rounding: such gains tie, and such costs fit.
CLOSE = 1e-9


@dataclass
class Choice:
    """Targets in the order chosen, their value to the search, and a bound on the optimum."""

    targets: Targets = ()
    value: float = 0.0
    bound: float = inf
    #: For each target, the others that were as good at its step.
    ties: list[Targets] = field(default_factory=list)
    #: What the user should know of how it was found.
    note: str = ""


def knapsack_bound(items: Iterable[tuple[float, float]], budget: float) -> float:
    """The most that (gain, cost) items give for a budget, if the last may be taken in part."""
    total = 0.0
    for gain, cost in sorted(items, key=lambda item: -item[0] / item[1]):
        if budget <= 0 or gain <= 0:
            break
        total += gain * min(1, budget / cost)
        budget -= cost
    return total


def greedy(function: SetFunction, costs: Mapping[int, float], budget: float) -> Choice:
    """The better of greedy by gain per cost and greedy by gain (Leskovec et al. 2007).

    For a submodular objective this reaches 1 - 1/e of the optimum if costs are equal, and half of
    that if not. Either rule alone can be arbitrarily bad.
    """
    choices = [greedy_pass(function, costs, budget, per_cost=True)]
    if len(set(costs.values())) > 1:
        choices.append(greedy_pass(function, costs, budget, per_cost=False))
    best = choices[-1] if choices[-1].value > choices[0].value * (1 + CLOSE) else choices[0]
    best.bound = min(choice.bound for choice in choices)
    return best


def greedy_pass(
    function: SetFunction, costs: Mapping[int, float], budget: float, per_cost: bool
) -> Choice:
    """Take the best affordable target until none gains. Ties go by degree, then by name."""
    submodular = function.submodular
    cheapest: dict[Component, float] = {}
    for node, cost in costs.items():
        component = function.component_of[node]
        cheapest[component] = min(cost, cheapest.get(component, inf))
    evaluators = {component: function.evaluator(component) for component in cheapest}
    ceilings = [(evaluators[component].ceiling, cost) for component, cost in cheapest.items()]
    choice = Choice(bound=knapsack_bound(ceilings, budget))
    held: dict[Component, tuple[Targets, float]] = dict.fromkeys(cheapest, ((), 0.0))
    gains = dict.fromkeys(costs, inf)  # the last seen; for a submodular objective, upper bounds
    seen_at: dict[int, Targets] = {}
    left, useful = budget * (1 + CLOSE), 0

    def priority(node: int) -> float:
        return gains[node] / costs[node] if per_cost else gains[node]

    def unfinished(node: int) -> bool:
        component = function.component_of[node]
        return held[component][1] < evaluators[component].ceiling * (1 - CLOSE)

    while True:
        best, fresh = 0.0, []
        options = sorted(gains, key=priority, reverse=True)
        for done, node in enumerate(options):
            evaluator = evaluators[function.component_of[node]]
            targets, value = held[evaluator.nodes]
            dominated = costs[node] > left or (submodular and priority(node) < best * (1 - CLOSE))
            if dominated and not isinstance(evaluator, Coverage):  # which values all nodes at once
                continue
            if seen_at.get(node) != targets:
                announce(f"Choosing target {len(choice.targets) + 1}", done, len(options))
                gain = evaluator.value((*targets, node)) - value if unfinished(node) else 0
                gains[node], seen_at[node] = gain * (gain > CLOSE * evaluator.ceiling), targets
            if costs[node] <= left:
                fresh.append(node)
                best = max(best, priority(node))
        if submodular:
            more = knapsack_bound(((gain, costs[node]) for node, gain in gains.items()), budget)
            choice.bound = min(choice.bound, choice.value + more)
        # Without submodularity, a target that gains nothing may let the next one gain.
        tied = [node for node in fresh if priority(node) >= best * (1 - CLOSE) and unfinished(node)]
        if not tied or (submodular and not best):
            return Choice(choice.targets[:useful], choice.value, choice.bound, choice.ties[:useful])
        node, *others = sorted(tied, key=lambda node: (-function.tie_break(node), node))
        component, gain = function.component_of[node], gains.pop(node)
        held[component] = (*held[component][0], node), held[component][1] + gain
        choice.targets, choice.value = (*choice.targets, node), choice.value + gain
        choice.ties.append(tuple(others))
        left -= costs[node]
        useful = len(choice.targets) if gain else useful
