"""What joint IDA returns."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mecplan.averaging.observed import Observed
from mecplan.base.arguments import by_name, label_key
from mecplan.base.arrays import Floats
from mecplan.base.display import Displayable
from mecplan.base.errors import InputError
from mecplan.base.numbers import signed, span
from mecplan.base.wording import name
from mecplan.effects.interaction import Departure
from mecplan.effects.levels import Levels, resolve, warn_of_extremes, warn_of_logs
from mecplan.effects.uncertainty import mixture_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Hypothesis:
    """One joint choice of the targets' parents, and the effects if it is the true one."""

    parents: dict[Hashable, frozenset[Hashable]]
    #: The members that have these parents; where hypotheses were sampled, the draws that did.
    multiplicity: int = field(repr=False)
    weight: float
    effects: dict[Hashable, float]
    stderr: dict[Hashable, float]
    _covariance: Floats = field(repr=False, compare=False)
    _freedom: int = field(repr=False)

    @property
    def interval(self) -> dict[Hashable, tuple[float, float]]:
        """Each effect's 95% confidence interval."""
        from scipy.special import stdtrit

        t = float(stdtrit(self._freedom, 0.975))
        return {
            a: (x - t * self.stderr[a], x + t * self.stderr[a]) for a, x in self.effects.items()
        }


@dataclass(frozen=True)
class Summary:
    """A quantity over all hypotheses. On one class, its errors take the graph as given."""

    mean: float
    low: float
    high: float
    #: The weighted standard deviation between hypotheses: the uncertainty about the DAG.
    dag_sd: float
    #: The root mean square of the standard errors: the uncertainty from sampling noise.
    noise_sd: float
    #: The central 95% with both together; over a posterior, a credible interval.
    interval: tuple[float, float]
    #: The Monte Carlo standard error of the mean; 0 if all hypotheses were counted.
    mean_error: float
    #: Over a posterior, the probability that a directed path carries any effect. Where measured,
    #: by how much one sign is more probable than the other. Else None.
    probability: float | None = None
    #: Over a posterior, the MCMC diagnostics: R-hat, and the effective sample size.
    r_hat: float | None = None
    ess: float | None = None

    def __str__(self) -> str:
        parts = [f"95% interval {span(self.interval)}"]
        if self.probability is None:
            parts.insert(0, f"range over DAGs {span([self.low, self.high])}")
        if self.mean_error:
            parts.append(f"computed to ±{self.mean_error:.1g}")
        return f"{signed(self.mean)} ({'; '.join(parts)})"


@dataclass(frozen=True, repr=False)
class Effects(Displayable):
    """The change in the outcome per unit of each target, while all targets are held.

    A perturbed target that is no variable, or whose level did not move as its label says, has no
    effect per unit. Its figures are NaN, and `responses` has what its experiment did.

    Attributes
    ----------
    targets : tuple
        As they were asked.
    outcome : hashable
        The variable that is affected.
    method : str
        The estimator; "average" over a posterior, and "measured" without a graph.
    hypotheses : tuple
        Each joint choice of the targets' `parents`, with its `weight`, `multiplicity`, `effects`,
        `stderr` and `interval`. Heaviest first.
    exact : bool
        False where the hypotheses were sampled.
    notes : tuple of str
        What to bear in mind when reading the figures.
    responses : dict
        For each perturbation of the targets, and for all together: a summary of the change that it
        makes in the outcome. Empty if no target was perturbed.

    Examples
    --------
    >>> import mecplan
    >>> data = mecplan.datasets.sachs()
    >>> effects = mecplan.joint_ida(data, mecplan.Graph([("erk", "akt")]), ["erk"], "akt")
    >>> round(effects.mean["erk"], 1)
    1.4
    """

    targets: tuple[Hashable, ...]
    outcome: Hashable
    method: str
    hypotheses: tuple[Hypothesis, ...]
    exact: bool
    notes: tuple[str, ...]
    _observed: tuple[Observed, ...] | None
    responses: dict[str, Summary] = field(default_factory=dict, kw_only=True, hash=False)
    #: What each response rests on, in words.
    _how: dict[str, str] = field(default_factory=dict, kw_only=True, compare=False)
    #: The least and greatest change that each target's experiments made in it.
    _reach: dict[Hashable, tuple[float, float]] = field(
        default_factory=dict, kw_only=True, compare=False
    )
    _measured: tuple[Hashable, ...] = field(default=(), kw_only=True)
    _departure: Departure | None = field(default=None, kw_only=True, compare=False)
    _logged: frozenset[Hashable] = field(default=frozenset(), kw_only=True, compare=False)

    @property
    def basis(self) -> dict[Hashable, str]:
        """What each target's effect rests on: "measured" or "graph"."""
        return {a: "measured" if a in self._measured else "graph" for a in self.targets}

    @cached_property
    def summary(self) -> dict[Hashable, Summary]:
        """Each target's effect over all hypotheses, with its errors."""
        units = np.eye(len(self.targets))
        return {a: self._summarise(unit) for a, unit in zip(self.targets, units, strict=True)}

    @property
    def mean(self) -> dict[Hashable, float]:
        """Each target's weighted mean effect."""
        return {target: summary.mean for target, summary in self.summary.items()}

    @property
    def low(self) -> dict[Hashable, float]:
        """Each target's least effect over the hypotheses."""
        return {target: summary.low for target, summary in self.summary.items()}

    @property
    def high(self) -> dict[Hashable, float]:
        """Each target's greatest effect over the hypotheses."""
        return {target: summary.high for target, summary in self.summary.items()}

    def predict(self, levels: Levels) -> Summary:
        """Predict the change in the outcome's mean when every target is held at a level.

        A level far outside the observed range, or beyond what the target's experiment reached,
        gets a `MecplanWarning`. The observed means are taken as known.

        Parameters
        ----------
        levels : mapping
            For each target, a number (0 for a knockout), or a level relative to the observed
            values: "-2sd" from the mean, "50%" of it, "mean", "min" or "max". A target with no
            effect per unit needs none: its measured response counts.

        Returns
        -------
        Summary
            The change, as `.mean`, with its `.interval`.

        Examples
        --------
        >>> import mecplan
        >>> graph = mecplan.Graph([("erk", "akt")])
        >>> effects = mecplan.joint_ida(mecplan.datasets.sachs(), graph, ["erk"], "akt")
        >>> effects.predict({"erk": "50%"}).mean < 0
        True
        """
        numbers = self._levels(by_name("levels", levels))
        warn_of_extremes(numbers, self._seen(), self._reach)
        warn_of_logs(levels, self._seen(), self._logged)
        linear, seen = self._change_at(numbers), self._seen()
        changes = {a: level - seen[a].mean for a, level in numbers.items()}
        return self._departure.added_to(linear, changes) if self._departure else linear

    def _levels(self, levels: Levels) -> dict[Hashable, float]:
        return resolve(levels, self._seen())

    def _seen(self) -> dict[Hashable, Observed]:
        if self._observed is None:
            raise InputError(
                "A prediction needs the targets' means: give samples, not a Covariance."
            )
        return dict(zip(self.targets, self._observed, strict=True))

    def _change_at(self, levels: Mapping[Hashable, float]) -> Summary:
        return self._summarise(np.array([levels[a] - own.mean for a, own in self._seen().items()]))

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the hypotheses.

        Returns
        -------
        DataFrame
            A row a hypothesis: its weight and, for each target, parents, effect and error.

        Examples
        --------
        >>> import mecplan
        >>> graph = mecplan.Graph(undirected=[("erk", "akt")])
        >>> effects = mecplan.joint_ida(mecplan.datasets.sachs(), graph, ["erk"], "akt")
        >>> list(effects.to_frame().weight)
        [0.5, 0.5]
        """
        rows = []
        for hypothesis in self.hypotheses:
            row: dict[str, object] = {"weight": hypothesis.weight}
            for target, (low, high) in hypothesis.interval.items():
                parents = sorted(hypothesis.parents[target], key=label_key)
                row[f"parents of {target}"] = " ".join(map(name, parents))
                row[f"effect of {target}"] = hypothesis.effects[target]
                row[f"stderr of {target}"] = hypothesis.stderr[target]
                row[f"lower 95% of {target}"], row[f"upper 95% of {target}"] = low, high
            rows.append(row)
        frame = pd.DataFrame(rows)
        counts = [hypothesis.multiplicity for hypothesis in self.hypotheses]
        column = pd.Series(counts, dtype=np.int64 if max(counts) < 2**63 else object)
        frame.insert(0, "multiplicity" if self.exact else "draws", column)
        return frame

    def _draw(self, ax: "Axes", resize: bool) -> None:
        from mecplan.plots.charts import MAX_SHOWN, Estimate, draw_effects

        shown = self.hypotheses[:MAX_SHOWN]
        estimates = {
            target: [
                *(Estimate(h.effects[target], h.interval[target], h.weight) for h in shown),
                Estimate(summary.mean, summary.interval, 1.0),
            ]
            for target, summary in self.summary.items()
            if not np.isnan(summary.mean)
        }
        if not estimates:
            raise InputError("No target has an effect per unit to draw. Plot predict's responses.")
        draw_effects(ax, estimates, self.outcome, resize)

    def _summarise(self, changes: Floats) -> Summary:
        weights = np.array([h.weight for h in self.hypotheses])
        centres = np.array([list(h.effects.values()) for h in self.hypotheses]) @ changes + 0.0
        variances = np.array([h._covariance for h in self.hypotheses]) @ changes @ changes
        freedom = np.array([h._freedom for h in self.hypotheses], float)
        low, high = float(centres.min()), float(centres.max())
        mean = min(max(float(weights @ centres), low), high)
        between = float(np.sqrt(weights @ (centres - mean) ** 2))
        draws = 0 if self.exact else sum(h.multiplicity for h in self.hypotheses)
        return Summary(
            mean,
            low,
            high,
            dag_sd=between if between > 1e-12 * abs(mean) else 0.0,
            noise_sd=float(np.sqrt(abs(weights @ variances))),
            interval=mixture_interval(weights, centres, np.sqrt(abs(variances)), freedom),
            mean_error=between / (draws - 1) ** 0.5 if draws else 0.0,
        )

    def __str__(self) -> str:
        from mecplan.effects.text import describe_effects

        return "\n".join([describe_effects(self), *self.notes])
