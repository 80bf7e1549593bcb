"""What a set of experiments is worth, and which set to run."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import NamedTuple

from mecplan.averaging.results import Posterior
from mecplan.base.arguments import label_list, locate, locate_targets, seed_or_default, whole_number
from mecplan.base.collector import collector_paused
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import names
from mecplan.counting.splitting import Splitter
from mecplan.design.candidates import allowed_nodes, costs_of
from mecplan.design.objectives.averaged import ClassAverage
from mecplan.design.objectives.base import SetFunction
from mecplan.design.objectives.one_class import ClassObjective
from mecplan.design.objectives.responses import NewResponses
from mecplan.design.objectives.uncertainty import (
    Uncertainty,
    effects_uncertainty,
    graph_uncertainty,
)
from mecplan.design.objectives.variance import VarianceReduction
from mecplan.design.results import Estimate, Plan
from mecplan.design.search.choose import affordable, choose
from mecplan.design.settings import Planning, check_method
from mecplan.effects.ida import locate_question
from mecplan.effects.single import SingleEffects
from mecplan.graphs.convert import GraphLike
from mecplan.graphs.equivalence import as_class
from mecplan.graphs.prior import PriorLike
from mecplan.tables.pooled import Poolable, as_pooled
from mecplan.tables.table import DataLike, as_table


class Aim(NamedTuple):
    """What the objective "effects" is about."""

    data: DataLike
    outcome: Hashable
    targets: Sequence[Hashable]


@collector_paused()
def expected_resolved(
    graph: GraphLike,
    targets: Sequence[Hashable],
    *,
    prior: PriorLike = None,
    method: str = Planning.method,
    samples: int | None = None,
    seed: int | None = None,
) -> Estimate:
    """Compute R(I): how many undirected edges some experiments are expected to orient.

    There is one experiment on each target, and the mean is over the DAGs of the class. See
    Ghassami et al. (2019), Section 6.

    Parameters
    ----------
    graph : Graph, Structure, Posterior or another library's graph
        The class. Over a `Posterior`, R is averaged over its classes.
    targets : sequence
        The variables to perturb, one per experiment.
    prior : Prior or list of (cause, effect) pairs, optional
        Only the DAGs that agree with it count.
    method : {"auto", "exact", "sampled"}, default "auto"
        "auto" is exact in each chain component where that is cheap, and samples the others.
    samples : int, optional
        The number of DAGs to draw, uniformly, where R is sampled.
    seed : int, optional
        The seed of those draws. None means 0.

    Returns
    -------
    Estimate
        R(I), with its standard error.

    Raises
    ------
    PriorConflictError
        If no DAG agrees with the prior.
    LimitError
        If "exact" would take too long.

    Examples
    --------
    >>> from mecplan import Graph
    >>> expected_resolved(Graph(undirected=[("a", "b"), ("b", "c")]), ["b"])
    Estimate(value=2.0, stderr=0.0, exact=True)
    """
    samples = None if samples is None else whole_number("samples", samples, 2)
    rng = Random(seed_or_default(seed))
    check_method(method)
    function: SetFunction
    if isinstance(graph, Posterior):
        graph._check_prior(prior)
        nodes = locate_targets(targets, graph._index, "posterior")
        function = ClassAverage(graph._draws, "edges", method, len(nodes), rng, samples)
    else:
        splitter = Splitter(as_class(graph, prior))
        nodes = locate_targets(targets, splitter.members.index, "graph")
        aim = graph_uncertainty("edges", splitter)
        function = ClassObjective(splitter, aim, method, nodes, len(nodes), rng, samples)
    return function.retrying(lambda: function.measure([tuple(sorted(nodes))]))[0]


@collector_paused()
def plan(
    graph: GraphLike,
    budget: float,
    *,
    prior: PriorLike = None,
    costs: Mapping[Hashable, float] | None = None,
    exclude: Iterable[Hashable] = (),
    objective: str = Planning.objective,
    search: str = Planning.search,
    method: str = Planning.method,
    data: DataLike = None,
    outcome: Hashable = None,
    seed: int | None = None,
    candidates: Iterable[Hashable] | None = None,
    targets: Sequence[Hashable] = (),
    level: float | str = Planning.level,
) -> Plan:
    """Choose the single-target experiments that teach most for a budget.

    Over a `Posterior`, the objective is averaged over its DAGs, and its experiments count as done.
    Neither their targets nor the `outcome` are chosen, unless `candidates` names them.

    Parameters
    ----------
    graph : Graph, Structure, Posterior or another library's graph
        What is known so far.
    budget : float
        A number of experiments or, with `costs`, an amount in their unit.
    prior : Prior or list of (cause, effect) pairs, optional
        Only the DAGs that agree with it count. A `Posterior` holds its own.
    costs : mapping, optional
        The cost of perturbing each variable. One that is not listed costs 1, with a warning.
    exclude : iterable, optional
        Variables that cannot be perturbed.
    objective : {"edges", "entropy", "worst-case", "effects", "responses"}, default "edges"
        What is wished for:

        - "edges": learn the direction of as many edges as possible. This is R(I).
        - "entropy": rule out as many DAGs as possible, in bits.
        - "worst-case": be sure of directing some edges, whatever the truth.
        - "effects": narrow the effects on `outcome`, by expected variance reduction.
        - "responses": see as many variables respond as possible. It needs a `Posterior`.
    search : {"greedy", "optimal"}, default "greedy"
        "optimal" uses branch and bound, or an integer program over drawn DAGs.
    method : {"auto", "exact", "sampled"}, default "auto"
        As in `expected_resolved`.
    data : DataFrame, array, AnnData, Study or Covariance, optional
        For "effects" on one class. A `Posterior` needs none.
    outcome : label, optional
        For "effects".
    seed : int, optional
        The seed of anything sampled. None means 0.
    candidates : iterable, optional
        The only variables that can be perturbed.
    targets : sequence, optional
        For "effects": only these variables' effects count.
    level : float or str, default "-2sd"
        For "responses": where an experiment holds its target. A number, such as 0 for a knockout;
        deviations from the controls' mean, as "-2sd"; a share of it, as "50%"; "min" or "max".

    Returns
    -------
    Plan
        The targets, what each adds, and a bound on what any other choice could reach.

    Raises
    ------
    InputError
        For an unknown name or option, or an objective that lacks what it needs.
    LimitError
        If "exact" or "optimal" would take too long.

    Examples
    --------
    >>> from mecplan import Graph
    >>> plan(Graph(undirected=[("a", "b"), ("b", "c")]), 2).targets
    ('b',)
    """
    allowed = None if candidates is None else label_list(candidates)
    settings = Planning(
        budget, costs, label_list(exclude), allowed, objective, search, method, level
    )
    return plan_with(graph, settings, Aim(data, outcome, label_list(targets)), prior, seed)


@collector_paused()
def plan_with(
    graph: GraphLike, settings: Planning, aim: Aim, prior: PriorLike, seed: int | None
) -> Plan:
    """`plan`, with its options as two values."""
    if aim.targets and settings.objective != "effects":
        raise InputError(
            "The targets say whose effects the objective effects is about. Choose that objective, "
            "or limit the plan with candidates."
        )
    if settings.level != Planning.level and settings.objective != "responses":
        warn("The level was not used: only the objective responses depends on it.")
    if isinstance(graph, Posterior):
        graph._check_prior(prior)
        return _over_posterior(graph, settings, aim, seed)
    if settings.objective == "responses":
        raise InputError(
            "The objective responses needs the sizes of effects, which a graph does not hold. Plan "
            "from a posterior: a file from mecplan fit, --average, or mecplan.posterior(data)."
        )
    members, rng = as_class(graph, prior), Random(seed_or_default(seed))
    splitter = Splitter(members)
    objective = _uncertainty(settings.objective, splitter, aim)
    allowed = allowed_nodes(members.index, settings)
    components = filter(splitter.undirected_edges, members.components)
    nodes = [node for component in components for node in sorted(component & allowed)]
    costs = costs_of(nodes, members.index, settings)
    function = ClassObjective(
        splitter, objective, settings.method, *affordable(costs, settings.budget), rng
    )
    found = choose(function, costs, settings, members.labels, rng)
    if isinstance(aim.data, Poolable):
        done = as_pooled(aim.data, members.labels).perturbed
        if again := [target for target in found.targets if target in done]:
            warn(
                f"The data already hold experiments on {names(again)}, which a plan on one graph "
                "does not count. Refine the graph with update first, or average."
            )
    return found


def _over_posterior(posterior: Posterior, settings: Planning, aim: Aim, seed: int | None) -> Plan:
    """Neither the outcome nor what was already perturbed is a candidate, unless it is named."""
    index, labels, rng = posterior._index, posterior._labels, Random(seed_or_default(seed))
    ends = [] if aim.outcome is None else [locate(aim.outcome, index, "outcome", "posterior")]
    allowed = allowed_nodes(index, settings, [*ends, *map(index.__getitem__, posterior.perturbed)])
    function: SetFunction
    costs = None
    if settings.objective == "responses":
        costs = costs_of(sorted(allowed), index, settings)
        function = NewResponses(posterior, costs, settings)
        costs = {node: cost for node, cost in costs.items() if node in function.nodes}
    elif settings.objective == "effects":
        if not ends:
            raise InputError("The objective effects needs an outcome. Give one.")
        about = (
            locate_question(index, aim.targets, [aim.outcome], "posterior")[0]
            if aim.targets
            else ()
        )
        fitted = posterior._given(aim.data, None)._fitted
        function = VarianceReduction(fitted, ends[0], about, allowed)
    else:
        depth = int(min(settings.budget, len(allowed))) if settings.costs is None else len(allowed)
        function = ClassAverage(posterior._draws, settings.objective, settings.method, depth, rng)
    costs = costs or costs_of(sorted(allowed & function.nodes), index, settings)
    found = choose(function, costs, settings, labels, rng)
    return replace(found, averaged=True, done=posterior.perturbed)


def _uncertainty(objective: str, splitter: Splitter, aim: Aim) -> Uncertainty:
    if objective != "effects":
        return graph_uncertainty(objective, splitter)
    if aim.data is None or aim.outcome is None:
        raise InputError("The objective effects needs data and an outcome. Give both.")
    members = splitter.members
    end = locate(aim.outcome, members.index, "outcome", "graph")
    effect = SingleEffects(as_table(aim.data, members.labels), end)
    if not aim.targets:
        return effects_uncertainty(splitter, effect)
    about = set(locate_targets(aim.targets, members.index, "graph"))
    return effects_uncertainty(splitter, lambda v, parents: effect(v, parents) if v in about else 0)
