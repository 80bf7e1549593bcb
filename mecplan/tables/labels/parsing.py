"""Reading the labels of a study, each in the light of all the others."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from mecplan.base.errors import InputError
from mecplan.base.wording import name, names
from mecplan.tables.labels.questions import baseline_question, controls_question, readings_question
from mecplan.tables.labels.readings import (
    CONTROL,
    SYMBOL,
    Perturbation,
    Reading,
    as_option,
    like_their_singles,
    other_words,
)
from mecplan.tables.labels.terms import (
    CONTROL_WORD,
    MISSING,
    NUMBERED,
    PERHAPS_CONTROL,
    WORD,
    Term,
    direction_of,
    is_control_label,
    parts_of,
    pieces,
    stems,
    treatment_named,
    words_of,
)
from mecplan.tables.sources.spelling import check_known, respelled

#: A dose or a time, a plasmid, or a point mutation.
_DETAIL = re.compile(r"\d.*|p[A-Z]+\d+|[A-Z]\d\d+[A-Z]")
_HYPHENATED = re.compile(r"[^-]+")
#: The most words in one target's name and affixes.
_LONGEST = 8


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
    if control is None and CONTROL not in readings:
        _ask_for_controls(dict(zip(labels, readings, strict=True)), stated, parser)
    if parser.unclear:
        raise readings_question(parser.unclear)
    readings = like_their_singles(readings)
    first: dict[Reading | None, str] = {}
    for at in sorted(range(len(labels)), key=lambda at: (labels[at] in stated, labels[at])):
        label, reading = labels[at], readings[at]  # two drugs on the same targets stay apart
        if first.setdefault(reading, label) != label and label in stated and len(reading or ()) > 1:
            readings[at] = frozenset(Perturbation(done.target, label) for done in reading or ())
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
        parts = {x for x in parts if not is_control_label(x) and not MISSING.fullmatch(x)}
        bare = {stems(part)[-1][0] for part in parts if part not in variables}
        sought = {x for x in bare.union(*stated.values()) if x.casefold() not in self._folded}
        self.matches = respelled(sought, variables, fold=True)
        self._numbered = self._guides_are_numbered(parts, bare - set(self.matches))
        #: Targets that stand alone in some label, or beside a control guide.
        tokens = ([x for x in words_of(part) if not is_control_label(x)] for part in bare)
        self._alone = {self._unnumbered(own[0]) for own in tokens if len(own) == 1}
        #: The condition that the named controls are in, such as 0h, which is no perturbation.
        common = set.intersection(*(set(words_of(" ".join(parts_of(x)))) for x in control or [""]))
        self._baseline = {
            x for x in common if PERHAPS_CONTROL.fullmatch(x) or not SYMBOL.fullmatch(x)
        }
        #: Words that go with several genes: a dose, a time, a drug or a library's name.
        genes: dict[str, set[str]] = defaultdict(set)
        for part in parts.difference(variables):
            words = words_of(part)
            for word in words if len(words) > 1 else ():
                genes[word].update(stems(x)[-1][0].casefold() for x in words if x != word)
        several = [x for x, own in genes.items() if len(own & self._folded.keys()) > 1]
        self._shared = {x for x in several if not SYMBOL.fullmatch(x)}
        #: The ways to read each ambiguous label, the likeliest first.
        self.unclear: dict[str, list[str]] = {}
        self._read: dict[str, Reading] = {}
        self._spellings: dict[Perturbation, set[str]] = defaultdict(set)

    def label(self, label: str) -> Reading | None:
        """What a whole label says, or None if it says that the target is not known."""
        parts = parts_of(label)
        if label in self._stated or label in (self._control or ()):
            return self._part(label)
        if MISSING.fullmatch(label) and label not in self._exact:
            return None
        if not parts or (len(parts) < 4 and self._one(label) is not None):
            if len(parts) > 1 and all(part in self._exact for part in parts):
                self.unclear[label] = [label, ",".join(parts)]
            return self._part(label)
        # Beside a target, any usual word for a control fills the place of a second guide.
        real = [x for x in parts if not self._is_filler(x)]
        return CONTROL.union(*map(self._part, real or parts))

    def may_be_control(self, label: str) -> bool:
        """Whether a label that is no usual one for controls often stands for them."""
        found = [stem for stem, _ in stems(label)]
        found += [match[1] for match in map(NUMBERED.fullmatch, found) if match]
        usual = is_control_label(label) or any(map(PERHAPS_CONTROL.fullmatch, found))
        return usual and not any(map(self._variable, found))

    def terms(self, found: Iterable[Perturbation]) -> dict[Perturbation, Term]:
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
                terms[done] = Term(target, done.direction, called)
        return terms

    def _is_named(self, text: str) -> bool:
        return text in self._exact or text in self._stated or text in (self._control or ())

    def _is_filler(self, part: str) -> bool:
        if self._control is None:  # it is read as a control anyway
            return False
        usual = is_control_label(part) or part in self._baseline
        return usual and part not in self._exact and part not in self._stated

    def _part(self, text: str) -> Reading:
        if text not in self._read:
            self._read[text] = reading = self._joined(text)
            for done in reading if len(reading) == 1 else ():
                self._spellings[done].add([x for x, shown in stems(text) if not shown][-1])
        return self._read[text]

    def _joined(self, text: str) -> Reading:
        """One target or several, among words that say how they were perturbed."""
        if (one := self._one(text)) is not None:
            own = text.split("_")  # g1_g2 may be a guide of g1, or a pair
            if len(own) == 2 and all(x in self._exact for x in own) and not self._is_named(text):
                self.unclear[text] = ["+".join(own), own[0]]
            return one
        stem, shown = stems(text)[-1]
        unguided = [x for x, how in stems(text) if not how][-1]
        (done, rest), *others = sorted(self._readings(unguided, WORD), key=as_option)
        rest = other_words(rest, text)
        shown = shown or next(filter(None, map(treatment_named, words_of(text))), "")
        shared = [x for x in rest if x in self._shared]
        whole = {self._unnumbered(stem)}
        if {x.target for x in done} <= whole:  # no target that is known
            pairs = [x for x in self._readings(stem, _HYPHENATED) if x[0] and not x[1]]
            ways = sorted({as_option(x) for x in pairs} - whole)
            if (match := NUMBERED.fullmatch(self._unnumbered(stem))) and match[1] in self._exact:
                ways = [match[1]]
            if ways:
                mark = f"_{shown}" * bool(direction_of(shown))
                self.unclear[text] = [*(x.replace("+", f"{mark}+") + mark for x in ways), text]
            if (
                not (done or rest)
                and self._control is None
                and any(map(is_control_label, words_of(text)))
            ):
                return CONTROL
            if 0 < len(shared) < len(rest):
                stem = "_".join(x for x in rest if x not in shared)
                shown = " ".join([shown, *shared]).strip()
            return frozenset([Perturbation(self._unnumbered(stem), shown)])
        done = frozenset(
            Perturbation(x.target, x.treatment or shown * (x.target in self._exact)) for x in done
        )
        symbols = [x for x in rest if SYMBOL.fullmatch(x)]
        if any(x not in shared and not _DETAIL.fullmatch(x) and f"({x})" not in text for x in rest):
            ends = tuple(x.target.casefold() for x in done)
            if "_" not in stem or not (
                stem.lower().startswith(ends) or stem.lower().endswith(ends)
            ):
                return frozenset([Perturbation(self._unnumbered(stem), shown)])  # as in "high fat"
            with_symbols = done.union(Perturbation(x, shown) for x in symbols)
            others = [(with_symbols, ()), (done, ()), *others]
        elif others:
            others = [(done, ()), *others]
        elif (match := NUMBERED.fullmatch(stem)) and match[1] in self._exact:
            others = [(done, ())]  # a guide of it, or another gene of its family
        if others:
            self.unclear[text] = [*dict.fromkeys(map(as_option, others)), text]
        return frozenset(
            Perturbation(x.target, " ".join([x.treatment, *rest]).strip()) for x in done
        )

    def _readings(self, text: str, word: re.Pattern[str]) -> set[tuple[Reading, tuple[str, ...]]]:
        """Each way to find targets and controls in a label that leaves the fewest words over."""
        words = list(word.finditer(text))
        named = [bool(treatment_named(x[0])) for x in words]
        best: dict[int, set[tuple[Reading, tuple[str, ...]]]] = {len(words): {(CONTROL, ())}}
        for start in reversed(range(len(words))):
            ways = {(done, (words[start][0], *rest)) for done, rest in best[start + 1]}
            for stop in range(start, min(start + _LONGEST, len(words))):
                # Treatments all come before their targets, or all after them.
                if not named[stop if named[0] else start]:
                    part = text[words[start].start() : words[stop].end()]
                    one = CONTROL if self._is_filler(part) else self._one(part, alone=True)
                    ways |= {(one | x, rest) for x, rest in best[stop + 1] if one is not None}
            fewest = min(len(rest) for _, rest in ways)
            best[start] = {way for way in ways if len(way[1]) == fewest}
        return best[0]

    def _one(self, text: str, alone: bool = False) -> Reading | None:
        """A control or a variable, perhaps with a guide's name or a treatment's around it."""
        found = stems(text)
        stem, treatment = found[-1]
        if (match := NUMBERED.fullmatch(stem)) and match[1] in (self._control or ()):
            return CONTROL
        for stem, treatment in [*found, (self._unnumbered(found[-1][0]), found[-1][1])]:
            if stem in self._stated:
                return self._meant(stem, treatment)
            if stem in (self._control or ()) or treatment == "wild type":
                return CONTROL
            if CONTROL_WORD.fullmatch(stem) and stem not in self._exact:
                return CONTROL if self._control is None else None
            if variable := self._variable(stem):
                if self._control is None and CONTROL_WORD.fullmatch(stem):
                    raise InputError(
                        f"The label {name(stem)} is usual for controls, but is also a variable. "
                        "Name the controls' label with --control (in Python, Study's control=)."
                    )
                return frozenset([Perturbation(variable, treatment)])
        return frozenset([Perturbation(stem, treatment)]) if alone and stem in self._alone else None

    def _meant(self, label: str, treatment: str) -> Reading:
        """What the user says a label stands for: a variable, several, the controls or none."""
        found = set()
        for value in self._stated[label]:
            for text in [value] if self._variable(value) or "+" not in value else parts_of(value):
                if text in self._exact or not is_control_label(text):
                    known = ((self._variable(stem), how) for stem, how in stems(text))
                    own = (text, "") if text == label else stems(text)[-1]
                    found.add(Perturbation(*next((way for way in known if way[0]), own)))
        if len(found) != 1:
            return frozenset(Perturbation(target, how or treatment) for target, how in found)
        (target, how), (stem, shown) = found.pop(), stems(label)[-1]
        # Labels that differ in a last number alone are guides; any other word is a treatment.
        rest = re.sub(r"[-_.# ]*\d*$", "", re.sub(re.escape(target), "", stem, flags=re.I))
        rest = "" if self._variable(stem) == target else rest.strip("-_. ")
        return frozenset([Perturbation(target, f"{how or treatment or shown} {rest}".strip())])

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


def _ask_for_controls(
    readings: Mapping[str, Reading | None], stated: Mapping[str, Sequence[str]], parser: _Parser
) -> None:
    """Where no label is a usual one for controls, ask about those that may be."""
    perhaps = cache(parser.may_be_control)
    found = [x for x in readings if x not in stated and all(map(perhaps, parts_of(x) or [x]))]
    if any(x[:-1] == "WT" for x in found):  # WT1 is a gene too
        found += [x for x in readings if x == "WT1" and x not in found]
    crossed = [
        x for x in found if (own := readings[x]) and any(own < y for y in readings.values() if y)
    ]
    if len({readings[x] for x in crossed}) > 1 and all(len(words_of(x)) > 1 for x in crossed):
        raise baseline_question(crossed)
    if found:
        raise controls_question(found)
