"""networkx graphs with marks, stored as pgmpy 1.1 stores them."""

import networkx as nx
import pytest

import mecplan
from mecplan import Graph, InvalidGraphError
from mecplan.graphs.convert import as_graph


def test_an_admg_is_read_unless_it_has_a_bidirected_edge():
    admg = nx.MultiDiGraph([("a", "b", {"type": "directed"})])
    assert as_graph(admg) == Graph(["ab"])
    admg.add_edges_from(["bc", "cb"], type="bidirected")
    for take in (mecplan.count, mecplan.repair):
        with pytest.raises(InvalidGraphError, match="b <-> c"):
            take(admg)


def test_a_mag_is_refused():
    with pytest.raises(InvalidGraphError, match="ancestral graph"):
        mecplan.count(nx.Graph([("a", "b", {"marks": {"a": "-", "b": ">"}})]))


def test_marks_kept_under_the_ends_names():
    graph = nx.MultiGraph([("a", "b", {"a": ">", "b": "-"}), ("b", "c", {"b": "-", "c": "-"})])
    assert as_graph(graph) == Graph(["ba"], ["bc"])
    graph.add_edge("c", "d", c="o", d=">")
    with pytest.raises(InvalidGraphError, match="c o-> d"):
        as_graph(graph)


def test_latent_nodes_are_refused():
    listed, marked, general = nx.DiGraph(["ha"]), nx.DiGraph(["ha"]), Graph(["ha"]).to_causallearn()
    listed.latents = {"h"}
    marked.nodes["h"]["observed"] = "no"
    node = general.get_node("h")
    node.set_node_type(type(node.get_node_type()).LATENT)
    for graph in (listed, marked, general):
        with pytest.raises(InvalidGraphError, match="h is latent"):
            mecplan.count(graph)


def test_other_attributes_change_nothing():
    graph = nx.DiGraph([("weight", "type", {"weight": 2, "type": "activation"})])
    graph.latents = set()
    graph.nodes["type"].update(latent=False, observed=True)
    assert as_graph(graph) == Graph([("weight", "type")])
    assert as_graph(nx.Graph([("a", "b", {"type": "->"})])) == Graph(undirected=["ab"])
