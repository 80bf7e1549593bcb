"""The record's arrows, and the part of them around the question."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import log

import networkx as nx

from mecplan.base.wording import LEAD
from mecplan.plots.diagram import Arrow
from mecplan.report.record import Record, label

#: Arrows less probable than this are hidden until the reader asks for them.
THRESHOLD = LEAD
#: What a picture holds and stays legible.
_MAX_NODES, _MAX_ARROWS = 16, 22
#: What a step away from the question costs, in log probability; and a step downstream, on top.
_STEP, _DOWNSTREAM = 0.7, 0.7


def arrows_of(record: Record) -> list[Arrow]:
    """The posterior's arrows, most probable first; or those of the one graph."""
    if posterior := record["posterior"]:
        found = [
            Arrow(label(edge["source"]), label(edge["target"]), edge["probability"])
            for edge in posterior["edges"]
            if edge["probability"] > 0
        ]
        odds = {(arrow.source, arrow.target): arrow.weight for arrow in found}
        found = [
            a._replace(undirected=_is_undirected(a.weight, odds.get((a.target, a.source), 0)))
            for a in found
        ]
        return sorted(found, key=lambda arrow: -arrow.weight)
    return [
        Arrow(label(a), label(b), undirected=kind == "undirected")
        for kind in ("directed", "undirected")
        for a, b in record.graph.get(kind, ())
    ]


def _is_undirected(forward: float, backward: float) -> bool:
    """Whether each direction has a real part of the link's probability."""
    return min(forward, backward) >= LEAD * (forward + backward)


def links(arrows: Sequence[Arrow]) -> dict[frozenset[str], float]:
    """For each pair, the probability that it is joined one way or the other."""
    found: dict[frozenset[str], float] = defaultdict(float)
    for arrow in arrows:
        found[frozenset(arrow[:2])] += arrow.weight
    return dict(found)


def without_path(record: Record, arrows: Sequence[Arrow], variables: Sequence[str]) -> list[str]:
    """Those from which no visible arrows lead to the outcome."""
    graph = nx.DiGraph([arrow[:2] for arrow in arrows if arrow.weight >= THRESHOLD])
    graph.add_edges_from(a[1::-1] for a in arrows if a.undirected and a.probability is None)
    ancestors = nx.ancestors(graph, record.outcome) if record.outcome in graph else ()
    return [variable for variable in variables if variable not in ancestors]


def around(record: Record, arrows: Sequence[Arrow], leading: Sequence[str]) -> list[str]:
    """The variables to draw: those of the question, the paths between them, then neighbours."""
    graph = nx.DiGraph()
    graph.add_nodes_from(record.variables)
    for arrow in arrows:
        cost = _STEP - log(min(arrow.weight, 1))
        graph.add_edge(arrow.source, arrow.target, cost=cost, shown=arrow.weight >= THRESHOLD)
        if arrow.undirected and arrow.probability is None:
            graph.add_edge(arrow.target, arrow.source, cost=cost, shown=True)
    shown = nx.DiGraph()
    shown.add_nodes_from(graph)
    shown.add_edges_from(arrow[:2] for arrow in arrows if arrow.weight >= THRESHOLD)
    if len(shown) <= _MAX_NODES and shown.size() <= _MAX_ARROWS:
        return record.variables

    # Where a ranking found nothing, a plan's long shots would only crowd the outcome out.
    planned = record.planned if leading or not record["ranking"] else ()
    asked = [record.outcome, *record.targets, *leading, *planned]
    starts = [node for node in dict.fromkeys(asked) if node is not None and node in graph]
    starts = starts[:_MAX_NODES] or [max(shown, key=shown.degree)]
    kept = dict.fromkeys(starts)
    nearby: list[str] = []
    if record.outcome in graph:
        paths = nx.shortest_path(graph, target=record.outcome, weight="cost")
        nearby = [*shown.pred[record.outcome]][:3]
        nearby += [node for start in starts for node in paths.get(start, ())]
    for node in (*nearby, *_nearest(graph, starts)):
        if node not in kept:
            if len(kept) >= _MAX_NODES or shown.subgraph([*kept, node]).size() > _MAX_ARROWS:
                break
            kept[node] = None
    return list(kept)


def _nearest(graph: nx.DiGraph, starts: Sequence[str]) -> Iterator[str]:
    """Outward along visible arrows, favouring early starts, probable arrows and causes."""
    queue = sorted((1.6 + 0.1 * at if at else 0.0, node) for at, node in enumerate(starts))
    seen: set[str] = set()
    while queue and len(seen) < 2 * _MAX_NODES:
        distance, node = heapq.heappop(queue)
        if node in seen:
            continue
        seen.add(node)
        yield node
        for neighbours, extra in ((graph.pred[node], 0), (graph.succ[node], _DOWNSTREAM)):
            for other, edge in neighbours.items():
                if edge["shown"]:
                    heapq.heappush(queue, (distance + edge["cost"] + extra, other))
