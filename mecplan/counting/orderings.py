"""The orderings of one clique that agree with a prior: linear extensions, counted and drawn."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Set
from math import comb, factorial
from random import Random

from mecplan.base.errors import LimitError
from mecplan.counting.recursion import solve

#: Steps, each a look at one node, that one count of orderings may take: about a second.
MAX_ORDERING_STEPS = 3_000_000


class Orderings:
    """A partial order on a clique. Sets of nodes are bit masks.

    Parallel parts interleave freely and parts in series follow one another, so both give products.
    Only a prime part, which splits in neither way, needs a sum over its minimal elements.
    """

    def __init__(
        self, clique: Set[int], before: Mapping[int, Set[int]], describe: Callable[[Set[int]], str]
    ) -> None:
        self._clique, self._describe = clique, describe
        self._nodes = sorted(clique)
        self._bit = {node: 1 << place for place, node in enumerate(self._nodes)}
        self._earlier = [self._mask(clique & before.get(node, set())) for node in self._nodes]
        self._later = [0] * len(self._nodes)
        for place, mask in enumerate(self._earlier):
            for other in _places(mask):
                self._later[other] |= 1 << place
        self._counts: dict[int, int] = {}
        self._splits: dict[int, tuple[str, list[int]]] = {}
        self._steps = 0

    def count(self, nodes: Iterable[int], after: Iterable[int]) -> tuple[int, int]:
        """The arrows broken by putting `nodes` after `after`, and the orderings of `nodes`."""
        mask = self._mask(nodes)
        broken = sum((self._earlier[at] & mask).bit_count() for at in _places(self._mask(after)))
        return broken, self._count(mask)

    def draw(self, nodes: Iterable[int], rng: Random) -> list[int]:
        """One ordering of `nodes`, uniformly."""
        whole = self._mask(nodes)
        self._count(whole)
        slot_of: dict[int, int] = {}
        swaps = []
        tasks = [(whole, list(range(whole.bit_count())))]
        for mask, slots in tasks:
            kind, parts = self._splits[mask]
            if kind == "prime":
                ticket = rng.randrange(self._counts[mask])
                for twins in parts:
                    ticket -= twins.bit_count() * self._counts[mask ^ (twins & -twins)]
                    if ticket < 0:
                        break
                alike = list(_places(twins))
                slot_of[alike[0]] = slots[0]
                swaps.append((alike[0], rng.choice(alike)))
                tasks.append((mask ^ (twins & -twins), slots[1:]))
                continue
            if kind != "series":
                rng.shuffle(slots)
            if kind == "antichain":
                slot_of.update(zip(_places(mask), slots, strict=True))
            for part in parts:
                tasks.append((part, sorted(slots[: part.bit_count()])))
                del slots[: part.bit_count()]
        for a, b in reversed(swaps):
            slot_of[a], slot_of[b] = slot_of[b], slot_of[a]
        return [self._nodes[place] for place in sorted(slot_of, key=slot_of.__getitem__)]

    def _mask(self, nodes: Iterable[int]) -> int:
        return sum(map(self._bit.__getitem__, nodes))

    def _count(self, mask: int) -> int:
        self._steps = 0
        return solve(self._step, mask, self._counts)

    def _step(self, mask: int) -> Generator[int, int, int]:
        kind, parts = self._splits[mask] = self._split(mask)
        if kind == "antichain":
            return factorial(mask.bit_count())
        total, placed = int(kind != "prime"), 0
        for part in parts:
            if kind == "prime":
                total += part.bit_count() * (yield mask ^ (part & -part))
                continue
            total *= yield part
            if kind == "parallel":
                placed += part.bit_count()
                total *= comb(placed, part.bit_count())
        return total

    def _split(self, mask: int) -> tuple[str, list[int]]:
        """The series-parallel decomposition: "antichain", "parallel", "series" or "prime"."""
        places = list(_places(mask))
        self._spend(4 * len(places))
        related = [at for at in places if (self._earlier[at] | self._later[at]) & mask]
        if not related:
            return "antichain", []
        if len(groups := self._groups(mask, related)) > 1:
            return "parallel", groups
        if len(tiers := self._tiers(mask, places)) > 1:
            return "series", tiers
        # Possible first nodes with the same successors are twins: one stands for all.
        twins: dict[int, int] = {}
        for at in places:
            if not self._earlier[at] & mask:
                successors = self._later[at] & mask
                twins[successors] = twins.get(successors, 0) | 1 << at
        return "prime", list(twins.values())

    def _groups(self, mask: int, related: list[int]) -> list[int]:
        """The connected groups, with all unrelated nodes as one more."""
        left = sum(1 << at for at in related)
        groups = [mask ^ left] if mask != left else []
        while left:
            group = frontier = left & -left
            while frontier:
                reach = 0
                for at in _places(frontier):
                    reach |= self._earlier[at] | self._later[at]
                frontier = reach & left & ~group
                group |= frontier
            groups.append(group)
            left ^= group
        return groups

    def _tiers(self, mask: int, places: list[int]) -> list[int]:
        """Peel off layers of first nodes; cut where a layer follows all last nodes so far."""
        tiers: list[int] = []
        last = 0
        while places:
            self._spend(len(places))
            layer = [at for at in places if not self._earlier[at] & mask]
            if all(self._earlier[at] & last == last for at in layer):
                tiers.append(0)
            for at in layer:
                last = last & ~self._earlier[at] | 1 << at
                tiers[-1] |= 1 << at
                mask ^= 1 << at
            places = [at for at in places if mask >> at & 1]
        return tiers

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_ORDERING_STEPS:
            raise LimitError(
                f"The prior is too tangled within the clique of {self._describe(self._clique)}: "
                f"counting its orderings takes more than the limit of {MAX_ORDERING_STEPS:,} "
                "steps. State fewer arrows among these nodes, or state them as tiers."
            )


def _places(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest
