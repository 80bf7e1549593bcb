"""What was done to each row of a study, and how to say so."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, listing, name, names
from mecplan.tables.annotated import Annotated
from mecplan.tables.frames import Mask, Positions
from mecplan.tables.labels import CONTROL, Condition, LabelReader, is_raising, pieces
from mecplan.tables.pooled import Group


@dataclass(frozen=True, eq=False)
class Conditions:
    """Each row's label, as a position in `labels` and in `meanings`."""

    codes: Positions
    #: None stands for the rows of a table of controls, which need no label.
    labels: Sequence[str | None]
    #: None where the label is missing.
    meanings: Sequence[Condition | None]
    #: What the user said: the controls' labels, and the targets of some others.
    control: Sequence[str] | None
    stated: Mapping[str, Sequence[str]]

    @property
    def labelled(self) -> Mask:
        """The rows in use."""
        return np.array([meaning is not None for meaning in self.meanings])[self.codes]

    @property
    def controls(self) -> Mask:
        """The rows in which nothing was perturbed."""
        return np.array([meaning == CONTROL for meaning in self.meanings])[self.codes]

    @property
    def targets(self) -> list[int]:
        """The columns that are perturbed in some row."""
        return sorted({at for _, meaning, _ in self._used() if meaning for at in meaning.targets})

    def with_rows(self, kept: Mask) -> Conditions:
        """Some rows."""
        return replace(self, codes=self.codes[kept])

    def with_columns(self, old: pd.Index, places: Positions) -> Conditions:
        """After the variables `old` have moved to these places, or to -1 if they are gone."""

        def moved(meaning: Condition) -> Condition:
            gone = [str(old[at]) for at in meaning.targets if places[at] < 0]
            stay = [int(places[at]) for at in meaning.targets if places[at] >= 0]
            return Condition(tuple(sorted(stay)), tuple(sorted([*meaning.unmeasured, *gone])))

        return replace(self, meanings=[meaning and moved(meaning) for meaning in self.meanings])

    def read_again(self, variables: Sequence[Hashable]) -> Conditions:
        """With the labels read against other variables."""
        labels = [label for label in self.labels if label is not None]
        meanings = LabelReader(labels, variables, self.control, self.stated).read()
        return replace(self, meanings=[*meanings, CONTROL])

    def groups(self, variables: pd.Index) -> list[Group]:
        """The groups of the rows in use: the controls, measured targets by name, and the rest."""
        mixed = self._mixed()
        kinds = [
            (meaning, meaning in mixed and is_raising(label or ""))
            for label, meaning in zip(self.labels, self.meanings, strict=True)
        ]
        used = (kinds[code] for code in np.unique(self.codes))
        found = {(meaning, up) for meaning, up in used if meaning is not None}
        order = sorted(
            found, key=lambda k: (k[0] != CONTROL, not k[0].targets, _name(k[0], variables), k)
        )
        number: dict[object, int] = {kind: at for at, kind in enumerate(order)}
        member = np.array([number.get(kind, -1) for kind in kinds])
        member = member[self.codes[self.labelled]]
        rows = np.split(np.argsort(member, kind="stable"), np.cumsum(np.bincount(member))[:-1])
        return [
            Group(_name(m, variables) + " (raised)" * up, own, m.targets, bool(m.unmeasured))
            for (m, up), own in zip(order, rows, strict=False)
        ]

    def describe(self, variables: pd.Index) -> list[str]:
        """How the labels were read, a line for each kind."""
        used = self._used()
        if all(label is None for label, _, _ in used):
            return []
        rows, labels = self._tally(lambda meaning: meaning == CONTROL)
        labelled = f", labelled {names(labels, 5)}" if labels else ""
        lines = [f"Controls: {counted(rows, 'row')}{labelled}." if rows else "Controls: none."]
        for heading, measured in (("Experiments", True), ("Targets that are not measured", False)):
            kinds = [
                (m, n) for _, m, n in used if m and m != CONTROL and bool(m.targets) == measured
            ]
            if kinds:
                on = sorted({_name(meaning, variables) for meaning, _ in kinds})
                lines.append(
                    f"{heading}: {counted(sum(n for _, n in kinds), 'row')}, on {names(on)}."
                )
        if read := sorted(
            f"{name(label)} as {name(_name(meaning, variables))}"
            for label, meaning, _ in used
            if meaning and meaning != CONTROL and label != _name(meaning, variables)
        ):
            lines.append(f"Read {listing(read, 6)}.")
        if mixed := sorted(_name(meaning, variables) for meaning in self._mixed()):
            lines.append(f"Raising and lowering count as separate experiments: {names(mixed)}.")
        if rows := self._tally(lambda meaning: meaning is None)[0]:
            lines.append(f"Left out, for want of a label: {counted(rows, 'row')}.")
        return lines

    def warnings(self) -> list[str]:
        """What a user should know of rows that are neither controls nor plain experiments."""
        found = []
        rows, labels = self._tally(lambda meaning: meaning is None)
        if rows:
            written = f" ({names(labels)})" if labels else ""
            found.append(
                f"Left out {counted(rows, 'row')} whose label is missing{written}. If they are "
                "controls, give them a label, and name it with --control."
            )
        if rows := self._tally(lambda meaning: meaning and meaning.unmeasured)[0]:
            others = {x for _, meaning, _ in self._used() if meaning for x in meaning.unmeasured}
            found.append(
                f"In {counted(rows, 'row')}, a target is no variable: {names(sorted(others), 20)}. "
                "These rows are not taken for controls. If they are, say --control; if a label "
                "stands for a variable, --label LABEL=TARGET."
            )
        return found

    def _mixed(self) -> set[Condition]:
        """The targets that some labels raise and others do not: together, their shifts cancel."""
        ways = {(m, is_raising(label or "")) for label, m, _ in self._used() if m and m != CONTROL}
        return {meaning for meaning, raised in ways if (meaning, not raised) in ways}

    def _used(self) -> list[tuple[str | None, Condition | None, int]]:
        """Each label that has rows, with its meaning and their number."""
        sizes = np.bincount(self.codes, minlength=len(self.labels)).tolist()
        return [entry for entry in zip(self.labels, self.meanings, sizes, strict=True) if entry[2]]

    def _tally(self, test: Any) -> tuple[int, list[str]]:
        """How many rows have a meaning that passes a test, and their labels."""
        found = [(label, size) for label, meaning, size in self._used() if test(meaning)]
        return sum(size for _, size in found), sorted(label for label, _ in found if label)


def read_conditions(
    texts: Any,
    variables: Sequence[Hashable],
    control: Sequence[str] | None,
    stated: Mapping[str, Sequence[str]],
) -> Conditions:
    """Read each row's label. None marks a row that is known to be a control."""
    codes, labels = pd.factorize(texts)
    if control is None and (codes < 0).any():
        control = []  # the first table holds them, and an experiment is none
    unread = Conditions(codes % (len(labels) + 1), [*labels, None], [], control, stated)
    found = unread.read_again(variables)
    if not found.controls.any() and not found.targets and control is None:
        raise InputError(
            f"None of the labels ({names(labels)}) is a variable, or usual for controls. Check "
            "the column (--perturbed), name the controls (--control), or say what each label "
            "stands for (--label LABEL=TARGET)."
        )
    return found


def named_as_labels(
    data: Annotated, labels: Iterable[str | None], stated: Mapping[str, Sequence[str]]
) -> Annotated:
    """The data, with the variables named as the labels name them: by symbol, say."""
    sought = {piece for text in set(labels) if text for piece in pieces(text)}
    sought.update(*stated.values())
    column = data.naming(sought)
    if column is None:
        return data
    renamed = data.named_by(column)
    if len(sought.intersection(renamed.labels)) <= len(sought.intersection(data.labels)):
        return data
    warn(f"Named the variables by the column {name(column)} of var, as the labels name them.")
    return renamed


def _name(condition: Condition, variables: pd.Index) -> str:
    parts = [*sorted(str(variables[at]) for at in condition.targets), *condition.unmeasured]
    return "+".join(parts) or "control"
