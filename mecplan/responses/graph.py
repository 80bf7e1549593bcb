"""What a posterior over graphs predicts for a perturbation, and whether the experiments agree."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from mecplan.base.arrays import Floats, Mask, Positions
from mecplan.responses.measured import Measured
from mecplan.responses.shifts import Z

#: The graph is trusted over the measurements if it fails on at most this share of the
#: experiments that show anything, or on no more than chance gives.
_MAX_MISFITS = 0.25
#: A prediction agrees with a shift that is within this many standard errors of it.
_AGREES = 2.5
#: Past this many variables, measured responses do not wait for a posterior.
_MAX_NARROWED = 100


class Paths(Protocol):
    """Drawn DAGs with weights on their arrows, in units of `scale`."""

    @property
    def scale(self) -> Floats: ...
    @property
    def expected(self) -> Any: ...
    @property
    def drawn(self) -> Any: ...
    def out_of(self, shifts: dict[int, float], weights: Any) -> Floats: ...
    def after(self, shifts: dict[int, float], side_effects: Floats) -> Floats: ...
    def unexplained(self, changes: Floats) -> Floats: ...


class Forecast(NamedTuple):
    """Each node's change in the data's units, with its 95% credible interval."""

    mean: Floats
    lower: Floats
    upper: Floats
    variance: Floats


class SideEffects(NamedTuple):
    """What experiments do whatever their target: in each DAG, a push on each node."""

    pushes: Floats
    #: The share of the experiments' mean that stood out from noise, and was kept.
    share: float


@dataclass(frozen=True, eq=False)
class GraphModel:
    """A posterior, beside the experiments of its study if there are any."""

    paths: Paths
    #: Of the DAGs.
    weights: Floats
    nodes: tuple[Hashable, ...]
    measured: Measured | None

    @cached_property
    def columns(self) -> Positions:
        """Where each node stands among the measured variables."""
        return np.array([self._study.index[label] for label in self.nodes], np.intp)

    @property
    def _study(self) -> Measured:
        assert self.measured is not None
        return self.measured

    def own_shifts(self, rows: Sequence[int], shifts: Floats) -> dict[int, float]:
        """The nodes that these perturbations aim at, each with its entry of `shifts`."""
        study, held = self._study, {}
        for row in rows:
            for node in np.flatnonzero(study.aimed[row, self.columns]).tolist():
                held[node] = float(shifts[row, self.columns[node]] * study.sd[self.columns[node]])
        return held

    def mean(self, held: dict[int, float]) -> Floats:
        """Each node's mean change when some are `held` at these changes."""
        return self.weights @ self._changes(held, self.paths.expected)

    def forecast(self, held: dict[int, float], side: SideEffects | None = None) -> Forecast:
        """The same with its uncertainty, and with any side effects."""
        drawn, pushed = self._changes(held, self.paths.drawn), self._pushed(held, side)
        mean, drawn = self.mean(held) + self.weights @ pushed, drawn + pushed
        lower, upper = central_interval(drawn, self.weights)
        return Forecast(mean, lower, upper, self.weights @ (drawn - mean) ** 2)

    def quantiles_of(
        self, shifts: Floats, noise: Floats, held: dict[int, float], side: SideEffects
    ) -> Floats:
        """Where measured shifts, with these standard errors, lie in that forecast."""
        from scipy.special import ndtr

        drawn = self._changes(held, self.paths.drawn) + self._pushed(held, side)
        return np.asarray(self.weights @ ndtr((shifts - drawn) / noise))

    def _changes(self, held: dict[int, float], weights: Any) -> Floats:
        scale = self.paths.scale
        return self.paths.out_of({at: x / scale[at] for at, x in held.items()}, weights) * scale

    def _pushed(self, held: dict[int, float], side: SideEffects | None) -> Floats:
        if side is None:
            return np.zeros((len(self.weights), 1))
        return self.paths.after(dict.fromkeys(held, 0.0), side.pushes) * self.paths.scale

    def side_effects(self, rows: Sequence[int]) -> SideEffects:
        """The mean of what the graph leaves unexplained in these experiments."""
        study, place = self._study, np.ix_(np.array(rows, np.intp), self.columns)
        units = study.sd[self.columns] / self.paths.scale
        apart = ~study.aimed[place]
        times = np.maximum(apart.sum(axis=0), 1)
        pushes = self.paths.unexplained((apart / times).T @ (study.plain[place] * units))
        own = (apart * (study.plain_variance[place] - study.control_variance)).sum(axis=0)
        noise = np.mean((own / times**2 + study.control_variance) * units**2)
        share = max(0.0, float(1 - noise / max(np.mean((self.weights @ pushes) ** 2), 1e-300)))
        return SideEffects(share * pushes, share)

    @cached_property
    def fitting(self) -> dict[int, Forecast]:
        """The graph's forecasts for the single perturbations that it explains.

        There are none if it fails on many: it would then fit the rest for want of power.
        """
        study, found = self.measured, {}
        if study is None or not graph_may_fit(study):
            return {}
        sd, misfits = study.sd[self.columns], 0
        for row in study.singles.values():
            forecast = self.forecast(self.own_shifts([row], study.mean))
            misses = study.plain[row, self.columns] - forecast.mean / sd
            variance = study.plain_variance[row, self.columns] + forecast.variance / sd**2
            if _is_noise((misses / np.sqrt(variance))[~study.aimed[row, self.columns]]):
                found[row] = forecast
            else:
                misfits += 1
        telling = misfits + sum(responds(study, row) for row in found)
        return found if misfits <= max(_MAX_MISFITS * telling, len(study.singles) // 20) else {}

    def agrees(self, row: int) -> Mask:
        """The nodes at which the graph's forecast may stand for this single perturbation's."""
        study = self._study
        if row not in self.fitting or not (study.moved(row) or _may_have_been_reached(study, row)):
            return np.zeros(len(self.nodes), bool)
        forecast, sd = self.fitting[row], study.sd[self.columns]
        misses = np.abs(study.plain[row, self.columns] - forecast.mean / sd)
        near = misses <= _AGREES * np.sqrt(study.plain_variance[row, self.columns])
        return np.asarray((near | (not study.moved(row))) & ~study.aimed[row, self.columns])

    def kept(self, row: int) -> Mask:
        """Those where it is also the narrower; for a target that did not move, that is all."""
        study, agrees = self._study, self.agrees(row)
        if not agrees.any() or not study.moved(row):
            return agrees
        variance = (study.variance[row] * study.sd**2)[self.columns]
        return np.asarray(agrees & (self.fitting[row].variance <= variance))

    def trusted(self, target: Hashable, narrower: bool = True) -> Mask:
        """The nodes at which the graph stands for all the experiments on a target."""
        masks = map(self.kept if narrower else self.agrees, self._study.by_target[target])
        return np.asarray(np.all([*masks], axis=0))

    def corrected(self, effects: Floats) -> Floats:
        """The graph's effects of each row's node on each column's, with measured ones put in."""
        study, effects = self.measured, effects.copy()
        for node, target in enumerate(self.nodes):
            if study is not None and target in study.by_target:
                own = study.unit_effects(target)[self.columns]
                effects[node] = np.where(self.trusted(target), effects[node], own)
                effects[node, node] = 1
        return effects


def may_narrow(measured: Measured) -> bool:
    """Whether a posterior is worth drawing for measured responses alone."""
    return len(measured.sd) <= _MAX_NARROWED and graph_may_fit(measured)


def response(measured: Measured, model: GraphModel | None, rows: Sequence[int]) -> Floats:
    """The change under some measured perturbations, and its interval, in the data's units."""
    mean, variance = measured.together(rows)
    reach = Z * np.sqrt(variance)
    found = np.array([mean, mean - reach, mean + reach]) * measured.sd
    if not model or not _explains(measured, model, rows):
        return np.asarray(found)
    columns = model.columns
    if len(rows) == 1:
        kept = narrowed(measured, model, rows[0])[columns]
        found[:, columns[kept]] = _forecast_of(measured, model, rows[0])[:, kept]
    elif not measured.additivity.members.size:  # too few pairs to learn their overlap from
        means = [model.fitting[row].mean for row in rows]
        own = (measured.mean[list(rows)] * measured.sd)[:, columns]
        taken = np.array([narrowed(measured, model, row)[columns] for row in rows])
        # Holding one target cuts the paths from the others through it.
        cut = model.mean(model.own_shifts(rows, measured.mean)) - np.sum(means, axis=0)
        change = (taken * (means - own)).sum(axis=0) + np.array(
            [cut, np.minimum(cut, 0), np.maximum(cut, 0)]
        )
        found[:, columns] += change * ~measured.aimed[list(rows)][:, columns].any(axis=0)
    return np.asarray(found)


def narrowed(measured: Measured, model: GraphModel | None, row: int) -> Mask:
    """The variables at which the graph's forecast stands for a measured response."""
    found = np.zeros(len(measured.sd), bool)
    if model and _explains(measured, model, [row]):
        _, lower, upper = _forecast_of(measured, model, row)
        width = (2 * Z * np.sqrt(measured.variance[row]) * measured.sd)[model.columns]
        found[model.columns] = model.kept(row) & (upper - lower <= width)
    return found


def _explains(measured: Measured, model: GraphModel, rows: Sequence[int]) -> bool:
    return may_narrow(measured) and all(at in model.fitting and measured.moved(at) for at in rows)


def _forecast_of(measured: Measured, model: GraphModel, row: int) -> Floats:
    """The graph's mean and interval, with the error of the target's own measured shift."""
    forecast, own = model.fitting[row], measured.aimed[row]
    error = forecast.mean * np.sqrt(measured.variance[row, own]) / measured.mean[row, own]
    ends = np.array([forecast.lower, forecast.upper]) - forecast.mean
    ends = np.sign(ends) * np.hypot(ends, Z * error)
    lower = np.minimum(forecast.mean + ends[0], forecast.lower)
    return np.array([forecast.mean, lower, np.maximum(forecast.mean + ends[1], forecast.upper)])


def graph_may_fit(measured: Measured) -> bool:
    """No graph explains a response whose target is no variable, or did not move."""
    rows = [row for row in measured.singles.values() if responds(measured, row)]
    lost = sum(not measured.moved(row) for row in rows)
    return measured.replicated and lost <= max(
        _MAX_MISFITS * len(rows), len(measured.singles) // 20
    )


def responds(measured: Measured, row: int) -> bool:
    """Whether the variables that a perturbation did not aim at moved by more than noise."""
    scores = measured.plain[row] / np.sqrt(measured.plain_variance[row])
    return not _is_noise(scores[~measured.aimed[row]])


def _may_have_been_reached(measured: Measured, row: int) -> bool:
    """A target whose mean did not clearly move: it was set at random, or the rows are too few."""
    if (column := measured.column(row)) is None or measured.opposed(row):
        return False
    reach = abs(measured.mean[row, column]) + 2 * measured.variance[row, column] ** 0.5
    return bool(measured.variance_changed[row] or reach > 1.5)


def _is_noise(scores: Floats) -> bool:
    """No score is extreme, by Bonferroni at 1%, and their mean square is not far above 1."""
    from scipy.special import ndtri

    count = max(len(scores), 1)
    extreme = np.abs(scores).max(initial=0) > -ndtri(0.005 / count)
    return not extreme and bool(scores @ scores / count <= 1.5 + 3 * (2 / count) ** 0.5)


def central_interval(values: Floats, weights: Floats) -> Floats:
    """For each column, the ends of the central 95% of the weighted rows."""
    order = np.argsort(values, axis=0)
    below = weights[order].cumsum(axis=0)
    ends = np.array([(below < 0.025 - 1e-9).sum(axis=0), (below < 0.975 + 1e-9).sum(axis=0)])
    return np.take_along_axis(values, np.take_along_axis(order, ends, axis=0), axis=0) + 0.0
