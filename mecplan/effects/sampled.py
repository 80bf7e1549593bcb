"""Effects whose figures come from draws: of DAGs and their weights, or of measured responses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mecplan.averaging.diagnostics import effective_size, r_hat
from mecplan.averaging.observed import Observed
from mecplan.base.arrays import Floats, Mask
from mecplan.base.wording import MAX_R_HAT, names
from mecplan.effects.results import Effects, Hypothesis, Summary
from mecplan.responses.graph import central_interval


class Sample(NamedTuple):
    """A row a draw, and a column a target."""

    weights: Floats
    #: The effects given the DAG, and one draw of them with sampling noise.
    expected: Floats
    drawn: Floats
    #: Whether there is any effect.
    paths: Mask
    parents: Sequence[tuple[frozenset[Hashable], ...]]
    #: The MCMC chains that the rows come from, in turn; 1 if they are independent.
    chains: int

    def summary(self, changes: Floats) -> Summary:
        """Of the outcome's change, for these changes in the targets."""
        weights = self.weights
        expected, drawn = self.expected @ changes + 0.0, self.drawn @ changes + 0.0
        mean = float(weights @ expected) if np.ptp(expected) else float(expected[0])
        lower, upper = central_interval(drawn[:, None], weights)[:, 0].tolist()
        error, diagnostics = 0.0, [np.nan, np.nan]
        if self.chains > 1 and (np.ptp(expected) or not drawn.any()):
            error = expected.reshape(self.chains, -1).mean(axis=1).std(ddof=1) / self.chains**0.5
            diagnostics = [
                float(of(drawn.reshape(self.chains, -1))) for of in (r_hat, effective_size)
            ]
        return Summary(
            mean,
            float(expected.min()),
            float(expected.max()),
            float(weights @ (expected - mean) ** 2) ** 0.5,
            float(weights @ (drawn - expected) ** 2) ** 0.5,
            (lower, upper),
            float(error),
            min(1.0, float(weights @ self.paths[:, changes != 0].any(axis=1))),
            *(None if np.isnan(figure) else figure for figure in diagnostics),
        )

    def hypotheses(self, targets: Sequence[Hashable], units: Floats) -> tuple[Hypothesis, ...]:
        """The draws by their parent sets, heaviest first. `units` is NaN for no effect per unit."""
        members, found = defaultdict(list), []
        for draw, parents in enumerate(self.parents):
            members[parents].append(draw)
        for parents, own in members.items():
            shares = self.weights[own] / self.weights[own].sum()
            mean = shares @ self.expected[own] + 0.0
            covariance = (self.drawn[own] - mean).T * shares @ (self.drawn[own] - mean)
            found.append(
                Hypothesis(
                    dict(zip(targets, parents, strict=True)),
                    len(own),
                    float(self.weights[own].sum()),
                    dict(zip(targets, (units * mean).tolist(), strict=True)),
                    dict(
                        zip(targets, (units * np.sqrt(np.diag(covariance))).tolist(), strict=True)
                    ),
                    covariance,
                    len(own),
                )
            )
        return tuple(sorted(found, key=lambda hypothesis: -round(hypothesis.weight, 12)))


@dataclass(frozen=True, repr=False)
class SampledEffects(Effects):
    """`Effects` from a `Sample`."""

    _sample: Sample = field(compare=False)

    @classmethod
    def of(
        cls,
        targets: Sequence[Hashable],
        outcome: Hashable,
        method: str,
        sample: Sample,
        seen: tuple[Observed, ...] | None,
    ) -> SampledEffects:
        """The effects that a sample holds."""
        hypotheses = sample.hypotheses(targets, np.ones(len(targets)))
        return cls(tuple(targets), outcome, method, hypotheses, False, (), seen, sample)

    def _summarise(self, changes: Floats) -> Summary:
        return self._sample.summary(changes)

    def _with_convergence(self, converged: bool) -> SampledEffects:
        """With a note on whether the chains agree on these effects, if they do not on all."""
        figures = {t: s.r_hat for t, s in self.summary.items() if s.r_hat is not None}
        if rough := [target for target, figure in figures.items() if figure > MAX_R_HAT]:
            note = (
                f"The sampler has not converged for {names(rough)} (R-hat "
                f"{max(figures.values()):.2f}), so the figures are rough. More --draws may help."
            )
        elif converged:
            return self
        elif figures:
            note = (
                "The sampler's chains differ on parts of the graph, but agree on this answer "
                f"(R-hat {max(figures.values()):.2f})."
            )
        else:
            note = "The sampler has not converged, so the figures are rough. More --draws may help."
        return replace(self, notes=(*self.notes, note))
