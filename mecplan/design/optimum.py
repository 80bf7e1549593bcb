"""The best affordable set: by branch and bound, or by an integer program over drawn members."""

from collections.abc import Mapping
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecplan.counting.splitting import NOBODY
from mecplan.design.coverage import Coverage
from mecplan.design.greedy import CLOSE, knapsack_bound
from mecplan.design.valuation import Valuation
from mecplan.design.valuers import Targets, TooMuchWorkError, Valuer
from mecplan.errors import LimitError
from mecplan.graphs.graph import Ints
from mecplan.tables.table import Floats

#: Sets that branch and bound may value in one chain component.
MAX_SETS = 200_000
#: The integer program takes as many drawn members as give this many distinct paths.
MAX_PATHS = 6_000
MAX_PROGRAM_NODES = 5


class Option(NamedTuple):
    """Some targets, with what they cost and what they are worth."""

    cost: float
    value: float
    targets: Targets


def best_set(
    valuation: Valuation, costs: Mapping[int, float], budget: float, most: int = MAX_SETS
) -> Option:
    """The optimum. Components add up, so each is solved alone for every budget that matters."""
    budget *= 1 + CLOSE
    pieces = [piece for piece in valuation.pieces if not piece.isdisjoint(costs)]
    front = [Option(0, 0, ())]
    for piece in pieces:
        own = {node: costs[node] for node in sorted(piece) if node in costs}
        search = _BranchAndBound(valuation, valuation.valuer(piece), own, most)
        options = [search.best_within(budget)]
        while options[-1].targets and len(pieces) > 1:
            options.append(search.best_within(options[-1].cost * (1 - CLOSE)))
        merged = sorted(
            Option(a.cost + b.cost, a.value + b.value, a.targets + b.targets)
            for a in front
            for b in options
            if a.cost + b.cost <= budget
        )
        front = merged[:1]
        for option in merged[1:]:
            if option.value > front[-1].value * (1 + CLOSE):
                front.append(option)
    return front[-1]


class _BranchAndBound:
    def __init__(
        self, valuation: Valuation, valuer: Valuer, costs: Mapping[int, float], most: int
    ) -> None:
        self._valuation, self._valuer, self._costs, self._most = valuation, valuer, costs, most
        self._values: dict[frozenset[int], float] = {}
        self._visits = 0
        self._best = Option(0, 0, ())

    def best_within(self, budget: float) -> Option:
        self._best = Option(0, 0, ())
        self._explore(self._best, list(self._costs), budget)
        return self._best

    def _explore(self, here: Option, nodes: list[int], budget: float) -> None:
        costs, slack = self._costs, CLOSE * self._valuer.ceiling
        if here.value > self._best.value + slack:
            self._best = here
        gains = {
            node: self._value((*here.targets, node)) - here.value
            for node in nodes
            if here.cost + costs[node] <= budget
        }
        nodes = sorted(gains, key=lambda node: -gains[node] / costs[node])
        for position, node in enumerate(nodes):
            bound = self._valuer.ceiling
            if self._valuation.objective.submodular:
                items = ((gains[other], costs[other]) for other in nodes[position:])
                bound = min(bound, here.value + knapsack_bound(items, budget - here.cost))
            if bound <= self._best.value + slack:
                return
            there = Option(here.cost + costs[node], here.value + gains[node], (*here.targets, node))
            self._explore(there, nodes[position + 1 :], budget)

    def _value(self, targets: Targets) -> float:
        self._visits += 1
        if self._visits > self._most or len(targets) > 500:
            if self._valuation.objective.name == "edges":
                raise TooMuchWorkError(self._valuer.piece)
            raise LimitError(
                f"The optimum needs more than the limit of {self._most:,} sets to be valued. Use "
                "search='greedy', a smaller budget, or exclude more targets."
            )
        key = frozenset(targets)
        if key not in self._values:
            self._values[key] = self._valuer.value(targets)
        return self._values[key]


def best_set_over_draws(
    valuation: Valuation, costs: Mapping[int, float], budget: float, rival: Targets, rng: Random
) -> tuple[Targets, float, int]:
    """The set that resolves most edges in drawn members, its lead, and the draws used.

    The lead bounds what any set gains over `rival` in the same draws. Most of the noise cancels
    in this difference, and what is left errs on the high side (Mak, Morton and Wood 1999).
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array, eye_array, hstack

    piece = NOBODY.union(*(piece for piece in valuation.pieces if not piece.isdisjoint(costs)))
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
    chosen = [] if result.x is None else np.flatnonzero(result.x[: len(allowed)] > 0.5)
    bound = drawn.ceiling if result.x is None else -result.mip_dual_bound
    lead = max(0.0, bound - drawn.scores(rival)[:draws].mean())
    return tuple(drawn.nodes[column] for column in chosen), lead, draws


def improved_by_swaps(
    valuation: Valuation, costs: Mapping[int, float], budget: float, targets: Targets
) -> Targets:
    """Swap one target at a time while that gains: the program may have seen only a few draws."""
    value, idle = valuation.value(targets), 0
    while idle < len(targets):
        rest = targets[1:]
        left = budget * (1 + CLOSE) - sum(costs[node] for node in rest)
        best, idle = targets[0], idle + 1
        own = valuation.piece_of[best]
        valuer, beside = valuation.valuer(own), tuple(node for node in rest if node in own)
        apart = value - valuer.value((*beside, best))
        for node in sorted(own.intersection(costs).difference(targets)):
            if costs[node] <= left and (other := apart + valuer.value((*beside, node))) > value * (
                1 + CLOSE
            ):
                best, value, idle = node, other, 0
        targets = (*rest, best)
    return targets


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
    member = drawn.ends // nodes
    draws = len(drawn.column_at)
    if len(first) > MAX_PATHS:
        draws = max(int(member[np.sort(first)[MAX_PATHS]]), 20)
    weights = np.bincount(group, drawn.weights * (member < draws)) / draws
    return first[weights > 0], weights[weights > 0], draws
