"""Writing files so that a failure leaves the old ones whole."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mecplan.base.errors import InputError
from mecplan.base.wording import printable


def write_files(contents: Mapping[Path, str]) -> None:
    """Write every file beside its place first, and only then move them all in."""
    drafts: dict[Path, Path] = {}
    try:
        for path, text in contents.items():
            if path.exists() and not path.is_file():
                raise OSError("it is not an ordinary file")
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.resolve().with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
            with open(
                drafts[path], "x", encoding="utf-8", errors="backslashreplace", newline=""
            ) as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise InputError(
            f"Cannot write {printable(path)}: {error.strerror or error}. Choose another place."
        ) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
