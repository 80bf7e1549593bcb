"""Brute force over all orders of the nodes. It shares no code with the package."""

import math
import random
from collections import Counter, defaultdict
from itertools import combinations, permutations

from mecplan import Graph, Prior

KITE = Graph(undirected=[("v1", "v2"), ("v1", "v3"), ("v2", "v3"), ("v2", "v4"), ("v3", "v4")])


def clique(size):
    return Graph(undirected=combinations(range(size), 2))


def path(size):
    return Graph(undirected=[(node, node + 1) for node in range(size - 1)])


def v_structures(arcs, skeleton):
    return {
        (frozenset((a, c)), b)
        for (a, b), (c, d) in combinations(arcs, 2)
        if b == d and frozenset((a, c)) not in skeleton
    }


def agrees(dag, prior):
    prior = prior or Prior()
    tier = {node: level for level, nodes in enumerate(prior.tiers) for node in nodes}
    return (
        set(prior.required) <= dag
        and not set(prior.forbidden) & dag
        and all(tier[a] <= tier[b] for a, b in dag if a in tier and b in tier)
    )


def members(graph, prior=None):
    """Each member as a frozenset of arcs."""
    edges = graph.directed + graph.undirected
    skeleton = set(map(frozenset, edges))
    wanted = v_structures(graph.directed, skeleton)
    acyclic = set()
    for order in permutations(range(len(graph.nodes))):
        rank = dict(zip(graph.nodes, order, strict=True))
        acyclic.add(frozenset((a, b) if rank[a] < rank[b] else (b, a) for a, b in edges))
    return [
        dag
        for dag in acyclic
        if dag.issuperset(graph.directed)
        and agrees(dag, prior)
        and v_structures(dag, skeleton) == wanted
    ]


def essential(dag):
    arcs = dag.directed
    in_collider = {
        (a, b) for ends, b in v_structures(arcs, set(map(frozenset, arcs))) for a in ends
    }
    pattern = Graph(in_collider, [arc for arc in arcs if arc not in in_collider], dag.nodes)
    return union(members(pattern), dag.nodes)


def union(dags, nodes):
    shared = frozenset.intersection(*dags)
    return Graph(sorted(shared), sorted(dags[0] - shared), nodes)


def parents(dag, node):
    return frozenset(a for a, b in dag if b == node)


def parent_sets(dags, targets):
    return dict(Counter(tuple(parents(dag, target) for target in targets) for dag in dags))


def outcomes(dags, targets):
    """The members grouped by what the experiments would show."""
    groups = defaultdict(list)
    for dag in dags:
        groups[tuple(parents(dag, target) for target in targets)].append(dag)
    return list(groups.values())


def value(dags, targets, objective="edges", effects=None):
    """An objective by its definition. `effects` maps a member to its vector of effects."""
    groups = outcomes(dags, targets)
    known = len(frozenset.intersection(*dags))
    if objective == "worst-case":
        return min(len(frozenset.intersection(*group)) - known for group in groups)

    def spread(group):
        columns = zip(*(effects[dag] for dag in group), strict=True)
        return sum(sum((x - sum(c) / len(c)) ** 2 for x in c) / len(c) for c in columns)

    def gain(group):
        if objective == "edges":
            return len(frozenset.intersection(*group)) - known
        return math.log2(len(dags) / len(group)) if objective == "entropy" else -spread(group)

    start = spread(dags) if objective == "effects" else 0
    return start + sum(len(group) * gain(group) for group in groups) / len(dags)


def random_dag(rng, size):
    """Half of these have no v-structure, so that large chain components are common."""
    order = rng.sample(range(size), size)
    density = rng.uniform(0.3, 0.95)
    if rng.random() < 0.5:
        arcs = [pair for pair in combinations(order, 2) if rng.random() < density]
    else:
        arcs = []
        for position, node in enumerate(order[1:], 1):
            last = rng.choice(order[:position])
            kept = [a for a, b in arcs if b == last and rng.random() < density]
            arcs += [(a, node) for a in [*kept, last]]
    return Graph(arcs, nodes=range(size))


def random_prior(rng, dag):
    """Mostly true statements about a DAG, with the odd false one."""
    arcs = [arc if rng.random() < 0.85 else arc[::-1] for arc in dag.directed]
    rng.shuffle(arcs)
    required, forbidden = arcs[: rng.randrange(3)], arcs[3 : 3 + rng.randrange(3)]
    nodes = rng.sample(dag.nodes, min(len(dag.nodes), rng.choice([0, 0, 2, 4])))
    return Prior(required, [arc[::-1] for arc in forbidden], [nodes[::2], nodes[1::2]])


def random_case(seed, largest=7):
    """An essential graph, and for odd seeds a prior, which may leave no member."""
    rng = random.Random(seed)
    dag = random_dag(rng, rng.randint(3, largest))
    return essential(dag), random_prior(rng, dag) if seed % 2 else None
