"""Each node's likeliest parents. In a wide table, most steps of a chain look only at these.

The other steps look at all nodes, so the posterior is the same, whichever are chosen.
"""

from typing import NamedTuple

import numpy as np

from mecplan.base.arrays import Ints
from mecplan.scoring.score import Score

_CANDIDATES = 16
#: Past the first so many nodes, each as many add one to `Candidates.steps`.
_NODES_A_STEP = 600


class Candidates(NamedTuple):
    """A row of `parents` for each node, and the `steps` among them after each step among all."""

    parents: Ints
    steps: int


def candidate_steps(width: int) -> int:
    """See `Candidates`."""
    return max(width // _NODES_A_STEP - 1, 0)


def candidates_of(score: Score) -> Candidates:
    """The nodes that are most correlated with each, given any hidden factors."""
    width, factors = len(score.source), score.factors[0]
    steps, scale = candidate_steps(width), np.maximum(score.diagonals[0], 1e-300) ** -0.5
    parents = np.zeros((width, min(_CANDIDATES, width - 1) if steps else 0), np.int64)
    for node in range(width if steps else 0):
        nearness = np.abs(score.matrices[0, node] - factors[:, node] @ factors) * scale
        nearness[node] = -1
        parents[node] = np.sort(
            np.argpartition(-nearness, parents.shape[1] - 1)[: parents.shape[1]]
        )
    return Candidates(parents, steps)
