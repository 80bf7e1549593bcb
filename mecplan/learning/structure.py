"""What learning returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from mecplan.base.display import Displayable
from mecplan.base.wording import counted, edge, listing
from mecplan.graphs.graph import Graph, Pair, describe

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Repair(NamedTuple):
    """One changed edge. `before` and `after` are "->", "<-", "--", or "" for no edge."""

    a: Hashable
    b: Hashable
    before: str
    after: str

    def __str__(self) -> str:
        if not self.before or not self.after:
            mark = self.before or self.after
            return f"{edge(self.a, mark, self.b)} was {'added' if self.after else 'removed'}"
        return f"{edge(self.a, self.before, self.b)} became {edge(self.a, self.after, self.b)}"


class Finding(NamedTuple):
    """What an experiment on `target` showed about its undirected edge to `neighbour`."""

    target: Hashable
    neighbour: Hashable
    p_unchanged: float
    p_followed: float
    verdict: str


@dataclass(frozen=True, repr=False)
class Structure(Displayable):
    """One learned or refined graph, which stands for at least one DAG.

    Every function that takes a graph takes this too.

    Attributes
    ----------
    graph : Graph
        The essential graph, with all that any prior or experiment implies.
    repairs : tuple of Repair
        The edges that were changed to make it valid. Each has its ends `a` and `b`, and its mark
        `before` and `after`: "->", "<-", "--", or "" for no edge.
    findings : tuple of Finding
        From `update`, for each `target` and `neighbour`: the adjusted p-values against "it did not
        shift" (`p_unchanged`) and "it followed the target" (`p_followed`), and the `verdict`:
        "child", "parent", "weak", "contradictory" or "overruled".

    Examples
    --------
    >>> import mecplan
    >>> mecplan.repair(Graph(directed=[("a", "b"), ("b", "c"), ("c", "a")])).repairs[0]
    Repair(a='a', b='b', before='->', after='--')
    """

    graph: Graph
    repairs: tuple[Repair, ...] = ()
    findings: tuple[Finding, ...] = ()

    def __str__(self) -> str:
        text = f"A graph of {describe(self.graph)}."
        if self.repairs:
            text += f"\n{describe_repairs(self.repairs)}."
        return text

    def _draw(self, ax: "Axes", resize: bool) -> None:
        self.graph._draw(ax, resize)


def describe_repairs(repairs: tuple[Repair, ...]) -> str:
    """How many edges were changed, and the first few."""
    return f"{counted(len(repairs), 'edge')} repaired: {listing(map(str, repairs), 3)}"


def differences(old: Graph, new: Graph) -> tuple[Repair, ...]:
    """Each edge that is not the same in both graphs."""

    def marks(graph: Graph) -> dict[Pair, str]:
        found = dict.fromkeys(graph.directed, "->") | dict.fromkeys(graph.undirected, "--")
        return found | {(b, a): mark.replace("->", "<-") for (a, b), mark in found.items()}

    before, after = marks(old), marks(new)
    edges = [*old.directed, *old.undirected]
    edges += [pair for pair in new.directed + new.undirected if pair not in before]
    changes = (Repair(*pair, before.get(pair, ""), after.get(pair, "")) for pair in edges)
    return tuple(change for change in changes if change.before != change.after)
