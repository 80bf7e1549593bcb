"""Weighted DAGs from the chosen models, and new weights for them from other data."""

from dataclasses import replace
from math import ceil

import numpy as np

from mecplan.averaging.chains import Draw, Run, Schedule, Target, run_chains
from mecplan.averaging.draws import Draws
from mecplan.averaging.factor_choice import Choice
from mecplan.averaging.factor_modes import maximise, principal_components
from mecplan.averaging.factors import FactorModel
from mecplan.averaging.fitted import Fitted
from mecplan.averaging.model import score_of, with_side_effects
from mecplan.averaging.noise import denoise
from mecplan.averaging.scatter import Scatter
from mecplan.averaging.settings import Averaging, Noise
from mecplan.averaging.weights import regress
from mecplan.base.arrays import Floats, Ints
from mecplan.base.errors import InputError
from mecplan.base.progress import tracked
from mecplan.base.workers import open_workers
from mecplan.graphs.prior import Knowledge
from mecplan.scoring.candidates import candidates_of
from mecplan.scoring.score import Score, given_factors
from mecplan.tables.pooled import Pooled


def sample_models(
    score: Score,
    model: FactorModel | None,
    choice: Choice,
    starts: list[Ints],
    schedule: Schedule,
    settings: Averaging,
    scale: Floats,
    seed: int,
) -> tuple[Fitted, Run]:
    """The draws, and the main model's run. `starts` are for the model without factors.

    With two models, each reported chain takes its draws from one chain of each, shuffled together
    in their order. The diagnostics then test the sampling, and not the gap between the models.
    """
    lengths, runs = [ceil(schedule.draws * share) for share in choice.shares], []
    for mode, length in zip(choice.models, lengths, strict=True):
        if model and mode:
            candidates = candidates_of(given_factors(score, mode.imputed.products, copy=False))
            target = Target(model.sampling_score(mode.factors), candidates, model, mode)
        else:
            target = Target(score, candidates_of(score))
        with open_workers(target, settings.n_jobs, settings.scheduler, threads=True) as workers:
            runs.append(
                run_chains(workers, [] if mode else starts, replace(schedule, draws=length), seed)
            )
    chains: list[list[Draw]] = []
    rng, weights, counts = np.random.default_rng([seed, 4]), [], []
    for parts in zip(*(run.chains for run in runs), strict=True):
        turns = np.arange(len(parts)).repeat(lengths)
        if len(parts) > 1:
            turns = rng.permutation(turns)
        chains.append(chain := [])
        taken = [0] * len(parts)
        for turn in turns.tolist():
            part, at, mode = parts[turn], taken[turn], choice.models[turn]
            taken[turn] += 1
            chain.append(part.draws[at])
            counts.append(mode.factors if mode else 0)
            weights.append(
                part.weights[at]
                if mode
                else regress(score, chain[-1].arrows, rng).weights.astype(np.float32)
            )
    expected, drawn = np.concatenate(weights, axis=1)
    draws = Draws.of(chains, len(scale), scored=model is None)
    run = runs[np.argmax(lengths)]._replace(independent=min(run.independent for run in runs))
    return Fitted(draws, expected, drawn, scale, np.array(counts, np.int64)), run


def refit(fitted: Fitted, pooled: Pooled, knowledge: Knowledge, noise: Noise, seed: int) -> Fitted:
    """The same DAGs with weights from these data, whose columns come in the nodes' order."""
    draws, denoised = fitted.draws, denoise(pooled, noise, strict=False)
    scatter = Scatter(denoised.pooled, range(draws.width), denoised.share)
    scatter = with_side_effects(scatter, knowledge, seed)
    score, rng = score_of(scatter, knowledge), np.random.default_rng([seed, 4])
    if (most := draws.most_parents().max() + fitted.factors.max()) + 2 > score.freedom[0]:
        raise InputError(
            f"Too few rows: {pooled.controls.n} samples cannot fit {most} parents. Give the "
            "data that the posterior came from."
        )
    weights = [np.zeros((2, 0))] * len(draws)
    for count in np.unique(fitted.factors).tolist():
        own = np.flatnonzero(fitted.factors == count).tolist()
        if not count:
            for at in own:
                weights[at] = regress(score, draws.dag(at), rng).weights
            continue
        model, chain = FactorModel(scatter, score), -1
        score_given, state = model.sampling_score(count), principal_components(model, count)
        for at in tracked(own, "Fitting the weights and hidden factors"):
            # The factors follow the DAGs along a chain, and need time to settle at its start.
            steps, chain = (
                1 if at * draws.chains // len(draws) == chain else 50,
                at * draws.chains // len(draws),
            )
            state = maximise(model, score_given, model.impute(state), draws.dag(at), steps)[0]
            state = model.fit(score_given, model.impute(state, rng), draws.dag(at), rng)
            weights[at] = state.weights
    expected, drawn = np.concatenate(weights, axis=1, dtype=np.float32)
    return Fitted(draws, expected, drawn, denoised.pooled.controls.deviations, fitted.factors)
