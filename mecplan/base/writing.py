"""Writing files so that a failure leaves the old ones whole."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mecplan.base.errors import InputError
from mecplan.base.wording import printable


def check_writable(path: str | os.PathLike[str], *, folder: bool = False) -> None:
    """Refuse a file that `write_files` could not write, or a `folder` that it could not fill.

    Only trying tells, so this writes a draft, and removes it with any folders made for it.
    """
    place = Path(path, "file") if folder else Path(path)
    made: list[Path] = []
    try:
        _check_ordinary(place)
        for parent in reversed(place.parents):
            if not parent.exists():
                parent.mkdir()
                made.append(parent)
            elif not parent.is_dir():
                raise OSError(f"{printable(parent)} is a file, not a folder")
        draft = _draft_for(place)
        try:
            with open(draft, "xb", buffering=0) as file:
                file.write(b"\n")
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        raise _write_error(Path(path), error) from None
    finally:
        for parent in reversed(made):
            with suppress(OSError):
                parent.rmdir()


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write every file beside its place first, and only then move them all in."""
    drafts: dict[Path, Path] = {}
    try:
        for path, text in contents.items():
            _check_ordinary(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = _draft_for(path)
            with open(drafts[path], "xb") as file:
                file.write(
                    text.encode("utf-8", "backslashreplace") if isinstance(text, str) else text
                )
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise _write_error(path, error) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _check_ordinary(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise OSError("it is not an ordinary file")


def _draft_for(path: Path) -> Path:
    return Path(os.path.realpath(path)).with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")


def _write_error(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {printable(path)}: {error.strerror or error}. Choose another place."
    )
