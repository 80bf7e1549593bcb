"""Matching names that another tool has respelled."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from itertools import combinations_with_replacement
from unicodedata import normalize

from mecplan.base.arguments import locate, positions
from mecplan.base.errors import InputError
from mecplan.base.wording import listing, name, names

#: An accession's version, and the number that Cell Ranger puts after a barcode.
_VERSION = re.compile(r"^((?:ENS[A-Z]+|[NX][MRP]_)\d+)\.\d+$|^([ACGT]{12,})[-.]1$")
_FILE_END = re.compile(
    r"([._]?(Aligned|sortedByCoord|out|sorted|markdup|dedup))*\.(bam|sam|cram|f(ast)?q)(\.gz)?$"
    r"|[/\\](quant\.sf|abundance\.(h5|tsv))$",
    re.I,
)


def spelling_key(text: str) -> str:
    """What is left of a name whatever R's `make.names`, a version or a file's path did to it."""
    if (stem := _FILE_END.sub("", text)) != text:
        text = re.split(r"[/\\]", stem)[-1]
    text = _VERSION.sub(r"\1\2", normalize("NFKC", text))
    return re.sub(r"^[Xx](?=\.|\d+[^\d])|^X(?=\d)", "", re.sub(r"[\W_]", ".", text))


def respelled(wanted: Iterable[str], known: Iterable[str], fold: bool = False) -> dict[str, str]:
    """The `known` name of each `wanted` one that is not there, where the match is one to one.

    With `fold`, capitals do not count either.
    """
    wanted, known = set(wanted), set(known)
    if not (lacking := sorted(wanted - known)):
        return {}
    case = str.casefold if fold else str
    ours, theirs = ({x: case(spelling_key(x)) for x in side} for side in (lacking, known - wanted))
    times = Counter(ours.values()), Counter(theirs.values())
    by_key = {key: text for text, key in theirs.items()}
    return {x: by_key[key] for x, key in ours.items() if times[0][key] == times[1][key] == 1}


def embedded(wanted: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """The `known` name inside each `wanted` one, if one to one and always amid the same words."""
    known, found, frames = {x for x in known if not x.isdigit()}, {}, set()
    for text in wanted:
        words = list(re.finditer(r"[^\W_]+", text))[:12]
        spans = [(a.start(), b.end()) for a, b in combinations_with_replacement(words, 2)]
        if inside := [(start, stop) for start, stop in spans if text[start:stop] in known]:
            start, stop = max(inside, key=lambda span: span[1] - span[0])
            found[text] = text[start:stop]
            frames.add(re.sub(r"\d+", "0", f"{text[:start]}\n{text[stop:]}"))
    return found if len(frames) == 1 and len(set(found.values())) == len(found) else {}


def check_known(
    labels: Iterable[Hashable], known: Iterable[Hashable], role: str, place: str
) -> None:
    """Refuse all the labels that are not known at once, each with its nearest names."""
    index, errors = positions(known), []
    unknown = [label for label in dict.fromkeys(labels) if label not in index]
    for label in unknown[:3]:
        try:
            locate(label, index, role, place)
        except InputError as error:
            errors.append(str(error))
    if errors:
        raise InputError(" ".join(errors + [f"Nor are {names(unknown[3:])}."] * (len(unknown) > 3)))


def respelling_note(matches: dict[str, str]) -> str:
    """The note on names that were matched so."""
    pairs = listing((f"{name(one)} is {name(other)}" for one, other in matches.items()), 4)
    return f"Matched names that are spelled differently: {pairs}."
