"""Joint IDA: an effect for each hypothesis about the targets' parents."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from random import Random
from typing import Any, overload

import numpy as np

from mecplan.averaging.observed import observed
from mecplan.averaging.results import Posterior
from mecplan.base.arguments import (
    check_choice,
    label_list,
    locate,
    locate_targets,
    positions,
    seed_or_default,
)
from mecplan.base.errors import InputError, LimitError, warn
from mecplan.base.progress import tracked
from mecplan.base.wording import name, names
from mecplan.counting.parents import Choice, count_parent_sets, sample_parent_sets
from mecplan.counting.splitting import Splitter
from mecplan.effects.adjustment import mcd, rrc
from mecplan.effects.averaged import averaged_effects
from mecplan.effects.experiments import experiments_in
from mecplan.effects.measured import with_experiments
from mecplan.effects.moments import FittedMoments, Moments, checked_correlation, fitted_moments
from mecplan.effects.results import Effects, Hypothesis
from mecplan.effects.settings import ESTIMATOR, ESTIMATORS
from mecplan.effects.uncertainty import delta_method, least_squares
from mecplan.graphs.convert import GraphLike
from mecplan.graphs.equivalence import EquivalenceClass, as_class
from mecplan.graphs.prior import PriorLike
from mecplan.responses.measured import Measured
from mecplan.tables.pooled import Pooled, as_pooled
from mecplan.tables.table import DataLike, Floats, Table

#: Past this many hypotheses, or this much `Splitter.work` to count them, they are sampled.
MAX_HYPOTHESES = 5_000
MAX_COUNTING_WORK = 30_000_000
DRAWS = 1_000


@overload
def joint_ida(
    data: DataLike,
    graph: GraphLike,
    targets: Sequence[Hashable],
    outcome: list[Any],
    *,
    method: str = ESTIMATOR,
    prior: PriorLike = None,
    seed: int | None = None,
) -> dict[Hashable, Effects]: ...
@overload
def joint_ida(
    data: DataLike,
    graph: GraphLike,
    targets: Sequence[Hashable],
    outcome: Hashable,
    *,
    method: str = ESTIMATOR,
    prior: PriorLike = None,
    seed: int | None = None,
) -> Effects: ...
def joint_ida(
    data: DataLike,
    graph: GraphLike,
    targets: Sequence[Hashable],
    outcome: Hashable | list[Any],
    *,
    method: str = ESTIMATOR,
    prior: PriorLike = None,
    seed: int | None = None,
) -> Effects | dict[Hashable, Effects]:
    """Estimate the effects on an outcome of intervening on all targets at once (joint IDA).

    On one class, each joint choice of the targets' parents is a hypothesis, weighted by its share
    of the members. Past 5,000 hypotheses they are sampled. Over a `Posterior`, effects are sums
    over the paths of its drawn DAGs. For a target that the study perturbed, the experiment comes
    first: the graph's answer stands only where it agrees.

    Parameters
    ----------
    data : DataFrame, array, AnnData, Study, Covariance or None
        The weights are fitted to it. With a `Posterior`, None stands for its own data.
    graph : Graph, Structure or Posterior
        Or a graph of networkx or causal-learn.
    targets : sequence
        Variables, or targets that were perturbed and are no variables. One gives ordinary IDA.
    outcome : hashable or list
        A list gives a dict of results.
    method : {"rrc", "mcd", "efficient"}, default "rrc"
        The estimator on one class (Nandy, Maathuis and Richardson 2017). "efficient" is RRC on the
        covariance that the graph fits.
    prior : Prior or list of (cause, effect) pairs, optional
        Only the members that agree with it count.
    seed : int, optional
        For whatever is sampled. With a `Posterior`, its own by default.

    Returns
    -------
    Effects or dict
        The change in the outcome per unit of each target.

    Raises
    ------
    PriorConflictError
        If no member agrees with the prior.

    Examples
    --------
    >>> import mecplan, pandas as pd
    >>> moments = mecplan.Covariance(pd.DataFrame([[1, 2], [2, 5]], list("xy"), list("xy")), 100)
    >>> effects = joint_ida(moments, mecplan.Graph(undirected=[("x", "y")]), ["x"], "y")
    >>> [round(figure["x"], 6) for figure in (effects.low, effects.mean, effects.high)]
    [0.0, 1.0, 2.0]
    """
    check_choice("method", method, ESTIMATORS)
    outcomes = outcome if isinstance(outcome, list) else [outcome]
    targets, model = label_list(targets), None
    if isinstance(graph, Posterior):
        graph._check_prior(prior)
        check_averaged_estimator(method)
        posterior = graph._given(data, seed)
        model, logged, measured = (
            posterior._model,
            posterior._evidence.logged,
            posterior._evidence.measured,
        )
        nodes, ends = locate_question(graph._index, targets, outcomes, "posterior", measured)
        found: Sequence[Effects] = [
            averaged_effects(posterior, nodes, end) for end in ends if nodes
        ]
    else:
        members, measured = as_class(graph, prior), experiments_in(needed(data))
        nodes, ends = locate_question(members.index, targets, outcomes, "graph", measured)
        pooled = as_pooled(data, members.labels)
        found, logged = _on_class(pooled, members, nodes, ends, method, seed), pooled.logged
    if measured:
        found = [
            with_experiments(base, measured, model, targets, end)
            for end, base in zip_longest(outcomes, found)
        ]
    found = [replace(one, _logged=logged) for one in found]
    return {one.outcome: one for one in found} if isinstance(outcome, list) else found[0]


def needed(data: DataLike) -> DataLike:
    """Refuse None, for which only a posterior has data of its own."""
    if data is None:
        raise InputError("The data may be None only with a Posterior as the graph.")
    return data


def check_averaged_estimator(method: str) -> None:
    """Refuse an estimator where it would have no effect."""
    if method != ESTIMATOR:
        raise InputError(
            f"Over a posterior, effects are sums over paths, and {method} is for one class. Leave "
            "the estimator out, or give the posterior's .graph."
        )


def _on_class(
    pooled: Pooled,
    members: EquivalenceClass,
    nodes: Sequence[int],
    ends: Sequence[int],
    method: str,
    seed: int | None,
) -> list[Effects]:
    if not nodes:
        return []
    table = pooled.controls
    choices, exact = _hypotheses(Splitter(members), nodes, seed_or_default(seed))
    fit = _Fit(table, nodes, method)
    if method == "efficient":
        fit.use_graph(members, sorted({*nodes, *ends}.union(*(p for c in choices for p in c))))
    total = sum(choices.values())
    ordered = sorted(choices.items(), key=lambda item: (-item[1], list(map(sorted, item[0]))))
    return [
        Effects(
            tuple(table.labels[node] for node in nodes),
            table.labels[end],
            method,
            tuple(
                fit.hypothesis(choice, end, number, total)
                for choice, number in tracked(ordered, "Estimating effects")
            ),
            exact,
            _notes(members, nodes, end, choices, exact),
            observed(pooled, nodes),
        )
        for end in ends
    ]


def locate_question(
    index: dict[Hashable, int],
    targets: Sequence[Hashable],
    outcomes: Sequence[Hashable],
    place: str,
    measured: Measured | None = None,
) -> tuple[tuple[int, ...], list[int]]:
    """The positions of the targets and the outcomes. A perturbed target needs none."""
    others = [a for a in measured.by_target if a not in index] if measured else []
    places = locate_targets(targets, index | {a: -at for at, a in enumerate(others, 1)}, place)
    nodes = tuple(node for node in places if node >= 0)
    ends = [locate(outcome, index, "outcome", place) for outcome in outcomes]
    if not places or not ends:
        raise InputError("Effects need at least one target and an outcome. Name both.")
    for outcome, end in zip(outcomes, ends, strict=True):
        if end in nodes:
            raise InputError(
                f"The outcome {name(outcome)} is among the targets. Remove it from the targets, "
                "or choose another outcome."
            )
    return nodes, ends


def _hypotheses(
    splitter: Splitter, nodes: Sequence[int], seed: int
) -> tuple[dict[Choice, int], bool]:
    """The joint parent sets with their multiplicities, and whether these were counted."""
    work = sum(
        splitter.listing_work(component, component.intersection(nodes), MAX_COUNTING_WORK)
        for component in splitter.touched(nodes)
    )
    if work <= MAX_COUNTING_WORK:
        with suppress(LimitError):
            return count_parent_sets(splitter, nodes, MAX_HYPOTHESES), True
    warn(
        f"The targets have too many possible parent sets to list, so the weights are estimated "
        f"from {DRAWS:,} uniformly drawn DAGs."
    )
    return sample_parent_sets(splitter, nodes, DRAWS, Random(seed)), False


def _notes(
    members: EquivalenceClass,
    targets: Sequence[int],
    end: int,
    choices: Iterable[Choice],
    exact: bool,
) -> tuple[str, ...]:
    """IDA regresses whether or not the graph has a path to the outcome: say where it has none."""
    seen = members.possible_causes(end, targets)
    stray = [
        members.labels[target]
        for at, target in enumerate(targets)
        if target not in seen and any(end not in choice[at] for choice in choices)
    ]
    notes = [] if exact else ["The hypotheses were sampled, so the true range may be wider."]
    if stray:
        notes.append(
            f"The graph has no path from {names(stray)} to {name(members.labels[end])}"
            f"{' that avoids the other targets' if len(targets) > 1 else ''}: an estimate other "
            "than 0 there is noise, or comes from edges that the graph lacks."
        )
    return tuple(notes)


class _Fit:
    """Estimates the effects of fixed targets under one hypothesis after another."""

    def __init__(self, table: Table, targets: Sequence[int], method: str) -> None:
        self._table, self._targets, self._method = table, targets, method
        self._fitted: FittedMoments | None = None
        self._place: dict[int, int] = {}

    def use_graph(self, members: EquivalenceClass, columns: list[int]) -> None:
        """Work from the covariance that the graph fits to these columns."""
        self._fitted = fitted_moments(self._table, members, columns)
        self._place = positions(columns)

    def hypothesis(self, choice: Choice, outcome: int, multiplicity: int, total: int) -> Hypothesis:
        table, targets = self._table, list(self._targets)
        others = sorted(frozenset().union(*choice).difference(targets, [outcome]))
        columns = [*targets, *others, outcome]
        effects, covariance = self._standardised(columns, choice)
        free = np.array([outcome not in parents for parents in choice])
        units = free * table.deviations[outcome] / table.deviations[targets]
        effects, covariance = effects * units + 0.0, covariance * np.outer(units, units)
        labels = [table.labels[target] for target in targets]
        parents = (frozenset(table.labels[node] for node in own) for own in choice)
        return Hypothesis(
            dict(zip(labels, parents, strict=True)),
            multiplicity,
            multiplicity / total,
            dict(zip(labels, effects.tolist(), strict=True)),
            dict(zip(labels, np.sqrt(np.diag(covariance)).tolist(), strict=True)),
            covariance,
            max(1, table.n - len(columns)),
        )

    def _standardised(self, columns: list[int], choice: Choice) -> tuple[Floats, Floats]:
        n = self._table.n
        moments: Moments
        if self._fitted:
            moments = self._fitted.select([self._place[column] for column in columns])
        else:
            moments = Moments(checked_correlation(self._table, columns))
            if len(choice) == 1:
                return least_squares(moments, n)
        parents = [sorted(map(columns.index, own)) for own in choice]
        estimator = mcd if self._method == "mcd" else rrc
        return delta_method(*estimator(moments.covariance, parents), moments, n)
