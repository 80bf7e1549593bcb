"""The steps of an analysis, which share one table, one class and at most one posterior."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import pandas as pd

from mecplan.analysis.request import Request
from mecplan.averaging.evidence import Evidence
from mecplan.averaging.observed import observed
from mecplan.averaging.results import Posterior
from mecplan.base.arguments import locate
from mecplan.base.errors import InputError, LimitError, warn
from mecplan.base.wording import name
from mecplan.design.results import Plan
from mecplan.effects.experiments import experiments_in, level_notes
from mecplan.effects.ida import joint_ida, locate_question
from mecplan.effects.levels import resolve
from mecplan.effects.measured import with_experiments
from mecplan.effects.prediction import Prediction
from mecplan.effects.predictor import Predictor
from mecplan.effects.ranking import correlations, rank_causes
from mecplan.effects.results import Effects
from mecplan.effects.settings import ESTIMATOR
from mecplan.graphs.equivalence import EquivalenceClass
from mecplan.learning.learner import learn_table, learn_with
from mecplan.learning.settings import DISCRETE_TESTS
from mecplan.learning.structure import Structure
from mecplan.responses.check import Check
from mecplan.responses.results import Responses
from mecplan.tables.pooled import Pooled, as_pooled
from mecplan.tables.screen import as_screen
from mecplan.tables.table import DataLike, Table, as_table

#: A study with more variables than this, and this many a row, gets a graph of only so many.
_WIDE, _PER_ROW, _PART = 1_000, 10, 100


class Steps:
    """Checks the question at once, and does each piece of work when asked.

    The data are prepared, or are a saved fit. A study that no graph can be fitted to is answered
    from its experiments alone, where they are enough.
    """

    def __init__(self, data: DataLike, request: Request, *more_outcomes: Hashable) -> None:
        self._request, self._fit = request, data if isinstance(data, Posterior) else None
        outcomes = [] if request.outcome is None else [request.outcome, *more_outcomes]
        if request.learning.test in DISCRETE_TESTS and not outcomes:
            data = as_table(data, categories=True)
        self._data, self.outcomes = data, outcomes
        self.measured = self._fit._evidence.measured if self._fit else experiments_in(data)
        self.pooled = None if self._fit else self._pool()
        self.has_graph = bool(self._fit or self.pooled)
        self.averages = bool(self._fit) or bool(self.pooled and self._is_averaged(self.pooled))
        graphed = self.has_graph and not self._part
        index = self._controls.index if graphed or not self.measured else self.measured.index
        place = "graph" if request.graph else "data"
        if request.targets:
            nodes, _ = locate_question(index, request.targets, outcomes, place, self.measured)
            plain = request.levels and self.pooled and not self.measured
            if plain and self.pooled and (seen := observed(self.pooled, nodes)):
                resolve(request.levels or {}, dict(zip(request.targets, seen, strict=True)))
        elif outcomes:
            locate(request.outcome, index, "outcome", place)
        if self.averages and request.resamples:
            raise InputError(
                "Averaging already holds the uncertainty about the graph, and a study with "
                "experiments is always averaged. Leave --resamples out."
            )
        if self.has_graph and not self.averages and request.averaging.draws is not None:
            raise InputError("--draws serves --average. Add that, or drop it.")

    def _is_averaged(self, pooled: Pooled) -> bool:
        request = self._request
        asked = request.average or request.averaging.extends_model
        return asked or (bool(pooled.experiments) and not request.graph)

    @cached_property
    def _part(self) -> list[Hashable] | None:
        """The graph's variables, where a study is far too wide for its rows to tell a whole one."""
        request, measured = self._request, self.measured
        if self._fit or not measured or request.graph or request.average:
            return None
        most = max(_WIDE, _PER_ROW * as_screen(self._data).matrix.shape[0])
        if len(measured.sd) <= (2 * _PART if measured.unreplicated else most):
            return None
        asked = [label for label in (*request.asked, *self.outcomes) if label in measured.index]
        return list(dict.fromkeys([*asked, *measured.telling(_PART, _PART // 2)]))

    def _pool(self) -> Pooled | None:
        request, measured = self._request, self.measured
        try:
            pooled = as_pooled(self._data, request.graph.nodes if request.graph else self._part)
            if self._is_averaged(pooled):
                from mecplan.averaging.inference import check_size
                from mecplan.averaging.scatter import check_targets

                request.learning.check_averaging()
                check_size(len(pooled.labels), request.averaging)
                check_targets(len(pooled.perturbed), len(pooled.labels))
        except InputError as error:
            needed = request.graph or request.planning or request.averaging.draws
            enough = measured and not needed and set(request.targets).issubset(measured.by_target)
            if not enough or not (isinstance(error, LimitError) or "Too few rows" in str(error)):
                raise
            warn(f"No graph was fitted, so all answers come from the experiments alone. {error}")
            return None
        return pooled

    @cached_property
    def _controls(self) -> Table:
        """What one graph is learned from, in the data's order."""
        if self._fit:
            return as_table(self._fit._evidence.controls, self._fit._columns)
        assert self.pooled is not None
        return self.pooled.controls

    @cached_property
    def structure(self) -> Structure:
        """The one graph: learned from the controls, or given."""
        request = self._request
        if self._fit:  # the batched engine gives the same graph, and is quicker to start
            learning = replace(request.learning, engine="batched")
            return learn_table(self._controls, learning, self._fit._prior, self._fit._seed)
        if request.graph is None:
            # An averaged answer does not rest on this graph, so its repairs are only listed.
            learn = learn_table if self.averages else learn_with
            return learn(self._controls, request.learning, request.prior, request.seed)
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
        if self._fit or not self.averages:
            return self._fit
        from mecplan.averaging.inference import average

        request = self._request
        noted = self._controls.labels if request.ranks else request.targets
        return average(self.pooled, request.averaging, request.prior, request.seed, noted)

    def samples(self) -> int:
        """The rows behind the one graph; without one, all."""
        return self._controls.rows if self.has_graph else as_screen(self._data).matrix.shape[0]

    def prediction(self, outcome: Hashable, alone: bool) -> Prediction:
        """The targets' effects, and the change at their levels; each target's `alone` too."""
        request = self._request

        def estimate(*targets: Hashable) -> Effects:
            if self.posterior:
                return joint_ida(None, self.posterior, targets, outcome, method=ESTIMATOR)
            if self.measured and not self.has_graph:
                return with_experiments(None, self.measured, None, targets, outcome)
            options: dict[str, Any] = {"method": request.estimator, "seed": request.seed}
            return joint_ida(self.pooled, self.members, targets, outcome, **options)

        effects = estimate(*request.targets)
        return Prediction.of(effects, estimate if alone else None, request.levels)

    def one_class(self, outcome: Hashable, as_saved: bool = False) -> Effects | None:
        """The effects on the one class, from the controls alone, to set beside averaged ones.

        `as_saved` takes the controls as a saved fit has them, which may round the last digit.
        """
        request, posterior = self._request, self.posterior
        if not posterior or not set(request.targets).issubset(posterior._index):
            return None
        options: dict[str, Any] = {"method": request.estimator, "seed": posterior._seed}
        controls = posterior._evidence.controls if as_saved else self._controls
        return joint_ida(controls, self.members, request.targets, outcome, **options)

    def ranking(self, one_class: bool = True) -> pd.DataFrame:
        """Every variable's effect on the outcome; if averaged, perhaps beside that on one class."""
        request, workers = self._request, self._request.averaging
        if posterior := self.posterior:
            ranking = rank_causes(None, request.outcome, graph=posterior)
            if one_class:
                arguments = posterior._evidence.controls, request.outcome
                alone = rank_causes(*arguments, graph=self.members, seed=posterior._seed)
                ranking["one_class"] = alone.effect
            return ranking
        options: dict[str, Any] = {"seed": request.seed, "top": request.top}
        if not request.resamples:
            return rank_causes(self.pooled, request.outcome, graph=self.members, **options)
        options |= {
            "n_jobs": workers.n_jobs,
            "scheduler": workers.scheduler,
            "prior": request.prior,
        }
        options |= {"graph": request.graph, "resamples": request.resamples}
        return rank_causes(self.pooled, request.outcome, **options, **asdict(request.learning))

    def described(self, ranking: pd.DataFrame) -> pd.DataFrame:
        """A ranking with each variable's correlation with the outcome, and its deviation."""
        table = self._controls
        columns = [table.index[label] for label in ranking.index]
        found = correlations(table, table.index[self._request.outcome])
        if not (self.measured and self.measured.unreplicated):
            ranking = ranking.assign(correlation=found[columns])
        return ranking.assign(sd=table.deviations[columns])

    def responses(self) -> Responses | None:
        """With experiments: the responses to all of them, to each target, and to all together."""
        request, measured = self._request, self.measured
        if measured is None:
            return None
        reader = self._fit._evidence.reader if self._fit else as_screen(self._data).reader
        predictor = Predictor(measured, reader, lambda: self.posterior, request.levels)
        return predictor.responses(predictor.all_measured() | predictor.read(self.asked()))

    def asked(self) -> Sequence[Hashable]:
        """The labels of the named targets' responses."""
        targets, measured = self._request.targets, self.measured
        assert measured is not None
        known = [a for a in targets if a in measured.by_target or self.posterior]
        rows = {a: measured.by_target.get(a, ()) for a in known}
        names = [[measured.perturbations[at][0].name for at in rows[a]] or [str(a)] for a in known]
        labels = [label for own in names for label in own]
        return labels + ["+".join(labels)] * (1 < len(targets) == len(known) == len(labels))

    def plan(self, known: set[Hashable]) -> Plan | None:
        """The experiments to run. `known` names that are no variables were left out on purpose."""
        request, settings, index = self._request, self._request.planning, self._controls.index
        if settings is None:
            return None
        from mecplan.design.planner import Aim, plan_with

        gone, costs = known.difference(index), settings.costs
        settings = replace(
            settings,
            costs=costs and {label: costs[label] for label in costs if label not in gone},
            exclude=[label for label in settings.exclude if label not in gone],
            objective="effects" if request.plans_for_causes else settings.objective,
        )
        about = [a for a in request.targets if a in index]
        about *= self.averages and settings.objective == "effects"
        if request.plans_for_causes and not self.averages:
            causes = self.members.possible_causes(self.members.index[request.outcome])
            # The outcome's effect on itself is certain, so it stands for an empty list.
            about = [self.members.labels[node] for node in sorted(causes)] or [request.outcome]
        aim = Aim(self.pooled, request.outcome, about)
        return plan_with(self.posterior or self.members, settings, aim, None, request.seed)

    def check(self) -> Check | None:
        """With experiments: how well each is predicted from the rest."""
        evidence = self.posterior and self.posterior._evidence
        if not isinstance(evidence, Evidence) or not self.measured:
            return None
        if isinstance(found := evidence.check, InputError):
            warn(f"The predictions could not be checked on the experiments. {found}")
            return None
        return found

    def trusted(self) -> bool:
        """Whether the graph may support a claim about a target that was never perturbed."""
        calibration = self.posterior and self.measured and self.posterior._evidence.calibration
        return not calibration or calibration.reliable

    def notes(self, chosen: Plan | None = None) -> list[str]:
        """What the answers rest on, and how to have others."""
        request, notes = self._request, []
        if self.has_graph and request.graph is None and not self.averages:
            whose = "PC's" if request.learning.method == "pc" else "the learned"
            notes.append(
                f"These answers take {whose} graph as given. Averaging over all graphs that fit is "
                "more reliable: add --average (average=True)."
            )
        if request.ranks and self.measured and self.has_graph:
            others = [label for label in self._controls.labels if label != request.outcome]
            notes += level_notes(self.measured, others)
        if self._part and self.pooled:
            notes.append(
                f"With so few samples, the graph holds only {len(self.pooled.labels)} variables: "
                "the targets, and those that vary most. Responses cover all. --average fits all."
            )
        if request.graph is not None and self.measured:
            notes.append("The given graph is fitted to the controls; experiments only correct it.")
        if chosen and request.outcome in chosen.targets and not self.averages:
            outcome = name(request.outcome)
            notes.append(
                f"The plan perturbs the outcome itself. --exclude {outcome} rules that out."
            )
        return notes

    def context(self) -> dict[str, Any]:
        """What the report says of the outcome and of the study."""
        pooled, measured, outcome = self.pooled, self.measured, self._request.outcome
        found: dict[str, Any] = {"outcome": None, "study": None}
        if outcome is not None:
            found["outcome"] = {"name": outcome, **dict.fromkeys(["sd", "mean", "min", "max"])}
            if pooled:
                at = pooled.controls.index[outcome]
                seen = observed(pooled, [at])
                found["outcome"] |= (
                    seen[0]._asdict() if seen else {"sd": pooled.controls.deviations[at]}
                )
        if not pooled or pooled.description:
            screen = as_screen(pooled or self._data)
            aimed = [a for a in measured.by_target if a in measured.index] if measured else []
            found["study"] = {
                "description": screen.description,
                "rows": screen.matrix.shape[0],
                "variables": len(screen.labels),
                "experiments": len(measured.rows if measured else ()),
                "perturbed": pooled.perturbed if pooled else aimed,
            }
        return found
