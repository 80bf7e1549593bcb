"""A result's plot as a file."""

import io
from pathlib import Path

from mecplan.base.display import Displayable
from mecplan.base.errors import InputError
from mecplan.base.wording import printable
from mecplan.base.writing import write_files


def picture_format(path: str) -> str:
    """The format that a file's ending asks for."""
    if (ending := Path(path).suffix[1:].lower()) not in ("png", "svg", "pdf"):
        raise InputError(
            f"The ending of {printable(path)} is no picture's. Use .png, .svg or .pdf."
        )
    return ending


def write_picture(result: Displayable, path: str) -> None:
    """Draw without a screen, and write atomically."""
    from matplotlib.figure import Figure

    figure, content = Figure(layout="constrained"), io.BytesIO()
    result._draw(figure.subplots(), True)
    figure.savefig(content, format=picture_format(path), dpi=150)
    write_files({Path(path): content.getvalue()})
