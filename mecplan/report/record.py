"""The record of `result.json`, with what older files lack filled in as not asked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

Fields: TypeAlias = Mapping[str, Any]


def label(value: object) -> str:
    """A name as text, which is how JSON's keys hold it. A list was a tuple."""

    def restored(part: object) -> object:
        return tuple(map(restored, part)) if isinstance(part, list) else part

    return str(restored(value))


def labels(values: Iterable[object] | None) -> list[str]:
    """Some names as text."""
    return list(map(label, values or ()))


@dataclass(frozen=True)
class Record:
    """One run. `record["plan"]` is None where the file has no such field."""

    fields: Fields

    def __getitem__(self, field: str) -> Any:
        return self.fields.get(field)

    @cached_property
    def graph(self) -> Fields:
        """The best graph of the posterior, or else the only one."""
        graph: Fields = (self["posterior"] or self.fields)["graph"]
        return graph

    @cached_property
    def variables(self) -> list[str]:
        """The graph's names."""
        return labels(self.graph["nodes"])

    @cached_property
    def outcome(self) -> str | None:
        """The name of the variable to affect."""
        outcome = self["settings"].get("outcome")
        return None if outcome is None else label(outcome)

    @cached_property
    def targets(self) -> list[str]:
        """The variables whose joint effect was asked for."""
        return labels(self["effects"] and self["effects"]["targets"])

    @cached_property
    def planned(self) -> list[str]:
        """The target of each planned experiment."""
        return labels(self["plan"] and [step["target"] for step in self["plan"]["steps"]])

    @property
    def averaged(self) -> bool:
        """Whether the answers are averaged over a posterior."""
        return bool(self["posterior"])

    @property
    def given_graph(self) -> bool:
        """Whether the user brought the graph."""
        return bool(self["given_graph"] or self["settings"].get("given_graph"))

    @property
    def experiments(self) -> int:
        """How many experiments the data hold."""
        return int((self["study"] or {}).get("experiments") or 0)

    def of_outcome(self, figure: str) -> float | None:
        """The outcome's mean, sd, min or max, if the file has it."""
        value: float | None = (self["outcome"] or {}).get(figure)
        return value
