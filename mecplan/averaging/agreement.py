"""Whether the chains tell the same story."""

from typing import NamedTuple

import numpy as np

from mecplan.averaging.draws import Draws

#: The share of the arrows' probability on which two halves of the chains may differ.
MAX_DISAGREEMENT = 0.1


class Agreement(NamedTuple):
    """The measure, the verdict, and both in words."""

    disagreement: float
    converged: bool
    note: str


def judge(draws: Draws, independent: int) -> Agreement:
    """Compare the halves of the chains. `independent` of them found the best region unaided."""
    shares = draws.by_chain()
    first, second = (half.mean(axis=0) for half in np.split(shares, 2))
    # With one arrow's worth added, a graph that is nearly empty is not judged on a few strays.
    disagreement = float(np.abs(first - second).sum() / (first.sum() + second.sum() + 2))
    found = f"Two halves of the {draws.chains} chains differ on {disagreement:.1%} of the arrows' probability"
    if disagreement <= MAX_DISAGREEMENT and independent > 1:
        return Agreement(disagreement, True, f"{found}: they agree.")
    if independent < 2:
        found += ", and only one found the best graphs unaided"
    advice = (
        f"The chains do not agree. {found}. Probabilities and intervals are then rough, and change "
        f"with the seed. Keep fewer variables (--top-variable N), or run longer (--draws "
        f"{4 * len(draws)})."
    )
    return Agreement(disagreement, False, advice)
