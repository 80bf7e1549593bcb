"""The whole job: from data to a graph, effects and a plan."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mecplan.base.arguments import by_name, check_choice, label_list, locate, seed_or_default
from mecplan.base.display import Displayable
from mecplan.base.errors import InputError, MecplanWarning, warn
from mecplan.base.wording import counted
from mecplan.counting.members import count
from mecplan.design.objectives import OBJECTIVES
from mecplan.design.planner import check_budget, plan
from mecplan.design.results import Plan
from mecplan.effects.ida import METHODS, joint_ida, locate_question
from mecplan.effects.results import Effects, Summary, describe_prediction
from mecplan.formats.source import PathLike
from mecplan.graphs.graph import describe
from mecplan.graphs.prior import PriorLike, as_prior, named_in
from mecplan.learning.learner import DISCRETE_TESTS, learn
from mecplan.learning.structure import Structure, describe_repairs
from mecplan.tables.preparation import prepare
from mecplan.tables.table import DataLike, as_frame, as_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Analysis(Displayable):
    """What `analyze` found. `effects`, `prediction` and `plan` are None unless asked for."""

    structure: Structure
    class_size: int
    effects: Effects | None
    prediction: Summary | None
    plan: Plan | None
    samples: int
    #: The arguments of `analyze`, which repeat the run.
    settings: Mapping[str, Any] = field(hash=False)
    warnings: tuple[str, ...]

    def save(self, folder: PathLike) -> None:
        """Write report.html, graph.txt, effects.csv, plan.csv and result.json, atomically."""
        self._save(folder, None)

    def _save(self, folder: PathLike, command: str | None) -> None:
        """A table that was not asked for is a header alone, never a stale one."""
        import pandas as pd

        from mecplan.design.results import Step
        from mecplan.formats.delimited import frame_csv
        from mecplan.formats.graphs import graph_text
        from mecplan.formats.result_json import analysis_record
        from mecplan.report.folder import save

        effects, plan = self.effects, self.plan
        tables = {
            "graph.txt": graph_text.write(self.structure.graph),
            "effects.csv": frame_csv(effects.to_frame()) if effects else "multiplicity,weight\n",
            "plan.csv": frame_csv(plan.to_frame() if plan else pd.DataFrame(columns=Step._fields)),
        }
        save(folder, analysis_record(self) | {"command": command}, tables)

    def _draw(self, ax: "Axes", resize: bool) -> None:
        self.structure.graph._draw(ax, resize, **self._marks())

    def _marks(self) -> dict[str, Sequence[Hashable]]:
        outcome = self.settings["outcome"]
        return {
            "targets": self.settings["targets"],
            "outcomes": [] if outcome is None else [outcome],
            "planned": self.plan.targets if self.plan else (),
        }

    def _class_sentence(self) -> str:
        ending = "fits" if self.class_size == 1 else "fit the data equally well"
        return (
            f"From {counted(self.samples, 'sample')}: {describe(self.structure.graph)}. "
            f"{counted(self.class_size, 'DAG').replace('about', 'About')} {ending}."
        )

    def __str__(self) -> str:
        parts = [self._class_sentence()]
        if self.structure.repairs:
            parts[0] += f"\n{describe_repairs(self.structure.repairs)}."
        if self.effects:
            parts.append(str(self.effects))
        if self.effects and self.prediction:
            parts.append(describe_prediction(self.effects, self.settings["levels"]))
        if self.plan:
            parts.append(str(self.plan))
        return "\n\n".join(parts)


def analyze(
    data: DataLike,
    *,
    targets: Sequence[Hashable] = (),
    outcome: Hashable = None,
    budget: float | None = None,
    prior: PriorLike = None,
    seed: int | None = None,
    alpha: float = 0.01,
    method: str = "pc",
    test: str = "fisherz",
    colliders: str = "max-p",
    engine: str = "auto",
    max_depth: int | None = None,
    estimator: str = "rrc",
    levels: Mapping[Hashable, float] | None = None,
    costs: Mapping[Hashable, float] | None = None,
    exclude: Iterable[Hashable] = (),
    objective: str = "edges",
    search: str = "greedy",
    missing: str = "error",
    log: bool = False,
    top_variable: int | None = None,
) -> Analysis:
    """Learn a graph and count its DAGs; with `targets`, estimate effects; with `budget`, plan.

    The options are those of `learn`, `joint_ida` (whose method is `estimator` here),
    `Effects.predict` and `plan`. First, `log` takes log2(x + 1), `top_variable` keeps that many
    columns of largest variance, and `missing` is "error", "drop-samples", "drop-variables" or
    "mean".

    >>> import numpy as np
    >>> chain = np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=1)
    >>> analysis = analyze(chain, targets=[0], outcome=2, budget=1)
    >>> analysis.class_size, analysis.plan.targets
    (3, (1,))
    """
    targets, exclude = label_list(targets), label_list(exclude)
    prior, seed = as_prior(prior), seed_or_default(seed)
    costs = None if costs is None else by_name("costs", costs)
    levels = None if levels is None else by_name("levels", levels)
    settings = {name: value for name, value in locals().items() if name != "data"}
    check_choice("estimator", estimator, METHODS)
    check_choice("objective", objective, OBJECTIVES)
    if budget is not None:
        check_budget(budget, costs)
    if isinstance(outcome, list):
        raise InputError("analyze takes one outcome. For several, use joint_ida on its structure.")
    if outcome is None and targets:
        raise InputError("Effects of the targets need an outcome. Name one (--outcome).")
    if not targets and (levels or (outcome is not None and objective != "effects")):
        raise InputError("An outcome and levels need targets. Name some (--targets), or use rank.")
    if budget is None and (costs or exclude or objective != "edges" or search != "greedy"):
        raise InputError("The options for a plan need a budget. Give one (--budget).")
    asked = [*targets, *([] if outcome is None else [outcome])]
    with _recorded() as messages:
        prepared = prepare(
            data,
            missing=missing,
            log=log,
            top_variable=top_variable,
            keep=[*asked, *named_in(prior)],
        )
        table = as_table(prepared, categories=test in DISCRETE_TESTS and not asked)
        if targets:
            locate_question(table.index, targets, [outcome], "data")
        elif asked:
            locate(outcome, table.index, "outcome", "data")
        structure = learn(
            table,
            alpha=alpha,
            method=method,
            test=test,
            colliders=colliders,
            engine=engine,
            max_depth=max_depth,
            prior=prior,
        )
        effects = chosen = None
        if targets:
            effects = joint_ida(table, structure, targets, outcome, method=estimator, seed=seed)
        if budget is not None:
            # Variables that preparation left out need no cost and no exclusion.
            gone = set() if prepared is data else set(as_frame(data).columns) - set(table.labels)
            chosen = plan(
                structure,
                budget,
                costs=costs and {label: costs[label] for label in costs if label not in gone},
                exclude=[label for label in exclude if label not in gone],
                objective=objective,
                search=search,
                data=table,
                outcome=outcome,
                seed=seed,
            )
    prediction = effects.predict(levels) if effects and levels else None
    size = count(structure)
    return Analysis(
        structure, size, effects, prediction, chosen, table.n, settings, tuple(messages)
    )


@contextmanager
def _recorded() -> Iterator[list[str]]:
    """Collect our warnings for the report, and still pass every warning on."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MecplanWarning)
            yield messages
    finally:
        for entry in caught:
            if entry.category is MecplanWarning:
                messages.append(str(entry.message))
                warn(messages[-1])
            else:
                warnings.warn_explicit(entry.message, entry.category, entry.filename, entry.lineno)
