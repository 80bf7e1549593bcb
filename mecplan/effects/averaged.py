"""Effects over a posterior: in each drawn DAG, a sum over paths."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mecplan.averaging.draws import Draws
from mecplan.averaging.fitted import Fitted
from mecplan.averaging.observed import observed
from mecplan.averaging.results import Posterior
from mecplan.base.display import text_table
from mecplan.base.errors import LimitError
from mecplan.base.wording import chance, name, printable
from mecplan.counting.parents import Choice, count_parent_sets
from mecplan.effects.results import Effects, Hypothesis, Summary
from mecplan.tables.pooled import Pooled
from mecplan.tables.table import Floats


@dataclass(frozen=True, repr=False)
class AveragedEffects(Effects):
    """`Effects` whose figures come from drawn DAGs, a row each."""

    _weights: Floats = field(compare=False)
    _expected: Floats = field(compare=False)
    _drawn: Floats = field(compare=False)
    _paths: NDArray[np.bool_] = field(compare=False)
    _chains: int

    def _summarise(self, changes: Floats) -> Summary:
        weights = self._weights
        expected, drawn = self._expected @ changes + 0.0, self._drawn @ changes + 0.0
        mean = float(weights @ expected)
        lower, upper = central_interval(drawn[:, None], weights)[:, 0].tolist()
        by_chain = expected.reshape(self._chains, -1).mean(axis=1)
        return Summary(
            mean,
            float(expected.min()),
            float(expected.max()),
            dag_sd=float(weights @ (expected - mean) ** 2) ** 0.5,
            noise_sd=float(weights @ (drawn - expected) ** 2) ** 0.5,
            interval=(lower, upper),
            mean_error=float(by_chain.std(ddof=1) / self._chains**0.5),
            probability=min(1.0, float(weights @ self._paths[:, changes != 0].any(axis=1))),
        )

    def __str__(self) -> str:
        return self._table(None)

    def _table(self, one_class: Effects | None) -> str:
        rows = [["target", "mean", "95% interval", "any effect"]]
        for target, s in self.summary.items():
            interval = "{:.3g} to {:.3g}".format(*s.interval)
            mean = f"{s.mean:.3g} ±{s.mean_error:.1g}"
            rows.append([printable(target), mean, interval, chance(s.probability or 0)])
        if one_class:
            column = ["one class alone", *(f"{mean:.3g}" for mean in one_class.mean.values())]
            rows = [[*row, cell] for row, cell in zip(rows, column, strict=True)]
        held = ", all targets held together" if len(self.targets) > 1 else ""
        return (
            f"Change in {name(self.outcome)} per unit of each target{held}, averaged over graphs:\n"
            f"{text_table(rows)}\n"
            "  The interval holds the doubt about the graph, and noise. ± is the error of drawing "
            f"{len(self._weights):,} DAGs." + "".join(f"\n  {note}" for note in self.notes)
        )


def beside(effects: Effects, one_class: Effects | None) -> str:
    """Effects as text; averaged ones with the figures from one class beside them."""
    return effects._table(one_class) if isinstance(effects, AveragedEffects) else str(effects)


def averaged_effects(
    posterior: Posterior, fitted: Fitted, pooled: Pooled, targets: Sequence[int], end: int
) -> AveragedEffects:
    """The joint effects of some nodes on another."""
    labels, at = posterior._labels, list(targets)
    units = fitted.scale[end] / fitted.scale[at]
    expected, drawn = (
        fitted.into(end, weights, at)[:, at] * units for weights in (fitted.expected, fitted.drawn)
    )
    choices = _parent_sets(fitted.draws, at)
    weights, members = _counted_weights(fitted.draws, at, choices), defaultdict(list)
    for draw, choice in enumerate(choices):
        members[choice].append(draw)
    named = [labels[target] for target in at]
    hypotheses = []
    for choice, own in members.items():
        shares = weights[own] / weights[own].sum()
        mean = shares @ expected[own] + 0.0
        covariance = (drawn[own] - mean).T * shares @ (drawn[own] - mean)
        parents = (frozenset(labels[node] for node in nodes) for nodes in choice)
        hypotheses.append(
            Hypothesis(
                dict(zip(named, parents, strict=True)),
                len(own),
                float(weights[own].sum()),
                dict(zip(named, mean.tolist(), strict=True)),
                dict(zip(named, np.sqrt(np.diag(covariance)).tolist(), strict=True)),
                covariance,
                len(own),
            )
        )
    return AveragedEffects(
        tuple(named),
        labels[end],
        "average",
        tuple(sorted(hypotheses, key=lambda hypothesis: -round(hypothesis.weight, 12))),
        False,
        () if posterior.converged else ("The chains did not agree, so these figures are rough.",),
        observed(pooled, at),
        weights,
        expected,
        drawn,
        fitted.reaches(end, at)[:, at],
        fitted.draws.chains,
    )


def averaged_ranking(fitted: Fitted, end: int) -> dict[str, Floats]:
    """The columns of the ranking, for every node."""
    weights, units = fitted.draws.weights, fitted.scale[end] / fitted.scale
    expected = fitted.into(end, fitted.expected) * units
    lower, upper = central_interval(fitted.into(end, fitted.drawn), weights) * units
    return {
        "effect": weights @ expected,
        "low": expected.min(axis=0),
        "high": expected.max(axis=0),
        "strength": np.abs(weights @ expected) / units,
        "mean_error": fitted.draws.error_of_mean(expected),
        "probability": np.minimum(weights @ fitted.reaches(end), 1),
        "lower": lower,
        "upper": upper,
    }


def central_interval(values: Floats, weights: Floats) -> Floats:
    """For each column, the ends of the central 95% of the weighted rows."""
    order = np.argsort(values, axis=0)
    below = weights[order].cumsum(axis=0)
    ends = np.array([(below < 0.025 - 1e-9).sum(axis=0), (below < 0.975 + 1e-9).sum(axis=0)])
    return np.take_along_axis(values, np.take_along_axis(order, ends, axis=0), axis=0) + 0.0


def _parent_sets(draws: Draws, targets: list[int]) -> list[Choice]:
    found: list[list[list[int]]] = [[[] for _ in targets] for _ in range(len(draws))]
    for at, target in enumerate(targets):
        rows = np.flatnonzero(draws.arrows[:, 1] == target)
        owners = np.searchsorted(draws.starts, rows, "right") - 1
        for draw, parent in zip(owners.tolist(), draws.arrows[rows, 0].tolist(), strict=True):
            found[draw][at].append(parent)
    return [tuple(map(frozenset, choice)) for choice in found]


def _counted_weights(draws: Draws, targets: list[int], choices: list[Choice]) -> Floats:
    """The draws' weights. Where a class's draws hold all its hypotheses, those are counted."""
    weights = draws.weights.copy()
    for found in (found for found in draws.classes if found.counted):
        shares = np.ones(len(found.visits))
        for nodes, shape in found.components:
            inside = [at for at, target in enumerate(targets) if target in nodes]
            if not inside:
                continue
            try:
                places = [nodes.index(targets[at]) for at in inside]
                counts = count_parent_sets(shape.splitter, places, len(found.visits))
            except LimitError:
                shares[:] = 0
                break
            named = {
                tuple(frozenset(nodes[place] for place in parents) for parents in choice): number
                for choice, number in counts.items()
            }
            shares *= [
                named[tuple(choices[visit][at].intersection(nodes) for at in inside)] / shape.size
                for visit in found.visits
            ]
        times = Counter(choices[visit] for visit in found.visits)
        shares /= [times[choices[visit]] for visit in found.visits]
        if abs(shares.sum() - 1) < 1e-9:
            weights[found.visits] = found.probability * shares
    return weights
