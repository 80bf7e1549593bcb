"""What a set of experiments is worth, and which set to run."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from math import isfinite
from numbers import Real
from random import Random

from mecplan.base.arguments import (
    by_name,
    check_choice,
    label_list,
    locate,
    locate_targets,
    seed_or_default,
    whole_number,
)
from mecplan.base.collector import collector_paused
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import name, names
from mecplan.counting.splitting import Splitter
from mecplan.design.greedy import CLOSE, Choice, greedy
from mecplan.design.objectives import OBJECTIVES, Objective, effects_objective, graph_objective
from mecplan.design.optimum import cheap_optimum, optimal
from mecplan.design.results import Estimate, Plan, Step
from mecplan.design.valuation import Valuation
from mecplan.effects.single import SingleEffects
from mecplan.graphs.convert import GraphLike
from mecplan.graphs.equivalence import EquivalenceClass
from mecplan.graphs.prior import PriorLike
from mecplan.tables.table import DataLike, as_table


@collector_paused()
def expected_resolved(
    graph: GraphLike,
    targets: Sequence[Hashable],
    *,
    prior: PriorLike = None,
    method: str = "auto",
    samples: int | None = None,
    seed: int | None = None,
) -> Estimate:
    """R(I): the open edges that one experiment on each target orients, averaged over the members.

    `method` is "exact", "sampled" (from `samples` uniform draws), or "auto": exact for each chain
    component where that is cheap. See Ghassami et al. (2019), Section 6.

    Raises `PriorConflictError` if no member agrees with the prior, and `LimitError` if "exact"
    would take too long.

    >>> from mecplan import Graph
    >>> expected_resolved(Graph(undirected=[("a", "b"), ("b", "c")]), ["b"])
    Estimate(value=2.0, stderr=0.0, exact=True)
    """
    members = EquivalenceClass(graph, prior)
    nodes = locate_targets(targets, members.index, "graph")
    samples = None if samples is None else whole_number("samples", samples, 2)
    splitter, rng = Splitter(members), Random(seed_or_default(seed))
    aim = graph_objective("edges", splitter)
    valuation = Valuation(splitter, aim, method, nodes, len(nodes), rng, samples)
    return valuation.retrying(lambda: valuation.measure([tuple(sorted(nodes))]))[0]


@collector_paused()
def plan(
    graph: GraphLike,
    budget: float,
    *,
    prior: PriorLike = None,
    costs: Mapping[Hashable, float] | None = None,
    exclude: Iterable[Hashable] = (),
    objective: str = "edges",
    search: str = "greedy",
    method: str = "auto",
    data: DataLike = None,
    outcome: Hashable = None,
    seed: int | None = None,
) -> Plan:
    """Choose the single-target experiments that teach most for a budget.

    The budget is a number of targets or, with `costs`, an amount in their unit. `objective` is
    "edges" (R), "entropy" (bits of the class), "worst-case" (edges resolved whatever the truth) or
    "effects" (the variance of the variables' effects on `outcome`, which needs `data`). `search`
    is "greedy" or "optimal". `method` is as in `expected_resolved`.

    >>> from mecplan import Graph
    >>> plan(Graph(undirected=[("a", "b"), ("b", "c")]), 2).targets
    ('b',)
    """
    check_choice("search", search, ("greedy", "optimal"))
    check_budget(budget, costs)
    members = EquivalenceClass(graph, prior)
    splitter, rng = Splitter(members), Random(seed_or_default(seed))
    aim = _objective(objective, splitter, data, outcome)
    offered = _offered(members, costs, exclude)
    prices = {node: cost for node, cost in offered.items() if cost <= budget * (1 + CLOSE)}
    depth = int(min(len(prices), budget * (1 + CLOSE) / min(prices.values(), default=1)))
    valuation = Valuation(splitter, aim, method, prices, depth, rng)

    def choose() -> tuple[Choice, list[Estimate]]:
        choice = greedy(valuation, prices, budget)
        if search == "optimal":
            choice = optimal(valuation, prices, budget, choice, rng)
        elif not aim.submodular:
            choice.bound = min(choice.bound, cheap_optimum(valuation, prices, budget, depth))
        prefixes = [choice.targets[:length] for length in range(len(choice.targets) + 1)]
        return choice, valuation.measure(prefixes)

    choice, totals = valuation.retrying(choose)
    final, ceiling = totals[-1], valuation.ceiling()
    steps = tuple(
        Step(
            members.labels[node],
            prices[node],
            after.value - before.value,
            after.value,
            after.stderr,
            after.value / ceiling,
            tuple(members.labels[other] for other in ties),
        )
        for node, ties, (before, after) in zip(
            choice.targets, choice.ties, pairwise(totals), strict=True
        )
    )
    stop = _reason_to_stop(choice.targets, offered, budget, final.value >= ceiling * (1 - CLOSE))
    return Plan(
        targets=tuple(step.target for step in steps),
        value=final.value,
        stderr=final.stderr,
        exact=not valuation.sampled,
        upper_bound=final.value if choice.bound <= final.value * (1 + CLOSE) else choice.bound,
        steps=steps,
        objective=objective,
        budget=budget,
        ceiling=ceiling,
        stopped_early=bool(stop),
        notes=tuple(filter(None, [stop, choice.note, *valuation.notes()])),
    )


def check_budget(budget: float, costs: Mapping[Hashable, float] | None) -> None:
    """Refuse a budget that is no amount, or a fraction of a target."""
    if isinstance(budget, bool) or not isinstance(budget, Real) or not 0 <= budget <= 1e300:
        raise InputError(f"The budget must be a finite number and not negative, not {budget!r}.")
    if costs is None and budget != int(budget):
        raise InputError(
            f"Without costs the budget is a number of targets, so it cannot be {budget!r}. "
            "Give a whole number, or costs in the budget's unit."
        )


def _objective(objective: str, splitter: Splitter, data: DataLike, outcome: Hashable) -> Objective:
    check_choice("objective", objective, OBJECTIVES)
    if objective != "effects":
        return graph_objective(objective, splitter)
    if data is None or outcome is None:
        raise InputError("The objective effects needs data and an outcome. Give both.")
    members = splitter.members
    end = locate(outcome, members.index, "outcome", "graph")
    return effects_objective(splitter, SingleEffects(as_table(data, members.labels), end))


def _offered(
    members: EquivalenceClass, costs: Mapping[Hashable, float] | None, exclude: Iterable[Hashable]
) -> dict[int, float]:
    """The cost of each target that is allowed and lies in a component with an open edge."""
    barred = {
        locate(label, members.index, "excluded name", "graph") for label in label_list(exclude)
    }
    stated: dict[int, float] = {}
    for label, cost in ({} if costs is None else by_name("costs", costs)).items():
        if not isinstance(cost, Real) or not isfinite(cost) or cost <= 0:
            raise InputError(
                f"The cost of {name(label)} must be a positive number, not {cost!r}. "
                "To rule a target out, exclude it."
            )
        stated[locate(label, members.index, "costed name", "graph")] = float(cost)
    nodes = [
        node
        for piece in members.components
        if any(members.closed.open[node] for node in piece)
        for node in sorted(piece - barred)
    ]
    if costs is not None and (unpriced := [members.labels[v] for v in nodes if v not in stated]):
        warn(f"No cost is given for {names(unpriced)}, so each is taken to cost 1.")
    return {node: stated.get(node, 1.0) for node in nodes}


def _reason_to_stop(
    chosen: Sequence[int], offered: dict[int, float], budget: float, complete: bool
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
