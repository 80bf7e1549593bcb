"""Random numbers from a state that the caller holds, so that threads cannot disturb them."""

from math import exp

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arrays import Floats
from mecplan.scoring.compiling import part

Stream = NDArray[np.uint64]
#: A choice this far below the best, in logarithms, is never made.
NEGLIGIBLE = 36.0


def new_stream(*seed: int) -> Stream:
    """A state for `uniform`; different seeds give unrelated streams."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@part
def uniform(stream: Stream) -> float:
    """A number in [0, 1), by SplitMix64 (Steele, Lea and Flood 2014)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@part
def below(stream: Stream, limit: int) -> int:
    """A whole number from 0 to `limit` - 1."""
    return int(uniform(stream) * limit)


@part
def block_sum(weights: Floats, at: int) -> float:
    """The sum of eight weights, in an order that lets the processor add several at once."""
    w = weights[at:]
    return float(((w[0] + w[1]) + (w[2] + w[3])) + ((w[4] + w[5]) + (w[6] + w[7])))


@part
def pick(stream: Stream, weights: Floats, size: int) -> int:
    """One of the first `size` positions, in proportion to its weight."""
    total, blocks = 0.0, size - size % 8
    for at in range(0, blocks, 8):
        total += block_sum(weights, at)
    for at in range(blocks, size):
        total += weights[at]
    ticket, start, last = uniform(stream) * total * (1 - 1e-12), 0, 0
    for at in range(0, blocks, 8):
        passed = block_sum(weights, at)
        if ticket < passed:
            break
        ticket, start = ticket - passed, at + 8
    for at in range(start, size):
        if weights[at] > 0:
            ticket, last = ticket - weights[at], at
            if ticket < 0:
                break
    return last


@part
def pick_by_logs(stream: Stream, logs: Floats, size: int) -> int:
    """The same for the weights' logarithms, which it overwrites."""
    top = logs[0]
    for at in range(size):
        top = max(top, logs[at])
    for at in range(size):
        logs[at] = exp(logs[at] - top) if logs[at] > top - NEGLIGIBLE else 0.0
    return pick(stream, logs, size)
