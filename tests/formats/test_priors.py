"""Blacklists, Tetrad's knowledge, and files that are no prior."""

import numpy as np
import pytest
from typer.testing import CliRunner

import mecplan
from mecplan import Graph, InputError, LimitError, MecplanWarning, Prior
from mecplan.cli.main import app
from mecplan.formats.cost_file import read_costs
from tests.simulation import Model


@pytest.fixture
def read(tmp_path):
    def read(content, name="prior.txt", **options):
        (tmp_path / name).write_text(content, "utf-8")
        return mecplan.read_prior(tmp_path / name, **options)

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text", ["from,to\ny,a\n", '"from" "to"\n"1" "y" "a"\n', "Gene1,Gene2,Type\ny,a,-\n"]
)
def test_a_table_that_gives_no_kind(read, text):
    with pytest.warns(MecplanWarning, match=r"1 arrow of the prior as required.*--prior-kind"):
        assert read(text) == Prior([("y", "a")])
    assert read(text, kind="required") == Prior([("y", "a")])
    assert read(text, kind="forbidden") == Prior(forbidden=[("y", "a")])


@pytest.mark.filterwarnings("error")
def test_the_kind_is_only_for_arrows_without_one(read):
    expected = Prior([("c", "d")], [("a", "b")])
    assert read("a -> b\nrequire c -> d\n", kind="forbidden") == expected
    assert read("from,to,kind\na,b,\nc,d,required\n", kind="forbidden") == expected
    assert read("not a -> b\nc -> d\n") == expected
    with pytest.warns(MecplanWarning, match="as required"):
        read("a -> b\n", "Blacklist.txt")
    with pytest.warns(MecplanWarning, match="had no effect"):
        read("not a -> b\n", kind="required")
    with pytest.warns(MecplanWarning, match="whitelists"):
        read("from,to\na,b\nb,a\n", kind="required")
    with pytest.raises(InputError, match="kind cannot be"):
        read("a -> b\n", kind="banned")


def test_other_columns_are_passed_over_only_once_the_kind_is_given(read):
    with pytest.raises(InputError, match="--prior-kind"):
        read("TF,target,score\na,b,0.9\n")
    with pytest.warns(MecplanWarning, match="score went unused"):
        assert read("TF,target,score\na,b,0.9\n", kind="required") == Prior([("a", "b")])
    assert read("from,to,what\na,b,forbidden\n", kind="required") == Prior([], [("a", "b")])


def test_a_blacklist_on_the_command_line(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    Model.on(Graph(["ab", "bc", "cy"]), rng).sample(500, rng).to_csv(
        tmp_path / "d.csv", index=False
    )
    (tmp_path / "p.csv").write_text("from,to\ny,a\n")
    monkeypatch.chdir(tmp_path)
    command = "learn d.csv --prior p.csv --prior-kind forbidden --engine batched -q"
    output = CliRunner().invoke(app, command.split(), catch_exceptions=False).stdout
    assert output.splitlines() == ["a -- b", "b -- c", "c -- y"]


@pytest.mark.parametrize(
    ("text", "prior"),
    [
        (
            "/knowledge\naddtemporal\n2 c\n1  a b\n3\n// x\nforbiddirect\nb c\nrequiredirect\na c",
            Prior([("a", "c")], [("b", "c")], [["a", "b"], "c"]),
        ),
        ("addtemporal\n0* a b\n", Prior([], [("a", "b"), ("b", "a")], [["a", "b"]])),
        ("addtemporal\n1- a\n2 b\n3 c\n", Prior([], [("a", "c")], ["a", "b", "c"])),
        (
            "/knowledge\nforbiddengroup\na b\nc\nrequiredgroup\nc\nd e\n",
            Prior([("c", "d"), ("c", "e")], [("a", "c"), ("b", "c")]),
        ),
        ("/knowledge\ntierstructure Time\n1 a\n2 b\n", Prior(forbidden=[("b", "a")])),
        ('/knowledge comma\nrequiredirect\ngene 1, "a,b"\n', Prior([("gene 1", "a,b")])),
    ],
    ids=range(6),
)
def test_tetrads_knowledge(read, text, prior):
    assert read(text) == prior


def test_a_required_arrow_is_an_exception_to_a_marked_tier(read):
    with pytest.warns(MecplanWarning, match="read as required: a -> b"):
        prior = read("/knowledge\naddtemporal\n1* a b\nrequiredirect\na b\n")
    assert (prior.required, prior.forbidden) == ((("a", "b"),), (("b", "a"),))


def test_a_real_knowledge_file(shared):
    prior = mecplan.read_prior(shared / "data" / "files" / "cites.knowledge.txt")
    tiers = [["ABILITY", "SEX"], ["GPQ"], ["PREPROD", "QFJ"], ["PUBS", "CITES"]]
    assert prior == Prior(tiers=tiers)


@pytest.mark.parametrize(
    ("text", "error", "words"),
    [
        ("addtemporal\n1 X*\n", InputError, "Wildcards"),
        ("addtemporal\na b\n", InputError, "Line 3"),
        ("forbiddirect\na b c\n", InputError, "Line 3"),
        ("forbid\na b\n", InputError, "Line 2"),
        ("requiredgroup\na b\n", InputError, "line of effects"),
        ("addtemporal\n1* " + " ".join(map(str, range(1500))), LimitError, "limit"),
    ],
    ids=range(6),
)
def test_bad_knowledge(read, text, error, words):
    with pytest.raises(error, match=words):
        read(f"/knowledge\n{text}")


@pytest.mark.parametrize("reader", [mecplan.read_prior, read_costs])
def test_a_workbook_is_named(tmp_path, reader):
    (tmp_path / "sheet.xlsx").write_bytes(b"PK\3\4\x14\0")
    with pytest.raises(InputError, match=r"Excel workbook.*as CSV"):
        reader(tmp_path / "sheet.xlsx")


def test_costs_in_two_currencies(tmp_path):
    (tmp_path / "costs.csv").write_text("a,$2\nb,3 €\n", "utf-8")
    with pytest.warns(MecplanWarning, match=r"\$ and €"):
        read_costs(tmp_path / "costs.csv")
