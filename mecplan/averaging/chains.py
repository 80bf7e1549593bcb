"""MCMC chains over DAGs: where they start, how long they run, and which are kept."""

from dataclasses import dataclass
from hashlib import blake2b
from math import ceil
from random import Random
from typing import NamedTuple

import numpy as np

from mecplan.averaging.components import Component, components_of, redraw_member
from mecplan.averaging.factor_modes import Mode, find_mode, principal_components
from mecplan.averaging.factors import FactorModel, Parameters
from mecplan.base.arrays import Ints
from mecplan.base.workers import Runner
from mecplan.scoring.candidates import Candidates, candidate_steps
from mecplan.scoring.dag import list_class, new_dag
from mecplan.scoring.jumps import MAX_JUMPING, Jumps
from mecplan.scoring.moves import TABLE, take_steps
from mecplan.scoring.paths import Arrows, Singles
from mecplan.scoring.random_numbers import new_stream
from mecplan.scoring.score import Score, given_factors, new_scratch
from mecplan.scoring.search import OrderSearch
from mecplan.scoring.selection import TIE

#: Steps of one chain in one task, so that progress shows and Ctrl-C leaves little running.
_TASK_STEPS = 40_000
#: All chains together draw over this many steps x the root of the number of variables.
_SWEEPS = 30_000
#: A step costs more the wider the table, so the widest get this many steps x variables a draw.
_WIDE_WORK = 7_000_000
#: A step among a node's candidate parents counts as this much of a step among all nodes.
_CANDIDATE_COST = 0.6
#: A chain is left behind when its score is lower by this many times its usual standard deviation.
_BEHIND = 3
#: The factors are drawn for about this many values between two DAGs; more take several DAGs.
_CELLS_A_DRAW = 100_000


class Draw(NamedTuple):
    """One DAG, and what tells its class."""

    arrows: Arrows
    score: float
    key: bytes
    components: tuple[Component, ...]


@dataclass(frozen=True)
class Schedule:
    """The length of a run. It depends on the data's width and the draws asked, and nothing else."""

    chains: int
    #: For each chain, after a burn-in of half as many.
    draws: int
    #: Between two draws.
    steps: int
    #: Of each order search.
    passes: int

    @classmethod
    def of(cls, width: int, draws: int | None) -> "Schedule":
        """Wider tables get fewer and shorter chains, for each step costs more."""
        chains = 8 if width <= 300 else 4
        usual = min(max(40_000 // width, 1_000), 8_000) if width <= 300 else 400
        steps = ceil(_SWEEPS * width**0.5 / usual)
        steps = ceil(
            min(steps, _WIDE_WORK // width) / (1 + candidate_steps(width) * _CANDIDATE_COST)
        )
        passes = min(40 if (draws or usual) >= usual else 15, 20_000 // width)
        passes = min(passes, max(40_000_000 // width**2, 2))
        return cls(chains, max(2, ceil((draws or usual) / chains)), steps, passes)


class Target(NamedTuple):
    """What the chains sample: a score and, if there are hidden factors, their model and mode."""

    score: Score
    candidates: Candidates
    model: FactorModel | None = None
    mode: Mode | None = None


class Chain(NamedTuple):
    """Some draws in a row, and the state to go on from."""

    draws: list[Draw]
    #: With hidden factors: each draw's expected and drawn weights, and the last parameters.
    weights: list[Singles]
    state: Parameters | None


class Run(NamedTuple):
    """The chains, how many found the best region unaided, and the best DAG seen."""

    chains: list[Chain]
    independent: int
    best: Draw


def run_chains(run: Runner, starts: list[Ints], schedule: Schedule, seed: int) -> Run:
    """Run from `starts` and from order searches. A chain left far behind joins one that is not."""
    tasks = [(seed, chain, schedule.passes) for chain in range(schedule.chains - len(starts))]
    searched: list[Chain] = run(_search, tasks, "Searching for graphs to start from")
    given = [Chain([Draw(start.astype(np.int16), 0, b"", ())], [], None) for start in starts]
    length = max(schedule.draws // 2, 20)
    chains = _advance(run, given + searched, length, schedule, (seed, 1), "MCMC burn-in")
    late = np.array([[draw.score for draw in chain.draws[length // 2 :]] for chain in chains])
    levels, spread = late.mean(axis=1), float(np.median(late.std(axis=1)))
    good = np.flatnonzero(levels >= levels.max() - _BEHIND * max(spread, 2)).tolist()
    chains = [chains[at if at in good else good[at % len(good)]] for at in range(len(chains))]
    chains = _advance(run, chains, schedule.draws, schedule, (seed, 2), "Drawing graphs")
    # Drawn factors make a score noisy, so the best graph is then among the searches' modes.
    found = [
        draw for chain in searched + chains * (chains[0].state is None) for draw in chain.draws
    ]
    top = max(draw.score for draw in found)
    return Run(chains, len(good), next(draw for draw in found if draw.score > top - TIE))


def _advance(
    run: Runner, ends: list[Chain], draws: int, plan: Schedule, seed: tuple[int, int], activity: str
) -> list[Chain]:
    chains = [Chain([], [], None) for _ in ends]
    batch = max(1, _TASK_STEPS // plan.steps)
    for done in range(0, draws, batch):
        tasks = [
            (
                end.draws[-1].arrows,
                end.state,
                min(batch, draws - done),
                plan.steps,
                (*seed, at, done),
            )
            for at, end in enumerate(ends)
        ]
        ends = run(
            _run_chain, tasks, f"{activity}, round {done // batch + 1} of {ceil(draws / batch)}"
        )
        chains = [
            Chain(chain.draws + more.draws, chain.weights + more.weights, more.state)
            for chain, more in zip(chains, ends, strict=True)
        ]
    return chains


def _search(target: Target, seed: int, chain: int, passes: int) -> Chain:
    """Half of the searches with factors start afresh, so that other modes can be found."""
    score, _, model, mode = target
    if model is None or mode is None:
        search = OrderSearch(score, seed, 3, chain)
        search.run(passes)
        return _run_chain(target, search.arrows(), None, 1, 0, (seed, 3, chain))
    start = principal_components(model, mode.factors) if chain % 2 else mode.state
    mode = find_mode(model, start, passes, seed, 3, chain)
    draw = _Sampler(target, (seed, 3, chain)).draw(score, mode.state.arrows, 0)
    return Chain([draw._replace(score=mode.total)], [], mode.state)


def _run_chain(
    target: Target,
    arrows: Ints | Arrows,
    state: Parameters | None,
    draws: int,
    steps: int,
    seed: tuple[int, ...],
) -> Chain:
    """With hidden factors, draw by turns the factors, the graph and the weights (Gibbs)."""
    score, _, model, _ = target
    sampler, rng, found, weights = _Sampler(target, seed), np.random.default_rng(seed), [], []
    if model is None or state is None:
        jumps = Jumps(score) if steps and len(score.source) <= MAX_JUMPING else None
        proposals = jumps.propose(draws, rng) if jumps else np.zeros((draws, 0), np.int64)
        for proposal in proposals:
            if jumps:
                arrows = jumps.jump(arrows.astype(np.int64), proposal, sampler.rng.random())
            found.append(sampler.draw(score, arrows, steps))
            arrows = found[-1].arrows
        return Chain(found, [], None)
    period, given = ceil(model.rows.values.size / _CELLS_A_DRAW), None
    for turn in range(draws):
        if not turn % period:
            imputed = model.impute(state, rng)
            given = given_factors(score, imputed.products, spent=given)
        assert given is not None
        draw = sampler.draw(given, state.arrows, steps)
        state = model.fit(score, imputed, draw.arrows, rng)
        found.append(draw._replace(score=draw.score + imputed.entropy))
        weights.append(state.weights.astype(np.float32))
    return Chain(found, weights, state)


class _Sampler:
    """One chain's buffers and random numbers."""

    def __init__(self, target: Target, seed: tuple[int, ...]) -> None:
        score, self._candidates = target.score, target.candidates
        self.rng, self._stream = Random(str(seed)), new_stream(*seed)
        self._dag, self._scratch, self._table = new_dag(score), new_scratch(score), np.zeros(TABLE)
        self._rows = np.zeros((int(score.most.sum()), 3), np.int64)
        self._spare = np.zeros((2, len(score.source)), np.int64)
        self._known: dict[bytes, tuple[Component, ...]] = {}

    def draw(self, score: Score, arrows: Ints | Arrows, steps: int) -> Draw:
        """Take some steps, and then a uniform member of the class reached."""
        start, dag, (place, first) = np.ascontiguousarray(arrows, np.int64), self._dag, self._spare
        total = take_steps(
            score, dag, start, steps, self._candidates, self._stream, self._table, self._scratch
        )
        listed = self._rows[: list_class(dag, score.source, place, first, self._rows)]
        causes, effects, undirected = listed.T
        codes = np.where(
            undirected & (causes < effects), effects << 16 | causes, causes << 16 | effects
        )
        key = blake2b(np.sort(codes << 1 | undirected).tobytes(), digest_size=16).digest()
        if key not in self._known:
            self._known[key] = components_of(listed[undirected > 0, :2], score.rules)
        member = redraw_member(listed, self._known[key], len(place), self.rng)
        return Draw(member.astype(np.int16), total, key, self._known[key])
