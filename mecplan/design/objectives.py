"""What is still unknown in a piece. An experiment is worth the fall in this quantity."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import isclose, log2
from random import Random

from mecplan.base.arguments import positions
from mecplan.counting.sampler import Sampler
from mecplan.counting.splitting import Part, Piece, Splitter

#: Within a sampled component, a piece's variance is still computed if it takes this little work.
_CHEAP = 5_000

#: A member, as each node's position in a topological order.
Ranks = dict[int, int]


@dataclass(frozen=True)
class Objective:
    """`doubt` is exact. `estimate` is unbiased for it, given a member drawn from the piece."""

    name: str
    doubt: Callable[[Part], float]
    estimate: Callable[[Part, Ranks, Random], float]

    @property
    def counts_edges(self) -> bool:
        """Whether its value in one member is a number of resolved edges."""
        return self.name in ("edges", "worst-case")

    @property
    def submodular(self) -> bool:
        """Whether a target never gains more after others than before them."""
        return self.name in ("edges", "entropy")


def graph_objective(name: str, splitter: Splitter) -> Objective:
    """Open edges (for "edges" and "worst-case") or bits (for "entropy")."""
    open_edges = cache(splitter.open_edges)

    def doubt(part: Part) -> float:
        return log2(splitter.size(part.piece)) if name == "entropy" else open_edges(part.piece)

    return Objective(name, doubt, lambda part, *_: doubt(part))


def effects_objective(
    splitter: Splitter, effect: Callable[[int, frozenset[int]], float]
) -> Objective:
    """The weighted variance of each variable's effect on the outcome, summed over variables."""
    members = splitter.members

    def effect_of(node: int, part: Part, parents: frozenset[int]) -> float:
        return effect(node, members.settled_parents[node] | part.parents | parents)

    @cache
    def doubt(part: Part) -> float:
        size, total = splitter.size(part.piece), 0.0
        for node in sorted(part.piece):
            branches = splitter.branches(part.piece, node)
            splitter.work += 100 * len(branches)
            terms = [(b.multiplicity / size, effect_of(node, part, b.parents)) for b in branches]
            mean = sum(weight * x for weight, x in terms)
            total += sum(w * (x - mean) ** 2 for w, x in terms if not isclose(x, mean))
        return total

    @cache
    def sampler(piece: Piece) -> Sampler | None:
        cheap = splitter.listing_work(piece, piece, _CHEAP) <= _CHEAP
        return None if cheap else Sampler(splitter.picker(piece))

    def estimate(part: Part, member: Ranks, rng: Random) -> float:
        """Half the squared distance between two independent members has the variance as mean."""
        if not (source := sampler(part.piece)):
            return doubt(part)
        other = positions(source.draw(rng))
        total = 0.0
        for node in sorted(part.piece):
            x, y = (
                effect_of(node, part, splitter.parents_in(part.piece, node, ranks))
                for ranks in (member, other)
            )
            total += (x - y) ** 2 / 2
        return total

    return Objective("effects", doubt, estimate)
