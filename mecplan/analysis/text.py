"""Which caveats go with an answer, the weightiest first."""

from collections.abc import Hashable, Sequence

from mecplan.averaging.results import Posterior
from mecplan.base.wording import counted, name, names
from mecplan.effects.results import Effects
from mecplan.responses.measured import Measured
from mecplan.responses.results import Responses

UNCONFIRMED = (
    "This study's own experiments do not confirm the graph (mecplan check), so whatever is "
    "predicted from it is only a lead. mecplan predict widens its intervals to match."
)


def caveats(
    effects: Sequence[Effects] = (),
    responses: Responses | None = None,
    posterior: Posterior | None = None,
    trusted: bool = True,
) -> list[str]:
    """What may change how the answer is read."""
    found = [note for one in effects for note in one.notes]
    found += [] if trusted else [UNCONFIRMED]
    found += responses._caveats() if responses else []
    measured = effects and all(set(one.basis.values()) == {"measured"} for one in effects)
    found += posterior.notes[1:] if posterior and not measured else []
    return list(dict.fromkeys(found))


def unranked(measured: Measured | None, outcome: Hashable) -> list[str]:
    """A ranking holds variables alone, so it may lack the perturbations that matter most."""
    others = [a for a in measured.by_target if a not in measured.index] if measured else []
    return [
        f"Perturbed, but not in the table, and so not ranked: {names(others, 3)}. mecplan predict "
        f"--outcome {name(outcome)} shows what they did."
    ] * bool(others)


def details(posterior: Posterior | None) -> list[str]:
    """What an averaged answer rests on, for those who ask."""
    if posterior is None:
        return []
    chains = counted(posterior._draws.chains, "MCMC chain")
    return [f"{str(posterior).splitlines()[0]} They come from {chains}.", *posterior.notes]
