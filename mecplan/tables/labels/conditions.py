"""What was done to each row of a study, and how to say so."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mecplan.base.arguments import positions
from mecplan.base.arrays import Mask, Positions
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, listing, name, names, option_value
from mecplan.tables.labels.parsing import parse_labels
from mecplan.tables.labels.reader import LabelReader
from mecplan.tables.labels.terms import Term, parts_of, pieces
from mecplan.tables.sources.annotated import Annotated
from mecplan.tables.sources.frames import cell_text
from mecplan.tables.sources.spelling import respelling_note


class Group(NamedTuple):
    """The rows of one condition: the controls, or one set of perturbations."""

    name: str
    rows: Positions
    #: The columns that were perturbed, in ascending order.
    targets: tuple[int, ...] = ()
    #: Whether something that is no column was perturbed, alone or beside `targets`.
    unmeasured: bool = False
    #: What was done, sorted.
    terms: tuple[Term, ...] = ()

    @property
    def is_control(self) -> bool:
        """Whether nothing was perturbed."""
        return not self.targets and not self.unmeasured


def grouped(
    terms: Sequence[tuple[Term, ...]], codes: Positions, variables: Iterable[Hashable]
) -> tuple[Group, ...]:
    """Rows, coded by their terms, in groups: the controls, measured targets by name, the rest."""
    index, kinds = positions(map(cell_text, variables)), []
    for own in {terms[code] for code in np.unique(codes)}:
        targets = tuple(sorted({index[x.target] for x in own if x.target in index}))
        kinds.append((bool(own), not targets, _name(own, index), own, targets))
    kinds.sort()
    number = positions(kind[3] for kind in kinds)
    member = np.array([number.get(own, -1) for own in terms], np.intp)[codes]
    rows = np.split(np.argsort(member, kind="stable"), np.cumsum(np.bincount(member))[:-1])
    return tuple(
        Group(called, mine, targets, any(x.target not in index for x in own), own)
        for (_, _, called, own, targets), mine in zip(kinds, rows, strict=False)
    )


@dataclass(frozen=True, eq=False)
class Conditions:
    """Each row's label, as a position in `labels` and in `terms`."""

    codes: Positions
    #: None stands for the rows of a table of controls, which need no label.
    labels: Sequence[str | None]
    #: None where the label is missing.
    terms: Sequence[tuple[Term, ...] | None]

    @cached_property
    def labelled(self) -> Mask:
        """The rows in use."""
        return np.array([own is not None for own in self.terms])[self.codes]

    @property
    def controls(self) -> Mask:
        """The rows in which nothing was perturbed."""
        return np.array([own == () for own in self.terms])[self.codes]

    @property
    def targets(self) -> set[str]:
        """What is perturbed in some row."""
        return {term.target for _, own, _ in self._used for term in own or ()}

    def with_rows(self, kept: Mask) -> Conditions:
        """Some rows."""
        return replace(self, codes=self.codes[kept])

    def groups(self, variables: Iterable[Hashable]) -> tuple[Group, ...]:
        """The groups of the rows in use."""
        return grouped([own or () for own in self.terms], self.codes[self.labelled], variables)

    def reader(self, variables: Iterable[Hashable]) -> LabelReader:
        """What reads the perturbations that are asked about."""
        known = {x.name: (x,) for _, own, _ in self._used for x in own or ()}
        written = {
            label: own
            for label, own, _ in self._used
            if label and own is not None and (len(own) < 3 or len(parts_of(label)) < 3)
        }
        return LabelReader(list(map(cell_text, variables)), {**written, **known})

    def variables_in(self, asked: Sequence[Hashable], data: Annotated) -> list[Hashable]:
        """The asked names, with the measured targets of a perturbation in its place."""
        found, known = list(asked), {*data.synonyms, *data.obs.columns, *data.respellings(asked)}
        if others := [x for x in found if x not in known]:
            reader, own = self.reader(data.labels), {cell_text(x): x for x in data.labels}
            for label in others:
                with suppress(InputError):  # it stays, to be refused as a variable
                    found += [own[x.target] for x in reader.read(label) if x.target in own]
                    found.remove(label)
        return found

    def describe(self, variables: Iterable[Hashable]) -> list[str]:
        """How the labels were read, a line for each kind."""
        if all(label is None for label, _, _ in self._used):
            return []
        index, (rows, labels) = set(map(cell_text, variables)), self._rows(())
        labelled = f", labelled {names(labels, 5)}" if labels else ""
        lines = [f"Controls: {counted(rows, 'row')}{labelled}." if rows else "Controls: none."]
        done = [(label or "", own, size) for label, own, size in self._used if own]
        kinds, singles = {own for _, own, _ in done}, {x.name for _, own, _ in done for x in own}
        many = len(kinds) > 2 * len(singles)  # as with many guides a cell
        for heading, measured in (
            ("Experiments", True),
            ("Experiments on genes that are not columns", False),
        ):
            mine = [x for x in done if (many or any(t.target in index for t in x[1])) == measured]
            on = sorted(singles if many else {_name(own, index) for _, own, _ in mine})
            told = f"in {len(kinds):,} combinations of" if many else "on"
            if rows := sum(size for _, _, size in mine):
                lines.append(f"{heading}: {counted(rows, 'row')}, {told} {names(on)}.")
        if read := sorted(
            f"{name(label)} as {name(_name(own, index))}"
            for label, own, _ in done
            if sorted(parts_of(label)) != sorted(x.name for x in own) and label != own[0].name
        ):
            lines.append(f"Read {listing(read, 6)}.")
        ways = Counter(term.target for term in {x for own in kinds for x in own})
        if mixed := sorted(target for target, count in ways.items() if count > 1):
            lines.append(f"Perturbed in several ways, which stay apart: {names(mixed)}.")
        if rows := self._rows(None)[0]:
            lines.append(f"Left out, for want of a label: {counted(rows, 'row')}.")
        return lines

    def warnings(self, variables: Iterable[Hashable]) -> list[str]:
        """What a user should know of rows that are neither controls nor plain experiments."""
        found, (rows, labels) = [], self._rows(None)
        if rows:
            written = f" ({names(labels)})" if labels else ""
            blank = ["NA"] * any(label == "" for label, _, _ in self._used)
            controls = option_value(dict.fromkeys([*self._rows(())[1], *labels, *blank]))
            found.append(
                f"Left out {counted(rows, 'row')} whose label is missing{written}. If they are "
                f"controls, say --control {controls}."
            )
        if others := self.targets.difference(map(cell_text, variables)):
            rows = sum(n for _, own, n in self._used if any(x.target in others for x in own or ()))
            found.append(
                f"{counted(rows, 'row').capitalize()} target genes that are not in the table: "
                f"{names(sorted(others), 20)}. They count as experiments. Name any controls among "
                "them with --control, and another name for a variable with --label LABEL=TARGET."
            )
        return found

    @cached_property
    def _used(self) -> list[tuple[str | None, tuple[Term, ...] | None, int]]:
        """Each label that has rows, with its terms and their number."""
        sizes = np.bincount(self.codes, minlength=len(self.labels)).tolist()
        return [entry for entry in zip(self.labels, self.terms, sizes, strict=True) if entry[2]]

    def _rows(self, terms: tuple[Term, ...] | None) -> tuple[int, list[str]]:
        """How many rows have these terms, and their labels."""
        found = [(label, size) for label, own, size in self._used if own == terms]
        return sum(size for _, size in found), sorted(label for label, _ in found if label)


def read_conditions(
    texts: Any,
    data: Annotated,
    control: Sequence[str] | None,
    stated: Mapping[str, Sequence[str]],
    fold_changes: bool,
) -> Conditions:
    """Read each row's label. None marks a row that is known to be a control."""
    codes, labels = pd.factorize(texts)
    if control is None and (codes < 0).any():
        control = []  # the first table holds them, and an experiment is none
    elif control and "" in labels and (blank := {"NA", "nan"}.intersection(control)):
        control = [x for x in control if x not in blank or x in labels] + [""]
    variables, own = defaultdict(list), list(map(cell_text, data.labels[data.genes]))
    for text in own:
        variables[text].append(text)
    for column in data.name_columns if len(labels) else ():
        for synonym, text in zip(data.var[column][data.genes], own, strict=True):
            variables.setdefault(str(synonym), [text])
    terms, matches = parse_labels(list(labels), dict(variables), control, stated)
    if matches:
        warn(respelling_note(matches))
    found = Conditions(codes % (len(labels) + 1), [*labels, None], [*terms, ()])
    if not found.labelled.any():
        raise InputError("The column of perturbations is empty. Name another (--perturbed).")
    if control is None and not (fold_changes or found.controls.any() or found.targets & {*own}):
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
    if not data.name_columns:
        return data
    sought = pieces(filter(None, set(labels))).union(*stated.values())
    column = data.naming(sought)
    if column is None:
        return data
    renamed = data.named_by(column)
    if len(sought.intersection(renamed.labels)) <= len(sought.intersection(data.labels)):
        return data
    warn(f"Named the genes by the column {name(column)}, as the labels name them.")
    return renamed


def _name(terms: tuple[Term, ...], variables: Collection[str]) -> str:
    order = sorted(terms, key=lambda term: (term.target not in variables, term.name))
    return "+".join(term.name for term in order) or "control"
