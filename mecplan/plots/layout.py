"""Placing nodes on a grid, one to a cell, so that labels cannot overlap."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from mecplan.base.arrays import Floats, Ints

MAX_DRAWN = 40
_ROW = 7  # cells that small components share before a new row starts


class Network(NamedTuple):
    """A graph as plain labels."""

    nodes: Sequence[Hashable]
    directed: Sequence[tuple[Hashable, Hashable]]
    undirected: Sequence[tuple[Hashable, Hashable]]

    def positions(self, edges: Sequence[tuple[Hashable, Hashable]]) -> Ints:
        """Some edges as rows of positions in `nodes`."""
        at = {node: position for position, node in enumerate(self.nodes)}
        return np.array([(at[a], at[b]) for a, b in edges], np.int64).reshape(-1, 2)


def part_to_draw(graph: Network, marked: Sequence[Hashable]) -> Network:
    """The graph; or, if it is large, the nodes nearest the marked ones or undirected edges."""
    if len(graph.nodes) <= 15:
        return graph
    skeleton = nx.Graph([*graph.undirected, *graph.directed])
    skeleton.add_nodes_from(marked)
    kept = list(skeleton) or list(graph.nodes[:15])
    if len(skeleton) > MAX_DRAWN:
        degrees = nx.Graph(graph.undirected or graph.directed).degree
        starts = list(dict.fromkeys(marked)) or [max(degrees, key=lambda item: item[1])[0]]
        kept = [
            node for layer in nx.bfs_layers(skeleton, starts) for node in _in_order(graph, layer)
        ]
    inside = dict.fromkeys(kept[:MAX_DRAWN])
    directed, undirected = (
        [(a, b) for a, b in edges if a in inside and b in inside]
        for edges in (graph.directed, graph.undirected)
    )
    return Network(list(inside), directed, undirected)


def _in_order(graph: Network, nodes: Sequence[Hashable]) -> list[Hashable]:
    return list(filter(set(nodes).__contains__, graph.nodes))


def grid_layout(graph: Network, columns: int | None = None) -> Floats:
    """A distinct whole-number cell for each node. Components are packed in rows, largest first.

    `columns`, an odd number, limits the width, for a graph of a few dozen nodes at most.
    """
    edges = graph.positions([*graph.directed, *graph.undirected])
    skeleton = nx.empty_graph(len(graph.nodes))
    skeleton.add_edges_from(edges.tolist())
    cells = np.zeros((len(graph.nodes), 2))
    x = y = height = 0.0
    limit = columns or _ROW
    for component in sorted(map(sorted, nx.connected_components(skeleton)), key=len, reverse=True):
        own = np.searchsorted(component, edges[np.isin(edges[:, 0], component)])
        placed = _place(len(component), own, columns)
        width, tall = placed.max(axis=0) + 1
        limit = max(limit, width)
        if x + width > limit:
            x, y, height = 0, y + height, 0
        cells[component] = placed + np.array([x, y])
        x, height = x + width, max(height, tall)
    return cells


def _place(size: int, edges: Ints, columns: int | None) -> Floats:
    """The tidiest of a few turned force-directed layouts, snapped to the grid and improved."""
    if size < 3:
        return np.array([[0.0, 0.0], [0.0, 1.0]])[:size]
    loose = nx.kamada_kawai_layout(nx.Graph(edges.tolist()))
    points = np.array([loose[node] for node in range(size)])
    reach = int(np.ceil(0.75 * np.sqrt(size)))
    grid = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T.astype(float)
    if columns:
        grid = grid[np.abs(grid[:, 0]) <= columns // 2]
    points *= min(reach, 1.2 / np.linalg.norm(np.subtract(*points[edges.T]), axis=1).mean())
    attempts = []
    for angle in np.linspace(0, np.pi, 6, endpoint=False):
        turned = points @ np.array(
            [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
        )
        cell = linear_sum_assignment(((turned[:, None] - grid) ** 2).sum(axis=2))[1]
        for _ in range(4):
            total = 0.0
            for node in range(size):
                costs = _costs(node, grid[cell], edges, grid)
                costs[np.delete(cell, node)] = np.inf
                cell[node] = costs.argmin()
                total += costs.min()
        attempts.append((total, grid[cell]))
    best = min(attempts, key=lambda attempt: attempt[0])[1]
    return np.asarray(best - best.min(axis=0))


def _costs(node: int, at: Floats, edges: Ints, grid: Floats) -> Floats:
    """How untidy each cell would be for a node: long edges, crossings, and edges under labels."""
    touching = (edges == node).any(axis=1)
    starts, stops = at[edges[~touching].T]
    costs = 30.0 * _passes(starts, stops, grid[:, None]).sum(axis=1)
    here = grid[:, None]
    for other in edges[touching].sum(axis=1) - node:
        costs += np.linalg.norm(grid - at[other], axis=1) ** 1.5
        costs += 30 * _passes(here, at[other], np.delete(at, [node, other], axis=0)).sum(axis=1)
        splits = _side(here, at[other], starts) * _side(here, at[other], stops) < 0
        costs += 4 * (
            splits & (_side(starts, stops, here) * _side(starts, stops, at[other]) < 0)
        ).sum(axis=1)
    return np.asarray(costs)


def _side(start: Floats, stop: Floats, point: Floats) -> Floats:
    along, across = stop - start, point - start
    return np.asarray(along[..., 0] * across[..., 1] - along[..., 1] * across[..., 0])


def _passes(start: Floats, stop: Floats, point: Floats) -> Floats:
    """1 where a segment runs through the label at a point, which fills most of a cell's width."""
    along = stop - start
    between = ((point - start) * (stop - point)).sum(axis=-1) > 0
    clearance = 0.42 * np.abs(along[..., 1]) + 0.22 * np.abs(along[..., 0])
    return np.asarray(between & (np.abs(_side(start, stop, point)) < clearance), float)
