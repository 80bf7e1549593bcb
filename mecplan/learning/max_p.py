"""Colliders by the best separating set (Ramsey 2016), strongest evidence first."""

from collections.abc import Sequence
from itertools import combinations
from math import comb, log

import numpy as np

from mecplan.base.arrays import Floats, Ints
from mecplan.base.collector import collector_paused
from mecplan.base.errors import LimitError
from mecplan.graphs.meek import Pdag
from mecplan.learning.gaussian import IndependenceTest
from mecplan.learning.skeleton import SearchRules, subsets

MAX_TRIPLES = 2_000_000
#: At a hub, sets are drawn from the middle node and this many of the most correlated neighbours.
_POOL = 9
#: Larger sets are tried only for pairs that no set of this size separates.
_USUAL_DEPTH = 3


@collector_paused()
def unshielded_triples(graph: Pdag) -> list[tuple[int, int, int]]:
    """Each a - v - b with a < b apart, in the order of v, a and b."""
    if sum(comb(len(around), 2) for around in graph.adjacent) > MAX_TRIPLES:
        raise LimitError(
            f"The skeleton is too dense to orient: it has more than {MAX_TRIPLES:,} paths of two "
            "edges. Raise max_depth, lower alpha, or keep fewer variables."
        )
    return [
        (a, v, b)
        for v, around in enumerate(graph.adjacent)
        for a, b in combinations(sorted(around), 2)
        if b not in graph.adjacent[a]
    ]


def orient_by_max_p(
    graph: Pdag, test: IndependenceTest, correlation: Floats, rules: SearchRules
) -> None:
    """Orient a -> v <- b wherever the best separating set of a and b lacks v."""
    triples = unshielded_triples(graph)
    ranked = [
        [u for _, u in sorted((-round(abs(correlation.item(v, u)), 9), u) for u in around)]
        for v, around in enumerate(graph.adjacent)
    ]
    best = np.full((len(triples), 2), -np.inf)  # log p without v, and with it
    usual = min(_USUAL_DEPTH, rules.max_depth)
    _improve(best, range(len(triples)), range(usual + 1), triples, ranked, test)
    for depth in range(usual + 1, min(_POOL, rules.max_depth) + 1):
        joined = np.flatnonzero(best.max(axis=1) <= log(rules.alpha)).tolist()
        _improve(best, joined, [depth], triples, ranked, test)
    margins = np.round(np.exp(best[:, 0]) - np.exp(best[:, 1]), 9)
    # At a tiny alpha, a set can separate with a p-value that the margin rounds away.
    faint = (best[:, 0] > log(rules.alpha)) & (best[:, 0] < log(1e-9))
    faint &= (margins == 0) & (best[:, 0] > best[:, 1] + 1e-6)
    margins[faint] = np.exp(best[faint, 0].round(6))
    for position in np.argsort(-margins, kind="stable")[: int((margins > 0).sum())]:
        a, v, b = triples[position]
        # A pair that only the prior keeps apart has no separating set to judge by.
        judged = (a, b) not in rules.banned or best[position, 0] > log(rules.alpha)
        if judged and graph.children[v].isdisjoint((a, b)):
            graph.orient(a, v)
            graph.orient(b, v)


def _improve(
    best: Floats,
    positions: Sequence[int],
    depths: Sequence[int],
    triples: list[tuple[int, int, int]],
    ranked: list[list[int]],
    test: IndependenceTest,
) -> None:
    """Try the sets of these sizes among the neighbours of either end of some triples."""
    groups: dict[int, list[list[int]]] = {}
    for position in positions:
        a, v, b = triples[position]
        for around in (ranked[a], ranked[b]):
            others = around[: _POOL + 1]
            others.remove(v if v in others else others[-1])
            pool = [v, *others]
            groups.setdefault(len(pool), []).append([position, a, b, *pool])
    for size, rows in groups.items():
        for depth in (depth for depth in depths if depth <= size):
            sets = subsets(size, depth)
            holds_v = (sets == 0).any(axis=1)
            for start in range(0, len(rows), 1000):
                batch: Ints = np.array(rows[start : start + 1000])
                log_p = test.log_p(batch[:, 1:2], batch[:, 2:3], batch[:, 3:][:, sets])
                for side, chosen in enumerate((~holds_v, holds_v)):
                    found = np.fmax.reduce(log_p[:, chosen], axis=1, initial=-np.inf)
                    np.maximum.at(best[:, side], batch[:, 0], found)
