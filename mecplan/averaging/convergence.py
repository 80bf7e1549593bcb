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
    # With one arrow's worth added, a graph that is nearly empty is not judged on a few strays.
    gaps, arrows = np.abs(first - second), (first.sum() + second.sum()) / 2 + 1
    disagreement, disputed = float(gaps.sum() / (2 * arrows)), int((gaps > 0.5).sum())
    found = (
        f"Two halves of the {draws.chains} chains differ on {disagreement:.1%} of the arrows' "
        "probability"
    )
    if independent < 2:
        found += ", and only one chain found the best graphs unaided"
    elif disputed > _MAX_DISPUTED * arrows:
        found += f", and take opposite views of {counted(disputed, 'arrow')}"
    elif disagreement <= MAX_DISAGREEMENT:
        return Convergence(disagreement, True, f"{found}: they agree.")
    advice = (
        f"The chains do not agree. {found}. Probabilities and intervals are then rough, and change "
        f"with the seed. Keep fewer variables (--top-variable N), or run longer (--draws "
        f"{4 * len(draws)})."
    )
    return Convergence(disagreement, False, advice)
