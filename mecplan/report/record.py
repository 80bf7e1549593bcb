"""The record of `result.json`, with what older files lack filled in as not asked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import networkx as nx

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
        """The posterior's best graph, or else the only one; empty for a study too wide for any."""
        return (self["posterior"] or self.fields).get("graph") or {}

    @cached_property
    def variables(self) -> list[str]:
        """The graph's names."""
        return labels(self.graph.get("nodes"))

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
    def named_targets(self) -> list[str]:
        """The targets that the user named, even those that have a response and no effect."""
        return labels(self["settings"].get("targets")) or self.targets

    @cached_property
    def asked(self) -> list[str]:
        """The perturbations that stand for the named targets."""
        return labels((self["responses"] or {}).get("asked"))

    @cached_property
    def measured(self) -> list[str]:
        """The perturbations whose measured responses the record holds."""
        bases = (self["responses"] or {}).get("basis") or {}
        return [perturbation for perturbation, basis in bases.items() if basis == "measured"]

    @cached_property
    def responding(self) -> list[str]:
        """The variables whose responses the record holds."""
        return list(next(iter((self["responses"] or {}).get("mean", {}).values()), ()))

    @property
    def perturbations(self) -> int:
        """How many were measured, of which the record may hold only the strongest."""
        return max((self["responses"] or {}).get("count") or 0, len(self.measured))

    @property
    def width(self) -> int | None:
        """The number of variables, if the record tells."""
        return (self["study"] or {}).get("variables") or len(self.variables) or None

    @cached_property
    def factors(self) -> list[Fields]:
        """The hidden factors that were found."""
        return list(((self["posterior"] or {}).get("factors") or {}).get("factors") or ())

    @property
    def graph_check(self) -> Fields:
        """The check, if it left out any target. One of pairs alone says nothing of the graph."""
        return self["check"] if self["check"] and self["check"]["errors"] else {}

    @property
    def unreliable(self) -> bool:
        """Whether the graph failed to predict held-out experiments, or its intervals missed."""
        check = self.graph_check
        return bool(check) and not (check["passed"] and check.get("reliable", True))

    def leads_to_outcome(self, variable: str) -> bool:
        """Whether a path of directed edges does, which every DAG of the one graph then has."""
        return variable in self._ancestors

    @cached_property
    def _ancestors(self) -> set[str]:
        graph = nx.DiGraph([labels(edge) for edge in self.graph.get("directed", ())])
        return set(nx.ancestors(graph, self.outcome)) if self.outcome in graph else set()

    def perturbed(self, variable: str) -> bool:
        """Whether an experiment in the data targets it."""
        return variable in self._perturbed

    @cached_property
    def _perturbed(self) -> set[str]:
        return set(labels((self["study"] or {}).get("perturbed")))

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
        return self.perturbations or int((self["study"] or {}).get("experiments") or 0)

    def of_outcome(self, figure: str) -> float | None:
        """The outcome's mean, sd, min or max, if the file has it."""
        value: float | None = (self["outcome"] or {}).get(figure)
        return value
