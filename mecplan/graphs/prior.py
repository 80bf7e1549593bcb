"""Prior knowledge about directions."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeAlias

from mecplan.base.arguments import label_list, locate
from mecplan.base.errors import InputError
from mecplan.base.wording import edge, name
from mecplan.graphs.graph import Pair
from mecplan.graphs.meek import Arc


@dataclass(frozen=True, init=False)
class Prior:
    """Background knowledge: what is known of the graph before the data.

    Parameters
    ----------
    required : iterable of (cause, effect)
        Directed edges that a DAG must have.
    forbidden : iterable of (cause, effect)
        Directed edges that it must not have.
    tiers : iterable of groups of nodes
        Earliest first: no edge points from a later tier to an earlier one. Nodes in no tier are
        free.

    Examples
    --------
    >>> Prior(forbidden=[("y", "x")], tiers=[["a"], ["b", "c"]]).tiers
    (('a',), ('b', 'c'))
    """

    required: tuple[Pair, ...]
    forbidden: tuple[Pair, ...]
    tiers: tuple[tuple[Hashable, ...], ...]

    def __init__(
        self,
        required: Iterable[Pair] = (),
        forbidden: Iterable[Pair] = (),
        tiers: Iterable[Iterable[Hashable]] = (),
    ) -> None:
        groups = tuple(tuple(label_list(tier)) for tier in tiers)
        vars(self).update(required=_pairs(required), forbidden=_pairs(forbidden), tiers=groups)


PriorLike: TypeAlias = Prior | Iterable[Pair] | None


class Statement(NamedTuple):
    """An arrow that every member must have, and who says so."""

    cause: int
    effect: int
    #: "graph", "required", "forbidden" (the opposite arrow is), "tiers", or an experiment's target.
    source: str

    def words(self, labels: tuple[Hashable, ...]) -> str:
        """The statement as the user made it."""
        cause, effect = labels[self.cause], labels[self.effect]
        if self.source == "forbidden":
            return f"not {edge(effect, '->', cause)}"
        if self.source == "tiers":
            return f"{name(cause)} in an earlier tier than {name(effect)}"
        return edge(cause, "->", effect)


class Knowledge:
    """A prior whose labels have become positions."""

    def __init__(self, prior: PriorLike, index: Mapping[Hashable, int], place: str) -> None:
        def find(label: Hashable) -> int:
            return locate(label, index, "prior's name", place)

        prior = as_prior(prior)
        self.required = sorted({(find(a), find(b)) for a, b in prior.required})
        self.forbidden = {(find(a), find(b)) for a, b in prior.forbidden}
        self.tier: dict[int, int] = {}
        for level, tier in enumerate(prior.tiers):
            for label in tier:
                if self.tier.setdefault(find(label), level) != level:
                    raise InputError(f"{name(label)} is in two tiers. Keep it in one.")

    def objection(self, a: int, b: int) -> Statement | None:
        """The statement that rules out a -> b, if one does."""
        if (a, b) in self.forbidden:
            return Statement(b, a, "forbidden")
        if a in self.tier and self.tier.get(b, self.tier[a]) < self.tier[a]:
            return Statement(b, a, "tiers")
        return None

    def statements(self, edges: Iterable[Arc]) -> list[Statement]:
        """The arrows that the prior asks of a graph with these edges."""
        found = [Statement(a, b, "required") for a, b in self.required]
        if self.forbidden or self.tier:
            for a, b in edges:
                found += filter(None, (self.objection(a, b), self.objection(b, a)))
        return found


def as_prior(prior: PriorLike) -> Prior:
    """Any form of prior as a `Prior`."""
    return prior if isinstance(prior, Prior) else Prior(() if prior is None else prior)


def named_in(prior: Prior) -> list[Hashable]:
    """Every label that a prior mentions."""
    return list(dict.fromkeys(chain(*prior.required, *prior.forbidden, *prior.tiers)))


def _pairs(arrows: Iterable[Pair]) -> tuple[Pair, ...]:
    found = []
    for arrow in label_list(arrows):
        ends = [] if isinstance(arrow, set | frozenset) else label_list(arrow)
        if len(ends) != 2:
            raise InputError(
                f"A prior holds (cause, effect) pairs, such as [('a', 'b')]; {arrow!r} is not one."
            )
        found.append((ends[0], ends[1]))
    return tuple(found)
