"""One DAG by a search over orders."""

from math import log

import numpy as np

from mecplan.base.arrays import Ints
from mecplan.graphs.prior import Knowledge
from mecplan.learning.gaussian import FisherZ
from mecplan.scoring.score import new_score
from mecplan.scoring.search import OrderSearch

#: Reinsertions of each node: fewer in wide tables, where each takes longer.
_PASSES, _WIDE_PASSES = 130, 40_000


def order_search(gaussian: FisherZ, knowledge: Knowledge, seed: int) -> Ints:
    """The arrows of the best DAG found. One graph must be surer of an edge than a mean need be."""
    width, freedom = len(gaussian.labels), gaussian.n - 1.0
    matrices = gaussian.correlation[None] * freedom
    search = OrderSearch(
        new_score(matrices, np.array([freedom]), [], knowledge, 1.25 * log(width)), seed
    )
    search.run(min(_PASSES, _WIDE_PASSES // width))
    return search.arrows()
