"""The folder that an analysis is saved as."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mecplan.formats.result_json import dumps
from mecplan.formats.source import PathLike
from mecplan.formats.writing import write_files

#: What every folder holds.
FILES = ("report.html", "graph.txt", "effects.csv", "plan.csv", "result.json")


def save(folder: PathLike, record: Mapping[str, Any], tables: Mapping[str, str]) -> None:
    """Write the page, the tables (text by file name) and result.json: all of them, or none.

    The page is drawn from the JSON as it reads back, so that `mecplan report` draws the same one.
    """
    from mecplan.report.page import render

    text = dumps(record)
    contents = {"report.html": render(json.loads(text)), **tables, "result.json": text}
    write_files({Path(folder, name): content for name, content in contents.items()})
