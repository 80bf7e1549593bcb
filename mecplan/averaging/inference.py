"""From data to a posterior over graphs."""

from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from mecplan.averaging.chains import Schedule, run_chains
from mecplan.averaging.convergence import diagnose
from mecplan.averaging.draws import Draws
from mecplan.averaging.fitted import Fitted
from mecplan.averaging.model import score_of, with_side_effects
from mecplan.averaging.results import Posterior, fingerprint
from mecplan.averaging.scatter import Scatter
from mecplan.averaging.settings import Averaging
from mecplan.averaging.side_effects import describe_random_effects, unmoved
from mecplan.base.arguments import positions, seed_or_default, whole_number
from mecplan.base.arrays import Ints
from mecplan.base.errors import InputError, LimitError, warn
from mecplan.base.wording import names
from mecplan.base.workers import check_jobs, open_workers
from mecplan.counting.members import sample
from mecplan.graphs.prior import Knowledge, Prior, PriorLike, as_prior
from mecplan.learning.learner import canonical_order, learn_table
from mecplan.learning.priors import banned_pairs
from mecplan.learning.settings import MAX_SCORED_VARIABLES, Learning
from mecplan.scoring.score import Score
from mecplan.tables.collinearity import check_collinearity
from mecplan.tables.pooled import Pooled, as_pooled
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
) -> Posterior:
    """Weigh every graph that fits the data, and the experiments if `data` is a `Study`.

    A class's probability is its linear Gaussian score times its counted size. Several Markov
    chains, started from PC's class and from order searches, draw about `draws` DAGs; more draws
    make a longer run. They run on all local cores, on `n_jobs` of them, or on the Dask cluster at
    `scheduler`, with the same result. Where they do not agree, there is a `MecplanWarning`.

    Raises `LimitError` past 5,000 variables.

    >>> import pandas as pd
    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 500))
    >>> found = posterior(pd.DataFrame({"a": a, "b": b, "y": a + b + noise}), draws=400)
    >>> print(found.graph)
    a -> y
    b -> y
    """
    return average(data, Averaging(draws, n_jobs, scheduler), prior, seed)


def average(data: DataLike, settings: Averaging, prior: PriorLike, seed: int | None) -> Posterior:
    """`posterior`, with its options as one value."""
    found = draw_posterior(as_pooled(data), settings, as_prior(prior), seed_or_default(seed))
    if found._unmoved:
        warn(
            f"The level of {names(found._unmoved)} did not move in its own experiment, as far as "
            "the rows can tell. The perturbation may have failed, the labels may be wrong, or it "
            "may change activity and not level; that experiment then says little, or misleads."
        )
    if not found.converged:
        warn(found.notes[0])
    return found


def draw_posterior(pooled: Pooled, settings: Averaging, prior: Prior, seed: int) -> Posterior:
    """`posterior` for checked data, without the warnings."""
    schedule, controls = check_size(len(pooled.labels), settings), pooled.controls
    check_collinearity(controls.correlation(), controls.labels, controls.n)
    order = canonical_order(controls)
    labels = tuple(pooled.labels[column] for column in order)
    knowledge = Knowledge(prior, positions(labels), "data")
    banned_pairs(knowledge, labels)
    scatter = Scatter(pooled, order)
    targets, still = scatter.targets, unmoved(scatter)
    scatter = with_side_effects(scatter, knowledge, seed)
    score, random_effects = score_of(scatter, knowledge), scatter.random_effects
    del scatter
    starts = _pc_start(pooled, order, prior, score, seed)
    with open_workers(score, settings.n_jobs, settings.scheduler, threads=True) as workers:
        run = run_chains(workers, starts, schedule, seed)
    draws = Draws.of(run.chains, len(labels))
    convergence = diagnose(draws, run.independent)

    def named(nodes: list[int]) -> tuple[Hashable, ...]:
        return tuple(labels[node] for node in sorted(nodes, key=order.__getitem__))

    notes = [convergence.note, *describe_random_effects(random_effects)]
    sizes = np.bincount(draws.dag(len(draws) - 1)[:, 1], minlength=len(labels))
    if full := np.flatnonzero((sizes == score.most) & (sizes < len(labels) - 1)).tolist():
        notes.append(f"The limit on the number of parents was reached by {names(named(full))}.")
    return Posterior(
        converged=convergence.converged,
        disagreement=convergence.disagreement,
        notes=tuple(notes),
        perturbed=named(targets),
        _unmoved=named(still),
        _columns=pooled.labels,
        _labels=labels,
        _prior=prior,
        _best=run.best,
        _fitted=Fitted.of(draws, score, controls.deviations[order], seed),
        _fitted_to=(fingerprint(pooled, order), seed),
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
