"""A zip of one JSON record and plain arrays, each with a checksum. Nothing in it is ever run."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from hashlib import sha256
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mecplan.base.errors import InputError, LimitError
from mecplan.base.wording import printable
from mecplan.base.writing import write_files

RECORD, _CHECKSUM = "fit.json", "fit.sha256"
#: In bytes, once unpacked: the record, and everything.
_MAX_RECORD, _MAX_TOTAL = 100_000_000, 8_000_000_000
#: What a zip that is cut or garbled can raise.
_BROKEN = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, OverflowError

Arrays = Mapping[str, NDArray[Any]]


def write_archive(path: str | os.PathLike[str], record: Mapping[str, Any], arrays: Arrays) -> None:
    """Atomically. The same contents give the same bytes."""
    members = {}
    for name, array in arrays.items():
        np.save(buffer := io.BytesIO(), np.ascontiguousarray(array), allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    listed = {
        name: {"bytes": len(data), "sha256": sha256(data).hexdigest()}
        for name, data in members.items()
    }
    text = json.dumps({**record, "arrays": listed}, allow_nan=False).encode()
    if len(text) > _MAX_RECORD or sum(map(len, members.values())) > _MAX_TOTAL:
        raise LimitError("The fit is too large to save. Keep fewer variables or experiments.")
    members = {RECORD: text, _CHECKSUM: sha256(text).hexdigest().encode(), **members}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 1)
    write_files({Path(path): buffer.getvalue()})


def read_archive(path: str | os.PathLike[str], newest: int) -> tuple[dict[str, Any], Arrays]:
    """The record and the arrays. No member is unpacked before its size is known to be right."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"Cannot read {printable(path)}: {error.strerror}.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            return _contents(archive, newest)
    except InputError as error:
        raise type(error)(f"{printable(path)} {error}") from None
    except (*_BROKEN, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{printable(path)} is no saved fit, or it was cut short or damaged. Copy it again, or "
            "make it again with mecplan fit."
        ) from None


def _contents(archive: zipfile.ZipFile, newest: int) -> tuple[dict[str, Any], Arrays]:
    sizes = {info.filename: info.file_size for info in archive.infolist()}
    if sizes[RECORD] > _MAX_RECORD or sum(sizes.values()) > _MAX_TOTAL:
        raise LimitError(f"unpacks to {sum(sizes.values()):,} bytes, which is too large for a fit.")

    def read(name: str) -> bytes:
        with archive.open(name) as member:
            return member.read(sizes[name])

    record = json.loads(text := read(RECORD))
    if record["format_version"] > newest:
        raise InputError(
            f"has the format version {record['format_version']}, from a newer mecplan. This one "
            f"reads up to version {newest}: upgrade it."
        )
    altered = InputError("was altered after it was saved. Make it again with mecplan fit.")
    listed = {name: entry["bytes"] for name, entry in record["arrays"].items()}
    if sizes != {RECORD: len(text), _CHECKSUM: 64, **listed}:
        raise altered
    if read(_CHECKSUM).decode() != sha256(text).hexdigest():
        raise altered
    arrays = {}
    for name, entry in record["arrays"].items():
        if sha256(data := read(name)).hexdigest() != entry["sha256"]:
            raise altered
        arrays[name.removesuffix(".npy")] = _array(data)
    return record, arrays


def _array(data: bytes) -> NDArray[Any]:
    """Unlike `np.load`, it trusts no header for the memory to take."""
    np.lib.format.read_magic(buffer := io.BytesIO(data))
    shape, _, dtype = np.lib.format.read_array_header_1_0(buffer)
    if dtype.kind not in "bif":
        raise ValueError(dtype)
    values = np.frombuffer(data, dtype, prod(shape), buffer.tell())
    return values.reshape(shape).astype(dtype.newbyteorder("="))
