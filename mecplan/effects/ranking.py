"""Every variable's effect on an outcome, and how stable the ranking is."""

from collections.abc import Hashable
from random import Random
from typing import Any

import numpy as np
import pandas as pd

from mecplan.base.arguments import label_order, locate, seed_or_default, whole_number
from mecplan.base.errors import InputError, prefixed, warn
from mecplan.base.progress import listener
from mecplan.base.wording import counted, names
from mecplan.base.workers import run_tasks
from mecplan.counting.splitting import Splitter
from mecplan.effects.ida import DRAWS
from mecplan.effects.single import SingleEffects, weighted_parents
from mecplan.graphs.convert import GraphLike
from mecplan.graphs.equivalence import EquivalenceClass
from mecplan.graphs.prior import PriorLike, as_prior
from mecplan.learning.learner import GAUSSIAN_TESTS, learn, learn_table
from mecplan.tables.table import MIN_SAMPLES, DataLike, Floats, Table, as_table, constant_columns


def rank_causes(
    data: DataLike,
    outcome: Hashable,
    *,
    graph: GraphLike = None,
    resamples: int = 0,
    n_jobs: int | None = None,
    seed: int | None = None,
    top: int | None = None,
    scheduler: str | None = None,
    prior: PriorLike = None,
    **learning: Any,
) -> pd.DataFrame:
    """Every variable's weighted effect on `outcome`: a row a variable, strongest first.

    `effect`, `low` and `high` are in the data's units. `strength`, which sets the order, is the
    absolute effect in standard deviations. `mean_error` is 0 unless the DAGs were sampled.
    Without `graph`, one is learned, with `learning` as the options of `learn`.

    With `resamples`, the graph is learned again on that many random halves of the samples
    (Stekhoven et al. 2012). `top_share` is how often a variable is among the `top` strongest
    (a tenth of the variables, at most 50), and then sets the order. The halves run on all local
    cores, on `n_jobs` of them, or on the Dask cluster at `scheduler`, with the same result.

    >>> x, z, noise = np.random.default_rng(0).normal(size=(3, 500))
    >>> list(rank_causes(pd.DataFrame({"x": x, "z": z, "y": x + 2 * z + noise}), "y").index)
    ['z', 'x']
    """
    seed, resamples = seed_or_default(seed), whole_number("resamples", resamples)
    prior = as_prior(prior)
    if graph is None:
        table = as_table(data)
        locate(outcome, table.index, "outcome", "data")
    else:
        if learning and not resamples:
            raise InputError(
                f"With a graph and no resamples nothing is learned, so {names(learning)} would "
                "have no effect. Check the spelling, or leave the graph out."
            )
        members = EquivalenceClass(graph, prior)
        locate(outcome, members.index, "outcome", "graph")
        table = as_table(data, members.labels)
    top = min(max(1, len(table.labels) // 10), 50) if top is None else whole_number("top", top, 1)
    if resamples and len(table.samples("Resampling")) < 2 * MIN_SAMPLES:
        raise InputError(
            f"Too few rows: resampling needs {2 * MIN_SAMPLES} samples, to halve them."
        )
    if graph is None:
        members = EquivalenceClass(learn(table, prior=prior, **learning))
    ranking = _ranking(as_table(table, members.labels), members, outcome, seed)
    if sampled := int((ranking.mean_error > 0).sum()):
        warn(f"For {counted(sampled, 'variable')} the weights come from {DRAWS:,} drawn DAGs.")
    if not resamples:
        return ranking
    learning = dict(learn.__kwdefaults__ or {}, prior=prior, **learning)
    if learning["method"] == "pc" and learning["test"] in GAUSSIAN_TESTS:
        learning["engine"] = "batched"  # the same graphs, sooner
    table = table.select(label_order(table.labels))
    tasks = [(table.labels, outcome, learning, [seed, turn]) for turn in range(resamples)]
    halves = run_tasks(_rank_half, table.samples("Resampling"), tasks, n_jobs, scheduler)
    ranks = pd.DataFrame(np.array(halves), columns=pd.Index(table.labels, tupleize_cols=False))
    ranks = ranks[ranking.index]
    if flat := int(ranks.isna().any().sum()):
        warn(f"Ranked last in halves where they were constant: {counted(flat, 'variable')}.")
    ranks = ranks.fillna(np.inf)
    ranking["top_share"] = (ranks <= top).mean()
    ranking["top_share_error"] = np.sqrt(ranking.top_share * (1 - ranking.top_share) / resamples)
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
    index = pd.Index(table.labels, name="variable", tupleize_cols=False)
    frame = pd.DataFrame(rows, index, ["effect", "low", "high", "strength", "mean_error"])
    order = np.argsort(-frame.strength.round(12).to_numpy(), kind="stable")
    return frame.iloc[order[order != end]].copy()


def _rank_half(
    values: Floats,
    labels: tuple[Hashable, ...],
    outcome: Hashable,
    learning: dict[str, Any],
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
            members = EquivalenceClass(learn_table(table, **learning))
            ranking = _ranking(as_table(table, members.labels), members, outcome, seed[0])
    finally:
        listener.reset(quiet)
    ranks = np.where(ranking.strength > 0, np.arange(1.0, len(ranking) + 1), np.inf)
    found = dict(zip(ranking.index, ranks, strict=True))
    return np.array([found.get(label, np.nan) for label in labels])
