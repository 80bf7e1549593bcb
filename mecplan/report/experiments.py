"""What the perturbations did, or are predicted to do: the record's `responses`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from mecplan.base import numbers
from mecplan.base.wording import counted, name, names
from mecplan.plots.responses import COLOUR_MAP, MAX_COLUMNS, MAX_ROWS, colour_limit, largest_rows
from mecplan.report.record import Record, labels


class Response(NamedTuple):
    """The change from the controls in one variable under one perturbation."""

    label: str
    variable: str
    change: float
    interval: tuple[float, float]
    #: A key of `headers.BASES`.
    basis: str
    samples: int
    #: Whether the variable is itself a target of the perturbation.
    on_target: bool
    #: The difference of means, where the record has it.
    plain: float | None

    @property
    def measured(self) -> bool:
        """Whether this very experiment was run."""
        return self.basis == "measured"

    @property
    def clear(self) -> bool:
        """Whether the credible interval excludes zero."""
        return self.interval[0] > 0 or self.interval[1] < 0

    def sentence(self) -> str:
        """The change in words: past for what was measured, and hedged for what was not."""
        variable, span = name(self.variable), numbers.span(self.interval)
        if not self.clear:
            lead = "No clear change" if self.measured else "No clear change is predicted"
            return f"{lead} in {variable}: {numbers.signed(self.change)} (95% interval {span})."
        verbs = ("rose", "fell") if self.measured else ("should rise", "should fall")
        size, span = numbers.number(abs(self.change)), numbers.span(sorted(map(abs, self.interval)))
        return f"{variable} {verbs[self.change < 0]} by {size} (95% interval {span})."


class Pair(NamedTuple):
    """A measured combination that departs from the sum of its singles."""

    label: str
    #: The variables in which it departs, in words.
    where: str
    #: Its response as a multiple of that sum.
    scale: float | None
    #: The outcome's change, and the sum of its changes under the singles.
    change: float | None
    additive: float | None


class Cell(NamedTuple):
    """A square of the heat map."""

    response: Response
    colour: str
    dark: bool


class HeatMap(NamedTuple):
    """Perturbations by variables, the measured rows before the predicted ones."""

    variables: list[str]
    measured: list[list[Cell]]
    predicted: list[list[Cell]]
    #: The change that gets the full colour, and whether it is in standard deviations.
    limit: float
    standardised: bool
    #: The colours from -limit to +limit.
    scale: list[str]


def response_of(record: Record, label: str, variable: str) -> Response:
    """One entry of the record's tables."""
    found = record["responses"]
    mean, lower, upper = (found[table][label][variable] for table in ("mean", "lower", "upper"))
    samples = (found.get("rows") or {}).get(label) or 0
    on_target = variable in labels((found.get("targets") or {}).get(label))
    plain = (found.get("plain") or {}).get(label, {}).get(variable)
    return Response(
        label, variable, mean, (lower, upper), found["basis"][label], samples, on_target, plain
    )


def outcome_responses(record: Record) -> list[Response]:
    """What each perturbation does to the outcome: the clear changes first, then by size."""
    if record.outcome not in record.responding:
        return []
    found = [response_of(record, label, record.outcome) for label in record["responses"]["mean"]]
    return sorted(found, key=lambda one: (not one.clear, -abs(one.change)))


def largest_responses(record: Record) -> list[Response]:
    """Each measured perturbation's largest clear change beyond its targets, the largest first."""
    deviations = dict(zip(record.responding, _deviations(record) or (), strict=False))

    def size(one: Response) -> float:
        return abs(one.change) / deviations.get(one.variable, 1)

    found = []
    for label in record.measured:
        row = [response_of(record, label, variable) for variable in record.responding]
        if clear := [one for one in row if one.clear and not one.on_target]:
            found.append(max(clear, key=size))
    return sorted(found, key=size, reverse=True)


def interacting_pairs(record: Record) -> list[Pair]:
    """Those found to interact, by how far the outcome departs from the sum."""
    responses, found = record["responses"] or {}, []
    changes = {one.label: one.change for one in outcome_responses(record)}
    for label, test in (responses.get("interactions") or {}).items():
        if test["found"]:
            genes, parts = test.get("genes") or (), label.split("+")
            where = counted(genes, "variable") if isinstance(genes, int) else names(genes, 4)
            additive = sum(map(changes.__getitem__, parts)) if {*parts} <= {*changes} else None
            found.append(Pair(label, where, test.get("scale"), changes.get(label), additive))
    return sorted(found, key=_departure, reverse=True)


def _departure(pair: Pair) -> float:
    if pair.change is None or pair.additive is None:
        return 0
    return abs(pair.change - pair.additive)


def bar_ends(responses: Sequence[Response]) -> dict[str, list[float]]:
    """By label, the places of the interval's ends and the change: 0 to 100, with zero at 50."""
    reach = max((abs(x) for one in responses for x in (*one.interval, one.change)), default=0) or 1
    return {
        one.label: [round(50 + 50 * x / reach, 1) for x in (*one.interval, one.change)]
        for one in responses
    }


def heat_map(record: Record, named: Sequence[str]) -> HeatMap | None:
    """The largest responses, with the `named` perturbations and the outcome always among them."""
    variables = record.responding
    if len(variables) < 2:
        return None
    means, deviations = record["responses"]["mean"], _deviations(record)
    order = list(means)
    values = np.array([[row[v] for v in variables] for row in means.values()], float)
    values /= deviations or 1
    rows = largest_rows(values, MAX_ROWS, [order.index(label) for label in named])
    first = [variables.index(record.outcome)] if record.outcome in variables else []
    others = largest_rows(values[rows].T, MAX_COLUMNS, first).tolist()
    columns = list(dict.fromkeys([*first, *others]))
    limit, colours = colour_limit(values[rows][:, columns]), colormaps[COLOUR_MAP]

    def cell(row: int, column: int) -> Cell:
        share = float(np.clip(values[row, column] / limit, -1, 1))
        response = response_of(record, order[row], variables[column])
        return Cell(response, to_hex(colours(0.5 + share / 2)), abs(share) > 0.6)

    cells = [[cell(row, column) for column in columns] for row in rows]
    return HeatMap(
        [variables[column] for column in columns],
        [row for row in cells if row[0].response.measured],
        [row for row in cells if not row[0].response.measured],
        limit,
        deviations is not None,
        [to_hex(colours(at / 8)) for at in range(9)],
    )


def _deviations(record: Record) -> list[float] | None:
    """Each variable's standard deviation, if all have one."""
    known = (record["responses"] or {}).get("sd") or {}
    found = [known.get(variable) or 0 for variable in record.responding]
    return found if all(found) else None
