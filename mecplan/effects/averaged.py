"""Effects over a posterior: in each drawn DAG, a sum over paths."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from mecplan.averaging.diagnostics import effective_size, r_hat
from mecplan.averaging.draws import Draws
from mecplan.averaging.fitted import Fitted
from mecplan.averaging.results import Posterior
from mecplan.base.arrays import Floats
from mecplan.base.errors import LimitError
from mecplan.counting.parents import Choice, count_parent_sets
from mecplan.effects.sampled import Sample, SampledEffects
from mecplan.responses.graph import central_interval


def averaged_effects(posterior: Posterior, targets: Sequence[int], end: int) -> SampledEffects:
    """The joint effects of some nodes on another."""
    fitted, labels, at = posterior._fitted, posterior._labels, list(targets)
    units = fitted.scale[end] / fitted.scale[at]
    expected, drawn = (
        fitted.into(end, weights, at)[:, at] * units for weights in (fitted.expected, fitted.drawn)
    )
    choices = _parent_sets(fitted.draws, at)
    named = {
        choice: tuple(frozenset(labels[node] for node in nodes) for nodes in choice)
        for choice in set(choices)
    }
    sample = Sample(
        _counted_weights(fitted.draws, at, choices),
        expected,
        drawn,
        fitted.reaches(end, at)[:, at],
        [named[choice] for choice in choices],
        fitted.draws.chains,
    )
    seen = posterior._observed and tuple(posterior._observed[node] for node in at)
    effects = SampledEffects.of([labels[node] for node in at], labels[end], "average", sample, seen)
    return effects._with_convergence(posterior.converged)


def averaged_ranking(fitted: Fitted, end: int) -> dict[str, Floats]:
    """The columns of the ranking, for every node."""
    weights, units = fitted.draws.weights, fitted.scale[end] / fitted.scale
    expected, drawn = fitted.into(end, fitted.expected) * units, fitted.into(end, fitted.drawn)
    lower, upper = central_interval(drawn, weights) * units
    by_chain = drawn.reshape(fitted.draws.chains, -1, len(units))
    return {
        "effect": weights @ expected,
        "low": expected.min(axis=0),
        "high": expected.max(axis=0),
        "strength": np.abs(weights @ expected) / units,
        "mean_error": fitted.draws.error_of_mean(expected),
        "probability": np.minimum(weights @ fitted.reaches(end), 1),
        "lower": lower,
        "upper": upper,
        "r_hat": r_hat(by_chain),
        "ess": effective_size(by_chain),
    }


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
