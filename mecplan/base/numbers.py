"""How numbers are written, in the terminal and on the page alike."""

from collections.abc import Sequence
from math import ceil, floor, log10


def number(value: float, sign: str = "") -> str:
    """Three significant digits. `sign` is "+" to show a plus sign too."""
    if value == 0:
        return "0"
    text = f"{value:{sign},.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:{sign}.3g}"
    if abs(value) < 1e-3:
        text = f"{value:{sign}.2g}"
    if abs(value) < 1e-4:
        text = f"{value:{sign}.1e}".replace("e-0", "e-")
    return text


def signed(value: float) -> str:
    """A change."""
    return number(value, "+")


def span(ends: Sequence[float]) -> str:
    """An interval or a range."""
    return f"{number(ends[0])} to {number(ends[1])}"


def estimate(value: float, error: float | None) -> str:
    """A change. With a standard error, it keeps the digits that the error leaves standing."""
    if not error:
        return signed(value)
    size = max(abs(value), abs(error))
    if not 1e-4 <= size < 1e6:
        return f"{signed(value)} ± {number(float(f'{error:.2g}'))}"
    places = max(0, min(2 - floor(log10(size)), -floor(log10(abs(error) / 2 + 1e-300))))
    margin = ceil(abs(error) * 10**places - 1e-9) or 1  # up, so that it never reads as none
    return f"{value:+z,.{places}f} ± {margin / 10**places:,.{places}f}"


def correlation(value: float) -> str:
    """Two decimals."""
    return f"{value:+z.2f}".replace("+0.00", "0.00")


def share(part: float, error: float = 0.0) -> str:
    """A part of a whole, with its standard error if it was sampled."""
    if 0 < part < 0.001:
        text = "<0.1%"
    elif 0.999 < part < 1 - 1e-9:
        text = ">99.9%"
    else:
        text = f"{part:.1%}" if 0 < part < 0.1 or 0.99 < part <= 0.999 else f"{part:.0%}"
    return f"{text} ± {number(float(f'{100 * error:.1g}'))}%" if error else text
