"""How much experiments would narrow the effects on an outcome, over a posterior.

An experiment measures its target's effects on the other variables, with noise. Over the drawn
DAGs, the effects that were asked about are regressed on those measurements, and the variance
explained is the experiment's worth (linear Bayes). This counts the doubt between classes too.
The regression is fitted on half of the chains and judged on the other half, or chance
likenesses between draws would pass for knowledge.
"""

from collections.abc import Collection, Sequence

import numpy as np

from mecplan.averaging.fitted import Fitted
from mecplan.base.progress import tracked
from mecplan.design.landscape import Whole
from mecplan.design.results import Estimate
from mecplan.design.valuers import Targets
from mecplan.tables.table import Floats

#: The noise variance of a measured effect: a shift of 2 deviations, in 50 samples.
_NOISE = 1 / (2**2 * 50)
#: Measurements that count for one experiment; and the candidates and effects that are followed.
_READINGS, MAX_CANDIDATES, _FOLLOWED = 8, 150, 300


class Doubt(Whole):
    """The variance over DAGs of the joint effects of `targets`, or else of every single effect.

    Effects are in standard deviations.
    """

    submodular = False

    def __init__(
        self, fitted: Fitted, end: int, targets: Sequence[int], candidates: Collection[int]
    ) -> None:
        draws = fitted.draws
        single = fitted.into(end, fitted.expected)
        effects = fitted.into(end, fitted.expected, targets) if targets else single
        variances = effects.var(axis=0) * (np.isin(range(draws.width), targets) if targets else 1)
        variances[variances < 1e-12] = 0
        self.ceiling = float(variances.sum())
        #: The nodes whose effects are followed, and those effects' variances.
        self.about = _largest(variances, _FOLLOWED)
        self.variances = variances[self.about]
        effects = effects[:, self.about] - effects[:, self.about].mean(axis=0)
        self._effects = np.split(effects, 2)
        # A candidate can tell something if its own effect, or a neighbour's, is in doubt.
        own = single.var(axis=0) + variances
        nearness = own.copy()
        for side in range(2):
            ends = draws.arrows[:, side], draws.arrows[:, 1 - side]
            nearness += np.bincount(ends[0], own[ends[1]], draws.width) / (2 * len(draws))
        nearness *= np.isin(range(draws.width), list(candidates))
        self._left_out = max(0, int((nearness > 0).sum()) - MAX_CANDIDATES)
        self._readings: dict[int, Floats] = {}
        self._products: dict[int, Floats] = {}
        self._removed: dict[Targets, Floats] = {(): np.zeros((2, len(self.about)))}
        for node in tracked(_largest(nearness, MAX_CANDIDATES), "Valuing the experiments"):
            readings = fitted.out_of({node: 1.0}, fitted.expected)
            spread = readings.var(axis=0)
            spread[end] = np.inf
            readings = readings[:, _largest(spread, _READINGS)]
            halves = np.array(np.split(readings - readings.mean(axis=0), 2))
            self._readings[node] = halves
            self._products[node] = halves.transpose(0, 2, 1) @ self._effects / halves.shape[1]
        super().__init__(frozenset(self._readings))

    def value(self, targets: Targets) -> float:
        """The variance that the experiments are expected to remove."""
        return float(self.removed(targets).mean(axis=0).sum())

    def removed(self, targets: Targets) -> Floats:
        """The same for each effect (a column), as judged on each half of the chains.

        More readings can fit worse, but an experiment can always be ignored. So each effect keeps
        the best of all the readings, those before the last target, and the last target's alone.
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

    def notes(self) -> list[str]:
        """What was assumed."""
        notes = [
            "The doubt is the variance, between graphs, of the effects in standard deviations. Its "
            "fall is a linear estimate, for experiments of 50 samples that move the target by 2 "
            "deviations; ± is a rough standard error."
        ]
        if self._left_out:
            notes.append(
                f"Only the {MAX_CANDIDATES} candidates nearest to that doubt were tried, and not "
                f"the other {self._left_out:,}."
            )
        return notes

    def _moments(self, targets: Targets) -> tuple[Floats, Floats]:
        readings = np.concatenate([self._readings[node] for node in targets], axis=2)
        gram = readings.transpose(0, 2, 1) @ readings / readings.shape[1]
        products = np.concatenate([self._products[node] for node in targets], axis=1)
        return gram + _NOISE * np.eye(gram.shape[1]), products


def _largest(values: Floats, most: int) -> list[int]:
    order = np.argsort(-values.astype(np.float32), kind="stable")[:most]
    return [int(at) for at in order if values[at] > 0]
