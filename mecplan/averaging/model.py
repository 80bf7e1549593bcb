"""A study and a prior as the chains see them: numbered, scaled and scored."""

import os
from collections.abc import Hashable
from dataclasses import dataclass
from math import log

import numpy as np

from mecplan.averaging.scatter import Scatter
from mecplan.averaging.side_effects import estimate_spreads
from mecplan.base.arguments import positions
from mecplan.base.progress import tracked
from mecplan.graphs.prior import Knowledge, PriorLike
from mecplan.learning.priors import banned_pairs
from mecplan.scoring.score import Score, new_score
from mecplan.scoring.search import OrderSearch
from mecplan.tables.pooled import Pooled
from mecplan.tables.table import Floats

#: Rounds of finding a DAG and the side effects that it leaves, and each search's passes.
_ROUNDS, _PASSES = int(os.environ.get("ROUNDS", 4)), 10


@dataclass(frozen=True, eq=False)
class Model:
    """Nodes are numbered in an order that depends on neither the columns' order nor their units."""

    labels: tuple[Hashable, ...]
    scatter: Scatter
    knowledge: Knowledge

    @classmethod
    def of(cls, pooled: Pooled, order: list[int], prior: PriorLike) -> "Model":
        """The model of some columns. Refuses a prior that contradicts itself."""
        labels = tuple(pooled.labels[column] for column in order)
        knowledge = Knowledge(prior, positions(labels), "data")
        banned_pairs(knowledge, labels)
        return cls(labels, Scatter(pooled, order), knowledge)

    def score(self, spreads: Floats) -> Score:
        """Beforehand, each arrow has odds of 3 to the number of variables, and at most even."""
        penalty = max(0.0, log(len(self.labels) / 3))
        return new_score(
            *self.scatter.stack(spreads), self.scatter.targets, self.knowledge, penalty
        )

    def fit_spreads(self, seed: int) -> Floats:
        """The size of each condition's side effects, by turns with a search for the graph."""
        spreads = np.zeros(len(self.scatter.sizes))
        if (~self.scatter.loose).sum() > 1:
            spreads += float(os.environ.get("START", 0))
            for turn in tracked(range(_ROUNDS), "Measuring side effects"):
                search = OrderSearch(self.score(spreads), seed, 0, turn)
                search.run(_PASSES)
                spreads = estimate_spreads(self.scatter, spreads, search.arrows())
        return spreads
