"""Writing output files so that a failure loses nothing."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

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


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only if the block ends well."""
    check_destination(path)
    destination = path.resolve()
    temporary = destination.with_name(f".{destination.name[:100]}.{os.getpid()}.tmp")
    try:
        with temporary.open("wb") as file:
            yield file
        temporary.replace(destination)
    except BrokenPipeError:
        raise  # that is stdout's, not this file's
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        temporary.unlink(missing_ok=True)


def write_atomically(path: Path, text: str | bytes) -> None:
    with replacing(path) as file:
        file.write(text if isinstance(text, bytes) else text.encode(errors="backslashreplace"))
