"""What a label says was done, before its terms are named."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from mecplan.tables.labels.terms import GUIDE_WORD, direction_of, treatment_named

#: What may be a gene's symbol; a point mutation is not, nor is Mixscape's NP.
SYMBOL = re.compile(r"(?![A-Z]\d\d+[A-Z]$|NP$)[A-Z][A-Za-z]*[A-Z\d][A-Za-z\d-]*")


class Perturbation(NamedTuple):
    """A target, and what sets this perturbation of it apart from others."""

    target: str
    treatment: str = ""

    @property
    def direction(self) -> int:
        """As in a `Term`."""
        return direction_of(self.treatment.split(" ")[0])


Reading: TypeAlias = frozenset[Perturbation]
CONTROL: Reading = frozenset()


def other_words(words: Sequence[str], text: str) -> tuple[str, ...]:
    """Without the words for guides and treatments. The number in dox_10 is a dose, and stays."""
    kept: list[str] = []
    for word in words:
        dose = kept and not SYMBOL.fullmatch(kept[-1]) and word.isdigit()
        if (dose and re.search(f"{re.escape(kept[-1])}.{word}", text)) or not (
            GUIDE_WORD.fullmatch(word) or treatment_named(word)
        ):
            kept.append(word)
    return tuple(kept)


def as_option(way: tuple[Reading, tuple[str, ...]]) -> str:
    """A reading, as --label takes it."""
    return "+".join(sorted(f"{x}_{how}" if direction_of(how) else x for x, how in way[0]))


def like_their_singles(readings: list[Reading | None]) -> list[Reading | None]:
    """Where a combination does not say how a target was perturbed, it was as on its own."""
    singles = defaultdict(set)
    for done in (x for reading in readings if reading and len(reading) == 1 for x in reading):
        singles[Perturbation(done.target)].add(done)
    only = {bare: done for bare, (done, *more) in singles.items() if done.direction and not more}
    return [reading and frozenset(only.get(x, x) for x in reading) for reading in readings]
