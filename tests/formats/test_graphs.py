import bz2
import random
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest

import mecplan
from mecplan import Graph, InputError, InvalidGraphError, LimitError, Prior, read_graph, write_graph
from mecplan.formats.cost_file import read_costs

SAMPLES = Path(__file__).parents[1] / "samples"
GRAPH = Graph(["ac", "bc"], ["de"], "abcdez")
AWKWARD = [
    *["NA", "SEPT1", "1007_s_at", "007", "a b", " a", "a ", "", "#1", "a#b", "a->b", "--", "a-"],
    *["<script>", "=1+1", "'=1", "-1", "@x", "'", '"', '"a"', "\\", "a\\", "a\\nb", "a\nb", "\t"],
    *[
        "a,b",
        "a;b",
        "a:b",
        "{",
        "]",
        "node",
        "edge",
        "graph",
        "digraph",
        "source",
        "&amp;",
        "sep=;",
    ],
    *["β-catenin", "基因", "\x1b[31m", "\x00", "\u2028", "😀", "$x$", "//", "Graph Edges:", "a|b"],
]


@pytest.fixture
def file(tmp_path):
    def write(content, name="graph.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.mark.parametrize("ending", ["txt", "csv", "tetrad", "dot", "graphml"])
@pytest.mark.parametrize("seed", range(40))
def test_every_written_format_reads_back(tmp_path, ending, seed):
    rng = random.Random(seed)
    nodes = rng.sample(AWKWARD, seed % 10)
    nodes += ["".join(rng.sample(AWKWARD, 3)) for _ in range(seed % 3)]
    edges = [pair for pair in combinations(nodes, 2) if rng.random() < 0.3]
    graph = Graph(edges[::2], edges[1::2], nodes)
    write_graph(graph, tmp_path / f"graph.{ending}")
    assert read_graph(tmp_path / f"graph.{ending}") == graph


@pytest.mark.parametrize(
    "content",
    [
        '# a note\na->c\n c <- "b"  # another\n\nd -- e\nz\n',
        "a -> c\r\nb -> c\r\nd -- e\r\nz".encode("utf-16"),
        "To;From;Type\nc;a;\nc ; b;directed\ne;d;undirected\n;z;\n",
        "Graph Nodes:\na;b;c;d;e;z\n\nGraph Edges:\n1. a --> c dd nl\n2. c <-- b\n3. d --- e\n\n"
        "Graph Attributes:\nBIC: -1.5\n",
        'pdag {\nbb="0,0,1,1"\nz [pos="1,2"]\n{a b} -> c; d -- e\n}',
        "dag { a -> c <- b d -- e z }",
        "digraph G { node [shape=box]; {a b} -> c; subgraph s { edge [dir=none]; d -> e }; z }",
        "/* x */ strict digraph { a:p -> c; c -> b [dir=back]; d -> e; e -> d; z }",
        '{"nodes": ["z"], "directed": [["a", "c"], ["b", "c"]], "undirected": [["d", "e"]]}',
        '<graphml><graph edgedefault="directed">'
        + "".join(f'<node id="{node}"/>' for node in "abcdez")
        + '<edge source="a" target="c"/><edge source="b" target="c"/>'
        '<edge source="d" target="e" directed="false"/></graph></graphml>',
    ],
)
def test_formats_are_recognised_by_content(file, content):
    assert read_graph(file(content)) == GRAPH


def test_sif(file):
    assert read_graph(file("a 1 c\nb -1 c\nd pp e\nz\n", "g.sif")) == GRAPH
    assert read_graph(file("a b\tpd\tc\td\n", "g.sif")) == Graph([("a b", "c"), ("a b", "d")])


def test_other_tools_read_ours_and_we_theirs(tmp_path):
    from causallearn.utils.GraphUtils import GraphUtils
    from causallearn.utils.TXT2GeneralGraph import txt2generalgraph

    write_graph(GRAPH, tmp_path / "g.graphml")
    assert nx.utils.graphs_equal(
        nx.DiGraph(nx.read_graphml(tmp_path / "g.graphml").edges),
        nx.DiGraph(GRAPH.to_networkx().edges),
    )
    write_graph(GRAPH, tmp_path / "g.tetrad")
    assert mecplan.essential_graph(txt2generalgraph(str(tmp_path / "g.tetrad"))) == GRAPH
    nx.write_graphml(GRAPH.to_networkx(), tmp_path / "g.xml")
    (tmp_path / "g.gv").write_text(GraphUtils.to_pydot(GRAPH.to_causallearn()).to_string())
    assert read_graph(tmp_path / "g.xml") == read_graph(tmp_path / "g.gv") == GRAPH


@pytest.mark.parametrize(
    ("content", "arc"),
    [
        ("0 1 0\n0 0 0\n0 0 0\n", (0, 1)),
        ("0,1\n0,0\n", (0, 1)),
        ("a,b,c\n0,1,0\n0,0,0\n0,0,0\n", "ab"),
        (",a,b\nb,0.0,0.0\na,0.0,1.0\n", "ab"),
        ('"a" "b"\n"a" FALSE TRUE\n"b" FALSE FALSE\n', "ab"),
        (",0,1\n0,0,1\n1,0,0\n", "01"),
    ],
)
def test_a_matrixs_direction_is_never_guessed(file, content, arc):
    with pytest.raises(InputError, match="which direction"):
        read_graph(file(content))
    assert read_graph(file(content), matrix="row-to-column").directed == (tuple(arc),)
    assert read_graph(file(content), matrix="column-to-row").directed == (tuple(arc[::-1]),)


@pytest.mark.parametrize(
    ("content", "error", "words"),
    [
        ("a <-> b", InvalidGraphError, "hidden confounding"),
        ("dag { a <-> b }", InvalidGraphError, "hidden confounding"),
        ("dag { u [latent] u -> a }", InvalidGraphError, "hidden confounding"),
        ("digraph { a -> b [dir=both] }", InvalidGraphError, "hidden confounding"),
        ("Graph Nodes:\na;b\nGraph Edges:\n1. a o-> b", InvalidGraphError, "hidden confounding"),
        ("source,target\na,b\nb,a", InvalidGraphError, "directed cycle"),
        ("a -> b\nb => c", InputError, "Line 2"),
        ("gene a -> b", InputError, "double quotes"),
        ("x,y\na,b\nb,c", InputError, "header source,target"),
        ("source,target\na,b\nc,d,e", InputError, "Line 3"),
        ("0 2 0\n0 0 0\n0 0 0", InputError, "matrix"),
        ("digraph { a -> }", InputError, "not DOT"),
        ("<graphml><graph>", InputError, "damaged"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', InputError, "entities"),
        ("# mecplan graph, format 2\na -> b", InputError, "Upgrade"),
        ('{"format_version": 2}', InputError, "Upgrade"),
        ("[" * 5000, LimitError, "nested"),
        ("digraph " + "{" * 5000, LimitError, "nested"),
        ("<a>" * 5000, LimitError, "nested"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_graph_files(file, content, error, words):
    with pytest.raises(error, match=words):
        read_graph(file(content))


def test_version_1_files_keep_opening():
    graph = read_graph(SAMPLES / "result_v1.json")
    assert (len(graph.nodes), mecplan.count(graph)) == (11, 36)
    expected = Graph([("a", "gene 2"), ("b", "gene 2")], [("β-1", 'say "hi"')], ["lone"])
    assert read_graph(SAMPLES / "graph_v1.txt") == expected


def test_real_files(shared):
    folder = shared / "data" / "files"
    edges = {"ToyPKNMMB.sif": 16, "dagitty_Sebastiani_2005.txt": 60, "tetrad_graph10.txt": 30}
    for name, number in (edges | {"tetrad_sachs.txt": 20}).items():
        assert len(read_graph(folder / name).directed) == number
    with pytest.raises(InvalidGraphError, match="hidden confounding"):
        read_graph(folder / "dagitty_M-bias.txt")
    for name in ("pcalg_dag2cpdag.txt", "adjmat_benchpress_gmint.csv"):
        with pytest.raises(InputError, match="which direction"):
            read_graph(folder / name)
    assert ("Author", "Bar") in read_graph(folder / name, matrix="row-to-column").directed
    cpdag = read_graph(folder / "pcalg_dag2cpdag.txt", matrix="row-to-column")
    assert mecplan.essential_graph(cpdag) == cpdag
    for network in (shared / "data" / "dream4").glob("*/goldstandard.csv"):
        with pytest.raises(InvalidGraphError, match="directed cycle"):
            mecplan.count(read_graph(network))


@pytest.mark.parametrize(
    ("content", "prior"),
    [
        (
            "# known\na -> b\nNOT c->d\ne !-> f # sure\n",
            Prior([("a", "b")], [("c", "d"), ("e", "f")]),
        ),
        ('gene 1 <- "a, b"', Prior([("a, b", "gene 1")])),
        ('Tier 2: c d\ntier 1: a, "b, x"; e f', Prior(tiers=[["a", "b, x", "e f"], ["c", "d"]])),
        (
            'a -> b,,\n"tier 1: a, b",,\n'.encode("utf-8-sig"),
            Prior([("a", "b")], tiers=[["a", "b"]]),
        ),
        ("Cause;Effect;Kind\na;b;required\nc ;d;Forbidden\n", Prior([("a", "b")], [("c", "d")])),
        ("My tiers\ngene\ttier\nb\t2\na\t1\n".encode("utf-16"), Prior(tiers=["a", "b"])),
    ],
)
def test_prior_files(file, content, prior):
    assert mecplan.read_prior(file(content)) == prior


@pytest.mark.parametrize("content", ["a -> b\nc -- d", "cause,effect,kind\na,b,perhaps"])
def test_bad_prior_files(file, content):
    with pytest.raises(InputError, match="Line 2"):
        mecplan.read_prior(file(content))


@pytest.mark.parametrize(
    "content",
    [
        "a,1.5\nNA,1200\n",
        "a $1.5\nNA 1200 €",
        "a: 1.5\nNA = 1200",
        "Prices\n\nCost;Gene;Note\n1,5;a;x\n1.200;NA;y\n".encode("utf-16"),
        'what,how much\n a , 1.5\nNA,"1,200"',
    ],
)
def test_cost_files(file, content):
    assert read_costs(file(content)) == {"a": 1.5, "NA": 1200}


@pytest.mark.parametrize("content", ["a,1\nb,dear", "a,1\na,2", "a,1\nb,2,5"])
def test_bad_cost_files(file, content):
    with pytest.raises(InputError, match="Line 2"):
        read_costs(file(content))


def test_a_placeholder_for_a_cost_is_no_heading(file):
    with pytest.raises(InputError, match="Line 1"):
        read_costs(file("a,TBD\nb,2\n"))


@pytest.mark.parametrize("text", ["a-b\nb-c\n", "a -- b\nb -- c\na-c\n"])
def test_an_edge_with_one_hyphen_is_pointed_out(file, text):
    with pytest.warns(mecplan.MecplanWarning, match="two hyphens"):
        read_graph(file(text))


def test_a_gene_with_a_hyphen_is_not(file, recwarn):
    assert read_graph(file("a -- b\nHLA-A\n")).nodes == ("a", "b", "HLA-A")
    assert not recwarn


def test_cytoscapes_default_relation_has_no_direction(file):
    assert read_graph(file("a\tinteracts with\tb\n"), format="sif") == Graph(undirected=["ab"])


def test_several_sampled_dags_are_not_one_graph(file):
    with pytest.raises(InputError, match="several sampled DAGs"):
        read_graph(file("# DAG 1\na -> b\n\n# DAG 2\nb -> a\n"))


@pytest.mark.parametrize(
    ("text", "prior"),
    [
        ("a -> b\nb -> c  # from the knockout of b to c\n", Prior([("a", "b"), ("b", "c")])),
        ("tf -> target\n", Prior([("tf", "target")])),
        ("tier 1: a, tf, target\n", Prior(tiers=[["a", "tf", "target"]])),
        ("NO   --> cGMP\nno NO -> x\n", Prior([("NO", "cGMP")], [("NO", "x")])),
        ("tier,gene\n2,b\n1,a\n", Prior(tiers=[["a"], ["b"]])),
        ("cause,effect,note,kind\na,b,a -> b is wrong,forbidden\n", Prior(forbidden=[("a", "b")])),
    ],
)
def test_names_and_comments_in_a_prior_are_no_keywords(file, text, prior):
    assert mecplan.read_prior(file(text)) == prior


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("cause,effect,note,knowledge\na,b,,forbidden\n", "which of note and knowledge"),
        ("a => b from x to y\n", "no rows"),
    ],
)
def test_a_prior_table_is_not_guessed_at(file, text, words):
    with pytest.raises(InputError, match=words):
        mecplan.read_prior(file(text))


def test_tetrad_text_needs_its_sections(file):
    assert read_graph(file("Graph Nodes:\na;b\nGraph edges:\n1. a --> b\n")) == Graph(["ab"])
    for text, words in [("a -- b\n", "starts with"), ("Graph Nodes:\na;b\n", "no section")]:
        with pytest.raises(InputError, match=words):
            read_graph(file(text), format="tetrad")


def test_a_mark_in_sif_means_what_it_shows(file):
    assert read_graph(file("a <- b\nc -- d\n", "g.sif")) == Graph(["ba"], ["cd"])
    with pytest.raises(InvalidGraphError, match="confounding"):
        read_graph(file("a <-> b\n", "g.sif"))


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_at_any_level(file, level):
    assert read_graph(file(bz2.compress(b"a -> b\n", level))) == Graph(["ab"])


def test_costs_with_colons_and_currency(file):
    assert read_costs(file("a: $2\nb: 3€\n")) == {"a": 2, "b": 3}
    with pytest.raises(InputError, match="decimal cannot be"):
        read_costs(file("a,2\n"), decimal="comma")


@pytest.mark.parametrize(
    "text",
    [
        "source,interaction,target\na,pp,b\nb,pd,c\n",
        "from,to,edge_type\na,b,undirected\nb,c,directed\n",
        "from,to,whatever\na,b,--\nb,c,->\n",
        "source,target,directed\na,b,False\nb,c,True\n",
    ],
)
def test_an_edge_list_says_which_edges_are_open(file, text):
    assert read_graph(file(text)) == Graph(["bc"], ["ab"])


def test_relations_that_are_no_plain_arrows(file):
    with pytest.raises(InvalidGraphError, match="confounding"):
        read_graph(file("source,interaction,target\nb,<->,c\n"))
    with pytest.warns(mecplan.MecplanWarning, match="Read likes as arrows"):
        assert read_graph(file("a likes b\nc ppi d\n", "g.sif")) == Graph(["ab"], ["cd"])


@pytest.mark.parametrize("text", ["0 -1\n1 0\n", "0 0.5 0\n0 0 0.7\n0 0 0\n"])
def test_a_weighted_matrix_is_refused(file, text):
    with pytest.raises(InputError, match="each 0 or 1"):
        read_graph(file(text), matrix="row-to-column")
