"""Checks of the arguments that public functions share."""

import sys
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypeVar

from mecplan.base.errors import InputError
from mecplan.base.wording import listing, name, names

L = TypeVar("L", bound=Hashable)


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} cannot be {value!r}. The choices are {listing(choices)}.")


def whole_number(option: str, value: Any, least: int = 0) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{option} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def check_alpha(alpha: Any) -> None:
    """Refuse a significance level outside (0, 1)."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha must lie between 0 and 1, such as 0.01, not {alpha!r}.")


def seed_or_default(seed: Any) -> int:
    """The seed to use. Estimates are repeatable even when the caller gives none.

    One of NumPy's generators is asked for a seed, and so moves on, as scikit-learn has it.
    """
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(seed, numpy.random.RandomState | numpy.random.Generator):
        return int.from_bytes(seed.bytes(4), "little")
    return 0 if seed is None else whole_number("seed", seed)


def positions(labels: Iterable[L]) -> dict[L, int]:
    """Where each label, or node, stands in an order."""
    return {label: position for position, label in enumerate(labels)}


def locate(label: Hashable, index: Mapping[Hashable, int], role: str, place: str) -> int:
    """The position of a label, or an error that suggests the nearest names."""
    if isinstance(label, Hashable) and label in index:
        return index[label]
    from difflib import get_close_matches

    known = {str(other).casefold(): other for other in index}
    nearest = [known[match] for match in get_close_matches(str(label).casefold(), known, 3, 0.5)]
    if nearest and str(nearest[0]) == str(label):
        hint = f"It is there as {nearest[0]!r}, not {label!r}."
    elif isinstance(label, Integral) and all(isinstance(other, str) for other in index):
        hint = f"Give a name, not a position. Its names are {names(index)}."
    elif nearest:
        hint = f"Did you mean {' or '.join(map(name, nearest))}?"
    else:
        hint = f"Its names are {names(index)}." if index else "It is empty."
    raise InputError(f"The {role} {name(label)} is not in the {place}. {hint}")


def label_list(labels: Any) -> list[Hashable]:
    """Some labels as a list. A lone name stands for itself, and a set gets a fixed order."""
    if labels is None:
        return []
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        return [labels]
    return sorted(labels, key=label_key) if isinstance(labels, set | frozenset) else list(labels)


def by_name(option: str, values: Any) -> dict[Hashable, Any]:
    """A mapping or a pandas Series as a dict."""
    if not hasattr(values, "items"):
        raise InputError(
            f"{option} must map each name to its value, as a dict does; a "
            f"{type(values).__name__} does not."
        )
    return dict(values.items())


def locate_targets(targets: Any, index: Mapping[Hashable, int], place: str) -> tuple[int, ...]:
    """The positions of some distinct targets."""
    found: dict[int, None] = {}
    for target in label_list(targets):
        position = locate(target, index, "target", place)
        if position in found:
            raise InputError(f"The target {name(target)} is repeated. Name each target once.")
        found[position] = None
    return tuple(found)


def repeated(labels: Iterable[Hashable]) -> list[Hashable]:
    """The labels that come up more than once."""
    return [label for label, times in Counter(labels).items() if times > 1]


def label_key(label: Hashable) -> tuple[int, Any]:
    """A sort key for labels of any type that does not depend on string hashing."""
    if isinstance(label, str):
        return 1, label
    if isinstance(label, int | Real):
        return 0, label
    if isinstance(label, tuple):
        return 2, [label_key(part) for part in label]
    if isinstance(label, frozenset):
        return 3, sorted(map(label_key, label))
    return 4, repr(label) if type(label).__repr__ is not object.__repr__ else ""


def label_order(labels: Sequence[Hashable]) -> list[int]:
    """The positions of `labels`, sorted by label."""
    return sorted(range(len(labels)), key=lambda position: label_key(labels[position]))
