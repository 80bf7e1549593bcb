"""Graphs and tables from other programs, and workers and caches that misbehave."""

import os
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest

import mecplan
from mecplan import MecplanWarning
from tests.conftest import ROOT
from tests.faults.bench import SAMPLES, simulate


def sample(name, old="", new=""):
    text = (SAMPLES / "others" / name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new) if old else text)
    return name


@pytest.mark.parametrize(
    ("old", "new", "size"),
    [
        ("", "", 3),
        ('targetArrow "standard"', 'sourceArrow "delta"', 1),
        (' targetArrow "standard"', "", 4),
        ('targetArrow "standard"', 'arrow "last"', 3),
        ('"yFiles"', '"igraph"', 1),
    ],
)
def test_a_plain_line_of_yed_is_undirected(old, new, size):
    assert mecplan.count(mecplan.read_graph(sample("yed.gml", old, new))) == size


@pytest.mark.parametrize(
    "shares",
    [
        "[x --- z]:0.10;[no edge]:0.90;[edge]:0.10",
        "[no edge]:0.9000;[x --> z]:0.0500;[x <-- z]:0.0500;",
        "[x --- z]:0,1000;[no edge]:0,9000;",
        "dd nl [no edge]:0.5100;[x --> z dd nl]:0.4900",
    ],
)
def test_an_edge_that_most_resamples_lack_is_left_out(shares):
    path = sample("resampled.txt", "[x --- z]:0.10;[no edge]:0.90;[edge]:0.10", shares)
    with pytest.warns(MecplanWarning, match="resamples lack: x --- z"):
        assert mecplan.count(mecplan.read_graph(path)) == 3
    assert mecplan.count(mecplan.read_graph(sample("resampled.txt", ":0.90", ":0.09"))) == 6


@pytest.mark.parametrize("format", [None, "tetrad"])
@pytest.mark.parametrize(
    "above",
    ["Search of 3 variables", "=====\nFGES\nalpha: 0.01", "Runtime Parameters:\nfile: a,b.txt"],
)
def test_lines_above_tetrads_graph_are_skipped(above, format):
    path = sample("preamble.txt", "Search of 3 variables", above)
    with pytest.warns(MecplanWarning, match="above 'Graph Nodes:'"):
        assert mecplan.count(mecplan.read_graph(path, format=format)) == 3


@pytest.mark.parametrize(
    ("old", "new"),
    [("", ""), ("/covariance\n", ""), ("\n\n", "\n"), ("addtemporal", "forbiddirect")],
)
def test_knowledge_under_a_covariance_is_not_used(old, new):
    with pytest.warns(MecplanWarning, match="/knowledge is not used"):
        found = mecplan.read_table(sample("covariance.txt", old, new))
    assert (found.n, found.matrix.c.tolist()) == (100, [0.2, 0.3, 1.5])


@pytest.mark.parametrize(("old", "new"), [("", ""), ("\t", ","), ("\t", " "), ("*", '"*"')])
def test_tetrads_star_is_a_missing_value(old, new):
    found = mecplan.read_table(sample("star.txt", old, new))
    np.testing.assert_array_equal(found.y, [2, np.nan, 1, 4, 0, 2.2])


@pytest.mark.parametrize("row", ['"p:9"\t\t', '"p:9"', '"empty spot"\t\t', '"p:9"\tnull\tnull'])
def test_a_probe_without_values_is_missing(row):
    found = mecplan.read_table(sample("geo.txt", '"p:9"\t\t', row))
    np.testing.assert_array_equal(found, [[1.3, np.nan, 1.5], [2, np.nan, 2.1]])


@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
def test_resampling_under_any_backend_of_joblib(backend):
    frame = simulate(each=40).drop(columns="target")
    expected = mecplan.rank_causes(frame, "CD274", resamples=4, n_jobs=1)
    with joblib.parallel_config(backend=backend):
        assert mecplan.rank_causes(frame, "CD274", resamples=4, n_jobs=2).equals(expected)


KERNEL = """
from pathlib import Path
from numba.core import caching
from mecplan.scoring.compiling import kernel

def double(x):
    return 2 * x

def run():
    double.__qualname__ = "double"
    assert kernel(double)(21) == 42

def refuse(*_):
    raise OSError("No space left on device")

run()
for ending, size in (("nbi", 0), ("nbi", 20), ("nbc", 0), ("nbc", 200)):
    [file] = Path("cache").rglob(f"*.{ending}")
    whole = len(file.read_bytes())
    file.write_bytes(file.read_bytes()[:size])
    run()
    run()
    assert len(file.read_bytes()) > 0.9 * whole
next(Path("cache").rglob("*.nbi")).unlink()
caching.os.replace = refuse
run()
"""


def test_a_cache_that_is_damaged_or_cannot_be_written_is_passed_over():
    Path("program.py").write_text(KERNEL)
    settings = os.environ | {"NUMBA_CACHE_DIR": "cache", "PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "program.py"], env=settings, capture_output=True)
    assert not done.returncode, done.stderr.decode()
