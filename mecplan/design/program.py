"""The set that resolves most edges in drawn members, as an integer program."""

from collections.abc import Mapping
from random import Random

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arrays import Ints
from mecplan.counting.splitting import NOBODY
from mecplan.design.coverage import Coverage
from mecplan.design.greedy import CLOSE
from mecplan.design.valuation import Valuation
from mecplan.design.valuers import Targets
from mecplan.tables.table import Floats

#: The integer program takes as many drawn members as give this many distinct paths.
MAX_PATHS = 6_000
MAX_PROGRAM_NODES = 5


def best_set_over_draws(
    valuation: Valuation, costs: Mapping[int, float], budget: float, rival: Targets, rng: Random
) -> tuple[Targets, float, int]:
    """The set that resolves most edges in drawn members, its lead, and the draws used.

    The lead bounds what any set gains over `rival` in the same draws. Most of the noise cancels
    in this difference, and what is left errs on the high side (Mak, Morton and Wood 1999).
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array, eye_array, hstack

    piece = NOBODY.union(*valuation.splitter.touched(costs))
    drawn = Coverage(valuation.splitter, piece, valuation.draws(piece), rng)
    allowed = np.array([node in costs for node in drawn.nodes])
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
    prices = np.array([costs.get(node, 0) / budget for node in drawn.nodes])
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
    return tuple(drawn.nodes[column] for column in chosen), lead, draws


def _distinct_paths(drawn: Coverage, allowed: NDArray[np.bool_]) -> tuple[Ints, Floats, int]:
    """One path for each set of allowed nodes, its mean weight, and the members these come from."""
    nodes = len(drawn.nodes)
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
