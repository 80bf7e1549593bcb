"""From an objective and the candidates to a plan."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from random import Random

from mecplan.base.numbers import number
from mecplan.design.objectives.base import SetFunction
from mecplan.design.results import Estimate, Plan, Step
from mecplan.design.search.branch_and_bound import cheap_optimum, optimal
from mecplan.design.search.greedy import CLOSE, Choice, greedy
from mecplan.design.settings import Planning


def affordable(costs: Mapping[int, float], budget: float) -> tuple[dict[int, float], int]:
    """The candidates within the budget, and the most of them that it can buy."""
    prices = {node: cost for node, cost in costs.items() if cost <= budget * (1 + CLOSE)}
    return prices, int(min(len(prices), budget * (1 + CLOSE) / min(prices.values(), default=1)))


def choose(
    function: SetFunction,
    costs: Mapping[int, float],
    settings: Planning,
    labels: Sequence[Hashable],
    rng: Random,
) -> Plan:
    """Search, and then measure each step of what was found."""
    budget = settings.budget
    prices, depth = affordable(costs, budget)

    def search() -> tuple[Choice, list[Estimate]]:
        choice = greedy(function, prices, budget)
        if settings.search == "optimal":
            choice = optimal(function, prices, budget, choice, rng)
        elif not function.submodular:
            choice.bound = min(choice.bound, cheap_optimum(function, prices, budget, depth))
        prefixes = [choice.targets[:length] for length in range(len(choice.targets) + 1)]
        return choice, function.measure(prefixes)

    choice, totals = function.retrying(search)
    final, ceiling = totals[-1], function.total()
    steps = tuple(
        Step(
            labels[node],
            prices[node],
            after.value - before.value,
            after.value,
            after.stderr,
            after.value / ceiling,
            tuple(labels[other] for other in ties),
        )
        for node, ties, (before, after) in zip(
            choice.targets, choice.ties, pairwise(totals), strict=True
        )
    )
    stop = _reason_to_stop(choice.targets, costs, budget, final.value >= ceiling * (1 - CLOSE))
    too_costly = ""
    if costs and budget and not prices and not stop:
        least = number(min(costs.values()))
        too_costly = f"The budget buys nothing: the cheapest target costs {least}."
    return Plan(
        targets=tuple(step.target for step in steps),
        value=final.value,
        stderr=final.stderr,
        exact=function.exact,
        upper_bound=final.value if choice.bound <= final.value * (1 + CLOSE) else choice.bound,
        steps=steps,
        objective=str(settings.objective),
        budget=budget,
        ceiling=ceiling,
        stopped_early=bool(stop),
        notes=tuple(filter(None, [stop, too_costly, choice.note, *function.notes()])),
        reasons=tuple(
            function.reason(choice.targets[: at + 1], labels) for at in range(len(steps))
        ),
    )


def _reason_to_stop(
    chosen: Sequence[int], costs: Mapping[int, float], budget: float, complete: bool
) -> str:
    """Why budget is left over, unless it is just too little for any further target."""
    left = budget - sum(costs[node] for node in chosen)
    spare = [cost for node, cost in costs.items() if node not in chosen]
    if left <= budget * CLOSE:
        return ""
    if complete:
        return "Stopped early: nothing is left to gain."
    if min(spare, default=0) <= left + budget * CLOSE:
        return "Stopped early: nothing is left to gain from the candidates."
    return ""
