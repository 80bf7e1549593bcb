"""The undirected parts of drawn classes. Equal parts share their counter and their sampler."""

from functools import cached_property
from random import Random
from threading import Lock
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from mecplan.base.arguments import positions
from mecplan.base.arrays import Ints
from mecplan.counting.picking import Picker
from mecplan.counting.sampler import Sampler
from mecplan.counting.splitting import Splitter
from mecplan.graphs.equivalence import EquivalenceClass
from mecplan.graphs.graph import from_positions
from mecplan.graphs.meek import Arc
from mecplan.scoring.score import FORBIDDEN, REQUIRED

#: Past this much `Splitter.work`, the shares of a component's arrows are left to the draws.
_SHARE_WORK = 300_000
_DRAWING = Lock()  # samplers are shared by the chains' threads, and fill their tables as they go

Rules = NDArray[np.int8]


class Shape:
    """A chain component on the nodes 0..k-1, with the arrows that the prior asks of it."""

    def __init__(self, links: tuple[Arc, ...], asked: tuple[Arc, ...]) -> None:
        self.links, self.asked, self._hash = links, asked, hash((links, asked))
        self.nodes = frozenset(node for link in links for node in link)
        graph = from_positions(tuple(range(len(self.nodes))), (), links)
        self.members = EquivalenceClass(graph, asked or None, canonical=False)
        picker = Picker(self.members.tree, self.members.stated_parents() or {}, graph.nodes)
        self.size, self.sampler = picker.size(), Sampler(picker)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and (self.links, self.asked) == (other.links, other.asked)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[object, ...]:
        return shape_of, (self.links, self.asked)

    @cached_property
    def splitter(self) -> Splitter:
        """Splits it by a node's parents."""
        return Splitter(self.members)

    @cached_property
    def shares(self) -> dict[Arc, float] | None:
        """The counted share of members with each arrow, unless counting would take too long."""
        if self.splitter.listing_work(self.nodes, self.nodes, _SHARE_WORK) > _SHARE_WORK:
            return None
        found = {arc: 0.0 for a, b in self.links for arc in ((a, b), (b, a))}
        for node in self.nodes:
            for branch in self.splitter.branches(self.nodes, node):
                for parent in branch.parents:
                    found[parent, node] += branch.multiplicity / self.size
        return found


_SHAPES: WeakValueDictionary[object, Shape] = WeakValueDictionary()


def shape_of(links: tuple[Arc, ...], asked: tuple[Arc, ...]) -> Shape:
    """The shape with these edges. It is shared while any draw holds it, and freed with the last."""
    return _SHAPES.get((links, asked)) or _SHAPES.setdefault((links, asked), Shape(links, asked))


class Component(NamedTuple):
    """A shape, and the nodes that take its places."""

    nodes: tuple[int, ...]
    shape: Shape


def components_of(links: Ints, rules: Rules) -> tuple[Component, ...]:
    """The chain components of some undirected edges, in an order that the edges alone decide."""
    links = np.sort(links, axis=1)
    a, b = links.T
    forward = (rules[b, a] == REQUIRED) | (rules[a, b] == FORBIDDEN)
    backward = (rules[a, b] == REQUIRED) | (rules[b, a] == FORBIDDEN)
    edges = sorted(zip(a.tolist(), b.tolist(), forward.tolist(), backward.tolist(), strict=True))
    group_of: dict[int, list[int]] = {}
    for u, v, _, _ in edges:
        small, large = sorted((group_of.setdefault(u, [u]), group_of.setdefault(v, [v])), key=len)
        if small is not large:
            large += small
            group_of.update(dict.fromkeys(small, large))
    grouped: dict[int, list[tuple[int, int, bool, bool]]] = {}
    for edge in edges:
        grouped.setdefault(group_of[edge[0]][0], []).append(edge)
    found = []
    for first, own in grouped.items():
        at = positions(sorted(group_of[first]))
        local = tuple([(at[u], at[v]) for u, v, _, _ in own])
        asked = [(at[u], at[v]) if on else (at[v], at[u]) for u, v, on, back in own if on or back]
        found.append(Component(tuple(at), shape_of(local, tuple(asked))))
    return tuple(found)


def undirected_edges(components: tuple[Component, ...]) -> set[Arc]:
    """The edges that the prior leaves undirected, each with its lower node first."""
    return {
        (nodes[a], nodes[b]) for nodes, shape in components for a, b in shape.members.closed.links()
    }


def redraw_member(rows: Ints, components: tuple[Component, ...], width: int, rng: Random) -> Ints:
    """A uniform member of the class of these rows (a cause, an effect, and if it is undirected).

    The rows must be in topological order, and the arrows that come back are, too.
    """
    with _DRAWING:
        drawn = [nodes[at] for nodes, shape in components for at in shape.sampler.draw(rng)]
    # A component's nodes have the same parents outside it, so all can stand where its first does.
    place = np.zeros(width, np.int64)
    place[rows[:, 1]] = np.arange(1, len(rows) + 1)
    place_of = place.tolist().__getitem__
    firsts = np.array([min(map(place_of, nodes)) for nodes, _ in components], np.int64)
    place[drawn] = firsts.repeat([len(nodes) for nodes, _ in components])
    place *= width + 1
    place[drawn] += np.arange(1, len(drawn) + 1)
    arrows = rows[:, :2]
    arrows = np.where((place[arrows[:, 0]] < place[arrows[:, 1]])[:, None], arrows, arrows[:, ::-1])
    return arrows[np.argsort(place[arrows[:, 1]], kind="stable")]
