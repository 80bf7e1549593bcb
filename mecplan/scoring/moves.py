"""The chain's moves. Each leaves the posterior over DAGs as it is."""

from math import exp, log, log1p

import numpy as np

from mecplan.base.arrays import Floats, Ints
from mecplan.scoring.candidates import Candidates
from mecplan.scoring.compiling import kernel, part
from mecplan.scoring.dag import Dag, link, load, mark_descendants, unlink
from mecplan.scoring.random_numbers import NEGLIGIBLE, Stream, below, pick, pick_by_logs, uniform
from mecplan.scoring.regression import evidence, local_score, position_of, scan
from mecplan.scoring.score import FORBIDDEN, FREE, REQUIRED, Score, Scratch

#: Parents that one reversal reassigns, in 3 ways each.
_REASSIGNED = 4
_WAYS, _SUBSETS = 3**_REASSIGNED, 2**_REASSIGNED
#: The size of the buffer that `reverse` needs.
TABLE = 2 * _WAYS + 4 * _SUBSETS


@part
def weigh_candidates(partials: Floats, half: float, odds: float) -> float:
    """Turn each r² into odds x (1 - r²)^-half; give the weight of 1 on the same scale."""
    best, blocks = 0.0, len(partials) - len(partials) % 4
    for at in range(0, blocks, 4):  # in fours, so that the comparisons need not wait for each other
        four = partials[at : at + 4]
        first, second = max(four[0], four[1]), max(four[2], four[3])
        best = max(first, second, best)
    for square in partials[blocks:]:
        best = max(best, square)
    top = max(0.0, odds - half * log1p(-best))
    scale, least = exp(odds - top), -np.expm1((NEGLIGIBLE + odds - top) / half)
    # Series without branches, which the compiler vectorises; right to a part in 10,000.
    for other in range(len(partials)):
        square = partials[other]
        z = square / (2 - square)
        w = z * z
        x = half * z * (1 + w * (1 / 3 + w * (1 / 5 + w * (1 / 7 + w * (1 / 9))))) * (2 / 64)
        root = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
        weight = scale * root**64 if (square < 0.5) & (x < 0.25) else -square
        partials[other] = weight if (square >= 0) & (square >= least) else 0.0
    for other in range(len(partials)):
        if partials[other] < 0:  # past the series' reach
            partials[other] = exp(odds - top - half * log1p(partials[other]))
    return exp(-top)


@part
def own_evidence(score: Score, node: int, parents: Ints, size: int, factor: Floats) -> float:
    """What a target's own experiments add to its score."""
    whole = local_score(score, node, parents, size, factor) + score.penalty * size
    return whole - evidence(score, score.source[node], node, parents, size, factor)


@part
def redraw(score: Score, dag: Dag, node: int, stamp: int, stream: Stream, scratch: Scratch) -> None:
    """Take one parent away, or none; then add any unmarked node, or none, by its posterior."""
    old, at, trial = dag.sizes[node], score.source[node], dag.parents[-1]
    slot = below(stream, old + 1)
    gone = dag.parents[node, slot] if slot < old else -1
    size = old - (slot < old)
    if size >= score.most[node] or (slot < old and score.rules[node, gone] == REQUIRED):
        return
    for i in range(size):
        trial[i] = dag.parents[node, i + (i >= slot)]
    scan(score, node, trial, size, scratch)
    weights = scratch.partials
    marks, rules = dag.marks, score.rules[node]
    for other in range(len(weights)):
        allowed = (marks[other] != stamp) & (rules[other] == FREE)
        weights[other] = weights[other] if allowed else -1.0
    for i in range(size):
        weights[trial[i]] = -1.0
    # The last term is the chance of coming back here from the larger set, over the smaller.
    odds = score.offsets[at, size + 1] - score.offsets[at, size] - score.penalty
    odds += log((size + 1) / (size + 2))
    weights[node] = weigh_candidates(weights, max(score.freedom[at], 1e-9) / 2, odds)
    new = trial[size] = pick(stream, weights, len(weights))
    if new == (gone if slot < old else node):
        return
    if at:
        change = own_evidence(score, node, trial, size + (new != node), scratch.factor)
        change -= own_evidence(score, node, dag.parents[node], old, scratch.factor)
        if log(uniform(stream)) >= change:
            return
    if slot < old:
        unlink(dag, gone, node)
    if new != node:
        link(dag, new, node)


@part
def redraw_among(
    score: Score, dag: Dag, node: int, stamp: int, near: Ints, stream: Stream, scratch: Scratch
) -> None:
    """`redraw` with only the `near` nodes to take away or add, which is quick in a wide table."""
    old, trial, logs = dag.sizes[node], dag.parents[-1], scratch.partials
    slot, count = below(stream, old + 1), len(near)
    gone, size = (dag.parents[node, slot], old - 1) if slot < old else (-1, old)
    if size >= score.most[node]:
        return
    if slot < old and (position_of(near, count, gone) < 0 or score.rules[node, gone] != FREE):
        return
    for i in range(size):
        trial[i] = dag.parents[node, i + (i >= slot)]
    for at in range(count):
        other, logs[at] = near[at], -np.inf
        if dag.marks[other] != stamp and position_of(trial, size, other) < 0:
            trial[size] = other
            if score.rules[node, other] == FREE:
                logs[at] = local_score(score, node, trial, size + 1, scratch.factor)
    logs[count] = local_score(score, node, trial, size, scratch.factor)
    logs[count] += log((size + 2) / (size + 1))
    new = pick_by_logs(stream, logs, count + 1)
    if slot < old:
        unlink(dag, gone, node)
    if new < count:
        link(dag, near[new], node)


@part
def gather(dag: Dag, a: int, b: int, stream: Stream) -> int:
    """Put the other parents of a -> b in the last row, some random ones first; count those."""
    pool, size = dag.parents[-1], 0
    for end in (a, b):
        for parent in dag.parents[end, : dag.sizes[end]]:
            if parent != a and position_of(pool, size, parent) < 0:
                pool[size] = parent
                size += 1
    for at in range(min(size, _REASSIGNED)):
        other = at + below(stream, size - at)
        pool[at], pool[other] = pool[other], pool[at]
    return min(size, _REASSIGNED)


@part
def reassign(
    dag: Dag, end: int, mate: int, is_child: int, chosen: int, subset: int, out: Ints
) -> int:
    """An end's parents if it gets a subset of those chosen. Gives their number."""
    pool, size = dag.parents[-1], is_child
    out[0] = mate
    for parent in dag.parents[end, : dag.sizes[end]]:
        if parent != mate and position_of(pool, chosen, parent) < 0:
            out[size] = parent
            size += 1
    for at in range(chosen):
        if subset >> at & 1:
            out[size] = pool[at]
            size += 1
    return size


@part
def reassigned_score(
    score: Score, dag: Dag, end: int, parents: Ints, size: int, factor: Floats
) -> float:
    """An end's score with other parents, or minus infinity if the prior or the limit forbids."""
    allowed = size <= score.most[end]
    for parent in parents[:size]:
        allowed &= score.rules[end, parent] != FORBIDDEN
    for parent in dag.parents[end, : dag.sizes[end]]:
        if score.rules[end, parent] == REQUIRED:
            allowed &= position_of(parents, size, parent) >= 0
    return local_score(score, end, parents, size, factor) if allowed else -np.inf


@part
def subsets_of(way: int, chosen: int) -> tuple[int, int]:
    """Each digit of `way`, in base 3, gives a parent to the first end, the second, or both."""
    first = second = 0
    for at in range(chosen):
        first |= (way % 3 != 1) << at
        second |= (way % 3 != 0) << at
        way //= 3
    return first, second


@part
def reverse(
    score: Score, dag: Dag, a: int, stamp: int, stream: Stream, table: Floats, factor: Floats
) -> None:
    """Draw the direction of one arrow out of `a` again, and which end has which parents."""
    b = dag.children[a, below(stream, dag.fanout[a])] + 0  # as wide as other nodes' numbers
    for parent in dag.parents[b, : dag.sizes[b]]:
        if parent != a and dag.marks[parent] == stamp:
            return  # another path would close a cycle
    chosen, ends, scores = gather(dag, a, b, stream), (a, b), table[2 * _WAYS :]
    for case in range(4):  # the child's side, and the side that is scored
        child, side = case >> 1, case & 1
        for subset in range(1 << chosen):
            out = dag.parents[-2]
            size = reassign(
                dag, ends[side], ends[1 - side], int(side == child), chosen, subset, out
            )
            scores[case * _SUBSETS + subset] = reassigned_score(
                score, dag, ends[side], out, size, factor
            )
    ways = 3**chosen
    for child in range(2):
        proposal = -log(dag.fanout[a] if child else dag.fanout[b] + 1)  # of trying this arrow
        for way in range(ways):
            first, second = subsets_of(way, chosen)
            both = (
                scores[2 * child * _SUBSETS + first] + scores[(2 * child + 1) * _SUBSETS + second]
            )
            table[child * ways + way] = both + proposal
    child, way = divmod(pick_by_logs(stream, table, 2 * ways), ways)
    subsets = subsets_of(way, chosen)
    for side in range(2):
        out = dag.parents[-2 - side]
        out[-1] = reassign(
            dag, ends[side], ends[1 - side], int(side == child), chosen, subsets[side], out
        )
    for side in range(2):
        while dag.sizes[ends[side]]:
            unlink(dag, dag.parents[ends[side], 0], ends[side])
    for side in range(2):
        for parent in dag.parents[-2 - side, : dag.parents[-2 - side, -1]]:
            link(dag, parent, ends[side])


@kernel
def take_steps(
    score: Score,
    dag: Dag,
    arrows: Ints,
    steps: int,
    candidates: Candidates,
    stream: Stream,
    table: Floats,
    scratch: Scratch,
) -> float:
    """Take steps from these arrows, each at a random node, and give the last DAG's score."""
    load(dag, arrows)
    for step in range(steps * (1 + candidates.steps)):
        node = below(stream, len(dag.sizes))
        stamp = mark_descendants(dag, node)
        for _ in range(2):
            if step % (1 + candidates.steps):
                redraw_among(score, dag, node, stamp, candidates.parents[node], stream, scratch)
            else:
                redraw(score, dag, node, stamp, stream, scratch)
        if dag.fanout[node]:
            reverse(score, dag, node, stamp, stream, table, scratch.factor)
    total = 0.0
    for node in range(len(dag.sizes)):
        total += local_score(score, node, dag.parents[node], dag.sizes[node], scratch.factor)
    return total
