"""The folder that an analysis is saved as."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mecplan.base.writing import write_files
from mecplan.formats.result_json import dumps
from mecplan.formats.source import PathLike
from mecplan.report.record import Record

#: What every folder holds.
FILES = ("report.html", "graph.txt", "effects.csv", "plan.csv", "result.json")


def save(folder: PathLike, record: Mapping[str, Any], tables: Mapping[str, str]) -> None:
    """Write the page, the tables (text by file name) and result.json: all of them, or none.

    The page is drawn from the JSON as it reads back, so that `mecplan report` draws the same one.
    """
    from mecplan.report.page import render

    text = dumps(record)
    fields = json.loads(text)
    contents = {"report.html": render(fields), **tables, "result.json": text}
    version, _, edges = contents["graph.txt"].partition("\n")
    contents["graph.txt"] = f"{version}\n# {which_graph(Record(fields))}\n{edges}"
    write_files({Path(folder, name): content for name, content in contents.items()})


def which_graph(record: Record) -> str:
    """What graph.txt holds."""
    if not record["graph"]:
        return "No graph was learned."
    if record.given_graph:
        text = "The graph that was given."
    else:
        method = {"pc": "PC", "ges": "GES"}.get(str(record["settings"].get("method")), "the search")
        text = (
            f"The one graph that {method} learned{' from the controls' * bool(record.experiments)}."
        )
    if record.averaged:
        text += " The answers do not rest on it: they average over graphs, which edges.csv sums up."
    return text
