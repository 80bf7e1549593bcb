"""From data to a graph, effects, a ranking and a plan."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from mecplan.analysis.request import Request, planning_of
from mecplan.analysis.results import Analysis
from mecplan.analysis.steps import Steps
from mecplan.averaging.settings import AVERAGE, Averaging, Hidden, Noise
from mecplan.base.arguments import by_name, label_list, seed_or_default
from mecplan.base.errors import MecplanWarning, warn
from mecplan.counting.members import count
from mecplan.design.settings import Planning
from mecplan.effects.levels import Levels
from mecplan.effects.settings import ESTIMATOR
from mecplan.graphs.convert import GraphLike, as_graph
from mecplan.graphs.prior import PriorLike, as_prior
from mecplan.learning.settings import Learning
from mecplan.tables.inputs import as_study, prepare, variable_names
from mecplan.tables.settings import Preparation
from mecplan.tables.table import DataLike


def analyze(
    data: DataLike,
    *,
    targets: Sequence[Hashable] = (),
    outcome: Hashable = None,
    budget: float | None = None,
    prior: PriorLike = None,
    seed: int | None = None,
    alpha: float = Learning.alpha,
    method: str = Learning.method,
    test: str = Learning.test,
    colliders: str = Learning.colliders,
    engine: str = Learning.engine,
    max_depth: int | None = Learning.max_depth,
    estimator: str = ESTIMATOR,
    levels: Levels | None = None,
    costs: Mapping[Hashable, float] | None = Planning.costs,
    exclude: Iterable[Hashable] = Planning.exclude,
    objective: str | None = Planning.objective,
    search: str = Planning.search,
    missing: str = Preparation.missing,
    log: bool = Preparation.log,
    top_variable: int | None = Preparation.top_variable,
    average: bool = AVERAGE,
    graph: GraphLike = None,
    candidates: Iterable[Hashable] | None = Planning.candidates,
    draws: int | None = Averaging.draws,
    n_jobs: int | None = Averaging.n_jobs,
    scheduler: str | None = Averaging.scheduler,
    normalize: bool = Preparation.normalize,
    unlogged: Sequence[Hashable] = Preparation.unlogged,
    layer: str | None = Preparation.layer,
    names: str | None = Preparation.names,
    where: Mapping[Hashable, Any] | None = Preparation.where,
    na: Sequence[float | str] = Preparation.na,
    hidden: Hidden = Averaging.hidden,
    noise: Noise = Averaging.noise,
    level: float | str = Planning.level,
    perturbed: Hashable = None,
    control: Any = None,
    covariates: Iterable[Hashable] = (),
    fold_changes: bool = False,
) -> Analysis:
    """Do the whole job: learn a graph, estimate effects or rank causes, and plan experiments.

    A study with experiments is always averaged over a `posterior`, gets its responses as from
    `predict`, and is checked as by `check`. Past a graph's limits, it gets the responses alone.

    Parameters
    ----------
    data : DataFrame, array, AnnData, Study or Covariance
        Samples in rows.
    targets : sequence, optional
        The variables to intervene on together.
    outcome : hashable, optional
        The variable to affect. Without targets its causes are ranked, and unless an `objective` is
        given, the plan is for their effects.
    budget : float, optional
        The number of experiments to plan, or an amount of `costs`.
    prior : Prior or list of (cause, effect) pairs, optional
        Arrows that are required or forbidden, and tiers.
    seed : int, optional
        For whatever is random. None means 0.
    alpha, method, test, colliders, engine, max_depth : optional
        The options of `learn`.
    estimator : {"rrc", "mcd", "efficient"}, default "rrc"
        The `method` of `joint_ida`.
    levels : mapping, optional
        Where the targets are held, as in `Effects.predict`.
    costs, exclude, objective, search : optional
        The options of `plan`.
    missing, log, top_variable : optional
        The preparing options of `posterior`.
    average : bool, default False
        Average over a `posterior`, which is more reliable. `hidden` and `noise` imply it.
    graph : Graph, optional
        Use this graph, and learn none.
    candidates : sequence, optional
        The only variables that the plan may choose.
    draws, n_jobs, scheduler : optional
        The options of `posterior`.
    normalize, unlogged, layer, names, where, na : optional
        Its other preparing options.
    hidden, noise : optional
        Its hidden factors and measurement noise.
    level : float or str, default "-2sd"
        For the objective "responses" of `plan`.
    perturbed, control, covariates, fold_changes : optional
        The options of `Study`, for data that are not one yet.

    Returns
    -------
    Analysis
        Its `save` writes the report.

    Examples
    --------
    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=1)
    >>> analysis = analyze(chain, targets=[0], outcome=2, budget=1)
    >>> analysis.class_size, analysis.plan.targets
    (3, (1,))
    """
    request = Request(
        label_list(targets),
        outcome,
        None if levels is None else by_name("levels", levels),
        estimator,
        as_prior(prior),
        seed_or_default(seed),
        None if graph is None else as_graph(graph),
        average,
        Learning(alpha, method, test, colliders, engine, max_depth),
        Averaging(draws, n_jobs, scheduler, hidden, noise),
        Preparation(layer, names, where, na, normalize, log, unlogged, top_variable, missing),
        planning_of(
            budget,
            costs=None if costs is None else by_name("costs", costs),
            exclude=label_list(exclude),
            candidates=None if candidates is None else label_list(candidates),
            objective=objective,
            search=search,
            level=level,
        ),
    )
    with _recorded() as messages:
        data = as_study(
            data,
            perturbed=perturbed,
            control=control,
            covariates=covariates,
            fold_changes=fold_changes,
        )
        prepared = prepare(data, request.preparation, request.asked)
        known = set() if prepared is data else variable_names(data, request.preparation)
        analysis = answer(prepared, request, known)
    return replace(analysis, warnings=tuple(dict.fromkeys(messages)))


def answer(data: DataLike, request: Request, known: set[Hashable]) -> Analysis:
    """`analyze` for prepared data. Of the `known` names, those left out need no cost."""
    steps = Steps(data, request)
    structure = steps.structure if steps.has_graph else None  # first, so its errors do not wait
    prediction = steps.prediction(request.outcome, True) if request.targets else None
    ranking = steps.described(steps.ranking()) if request.ranks and structure else None
    chosen = steps.plan(known) if structure else None
    return Analysis(
        structure,
        count(steps.members) if structure else None,
        prediction.effects if prediction else None,
        prediction.together if prediction else None,
        chosen,
        steps.samples(),
        request.keywords(),
        (),
        ranking,
        steps.posterior,
        steps.check(),
        tuple(steps.notes(chosen)),
        steps.responses(),
        steps.asked() if steps.measured else (),
        prediction,
        steps.one_class(request.outcome) if prediction else None,
        steps.context(),
    )


@contextmanager
def _recorded() -> Iterator[list[str]]:
    """Collect our warnings for the report, and still pass every warning on."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MecplanWarning)
            yield messages
    finally:
        for entry in caught:
            if entry.category is MecplanWarning:
                messages.append(str(entry.message))
                warn(messages[-1])
            else:
                warnings.warn_explicit(entry.message, entry.category, entry.filename, entry.lineno)
