"""What the planner returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from mecplan.base.display import Displayable, text_table
from mecplan.base.wording import counted, figure, name, names, printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Estimate:
    """A value and its standard error, which is 0 when it is exact."""

    value: float
    stderr: float
    exact: bool

    def __str__(self) -> str:
        if self.exact:
            return figure(self.value)
        return f"{figure(self.value)} ± {self.stderr:.2g} (sampled)"


class Step(NamedTuple):
    """One experiment of a plan."""

    target: Hashable
    cost: float
    gain: float
    #: The objective with this target and those before it, and its standard error.
    total: float
    stderr: float
    #: `total` as a share of the plan's `ceiling`.
    share: float
    #: Targets that were as good at this step.
    ties: tuple[Hashable, ...]


@dataclass(frozen=True, repr=False)
class Plan(Displayable):
    """Experiments, one target each, and what they are expected to teach."""

    targets: tuple[Hashable, ...]
    value: float
    stderr: float
    exact: bool
    #: No affordable set does better (within sampling error, when not exact).
    upper_bound: float
    steps: tuple[Step, ...]
    objective: str
    budget: float
    #: The value of knowing the DAG: all open edges, all bits, or all the variance.
    ceiling: float
    #: Whether budget is left because nothing more could be gained with it.
    stopped_early: bool
    #: What was sampled, and why the plan ends where it does.
    notes: tuple[str, ...]
    #: For each target, what its experiment would settle.
    reasons: tuple[str, ...] = ()
    #: Whether the plan is over a posterior; and then, the targets already perturbed.
    averaged: bool = False
    done: tuple[Hashable, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """A row a target."""
        import pandas as pd

        rows = [(*step[:-1], " ".join(map(name, step.ties))) for step in self.steps]
        return pd.DataFrame(rows, columns=Step._fields)

    def headline(self) -> str:
        """The plan in one sentence."""
        if not self.targets:
            return "No experiment is planned."
        value = Estimate(self.value, self.stderr, self.exact)
        edges = counted(round(self.ceiling), "open edge")
        whole = figure(self.ceiling)
        if self.averaged:
            edges = f"the {self.ceiling:.3g} edges that are open on average"
        aim = {
            "edges": f"is expected to resolve {value} of {edges}",
            "worst-case": f"resolves {value} of {edges} in the worst case",
            "entropy": f"is expected to remove {value} of the class's {whole} bits",
            "effects": f"is expected to cut the effects' variance of {whole} by {value}",
        }[self.objective]
        apart = ", one at a time," if len(self.targets) > 1 else ""
        sentence = f"Intervening on {names(self.targets)}{apart} {aim}."
        if self.upper_bound <= self.value:
            rest = "No affordable set does better"
        elif self.averaged and self.upper_bound >= self.ceiling:
            return sentence
        elif self.averaged:
            rest = f"No other choice within the budget reaches more than {figure(self.upper_bound)}"
        else:
            rest = f"No affordable set passes {figure(self.upper_bound)}"
        rest += "." if self.exact else ", within sampling error."
        return f"{sentence} {rest}"

    def _draw(self, ax: Axes, resize: bool) -> None:
        from mecplan.plots.charts import draw_plan

        steps = [(step.cost, step.total, step.stderr) for step in self.steps]
        draw_plan(ax, steps, self.upper_bound, self.ceiling, self.objective)

    def __str__(self) -> str:
        rows = [["target", "cost", "gain", "total", "share", "as good"]]
        if self.averaged:
            rows = [["target", "cost", "adds", "so far", "of all", "or as well"]]
        for step in self.steps:
            figures = map(figure, (step.cost, step.gain, step.total))
            rows.append(
                [printable(step.target), *figures, f"{step.share:.0%}", names(step.ties, 3)]
            )
        table = [text_table(rows)] if self.steps else []
        words = [f"  {line}" for line in self.reasons + self.notes]
        return "\n".join([self.headline(), *table, *words])
