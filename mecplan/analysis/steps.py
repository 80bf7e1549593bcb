"""The steps of an analysis, which share one table, one class and at most one posterior."""

from collections.abc import Hashable
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import pandas as pd

from mecplan.analysis.request import Request
from mecplan.averaging.observed import observed
from mecplan.averaging.results import Posterior
from mecplan.base.arguments import locate
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import name, names
from mecplan.counting.members import count
from mecplan.design.planner import Aim, plan_with
from mecplan.design.results import Plan
from mecplan.effects.checking import Check, check
from mecplan.effects.ida import joint_ida, locate_question
from mecplan.effects.levels import resolve
from mecplan.effects.prediction import Prediction
from mecplan.effects.ranking import correlations, rank_causes
from mecplan.effects.results import Effects
from mecplan.effects.settings import ESTIMATOR
from mecplan.graphs.equivalence import EquivalenceClass
from mecplan.learning.learner import learn_table, learn_with
from mecplan.learning.settings import DISCRETE_TESTS
from mecplan.learning.structure import Structure
from mecplan.tables.pooled import Pooled, as_pooled
from mecplan.tables.table import DataLike, as_table


def one_class_note(request: Request) -> str:
    """What an answer without averaging rests on."""
    whose = "PC's" if request.learning.method == "pc" else "the learned"
    return (
        f"These answers take {whose} graph as given, and one learned graph is often wrong. "
        "--average (average=True) weighs every graph that fits."
    )


class Steps:
    """Checks the question against prepared data at once, and does each piece of work when asked."""

    def __init__(self, data: DataLike, request: Request, *more_outcomes: Hashable) -> None:
        self._request, wanted = request, request.graph.nodes if request.graph else None
        outcomes = [] if request.outcome is None else [request.outcome, *more_outcomes]
        if request.learning.test in DISCRETE_TESTS and not outcomes:
            data = as_table(data, categories=True)
        self.pooled: Pooled = as_pooled(data, wanted)
        self.averages = request.average or (bool(self.pooled.experiments) and not wanted)
        index, place = self.pooled.controls.index, "graph" if wanted else "data"
        if request.targets:
            nodes, _ = locate_question(index, request.targets, outcomes, place)
            if request.levels and (seen := observed(self.pooled, nodes)):
                resolve(request.levels, dict(zip(request.targets, seen, strict=True)))
        elif outcomes:
            locate(request.outcome, index, "outcome", place)
        if self.averages:
            from mecplan.averaging.inference import check_size

            request.learning.check_averaging()
            check_size(len(index), request.averaging)
            if request.resamples:
                raise InputError(
                    "Averaging already holds the doubt about the graph, and a study with "
                    "experiments is always averaged. Leave --resamples out."
                )
        elif request.averaging.draws is not None:
            raise InputError("--draws serves --average. Add that, or drop it.")

    @cached_property
    def structure(self) -> Structure:
        """The one graph: learned from the controls, or given."""
        request = self._request
        if request.graph is None:
            # An averaged answer does not rest on this graph, so its repairs are only listed.
            learn = learn_table if self.averages else learn_with
            return learn(self.pooled.controls, request.learning, request.prior, request.seed)
        return Structure(
            self.members.refined() if any(vars(request.prior).values()) else request.graph
        )

    @cached_property
    def members(self) -> EquivalenceClass:
        """Its class."""
        if self._request.graph is None:
            return EquivalenceClass(self.structure)
        return EquivalenceClass(self._request.graph, self._request.prior)

    @cached_property
    def posterior(self) -> Posterior | None:
        """The graphs that fit, if the answers are averaged."""
        if not self.averages:
            return None
        from mecplan.averaging.inference import average

        request = self._request
        return average(self.pooled, request.averaging, request.prior, request.seed)

    def class_size(self) -> int:
        """The members of the one class."""
        return count(self.members)

    def samples(self) -> int:
        """The rows behind the one graph."""
        return self.pooled.controls.rows

    def prediction(self, outcome: Hashable, alone: bool) -> Prediction:
        """The targets' effects, and the change at their levels; each target's `alone` too."""
        request, basis = self._request, self._basis()
        options: dict[str, Any] = {"seed": request.seed}
        options["method"] = ESTIMATOR if self.averages else request.estimator

        def estimate(*targets: Hashable) -> Effects:
            return joint_ida(self.pooled, basis, targets, outcome, **options)

        levels = request.levels or {}
        shares = [t for t, level in levels.items() if str(level).strip().endswith("%")]
        if request.preparation.log and (logged := set(shares) - set(request.preparation.unlogged)):
            warn(
                f"With --log, the percentage for {names(sorted(logged, key=str))} is of the mean "
                "logarithm. Halving the amount itself lowers that by about 1: give it as a number."
            )
        return Prediction.of(
            estimate(*request.targets), estimate if alone else None, request.levels
        )

    def one_class(self, outcome: Hashable) -> Effects | None:
        """The effects on the one class, to set beside averaged ones."""
        request = self._request
        if not self.averages:
            return None
        return joint_ida(
            self.pooled,
            self.members,
            request.targets,
            outcome,
            method=request.estimator,
            seed=request.seed,
        )

    def ranking(self) -> pd.DataFrame:
        """Every variable's effect on the outcome; if averaged, beside that on one class."""
        request, workers = self._request, self._request.averaging
        arguments = self.pooled, request.outcome
        if request.resamples:
            return rank_causes(
                *arguments,
                graph=request.graph,
                resamples=request.resamples,
                n_jobs=workers.n_jobs,
                seed=request.seed,
                top=request.top,
                scheduler=workers.scheduler,
                prior=request.prior,
                **asdict(request.learning),
            )
        ranking = rank_causes(*arguments, graph=self.members, seed=request.seed, top=request.top)
        if not self.posterior:
            return ranking
        averaged = rank_causes(*arguments, graph=self.posterior, seed=request.seed)
        return averaged.assign(one_class=ranking.effect)

    def described(self, ranking: pd.DataFrame) -> pd.DataFrame:
        """A ranking with each variable's correlation with the outcome, and its deviation."""
        table = self.pooled.controls
        columns = [table.index[label] for label in ranking.index]
        found = correlations(table, table.index[self._request.outcome])
        return ranking.assign(correlation=found[columns], sd=table.deviations[columns])

    def plan(self, known: set[Hashable]) -> Plan | None:
        """The experiments to run. `known` names that are no variables were left out on purpose."""
        request, settings = self._request, self._request.planning
        if settings is None:
            return None
        gone, costs = known.difference(self.pooled.labels), settings.costs
        settings = replace(
            settings,
            costs=costs and {label: costs[label] for label in costs if label not in gone},
            exclude=[label for label in settings.exclude if label not in gone],
            objective="effects" if request.plans_for_causes else settings.objective,
        )
        about = request.targets if self.averages and settings.objective == "effects" else []
        if request.plans_for_causes and not self.averages:
            causes = self.members.possible_causes(self.members.index[request.outcome])
            # The outcome's effect on itself is no doubt, so it stands for an empty list.
            about = [self.members.labels[node] for node in sorted(causes)] or [request.outcome]
        aim = Aim(self.pooled, request.outcome, about)
        return plan_with(self._basis(), settings, aim, None, request.seed)

    def check(self) -> Check | None:
        """With experiments: how well each is predicted from the rest."""
        request, workers = self._request, self._request.averaging
        if not self.averages or not self.pooled.experiments:
            return None
        try:
            return check(
                self.pooled,
                seed=request.seed,
                prior=request.prior,
                n_jobs=workers.n_jobs,
                scheduler=workers.scheduler,
            )
        except InputError as error:
            warn(f"The predictions could not be checked on the experiments. {error}")
            return None

    def notes(self, chosen: Plan | None = None) -> list[str]:
        """What the answers rest on, and how to have others."""
        request, notes = self._request, []
        if request.graph is None and not self.averages:
            notes.append(one_class_note(request))
        if request.graph is not None and self.pooled.experiments:
            notes.append("With a given graph, only the controls are used, and not the experiments.")
        if chosen and request.outcome in chosen.targets and not self.averages:
            outcome = name(request.outcome)
            notes.append(
                f"The plan perturbs the outcome itself. --exclude {outcome} rules that out."
            )
        return notes

    def closing_notes(self) -> list[str]:
        """The notes, for an answer that does not itself describe its posterior."""
        return [*([str(self.posterior)] if self.posterior else []), *self.notes()]

    def context(self) -> dict[str, Any]:
        """What the report says of the outcome and of the study."""
        pooled, outcome = self.pooled, self._request.outcome
        found: dict[str, Any] = {"outcome": None, "study": None}
        if outcome is not None:
            at = pooled.controls.index[outcome]
            seen = observed(pooled, [at])
            figures = seen[0]._asdict() if seen else dict.fromkeys(["mean", "min", "max"])
            found["outcome"] = {"name": outcome, "sd": pooled.controls.deviations[at], **figures}
        if pooled.description:
            found["study"] = {
                "description": pooled.description,
                "rows": sum(len(group.rows) for group in pooled.groups),
                "experiments": len(pooled.experiments),
                "perturbed": pooled.perturbed,
            }
        return found

    def _basis(self) -> Posterior | EquivalenceClass:
        """The one class comes first even when averaging, so that its errors do not wait."""
        members = self.members
        return self.posterior or members
