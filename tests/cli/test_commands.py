import json
import os
import signal
import subprocess
import sys

import pytest

import mecplan
from mecplan.cli.main import main
from tests.conftest import ROOT

SACHS, NETWORK = ROOT / "data" / "sachs.csv", ROOT / "data" / "network.csv"
COMMAND = [sys.executable, "-m", "mecplan"]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kite.txt").write_text("a -- b\na -- c\nb -- c\nb -- d\nc -- d\n")
    (tmp_path / "square.txt").write_text("a -- b\nb -- c\nc -- d\nd -- a\n")
    (tmp_path / "clash.txt").write_text("a -> b\nd -> b\n")

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["mecplan", *map(str, arguments)])
        with pytest.raises(SystemExit) as caught:
            main()
        captured = capsys.readouterr()
        assert caught.value.code == status, captured.err
        return captured

    return run


@pytest.mark.parametrize(
    "command", ["analyze", "learn", "count", "sample", "effects", "rank", "plan", "update"]
)
def test_help_has_an_example(run, command):
    text = run(command, "--help").out
    assert f"mecplan {command} " in text.split("Example:")[1]
    assert all(flag in text for flag in ("--json", "--seed", "--quiet", "--prior"))


def test_version(run):
    assert run("--version").out == f"mecplan {mecplan.__version__}\n"


def test_results_and_notes_go_apart(run):
    captured = run("analyze", SACHS, "--targets", "pka, erk", "--outcome", "akt", "--budget", 2)
    assert "36 DAGs" in captured.out
    assert "853 samples, 11 variables" in captured.err
    assert "\x1b" not in captured.out + captured.err
    assert run("learn", SACHS, "--quiet").err == ""


def test_count_and_sample(run, tmp_path):
    (tmp_path / "prior.txt").write_text("not c -> a\n")
    (tmp_path / "dag.csv").write_text("source,target\na,b\nb,c\n")
    assert run("count", "kite.txt").out == "10\n"
    assert run("count", "kite.txt", "--prior", "prior.txt", "--method", "rooted").out == "3\n"
    assert run("count", "kite.txt", "--prior", "clash.txt").out == "0\n"
    assert [run("count", "dag.csv", *more).out for more in ([], ["--class"])] == ["1\n", "3\n"]
    assert run("count", "square.txt", "--repair").out == "3\n"
    drawn = run("sample", "kite.txt", "-n", 4, "--seed", 1, "--prior", "prior.txt").out
    assert drawn.count("a -> c") == 4
    assert drawn == run("sample", "kite.txt", "-n", 4, "--seed", 1, "--prior", "prior.txt").out


def test_json_for_programs(run, tmp_path):
    def record(*arguments):
        return json.loads(run(*arguments, "--json").out)

    (tmp_path / "graph.json").write_text(run("learn", NETWORK, "--json").out)
    assert record("count", "graph.json") == {"class_size": "56"}
    assert len(record("sample", "graph.json", "-n", 2)) == 2
    (tmp_path / "costs.csv").write_text("gene,cost\nkinase,9\n")
    plan = record("plan", "graph.json", "--budget", 1, "--costs", "costs.csv", "--exclude", "tf1")
    assert plan["targets"] == ["tf2"]
    question = ["--targets", "tf1", "--outcome", "growth,enzyme", "--levels", "tf1=0"]
    effects = record("effects", NETWORK, "--graph", "graph.json", *question)
    assert [one["outcome"] for one in effects] == ["growth", "enzyme"]
    assert effects[0]["prediction"]["mean"] < 0
    assert record("rank", NETWORK, "--outcome", "growth")[0]["variable"] == "enzyme"
    done = f"kinase={ROOT / 'data' / 'network_kinase_knockout.csv'}"
    refined = record("update", "graph.json", NETWORK, "--experiment", done)
    assert ["kinase", "enzyme"] in refined["graph"]["directed"]


def test_join_matches_samples_by_name(run, sachs, tmp_path):
    table = sachs.rename("cell{}".format)
    table.drop(columns="jnk").to_csv(tmp_path / "most.csv")
    table[["jnk"]][::-1].to_csv(tmp_path / "more.csv")
    assert run("learn", "most.csv", "--join", "more.csv").out == run("learn", SACHS).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["analyze", SACHS, "--targets", "pkaa", "--outcome", "akt"], "Did you mean pka"),
        (["analyze", SACHS, "--targets", "pka"], "need an outcome"),
        (["analyze", SACHS, "--budget", -1], "negative"),
        (["analyze", SACHS, "--out", "kite.txt"], "Cannot write"),
        (["effects", SACHS, "--targets", "akt", "--outcome", "akt"], "among the targets"),
        (["learn", "absent.csv"], "absent.csv: No such file"),
        (["learn", "."], "directory"),
        (["count", "square.txt"], "chordless cycle"),
        (["count", SACHS], "no graph"),
        (["sample", "kite.txt", "--prior", "clash.txt"], "a -> b and d -> b"),
        (["plan", "kite.txt", "--budget", 1, "--objective", "edge"], "choices are edges"),
        (["update", "kite.txt", SACHS, "--experiment", "a"], "TARGET=FILE"),
    ],
)
def test_bad_input_ends_with_status_2(run, arguments, words):
    captured = run(*arguments, status=2)
    assert words in captured.err
    assert captured.out == ""


def test_analyze_on_isoprenoid(run, shared, tmp_path):
    data = shared / "data" / "isoprenoid" / "isoprenoid.csv"
    captured = run(
        "analyze", data, "--targets", "MCT", "--outcome", "MK", "--budget", 2, "--out", "o"
    )
    assert "warning: The result of PC was no valid graph" in captured.err
    assert json.loads((tmp_path / "o" / "result.json").read_text())["repairs"]


def test_count_prints_a_huge_answer_and_imports_nothing_heavy():
    triangles = "".join(f"a{n} -- b{n}\nb{n} -- c{n}\na{n} -- c{n}\n" for n in range(13_000))
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "count", "-"],
        input=triangles,
        capture_output=True,
        text=True,
        check=True,
    )
    assert len(done.stdout.strip()) == 10_116
    assert int(done.stdout[-21:]) == pow(6, 13_000, 10**20)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"causallearn", "pandas", "matplotlib", "scipy", "networkx"}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["closed pipe", "Ctrl-C"])
def test_interruptions_end_cleanly(tmp_path, ending):
    (tmp_path / "graph.txt").write_text("a -- b\n")
    with subprocess.Popen(
        [*COMMAND, "sample", tmp_path / "graph.txt", "-n", "100000000"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        if ending == "Ctrl-C":
            process.send_signal(signal.SIGINT)
            process.stdout.read()
        process.stdout.close()
        assert process.wait(60) == (130 if ending == "Ctrl-C" else 141)
        assert process.stderr.read().strip() == b""


def test_repeated_lists_add_up(run):
    assert (
        run("plan", "kite.txt", "--budget", 1, "--exclude", "b", "--exclude", "c").out
        == run("plan", "kite.txt", "--budget", 1, "--exclude", "b,c").out
        != run("plan", "kite.txt", "--budget", 1, "--exclude", "c").out
    )
    assert "9 variables" in run("learn", SACHS, "--ignore", "raf", "--ignore", "mek").err


@pytest.mark.parametrize("command", [["learn"], ["rank", "--outcome", "akt"]])
def test_the_input_is_never_overwritten(run, tmp_path, command):
    (tmp_path / "data.csv").write_bytes(SACHS.read_bytes())
    assert "overwrite" in run(*command, "data.csv", "--out", "./data.csv", status=2).err
    assert (tmp_path / "data.csv").read_bytes() == SACHS.read_bytes()


def test_ignore_reaches_every_table(run, sachs):
    named = sachs.rename(index="s{}".format)
    named.drop(columns="akt").to_csv("genes.csv")
    named[["akt"]].assign(batch="A").to_csv("traits.csv")
    joined = ["learn", "genes.csv", "--join", "traits.csv", "--ignore"]
    run(*joined, "batch", "--out", "g.txt")
    assert mecplan.read_graph("g.txt") == mecplan.learn(sachs).graph
    assert "mean batch" in run(*joined, "bach", status=2).err
    (sachs + 500).assign(qc=["fail", *range(852)]).to_csv("done.csv", index=False)
    assert (
        "raf -> mek"
        in run("update", "g.txt", SACHS, "--experiment=raf=done.csv", "--ignore=qc").out
    )


def test_analyze_never_overwrites_its_prior(run, tmp_path):
    (tmp_path / "graph.txt").write_text("raf -> mek\n")
    assert "overwrite" in run("analyze", SACHS, "--prior=graph.txt", "--out=.", status=2).err
    assert (tmp_path / "graph.txt").read_text() == "raf -> mek\n"


def test_a_bad_ending_is_refused_before_the_work(run):
    assert run("learn", SACHS, "--out", "g.json", status=2).err.startswith("error: The ending")


def test_learning_options_are_refused_beside_a_graph(run):
    run("learn", SACHS, "--out", "g.txt")
    given = [SACHS, "--graph=g.txt", "--outcome=akt"]
    assert (
        "--method is for" in run("effects", *given, "--targets=erk", "--method=mcd", status=2).err
    )
    assert "--alpha is for" in run("rank", *given, "--alpha=0.1", status=2).err
    assert "top_share" in run("rank", *given, "--alpha=0.1", "--resamples=2", "--jobs=1").out


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_a_plain_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*COMMAND, "count", "-"], input="a -- b", stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2
    assert done.stderr.startswith("error: The output cannot be written")
