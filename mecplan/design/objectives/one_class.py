"""An objective over a whole class: exact for the chain components that allow it, else sampled."""

from collections.abc import Callable, Collection, Sequence
from random import Random

import numpy as np

from mecplan.base.errors import LimitError
from mecplan.base.wording import counted, names
from mecplan.counting.splitting import Component, Splitter
from mecplan.design.objectives.base import Evaluator, SetFunction, T, Targets
from mecplan.design.objectives.coverage import Coverage
from mecplan.design.objectives.evaluators import Exact, MonteCarlo, TooMuchWorkError
from mecplan.design.objectives.uncertainty import Uncertainty
from mecplan.design.results import Estimate

#: The `Splitter.work` that one component may take to be exact: about 2 and 100 seconds.
EXACT_WORK = {"auto": 3_000_000, "exact": 150_000_000}
#: Draws x (nodes + edges) for resolved edges; and the same x targets for other objectives.
_ARRAY_WORK = 3_000_000
_SPLIT_WORK = 10_000_000
MAX_SPLIT_WORK = 500_000_000


class ClassObjective(SetFunction):
    """Values sets of `candidates`, in sets of up to `depth` at a time."""

    def __init__(
        self,
        splitter: Splitter,
        objective: Uncertainty,
        method: str,
        candidates: Collection[int],
        depth: int,
        rng: Random,
        samples: int | None = None,
    ) -> None:
        self.submodular, self.exact = objective.name in ("edges", "entropy"), True
        self.splitter, self.objective, self._rng = splitter, objective, rng
        self._method, self._samples, self._candidates = method, samples, set(candidates)
        self._most = EXACT_WORK.get(method, EXACT_WORK["auto"])
        super().__init__([c for c in splitter.members.components if splitter.undirected_edges(c)])
        self._evaluators: dict[Component, Evaluator] = {}
        #: The components that are estimated.
        self.sampled: set[Component] = set()
        for component in self.components:
            inside = self._candidates & component
            if (inside and method == "sampled") or not self._affordable(component, inside, depth):
                self._sample_instead(component)

    def evaluator(self, component: Component) -> Evaluator:
        if component not in self._evaluators:
            if component in self.sampled:
                self._evaluators[component] = self._draw(component, self.draws(component))
            else:
                self._evaluators[component] = Exact(
                    self.splitter, component, self.objective, self._most
                )
        return self._evaluators[component]

    def value(self, targets: Sequence[int]) -> float:
        return sum(self.evaluator(p).value(own) for p, own in self._by_component(targets).items())

    def retrying(self, work: Callable[[], T]) -> T:
        """Run `work`; if a component proves too costly to be exact, sample it and start again."""
        while True:
            try:
                return work()
            except TooMuchWorkError as error:
                self._sample_instead(error.args[0])

    def draws(self, component: Component) -> int:
        """How many members of a sampled component are drawn."""
        if self._samples:
            return self._samples
        if self.objective.counts_edges:
            return min(max(_ARRAY_WORK // self.splitter.extent(component), 50), 2000)
        work = self.splitter.extent(component) * max(1, len(self._candidates & component))
        if 50 * work > MAX_SPLIT_WORK:
            raise LimitError(
                f"The chain component of {self._names(component)} is too large for the objective "
                f"{self.objective.name}. Exclude more targets, or use the objective edges."
            )
        if self.objective.name == "effects":  # it is not lazy, and regresses at every split
            work *= 3
        return min(max(_SPLIT_WORK // work, 50), 1000)

    def measure(self, sets: Sequence[Targets]) -> list[Estimate]:
        """The objective at each set. Draws are fresh: those that chose a set would flatter it."""
        values, variances = np.zeros(len(sets)), np.zeros(len(sets))
        split, exact = [self._by_component(targets) for targets in sets], True
        for component in self._by_component([node for targets in sets for node in targets]):
            own = [parts.get(component, ()) for parts in split]
            if component not in self.sampled:
                values += [self.evaluator(component).value(targets) for targets in own]
                continue
            exact, wanted, batches = False, self.draws(component), []
            batch = max(1, _ARRAY_WORK // self.splitter.extent(component))
            for start in range(0, wanted, batch):
                drawn = self._draw(component, min(batch, wanted - start))
                found = {targets: drawn.scores(targets) for targets in dict.fromkeys(own)}
                batches.append([found[targets] for targets in own])
            scores = np.concatenate(batches, axis=1)
            if self.objective.name == "worst-case":
                # A bootstrap's least score is the j-th least with chance about (1 - 1/e) / e^j.
                lowest = np.sort(scores, axis=1)[:, :30]
                chance = (1 - np.exp(-1)) * np.exp(-np.arange(lowest.shape[1]))
                values += lowest[:, 0]
                variances += (lowest - lowest[:, :1]) ** 2 @ chance
            else:
                values += scores.mean(axis=1)
                variances += scores.var(axis=1, ddof=1) / wanted
        return [
            Estimate(float(value), float(np.sqrt(variance)), exact)
            for value, variance in zip(values, variances, strict=True)
        ]

    def neighbours(self, node: int) -> list[int]:
        return sorted(self.splitter.members.closed.undirected[node])

    def tie_break(self, node: int) -> float:
        return len(self.splitter.members.closed.undirected[node])

    def total(self) -> float:
        if self.objective.counts_edges:
            return float(sum(map(self.splitter.undirected_edges, self.components)))
        return float(sum(self.evaluator(component).ceiling for component in self.components))

    def notes(self) -> list[str]:
        if not self.sampled:
            return []
        draws = min(map(self.draws, self.sampled))
        notes = [
            f"The figures for {counted(sum(map(len, self.sampled)), 'variable')} are sampled, from "
            f"{draws:,} DAGs or more; ± is one standard error."
        ]
        evaluators = [self.evaluator(one) for one in self.components if one in self.sampled]
        if variance := sum(v.ceiling_variance for v in evaluators if isinstance(v, MonteCarlo)):
            notes.append(f"The whole variance is an estimate too, to ± {variance**0.5:.2g}.")
        if self.objective.name == "worst-case":
            notes.append(
                "This is the worst case among those draws. The true one can be far lower; with 95% "
                f"confidence, under {3 / draws:.2%} of the DAGs of each sampled part do worse."
            )
        return notes

    def _affordable(self, component: Component, inside: Collection[int], depth: int) -> bool:
        """A cheap guess: listing every candidate's branches, again for each further target."""
        listed = component if self.objective.name == "effects" else inside
        work = self.splitter.listing_work(component, listed, self._most)
        if not work or work > self._most:
            return not work
        branches = work / (2 * self.splitter.extent(component) * len(listed))
        later = min(depth, len(inside), 5) - (self.objective.name != "effects")
        return bool(work * (1 + branches**0.5 / 20) ** later <= self._most)

    def _sample_instead(self, component: Component) -> None:
        if self._method == "exact":
            raise LimitError(
                f"The chain component of {self._names(component)} is past the limit for "
                f"method='exact' ({EXACT_WORK['exact']:,} steps). Use method='auto', which "
                "samples it and gives a standard error."
            ) from None
        self.sampled.add(component)
        self.exact = False
        self._evaluators.pop(component, None)

    def _draw(self, component: Component, draws: int) -> Coverage | MonteCarlo:
        if self.objective.counts_edges:
            worst = self.objective.name == "worst-case"
            return Coverage(self.splitter, component, draws, self._rng, worst)
        return MonteCarlo(self.splitter, component, self.objective, draws, self._rng)

    def _by_component(self, targets: Sequence[int]) -> dict[Component, Targets]:
        found: dict[Component, Targets] = {}
        for node in targets:
            if component := self.component_of.get(node):
                found[component] = (*found.get(component, ()), node)
        return found

    def _names(self, component: Component) -> str:
        return names((self.splitter.members.labels[node] for node in sorted(component)), 4)
