"""Joint effects that agree with the experiments: measured first, and the graph for the rest.

A perturbed target's total effect is measured. Its effect while the other targets are held is that,
less what passed through them: its measured effect on each, times that one's own joint effect.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import nan
from typing import Any

import numpy as np

from mecplan.averaging.observed import Observed
from mecplan.base.arrays import Floats
from mecplan.base.errors import warn
from mecplan.base.numbers import signed
from mecplan.base.wording import name, names
from mecplan.effects.experiments import (
    DRAWS,
    drawn_shifts,
    level_notes,
    normal_scores,
    response_summary,
    unit_effects,
)
from mecplan.effects.interaction import departure_of
from mecplan.effects.levels import Levels
from mecplan.effects.results import Effects, Summary
from mecplan.effects.sampled import Sample, SampledEffects
from mecplan.responses.design import name_of
from mecplan.responses.graph import GraphModel, central_interval, narrowed, responds
from mecplan.responses.measured import Measured
from mecplan.responses.results import measured_in_words

_NO_EFFECT = Summary(nan, nan, nan, nan, nan, (nan, nan), 0.0)
#: An experiment contradicts one class if it is this many standard errors outside its interval.
_CONTRADICTS = 3


@dataclass(frozen=True, repr=False)
class MeasuredEffects(SampledEffects):
    """For a target that has no effect per unit, the sample's column holds its response."""

    #: The summaries that do not come from the sample.
    _given: dict[Hashable, Summary] = field(compare=False)

    @cached_property
    def summary(self) -> dict[Hashable, Summary]:
        """Each target's effect, with its errors."""
        units = zip(self.targets, np.eye(len(self.targets)), strict=True)
        return {a: self._given.get(a) or self._summarise(unit) for a, unit in units}

    def _seen(self) -> dict[Hashable, Observed]:
        return {
            a: own for a, own in super()._seen().items() if self._given.get(a) is not _NO_EFFECT
        }

    def _levels(self, levels: Levels) -> dict[Hashable, float]:
        fixed = [a for a in self.targets if a not in self._seen()]
        if idle := [a for a in fixed if a in levels]:
            warn(f"No level can be set for {names(idle)}, so the measured response stands in.")
        return super()._levels({a: level for a, level in dict(levels).items() if a not in fixed})

    def _change_at(self, levels: Mapping[Hashable, float]) -> Summary:
        seen = self._seen()
        return self._summarise(
            np.array([levels[a] - seen[a].mean if a in seen else 1.0 for a in self.targets])
        )


def with_experiments(
    base: Effects | None,
    measured: Measured,
    model: GraphModel | None,
    targets: Sequence[Hashable],
    outcome: Hashable,
) -> Effects:
    """`base` has the graph's effects of the targets that are nodes, and `model` its posterior."""
    end, perturbed = measured.index[outcome], [a for a in targets if a in measured.by_target]
    if base and not perturbed:
        return base
    sample = _sample_of(base, targets)
    own = [a for a in perturbed if not base or a not in base.targets]
    own += [
        a
        for a in perturbed
        if a not in own and not _graph_stands(sample, measured, model, targets, a, outcome)
    ]
    found = _measured(base, sample, measured, targets, own, outcome) if own or not base else base
    responses, how = {}, {}
    groups = [[row] for a in perturbed for row in measured.by_target[a]]
    terms = tuple(sorted(measured.perturbations[rows[0]][0] for rows in groups))
    if 1 < len(targets) == len(perturbed) == len(terms):
        groups.append(measured.cover(terms)[0])
    for rows in groups:
        label = name_of(measured.perturbations[rows[0]] if len(rows) == 1 else terms)
        responses[label] = response_summary(measured, model, rows, end)
        how[label] = "predicted from singles"
        if len(rows) == 1:
            how[label] = measured_in_words(
                measured.sizes[rows[0]], narrowed(measured, model, rows[0])[end]
            )
    reach = {a: _reach(measured, a) for a in perturbed if _moved(measured, a)}
    tested = tuple(a for a in perturbed if a in own or (model and a in reach))
    found = replace(found, responses=responses, _how=how, _reach=reach, _measured=tested)
    if 1 < len(targets) == len(perturbed) == len(terms) and terms in measured.rows:
        return _with_interaction(found, measured, measured.rows[terms])
    return found


def _with_interaction(found: Effects, measured: Measured, row: int) -> Effects:
    """Where a measured combination contradicts the sum, predictions at levels follow it."""
    label, seen = name_of(measured.perturbations[row]), found._seen()
    shifts = {a: float((measured.mean[row] * measured.sd)[measured.index[a]]) for a in seen}
    linear = found._change_at({a: seen[a].mean + shift for a, shift in shifts.items()})
    moved = {a: shift for a, shift in shifts.items() if shift}
    if not (departure := departure_of(found.responses[label], linear, moved)):
        return found
    note = (
        f"{name(label)} is an interaction: it changed {name(found.outcome)} by "
        f"{signed(found.responses[label].mean)}, where its parts add up to {signed(linear.mean)}. "
        "A prediction at levels allows for that."
    )
    return replace(found, notes=(note, *found.notes), _departure=departure)


def single_effect(
    measured: Measured,
    model: GraphModel | None,
    target: Hashable,
    outcome: Hashable,
    span: tuple[float, float],
) -> Summary | None:
    """One target's measured effect; None where the graph's, which has this span, stands."""
    ends = np.repeat(span, DRAWS // 2)[:, None]
    sample = _sample_of(None, [target])._replace(drawn=ends)
    if _graph_stands(sample, measured, model, [target], target, outcome):
        return None
    _put_measured(sample, measured, [target], [target], outcome)
    return sample.summary(np.ones(1)) if _moved(measured, target) else _NO_EFFECT


def _moved(measured: Measured, target: Hashable) -> bool:
    return any(map(measured.moved, measured.by_target[target]))


def _reach(measured: Measured, target: Hashable) -> tuple[float, float]:
    """The least and greatest change that the target's experiments made in it."""
    rows, column = measured.by_target[target], measured.index[target]
    shifts = measured.mean[rows, column] * measured.sd[column]
    return float(shifts.min(initial=0)), float(shifts.max(initial=0))


def _graph_stands(
    sample: Sample,
    measured: Measured,
    model: GraphModel | None,
    targets: Sequence[Hashable],
    target: Hashable,
    outcome: Hashable,
) -> bool:
    """A posterior stands where it fits and is narrower; one class, unless it is contradicted."""
    rows, at, end = measured.by_target[target], targets.index(target), measured.index[outcome]
    if model and not model.trusted(target, len(targets) == 1)[model.nodes.index(outcome)]:
        return False
    if not _moved(measured, target):
        reached = all(
            measured.variance_changed[row] and not responds(measured, row) for row in rows
        )
        return bool(model or reached)
    if model and len(targets) == 1:
        return True
    others = [a for a in targets if a != target and a in measured.index]
    columns = [*(measured.index[a] for a in others), end]
    ratios = unit_effects(measured, target, columns, len(sample.weights))
    passed = ratios.drawn[:, :-1] * sample.drawn[:, [targets.index(a) for a in others]]
    direct = ratios.drawn[:, -1] - passed.sum(axis=1)
    if model:
        spread = np.cov(sample.drawn[:, at], aweights=sample.weights)
        return bool(spread <= direct.var())
    lower, upper = central_interval(sample.drawn[:, [at]], sample.weights)[:, 0]
    margin = _CONTRADICTS * direct.std()
    return bool(lower - margin <= np.median(direct) <= upper + margin)


def _sample_of(base: Effects | None, targets: Sequence[Hashable]) -> Sample:
    """At least `DRAWS` draws of the graph's effects; zeros for a target that is no node."""
    if base is None:
        zeros = np.zeros((DRAWS, 0))
        found = Sample(np.full(DRAWS, 1 / DRAWS), zeros, zeros, zeros > 0, [()] * DRAWS, 1)
    elif isinstance(base, SampledEffects):
        found = base._sample
    else:
        found = _class_sample(base)
    rows = np.arange(len(found.weights)).repeat(-(-DRAWS // len(found.weights)))
    nodes = base.targets if base else ()
    places = [nodes.index(a) if a in nodes else -1 for a in targets]
    padded = {own: tuple((*own, frozenset())[at] for at in places) for own in set(found.parents)}

    def spread(part: Any) -> Any:
        return np.pad(part[rows], ((0, 0), (0, 1)))[:, places]

    return Sample(
        found.weights[rows] * len(found.weights) / len(rows),
        spread(found.expected),
        spread(found.drawn),
        spread(found.paths),
        [padded[found.parents[row]] for row in rows.tolist()],
        found.chains,
    )


def _class_sample(base: Effects) -> Sample:
    """Each hypothesis gets draws in proportion to its weight, and at least one."""
    shares = np.array([hypothesis.weight for hypothesis in base.hypotheses])
    counts = np.ceil(DRAWS * shares).astype(int)
    expected = np.repeat([[*h.effects.values()] for h in base.hypotheses], counts, axis=0)
    rng = np.random.default_rng(0)
    errors = [
        rng.multivariate_normal(0 * expected[0], h._covariance, count, check_valid="ignore")
        for h, count in zip(base.hypotheses, counts, strict=True)
    ]
    parents = [
        tuple(base.hypotheses[at].parents.values()) for at in np.arange(len(counts)).repeat(counts)
    ]
    weights = np.repeat(shares / counts, counts)
    return Sample(weights, expected, expected + np.vstack(errors), expected != 0, parents, 1)


def _put_measured(
    sample: Sample,
    measured: Measured,
    targets: Sequence[Hashable],
    own: Sequence[Hashable],
    outcome: Hashable,
) -> None:
    """Put the measured effects of the `own` targets into the sample."""
    from scipy.special import ndtr

    end, count = measured.index[outcome], len(sample.weights)
    fixed = [a for a in own if not _moved(measured, a)]
    done = [a for a in targets if a not in own]
    for target in [*_downstream_first(measured, [a for a in own if a not in fixed]), *fixed]:
        at, places = targets.index(target), [targets.index(a) for a in done]
        if target in fixed:
            row = measured.by_target[target][0]
            sample.expected[:, at] = measured.mean[row, end] * measured.sd[end]
            sample.drawn[:, at] = drawn_shifts(measured, row, end, count)
        else:
            ratios = unit_effects(
                measured, target, [*(measured.index[a] for a in done), end], count
            )
            for part, total in zip((sample.expected, sample.drawn), ratios, strict=True):
                part[:, at] = total[..., -1] - (total[..., :-1] * part[:, places]).sum(axis=1)
            done.append(target)
        sure = abs(sample.weights @ np.sign(sample.drawn[:, at]))
        sample.paths[:, at] = ndtr(normal_scores(count, [at])) < sure


def _measured(
    base: Effects | None,
    sample: Sample,
    measured: Measured,
    targets: Sequence[Hashable],
    own: Sequence[Hashable],
    outcome: Hashable,
) -> Effects:
    _put_measured(sample, measured, targets, own, outcome)
    fixed = [a for a in own if not _moved(measured, a)]
    kept = {a: base.summary[a] for a in targets if a not in own} if base else {}
    notes = level_notes(measured, own)
    if base and not isinstance(base, SampledEffects) and len(fixed) < len(own):
        moved = names(a for a in own if a not in fixed)
        notes.append(f"The graph contradicts the experiments on {moved}, so they take its place.")
    if fixed and len(targets) > 1:
        notes.append(f"The other targets' effects include whatever passes through {names(fixed)}.")
    if several := [a for a in fixed if len(measured.by_target[a]) > 1]:
        first = name(name_of(measured.perturbations[measured.by_target[several[0]][0]]))
        notes.append(f"A prediction at given levels takes {first} for {name(several[0])}.")
    return MeasuredEffects(
        tuple(targets),
        outcome,
        base.method if base else "measured",
        sample.hypotheses(targets, np.array([nan if a in fixed else 1 for a in targets])),
        False,
        (*notes, *(base.notes if base and kept else ())),
        tuple(_observed(base, measured, a) for a in targets),
        sample,
        kept | dict.fromkeys(fixed, _NO_EFFECT),
    )


def _downstream_first(measured: Measured, targets: list[Hashable]) -> list[Hashable]:
    """An order without cycles, from the clearest effect of one target on another down."""
    columns = [measured.index[a] for a in targets]
    scores = np.abs(measured.mean[:, columns]) / np.sqrt(measured.variance[:, columns])
    clarity: Floats = np.array([scores[measured.by_target[a]].max(axis=0) for a in targets])
    reaches = np.eye(len(targets), dtype=bool)
    for flat in np.argsort(-clarity, axis=None, kind="stable").tolist():
        cause, effect = divmod(flat, len(targets))
        if not reaches[effect, cause]:
            reaches |= np.outer(reaches[:, cause], reaches[effect])
    return [targets[at] for at in np.argsort(reaches.sum(axis=1), kind="stable")]


def _observed(base: Effects | None, measured: Measured, target: Hashable) -> Observed:
    """Without a graph, the range is that of the groups' means."""
    if base and base._observed and target in base.targets:
        return base._observed[base.targets.index(target)]
    if (column := measured.index.get(target)) is None:
        return Observed(nan, nan, nan, nan)
    mean, sd, shifts = measured.baseline[column], measured.sd[column], measured.plain[:, column]
    ends = (mean + sd * shifts.min(initial=0), mean + sd * shifts.max(initial=0))
    return Observed(*map(float, (mean, sd, *ends)))
