"""The set that resolves most edges in drawn members, as a mixed-integer linear program."""

from collections.abc import Mapping
from random import Random

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arrays import Floats, Ints
from mecplan.counting.splitting import EMPTY
from mecplan.design.objectives.base import Targets
from mecplan.design.objectives.coverage import Coverage
from mecplan.design.objectives.one_class import ClassObjective
from mecplan.design.search.greedy import CLOSE

#: The integer program takes as many drawn members as give this many distinct paths.
MAX_PATHS = 6_000
MAX_PROGRAM_NODES = 5


def best_set_over_draws(
    function: ClassObjective, costs: Mapping[int, float], budget: float, rival: Targets, rng: Random
) -> tuple[Targets, float, int]:
    """The set that resolves most edges in drawn members, its lead, and the draws used.

    The lead bounds what any set gains over `rival` in the same draws. Most of the noise cancels
    in this difference, and what is left errs on the high side (Mak, Morton and Wood 1999).
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array, eye_array, hstack

    component = EMPTY.union(*function.splitter.touched(costs))
    drawn = Coverage(function.splitter, component, function.draws(component), rng)
    allowed = np.array([node in costs for node in drawn.columns])
    paths, weights, draws = _distinct_paths(drawn, allowed)
    rows, columns = [], []
    row, slot = np.arange(len(paths)), drawn.ends[paths]
    while len(row):
        rows.append(row)
        columns.append(drawn.column_at.ravel()[slot])
        going = slot != drawn.tops[paths[row]]
        row, slot = row[going], drawn.above[slot[going]]
    entries = np.concatenate(rows), np.concatenate(columns)
    on_path = coo_array((np.ones(len(entries[0])), entries), (len(paths), len(allowed)))
    prices = np.array([costs.get(node, 0) / budget for node in drawn.columns])
    unit, none = np.ones(len(paths)), np.zeros(len(paths))
    # One 0/1 variable a node, then one a path, which can be 1 only if a chosen node is on it.
    result = milp(
        np.concatenate([np.zeros(len(allowed)), -weights]),
        integrality=np.concatenate([np.ones(len(allowed)), none]),
        bounds=Bounds(0, np.concatenate([allowed, unit])),
        constraints=[
            LinearConstraint(hstack([-on_path, eye_array(len(paths))]), ub=0),
            LinearConstraint(np.concatenate([prices, none]), ub=1 + CLOSE),
        ],
        options={"node_limit": MAX_PROGRAM_NODES, "mip_rel_gap": 1e-3, "presolve": False},
    )
    chosen = np.flatnonzero(0 if result.x is None else result.x[: len(allowed)] > 0.5)
    bound = drawn.ceiling if result.x is None else -result.mip_dual_bound
    lead = max(0.0, bound - drawn.scores(rival)[:draws].mean())
    return tuple(drawn.columns[column] for column in chosen), lead, draws


def _distinct_paths(drawn: Coverage, allowed: NDArray[np.bool_]) -> tuple[Ints, Floats, int]:
    """One path for each set of allowed nodes, its mean weight, and the members these come from."""
    nodes = len(drawn.columns)
    # Sums of random 64-bit tags tell sets apart; a collision has a chance of about 1e-8.
    tags = np.random.default_rng(0).integers(0, 2**64, nodes, np.uint64) * allowed
    sums = np.append(tags[drawn.column_at.ravel()], np.uint64(0))
    for position in range(nodes):
        sums[position:-1:nodes] += sums[drawn.above[position::nodes]]
    keys = sums[drawn.ends] - sums[drawn.above[drawn.tops]]
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    draws = len(drawn.column_at)
    if len(first) > MAX_PATHS:
        draws = max(int(drawn.member[np.sort(first)[MAX_PATHS]]), 20)
    weights = np.bincount(group, drawn.weights * (drawn.member < draws)) / draws
    return first[weights > 0], weights[weights > 0], draws


def improved_by_swaps(
    function: ClassObjective, costs: Mapping[int, float], budget: float, targets: Targets
) -> Targets:
    """Swap one target at a time while that gains: the program may have seen only a few draws."""
    value, idle = function.value(targets), 0
    while idle < len(targets):
        rest = targets[1:]
        left = budget * (1 + CLOSE) - sum(costs[node] for node in rest)
        best, idle = targets[0], idle + 1
        own = function.component_of[best]
        evaluator, beside = function.evaluator(own), tuple(node for node in rest if node in own)
        apart = value - evaluator.value((*beside, best))
        for node in sorted(own.intersection(costs).difference(targets)):
            other = apart + evaluator.value((*beside, node)) if costs[node] <= left else 0
            if other > value * (1 + CLOSE):
                best, value, idle = node, other, 0
        targets = (*rest, best)
    return targets
