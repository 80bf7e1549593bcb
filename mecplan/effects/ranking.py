"""Every variable's effect on an outcome, and how stable the ranking is."""

from collections.abc import Hashable
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np
import pandas as pd

from mecplan.averaging.results import Posterior
from mecplan.base.arguments import label_order, locate, seed_or_default, whole_number
from mecplan.base.errors import InputError, prefixed, warn
from mecplan.base.progress import listener
from mecplan.base.wording import counted, names
from mecplan.base.workers import run_tasks
from mecplan.counting.splitting import Splitter
from mecplan.effects.averaged import averaged_ranking
from mecplan.effects.experiments import experiments_in, response_summary
from mecplan.effects.ida import DRAWS, needed
from mecplan.effects.measured import single_effect
from mecplan.effects.settings import RESAMPLES
from mecplan.effects.single import SingleEffects, weighted_parents
from mecplan.graphs.convert import GraphLike
from mecplan.graphs.equivalence import EquivalenceClass, as_class
from mecplan.graphs.prior import PriorLike, as_prior
from mecplan.learning.learner import learn_table, learn_with
from mecplan.learning.settings import GAUSSIAN_TESTS, Learning
from mecplan.responses.graph import GraphModel
from mecplan.responses.measured import Measured
from mecplan.tables.inputs import prepare
from mecplan.tables.table import MIN_SAMPLES, DataLike, Floats, Table, as_table, constant_columns


def rank_causes(
    data: DataLike,
    outcome: Hashable,
    *,
    graph: GraphLike = None,
    resamples: int = RESAMPLES,
    n_jobs: int | None = None,
    seed: int | None = None,
    top: int | None = None,
    scheduler: str | None = None,
    prior: PriorLike = None,
    **learning: Any,
) -> pd.DataFrame:
    """Rank every variable by its effect on an outcome.

    For a variable that the study perturbed, the experiment comes first, as in `joint_ida`.

    Parameters
    ----------
    data : DataFrame, array, AnnData, Study, Covariance or None
        With a `Posterior`, None stands for its own data.
    outcome : hashable
        The variable that is affected.
    graph : Graph, Structure or Posterior, optional
        Without one, a graph is learned. Over a `Posterior` the effects are averaged.
    resamples : int, default 0
        Learn the graph again on this many random halves of the samples (Stekhoven et al. 2012).
    n_jobs : int, optional
        The number of local cores for the halves. By default, all.
    seed : int, optional
        The same seed gives the same result on any number of workers.
    top : int, optional
        How many variables count as near the top: by default a tenth, and at most 50.
    scheduler : str, optional
        The address of a Dask scheduler, to run the halves on its cluster.
    prior : Prior or list of (cause, effect) pairs, optional
        Arrows that are required or forbidden, and tiers.
    **learning
        The options of `learn`.

    Returns
    -------
    DataFrame
        A row a variable, strongest first. `effect` is in the data's units, and `low` and `high` are
        its least and greatest over the DAGs. `strength`, which sets the order, is the absolute
        effect in standard deviations. `mean_error` is the Monte Carlo standard error.

        On one class, `has_path` is False where an effect other than 0 is noise. With `resamples`,
        `top_share` is how often a variable was among the `top` strongest, and sets the order.

        A `Posterior` adds the `probability` of any effect, the `lower` and `upper` ends of the 95%
        credible interval, `r_hat` and the effective sample size `ess`, and the plain `correlation`.

        Experiments add `basis`, "measured" or "graph", and the outcome's `response` to each
        perturbation. Where a target's level did not move, the effect per unit is NaN, and its
        strength is that of the response.

    Examples
    --------
    >>> x, z, noise = np.random.default_rng(0).normal(size=(3, 500))
    >>> list(rank_causes(pd.DataFrame({"x": x, "z": z, "y": x + 2 * z + noise}), "y").index)
    ['z', 'x']
    """
    resamples = whole_number("resamples", resamples)
    if isinstance(graph, Posterior):
        if resamples or learning:
            raise InputError(
                "A posterior already holds the uncertainty about the graph, so resamples and the "
                "options of learn would have no effect. Leave them out, or do not average."
            )
        graph._check_prior(prior)
        end = locate(outcome, graph._index, "outcome", "posterior")
        posterior = graph._given(data, seed)
        table, measured = posterior._evidence.controls, posterior._evidence.measured
        columns = averaged_ranking(posterior._fitted, end) | {
            "correlation": correlations(table, end)
        }
        ranking = _strongest_first(table, columns, end)
        return _with_experiments(ranking, measured, posterior._model, table, outcome)
    measured = experiments_in(needed(data))
    seed, prior = seed_or_default(seed), None if prior is None else as_prior(prior)
    if graph is None:
        table = as_table(prepare(data, keep=[outcome]))  # it may be a symbol, or in obs
        locate(outcome, table.index, "outcome", "data")
    else:
        if learning and not resamples:
            raise InputError(
                f"With a graph and no resamples nothing is learned, so {names(learning)} would "
                "have no effect. Check the spelling, or leave the graph out."
            )
        members = as_class(graph, prior)
        locate(outcome, members.index, "outcome", "graph")
        table = as_table(data, members.labels)
    settings = Learning(**learning)
    top = min(max(1, len(table.labels) // 10), 50) if top is None else whole_number("top", top, 1)
    if resamples and len(table.samples("Resampling")) < 2 * MIN_SAMPLES:
        raise InputError(
            f"Too few rows: resampling needs {2 * MIN_SAMPLES} samples, to halve them."
        )
    if graph is None:
        members = EquivalenceClass(learn_with(table, settings, prior, seed))
    ranking = _ranking(as_table(table, members.labels), members, outcome, seed)
    if sampled := int((ranking.mean_error > 0).sum()):
        warn(f"For {counted(sampled, 'variable')} the weights come from {DRAWS:,} drawn DAGs.")
    if resamples:
        if settings.method == "pc" and settings.test in GAUSSIAN_TESTS:
            settings = replace(settings, engine="batched")  # the same graphs, sooner
        table = table.select(label_order(table.labels))
        tasks = [(table.labels, outcome, settings, prior, [seed, n]) for n in range(resamples)]
        halves = run_tasks(_rank_half, table.samples("Resampling"), tasks, n_jobs, scheduler)
        ranking = _by_stability(ranking, np.array(halves), table.labels, top)
    causes = {members.labels[node] for node in members.possible_causes(members.index[outcome])}
    ranking["has_path"] = np.array([label in causes for label in ranking.index], bool)
    return _with_experiments(ranking, measured, None, table, outcome)


def _with_experiments(
    ranking: pd.DataFrame,
    measured: Measured | None,
    model: GraphModel | None,
    table: Table,
    outcome: Hashable,
) -> pd.DataFrame:
    """Put in the measured effects, by the rules of `joint_ida`."""
    if measured is None:
        return ranking
    ranking = ranking.assign(basis="graph", response=np.nan)
    if measured.unreplicated:  # there are no samples in which to see a correlation
        ranking = ranking.drop(columns="correlation", errors="ignore")
    end, scale = measured.index[outcome], table.deviations / table.deviations[table.index[outcome]]
    for at, (target, known) in enumerate(zip(ranking.index, ranking.itertuples(), strict=True)):
        if target not in measured.by_target:
            continue
        response = response_summary(measured, model, measured.by_target[target][:1], end)
        figures: dict[str, Any] = {"response": response.mean}
        if model and any(map(measured.moved, measured.by_target[target])):
            figures["basis"] = "measured"  # the graph's answer stands only where they agree
        found = single_effect(measured, model, target, outcome, (known.low, known.high))
        if found and np.isnan(found.mean):
            strength = abs(response.mean) / table.deviations[table.index[outcome]]
            found = replace(found, probability=response.probability)
        elif found:
            strength = abs(found.mean) * scale[table.index[target]]
        if found:
            figures |= vars(found) | dict(zip(["lower", "upper"], found.interval, strict=True))
            figures |= {"effect": found.mean, "strength": strength, "basis": "measured"}
            figures |= {"has_path": True, "r_hat": np.nan, "ess": np.nan}
        for column in ranking.columns.intersection(list(figures)):
            ranking.iat[at, ranking.columns.get_loc(column)] = figures[column]
    if "top_share" in ranking:
        return ranking
    return ranking.iloc[np.argsort(-ranking.strength.round(12).to_numpy(), kind="stable")]


def correlations(table: Table, end: int) -> Floats:
    """Each column's plain correlation with one of them."""
    if table.values is None:
        return np.asarray(table.correlation()[end])
    unit = table.standardised()
    return np.asarray(unit.T @ unit[:, end] / (unit[:, end] @ unit[:, end]))


def _by_stability(
    ranking: pd.DataFrame, halves: Floats, labels: tuple[Hashable, ...], top: int
) -> pd.DataFrame:
    ranks = pd.DataFrame(halves, columns=pd.Index(labels, tupleize_cols=False))
    ranks = ranks[ranking.index]
    if flat := int(ranks.isna().any().sum()):
        warn(f"Ranked last in halves where they were constant: {counted(flat, 'variable')}.")
    ranks = ranks.fillna(np.inf)
    ranking["top_share"] = (ranks <= top).mean()
    ranking["top_share_error"] = np.sqrt(ranking.top_share * (1 - ranking.top_share) / len(halves))
    ranking["median_rank"] = ranks.clip(upper=len(ranking)).median()
    ranking.attrs["top"] = top
    return ranking.sort_values("top_share", ascending=False, kind="stable")


def _ranking(table: Table, members: EquivalenceClass, outcome: Hashable, seed: int) -> pd.DataFrame:
    end = members.index[outcome]
    effect = SingleEffects(table, end)
    rows = np.zeros((len(table.labels), 5))
    for node, shares, exact in weighted_parents(Splitter(members), Random(seed)):
        values = [effect(node, parents) for parents in shares]
        mean = sum(share * x for share, x in zip(shares.values(), values, strict=True))
        error = (
            0
            if exact
            else np.sqrt(np.dot([*shares.values()], np.subtract(values, mean) ** 2) / DRAWS)
        )
        strength = abs(mean) * table.deviations[node] / table.deviations[end]
        rows[node] = mean, min(values), max(values), strength, error
    names = ["effect", "low", "high", "strength", "mean_error"]
    return _strongest_first(table, dict(zip(names, rows.T, strict=True)), end)


def _strongest_first(table: Table, columns: dict[str, Floats], end: int) -> pd.DataFrame:
    frame = pd.DataFrame(columns, pd.Index(table.labels, name="variable", tupleize_cols=False))
    order = np.argsort(-frame.strength.round(12).to_numpy(), kind="stable")
    return frame.iloc[order[order != end]].copy()


def _rank_half(
    values: Floats,
    labels: tuple[Hashable, ...],
    outcome: Hashable,
    learning: Learning,
    prior: PriorLike,
    seed: list[int],
) -> Floats:
    """Each variable's rank in a random half: infinite with no effect, NaN if it is constant."""
    rng = np.random.default_rng(seed)
    half = values[np.sort(rng.permutation(len(values))[: len(values) // 2])]
    table = Table(labels, len(half), half).select(np.flatnonzero(~constant_columns(half)).tolist())
    quiet = listener.set(None)
    try:
        with prefixed("In a random half of the samples: "):
            locate(outcome, table.index, "outcome", "columns that vary")
            members = EquivalenceClass(learn_table(table, learning, prior, seed[0]))
            ranking = _ranking(as_table(table, members.labels), members, outcome, seed[0])
    finally:
        listener.reset(quiet)
    ranks = np.where(ranking.strength > 0, np.arange(1.0, len(ranking) + 1), np.inf)
    found = dict(zip(ranking.index, ranks, strict=True))
    return np.array([found.get(label, np.nan) for label in labels])
