import pickle
import random
from itertools import combinations

import networkx as nx
import pytest

import mecplan
from mecplan import Graph, InputError, InvalidGraphError
from mecplan.graphs.convert import as_graph
from mecplan.graphs.equivalence import EquivalenceClass
from tests import oracle


def test_equality_ignores_order_and_repeats():
    one = Graph([("a", "b")], [("b", "c"), ("c", "b"), ("c", "d")], ["z"])
    other = Graph([("a", "b"), ("a", "b")], [("d", "c"), ("c", "b")], "dcbaz")
    assert one == other == pickle.loads(pickle.dumps(one))
    assert len({one, other}) == 1
    assert one.undirected == (("b", "c"), ("c", "d"))
    assert one != Graph([("b", "a")], one.undirected, one.nodes)


def test_graphs_are_immutable():
    with pytest.raises(AttributeError):
        oracle.KITE.nodes = ()


def test_labels_can_be_anything_hashable():
    labels = [(1, 2), frozenset("ab"), None, 3.5, "x"]
    graph = Graph(undirected=combinations(labels, 2))
    assert mecplan.count(graph) == 120
    assert set(next(mecplan.sample(graph, 1)).nodes) == set(labels)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"directed": [("a", "a")]}, "self-loop"),
        ({"directed": [("a", "b"), ("b", "a")]}, "a -> b -> a"),
        ({"directed": [("a", "b")], "undirected": [("b", "a")]}, "both a -> b and a -- b"),
        ({"directed": [("a", "b", "c")]}, "not a pair"),
        ({"undirected": [([], "b")]}, "hashable"),
    ],
)
def test_bad_edges(arguments, words):
    with pytest.raises(InputError, match=words):
        Graph(**arguments)


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (Graph(["ab", "bc", "ca", "cz"]), "directed cycle"),
        (Graph(undirected=["ab", "bc", "cd", "da", "az"]), "chordless cycle"),
        (Graph(["ab", "dc"], ["bc", "az"]), "a -> b and d -> c"),
    ],
)
def test_invalid_graphs_name_the_nodes_at_fault(graph, words):
    with pytest.raises(InvalidGraphError, match=words) as caught:
        mecplan.count(graph)
    cause = str(caught.value).split(":")[1].split(".")[0].split()
    assert {"a", "b", "c"} <= set(cause)
    assert "z" not in cause


@pytest.mark.parametrize("seed", range(60))
def test_essential_graph_is_the_union_of_the_class(seed):
    rng = random.Random(seed)
    dag = oracle.random_dag(rng, rng.randint(2, 6))
    assert mecplan.essential_graph(dag) == oracle.essential(dag)


@pytest.mark.parametrize("seed", range(300))
def test_any_partly_oriented_graph_is_closed_or_refused(seed):
    rng = random.Random(seed)
    edges = [pair[:: rng.choice([1, 1, -1])] for pair in combinations(range(6), 2)]
    edges = rng.sample(edges, rng.randint(4, 13))
    cut = rng.randint(0, 5)
    graph = Graph(edges[:cut], edges[cut:])
    if expected := oracle.members(graph):
        assert EquivalenceClass(graph).refined() == oracle.union(expected, graph.nodes)
        assert mecplan.count(graph) == len(expected)
        assert {frozenset(dag.directed) for dag in mecplan.dags(graph)} == set(expected)
    else:
        for function in (mecplan.count, mecplan.dags, mecplan.essential_graph):
            with pytest.raises(InvalidGraphError):
                function(graph)


def test_meeks_fourth_rule():
    graph = Graph(["pq", "qr"], ["xp", "xq", "xr"])
    assert ("x", "r") in EquivalenceClass(graph).refined().directed


def test_conversions_round_trip():
    graph = Graph(["ac", "bc"], ["de"], "abcdez")
    assert as_graph(graph.to_networkx()) == graph
    assert as_graph(graph.to_causallearn()) == graph
    assert graph.to_causallearn().graph[0, 2] == -1
    assert mecplan.count(nx.complete_graph(4)) == 24
    with pytest.raises(InputError, match="not a graph"):
        mecplan.count([("a", "b")])


def test_bidirected_edges_are_refused():
    general = Graph(undirected=["ab"]).to_causallearn()
    general.graph *= -1
    with pytest.raises(InvalidGraphError, match="hidden confounding"):
        mecplan.count(general)


@pytest.mark.parametrize(("p", "r", "edges"), [(1, 0.5, 0), (30, 0, 29), (30, 0.2, 87), (9, 1, 36)])
def test_generated_graphs_are_connected_and_chordal(p, r, edges):
    graph = mecplan.random_chordal_graph(p, r, seed=4)
    skeleton = graph.to_networkx().to_undirected()
    assert len(graph.undirected) == edges
    assert nx.is_connected(skeleton)
    assert nx.is_chordal(skeleton)
    assert graph == mecplan.random_chordal_graph(p, r, seed=4)
