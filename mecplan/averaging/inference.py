"""From data to a posterior over graphs."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mecplan.averaging.chains import Schedule
from mecplan.averaging.convergence import diagnose
from mecplan.averaging.factor_choice import choose_model
from mecplan.averaging.loadings import describe, summarise
from mecplan.averaging.model import score_of, with_side_effects
from mecplan.averaging.noise import denoise, warn_of_counting_noise
from mecplan.averaging.observed import observed
from mecplan.averaging.results import Posterior, fingerprint
from mecplan.averaging.sampling import sample_models
from mecplan.averaging.scatter import Scatter
from mecplan.averaging.settings import Averaging, Hidden, Noise
from mecplan.averaging.side_effects import describe_random_effects
from mecplan.base.arguments import positions, seed_or_default, whole_number
from mecplan.base.arrays import Ints
from mecplan.base.errors import InputError, LimitError, warn
from mecplan.base.wording import names
from mecplan.base.workers import check_jobs
from mecplan.counting.members import sample
from mecplan.graphs.prior import Knowledge, Prior, PriorLike, as_prior
from mecplan.learning.learner import canonical_order, learn_table
from mecplan.learning.priors import banned_pairs
from mecplan.learning.settings import MAX_SCORED_VARIABLES, Learning
from mecplan.scoring.score import Score
from mecplan.tables.collinearity import check_collinearity
from mecplan.tables.inputs import prepare
from mecplan.tables.pooled import Pooled, as_pooled
from mecplan.tables.settings import Preparation
from mecplan.tables.table import DataLike, Table

#: Draws x variables: about 2 GB.
MAX_DRAWN_NODES = 20_000_000
#: PC only gives a start, so it is kept quick: it sees at most this many samples, and small sets.
_PC_SAMPLES, _PC = 2_000, Learning(engine="batched", max_depth=3)


def posterior(
    data: DataLike,
    *,
    prior: PriorLike = None,
    draws: int | None = Averaging.draws,
    seed: int | None = None,
    n_jobs: int | None = Averaging.n_jobs,
    scheduler: str | None = Averaging.scheduler,
    hidden: Hidden = Averaging.hidden,
    noise: Noise = Averaging.noise,
    layer: str | None = Preparation.layer,
    names: str | None = Preparation.names,
    where: Mapping[Hashable, Any] | None = Preparation.where,
    na: Sequence[float | str] = Preparation.na,
    normalize: bool = Preparation.normalize,
    log: bool = Preparation.log,
    unlogged: Sequence[Hashable] = Preparation.unlogged,
    top_variable: int | None = Preparation.top_variable,
    missing: str = Preparation.missing,
) -> Posterior:
    """Sample the posterior over graphs by MCMC, from observations and any experiments.

    A class's probability is its linear Gaussian marginal likelihood times its counted size. The
    chains start from PC's class and from order searches. Where they do not agree, there is a
    `MecplanWarning`. The first use compiles the sampler, and caches it beside the package, in the
    user's cache folder or in `NUMBA_CACHE_DIR`.

    Parameters
    ----------
    data : DataFrame, array, AnnData, Study or Covariance
        Samples in rows. A `Study` adds experiments and covariates.
    prior : Prior or list of (cause, effect) pairs, optional
        Arrows that are required or forbidden, and tiers.
    draws : int, optional
        About how many DAGs to draw. More make a longer run. The default falls from 8,000 to 400
        as the table gets wider.
    seed : int, optional
        The same seed gives the same result on any number of workers. None means 0.
    n_jobs : int, optional
        The number of local cores to use. By default, all.
    scheduler : str, optional
        The address of a Dask scheduler, to run the chains on its cluster.
    hidden : "auto" or int, default "auto"
        The number of hidden factors, such as batch or cell state, that may act on all variables.
        "auto" chooses it from the data, and 0 allows none.
    noise : float, mapping or "counts", optional
        The standard deviation of the measurement error, after any `log`: one number for all
        variables, or one for each that has any. "counts" takes Poisson noise from raw counts, and
        needs `log=True`. Effects are then between the true levels.
    layer : str, optional
        The layer of an AnnData to use in place of X, or "raw".
    names : str, optional
        The column of an AnnData's `var` that names the variables.
    where : mapping, optional
        For each column, the value or values of the rows to keep.
    na : sequence, optional
        Values that stand for a missing one.
    normalize : bool, default False
        Scale each sample to the median total.
    log : bool, default False
        Take log2(x + 1).
    unlogged : sequence, optional
        Variables that `normalize` and `log` leave as they are.
    top_variable : int, optional
        Keep this many variables: the targets, then those of largest variance.
    missing : {"error", "drop-samples", "drop-variables", "mean"}, default "error"
        What to do about missing values.

    Returns
    -------
    Posterior
        `joint_ida`, `rank_causes`, `expected_resolved` and `plan` take it in place of a graph.

    Raises
    ------
    InputError
        For bad data or options, or a prior that no DAG satisfies.
    LimitError
        Past 5,000 variables.

    Examples
    --------
    >>> import pandas as pd
    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 500))
    >>> found = posterior(pd.DataFrame({"a": a, "b": b, "y": a + b + noise}), draws=400)
    >>> print(found.graph)
    a -> y
    b -> y
    """
    settings = Averaging(draws, n_jobs, scheduler, hidden, noise)
    preparation = Preparation(
        layer=layer,
        names=names,
        where=where,
        na=na,
        normalize=normalize,
        log=log,
        unlogged=unlogged,
        top_variable=top_variable,
        missing=missing,
    )
    return average(prepare(data, preparation), settings, prior, seed)


def average(
    data: DataLike,
    settings: Averaging,
    prior: PriorLike,
    seed: int | None,
    asked: Collection[Hashable] = (),
) -> Posterior:
    """`posterior`, with its options as one value. `asked` targets get notes, and no warning."""
    found = draw_posterior(as_pooled(data), settings, as_prior(prior), seed_or_default(seed))
    found = replace(found, _unmoved=_unmoved(found))
    if unmoved := [target for target in found._unmoved if target not in asked]:
        warn(
            f"The level of {names(unmoved)} did not move in its own experiment, so the answer is "
            "the measured response, with no effect per unit. The perturbation may act on the "
            "protein, or may have failed."
        )
    if settings.noise is None and found._pooled:
        warn_of_counting_noise(found._pooled)
    if not found.converged:
        warn(found.notes[0])
    return found


def _unmoved(found: Posterior) -> tuple[Hashable, ...]:
    """The targets whose own experiments changed neither their mean nor their variance."""
    if not found.perturbed or not (measured := found._evidence.measured):
        return ()
    changed = [
        measured.moved(row) or measured.opposed(row) or measured.variance_changed[row]
        for row in range(len(measured.singles))
    ]
    rows = {target: measured.by_target.get(target) for target in found.perturbed}
    return tuple(target for target, own in rows.items() if own and not any(changed[r] for r in own))


def draw_posterior(pooled: Pooled, settings: Averaging, prior: Prior, seed: int) -> Posterior:
    """`posterior` for checked data, without the warnings."""
    schedule, controls = check_size(len(pooled.labels), settings), pooled.controls
    check_collinearity(controls.correlation(), controls.labels, controls.n)
    order = canonical_order(controls)
    labels = tuple(pooled.labels[column] for column in order)
    knowledge = Knowledge(prior, positions(labels), "data")
    banned_pairs(knowledge, labels)
    denoised = denoise(pooled, settings.noise)
    scatter = Scatter(denoised.pooled, order, denoised.share)
    targets = scatter.targets
    scatter = with_side_effects(scatter, knowledge, seed)
    score, random_effects = score_of(scatter, knowledge), scatter.random_effects
    model, choice = choose_model(scatter, score, settings.hidden, schedule.passes, seed)
    factors = summarise(model, choice, scatter, pooled)
    del scatter
    starts = _pc_start(denoised.pooled, order, prior, score, seed) if None in choice.models else []
    scale = denoised.pooled.controls.deviations[order]
    fitted, run = sample_models(score, model, choice, starts, schedule, settings, scale, seed)
    draws = fitted.draws
    convergence = diagnose(draws, run.independent)

    def named(nodes: list[int]) -> tuple[Hashable, ...]:
        return tuple(labels[node] for node in sorted(nodes, key=order.__getitem__))

    notes = [
        convergence.note,
        *describe(factors, choice, labels),
        *denoised.notes,
        *describe_random_effects(random_effects),
    ]
    sizes = np.bincount(draws.dag(len(draws) - 1)[:, 1], minlength=len(labels))
    if full := np.flatnonzero((sizes == score.most) & (sizes < len(labels) - 1)).tolist():
        notes.append(
            f"The graph may lack some causes of {names(named(full))}: it allows only so many."
        )
    return Posterior(
        converged=convergence.converged,
        disagreement=convergence.disagreement,
        notes=tuple(notes),
        perturbed=named(targets),
        _unmoved=(),
        _columns=pooled.labels,
        _labels=labels,
        _prior=prior,
        _best=run.best,
        _fitted=fitted,
        _factors=factors,
        _fitted_to=(fingerprint(pooled, order), seed),
        _settings=settings,
        _observed=observed(pooled, order),
        _pooled=as_pooled(pooled, labels),
    )


def check_size(width: int, settings: Averaging) -> Schedule:
    """The length of the run. Refuses bad options, a table too wide, or too many draws to store."""
    check_jobs(settings.n_jobs)
    draws = None if settings.draws is None else whole_number("draws", settings.draws, 1)
    if width > MAX_SCORED_VARIABLES:
        raise LimitError(
            f"The data have {width:,} variables, past the limit of {MAX_SCORED_VARIABLES:,} for "
            "averaging. Keep the most variable with --top-variable N (analyze's top_variable=)."
        )
    if draws and draws * max(width, 100) > MAX_DRAWN_NODES:
        raise LimitError(
            f"{draws:,} draws are past the limit of {MAX_DRAWN_NODES // max(width, 100):,} for "
            f"{width:,} variables. Ask for fewer."
        )
    return Schedule.of(width, draws)


def _pc_start(
    pooled: Pooled, order: list[int], prior: Prior, score: Score, seed: int
) -> list[Ints]:
    """A member of PC's class, if PC finds one within its limits and within the score's."""
    controls = pooled.controls.select(order)
    if controls.n > _PC_SAMPLES:
        controls = Table(controls.labels, _PC_SAMPLES, moments=controls.correlation())
    with suppress(InputError):  # the order searches then give every start
        graph = learn_table(controls, _PC, prior, seed).graph
        arrows = next(sample(graph, 1, seed=seed))._arcs  # its nodes come in the table's order
        if (np.bincount(arrows[:, 1], minlength=len(order)) <= score.most).all():
            return [arrows]
    return []
