"""From an objective and the experiments on offer to a plan."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import pairwise
from random import Random

from mecplan.base.wording import figure
from mecplan.design.greedy import CLOSE, Choice, greedy
from mecplan.design.landscape import Landscape
from mecplan.design.optimum import cheap_optimum, optimal
from mecplan.design.results import Estimate, Plan, Step
from mecplan.design.settings import Planning
from mecplan.design.valuers import Targets


def affordable(offered: Mapping[int, float], budget: float) -> tuple[dict[int, float], int]:
    """The offers within the budget, and the most of them that it can buy."""
    prices = {node: cost for node, cost in offered.items() if cost <= budget * (1 + CLOSE)}
    return prices, int(min(len(prices), budget * (1 + CLOSE) / min(prices.values(), default=1)))


def choose(
    landscape: Landscape,
    offered: Mapping[int, float],
    settings: Planning,
    labels: Sequence[Hashable],
    explain: Callable[[Targets], tuple[str, ...]],
    rng: Random,
) -> Plan:
    """Search, and then measure each step of what was found."""
    budget = settings.budget
    prices, depth = affordable(offered, budget)

    def search() -> tuple[Choice, list[Estimate]]:
        choice = greedy(landscape, prices, budget)
        if settings.search == "optimal":
            choice = optimal(landscape, prices, budget, choice, rng)
        elif not landscape.submodular:
            choice.bound = min(choice.bound, cheap_optimum(landscape, prices, budget, depth))
        prefixes = [choice.targets[:length] for length in range(len(choice.targets) + 1)]
        return choice, landscape.measure(prefixes)

    choice, totals = landscape.retrying(search)
    final, ceiling = totals[-1], landscape.total()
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
    stop = _reason_to_stop(choice.targets, offered, budget, final.value >= ceiling * (1 - CLOSE))
    dear = ""
    if offered and budget and not prices and not stop:
        least = figure(min(offered.values()))
        dear = f"The budget buys nothing: the cheapest target costs {least}."
    return Plan(
        targets=tuple(step.target for step in steps),
        value=final.value,
        stderr=final.stderr,
        exact=landscape.exact,
        upper_bound=final.value if choice.bound <= final.value * (1 + CLOSE) else choice.bound,
        steps=steps,
        objective=str(settings.objective),
        budget=budget,
        ceiling=ceiling,
        stopped_early=bool(stop),
        notes=tuple(filter(None, [stop, dear, choice.note, *landscape.notes()])),
        reasons=explain(choice.targets),
    )


def _reason_to_stop(
    chosen: Sequence[int], offered: Mapping[int, float], budget: float, complete: bool
) -> str:
    """Why budget is left over, unless it is just too little for any further target."""
    left = budget - sum(offered[node] for node in chosen)
    spare = [cost for node, cost in offered.items() if node not in chosen]
    if left <= budget * CLOSE:
        return ""
    if complete:
        return "Stopped early: nothing is left to gain."
    if min(spare, default=0) <= left + budget * CLOSE:
        return "Stopped early: nothing is left to gain from the targets on offer."
    return ""
