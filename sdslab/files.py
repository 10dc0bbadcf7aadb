"""Writing output files so that a failure loses nothing."""

import os
from collections.abc import Iterable
from pathlib import Path

from sdslab.errors import InputError


def check_destination(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse a hopeless or destructive output path before the work starts."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    for source in inputs:
        if source and source.exists() and path.exists() and path.samefile(source):
            raise InputError(f"cannot write {path}: it is the input")


def write_atomically(path: Path, text: str | bytes) -> None:
    check_destination(path)
    destination = path.resolve()
    temporary = destination.with_name(f".{destination.name}.{os.getpid()}.tmp")
    try:
        if isinstance(text, bytes):
            temporary.write_bytes(text)
        else:
            temporary.write_text(text, encoding="utf-8", errors="backslashreplace")
        temporary.replace(destination)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        temporary.unlink(missing_ok=True)
