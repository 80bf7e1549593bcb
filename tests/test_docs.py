"""The manual's commands run, and print what it says they do."""

import doctest
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import typer.main
from typer.testing import CliRunner

import mecplan
from mecplan.cli.main import app
from tests.conftest import ROOT

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return tmp_path


def in_a_shell(command, given=None):
    done = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8", input=given)
    assert done.returncode == 0, done.stderr
    assert "error" not in done.stderr
    return done.stdout


def in_this_process(command):
    """As a shell would run it, without the seconds that importing takes each time."""
    if not command.startswith("mecplan "):
        return in_a_shell(command)
    own, rest = re.fullmatch(r"([^|>]*)(.*)", command).groups()
    done = CliRunner().invoke(app, shlex.split(own)[1:], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    assert "error" not in done.stderr
    return in_a_shell(f"cat {rest}", done.stdout)


def check_output(output, expected):
    assert doctest.OutputChecker().check_output(expected, output, doctest.ELLIPSIS), output


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the commands are for a POSIX shell")
@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x, "console")])
def test_commands(clone, page):
    steps = re.findall(
        r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.MULTILINE
    )
    if page == "README.md":  # the first command, after the part that installs
        first = blocks(page, "sh")[0].split(".venv/bin/")[-1]
        check_output(in_a_shell(first), blocks(page, "text")[0])
    assert steps
    for command, expected in steps:
        check_output(in_this_process(command), expected)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorial.md", "docs/python.md", "docs/saved-fit.md"]
)
def test_python(clone, page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert "95% interval" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text("utf-8")
    ):
        path = (ROOT / page).parent / file if file else ROOT / page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_the_references_leave_nothing_out():
    python, commands = (
        (ROOT / "docs" / f"{page}.md").read_text("utf-8") for page in ("python", "commands")
    )
    assert [name for name in mecplan.__all__ if name not in python] == []
    flags = {
        flag
        for command in typer.main.get_command(app).commands.values()
        for parameter in command.params
        for flag in parameter.opts
        if flag.startswith("-")
    }
    assert [flag for flag in flags if flag not in commands] == []


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("joint_effects", "A double knockout changes growth by"),
        ("plan_experiments", "No affordable set does better"),
        ("study_loop", "The model beats all three baselines"),
        ("end_to_end", "Perturb pka and pip3"),
        ("full_loop", "DAGs left: 1. Effects on growth: tf2 0.28 to 0.28"),
    ],
)
def test_examples(clone, script, words, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{script}.py"), run_name="__main__")
    assert words in capsys.readouterr().out


def test_the_simulated_files_come_from_their_script(clone):
    files = list((clone / "data").glob("network*.csv"))
    for file in files:
        file.unlink()
    runpy.run_path(str(clone / "data" / "make_network.py"), run_name="__main__")
    for file in files:
        pd.testing.assert_frame_equal(pd.read_csv(file), pd.read_csv(ROOT / "data" / file.name))
    truth = mecplan.essential_graph(mecplan.read_graph("data/network_edges.csv"))
    assert mecplan.learn(mecplan.read_table("data/network.csv")).graph == truth
