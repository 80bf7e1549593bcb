"""What is still unknown in a chain component. An experiment is worth the fall in this quantity."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import isclose, log2
from random import Random

from mecplan.base.arguments import positions
from mecplan.counting.sampler import Sampler
from mecplan.counting.splitting import Component, Part, Splitter

#: Within a sampled component, a part's variance is still computed if it takes this little work.
_CHEAP = 5_000

#: A member, as each node's position in a topological order.
Ranks = dict[int, int]


@dataclass(frozen=True)
class Uncertainty:
    """`of` is exact. `estimate` is unbiased for it, given a member drawn from the part."""

    name: str
    of: Callable[[Part], float]
    estimate: Callable[[Part, Ranks, Random], float]

    @property
    def counts_edges(self) -> bool:
        """Whether its value in one member is a number of resolved edges."""
        return self.name in ("edges", "worst-case")


def graph_uncertainty(name: str, splitter: Splitter) -> Uncertainty:
    """Undirected edges (for "edges" and "worst-case") or bits (for "entropy")."""
    undirected_edges = cache(splitter.undirected_edges)

    def uncertainty(part: Part) -> float:
        return (
            log2(splitter.size(part.nodes)) if name == "entropy" else undirected_edges(part.nodes)
        )

    return Uncertainty(name, uncertainty, lambda part, *_: uncertainty(part))


def effects_uncertainty(
    splitter: Splitter, effect: Callable[[int, frozenset[int]], float]
) -> Uncertainty:
    """The weighted variance of each variable's effect on the outcome, summed over variables."""
    members = splitter.members

    def effect_of(node: int, part: Part, parents: frozenset[int]) -> float:
        return effect(node, members.compelled_parents[node] | part.parents | parents)

    @cache
    def uncertainty(part: Part) -> float:
        size, total = splitter.size(part.nodes), 0.0
        for node in sorted(part.nodes):
            branches = splitter.branches(part.nodes, node)
            splitter.work += 100 * len(branches)
            terms = [(b.multiplicity / size, effect_of(node, part, b.parents)) for b in branches]
            mean = sum(weight * x for weight, x in terms)
            total += sum(w * (x - mean) ** 2 for w, x in terms if not isclose(x, mean))
        return total

    @cache
    def sampler(nodes: Component) -> Sampler | None:
        cheap = splitter.listing_work(nodes, nodes, _CHEAP) <= _CHEAP
        return None if cheap else Sampler(splitter.picker(nodes))

    def estimate(part: Part, member: Ranks, rng: Random) -> float:
        """Half the squared distance between two independent members has the variance as mean."""
        if not (source := sampler(part.nodes)):
            return uncertainty(part)
        other = positions(source.draw(rng))
        total = 0.0
        for node in sorted(part.nodes):
            x, y = (
                effect_of(node, part, splitter.parents_in(part.nodes, node, ranks))
                for ranks in (member, other)
            )
            total += (x - y) ** 2 / 2
        return total

    return Uncertainty("effects", uncertainty, estimate)
