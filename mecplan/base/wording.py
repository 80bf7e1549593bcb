"""How names and numbers are written for people."""

import json
import re
from collections.abc import Hashable, Iterable
from decimal import Decimal

_PLAIN = re.compile(r"\w[\w.]*(?:[-/+]\w[\w.]*)*")

#: The probabilities from which a cause is a lead, likely, and supported.
LEAD, LIKELY, SUPPORTED = 0.1, 0.5, 0.95
#: A mean effect below this many standard deviations is no lead. Long chains of arrows give many
#: variables a fair chance of one, even on a shuffled outcome.
SLIGHT = 0.05
#: Above this R-hat, the chains disagree about an effect.
MAX_R_HAT = 1.05


def quoted(text: str) -> str:
    """`text` as a JSON string in which nothing unprintable is left."""
    return "".join(
        letter if letter.isprintable() else json.dumps(letter)[1:-1].replace("\x7f", r"\u007f")
        for letter in json.dumps(text, ensure_ascii=False)
    )


def name(label: Hashable) -> str:
    """A label as graph text writes it: double-quoted if it holds spaces or marks."""
    text = str(label)
    return text if _PLAIN.fullmatch(text) else quoted(text)


def printable(label: object) -> str:
    """A label for a table cell or a picture: quoted only if it holds control characters."""
    text = str(label)
    return text if text.isprintable() else quoted(text)


def listing(phrases: Iterable[str], most: int = 10) -> str:
    """'a, b and c', cut short after `most` phrases."""
    items = list(phrases)
    if len(items) > most:
        items[most:] = [f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def names(labels: Iterable[Hashable], most: int = 10) -> str:
    """The listing of some labels."""
    return listing(map(name, labels), most)


def option_value(labels: Iterable[Hashable]) -> str:
    """Names as an option takes them: 'a,b,c'."""
    return ",".join(map(name, labels))


def edge(a: Hashable, mark: str, b: Hashable) -> str:
    """'a -> b', or the like with another mark."""
    return f"{name(a)} {mark} {name(b)}"


def digits(number: int) -> str:
    """Every digit of an integer. `str` refuses more than 4,300."""
    return format(Decimal(number), "f")


def magnitude(number: int) -> str:
    """An integer in full if it is short, else as 'about 1.23e+45'."""
    return f"{number:,}" if number < 10**15 else f"about {Decimal(number):.2e}"


def counted(number: int, noun: str) -> str:
    """'1 edge', '2 edges'."""
    plural = noun.removesuffix("is") + ("es" if noun.endswith("s") else "s")
    return f"{magnitude(number)} {noun if number == 1 else plural}"


def chance(probability: float) -> str:
    """An estimated probability: never certain, and never rounded up into a higher grade."""
    if probability < 0.01:
        return "<1%"
    if probability > 0.99:
        return ">99%"
    percent = round(100 * probability)
    if any(probability < bar <= percent / 100 for bar in (LEAD, LIKELY, SUPPORTED)):
        percent -= 1
    return f"{percent}%"
