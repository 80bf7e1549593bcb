"""An objective over a whole class: exact for the chain components that allow it, else sampled."""

from collections.abc import Callable, Collection, Sequence
from random import Random
from typing import TypeVar

import numpy as np

from mecplan.base.errors import LimitError
from mecplan.base.wording import counted, names
from mecplan.counting.splitting import Piece, Splitter
from mecplan.design.coverage import Coverage
from mecplan.design.landscape import Landscape
from mecplan.design.objectives import Objective
from mecplan.design.results import Estimate
from mecplan.design.valuers import Draws, Exact, Followed, Targets, TooMuchWorkError, Valuer

T = TypeVar("T")

#: The `Splitter.work` that one component may take to be exact: about 2 and 100 seconds.
EXACT_WORK = {"auto": 3_000_000, "exact": 150_000_000}
#: Draws x (nodes + edges) for resolved edges; and the same x targets for other objectives.
_ARRAY_WORK = 3_000_000
_SPLIT_WORK = 10_000_000
MAX_SPLIT_WORK = 500_000_000


class Valuation(Landscape):
    """Values sets of `candidates`, in sets of up to `depth` at a time."""

    def __init__(
        self,
        splitter: Splitter,
        objective: Objective,
        method: str,
        candidates: Collection[int],
        depth: int,
        rng: Random,
        samples: int | None = None,
    ) -> None:
        self.submodular, self.exact = objective.submodular, True
        self.splitter, self.objective, self._rng = splitter, objective, rng
        self._method, self._samples, self._candidates = method, samples, set(candidates)
        self._most = EXACT_WORK.get(method, EXACT_WORK["auto"])
        self.pieces = [p for p in splitter.members.components if splitter.open_edges(p)]
        self.piece_of = {node: piece for piece in self.pieces for node in piece}
        self._valuers: dict[Piece, Valuer] = {}
        #: The components that are estimated.
        self.sampled: set[Piece] = set()
        for piece in self.pieces:
            inside = self._candidates & piece
            if (inside and method == "sampled") or not self._affordable(piece, inside, depth):
                self._give_up(piece)

    def valuer(self, piece: Piece) -> Valuer:
        """The valuer that searches use for a component."""
        if piece not in self._valuers:
            if piece in self.sampled:
                self._valuers[piece] = self._draw(piece, self.draws(piece))
            else:
                self._valuers[piece] = Exact(self.splitter, piece, self.objective, self._most)
        return self._valuers[piece]

    def value(self, targets: Sequence[int]) -> float:
        """The objective as the searches see it."""
        return sum(self.valuer(p).value(own) for p, own in self._by_piece(targets).items())

    def retrying(self, work: Callable[[], T]) -> T:
        """Run `work`; if a component proves too costly to be exact, sample it and start again."""
        while True:
            try:
                return work()
            except TooMuchWorkError as error:
                self._give_up(error.args[0])

    def draws(self, piece: Piece) -> int:
        """How many members of a sampled component are drawn."""
        if self._samples:
            return self._samples
        if self.objective.counts_edges:
            return min(max(_ARRAY_WORK // self.splitter.extent(piece), 50), 2000)
        work = self.splitter.extent(piece) * max(1, len(self._candidates & piece))
        if 50 * work > MAX_SPLIT_WORK:
            raise LimitError(
                f"The chain component of {self._names(piece)} is too large for the objective "
                f"{self.objective.name}. Exclude more targets, or use the objective edges."
            )
        if self.objective.name == "effects":  # it is not lazy, and regresses at every split
            work *= 3
        return min(max(_SPLIT_WORK // work, 50), 1000)

    def measure(self, sets: Sequence[Targets]) -> list[Estimate]:
        """The objective at each set. Draws are fresh: those that chose a set would flatter it."""
        values, variances = np.zeros(len(sets)), np.zeros(len(sets))
        split, exact = [self._by_piece(targets) for targets in sets], True
        for piece in self._by_piece([node for targets in sets for node in targets]):
            own = [parts.get(piece, ()) for parts in split]
            if piece not in self.sampled:
                values += [self.valuer(piece).value(targets) for targets in own]
                continue
            exact, wanted, batches = False, self.draws(piece), []
            batch = max(1, _ARRAY_WORK // self.splitter.extent(piece))
            for start in range(0, wanted, batch):
                drawn = self._draw(piece, min(batch, wanted - start))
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

    def degree(self, node: int) -> float:
        """The node's open edges."""
        return len(self.splitter.members.closed.open[node])

    def total(self) -> float:
        """The value of resolving everything."""
        if self.objective.counts_edges:
            return float(sum(map(self.splitter.open_edges, self.pieces)))
        return float(sum(self.valuer(piece).ceiling for piece in self.pieces))

    def notes(self) -> list[str]:
        """What was sampled, in words."""
        if not self.sampled:
            return []
        draws = min(map(self.draws, self.sampled))
        notes = [
            f"Sampled: {len(self.sampled)} of {counted(len(self.pieces), 'chain component')} "
            f"({counted(sum(map(len, self.sampled)), 'variable')}), with {draws:,} DAGs or more. "
            "The figures come from fresh draws; ± is one standard error."
        ]
        valuers = [self.valuer(piece) for piece in self.pieces if piece in self.sampled]
        if variance := sum(v.ceiling_variance for v in valuers if isinstance(v, Followed)):
            notes.append(f"The whole variance is an estimate too, to ± {variance**0.5:.2g}.")
        if self.objective.name == "worst-case":
            notes.append(
                "This is the worst case among those draws. The true one can be far lower; with 95% "
                f"confidence, under {3 / draws:.2%} of each sampled component's DAGs do worse."
            )
        return notes

    def _affordable(self, piece: Piece, inside: Collection[int], depth: int) -> bool:
        """A cheap guess: listing every candidate's branches, again for each further target."""
        listed = piece if self.objective.name == "effects" else inside
        work = self.splitter.listing_work(piece, listed, self._most)
        if not work or work > self._most:
            return not work
        branches = work / (2 * self.splitter.extent(piece) * len(listed))
        later = min(depth, len(inside), 5) - (self.objective.name != "effects")
        return bool(work * (1 + branches**0.5 / 20) ** later <= self._most)

    def _give_up(self, piece: Piece) -> None:
        if self._method == "exact":
            raise LimitError(
                f"The chain component of {self._names(piece)} is past the limit for "
                f"method='exact' ({EXACT_WORK['exact']:,} steps). Use method='auto', which "
                "samples it and gives a standard error."
            ) from None
        self.sampled.add(piece)
        self.exact = False
        self._valuers.pop(piece, None)

    def _draw(self, piece: Piece, draws: int) -> Draws:
        if self.objective.counts_edges:
            worst = self.objective.name == "worst-case"
            return Coverage(self.splitter, piece, draws, self._rng, worst)
        return Followed(self.splitter, piece, self.objective, draws, self._rng)

    def _by_piece(self, targets: Sequence[int]) -> dict[Piece, Targets]:
        found: dict[Piece, Targets] = {}
        for node in targets:
            if piece := self.piece_of.get(node):
                found[piece] = (*found.get(piece, ()), node)
        return found

    def _names(self, piece: Piece) -> str:
        return names((self.splitter.members.labels[node] for node in sorted(piece)), 4)
