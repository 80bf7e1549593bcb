import pytest
from typer.testing import CliRunner

from mecplan import InputError
from mecplan.base.writing import check_writable
from mecplan.cli.main import app


def test_the_check_leaves_nothing_behind(tmp_path):
    (tmp_path / "old.txt").write_text("kept")
    check_writable(tmp_path / "old.txt")
    check_writable(tmp_path / "a" / "b" / "new.txt")
    check_writable(tmp_path / "a" / "b", folder=True)
    check_writable(tmp_path, folder=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


@pytest.mark.parametrize(
    ("place", "folder", "words"),
    [
        ("file", True, "is a file, not a folder"),
        ("file/deeper/graph.txt", False, "is a file, not a folder"),
        (".", False, "not an ordinary file"),
        ("new/" + "x" * 300, True, "Cannot write"),
    ],
    ids=range(4),
)
def test_a_place_that_cannot_be_written(tmp_path, place, folder, words):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=words):
        check_writable(tmp_path / place, folder=folder)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.parametrize(
    "command",
    [
        "analyze absent.csv --budget 1 --out file",
        "learn absent.csv --out file/graph.txt",
        "rank absent.csv --outcome y --out file/ranking.csv",
        "update absent.txt absent.csv --experiment a=absent.csv --out file/graph.txt",
    ],
)
def test_commands_check_before_they_read_anything(tmp_path, monkeypatch, command):
    (tmp_path / "file").touch()
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="Cannot write"):
        CliRunner().invoke(app, command.split(), catch_exceptions=False)
