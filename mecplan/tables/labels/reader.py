"""Reading the perturbations that are asked about."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mecplan.base.arguments import locate, positions
from mecplan.base.errors import InputError
from mecplan.base.wording import name, names
from mecplan.tables.labels.terms import (
    Term,
    direction_of,
    is_control_label,
    label_text,
    parts_of,
    stems,
)
from mecplan.tables.sources.spelling import respelled


@dataclass(frozen=True, eq=False)
class LabelReader:
    """Reads a label as the study wrote it, or as its terms and variables joined by '+'."""

    variables: Sequence[str]
    #: The name of each term that was measured, and the labels that do not merely list such names.
    known: Mapping[str, tuple[Term, ...]]

    def read(self, label: Any) -> tuple[Term, ...]:
        """The terms of a label, sorted; none for the controls."""
        text = label_text(label)
        parts = [text] if text in self.known or text in self._variables else parts_of(text)
        return tuple(sorted({term for part in parts or [text] for term in self._part(part)}))

    def to_dict(self) -> dict[str, Any]:
        """Plain values, for JSON."""
        known = {label: list(map(list, terms)) for label, terms in self.known.items()}
        return {"variables": list(self.variables), "known": known}

    @classmethod
    def from_dict(cls, plain: Mapping[str, Any]) -> LabelReader:
        """The reader that `to_dict` described."""
        known = {
            str(label): tuple(Term(str(target), int(way), str(own)) for target, way, own in terms)
            for label, terms in plain["known"].items()
        }
        return cls(list(map(str, plain["variables"])), known)

    @cached_property
    def _variables(self) -> set[str]:
        return set(self.variables)

    @cached_property
    def _by_target(self) -> dict[str, set[Term]]:
        found = defaultdict(set)
        for terms in self.known.values():
            for term in terms:
                found[term.target].add(term)
        return dict(found)

    def _part(self, text: str) -> tuple[Term, ...]:
        if text in self.known:
            return self.known[text]
        if text not in self._variables and is_control_label(text):
            return ()
        targets = self._variables.union(self._by_target)
        for stem, treatment in stems(text):
            if (target := respelled([stem], targets, fold=True).get(stem, stem)) in targets:
                return (self._term(text, target, direction_of(treatment)),)
        locate(text, positions([*self.known, *self.variables]), "perturbation", "data")
        raise AssertionError(text)  # locate has refused it

    def _term(self, text: str, target: str, direction: int) -> Term:
        measured = self._by_target.get(target, set())
        fitting = [term for term in measured if direction in (0, term.direction)]
        if len(fitting) == 1:
            return fitting[0]
        if fitting or not all(term.direction for term in measured):
            raise InputError(
                f"It is not clear which experiment {name(text)} means. Name it as the study does: "
                f"{names(sorted(term.name for term in measured))}."
            )
        return Term(target, direction, text if direction else target)
