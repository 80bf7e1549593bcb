"""One perturbation, and the words in which labs write it."""

import re
from collections.abc import Iterable
from functools import lru_cache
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
    "KO": (-1, r"[cdt]?ko|knock.?out|null|del(?:etion|ta)?|crispr.?ko|lof"),
    "KD": (-1, r"d?kd|knock.?down|crispr.?i|rnai|s[ih]rna|s[ih]"),
    "het": (-1, r"het(?:erozygous)?"),
    "OE": (1, r"oe|ox|over.?express(?:ion|ed)?|crispr.?a|activation|gof"),
}
_TREATMENT = re.compile("|".join(f"(?P<{x}>{words})" for x, (_, words) in TREATMENTS.items()), re.I)
_MARK, _NUMBER = r"[-_.:| (]", r"(?:[-_#. ]*\d+)?"
_GUIDE = r"(?i:sg|g|sgrna|grna|guide|tss|rep|replicate|clone)[-_#]?\d+"
_SURE = r"controls?|ctrl|ntc|non.?target(ing)?|no.?target|neg(ative)?.?(ctrl|control)|scrambled?"
_LOG_RATIO = r"(?:log2?.?(?:fc|fold.?change)|lfc)"
_GENOTYPE = r"[-_. (]*{}\)?$"
#: What may stand around a target's name, and the treatment that it shows; a guide shows none.
_AFFIXES = [
    (re.compile(pattern), treatment)
    for pattern, treatment in [
        # A contrast's name, as in log2FC_A_vs_WT.
        (rf"(?i){_MARK}vs?\.?{_MARK}+(?:{_SURE}|wt|nt|wild.?type)$", ""),
        (rf"(?i)^{_LOG_RATIO}{_MARK}+|{_MARK}+{_LOG_RATIO}$", ""),
        (_GENOTYPE.format(r"\+/\+"), "wild type"),
        (_GENOTYPE.format(r"(?:\+/[-\u2212]|[-\u2212]/\+)"), "het"),
        (_GENOTYPE.format(r"[-\u2212]/[-\u2212]") + r"|^[\u0394\u2206]|[-_]?[\u0394\u2206]$", "KO"),
        *((rf"{_MARK}+(?i:{words})\)?{_NUMBER}$", key) for key, (_, words) in TREATMENTS.items()),
        *((rf"^(?i:{words})[-_: ]", key) for key, (_, words) in TREATMENTS.items()),
        (r"^s[ih](?=[A-Z])", "KD"),
        (rf"{_MARK}{_GUIDE}$|^(?i:sg|sgrna|grna)\d+[-_.: ]", ""),
        (r"(?<=[A-Z\d])s?g\d+$|^(?:sg[-_]?|g)(?=[A-Z])|[-_. ](?i:crispr)$", ""),
        (r"_[+-]_\d[\w.,-]*$|_P\d(P\d)?$|_ENS[A-Z]+[\d.]+$|[-_:][ACGT]{17,}$", ""),
        (r"^\d+_(?=[A-Z][A-Z\d])|\.$|::\w+$", ""),
        # With no mark between, but not as in APOE, PKD1 and FASTKD2.
        (rf"(?<=[^\W_]{{3}})(?:(?<=\d)c)?(?:KO|ko){_NUMBER}$", "KO"),
        *((rf"(?<=[^\W_]{{3}})(?i:{key})(?:[-_# ]+\d+)?$", key) for key in ("KD", "OE")),
    ]
]
#: WT1 and NT3 are genes, so these two take a number only after a mark.
CONTROL_WORD = re.compile(
    rf"({_SURE}|wild.?type|unperturbed|observational)([-_. ]?\d+)?|(nt|wt)([-_. ]\d+)?"
    r"|s[ghi]nt\d+",
    re.I,
)
#: Often the controls, but as often a treatment, or cells in which no guide was found.
PERHAPS_CONTROL = re.compile(
    r"none|no|false|0|-|[nw]t\d+|obs|ctl|neg|nc|scr|mock|vehicle|dmso|untreated|baseline|reference"
    r"|empty.*|ev|vector|parental|e?gfp|lacz|luc(iferase)?|aavs1|rosa26|safe.*|n2|col-0|cre-"
    r"|.*[-_ ]wt|wt[-_ ].*|.*fl/fl|.*(control|ctrl|non.?target|intergenic|no.site|non.gene).*",
    re.I,
)
#: No label, or a cell whose guide could not be called.
MISSING = re.compile(
    r"|n/?a|n\.a\.|nan|<na>|#n/a|null|none|missing|un(assigned|known|determined)|ambiguous"
    r"|doublet|multiplet|no.?(guide|call)|\[\]|[-?.*]",
    re.I,
)
#: What tells the guides or the replicates of one perturbation apart, and is nothing else.
GUIDE_WORD = re.compile(rf"#?\d+|{_GUIDE}|s?g[A-Z]|TSS")
WORD = re.compile(r"[^_ :/()]+")
NUMBERED = re.compile(r"(.+?)[-_.#]\d+")
#: A plus in a genotype, or a guide's strand, joins nothing; nor does a comma between transcripts.
_BETWEEN = re.compile(
    r"\+(?<!/\+)(?!/|_\d)|,(?!ENST)|[;|&]|__"
    r"| (?:x|\u00d7|and) |(?:(?<=\w[\u0394\u2206])|(?<=-/-))(?=[A-Za-z])"
)


def parts_of(label: str) -> list[str]:
    """The perturbations that a label lists."""
    if label.startswith(("['", "('", '["')):  # a list, as pandas saves it
        label = re.sub(r"[][()'\"]", "", label)
    return [part for text in _BETWEEN.split(label) if (part := text.strip().strip("_"))]


def words_of(text: str) -> list[str]:
    """The words of a label. Hyphens and full stops belong to names, and part nothing."""
    return WORD.findall(text)


def treatment_named(word: str) -> str:
    """The treatment that a word stands for, or ''."""
    return ((match := _TREATMENT.fullmatch(word)) and match.lastgroup) or ""


@lru_cache(2**16)
def stems(text: str) -> tuple[tuple[str, str], ...]:
    """The text with one affix after another taken off, and the treatment that those have shown."""
    found = [(text, "")]
    while True:
        text, shown = found[-1]
        for affix, treatment in _AFFIXES:
            if (stem := affix.sub("", text, count=1)) and stem != text:
                found.append((stem, shown or treatment))
                break
        else:
            return tuple(found)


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
    found |= {word for text in found for word in words_of(text)}
    return whole | found | {match[1] for part in found if (match := NUMBERED.fullmatch(part))}


def label_text(label: Any) -> str:
    """A label as text. Several targets are joined by '+'."""
    if isinstance(label, str | bytes) or not isinstance(label, Iterable):
        return normalize("NFKC", cell_text(label))
    return normalize("NFKC", "+".join(map(cell_text, label_list(label)))) or "control"
