"""From data to a graph, effects, a ranking and a plan."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from mecplan.analysis.request import Request, planning_of
from mecplan.analysis.results import Analysis
from mecplan.analysis.steps import Steps
from mecplan.averaging.settings import AVERAGE, Averaging
from mecplan.base.arguments import by_name, label_list, seed_or_default
from mecplan.base.errors import MecplanWarning, warn
from mecplan.design.settings import Planning
from mecplan.effects.levels import Levels
from mecplan.effects.settings import ESTIMATOR
from mecplan.graphs.convert import GraphLike, as_graph
from mecplan.graphs.prior import PriorLike, as_prior
from mecplan.learning.settings import Learning
from mecplan.tables.preparation import prepare, variable_names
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
) -> Analysis:
    """Learn a graph and count its DAGs; with `targets`, estimate effects; with `budget`, plan.

    An `outcome` without targets has its causes ranked, and unless an `objective` is given, the
    plan is for their effects. With `average`, and always for a `Study` with experiments, the
    answers are averaged over a `posterior`. With `graph`, none is learned.

    The other options are those of `learn`, `posterior`, `joint_ida` (whose method is `estimator`
    here), `Effects.predict` and `plan`. First the data are prepared: an AnnData's `layer`, with
    `names` from a column of its `var`; the rows `where` columns have these values; the values `na`
    as missing; equal totals (`normalize`) and log2(x + 1) (`log`), but for the `unlogged`; the
    `top_variable` columns of largest variance; and `missing`, which is "error", "drop-samples",
    "drop-variables" or "mean".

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
        Averaging(draws, n_jobs, scheduler),
        Preparation(layer, names, where, na, normalize, log, unlogged, top_variable, missing),
        planning_of(
            budget,
            costs=None if costs is None else by_name("costs", costs),
            exclude=label_list(exclude),
            candidates=None if candidates is None else label_list(candidates),
            objective=objective,
            search=search,
        ),
    )
    with _recorded() as messages:
        prepared = prepare(data, request.preparation, request.asked)
        known = set() if prepared is data else variable_names(data, request.preparation)
        analysis = answer(prepared, request, known)
    return replace(analysis, warnings=tuple(dict.fromkeys(messages)))


def answer(data: DataLike, request: Request, known: set[Hashable]) -> Analysis:
    """`analyze` for prepared data. Of the `known` names, those left out need no cost."""
    steps = Steps(data, request)
    prediction = steps.prediction(request.outcome, True) if request.targets else None
    ranking = steps.described(steps.ranking()) if request.ranks else None
    chosen = steps.plan(known)
    one_class = steps.one_class(request.outcome) if prediction else None
    return Analysis(
        steps.structure,
        steps.class_size(),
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
        prediction,
        one_class,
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
