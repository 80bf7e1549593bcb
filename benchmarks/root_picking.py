"""The baseline of the paper's Table 1: He, Jia and Yu's (2015) recursion, without its formulas."""

import time
from math import prod

Adjacency = dict[int, set[int]]


def root_picking_size(adjacent: Adjacency, deadline: float) -> int:
    """Sum over roots of the product over what stays open. Raises `TimeoutError` when late."""
    if time.perf_counter() > deadline:
        raise TimeoutError
    return sum(
        prod(root_picking_size(part, deadline) for part in _open_parts(adjacent, root))
        for root in adjacent
    )


def _open_parts(adjacent: Adjacency, root: int) -> list[Adjacency]:
    """Orient away from the root layer by layer, and within each layer by Meek's first rule."""
    parts = []
    above, unseen = {root}, set(adjacent) - {root}
    while unseen:
        layer = {node for node in unseen if adjacent[node] & above}
        parents = {node: adjacent[node] & above for node in layer}
        still_open = {node: adjacent[node] & layer for node in layer}
        changed = list(layer)
        for node in changed:
            for other in [w for w in still_open[node] if not parents[node] <= adjacent[w]]:
                still_open[node].remove(other)
                still_open[other].remove(node)
                parents[other].add(node)
                changed.append(other)
        left = {node for node in layer if still_open[node]}
        while left:
            reached = [left.pop()]
            for node in reached:
                reached += still_open[node] & left
                left -= still_open[node]
            parts.append({node: still_open[node] for node in reached})
        above, unseen = layer, unseen - layer
    return parts
