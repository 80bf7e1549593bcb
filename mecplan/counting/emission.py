"""The counter of Ghassami, Salehkaleybar, Kiyavash and Zhang (2019): Algorithm 1 and RS."""

from collections.abc import Generator, Hashable, Iterator, Mapping, Sequence, Set
from typing import NamedTuple, TypeAlias

from mecplan.base.arguments import positions
from mecplan.base.errors import LimitError
from mecplan.base.wording import names
from mecplan.counting.recursion import solve
from mecplan.graphs.chordal import CliqueTree, Visit, clique_tree, induced

#: The method visits every subset of a clique, so each node more doubles its time.
MAX_ROOTED_CLIQUE = 18


class _Tree:
    """A clique tree that can be rooted anywhere."""

    def __init__(self, tree: CliqueTree) -> None:
        self.cliques, self.home = tree.cliques, tree.home
        self.around: list[dict[int, frozenset[int]]] = [{} for _ in tree.cliques]
        for at, parent in enumerate(tree.parents):
            if parent >= 0:
                self.around[at][parent] = self.around[parent][at] = tree.separators[at]


class _Branch(NamedTuple):
    """T^(K) with Sep(K): the subtree at clique K, away from its parent (-1 for none)."""

    tree: _Tree
    clique: int
    parent: int
    separator: frozenset[int]


_Problem: TypeAlias = frozenset[int] | _Branch


def _emissions(root: _Branch, cut: list[_Branch]) -> Iterator[tuple[frozenset[int], Set[int]]]:
    """Each clique's emission set and residual, top down (Theorem 1).

    Where a whole separator emits, the edge cut is directed (Theorem 2): that branch is
    independent of the rest, and goes to `cut` unexplored.
    """
    tree = root.tree
    emission_of: dict[int, frozenset[int]] = {}  # Em(K_v); the root's separator has none
    explore = [(root, root.separator)]
    for branch, emission_set in explore:
        residual = tree.cliques[branch.clique] - branch.separator
        yield emission_set, residual
        emission_of.update(dict.fromkeys(residual, emission_set))
        for child, separator in tree.around[branch.clique].items():
            if child != branch.parent:
                below = _Branch(tree, child, branch.clique, separator)
                emitting = frozenset(
                    v for v in separator if v not in emission_of or not emission_of[v] <= separator
                )
                if emitting == separator:
                    cut.append(below)
                else:
                    explore.append((below, emitting))


def rooted_arcs(tree: CliqueTree, root: int) -> list[tuple[int, int]]:
    """The directed edges of G^(root)."""
    arcs = []
    branches = [_Branch(_Tree(tree), tree.home[root], -1, frozenset([root]))]
    for branch in branches:
        for emission_set, residual in _emissions(branch, branches):
            arcs += [(u, v) for u in emission_set for v in residual]
    return arcs


def rooted_count(
    visit: Visit,
    components: Sequence[frozenset[int]],
    before: Mapping[int, Set[int]],
    labels: Sequence[Hashable],
) -> int:
    """Size_H: the members in which each node has the parents that `before` gives it."""
    for node, earlier in visit.items():
        if len(earlier) >= MAX_ROOTED_CLIQUE:
            raise LimitError(
                f"method='rooted' takes cliques of up to {MAX_ROOTED_CLIQUE} nodes, and the one of "
                f"{names(labels[v] for v in [*earlier, node])} is larger. Use method='auto'."
            )
    rank = positions(visit)

    def size(component: frozenset[int]) -> Generator[_Problem, int, int]:
        tree = _Tree(clique_tree(induced(visit, sorted(component, key=rank.__getitem__))))
        total = 0
        for root, clique in tree.home.items():
            total += yield _Branch(tree, clique, -1, frozenset([root]))
        return total

    def rooted_size(branch: _Branch) -> Generator[_Problem, int, int]:
        cut: list[_Branch] = []
        # Up to the directed cuts, the residuals stay joined by undirected edges.
        chain_component: set[int] = set()
        for emission_set, residual in _emissions(branch, cut):
            if before and any(not residual.isdisjoint(before.get(u, ())) for u in emission_set):
                return 0
            chain_component |= residual
        total = 1 if len(chain_component) < 2 else (yield frozenset(chain_component))
        for below in cut:
            total *= yield below
        return total

    def step(problem: _Problem) -> Generator[_Problem, int, int]:
        return rooted_size(problem) if isinstance(problem, _Branch) else size(problem)

    memory: dict[_Problem, int] = {}
    total = 1
    for component in components:
        total *= solve(step, component, memory)
    return total
