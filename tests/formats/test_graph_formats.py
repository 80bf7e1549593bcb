"""Other tools' graphs: what is read, what is refused, and what is named."""

import ast
import gzip
import pickle
import re
from pathlib import Path

import networkx as nx
import pytest

import mecplan
from mecplan import Graph, InputError, InvalidGraphError, MecplanWarning, read_graph

COLLIDER = Graph(["ac", "bc"], nodes="abcz")
BIF = """// made up
network "a net" { property "author = {nobody" ; }
variable a { type discrete [ 2 ] { yes, no }; property position = (1, 2) ; }
variable b { type discrete[2] { <5, >=5 }; }
variable c { type discrete [ 2 ] { yes, no }; }
variable z { type discrete [ 2 ] { yes, no }; }
/* probability ( a | z ) { } */
probability ( a ) { table 0.5, 0.5; }
probability(b){ table 0.5, 0.5; }
probability ( c | a, b ) { default 0.1, 0.9; }
probability ( z ) { table 0.5, 0.5; }
"""
GML_NODES = "".join(f'node [ id {at} name "{node}" ]\n' for at, node in enumerate("abcz"))


def graphml(keys="", a="", edge=""):
    return (
        f'<graphml xmlns:y="y">{keys}<graph edgedefault="directed"><node id="a">{a}</node>'
        f'<node id="b"/><edge source="a" target="b">{edge}</edge></graph></graphml>'
    )


def gml(edge="", a="", top="directed 1"):
    return (
        f'graph [ {top} node [ id 0 label "a" {a} ] node [ id 1 label "b" ] '
        f"edge [ source 1 target 0 {edge} ] ]"
    )


KIND = '<key id="k" for="edge" attr.name="type"/>'


@pytest.fixture
def read(tmp_path):
    def read(content, name="graph.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(tmp_path / name, **options)

    return read


def short(value):
    return str(value)[:30]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        "[a][b][c|a:b][z]",
        '[1] "[z][c|a:b][a][b]"\n',
        "# a model\n  [a][b]\n  [c|a:b] [z]\n",
        BIF,
        BIF.replace("( c | a, b )", '( "c" "a" "b" )'),
        f'Creator "igraph"\nVersion 1\ngraph\n[\ndirected 1\n{GML_NODES}'
        "edge [ source 0 target 2 ] edge [ source 1 target 2 ] edge [ source 1 target 2 ] ]",
        "Gene1,Gene2,Type\na,c,+\nb,c,-\nz,,\n",
        "TF\ttarget\na\tc\nb\tc\nz\t\n",
        "regulatoryGene,targetGene\na,c\nb,c\nz,\n",
        'DAG "my graph" { graph [bb="0,0,1,1"] {a -> c} b -> c z [e, label=latent] }',
    ],
    ids=short,
)
def test_new_formats_are_recognised(read, content):
    assert read(content) == COLLIDER


def test_bif_agrees_with_the_published_arcs(shared):
    found = read_graph(shared / "data" / "files" / "asia.bif.gz")
    assert found == read_graph(shared / "data" / "bnlearn" / "asia.csv")


def test_gml_from_networkx(tmp_path):
    graph = Graph([("β & c", 'a "b"\\'), ("graph [", "#1")], [("#1", "7")], ["lone"])
    nx.write_gml(graph.to_networkx(), tmp_path / "g.gml")
    assert read_graph(tmp_path / "g.gml") == graph


@pytest.mark.parametrize(
    "content",
    [
        '"","from","to"\n"1","a","b"\n"2","b","a"\n"3","b","c"\n',
        '"from" "to"\n"1" "a" "b"\n"2" "b" "a"\n"3" "b" "c"\n',
        '     from to \n[1,] "a"  "b"\n[2,] "b"  "a"\n[3,] "b"  "c"\n',
    ],
)
def test_bnlearns_two_way_arcs_are_explained_and_then_read(read, content):
    with pytest.raises(InvalidGraphError, match=r"1 pair both ways.*--format bnlearn"):
        read(content)
    assert read(content, format="bnlearn") == Graph(["bc"], ["ab"])


def test_gene1_and_gene2_are_a_header_only_if_they_are_no_nodes(read):
    with pytest.warns(MecplanWarning, match="arrow from Gene1 to Gene2"):
        assert read("Gene1,Gene2\na,b\n") == Graph(["ab"])
    assert ("Gene1", "Gene2") in read("Gene1,Gene2\nGene2,Gene3\n").directed
    assert ("Gene1", "Gene2") in read("a,b\nGene1,Gene2\nb,c\n").directed
    matrix = read("Gene1,Gene2,Gene3\n0,1,0\n0,0,0\n0,0,0\n", matrix="row-to-column")
    assert matrix.directed == (("Gene1", "Gene2"),)


@pytest.mark.parametrize("key", ["name", "src", "dst", "obj_dict", "self", "graph_name"])
def test_dot_attributes_may_be_called_anything(read, key):
    text = f"digraph {{ {key}=1; node [{key}=2]; a [{key}=x]; a -> b [{key}=y] }}"
    assert read(text) == Graph(["ab"])


@pytest.mark.parametrize(
    ("content", "graph"),
    [
        ("digraph {\n  0 [name=a];\n  1 [name=b];\n  0 -> 1;\n}", Graph(["ab"])),
        ('digraph { a -> b ["dir"="back"] /* -- */ a [label=<<b>--</b>>] }', Graph(["ba"])),
        (graphml(KIND, edge='<data key="k">undirected</data>'), Graph(undirected=["ab"])),
        (graphml(edge='<data><y:Arrows source="standard" target="none"/></data>'), Graph(["ba"])),
        (gml(top=""), Graph(undirected=["ab"])),
        (gml("directed 1", top=""), Graph(["ba"])),
        (gml("directed 0"), Graph(undirected=["ab"])),
        (gml('graphics [ sourceArrow "standard" ]'), Graph(["ab"])),
    ],
    ids=short,
)
def test_attributes_that_name_or_direct(read, content, graph):
    assert read(content) == graph


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("dag { hidden [u]; hidden -> dose; hidden -> growth }", "hidden is latent"),
        ('dag { h [pos="1,2",l] h -> a }', "h is latent"),
        ('dag { h ["latent"] h -> a }', "h is latent"),
        ("dag { {a h [latents]} -> b }", "h is latent"),
        ("dag { s [selected] a -> s <- b }", "selection bias"),
        ("dag { t [s] a -> t <- b }", "selection bias"),
        ("mag { a -- b }", "ancestral graph"),
        ("pag { a -> b }", "ancestral graph"),
        ("Graph Nodes:\na;(h)\n\nGraph Edges:\n1. h --> a", "h is latent"),
        ("Graph Nodes:\na;[s]\n\nGraph Edges:\n", "selection bias"),
        ("digraph { h [latent]; h -> a }", "h is latent"),
        ('digraph { node [observed="no"]; h; node [observed=yes]; h -> a }', "h is latent"),
        ("digraph { a -> b [type=bidirected]; b -> a [type=bidirected] }", "confounding"),
        (graphml('<key id="k" attr.name="latent"/>', '<data key="k">true</data>'), "a is latent"),
        (graphml(KIND, edge='<data key="k">bidirected</data>'), "confounding"),
        (graphml(KIND[:-2] + "><default>o-o</default></key>"), "confounding"),
        (gml(a='observed "no"'), "a is latent"),
        (gml('graphics [ arrow "both" ]'), "confounding"),
        ("from,to,type\na,b,bi-directional\n", "confounding"),
        ('{"nodes": [], "directed": [], "undirected": [], "latents": ["h"]}', "confounding"),
    ],
    ids=short,
)
def test_hidden_variables_are_refused_however_they_are_marked(read, content, words):
    with pytest.raises(InvalidGraphError, match=words):
        read(content)


def test_a_name_in_brackets_is_not_written_as_tetrads_latent(tmp_path):
    graph = Graph([("(a)", "[b]")])
    mecplan.write_graph(graph, tmp_path / "g.tetrad")
    assert "(a)" not in (tmp_path / "g.tetrad").read_text()
    assert read_graph(tmp_path / "g.tetrad") == graph


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Graph Nodes:\na;b\nGraph Edges:\n1. a --> b pd pl", "mark pl"),
        ("Graph Nodes:\na\nGraph Edges:\nAmbiguous triples (i.e. ...):\n<a, b, c>", "ambiguous"),
        ("dag { a -> b } b -> c", "after the last brace"),
        ("digraph { a -> b [style=invis] }", "Invisible"),
        ("digraph { 0 [name=a]; 0 -> 1 }", "go by their ids"),
        (graphml(a='<graph edgedefault="directed"><node id="c"/></graph>'), "groups a"),
        ("a-|b\nb~c\n", "as names"),
        ("target\na\nb\n", "two columns"),
        ("TF,target\na,Stat1\nSTAT1,b\n", "look alike.*Stat1 and STAT1"),
        ("TF,target\n", "no rows"),
    ],
    ids=short,
)
def test_what_is_passed_over_is_said(read, content, words):
    with pytest.warns(MecplanWarning, match=words):
        read(content)


def test_cellnopts_gates_are_pointed_out(read):
    with pytest.warns(MecplanWarning, match="logic gates"):
        read("a 1 and1\nb 1 and1\nand1 1 c\n", "g.sif")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("digraph { a -> b; b -- c }", "only ->"),
        ("graph { a -> b }", "only ->"),
        ("digraph { a -> b [dir=backward] }", "dir cannot be"),
        ("Graph Nodes:\na\nGraph Edges:\nGraph Nodes:\nb\nGraph Edges:\n", "second graph"),
        ("[a][b|a][c|", "model string cannot be read"),
        ("[a][b][c|a,b]", "a colon separates"),
        ("[a][b|a]\n[b][a|b]", "twice"),
        (BIF[: BIF.index("probability ( c")], "parents of c and z"),
        (BIF[:-3], "unfinished"),
        (BIF.replace("| a, b", "| a, d"), "does not declare d"),
        (BIF.replace("( c | a, b )", "( c, a | b )"), "Line 10"),
        (gml()[:-3], "GML is damaged"),
        ("graph [ node 1 ]", "GML is damaged"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2\n', "Pajek.*read_pajek"),
        ("\n".join(nx.generate_gexf(nx.path_graph(2))), "GEXF.*read_gexf"),
        ('{"directed": true, "multigraph": false, "nodes": [], "links": []}', "node_link_graph"),
        ('{"elements": {"nodes": []}}', "Cytoscape"),
        ('<?xml version="1.0"?><BIF VERSION="0.3"></BIF>', "XMLBIF"),
        ("net\n{\n}\nnode a\n{\n}\npotential ( a )\n{\n}\n", "Hugin"),
        ("graph TD\n  a --> b\n", "Mermaid"),
        ("y ~ a + b\nb ~ a\n", "lavaan"),
        ("E E @0.1,0.2\nD O @0.3,0.2\n\nE D\n", "old model code"),
        ("/knowledge\naddtemporal\n1 a b\n", "--prior"),
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1", mtime=0), "R data file"),
        (pickle.dumps([1]), "pickle"),
        (b"PK\3\4\x14\0", "Excel"),
        (b"\x93NUMPY\1\0", "NumPy"),
    ],
    ids=short,
)
def test_a_refusal_names_the_cause_or_the_format(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_no_pattern_repeats_a_group_possessively(read):
    """Python 3.11.2, which Debian 12 has, matches (...)++ wrongly. (?>(...)+) is the same."""
    assert read("a->b\nHLA-A--b\n") == Graph(["ab"], [("HLA-A", "b")])
    for path in Path(mecplan.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                assert not re.search(r"(?<!\\)\)([*+?]|\{[\d,]+\})\+", node.value), path
