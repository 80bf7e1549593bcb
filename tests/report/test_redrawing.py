"""`mecplan report`."""

import json

import pytest

import mecplan
from mecplan.cli.main import main
from mecplan.report.reading import read_record
from tests.report.records import FIRST_RELEASE, first_release, joint, knockouts, screen, wide


@pytest.fixture
def report(monkeypatch, capsys):
    def run(source, out):
        monkeypatch.setattr("sys.argv", ["mecplan", "report", str(source), "--out", str(out)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, capsys.readouterr().err

    return run


def test_it_draws_the_page_that_was_saved(report, sachs, tmp_path):
    mecplan.analyze(sachs.to_numpy(), targets=[7], outcome=6, levels={7: 0}, budget=1).save(
        tmp_path
    )
    assert report(tmp_path / "result.json", tmp_path / "again.html")[0] == 0
    assert (tmp_path / "again.html").read_bytes() == (tmp_path / "report.html").read_bytes()


def test_a_file_of_the_first_release(report, tmp_path):
    assert report(FIRST_RELEASE, tmp_path / "page.html")[0] == 0
    assert "The effects of pka and erk on akt" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("make", [joint, screen, knockouts, wide])
def test_later_fields_are_accepted(make, tmp_path):
    text = json.dumps(make() | {"from a later release": 1})
    (tmp_path / "result.json").write_text(text)
    assert read_record(tmp_path / "result.json") == json.loads(text)


def changed(**fields):
    return json.dumps(first_release() | fields)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "It is empty"),
        ("a,b\n1,2\n", "not the result of an analysis"),
        ('{"name": "a package"}', "not the result of an analysis"),
        ('{"format_version": 1, "graph": {}}', "not the result of an analysis"),
        (changed()[:900], "The JSON is damaged"),
        (changed(format_version=2), "Upgrade mecplan"),
        (changed(samples="many"), "samples should be a valid integer"),
        (changed(graph=None, effects=None), "graph is missing"),
        (changed(responses=wide()["responses"] | {"lower": {}}), "perturbations differ"),
        (changed(plan={}), "plan.value is missing"),
        (
            changed().replace("0.6879555106048422", "NaN"),
            "effects.mean.erk should be a finite number",
        ),
        (changed().replace('["p38", "pkc"]', '["p38", "q"]'), "directed[0][1] is not a variable"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_file_is_refused(report, tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    status, error = report(tmp_path / "result.json", tmp_path / "page.html")
    assert status == 2
    assert "result.json: " in error
    assert message in error
    assert not (tmp_path / "page.html").exists()


def test_the_input_is_never_overwritten(report, tmp_path):
    source = tmp_path / "result.json"
    source.write_text(changed())
    status, error = report(source, tmp_path / ".." / tmp_path.name / "result.json")
    assert (status, source.read_text()) == (2, changed())
    assert "would overwrite the input" in error
