"""What joint IDA returns."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mecplan.averaging.observed import Observed
from mecplan.base.arguments import label_key
from mecplan.base.display import Displayable, text_table
from mecplan.base.errors import InputError
from mecplan.base.wording import chance, counted, name, printable
from mecplan.effects.levels import Levels, resolve, warn_of_extremes
from mecplan.effects.uncertainty import mixture_interval
from mecplan.tables.table import Floats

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
    #: The weighted standard deviation between hypotheses: the doubt about which DAG is true.
    dag_sd: float
    #: The root mean square of the standard errors: the doubt from sampling noise.
    noise_sd: float
    #: The central 95% with both doubts together.
    interval: tuple[float, float]
    #: The standard error that sampling the hypotheses adds to the mean; 0 if all were counted.
    mean_error: float
    #: Over a posterior, the probability that a directed path carries any effect; else None.
    probability: float | None = None

    def __str__(self) -> str:
        if self.probability is not None:
            return (
                f"{self.mean:+.3g} (95% interval {self.interval[0]:.3g} to {self.interval[1]:.3g}; "
                f"any effect {chance(self.probability)}; mean estimated to ±{self.mean_error:.1g})"
            )
        return (
            f"{self.mean:+.4g} (range over DAGs {self.low:.4g} to {self.high:.4g}; "
            f"95% interval {self.interval[0]:.4g} to {self.interval[1]:.4g}"
            + (f"; mean estimated to ±{self.mean_error:.2g})" if self.mean_error else ")")
        )


@dataclass(frozen=True, repr=False)
class Effects(Displayable):
    """The change in the outcome per unit of each target, while all targets are held."""

    targets: tuple[Hashable, ...]
    outcome: Hashable
    method: str
    #: Heaviest first.
    hypotheses: tuple[Hypothesis, ...]
    #: False where the hypotheses were too many and were sampled.
    exact: bool
    #: What to bear in mind when reading the figures.
    notes: tuple[str, ...]
    _observed: tuple[Observed, ...] | None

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
        """The change in the outcome's mean when every target is held at its stated level.

        A level is a number (0 for a knockout), or relative to the observed values: "-2sd" from
        the mean, "50%" of it, "mean", "min" or "max". The observed means are taken as known.
        A level far outside the observed range gets a `MecplanWarning`.
        """
        numbers = resolve(levels, self._seen())
        warn_of_extremes(numbers, self._seen())
        return self._change_at(numbers)

    def _seen(self) -> dict[Hashable, Observed]:
        if self._observed is None:
            raise InputError(
                "A prediction needs the targets' means: give samples, not a Covariance."
            )
        return dict(zip(self.targets, self._observed, strict=True))

    def _change_at(self, levels: Mapping[Hashable, float]) -> Summary:
        return self._summarise(np.array([levels[a] - own.mean for a, own in self._seen().items()]))

    def to_frame(self) -> pd.DataFrame:
        """A row a hypothesis: its weight and, for each target, parents, effect and error."""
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
        }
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
        held = ", all targets held together" if len(self.targets) > 1 else ""
        rows = [
            ["target", "weighted mean", "range over DAGs", "DAG sd", "noise sd", "95% interval"]
        ]
        for target, s in self.summary.items():
            rows.append(
                [
                    printable(target),
                    f"{s.mean:.3g}" + ("" if self.exact else f" ±{s.mean_error:.2g}"),
                    f"{s.low:.3g} to {s.high:.3g}",
                    f"{s.dag_sd:.2g}",
                    f"{s.noise_sd:.2g}",
                    "{:.3g} to {:.3g}".format(*s.interval),
                ]
            )
        basis = counted(len(self.hypotheses), "hypothesis" if self.exact else "sampled hypothesis")
        return (
            f"Change in {name(self.outcome)} per unit of each target{held} ({basis}):\n"
            f"{text_table(rows)}\n"
            "  The interval joins both doubts, which DAG and noise. Both take the graph as given."
            + "".join(f"\n  {note}" for note in self.notes)
        )
