"""Getting bytes and text out of a file: standard input, compression, encodings and limits."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from mecplan.base.errors import InputError, LimitError, prefixed, warn
from mecplan.base.wording import printable, quoted
from mecplan.formats.signatures import known_binary

PathLike: TypeAlias = str | os.PathLike[str]

#: Bytes, after decompression.
MAX_TABLE_BYTES = 2**30
MAX_GRAPH_BYTES = 2**27
#: Brackets or tags inside one another.
MAX_NESTING = 20

_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of any complaint about it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file is named by a path, not by a {type(path).__name__}.")
    where = "Standard input" if path == "-" else printable(os.fspath(path))
    try:
        with prefixed(f"{where}: "):
            yield
    except OSError as error:
        raise InputError(f"{where}: {error.strerror or error}. Check the path.") from None


def suffix(path: PathLike) -> str:
    """The ending that tells the format: 'csv' for 'a.CSV.gz'."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", os.fspath(path).lower())).suffix[1:]


def check_size(size: int, limit: int) -> None:
    """Refuse more bytes than `limit`."""
    if size > limit:
        raise LimitError(
            f"It holds more than the limit of {limit // 2**20:,} MiB (after any decompression). "
            "Save only the part that you need."
        )


def first_bytes(path: PathLike) -> bytes:
    """The first bytes of a regular file; none of a pipe, which can be read only once."""
    if path == "-" or not os.path.isfile(path):
        return b""
    with open(path, "rb") as file:
        return file.read(16)


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The content of a file, or of standard input for '-', decompressed."""
    if path == "-":
        content = _read_up_to(sys.stdin.buffer, limit)
    else:
        check_size(Path(path).stat().st_size, limit)
        with open(path, "rb") as file:
            content = _read_up_to(file, limit)
    for magic, unpack in _COMPRESSED.items():
        if content.startswith(magic):
            try:
                content = _read_up_to(unpack(io.BytesIO(content)), limit)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"The compressed file is damaged ({error}). Fetch it again."
                ) from None
    return content


def decode(content: bytes, encoding: str | None = None) -> str:
    """The text, with plain newlines. Without a mark: UTF-8, else Windows-1252 with a warning."""
    head = content[:2000]
    if known := known_binary(head):
        raise InputError(known)
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if head.startswith(mark)), None
    )
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if not encoding and not content.decode("utf-8", "ignore").isascii():
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"Line {line} is not UTF-8, though other parts are. Save the file as UTF-8, or "
                "name its encoding (--encoding)."
            ) from None
        text = "\0" if encoding else content.decode("cp1252", "replace").replace("\ufffd", "\0")
        if "\0" not in text and (word := re.search(r"\w{0,30}[^\x00-\x7f]\w{0,30}", text)):
            warn(
                f"The file is not UTF-8, and was read as Windows-1252, giving {quoted(word[0])}. "
                "If that looks wrong, name the encoding (--encoding) or save it as UTF-8."
            )
    if "\0" in text:
        raise InputError(
            f"This is not {encoding or 'readable'} text. Save it as UTF-8, or name its encoding "
            "(--encoding)."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
    if not text or text.isspace():
        raise InputError("It is empty. Check that it was written in full.")
    return text


def read_text(path: PathLike, encoding: str | None) -> str:
    """The text of a graph, prior or cost file."""
    return decode(read_bytes(path, MAX_GRAPH_BYTES), encoding)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is not blank or a '#' comment, stripped, with its number."""
    for number, line in enumerate(text.split("\n"), 1):
        if (line := line.strip()) and not line.startswith("#"):
            yield number, line


def line_error(number: int, line: str, remedy: str) -> InputError:
    """The error for a line that cannot be read."""
    return InputError(f"Line {number} cannot be read: {quoted(line[:80])}. {remedy}")


def check_nesting(text: str) -> None:
    """Refuse brackets nested too deeply for a recursive parser."""
    depth = 0
    for token in re.finditer(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[\[\]{}]', text, re.DOTALL):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_NESTING:
            raise nesting_error()


def nesting_error() -> LimitError:
    """The error for too deep a file."""
    return LimitError(f"It is nested deeper than the limit of {MAX_NESTING} levels. Flatten it.")


def _read_up_to(stream: Any, limit: int) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(2**24):
        size += len(chunk)
        check_size(size, limit)
        chunks.append(chunk)
    return b"".join(chunks)
