"""What every result offers to a terminal and a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Displayable:
    """A result that prints as its summary and can be plotted."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw this result with matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure that is sized to fit.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Examples
        --------
        >>> import mecplan
        >>> from matplotlib.figure import Figure
        >>> ax = mecplan.Graph(directed=[("a", "b")]).plot(Figure().subplots())
        >>> [text.get_text() for text in ax.texts]
        ['a', 'b']
        """
        new = ax is None
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        self._draw(ax, new)
        return ax

    def _draw(self, ax: Axes, resize: bool) -> None:
        """Hand plain values to `plots`. With `resize`, the figure may be fitted to them."""
        raise NotImplementedError


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """Indented, aligned columns: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )
