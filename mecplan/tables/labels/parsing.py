"""Reading the labels of a study, each in the light of all the others."""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

from mecplan.base.errors import InputError
from mecplan.base.wording import listing, name, names, quoted
from mecplan.tables.labels.terms import (
    CONTROL_WORD,
    NUMBERED,
    Term,
    direction_of,
    is_control_label,
    parts_of,
    pieces,
    stems,
)
from mecplan.tables.sources.spelling import check_known, respelled

#: Often the controls, but as often a treatment, or cells in which no guide was found.
_PERHAPS_CONTROL = re.compile(
    r"none|no|false|0|-|nt\d+|obs|ctl|neg|nc|scr|mock|vehicle|dmso|untreated|baseline|reference"
    r"|empty.*|ev|parental|e?gfp|lacz|luc(iferase)?|aavs1|rosa26|safe.*|.*[-_ ]wt|.*fl/fl"
    r"|.*(control|ctrl|non.?target).*",
    re.I,
)
_MISSING = re.compile(
    r"|n/?a|n\.a\.|nan|<na>|#n/a|null|none|missing|unassigned|unknown|[-?.]", re.I
)
_SYMBOL = re.compile(r"[A-Z][A-Za-z]*[A-Z\d][A-Za-z\d-]*")


class _Done(NamedTuple):
    """A target, and what sets this perturbation of it apart from others."""

    target: str
    treatment: str = ""


_Reading: TypeAlias = frozenset[_Done]
_CONTROL: _Reading = frozenset()


class Parsed(NamedTuple):
    """What some labels say."""

    #: Each label's terms: none for the controls, and None where the label is missing.
    terms: list[tuple[Term, ...] | None]
    #: The variable that each name stands for, where another tool has respelled it.
    matches: dict[str, str]


def parse_labels(
    labels: Sequence[str],
    variables: Mapping[str, Sequence[str]],
    control: Sequence[str] | None,
    stated: Mapping[str, Sequence[str]],
) -> Parsed:
    """Read labels, or ask about all that are ambiguous at once.

    `variables` gives the variables that go by each name. `control` is None to look for the usual
    labels. `stated` gives the targets of some labels.
    """
    written = pieces(labels)
    for role, named in (("label", stated), ("control label", control or ())):
        check_known([x for x in named if x not in written], labels, role, "perturbations")
    parser = _Parser(labels, variables, control, stated)
    readings = [parser.label(label) for label in labels]
    if control is None and _CONTROL not in readings:
        perhaps = cache(parser.may_be_control)
        _ask_for_controls(
            [x for x in labels if x not in stated and all(map(perhaps, parts_of(x) or [x]))]
        )
    if parser.unclear:
        raise _ambiguity(parser.unclear)
    first: dict[_Reading | None, str] = {}
    for at in sorted(range(len(labels)), key=lambda at: (labels[at] in stated, labels[at])):
        label, reading = labels[at], readings[at]  # two drugs on the same targets stay apart
        if first.setdefault(reading, label) != label and label in stated and len(reading or ()) > 1:
            readings[at] = frozenset(_Done(done.target, label) for done in reading or ())
    terms = parser.terms({done for reading in readings for done in reading or ()})
    return Parsed(
        [None if x is None else tuple(sorted(map(terms.__getitem__, x))) for x in readings],
        parser.matches,
    )


class _Parser:
    def __init__(
        self,
        labels: Sequence[str],
        variables: Mapping[str, Sequence[str]],
        control: Sequence[str] | None,
        stated: Mapping[str, Sequence[str]],
    ) -> None:
        self._control, self._stated, self._exact = control, stated, variables
        self._folded: dict[str, list[str]] = defaultdict(list)
        for text, named in variables.items():
            self._folded[text.casefold()] += named
        self._families = {m[1] for text in variables if (m := NUMBERED.fullmatch(text))}
        parts = {part for label in labels for part in parts_of(label)} - {*(control or ()), *stated}
        parts = {x for x in parts if not is_control_label(x) and not _MISSING.fullmatch(x)}
        bare = {stems(part)[-1][0] for part in parts if part not in variables}
        sought = {x for x in bare.union(*stated.values()) if x.casefold() not in self._folded}
        self.matches = respelled(sought, variables, fold=True)
        self._numbered = self._guides_are_numbered(parts, bare - set(self.matches))
        #: Targets that stand alone in some label, or beside a control guide.
        tokens = ([x for x in part.split("_") if not is_control_label(x)] for part in bare)
        self._alone = {self._unnumbered(own[0]) for own in tokens if len(own) == 1}
        self._tails: dict[str, set[str]] = defaultdict(set)
        for head, tail in filter(None, map(self._head, bare)):
            self._tails[tail].add(head)
        #: The ways to read each ambiguous label, the likeliest first.
        self.unclear: dict[str, list[str]] = {}
        self._read: dict[str, _Reading] = {}
        self._spellings: dict[_Done, set[str]] = defaultdict(set)

    def label(self, label: str) -> _Reading | None:
        """What a whole label says, or None if it says that the target is not known."""
        parts = parts_of(label)
        if label in self._stated or label in (self._control or ()):
            return self._part(label)
        if _MISSING.fullmatch(label) and label not in self._exact:
            return None
        if len(parts) < 2 or (len(parts) < 4 and self._one(label) is not None):
            if len(parts) > 1 and all(part in self._exact for part in parts):
                self.unclear[label] = [label, ",".join(parts)]
            return self._part(label)
        # Beside a target, any usual word for a control fills the place of a second guide.
        real = [x for x in parts if not self._is_filler(x)]
        return _CONTROL.union(*map(self._part, real or parts))

    def may_be_control(self, label: str) -> bool:
        """Whether a label that is no usual one for controls often stands for them."""
        found = [stem for stem, _ in stems(label)]
        found += [match[1] for match in map(NUMBERED.fullmatch, found) if match]
        return not any(map(self._variable, found)) and any(map(_PERHAPS_CONTROL.fullmatch, found))

    def terms(self, found: Iterable[_Done]) -> dict[_Done, Term]:
        """Name each perturbation: by its target, unless that had several treatments."""
        by_target = defaultdict(list)
        for done in found:
            by_target[done.target].append(done)
        terms = {}
        for target, ways in by_target.items():
            for done in ways:
                own = self._spellings[done]
                called = min(own) if len(own) == 1 else f"{target}_{done.treatment}"
                called = called if len(ways) > 1 and done.treatment else target
                terms[done] = Term(target, direction_of(done.treatment.split(" ")[0]), called)
        return terms

    def _is_filler(self, part: str) -> bool:
        if self._control is None:  # it is read as a control anyway
            return False
        return part not in self._exact and part not in self._stated and is_control_label(part)

    def _part(self, text: str) -> _Reading:
        if text not in self._read:
            self._read[text] = reading = self._joined(text)
            for done in reading if len(reading) == 1 else ():
                self._spellings[done].add([x for x, shown in stems(text) if not shown][-1])
        return self._read[text]

    def _joined(self, text: str) -> _Reading:
        """One target, or several that '_' or a space joins."""
        if (one := self._one(text)) is not None:
            return one
        readings = self._splits(text, "_ ")
        if len(readings) == 1:
            return readings.pop()
        stem, treatment = stems(text)[-1]
        head, tail = self._head(stem) or ("", "")
        if not readings and len(self._tails[tail]) > 1 and not _SYMBOL.fullmatch(tail):
            # A dose, a time or a drug that several genes share.
            return frozenset([_Done(head, f"{treatment} {tail}".strip())])
        ways = [
            "+".join(sorted(x.target for x in way)) for way in readings or self._splits(text, "-")
        ]
        if head and not ways:
            ways = [f"{head}+{tail}", head] if _SYMBOL.fullmatch(tail) else [head]
        if ways := [way for way in ways if way]:
            marked = [way.replace("+", f"_{treatment}+") + f"_{treatment}" for way in ways]
            self.unclear[text] = [*(marked if direction_of(treatment) else ways), text]
        return frozenset([_Done(self._unnumbered(stem), treatment)])

    def _one(self, text: str, alone: bool = False) -> _Reading | None:
        """A control or a variable, perhaps with a guide's name or a treatment's around it."""
        found = stems(text)
        stem, treatment = found[-1]
        if (match := NUMBERED.fullmatch(stem)) and match[1] in (self._control or ()):
            return _CONTROL
        for stem, treatment in [*found, (self._unnumbered(found[-1][0]), found[-1][1])]:
            if stem in self._stated:
                return self._meant(stem, treatment)
            if stem in (self._control or ()) or treatment == "wild type":
                return _CONTROL
            if CONTROL_WORD.fullmatch(stem) and stem not in self._exact:
                return _CONTROL if self._control is None else None
            if variable := self._variable(stem):
                if self._control is None and CONTROL_WORD.fullmatch(stem):
                    raise InputError(
                        f"The label {name(stem)} is usual for controls, but is also a variable. "
                        "Name the controls' label with --control (in Python, Study's control=)."
                    )
                return frozenset([_Done(variable, treatment)])
        return frozenset([_Done(stem, treatment)]) if alone and stem in self._alone else None

    def _meant(self, label: str, treatment: str) -> _Reading:
        """What the user says a label stands for: a variable, several, the controls or none."""
        found = set()
        for value in self._stated[label]:
            for text in [value] if self._variable(value) or "+" not in value else parts_of(value):
                if text in self._exact or not is_control_label(text):
                    known = ((self._variable(stem), how) for stem, how in stems(text))
                    own = (text, "") if text == label else stems(text)[-1]
                    found.add(_Done(*next((way for way in known if way[0]), own)))
        if len(found) != 1:
            return frozenset(_Done(target, how or treatment) for target, how in found)
        (target, how), (stem, shown) = found.pop(), stems(label)[-1]
        # Labels that differ in a last number alone are guides; any other word is a treatment.
        rest = re.sub(r"[-_.# ]*\d*$", "", re.sub(re.escape(target), "", stem, flags=re.I))
        rest = "" if self._variable(stem) == target else rest.strip("-_. ")
        return frozenset([_Done(target, f"{how or treatment or shown} {rest}".strip())])

    def _variable(self, text: str) -> str:
        """The variable of this name, or ''."""
        text = self.matches.get(text, text)
        found = self._exact.get(text) or self._folded.get(text.casefold()) or [""]
        if len(found) > 1 and (len(set(found)) > 1 or text in self._exact):
            raise InputError(
                f"The label {name(text)} fits several variables: {names(found)}. Give each its own "
                "name (--names), or say which is meant (--label LABEL=TARGET)."
            )
        return found[0]

    def _head(self, text: str) -> tuple[str, str] | None:
        """The variable with which a label starts or ends, and the rest of it."""
        if self._variable(text) or self._unnumbered(text) != text:
            return None
        if (match := NUMBERED.fullmatch(text)) and match[1] in self._exact:
            return self._variable(match[1]), text
        cuts = [mark.start() for mark in re.finditer("[_ :]", text[:200])]
        ways = [(text[:at], text[at + 1 :]) for at in reversed(cuts)]
        ways += [(tail, head) for head, tail in reversed(ways)]
        return next(((self._variable(x), rest) for x, rest in ways if x in self._exact), None)

    def _splits(self, text: str, marks: str) -> set[_Reading]:
        """Every way to read `text` as two or three targets or controls, with a mark between."""

        def read(start: int, stop: int) -> _Reading | None:
            part = text[start + 1 : stop]
            return _CONTROL if self._is_filler(part) else self._one(part, alone=True)

        cuts = [at for at, letter in enumerate(text[:200]) if letter in marks][:12]
        ways = [(-1, *way, len(text)) for size in (1, 2) for way in combinations(cuts, size)]
        found = [list(map(read, way, way[1:])) for way in ways]
        readings = {_CONTROL.union(*filter(None, way)) for way in found if None not in way}
        return readings if self._control is None else readings - {_CONTROL}

    def _unnumbered(self, stem: str) -> str:
        match = NUMBERED.fullmatch(stem) if self._numbered else None
        return match[1] if match and match[1] not in self._families else stem

    def _guides_are_numbered(self, parts: set[str], bare: set[str]) -> bool:
        """Whether A_1 and A_2 are guides of A: so if a gene has two, or every label is such."""
        heads = [match[1] for match in map(NUMBERED.fullmatch, bare) if match]
        measured = [head for head in heads if head.casefold() in self._folded]
        return len(set(measured)) < len(measured) or (
            len(measured) > 1 and len(heads) == len(parts)
        )


def _ask_for_controls(labels: list[str]) -> None:
    if labels:
        raise InputError(
            f"Are the rows labelled {names(labels)} the controls? If so, say --control "
            f"{shlex.quote(','.join(sorted(labels)))}; if there are none, --control '' (in Python, "
            "Study's control=, with [] for none)."
        )


def _ambiguity(unclear: Mapping[str, Sequence[str]]) -> InputError:
    labels = sorted(unclear)
    told = (f"{name(x)} ({' or '.join(map(quoted, unclear[x]))})" for x in labels)
    remedy = " ".join(f"--label {shlex.quote(f'{x}={unclear[x][0]}')}" for x in labels)
    return InputError(
        f"Some labels can be read in several ways: {listing(told, 5)}. To take the first reading "
        f"of each, say {remedy} (in Python, Study's labels=). They stay separate experiments."
    )
