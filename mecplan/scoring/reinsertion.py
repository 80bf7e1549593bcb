"""Moving one node to its best place in an order (Wienöbst, Henckel and Weichwald 2025).

As the node slides past another, each gains or loses one candidate parent. Only if that candidate
is a parent, or deserves to be one, are parents selected again, starting from the present ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arrays import Floats, Ints
from mecplan.scoring.compiling import kernel, part
from mecplan.scoring.random_numbers import Stream, below
from mecplan.scoring.regression import position_of, scan
from mecplan.scoring.score import FREE, REQUIRED, Score, Scratch
from mecplan.scoring.selection import TIE, select, threshold

#: A slide that has lost this much is given up: it rarely recovers, and far places cost most.
_MAX_LOSS = 60.0


class Ordering(NamedTuple):
    """An order with each node's parents. Two further rows hold trial sets."""

    order: Ints
    #: Twice each node's position, which leaves a gap for the sliding node between two others.
    place: Ints
    parents: Ints
    sizes: Ints
    scores: Floats
    #: `candidates[node, other]`: whether `other`, if it came earlier, would be a further parent.
    candidates: NDArray[np.bool_]
    #: The nodes whose surroundings changed since they were last put in their best place.
    stale: NDArray[np.bool_]


@part
def note_candidates(score: Score, state: Ordering, node: int, row: int, scratch: Scratch) -> None:
    """Fill a row of `candidates` from a scan."""
    least = threshold(score, node, state.sizes[row])
    for other in range(len(state.order)):
        state.candidates[row, other] = (scratch.partials[other] > least) & (
            score.rules[node, other] == FREE
        )


@kernel
def rescan(score: Score, state: Ordering, node: int, scratch: Scratch) -> None:
    """Bring `candidates` up to date with a node's parents."""
    scan(score, node, state.parents[node], state.sizes[node], scratch)
    note_candidates(score, state, node, node, scratch)


@part
def refit(score: Score, state: Ordering, node: int, row: int, lost: int, scratch: Scratch) -> float:
    """Select the node's parents again in a row, without the one at `lost`. Gives the gain."""
    parents, size, before = state.parents[row], state.sizes[row], state.scores[row]
    if row == node:
        state.stale[node] = True
        for at in range(size):
            state.stale[parents[at]] = True
    if lost >= 0:
        size -= 1
        parents[lost] = parents[size]
    size, after = select(score, node, parents, size, state.place, state.place[node], scratch)
    state.sizes[row], state.scores[row] = size, after
    note_candidates(score, state, node, row, scratch)
    for at in range(size if row == node else 0):
        state.stale[parents[at]] = True
    return float(after - before)


@kernel
def fit_node(score: Score, state: Ordering, node: int, lost: int, scratch: Scratch) -> None:
    """`refit`, in the node's own row."""
    refit(score, state, node, node, lost, scratch)


@part
def copy_row(state: Ordering, source: int, row: int) -> None:
    """Start a trial set from a node's parents."""
    state.sizes[row], state.scores[row] = state.sizes[source], state.scores[source]
    for at in range(state.sizes[source]):
        state.parents[row, at] = state.parents[source, at]


@part
def slide(
    score: Score, state: Ordering, node: int, stop: int, trial: bool, gains: Floats, work: Scratch
) -> None:
    """Slide a node to the position `stop`, as far as required arrows let it.

    A trial changes nothing, and puts the gain at each position in `gains`.
    """
    width, start = len(state.order), state.place[node] // 2
    step, own, gain, reached = (1 if stop > start else -1), (width if trial else node), 0.0, start
    if trial:
        copy_row(state, node, own)
        for other in range(width):
            state.candidates[own, other] = state.candidates[node, other]
    while reached != stop and not (trial and gain < -_MAX_LOSS):
        other = state.order[reached + step]
        if score.rules[other, node] == REQUIRED or score.rules[node, other] == REQUIRED:
            break
        reached += step
        state.place[node] = 2 * reached + step
        row = width + 1 if trial else other
        if step > 0:
            lost, mine = position_of(state.parents[other], state.sizes[other], node), -1
            theirs_changes, own_changes = lost >= 0, state.candidates[own, other]
        else:
            lost, mine = -1, position_of(state.parents[own], state.sizes[own], other)
            theirs_changes, own_changes = state.candidates[other, node], mine >= 0
        if theirs_changes:
            copy_row(state, other, row)
            gain += refit(score, state, other, row, lost, work)
        if own_changes:
            gain += refit(score, state, node, own, mine, work)
        gains[reached] = gain
    if trial:
        reached = start
    for at in range(start, reached, step):
        state.order[at] = state.order[at + step]
        state.place[state.order[at]] = 2 * at
    state.order[reached], state.place[node] = node, 2 * reached


@part
def reinsert(
    score: Score, state: Ordering, node: int, stream: Stream, gains: Floats, scratch: Scratch
) -> None:
    """Move a node to its best place; among equally good ones, to one at random."""
    width, start = len(state.order), state.place[node] // 2
    # Flags are computed, not written as True or False: Numba compiles anew for each literal.
    for at in range(width):
        gains[at] = 0.0 if at == start else -np.inf
    for side in range(2):
        slide(score, state, node, side * (width - 1), side >= 0, gains, scratch)
    best, chosen, ties = 0.0, start, 0
    for at in range(width):
        best = max(best, gains[at])
    for at in range(width):
        if gains[at] > best - TIE:
            ties += 1
            if not below(stream, ties):
                chosen = at
    if best > TIE:
        slide(score, state, node, chosen, best < 0, gains, scratch)
    state.stale[node] = False


@kernel
def reinsert_stale(
    score: Score,
    state: Ordering,
    turn: Ints,
    displaced: int,
    stream: Stream,
    gains: Floats,
    scratch: Scratch,
) -> int:
    """Move the last `displaced` nodes of `turn` anywhere; reinsert the stale, and count them."""
    for at in range(len(turn) - displaced, len(turn)):
        slide(score, state, turn[at], below(stream, len(state.order)), at < 0, gains, scratch)
    moved = 0
    for node in turn:
        if state.stale[node]:
            reinsert(score, state, node, stream, gains, scratch)
            moved += 1
    return moved
