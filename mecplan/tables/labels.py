"""Reading the labels that people give to perturbed rows."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from mecplan.base.arguments import label_list, locate, positions
from mecplan.base.errors import InputError
from mecplan.base.wording import listing, name, names, quoted
from mecplan.tables.frames import cell_text

_SURE = r"controls?|ctrl|ntc|non.?target(ing)?|no.?target|neg(ative)?.?(ctrl|control)|scrambled?"
#: WT1 and NT3 are genes, so these two take a number only after a mark.
_CONTROL = re.compile(
    rf"({_SURE}|wild.?type|unperturbed|observational)([-_. ]?\d+)?|(nt|wt)([-_. ]\d+)?", re.I
)
#: Often the controls, but as often a treatment, or cells in which no guide was found.
_PERHAPS_CONTROL = re.compile(
    r"none|no|false|0|-|nt\d+|obs|ctl|neg|mock|vehicle|dmso|untreated|baseline|reference|empty"
    r"|e?gfp|lacz|luc(iferase)?|aavs1|safe.*|.*(control|ctrl|non.?target).*",
    re.I,
)
_MISSING = re.compile(
    r"|n/?a|n\.a\.|nan|<na>|#n/a|null|none|missing|unassigned|unknown|[-?.]", re.I
)
_GUIDE_END = re.compile(
    r"(?:[-_.:| ](?i:sg|g|sgrna|grna|guide|sh|shrna|si|sirna)[-_]?\d+|(?<=[A-Z\d])s?g\d+"
    r"|[-_. ](?i:ko|kd|oe|knock.?out|knock.?down|crispr[ia]?)(?:[-_]?\d+)?|_[+-]_\d[\w.-]*)$"
)
_GUIDE_START = re.compile(r"(?:sg|sh|si)[-_]?(?=[A-Z])")
_NUMBERED = re.compile(r"(.+?)[-_.#]\d+")
_BETWEEN = re.compile(r"\s*(?:[+,;|&]|__)\s*")
_RAISING = re.compile(r"[-_. ](oe|crispra)([-_]?\d+)?$", re.I)


class Condition(NamedTuple):
    """What was perturbed: some columns, and some things that are no columns."""

    targets: tuple[int, ...] = ()
    unmeasured: tuple[str, ...] = ()


CONTROL = Condition()


def is_control_label(text: str) -> bool:
    """Whether a label is a usual one for controls, or for one of their guides."""
    return any(map(_CONTROL.fullmatch, (text, _without_guide(text))))


def is_raising(text: str) -> bool:
    """Whether a label says that a target was overexpressed."""
    return any(map(_RAISING.search, _BETWEEN.split(text)))


def pieces(text: str) -> set[str]:
    """What might be the name of a variable in a label."""
    parts = {text, *_BETWEEN.split(text)}
    parts |= set(map(_without_guide, parts))
    return parts | {match[1] for part in parts if (match := _NUMBERED.fullmatch(part))}


def label_text(label: Any) -> str:
    """A label as text. Several targets are joined by '+'."""
    if isinstance(label, str | bytes) or not isinstance(label, Iterable):
        return cell_text(label)
    return "+".join(map(cell_text, label_list(label))) or "control"


class LabelReader:
    """Reads each of some labels in the light of the others, and of the variables' names.

    `control` is None to look for the usual labels. `stated` gives the targets of some labels.
    """

    def __init__(
        self,
        labels: Sequence[str],
        variables: Sequence[Hashable],
        control: Sequence[str] | None,
        stated: Mapping[str, Sequence[str]],
    ) -> None:
        self._labels, self._variables = labels, variables
        self._control, self._stated = control, stated
        self._exact: dict[str, list[int]] = {}
        self._folded: dict[str, list[int]] = {}
        for column, variable in enumerate(variables):
            self._exact.setdefault(cell_text(variable), []).append(column)
            self._folded.setdefault(cell_text(variable).casefold(), []).append(column)
        self._families = {m[1] for text in self._exact if (m := _NUMBERED.fullmatch(text))}
        self._numbered = self._guides_are_numbered()

    def read(self) -> list[Condition | None]:
        """The condition of each label, or None where it says that the target is not known."""
        known: dict[Hashable, int] = positions(self._labels)
        for role, named in (("label", self._stated), ("control label", self._control or ())):
            for label in named:
                if not any(label in pieces(text) for text in self._labels):
                    locate(label, known, role, "perturbations")
        found = [self._label(label) for label in self._labels]
        if self._control is None and CONTROL not in found:
            doubtful = [
                label
                for label, condition in zip(self._labels, found, strict=True)
                if not (condition and condition.targets) and _PERHAPS_CONTROL.fullmatch(label)
            ]
            if doubtful := [label for label in doubtful if label not in self._stated]:
                raise InputError(
                    f"Are the rows labelled {names(doubtful)} the controls? If so, say --control "
                    f"{name(doubtful[0])}; if there are none, --control '' (in Python, Study's "
                    "control=, with [] for none)."
                )
        return found

    def _label(self, label: str) -> Condition | None:
        if label in self._stated:
            return _union(map(self._meant, self._stated[label]))
        if self._control is not None and label in self._control:
            return CONTROL
        if _MISSING.fullmatch(label) and label not in self._exact:
            return None
        parts = [part for part in _BETWEEN.split(label) if part]
        whole = self._one(label)
        if len(parts) < 2 or (whole is None and _GUIDE_END.search(label) and "_+_" in label):
            return self._part(label)
        if whole is not None:
            if all(part in self._exact for part in parts):
                raise self._ambiguity(label, [whole, _union(map(self._part, parts))])
            return whole
        # Beside a target, any usual word for a control fills the place of a second guide.
        real = [part for part in parts if part in self._exact or not is_control_label(part)]
        return _union(map(self._part, real or parts))

    def _meant(self, text: str) -> Condition:
        """What the user says a label stands for: a variable, several, the controls or none."""
        if found := self._column(text):
            return found
        if len(parts := list(filter(None, map(str.strip, text.split("+"))))) > 1:
            return _union(map(self._meant, parts))
        return CONTROL if is_control_label(text) else Condition((), (text,))

    def _part(self, text: str) -> Condition:
        """One target, or several that '_' joins."""
        one = self._one(text)
        if one is not None and (one == CONTROL or self._column(text)):
            return one
        readings = {*self._splits(text, "_"), *([] if one is None else [one])}
        if len(readings) == 1:
            return readings.pop()
        stem = _without_guide(text)
        if self._numbered and (match := _NUMBERED.fullmatch(stem)):
            stem = stem if match[1] in self._families else match[1]
        unmeasured = Condition((), (stem,))
        if not readings:
            readings = self._splits(text, "-")  # two targets, or a read-through gene
            heads = [match[1]] if (match := _NUMBERED.fullmatch(stem)) else []
            heads += stem.split("_") if "_" in stem and not match else []
            readings |= {Condition(tuple(self._exact[h])) for h in heads if h in self._exact}
            if not readings:
                return unmeasured
            readings.add(unmeasured)
        raise self._ambiguity(text, sorted(readings))

    def _one(self, text: str) -> Condition | None:
        """A control or a variable, perhaps under the name of a guide."""
        stems = [text, _without_guide(text)]
        if (match := _NUMBERED.fullmatch(stems[-1])) and match[1] not in self._families:
            stems += [match[1]] if self._numbered or match[1] in (self._control or ()) else []
        for stem in stems:
            if stem in self._stated:
                return _union(map(self._meant, self._stated[stem]))
            if self._control is not None and stem in self._control:
                return CONTROL
            if _CONTROL.fullmatch(stem) and stem not in self._exact:
                return CONTROL if self._control is None else None
            if (found := self._column(stem)) is not None:
                if self._control is None and _CONTROL.fullmatch(stem):
                    raise InputError(
                        f"The label {name(stem)} is usual for controls, but is also a variable. "
                        "Name the controls' label with --control (in Python, Study's control=)."
                    )
                return found
        return None

    def _column(self, text: str) -> Condition | None:
        columns = self._exact.get(text) or self._folded.get(text.casefold())
        if columns and len(columns) > 1:
            raise InputError(
                f"The label {name(text)} fits several variables: "
                f"{names(self._variables[column] for column in columns)}. Give each its own name "
                "(--names), or say which is meant (--label LABEL=TARGET)."
            )
        return Condition(tuple(columns)) if columns else None

    def _splits(self, text: str, mark: str) -> set[Condition]:
        """Every way to read `text` as two or three targets or controls, with `mark` between."""

        def read(part: str) -> Condition | None:
            return self._one(part) or (CONTROL if is_control_label(part) else None)

        cuts = [at for at, letter in enumerate(text[:200]) if letter == mark]
        ways = [[text[:a], text[a + 1 :]] for a in cuts]
        ways += [[text[:a], text[a + 1 : b], text[b + 1 :]] for a in cuts for b in cuts if a < b]
        found = [[read(part) for part in way] for way in ways]
        readings = {_union(filter(None, way)) for way in found if None not in way}
        return readings if self._control is None else readings - {CONTROL}

    def _guides_are_numbered(self) -> bool:
        """Whether A_1 and A_2 are guides of A: so if a gene has two, or every label is such."""
        parts = {part for label in self._labels for part in _BETWEEN.split(label)}
        parts -= {*(self._control or ()), *self._stated}
        parts = {x for x in parts if not is_control_label(x) and not _MISSING.fullmatch(x)}
        matches = [_NUMBERED.fullmatch(_without_guide(x)) for x in parts if x not in self._exact]
        stems = [match[1] for match in matches if match]
        measured = [stem for stem in stems if stem.casefold() in self._folded]
        return len(set(measured)) < len(measured) or (
            len(measured) > 1 and len(stems) == len(parts)
        )

    def _ambiguity(self, label: str, readings: Sequence[Condition]) -> InputError:
        ways = [
            "+".join([*(str(self._variables[at]) for at in targets), *others]) or "control"
            for targets, others in readings
        ]
        told = [
            quoted(way) + " (not measured)" * (not reading.targets and reading != CONTROL)
            for way, reading in zip(ways, readings, strict=True)
        ]
        return InputError(
            f"The label {name(label)} can be read in several ways: {listing(told)}. Say which, as "
            f"in --label {label}={ways[-1]} (in Python, Study's labels=)."
        )


def _without_guide(text: str) -> str:
    stem = _GUIDE_END.sub("", text) or text
    return stem[start.end() :] if (start := _GUIDE_START.match(stem)) else stem


def _union(conditions: Iterable[Condition]) -> Condition:
    found = list(conditions)
    return Condition(
        tuple(sorted({column for condition in found for column in condition.targets})),
        tuple(sorted({text for condition in found for text in condition.unmeasured})),
    )
