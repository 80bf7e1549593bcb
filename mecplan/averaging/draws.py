"""The chains' DAGs, stored sparsely, each with its weight."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import log, prod
from typing import NamedTuple

import numpy as np

from mecplan.averaging.chains import Draw
from mecplan.averaging.components import Component
from mecplan.base.arrays import Floats, Ints
from mecplan.scoring.paths import Arrows

#: A class that the chains should visit this often is as good as sure to be found.
_SURE = 5


class DrawnClass(NamedTuple):
    """A class that the chains visited."""

    components: tuple[Component, ...]
    size: int
    #: The log posterior of each member, up to a constant.
    score: float
    probability: float
    #: Whether the probability is from its score and counted size; else, from its visits.
    counted: bool
    visits: list[int]


@dataclass(frozen=True, eq=False)
class Draws:
    """The DAGs end to end, as `scoring.paths` takes them. The chains are equally long."""

    width: int
    chains: int
    arrows: Arrows
    starts: Ints
    #: Heaviest first.
    classes: list[DrawnClass]

    @classmethod
    def of(cls, chains: Sequence[Sequence[Draw]], width: int, *, scored: bool = True) -> "Draws":
        """Gather the chains' draws, and weigh their classes: by visits alone, unless `scored`."""
        draws = [draw for chain in chains for draw in chain]
        starts = np.cumsum([0, *(len(draw.arrows) for draw in draws)])
        arrows = np.concatenate([draw.arrows for draw in draws])
        return cls(width, len(chains), arrows, starts, _weigh(draws, scored))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def dag(self, draw: int) -> Arrows:
        """The arrows of one draw."""
        return self.arrows[self.starts[draw] : self.starts[draw + 1]]

    @cached_property
    def weights(self) -> Floats:
        """Each draw's share of its class's probability."""
        weights = np.zeros(len(self))
        for found in self.classes:
            weights[found.visits] = found.probability / len(found.visits)
        return weights

    def most_parents(self) -> Ints:
        """The largest number of parents that each node has in any draw."""
        sizes = (np.bincount(self.dag(at)[:, 1], minlength=self.width) for at in range(len(self)))
        return reduce(np.maximum, sizes)

    def error_of_mean(self, values: Floats) -> Floats:
        """The Monte Carlo standard error of a mean over the draws (axis 0), between chains."""
        means = values.reshape(self.chains, len(self) // self.chains, *values.shape[1:]).mean(
            axis=1
        )
        return np.asarray(means.std(axis=0, ddof=1) / self.chains**0.5)

    @cached_property
    def seen(self) -> tuple[Ints, Ints]:
        """The code of each distinct arrow, cause x width + effect; and which each row has."""
        codes = self.arrows[:, 0].astype(np.int64) * self.width + self.arrows[:, 1]
        return np.unique(codes, return_inverse=True)

    def by_chain(self) -> Floats:
        """How often each chain (a row) has each arrow seen."""
        (codes, which), length = self.seen, len(self) // self.chains
        parts = np.split(which, self.starts[length:-1:length])
        return np.array([np.bincount(part, minlength=len(codes)) for part in parts]) / length

    def arrow_probabilities(self) -> dict[tuple[int, int], float]:
        """Within a counted class, the arrows' counted shares take the place of its draws."""
        codes, which = self.seen
        shares = np.bincount(which, np.repeat(self.weights, np.diff(self.starts)), len(codes))
        arrows = zip(*(end.tolist() for end in np.divmod(codes, self.width)), strict=True)
        found = defaultdict(float, zip(arrows, shares.tolist(), strict=True))
        for drawn in (drawn for drawn in self.classes if drawn.counted):
            exact = {
                (nodes[a], nodes[b]): share
                for nodes, shape in drawn.components
                for (a, b), share in (shape.shares or {}).items()
            }
            own = np.concatenate([self.dag(visit) for visit in drawn.visits]).astype(np.int64)
            for code, times in zip(
                *np.unique(own @ [self.width, 1], return_counts=True), strict=True
            ):
                if (arrow := divmod(int(code), self.width)) in exact:
                    found[arrow] -= drawn.probability * times / len(drawn.visits)
            for arrow, share in exact.items():
                found[arrow] += drawn.probability * share
        return {arrow: min(share, 1.0) for arrow, share in found.items() if share > 1e-12}


def _weigh(draws: Sequence[Draw], scored: bool) -> list[DrawnClass]:
    """The heavy classes share their visits by fit x counted size; the others keep their own.

    Fit x size over all classes seen would be wrong: it gives the weight of the many that were not
    seen to the few best.
    """
    by_key: dict[bytes, list[int]] = defaultdict(list)
    for at, draw in enumerate(draws):
        by_key[draw.key].append(at)
    visits = list(by_key.values())
    firsts = [draws[own[0]] for own in visits]
    sizes = [prod(shape.size for _, shape in draw.components) for draw in firsts]
    logs = np.array([draw.score + log(size) for draw, size in zip(firsts, sizes, strict=True)])
    order = np.argsort(-(logs - logs.max()).round(6), kind="stable")
    fits, times = (
        np.exp(logs[order] - logs.max()),
        np.array([len(visits[at]) for at in order], float),
    )
    heavy = scored * int(np.cumprod(times.cumsum() * fits / fits.cumsum() >= _SURE).sum())
    if heavy:
        times[:heavy] = fits[:heavy] * times[:heavy].sum() / fits[:heavy].sum()
    classes = [
        DrawnClass(
            firsts[at].components, sizes[at], firsts[at].score, share, rank < heavy, visits[at]
        )
        for rank, (at, share) in enumerate(zip(order, (times / len(draws)).tolist(), strict=True))
    ]
    return sorted(classes, key=lambda found: -round(found.probability, 12))
