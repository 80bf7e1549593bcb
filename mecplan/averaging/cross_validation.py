"""The check: short posteriors that have not seen the experiments that they predict."""

from collections.abc import Hashable
from dataclasses import replace

from mecplan.averaging.inference import draw_posterior
from mecplan.averaging.settings import Averaging
from mecplan.base.arrays import Floats
from mecplan.base.errors import InputError
from mecplan.base.wording import counted, names
from mecplan.graphs.prior import Prior, named_in
from mecplan.learning.learner import canonical_order
from mecplan.responses.check import Check, check_of
from mecplan.responses.design import NO_EXPERIMENTS
from mecplan.responses.graph import GraphModel
from mecplan.responses.measured import Measured
from mecplan.responses.validation import Case, pairs_left_out, targets_left_out
from mecplan.tables.pooled import Pooled, as_pooled
from mecplan.tables.screen import as_screen
from mecplan.tables.table import DataLike

_DRAWS = 200
#: Past this many variables, counting the hidden factors is slow, so only the first fold does it.
_NARROW = 100
#: A larger study is checked on a part, so that the check takes minutes and not hours.
MAX_VARIABLES, MAX_TARGETS = 400, 150


def cross_validate(
    data: DataLike, measured: Measured | None, settings: Averaging, prior: Prior, seed: int
) -> Check:
    """Leave out targets, and pairs. Where only pairs can be checked, a note says why."""
    if measured is None:
        raise InputError(f"check needs experiments. {NO_EXPERIMENTS}")
    pairs, notes = pairs_left_out(measured), []
    try:
        wanted = _checked_variables(data, measured, prior)
        singles, deviations = _targets(as_pooled(data, wanted), measured, settings, prior, seed)
    except InputError as error:
        if not pairs:
            raise
        return check_of(measured, [], pairs, measured.sd, [f"Only pairs were checked. {error}"])
    if wanted:
        notes.append(
            f"Targets were checked on {len(wanted):,} of {counted(len(measured.sd), 'variable')}: "
            "the targets themselves, and those that vary most."
        )
    if others := [target for target in measured.by_target if target not in measured.index]:
        notes.append(f"Not columns, so no graph can predict them: {names(others, 5)}.")
    if not measured.control_variance:
        notes += measured.notes
    return check_of(measured, singles, pairs, deviations, notes)


def _targets(
    pooled: Pooled, measured: Measured, settings: Averaging, prior: Prior, seed: int
) -> tuple[list[Case], Floats]:
    """The cases, and the controls' deviations."""
    pooled = as_pooled(pooled, [pooled.labels[at] for at in canonical_order(pooled.controls)])

    def refit(known: Pooled) -> GraphModel:
        nonlocal settings
        found = draw_posterior(known, replace(settings, draws=_DRAWS), prior, seed)
        if len(known.labels) > _NARROW:
            settings = replace(settings, hidden=found.loadings.shape[1])
        return GraphModel(found._fitted, found._draws.weights, found._labels, measured)

    if not (cases := targets_left_out(measured, pooled, refit)):
        raise InputError(
            "check needs experiments on variables of the table, or measured pairs. No target here "
            "is a variable."
        )
    deviations = measured.sd.copy()
    if not measured.unreplicated:
        deviations[[measured.index[label] for label in pooled.labels]] = pooled.controls.deviations
    return cases, deviations


def _checked_variables(data: DataLike, measured: Measured, prior: Prior) -> list[Hashable] | None:
    """None for all that the data hold. Few rows get a smaller part."""
    held = data.controls.index if isinstance(data, Pooled) else measured.index
    aimed = sum(target in held for target in measured.by_target)
    if len(held) <= MAX_VARIABLES and aimed <= MAX_TARGETS:
        return None
    count = min(max(as_screen(data).matrix.shape[0], _NARROW), MAX_VARIABLES)
    chosen = [x for x in measured.telling(count, min(count // 2, MAX_TARGETS)) if x in held]
    return list(dict.fromkeys([*chosen, *named_in(prior)]))
