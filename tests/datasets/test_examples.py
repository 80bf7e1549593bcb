"""The example tables, in Python and from `mecplan example`."""

import pandas as pd
import pytest

import mecplan
from mecplan.cli.example_command import example
from tests.conftest import ROOT


@pytest.mark.parametrize("name", mecplan.datasets.__all__)
def test_a_data_set_is_its_file(name):
    table = getattr(mecplan.datasets, name)()
    pd.testing.assert_frame_equal(table, pd.read_csv(ROOT / "data" / f"{name}.csv"))


def test_the_command_copies_every_table_and_the_credit(tmp_path, capsys):
    folder = tmp_path / "new" / "my data"
    example(str(folder))
    example(str(folder))
    for file in (ROOT / "data").glob("*.csv"):
        assert (folder / file.name).read_bytes() == file.read_bytes()
    assert "Science 308:523-529" in (folder / "SOURCES.md").read_text("utf-8")
    assert f"mecplan analyze '{folder / 'network.csv'}'" in capsys.readouterr().err


def test_a_file_of_the_users_is_never_replaced(tmp_path):
    (tmp_path / "network.csv").write_text("mine")
    with pytest.raises(mecplan.InputError, match=r"already holds network\.csv"):
        example(str(tmp_path))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    with pytest.raises(mecplan.InputError, match="Cannot write"):
        example(str(tmp_path / "network.csv"))
