"""Which experiments can be had, and at what cost."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from math import isfinite
from numbers import Real

from mecplan.base.arguments import by_name, locate
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import name, names
from mecplan.design.settings import Planning


def allowed_nodes(
    index: Mapping[Hashable, int], settings: Planning, unless_named: Collection[int] = ()
) -> set[int]:
    """The candidates, or else all nodes but `unless_named`; and none that is excluded."""
    barred = {locate(label, index, "excluded name", "graph") for label in settings.exclude}
    if settings.candidates is None:
        return set(index.values()).difference(barred, unless_named)
    if both := [label for label in settings.candidates if label in settings.exclude]:
        warn(f"The plan leaves out {names(both)}: a name that is excluded is no candidate.")
    return {locate(label, index, "candidate", "graph") for label in settings.candidates} - barred


def costs_of(
    nodes: Iterable[int], index: Mapping[Hashable, int], settings: Planning
) -> dict[int, float]:
    """The cost of each node. A price list may name more than was measured, or less."""
    if settings.costs is None:
        return dict.fromkeys(nodes, 1.0)
    stated, labels = by_name("costs", settings.costs), list(index)
    for label, cost in stated.items():
        if not isinstance(cost, Real) or not isfinite(cost) or cost <= 0:
            raise InputError(
                f"The cost of {name(label)} must be a positive number, not {cost!r}. "
                "To rule a target out, exclude it."
            )
    if unknown := [label for label in stated if label not in index]:
        warn(
            f"There is a cost for {names(unknown)}, but no such variable, so it was not used. "
            "Check the spelling."
        )
    found = {node: stated.get(labels[node]) for node in nodes}
    if unpriced := [labels[node] for node, cost in found.items() if cost is None]:
        warn(f"No cost is given for {names(unpriced)}, so each is taken to cost 1.")
    return {node: float(cost or 1) for node, cost in found.items()}
