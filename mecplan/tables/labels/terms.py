"""One perturbation, and the words in which labs write it."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple
from unicodedata import normalize

from mecplan.base.arguments import label_list
from mecplan.tables.sources.frames import cell_text


class Term(NamedTuple):
    """One thing that was done to one target, which need not be a variable."""

    target: str
    #: -1 if the label says that the target was lowered, +1 if raised, and 0 if it does not say.
    direction: int
    #: The target, unless it was perturbed in several ways.
    name: str


#: Each treatment's direction, and the words for it.
TREATMENTS = {
    "KO": (-1, r"ko|knock.?out|null|del(?:etion|ta)?|crispr.?ko|lof"),
    "KD": (-1, r"kd|knock.?down|crispr.?i|rnai|s[ih]rna|s[ih]"),
    "het": (-1, r"het(?:erozygous)?"),
    "OE": (1, r"oe|ox|over.?express(?:ion|ed)?|crispr.?a|activation|gof"),
}
_MARK = r"[-_.:| ]"
_GENOTYPE = r"[-_. (]*{}\)?$"
#: What may stand around a target's name, and the treatment that it shows; a guide shows none.
_AFFIXES = [
    (re.compile(pattern), treatment)
    for pattern, treatment in [
        (_GENOTYPE.format(r"\+/\+"), "wild type"),
        (_GENOTYPE.format(r"(?:\+/[-\u2212]|[-\u2212]/\+)"), "het"),
        (_GENOTYPE.format(r"[-\u2212]/[-\u2212]") + r"|^[\u0394\u2206]|[-_]?[\u0394\u2206]$", "KO"),
        *((rf"{_MARK}(?i:{words})(?:[-_#]?\d+)?$", key) for key, (_, words) in TREATMENTS.items()),
        *((rf"^(?i:{words})[-_: ]", key) for key, (_, words) in TREATMENTS.items()),
        (r"^s[ih](?=[A-Z])", "KD"),
        (rf"{_MARK}(?i:sg|g|sgrna|grna|guide|rep|replicate|clone)[-_#]?\d+$", ""),
        (r"(?<=[A-Z\d])s?g\d+$|^sg[-_]?(?=[A-Z])|[-_. ](?i:crispr)$", ""),
        (r"_[+-]_\d[\w.,-]*$|_P\d(P\d)?$|_ENS[A-Z]+[\d.]+$|[-_:][ACGT]{17,}$", ""),
        (r"^\d+_(?=[A-Z][A-Z\d])|\.$", ""),
    ]
]
_SURE = r"controls?|ctrl|ntc|non.?target(ing)?|no.?target|neg(ative)?.?(ctrl|control)|scrambled?"
#: WT1 and NT3 are genes, so these two take a number only after a mark.
CONTROL_WORD = re.compile(
    rf"({_SURE}|wild.?type|unperturbed|observational)([-_. ]?\d+)?|(nt|wt)([-_. ]\d+)?"
    r"|s[ghi]nt\d+",
    re.I,
)
NUMBERED = re.compile(r"(.+?)[-_.#]\d+")
#: A plus in a genotype, or a guide's strand, joins nothing; nor does a comma between transcripts.
_BETWEEN = re.compile(r"\+(?<!/\+)(?!/|_\d)|,(?!ENST)|[;|&]|__")


def parts_of(label: str) -> list[str]:
    """The perturbations that a label lists."""
    return [part for text in _BETWEEN.split(label) if (part := text.strip().strip("_"))]


def stems(text: str) -> list[tuple[str, str]]:
    """The text with one affix after another taken off, and the treatment that those have shown."""
    found = [(text, "")]
    while True:
        text, shown = found[-1]
        for affix, treatment in _AFFIXES:
            if (stem := affix.sub("", text, count=1)) and stem != text:
                found.append((stem, shown or treatment))
                break
        else:
            return found


def direction_of(treatment: str) -> int:
    """Whether a treatment lowers its target, raises it, or does not say."""
    return TREATMENTS.get(treatment, (0, ""))[0]


def is_control_label(text: str) -> bool:
    """Whether a label is a usual one for controls, or for one of their guides."""
    return any(CONTROL_WORD.fullmatch(stem) or how == "wild type" for stem, how in stems(text))


def pieces(labels: Iterable[str]) -> set[str]:
    """What might be the name of a variable in some labels."""
    whole = set(labels)
    parts = {part for label in whole for part in parts_of(label)}
    found = {stem for part in parts for stem, _ in stems(part)}
    return whole | found | {match[1] for part in found if (match := NUMBERED.fullmatch(part))}


def label_text(label: Any) -> str:
    """A label as text. Several targets are joined by '+'."""
    if isinstance(label, str | bytes) or not isinstance(label, Iterable):
        return normalize("NFKC", cell_text(label))
    return normalize("NFKC", "+".join(map(cell_text, label_list(label)))) or "control"
