"""MCMC chains over DAGs: where they start, how long they run, and which are kept."""

from dataclasses import dataclass
from hashlib import blake2b
from math import ceil
from random import Random
from typing import NamedTuple

import numpy as np

from mecplan.averaging.components import Component, components_of, redraw_member
from mecplan.base.arrays import Ints
from mecplan.base.workers import Runner
from mecplan.scoring.dag import list_class, new_dag
from mecplan.scoring.jumps import MAX_JUMPING, Jumps
from mecplan.scoring.moves import TABLE, take_steps
from mecplan.scoring.paths import Arrows
from mecplan.scoring.random_numbers import new_stream
from mecplan.scoring.score import Score, new_scratch
from mecplan.scoring.search import OrderSearch
from mecplan.scoring.selection import TIE

#: Steps of one chain in one task, so that progress shows and Ctrl-C leaves little running.
_TASK_STEPS = 40_000
#: All chains together draw over this many steps x the root of the number of variables.
_SWEEPS = 30_000
#: A chain is left behind when its score is lower by this many times its usual standard deviation.
_BEHIND = 3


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
        passes = min(40 if (draws or usual) >= usual else 15, 20_000 // width)
        return cls(chains, max(2, ceil((draws or usual) / chains)), steps, passes)


class Run(NamedTuple):
    """Each chain's draws, how many chains found the best region unaided, and the best DAG seen."""

    chains: list[list[Draw]]
    independent: int
    best: Draw


def run_chains(run: Runner, starts: list[Ints], schedule: Schedule, seed: int) -> Run:
    """Run from `starts` and from order searches. A chain left far behind joins one that is not."""
    tasks = [(seed, chain, schedule.passes) for chain in range(schedule.chains - len(starts))]
    found: list[Draw] = run(_search, tasks, "Searching for graphs to start from")
    starts = [*starts, *(draw.arrows.astype(np.int64) for draw in found)]
    burn_in = _advance(
        run, starts, max(schedule.draws // 2, 20), schedule, (seed, 1), "MCMC burn-in"
    )
    late = np.array([[draw.score for draw in chain[len(chain) // 2 :]] for chain in burn_in])
    levels, spread = late.mean(axis=1), float(np.median(late.std(axis=1)))
    good = np.flatnonzero(levels >= levels.max() - _BEHIND * max(spread, 2)).tolist()
    sources = [at if at in good else good[at % len(good)] for at in range(len(burn_in))]
    starts = [burn_in[source][-1].arrows.astype(np.int64) for source in sources]
    del burn_in
    chains = _advance(run, starts, schedule.draws, schedule, (seed, 2), "Drawing graphs")
    found += [draw for chain in chains for draw in chain]
    top = max(draw.score for draw in found)
    return Run(chains, len(good), next(draw for draw in found if draw.score > top - TIE))


def _advance(
    run: Runner,
    starts: list[Ints],
    draws: int,
    plan: Schedule,
    seed: tuple[int, int],
    activity: str,
) -> list[list[Draw]]:
    chains: list[list[Draw]] = [[] for _ in starts]
    batch = max(1, _TASK_STEPS // plan.steps)
    for done in range(0, draws, batch):
        tasks = [
            (start, min(batch, draws - done), plan.steps, (*seed, chain, done))
            for chain, start in enumerate(starts)
        ]
        words = f"{activity}, round {done // batch + 1} of {ceil(draws / batch)}"
        for chain, more in zip(chains, run(run_chain, tasks, words), strict=True):
            chain += more
        starts = [chain[-1].arrows.astype(np.int64) for chain in chains]
    return chains


def _search(score: Score, seed: int, chain: int, passes: int) -> Draw:
    search = OrderSearch(score, seed, 3, chain)
    search.run(passes)
    return run_chain(score, search.arrows(), 1, 0, (seed, 3, chain))[0]


def run_chain(
    score: Score, arrows: Ints, draws: int, steps: int, seed: tuple[int, ...]
) -> list[Draw]:
    """Before each draw take some steps, and then a uniform member of the class reached."""
    width, stream = len(score.source), new_stream(*seed)
    dag, scratch, table = new_dag(score), new_scratch(score), np.zeros(TABLE)
    rows, spare = np.zeros((int(score.most.sum()), 3), np.int64), np.zeros((2, width), np.int64)
    rng, known, found = Random(str(seed)), {}, []
    jumps = None
    if steps and width <= MAX_JUMPING:
        jumps = Jumps(score)
        proposals = jumps.propose(draws, np.random.default_rng(seed))
    for turn in range(draws):
        if jumps:
            arrows = jumps.jump(arrows, proposals[turn], rng.random())
        total = take_steps(score, dag, np.ascontiguousarray(arrows), steps, stream, table, scratch)
        listed = rows[: list_class(dag, score.source, spare[0], spare[1], rows)]
        causes, effects, is_open = listed.T
        codes = np.where(
            is_open & (causes < effects), effects << 16 | causes, causes << 16 | effects
        )
        key = blake2b(np.sort(codes << 1 | is_open).tobytes(), digest_size=16).digest()
        if key not in known:
            known[key] = components_of(listed[is_open > 0, :2], score.rules)
        arrows = redraw_member(listed, known[key], width, rng)
        found.append(Draw(arrows.astype(np.int16), total, key, known[key]))
    return found
