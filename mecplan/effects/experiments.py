"""Effects per unit from the experiments themselves: a response over its target's own shift."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from mecplan.base.arrays import Floats
from mecplan.base.numbers import signed
from mecplan.base.wording import name, names
from mecplan.effects.results import Summary
from mecplan.responses.graph import GraphModel, response
from mecplan.responses.measured import Measured, measured_in
from mecplan.responses.shifts import Z
from mecplan.tables.pooled import Poolable, Pooled
from mecplan.tables.screen import as_screen
from mecplan.tables.table import DataLike

DRAWS = 4_000


def experiments_in(data: DataLike) -> Measured | None:
    """What the data's experiments show, if there are any."""
    if not isinstance(data, Poolable) or (isinstance(data, Pooled) and not data.whole):
        return None
    return measured_in(as_screen(data))


class Ratios(NamedTuple):
    """A column for each variable that was asked for, in the data's units."""

    expected: Floats
    drawn: Floats


def normal_scores(count: int, seed: Sequence[int]) -> Floats:
    """Evenly spaced quantiles in a random order, so that intervals have no sampling error."""
    from scipy.special import ndtri

    return np.asarray(
        np.random.default_rng(seed).permutation(ndtri((np.arange(count) + 0.5) / count))
    )


def drawn_shifts(measured: Measured, row: int, column: int, count: int) -> Floats:
    """Draws of one response, in the data's units."""
    error = normal_scores(count, [row, column]) * measured.variance[row, column] ** 0.5
    return np.asarray((measured.mean[row, column] + error) * measured.sd[column])


def unit_effects(
    measured: Measured, target: Hashable, columns: Sequence[int], count: int
) -> Ratios:
    """For a target that moved. Where its experiments disagree, the draws span them all."""
    own, rows = measured.index[target], [*filter(measured.moved, measured.by_target[target])]
    ratios = np.zeros((len(rows), count, len(columns)))
    for turn, row in enumerate(rows):
        shift = measured.mean[row, own] * measured.sd[own]
        moved = shift * np.maximum(drawn_shifts(measured, row, own, count) / shift, 0.1)
        for at, column in enumerate(columns):
            ratios[turn, :, at] = drawn_shifts(measured, row, column, count) / moved
    expected = measured.unit_effects(target)[list(columns)]
    weights = measured.mean[rows, own][:, None] ** 2 / measured.variance[np.ix_(rows, columns)]
    pooled = np.einsum("rc,rdc->dc", weights / weights.sum(axis=0), ratios)
    apart = (np.abs(np.median(ratios, axis=1) - expected) > 3 * ratios.std(axis=1)).any(axis=0)
    return Ratios(
        expected, np.where(apart, ratios[np.arange(count) % len(rows), range(count)], pooled)
    )


def response_summary(
    measured: Measured, model: GraphModel | None, rows: Sequence[int], column: int
) -> Summary:
    """Of one variable under some measured perturbations together."""
    from scipy.special import erf

    mean, lower, upper = response(measured, model, rows)[:, column].tolist()
    error = (upper - lower) / (2 * Z)
    sure = float(erf(abs(mean) / error / 2**0.5)) if error else 0.0
    return Summary(mean, mean, mean, 0.0, error, (lower, upper), 0.0, sure)


def _why_no_unit_effect(measured: Measured, target: Hashable) -> str:
    """For a target none of whose experiments moved it as its label says."""
    row = measured.by_target[target][0]
    if (column := measured.column(row)) is None:
        return f"{name(target)} is not in the table, so it has a response but no effect per unit."
    shift = signed(measured.mean[row, column] * measured.sd[column])
    if row in measured.fed_back:
        return (
            f"The level of {name(target)} rose in its own experiment ({shift}), seemingly by "
            "feedback, so no effect per unit is claimed. If it was overexpressed, say --label "
            f"{name(target)}={name(target)}_OE."
        )
    how = "moved against its label" if measured.opposed(row) else "did not move clearly"
    return (
        f"The level of {name(target)} {how} in its own experiment ({shift}), so no effect per unit "
        "is claimed. The perturbation may act on the protein, or may have failed."
    )


def _why_taken_as_raised(targets: Sequence[Hashable]) -> str:
    """A mutant's transcript may rise though its function is lost."""
    first = name(targets[0])
    return (
        f"The level of {names(targets, 5)} rose when perturbed, which is taken as activation. For "
        f"a loss of function that gives the wrong sign per unit: say --label {first}={first}_KO."
    )


def level_notes(measured: Measured, targets: Sequence[Hashable]) -> list[str]:
    """For the perturbed variables among these whose own level may mislead."""
    perturbed = [a for a in targets if a in measured.by_target]
    idle = [a for a in perturbed if not any(map(measured.moved, measured.by_target[a]))]
    notes = [_why_no_unit_effect(measured, a) for a in idle]
    if len(idle) > 2:
        notes = [
            f"No effect per unit is claimed for {names(idle, 5)}: in their own experiments their "
            "levels did not move clearly, or not as the perturbation should move them."
        ]
    unsure = set(measured.rose) - measured.fed_back
    rose = [a for a in perturbed if unsure.intersection(measured.by_target[a])]
    return notes + ([_why_taken_as_raised(rose)] if rose else [])
