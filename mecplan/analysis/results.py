"""What an analysis returns."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mecplan.analysis import records, text
from mecplan.averaging.results import Posterior
from mecplan.base.display import Displayable
from mecplan.base.wording import counted, digits
from mecplan.design.results import Plan, Step
from mecplan.effects.prediction import Prediction
from mecplan.effects.results import Effects, Summary
from mecplan.effects.text import SHOWN, describe_causes, describe_effects
from mecplan.formats.delimited import frame_csv
from mecplan.formats.graphs import graph_text
from mecplan.formats.graphs.graph_json import VERSION
from mecplan.formats.result_json import structure_record
from mecplan.formats.source import PathLike
from mecplan.graphs.graph import Graph, describe
from mecplan.learning.structure import Structure, describe_repairs
from mecplan.responses.check import Check
from mecplan.responses.results import Responses

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The files that only some folders hold, and their headers.
FURTHER_FILES = {
    "ranking.csv": "variable,effect\n",
    "edges.csv": "source,target,probability\n",
    "responses.csv": "perturbation,variable,change,lower,upper,basis\n",
}
#: Of responses.csv, so that a spreadsheet can open it.
_MAX_ROWS = 1_000_000


@dataclass(frozen=True, repr=False)
class Analysis(Displayable):
    """What `analyze` found. A part that was not asked for is None.

    Attributes
    ----------
    structure : Structure or None
        The one graph that was learned or given. None for a study past the limits of a graph.
    class_size : int or None
        The number of DAGs that it stands for.
    effects : Effects or None
        Of the targets on the outcome.
    prediction : Summary or None
        The outcome's change with the targets at their `levels`.
    plan : Plan or None
        The experiments to run.
    samples : int
        The rows behind the one graph.
    settings : dict
        The arguments of `analyze`, which repeat the run.
    warnings : tuple of str
        Every warning of the run.
    ranking : DataFrame or None
        The outcome's causes, as from `rank_causes`.
    posterior : Posterior or None
        Where there is one, the effects, ranking and plan are averaged over it.
    check : Check or None
        With experiments: how well each was predicted from the others.
    notes : tuple of str
        What is worth knowing, and needs no action.
    responses : Responses or None
        With experiments: what each did, and what the targets do alone and together.

    Examples
    --------
    >>> import mecplan
    >>> mecplan.analyze(mecplan.datasets.sachs(), outcome="akt").ranking.index[0]
    'erk'
    """

    structure: Structure | None
    class_size: int | None
    effects: Effects | None
    prediction: Summary | None
    plan: Plan | None
    samples: int
    settings: Mapping[str, Any] = field(hash=False)
    warnings: tuple[str, ...]
    ranking: pd.DataFrame | None = field(default=None, compare=False)
    posterior: Posterior | None = field(default=None, compare=False)
    check: Check | None = field(default=None, compare=False)
    notes: tuple[str, ...] = ()
    responses: Responses | None = field(default=None, compare=False)
    #: The labels of the named targets among the responses.
    _asked: Sequence[Hashable] = ()
    _prediction: Prediction | None = field(default=None, compare=False)
    _one_class: Effects | None = None
    #: Further fields of the record, as plain values.
    _context: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def save(self, folder: PathLike) -> None:
        """Write report.html, graph.txt, effects.csv, plan.csv and result.json, atomically.

        A ranking adds ranking.csv, a posterior edges.csv, and experiments responses.csv. A table
        that was not asked for is a header alone, or is absent; it is never a stale one.

        Parameters
        ----------
        folder : str or path
            It is made if need be.

        Examples
        --------
        >>> import mecplan, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     mecplan.analyze(mecplan.datasets.sachs(), outcome="akt").save(folder)
        """
        from mecplan.report.folder import save

        effects, plan = self.effects, self.plan
        tables = {
            name: text for name, text in FURTHER_FILES.items() if Path(folder, name).is_file()
        }
        tables |= {
            "graph.txt": graph_text.write(self.structure.graph if self.structure else Graph()),
            "effects.csv": frame_csv(effects.to_frame()) if effects else "multiplicity,weight\n",
            "plan.csv": frame_csv(plan.to_frame() if plan else pd.DataFrame(columns=Step._fields)),
        }
        if self.ranking is not None:
            tables["ranking.csv"] = frame_csv(self.ranking.reset_index())
        if self.posterior:
            tables["edges.csv"] = frame_csv(self.posterior.edges)
        if self.responses:
            tables["responses.csv"] = frame_csv(
                self.responses._largest(_MAX_ROWS, *self._named()).to_frame()
            )
        save(folder, self._record(), tables)

    def _record(self) -> dict[str, Any]:
        """All of `result.json`."""
        graph = {"format_version": VERSION, "graph": None, "repairs": (), "findings": ()}
        return (structure_record(self.structure) if self.structure else graph) | {
            "settings": records.settings_record(self.settings),
            "seed": self.settings["seed"],
            "samples": self.samples,
            "class_size": self.class_size and digits(self.class_size),
            "effects": self._prediction and records.prediction_record(self._prediction),
            "plan": self.plan and records.plan_record(self.plan),
            "warnings": self.warnings,
            "notes": self.notes,
            "given_graph": self.settings["graph"] is not None,
            "ranking": None if self.ranking is None else records.frame_record(self.ranking),
            "posterior": self.posterior and records.posterior_record(self.posterior),
            "one_class": self._one_class and records.effects_record(self._one_class),
            "check": self.check and records.check_record(self.check),
            "responses": self.responses and records.shown_responses(self.responses, *self._named()),
            "source": None,
            "command": None,
            **self._context,
        }

    def _named(self) -> tuple[Sequence[Hashable], list[Hashable]]:
        """The perturbations and the variables that were asked about."""
        outcome = self.settings["outcome"]
        return self._asked, [*([] if outcome is None else [outcome]), *self.settings["targets"]]

    def _draw(self, ax: Axes, resize: bool) -> None:
        outcome, found = self.settings["outcome"], self.posterior or self.structure
        if found is None:
            assert self.responses is not None
            return self.responses._draw(ax, resize)
        return found.graph._draw(
            ax,
            resize,
            targets=self.settings["targets"],
            outcomes=[] if outcome is None else [outcome],
            planned=self.plan.targets if self.plan else (),
        )

    @property
    def _trusted(self) -> bool:
        calibration = self.check and self.check._calibration
        return not calibration or calibration.reliable

    def _text(self, verbose: bool = False) -> str:
        """The answer to each question: a sentence, and a table."""
        outcome, parts = self.settings["outcome"], []
        if self.responses and not self.effects:
            parts.append(
                self.responses._overview() if outcome is None else self.responses._of(outcome)
            )
        if self.ranking is not None:
            most = None if verbose else SHOWN
            parts.append(describe_causes(self.ranking, outcome, self._trusted, most, verbose))
        if self._prediction:
            parts += filter(None, ["\n".join(self._prediction.lines())])
            parts.append(describe_effects(self._prediction.effects, self._one_class, verbose))
        if self.plan:
            parts.append(str(self.plan))
        if self.structure and not (parts and self.posterior):
            parts.append(str(self.posterior or self._basis()))
        return "\n\n".join(parts)

    def _caveats(self) -> list[str]:
        effects = [self.effects] if self.effects else []
        bases = [*self.effects.basis.values()] if self.effects else []
        if self.ranking is not None:
            bases = list(self.ranking.get("basis", ["graph"]))
        trusted = self._trusted or not ("graph" in bases or self.plan)
        return [*self.notes, *text.caveats(effects, self.responses, self.posterior, trusted)]

    def _details(self) -> list[str]:
        found = [self.check.verdict] if self.check else []
        if self.posterior:
            found += [*text.details(self.posterior), f"One graph alone. {self._basis()}"]
        return found

    def _basis(self) -> str:
        assert self.structure
        assert self.class_size
        ending = "fits" if self.class_size == 1 else "fit the data equally well"
        repairs = f"\n{describe_repairs(self.structure.repairs)}." if self.structure.repairs else ""
        return (
            f"From {counted(self.samples, 'sample')}: {describe(self.structure.graph)}. "
            f"{counted(self.class_size, 'DAG').replace('about', 'About')} {ending}.{repairs}"
        )

    def __str__(self) -> str:
        return "\n\n".join(filter(None, [self._text(), "\n".join(self._caveats())]))
