"""Convergence diagnostics for the arrows: whether the MCMC chains agree."""

from typing import NamedTuple

import numpy as np

from mecplan.averaging.draws import Draws
from mecplan.base.wording import counted

#: The share of the arrows' probability on which two halves of the chains may differ.
MAX_DISAGREEMENT = 0.2
#: The share of the arrows that one half may favour by more than a half over the other.
_MAX_DISPUTED = 0.02


class Convergence(NamedTuple):
    """The measure, the verdict, and both in words."""

    disagreement: float
    converged: bool
    note: str


def diagnose(draws: Draws, independent: int) -> Convergence:
    """Compare the halves of the chains. `independent` of them found the best region unaided."""
    first, second = (half.mean(axis=0) for half in np.split(draws.by_chain(), 2))
    # With one arrow's worth added, a graph that is nearly empty does not fail on a few strays.
    gaps, arrows = np.abs(first - second), (first.sum() + second.sum()) / 2 + 1
    disagreement, disputed = float(gaps.sum() / (2 * arrows)), int((gaps > 0.5).sum())
    if independent < 2:
        why = "only one found the best graphs"
    elif disagreement > MAX_DISAGREEMENT:
        why = f"they differ on {disagreement:.0%} of the arrows"
    elif disputed > _MAX_DISPUTED * arrows:
        why = f"they take opposite views of {counted(disputed, 'arrow')}"
    else:
        note = (
            f"Two halves of the {draws.chains} chains differ on {disagreement:.1%} of the arrows' "
            "probability: they agree."
        )
        return Convergence(disagreement, True, note)
    advice = (
        f"The sampler's chains do not agree ({why}), so the graph is rough. Try fewer variables "
        f"(--top-variable N) or --draws {4 * len(draws)}."
    )
    return Convergence(disagreement, False, advice)
