"""A study and a prior as the chains see them: numbered, scaled and scored."""

from math import log

from mecplan.averaging.scatter import Scatter
from mecplan.averaging.side_effects import estimate_random_effects
from mecplan.base.progress import tracked
from mecplan.graphs.prior import Knowledge
from mecplan.scoring.score import Score, new_score
from mecplan.scoring.search import OrderSearch

#: Rounds of finding a DAG and the side effects that it leaves, and each search's passes.
_ROUNDS, _PASSES = 3, 15
#: Wide tables get fewer passes, for about this many reinsertions.
_REINSERTIONS = 5_000


def score_of(scatter: Scatter, knowledge: Knowledge) -> Score:
    """Beforehand, each arrow has odds of 3 to p + 6: about three neighbours a node for large p."""
    return new_score(*scatter.stack(), scatter.targets, knowledge, log(scatter.width / 3 + 2))


def with_side_effects(scatter: Scatter, knowledge: Knowledge, seed: int) -> Scatter:
    """Measure the conditions' side effects, by turns with a search for the graph."""
    for turn in tracked(range(_ROUNDS * (len(scatter.sizes) > 1)), "Measuring side effects"):
        search = OrderSearch(score_of(scatter, knowledge), seed, 0, turn)
        search.run(min(_PASSES, max(_REINSERTIONS // scatter.width, 1)))
        scatter = scatter.under(estimate_random_effects(scatter, search.arrows()))
    return scatter
