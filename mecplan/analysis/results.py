"""What an analysis returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mecplan.analysis import records
from mecplan.averaging.results import Posterior
from mecplan.base.display import Displayable
from mecplan.base.wording import counted, digits
from mecplan.design.results import Plan, Step
from mecplan.effects.averaged import beside
from mecplan.effects.checking import Check
from mecplan.effects.prediction import Prediction
from mecplan.effects.ranking_text import describe_causes
from mecplan.effects.results import Effects, Summary
from mecplan.formats.delimited import frame_csv
from mecplan.formats.graphs import graph_text
from mecplan.formats.result_json import structure_record
from mecplan.formats.source import PathLike
from mecplan.graphs.graph import describe
from mecplan.learning.structure import Structure, describe_repairs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The files that only some folders hold, and their headers.
FURTHER_FILES = {"ranking.csv": "variable,effect\n", "edges.csv": "source,target,probability\n"}


@dataclass(frozen=True, repr=False)
class Analysis(Displayable):
    """What `analyze` found. A part that was not asked for is None.

    With a `posterior`, the effects, ranking and plan are averaged over it. `structure` and
    `class_size` are always those of the one graph that was learned or given.
    """

    structure: Structure
    class_size: int
    effects: Effects | None
    prediction: Summary | None
    plan: Plan | None
    samples: int
    #: The arguments of `analyze`, which repeat the run.
    settings: Mapping[str, Any] = field(hash=False)
    warnings: tuple[str, ...]
    ranking: pd.DataFrame | None = field(default=None, compare=False)
    posterior: Posterior | None = field(default=None, compare=False)
    #: With experiments: how well each was predicted from the others.
    check: Check | None = field(default=None, compare=False)
    #: What is worth knowing, and needs no action.
    notes: tuple[str, ...] = ()
    _prediction: Prediction | None = field(default=None, compare=False)
    _one_class: Effects | None = None
    #: Further fields of the record, as plain values.
    _context: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def save(self, folder: PathLike) -> None:
        """Write report.html, graph.txt, effects.csv, plan.csv and result.json, atomically.

        A ranking adds ranking.csv, and a posterior edges.csv. A table that was not asked for is a
        header alone, or is absent; it is never a stale one.
        """
        from mecplan.report.folder import save

        effects, plan = self.effects, self.plan
        tables = {
            name: text for name, text in FURTHER_FILES.items() if Path(folder, name).is_file()
        }
        tables |= {
            "graph.txt": graph_text.write(self.structure.graph),
            "effects.csv": frame_csv(effects.to_frame()) if effects else "multiplicity,weight\n",
            "plan.csv": frame_csv(plan.to_frame() if plan else pd.DataFrame(columns=Step._fields)),
        }
        if self.ranking is not None:
            tables["ranking.csv"] = frame_csv(self.ranking.reset_index())
        if self.posterior:
            tables["edges.csv"] = frame_csv(self.posterior.edges)
        save(folder, self._record(), tables)

    def _record(self) -> dict[str, Any]:
        """All of `result.json`."""
        return structure_record(self.structure) | {
            "settings": records.settings_record(self.settings),
            "seed": self.settings["seed"],
            "samples": self.samples,
            "class_size": digits(self.class_size),
            "effects": self._prediction and records.prediction_record(self._prediction),
            "plan": self.plan and records.plan_record(self.plan),
            "warnings": self.warnings,
            "notes": self.notes,
            "given_graph": self.settings["graph"] is not None,
            "ranking": None if self.ranking is None else records.frame_record(self.ranking),
            "posterior": self.posterior and records.posterior_record(self.posterior),
            "one_class": self._one_class and records.effects_record(self._one_class),
            "check": self.check and records.check_record(self.check),
            "source": None,
            "command": None,
            **self._context,
        }

    def _draw(self, ax: Axes, resize: bool) -> None:
        outcome = self.settings["outcome"]
        (self.posterior or self.structure).graph._draw(
            ax,
            resize,
            targets=self.settings["targets"],
            outcomes=[] if outcome is None else [outcome],
            planned=self.plan.targets if self.plan else (),
        )

    def _text(self) -> str:
        """The answer, without the notes. An averaged one comes before what it rests on."""
        parts = []
        if self.ranking is not None:
            converged = not self.posterior or self.posterior.converged
            parts.append(describe_causes(self.ranking, self.settings["outcome"], converged))
        if self.effects:
            parts.append(beside(self.effects, self._one_class))
        if self._prediction and self._prediction.levels:
            parts.append("\n".join(self._prediction.lines()))
        if self.plan:
            parts.append(str(self.plan))
        if not self.posterior:
            return "\n\n".join([self._basis(), *parts])
        basis = [str(self.posterior), f"One class alone. {self._basis()}"]
        return "\n\n".join(
            [*parts, "\n".join(basis + ([self.check.verdict] if self.check else []))]
        )

    def _basis(self) -> str:
        ending = "fits" if self.class_size == 1 else "fit the data equally well"
        repairs = f"\n{describe_repairs(self.structure.repairs)}." if self.structure.repairs else ""
        return (
            f"From {counted(self.samples, 'sample')}: {describe(self.structure.graph)}. "
            f"{counted(self.class_size, 'DAG').replace('about', 'About')} {ending}.{repairs}"
        )

    def __str__(self) -> str:
        return "\n\n".join([self._text(), *self.notes])
