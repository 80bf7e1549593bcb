"""What each planned experiment would settle, in words."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from mecplan.averaging.fitted import Fitted
from mecplan.base.wording import chance, name, names
from mecplan.design.doubt import Doubt
from mecplan.design.valuers import Targets

#: Another effect is named if the experiment removes this share of its doubt.
_NARROWED = 0.25


def directions(
    chosen: Targets, open_to: Mapping[int, Sequence[int]], labels: Sequence[Hashable]
) -> tuple[str, ...]:
    """For each target, the neighbours of unknown direction that no earlier experiment settles."""
    found = []
    for turn, node in enumerate(chosen):
        own, others = (
            name(labels[node]),
            [labels[v] for v in open_to[node] if v not in chosen[:turn]],
        )
        if not others:
            found.append(f"Perturbing {own} shows which variables further on it drives.")
            continue
        which = f"{names(others, 5)}, or responds to {'it' if len(others) == 1 else 'them'}"
        found.append(f"Perturbing {own} shows whether it drives {which}.")
    return tuple(found)


def effects(
    chosen: Targets, doubt: Doubt, fitted: Fitted, end: int, labels: Sequence[Hashable]
) -> tuple[str, ...]:
    """For each target, its own effect on the outcome, and the other effects that it narrows."""
    found, outcome = [], name(labels[end])
    reach = fitted.draws.weights @ fitted.reaches(end)
    for turn, node in enumerate(chosen):
        own = name(labels[node])
        if node == end:
            aim = "shows which variables only respond to it"
        elif reach[node] > 0.95:
            aim = f"measures its effect on {outcome}, whose size is in doubt"
        elif reach[node] > 0.05:
            odds = f"now {chance(reach[node])} likely"
            aim = f"tests whether it affects {outcome} ({odds}), and by how much"
        else:
            aim = "shows what it drives"
        gains = (doubt.removed(chosen[: turn + 1]) - doubt.removed(chosen[:turn])).mean(axis=0)
        others = [
            labels[doubt.about[at]]
            for at in np.argsort(-gains)[:4]
            if gains[at] > max(_NARROWED * doubt.variances[at], gains.max() / 10)
            and doubt.about[at] != node
        ]
        more = f" It also narrows the effect on {outcome} of {names(others)}." if others else ""
        found.append(f"Perturbing {own} {aim}.{more}")
    return tuple(found)
