"""What the planner returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from mecplan.base import headers
from mecplan.base.display import Displayable, text_table
from mecplan.base.numbers import estimate, number, share
from mecplan.base.wording import name, names, printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Estimate:
    """A value that was computed exactly, or by sampling.

    Attributes
    ----------
    value : float
        The value.
    stderr : float
        Its Monte Carlo standard error, or 0.
    exact : bool
        Whether nothing was sampled.

    Examples
    --------
    >>> print(Estimate(7.4216, 0.031, exact=False))
    7.42 ± 0.04 (sampled)
    """

    value: float
    stderr: float
    exact: bool

    def __str__(self) -> str:
        return _amount(self.value, self.stderr) + " (sampled)" * (not self.exact)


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
    """Experiments, one target each, and what they are expected to teach.

    Attributes
    ----------
    targets : tuple
        What to perturb, in the order chosen.
    value : float
        The objective at those targets.
    stderr : float
        Its Monte Carlo standard error, or 0.
    exact : bool
        Whether nothing was sampled.
    upper_bound : float
        No affordable set does better (within sampling error, when not exact).
    steps : tuple of Step
        For each `target`: its `cost` and `gain`; the `total` so far, with its `stderr` and its
        `share` of the ceiling; and the `ties`, which were as good at that step.
    objective : str
        The name of the objective.
    budget : float
        The budget that was given.
    ceiling : float
        All there is to gain: every undirected edge, all bits, all the variance, or the new
        responses that all candidates together would show.
    stopped_early : bool
        Whether budget is left because nothing more could be gained with it.
    notes : tuple of str
        What was sampled or assumed, and why the plan ends where it does.
    reasons : tuple of str
        For each target, what its experiment would show.
    averaged : bool
        Whether the plan is over a posterior.
    done : tuple
        The targets that the posterior's own experiments perturbed.

    Examples
    --------
    >>> import mecplan
    >>> chosen = mecplan.plan(mecplan.Graph(undirected=[("a", "b"), ("b", "c")]), 1)
    >>> chosen.targets, chosen.value
    (('b',), 2.0)
    """

    targets: tuple[Hashable, ...]
    value: float
    stderr: float
    exact: bool
    upper_bound: float
    steps: tuple[Step, ...]
    objective: str
    budget: float
    ceiling: float
    stopped_early: bool
    notes: tuple[str, ...]
    reasons: tuple[str, ...] = ()
    averaged: bool = False
    done: tuple[Hashable, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Give the steps as a table.

        Returns
        -------
        DataFrame
            A row for each target, and a column for each field of `steps`.

        Examples
        --------
        >>> import mecplan
        >>> mecplan.plan(mecplan.Graph(undirected=[("a", "b")]), 1).to_frame()
          target  cost  gain  total  stderr  share ties
        0      a   1.0   1.0    1.0     0.0    1.0    b
        """
        import pandas as pd

        rows = [(*step[:-1], " ".join(map(name, step.ties))) for step in self.steps]
        return pd.DataFrame(rows, columns=Step._fields)

    def headline(self) -> str:
        """Say what to perturb, and what that should teach.

        Returns
        -------
        str
            One line.

        Examples
        --------
        >>> import mecplan
        >>> mecplan.plan(mecplan.Graph(undirected=[("a", "b"), ("b", "c")]), 1).headline()
        'Perturb b. That should show the direction of 2 of the 2 undirected edges.'
        """
        if not self.targets:
            return "No experiment is planned."
        value, whole = _amount(self.value, self.stderr), number(self.ceiling)
        edges = f"the direction of {value} of the {whole} undirected edge{'s' * (whole != '1')}"
        edges += " (on average over the graphs)" * self.averaged
        part = share(self.value / self.ceiling, self.stderr / self.ceiling)
        gain = {
            "edges": f"should show {edges}",
            "worst-case": f"shows {edges}, at worst",
            "entropy": f"should remove {value} of the {whole} bits of uncertainty about directions",
            "effects": f"should remove {part} of the uncertainty about the effects",
            "responses": f"should show {value} new responses, of {whole} that all candidates would",
        }[self.objective]
        apart = ", one per experiment" * (len(self.targets) > 1)
        return f"Perturb {names(self.targets)}{apart}. That {gain}."

    def _bound(self) -> list[str]:
        """How far the plan can be from the best one, where that says anything."""
        if not self.targets or self.upper_bound > max(self.value, 0.99 * self.ceiling):
            return []
        beyond = f"reaches more than {share(self.upper_bound / self.ceiling)}"
        claim = "does better" if self.upper_bound <= self.value else beyond
        return [f"No affordable set {claim}{', within sampling error' * (not self.exact)}."]

    def _table(self) -> list[str]:
        priced = any(step.cost != 1 for step in self.steps)
        rows, words = [[headers.TARGET, *["cost"] * priced, "adds", "so far"]], ["the experiment"]
        for step, reason in zip(self.steps, self.reasons or [""] * len(self.steps), strict=True):
            gain = step.gain
            adds = share(gain / self.ceiling) if self.objective == "effects" else number(gain)
            cost = [f"{step.cost:,.10g}"] * priced
            rows.append([printable(step.target), *cost, adds, share(step.share)])
            ties = f" As good: {names(step.ties, 3)}." if step.ties else ""
            words.append(reason.removeprefix(f"Perturbing {name(step.target)} ") + ties)
        lines = text_table(rows).split("\n")
        return [f"{line}  {more}" for line, more in zip(lines, words, strict=True)]

    def _draw(self, ax: Axes, resize: bool) -> None:
        from mecplan.plots.charts import draw_plan

        steps = [(step.cost, step.total, step.stderr) for step in self.steps]
        draw_plan(ax, steps, self.upper_bound, self.ceiling, self.objective)

    def __str__(self) -> str:
        caveats = [f"  {line}" for line in (*self._bound(), *self.notes)]
        return "\n".join([self.headline(), *(self._table() if self.steps else []), *caveats])


def _amount(value: float, error: float) -> str:
    return estimate(value, error).removeprefix("+")
