"""The objective "effects" over a posterior: the expected variance reduction.

An experiment measures its target's effects on the other variables, with noise. Over the drawn
DAGs, the effects that were asked about are regressed on those measurements, and the variance
explained is the experiment's worth (linear Bayes). This counts the uncertainty between classes too.
The regression is fitted on half of the chains and tested on the other half, or chance
likenesses between draws would pass for knowledge.
"""

from collections.abc import Collection, Hashable, Sequence

import numpy as np

from mecplan.averaging.fitted import Fitted
from mecplan.base.arrays import Floats
from mecplan.base.progress import tracked
from mecplan.base.wording import chance, name, names
from mecplan.design.objectives.base import SetFunction, Targets
from mecplan.design.results import Estimate
from mecplan.design.settings import SAMPLES

#: The noise variance of a measured effect: a shift of 2 deviations, in `SAMPLES` samples.
_NOISE = 1 / (2**2 * SAMPLES)
#: Measurements that count for one experiment; and the candidates and effects that are kept.
_MEASURED, MAX_CANDIDATES, _MAX_EFFECTS = 8, 150, 300
#: Another effect is named if the experiment removes this share of its variance.
_NARROWED = 0.25


class VarianceReduction(SetFunction):
    """The variance over DAGs of the joint effects of `targets`, or else of every single effect.

    Effects are in standard deviations.
    """

    submodular = False

    def __init__(
        self, fitted: Fitted, end: int, targets: Sequence[int], candidates: Collection[int]
    ) -> None:
        draws, self._end = fitted.draws, end
        self._reach = draws.weights @ fitted.reaches(end)
        single = fitted.into(end, fitted.expected)
        effects = fitted.into(end, fitted.expected, targets) if targets else single
        variances = effects.var(axis=0) * (np.isin(range(draws.width), targets) if targets else 1)
        variances[variances < 1e-12] = 0
        self.ceiling = float(variances.sum())
        #: The nodes whose effects are kept, and those effects' variances.
        self.about = _largest(variances, _MAX_EFFECTS)
        self.variances = variances[self.about]
        effects = effects[:, self.about] - effects[:, self.about].mean(axis=0)
        self._effects = np.split(effects, 2)
        # A candidate can tell something if its own effect, or a neighbour's, is uncertain.
        own = single.var(axis=0) + variances
        relevance = own.copy()
        for side in range(2):
            ends = draws.arrows[:, side], draws.arrows[:, 1 - side]
            relevance += np.bincount(ends[0], own[ends[1]], draws.width) / (2 * len(draws))
        relevance *= np.isin(range(draws.width), list(candidates))
        self._left_out = max(0, int((relevance > 0).sum()) - MAX_CANDIDATES)
        self._measured: dict[int, Floats] = {}
        self._products: dict[int, Floats] = {}
        self._removed: dict[Targets, Floats] = {(): np.zeros((2, len(self.about)))}
        for node in tracked(_largest(relevance, MAX_CANDIDATES), "Valuing the experiments"):
            measured = fitted.out_of({node: 1.0}, fitted.expected)
            spread = measured.var(axis=0)
            spread[end] = np.inf
            measured = measured[:, _largest(spread, _MEASURED)]
            halves = np.array(np.split(measured - measured.mean(axis=0), 2))
            self._measured[node] = halves
            self._products[node] = halves.transpose(0, 2, 1) @ self._effects / halves.shape[1]
        super().__init__([frozenset(self._measured)])

    def value(self, targets: Targets) -> float:
        """The variance that the experiments are expected to remove."""
        return float(self.removed(targets).mean(axis=0).sum())

    def removed(self, targets: Targets) -> Floats:
        """The same for each effect (a column), as tested on each half of the chains.

        More measurements can fit worse, but an experiment can always be ignored. So each effect
        keeps the best of all of them, those before the last target, and the last target's alone.
        """
        if targets not in self._removed:
            ways = [self.removed(targets[:-1]), self._explained(targets)]
            ways.append(self.removed(targets[-1:]) if targets[1:] else self._direct(*targets))
            best = np.mean(ways, axis=1).argmax(axis=0)
            self._removed[targets] = np.choose(best, ways)
        return self._removed[targets]

    def _explained(self, targets: Targets) -> Floats:
        gram, products = self._moments(targets)
        weights = np.linalg.solve(gram, products)[::-1]
        return np.asarray((weights * (2 * products - gram @ weights)).sum(axis=1))

    def _direct(self, node: int) -> Floats:
        """A target's own effect is measured directly, even if one chain alone has it."""
        gram, products = self._moments((node,))
        weights = np.linalg.solve(gram.mean(axis=0), products.mean(axis=0))
        return np.asarray((weights * products).sum(axis=1) * np.equal(self.about, node))

    def measure(self, sets: Sequence[Targets]) -> list[Estimate]:
        """The error is from how the two halves differ."""
        halves = np.array([self.removed(targets).sum(axis=1) for targets in sets]).tolist()
        return [Estimate((a + b) / 2, abs(a - b) / 2, False) for a, b in halves]

    def reason(self, chosen: Targets, labels: Sequence[Hashable]) -> str:
        """Its own effect on the outcome, and the other effects that it narrows."""
        node, outcome = chosen[-1], name(labels[self._end])
        aim = "shows what it drives"
        if node == self._end:
            aim = "shows which variables only respond to it"
        elif self._reach[node] > 0.95:
            aim = f"measures its effect on {outcome}, whose size is uncertain"
        elif self._reach[node] > 0.05:
            odds = f"now {chance(self._reach[node])} likely"
            aim = f"tests whether it affects {outcome} ({odds}), and by how much"
        gains = (self.removed(chosen) - self.removed(chosen[:-1])).mean(axis=0)
        large = gains > np.maximum(_NARROWED * self.variances, gains.max() / 10)
        narrowed = [self.about[at] for at in np.argsort(-gains)[:4] if large[at]]
        others = names(labels[other] for other in narrowed if other != node)
        more = f" It also tells more about {others}." if others else ""
        return f"Perturbing {name(labels[node])} {aim}.{more}"

    def notes(self) -> list[str]:
        notes = [
            f"Gains are approximate, and assume {SAMPLES} samples and a 2 sd knockdown; ± is a "
            "rough standard error."
        ]
        if self._left_out:
            notes.append(f"The {self._left_out:,} least promising candidates were not tried.")
        return notes

    def _moments(self, targets: Targets) -> tuple[Floats, Floats]:
        measured = np.concatenate([self._measured[node] for node in targets], axis=2)
        gram = measured.transpose(0, 2, 1) @ measured / measured.shape[1]
        products = np.concatenate([self._products[node] for node in targets], axis=1)
        return gram + _NOISE * np.eye(gram.shape[1]), products


def _largest(values: Floats, most: int) -> list[int]:
    order = np.argsort(-values.astype(np.float32), kind="stable")[:most]
    return [int(at) for at in order if values[at] > 0]
