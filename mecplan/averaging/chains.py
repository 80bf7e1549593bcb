"""Markov chains over DAGs: where they start, how long they run, and which are kept."""

import os
from dataclasses import dataclass
from hashlib import blake2b
from math import ceil
from random import Random
from typing import NamedTuple

import numpy as np

from mecplan.averaging.components import Component, components_of, redraw_member
from mecplan.base.workers import Runner
from mecplan.graphs.graph import Ints
from mecplan.scoring.chance import new_stream
from mecplan.scoring.dag import list_class, new_dag
from mecplan.scoring.moves import TABLE, walk
from mecplan.scoring.paths import Arrows
from mecplan.scoring.score import Score, new_scratch
from mecplan.scoring.search import OrderSearch

#: Steps of one chain in one task, so that progress shows and Ctrl-C leaves little running.
_TASK_STEPS = 40_000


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
    #: For each chain, after half as many that are thrown away.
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
        sweeps = float(os.environ.get("SW", 30_000)) / width**0.5 / usual
        passes = round(min(float(os.environ.get("PASS", 40)), 20_000 / width))
        return cls(chains, max(2, ceil((draws or usual) / chains)), ceil(sweeps * width), passes)


class Run(NamedTuple):
    """Each chain's draws, and how many chains found the best region by themselves."""

    chains: list[list[Draw]]
    independent: int


def run_chains(run: Runner, starts: list[Ints], schedule: Schedule, seed: int) -> Run:
    """Run from `starts` and from order searches. A chain left far behind joins one that is not."""
    tasks = [(seed, chain, schedule.passes) for chain in range(schedule.chains - len(starts))]
    starts = [*starts, *run(_search, tasks, "Searching for graphs to start from")]
    warm = _advance(run, starts, max(schedule.draws // 2, 20), schedule, (seed, 1), "Warming up")
    late = np.array([[draw.score for draw in chain[len(chain) // 2 :]] for chain in warm])
    levels = late.mean(axis=1)
    level = levels.max() - max(
        float(os.environ.get("CUT", 3)) * float(np.median(late.std(axis=1))), 5
    )
    good = np.flatnonzero(levels >= level).tolist()
    sources = [at if at in good else good[at % len(good)] for at in range(len(warm))]
    starts = [warm[source][-1].arrows.astype(np.int64) for source in sources]
    if os.environ.get("DBG"):
        print(np.round(levels - levels.max()), late.std(axis=1).round())
    return Run(
        _advance(run, starts, schedule.draws, schedule, (seed, 2), "Drawing graphs"), len(good)
    )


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
        for chain, more in zip(chains, run(walk_chain, tasks, words), strict=True):
            chain += more
        starts = [chain[-1].arrows.astype(np.int64) for chain in chains]
    return chains


def _search(score: Score, seed: int, chain: int, passes: int) -> Ints:
    search = OrderSearch(score, seed, 3, chain)
    search.run(passes)
    return search.arrows()


def walk_chain(
    score: Score, arrows: Ints, draws: int, steps: int, seed: tuple[int, ...]
) -> list[Draw]:
    """Before each draw take some steps, and then a uniform member of the class reached."""
    width, stream = len(score.source), new_stream(*seed)
    dag, scratch, table = new_dag(score), new_scratch(score), np.zeros(TABLE)
    rows, spare = np.zeros((int(score.most.sum()), 3), np.int64), np.zeros((2, width), np.int64)
    rng, known, found = Random(str(seed)), {}, []
    for _ in range(draws):
        total = walk(score, dag, np.ascontiguousarray(arrows), steps, stream, table, scratch)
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
