"""The folder that an analysis is saved as."""

from pathlib import Path

import pandas as pd

from mecplan.analysis import Analysis
from mecplan.design.results import Step
from mecplan.formats.delimited import frame_csv
from mecplan.formats.graphs import graph_text
from mecplan.formats.result_json import analysis_record, dumps
from mecplan.formats.source import PathLike
from mecplan.formats.writing import write_files
from mecplan.report.page import render

FILES = ("report.html", "graph.txt", "effects.csv", "plan.csv", "result.json")


def save(analysis: Analysis, folder: PathLike, command: str | None = None) -> None:
    """Write all five files. A table that was not asked for is a header alone, never a stale one."""
    effects, plan = analysis.effects, analysis.plan
    contents = [
        render(analysis, command),
        graph_text.write(analysis.structure.graph),
        frame_csv(effects.to_frame()) if effects else "multiplicity,weight\n",
        frame_csv(plan.to_frame() if plan else pd.DataFrame(columns=Step._fields)),
        dumps(analysis_record(analysis)),
    ]
    write_files({Path(folder, name): text for name, text in zip(FILES, contents, strict=True)})
