import csv
import json
import re
from html.parser import HTMLParser
from itertools import combinations
from pathlib import Path

import matplotlib
import pytest
from matplotlib.figure import Figure

import mecplan
from mecplan.plots.layout import MAX_DRAWN

FILES = ["effects.csv", "graph.txt", "plan.csv", "report.html", "result.json"]
HOSTILE = {"pka": "<script>", "erk": "=1+1", "akt": r"$\oops$", "pip3": "@x\x1b[31m"}


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.links = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text.append(data)


@pytest.fixture(scope="module")
def analysis(sachs):
    return mecplan.analyze(sachs, targets=["pka", "erk"], outcome="akt", budget=2)


def test_the_folder(analysis, tmp_path):
    analysis.save(tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == FILES
    result = json.loads((tmp_path / "result.json").read_text())
    assert (result["format_version"], result["class_size"], result["seed"]) == (1, "36", 0)
    assert result["effects"]["mean"] == analysis.effects.mean
    assert result["plan"]["targets"] == list(analysis.plan.targets)
    for name in ("graph.txt", "result.json"):
        assert mecplan.read_graph(tmp_path / name) == analysis.structure.graph
    assert "\n# The one graph that PC learned.\n" in (tmp_path / "graph.txt").read_text()
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    page = Page(text)
    assert page.tags.count("svg") == 4
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert not re.search(r"https?://|@import", text)


def test_result_json_keeps_every_field_of_version_1(analysis, tmp_path):
    def fields(value, path=()):
        if isinstance(value, dict):
            return {found for key in value for found in fields(value[key], (*path, key))}
        return fields(value[0], path) if isinstance(value, list) and value else {path}

    analysis.save(tmp_path)
    sample = Path(__file__).parents[1] / "samples" / "result_v1.json"
    old, new = (json.loads(file.read_text()) for file in (sample, tmp_path / "result.json"))
    assert fields(old) <= fields(new)


def test_names_stay_text(sachs, tmp_path):
    data = sachs.rename(columns=HOSTILE)
    found = mecplan.analyze(data, targets=["<script>", "=1+1"], outcome=HOSTILE["akt"], budget=4)
    found.save(tmp_path)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert page.tags.count("script") == 2  # the page's data, and its own code
    assert {"<script>", "=1+1", HOSTILE["akt"]} <= set(page.text)
    assert "<script>" not in found._repr_html_()
    assert "\x1b" not in str(found) + "".join(page.text)
    mecplan.write_graph(found.structure, tmp_path / "graph.csv")
    cells = [
        cell
        for name in ("effects.csv", "plan.csv", "graph.csv")
        for row in csv.reader((tmp_path / name).read_text(encoding="utf-8").splitlines())
        for cell in row
    ]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


def test_a_failed_save_leaves_earlier_files_whole(analysis, sachs, tmp_path, monkeypatch):
    analysis.save(tmp_path)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    calls = []

    def full_disk(descriptor):
        calls.append(descriptor)
        if len(calls) == 4:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(mecplan.InputError, match="No space left"):
        mecplan.analyze(sachs[["raf", "mek"]]).save(tmp_path)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_graph_with_no_edges_has_no_empty_panel(sachs, tmp_path):
    found = mecplan.analyze(sachs[["raf", "pip2", "jnk"]], budget=9)
    found.save(tmp_path)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert found.class_size == 1
    assert Page(text).tags.count("svg") == 1
    assert "nothing is left to gain" in text


@pytest.mark.parametrize("size", [12, 39, 300])
def test_labels_do_not_overlap(size):
    figure = Figure((9, 9))
    ax = mecplan.random_chordal_graph(size, 3 / size, seed=0).plot(figure.subplots())
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text().isdigit()]
    assert len(boxes) == min(size, MAX_DRAWN)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_every_result_prints_and_plots(analysis):
    matplotlib.use("agg")
    for result in (analysis, analysis.structure, analysis.effects, analysis.plan):
        assert repr(result) == str(result)
        assert result._repr_html_().startswith("<pre>")
        ax = result.plot()
        assert ax.lines or ax.patches
