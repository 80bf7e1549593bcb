import csv
import random
from itertools import combinations, islice
from math import comb, factorial

import pytest

import mecplan
from mecplan import Graph, LimitError, Prior, PriorConflictError
from mecplan.base.wording import digits
from tests import oracle
from tests.oracle import KITE, clique, path

METHODS = ["auto", "rooted"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("prior", "roots"),
    [
        (None, [2, 3, 3, 2]),
        ([("v1", "v3")], [2, 1, 0, 0]),
        ([("v2", "v1"), ("v3", "v4")], [0, 2, 2, 0]),
        ([("v1", "v2"), ("v4", "v2")], [0, 0, 0, 0]),
    ],
)
def test_the_papers_examples(method, prior, roots):
    assert mecplan.count(KITE, prior=prior, method=method) == sum(roots)
    assert list(mecplan.root_sizes(KITE, prior=prior).values()) == roots


def test_the_papers_rooted_graphs():
    assert mecplan.rooted(KITE, "v1") == Graph(
        [("v1", "v2"), ("v1", "v3"), ("v2", "v4"), ("v3", "v4")], [("v2", "v3")]
    )
    assert set(mecplan.rooted(KITE, "v2").undirected) == {("v1", "v3"), ("v3", "v4")}


def test_the_papers_unrealisable_hypothesis():
    prior = [(0, 1), (3, 2)]
    assert mecplan.count(path(4), prior=prior) == 0
    assert list(mecplan.sample(path(4), 3, prior=prior)) == []
    assert list(mecplan.dags(path(4), prior=prior)) == []


def test_a_graph_stands_for_its_class():
    assert mecplan.count(Graph(["ab"], ["bc"])) == 1
    assert mecplan.count(Graph([(0, 1)], clique(4).undirected[1:])) == 12
    assert mecplan.count(Graph(["ab", "bc"])) == 1
    assert mecplan.count(Graph()) == mecplan.count(Graph(nodes="ab")) == 1
    assert list(mecplan.dags(Graph())) == list(mecplan.sample(Graph(), 1)) == [Graph()]


@pytest.mark.parametrize("seed", range(200))
def test_against_brute_force(seed):
    graph, prior = oracle.random_case(seed)
    expected = oracle.members(graph, prior)
    for method in METHODS:
        assert mecplan.count(graph, prior=prior, method=method) == len(expected)
    listed = [frozenset(dag.directed) for dag in mecplan.dags(graph, prior=prior)]
    assert sorted(map(sorted, listed)) == sorted(map(sorted, expected))
    roots = {
        node: [dag for dag in expected if oracle.parents(dag - set(graph.directed), node) == set()]
        for node in graph.nodes
    }
    assert mecplan.root_sizes(graph, prior=prior) == {v: len(d) for v, d in roots.items()}
    targets = random.Random(seed).sample(graph.nodes, 1 + seed % 3)
    if not expected:
        with pytest.raises(PriorConflictError):
            mecplan.parent_sets(graph, targets, prior=prior)
        return
    assert mecplan.parent_sets(graph, targets, prior=prior) == oracle.parent_sets(expected, targets)
    if roots[targets[0]]:
        narrowed = oracle.union(expected, graph.nodes)
        assert mecplan.rooted(narrowed, targets[0]) == oracle.union(roots[targets[0]], graph.nodes)


@pytest.mark.parametrize("seed", range(40))
def test_the_two_counters_check_each_other(seed):
    graph = mecplan.random_chordal_graph(12 + seed // 2, 0.25, seed=seed)
    arrows = next(mecplan.sample(graph, 1, seed=seed)).directed
    prior = random.Random(seed).sample(arrows, seed % 12)
    size = mecplan.count(graph, prior=prior)
    assert size == mecplan.count(graph, prior=prior, method="rooted") > 0
    assert sum(mecplan.root_sizes(graph, prior=prior).values()) == size
    assert sum(mecplan.parent_sets(graph, [0, 1], prior=prior).values()) == size


@pytest.mark.parametrize(("p", "r"), [(20, 0.5), (60, 0.25), (80, 0.6), (150, 0.03), (300, 0.1)])
def test_agrees_with_cliquepicking(p, r):
    peer = pytest.importorskip("cliquepicking", reason="the peer comes with the dev extra")
    for seed in range(3):
        graph = mecplan.random_chordal_graph(p, r, seed=seed)
        assert mecplan.count(graph) == peer.mec_size(list(graph.to_networkx().edges))


def test_reference_class_sizes(shared):
    with (shared / "reference" / "class_sizes.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 31
    for row in rows:
        graph = mecplan.essential_graph(mecplan.read_graph(shared / "data" / row["file"]))
        assert len(graph.undirected) == int(row["undirected_edges"])
        assert digits(mecplan.count(graph)) == row["class_size"]


@pytest.mark.parametrize(
    ("build", "size"),
    [
        (lambda: path(100_000), 100_000),
        (lambda: Graph(undirected=[(0, leaf) for leaf in range(1, 10_001)]), 10_001),
        (lambda: clique(1000), factorial(1000)),
    ],
    ids=["path", "star", "clique"],
)
def test_extreme_shapes(build, size):
    graph = build()
    assert mecplan.count(graph) == size
    assert len(next(mecplan.sample(graph, 1)).directed) == len(graph.undirected)


def test_listing_is_lazy():
    assert len(set(islice(mecplan.dags(clique(100)), 5))) == 5


def test_priors_on_large_cliques():
    graph = clique(200)
    assert mecplan.count(graph, prior=[(0, 1), (2, 3), (4, 5), (5, 6)]) == factorial(200) // 24
    tiers = [range(start, start + 50) for start in range(0, 200, 50)]
    assert mecplan.count(graph, prior=Prior(tiers=tiers)) == factorial(50) ** 4
    # Node 199 is in no tier, and goes anywhere before node 100.
    loose = Prior([(199, 100)], tiers=[range(100), range(100, 199)])
    places = sum(range(101, 200))
    assert mecplan.count(graph, prior=loose) == factorial(100) * factorial(98) * places


def test_a_tangled_prior_is_refused_and_names_the_clique():
    rng = random.Random(0)
    prior = [(a, b) for a in range(40) for b in rng.sample(range(40, 80), 5)]
    with pytest.raises(LimitError, match="clique of 0, 1, 2"):
        mecplan.count(clique(80), prior=prior)


@pytest.mark.parametrize("seed", range(20))
def test_orderings_of_a_clique_against_brute_force(seed):
    prior = Prior(random.Random(seed).sample(list(combinations(range(7), 2)), 3 + seed % 6))
    assert mecplan.count(clique(7), prior=prior) == len(oracle.members(clique(7), prior))


def test_limits_of_listing_and_of_the_papers_counter():
    with pytest.raises(LimitError, match="joint parent sets"):
        mecplan.parent_sets(clique(40), [0])
    with pytest.raises(LimitError, match="method='auto'"):
        mecplan.count(clique(40), method="rooted")
    chain = [(node, node + 1) for node in range(1, 39)]
    assert len(mecplan.parent_sets(clique(40), [0], prior=chain)) == 40
    assert len(mecplan.parent_sets(clique(10), [0])) == sum(comb(9, k) for k in range(10))


def test_a_conflict_names_only_the_statements_that_clash():
    graph = Graph(undirected=["ab", "bc", "cd", "xy"])
    prior = Prior(required=[("x", "y"), ("a", "b")], forbidden=[("c", "d")])
    with pytest.raises(PriorConflictError, match="a -> b and not c -> d cannot") as caught:
        mecplan.parent_sets(graph, ["a"], prior=prior)
    assert "x -> y" not in str(caught.value)
    with pytest.raises(PriorConflictError, match="edge that the graph lacks"):
        mecplan.parent_sets(graph, ["a"], prior=[("a", "d")])
    with pytest.raises(mecplan.InputError, match="Did you mean a"):
        mecplan.count(graph, prior=[("A", "b")])
