"""Opening a path or `-`: compression is undone and the kind of content recognised, here alone."""

import io
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import BinaryIO, Self, cast

from sdslab.errors import InputError
from sdslab.files import note_input
from sdslab.inputs import stream
from sdslab.inputs.addresses import refuse_address
from sdslab.inputs.kinds import COMMAND_LOGS, DUMPS, Kind, foreign, recognise

HEAD = 1 << 16
MAX_LAYERS = 3

_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
# The name, the magic, and the module whose `open` unpacks it. pzstd starts with a skippable frame.
_COMPRESSIONS = (
    ("gzip", rb"\x1f\x8b\x08", "gzip"),
    ("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", "bz2"),
    ("xz", rb"\xfd7zXZ\x00", "lzma"),
    ("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _ZSTD),
)


class _Replayed(io.RawIOBase):
    """A stream with the bytes that were read to sniff it put back in front."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def read(self, size: int = -1, /) -> bytes:
        return self._head.read(size) or self._rest.read(size)


def _unpacking(module_name: str, packed: _Replayed) -> BinaryIO:
    module, options = import_module(module_name), {}
    if module_name == _ZSTD:
        # By default the library refuses a window over 128 MiB, as `zstd --long=31` writes.
        window = module.DecompressionParameter.window_log_max
        options["options"] = {window: window.bounds()[1]}
    return cast(BinaryIO, module.open(packed, "rb", **options))


def _as_argument(path: Path) -> str:
    text = str(path)
    return shlex.quote(f"./{text}" if text.startswith("-") and text != "-" else text)


def aof_folder(path: Path) -> InputError | None:
    """The error for a command that cannot read an AOF's folder, if this is or holds one."""
    if not path.is_dir() or not (any(path.glob("*.manifest")) or any(path.glob("*/*.manifest"))):
        return None
    command = f"sdslab redis --quiet {_as_argument(path)}"
    return InputError(f"{path} is the folder of an AOF; run: {command}")


class Input:
    """A file's content, to be read once from its start. It closes at its end, or after `with`.

    `head` is the content's first 64 KiB, and looking at it consumes nothing. `size` is the
    content's length where that is known beforehand: in a regular file that is not compressed.
    An archive, a folder or damaged compression raises InputError.
    """

    def __init__(self, path: Path | str, on_progress: stream.OnProgress | None = None) -> None:
        self.path, self.on_progress = Path(path), on_progress
        self.name, self.is_stdin = stream.display_name(self.path), str(path) == "-"
        self.compression: str | None = None
        self._stack, self._done, self._ended = ExitStack(), 0, False
        refuse_address(self.path)
        note_input(self.path)
        if not self.is_stdin and (refusal := aof_folder(self.path)):
            raise refusal
        with self._explained():
            self._file: BinaryIO = (
                sys.stdin.buffer if self.is_stdin else self._stack.enter_context(open(path, "rb"))  # noqa: SIM115
            )
            is_regular = not self.is_stdin and self.path.is_file()
            self._stored_size = self.path.stat().st_size if is_regular else None
            self._content, self.head = self._unpacked(self._file)
        self._unread = io.BytesIO(self.head)
        self.size = None if self.compression else self._stored_size
        if what := foreign(self.head):
            self.close()
            raise InputError(f"{self.name} is {what}")

    def _unpacked(self, content: BinaryIO) -> tuple[BinaryIO, bytes]:
        for _ in range(MAX_LAYERS + 1):
            head = content.read(HEAD)
            found = next((row for row in _COMPRESSIONS if re.match(row[1], head)), None)
            if found is None:
                return content, head
            self.compression, _, module = found
            content = _unpacking(module, _Replayed(head, content))
        raise InputError(f"{self.name} is compressed more than {MAX_LAYERS} times over")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # each decompressor has exceptions of its own
            self.close()
            if isinstance(error, OSError) and error.strerror:
                raise InputError(f"cannot read {self.name}: {error.strerror}") from error
            if isinstance(error, ImportError):
                raise InputError(f"{self.name}: this Python has no {self.compression}") from error
            if isinstance(error, InputError) or not self.compression:
                raise
            raise InputError(
                f"{self.name}: the {self.compression} data is damaged or cut short"
            ) from error

    @cached_property
    def kind(self) -> Kind:
        return recognise(self.head, is_whole=len(self.head) < HEAD)

    def read(self, size: int) -> bytes:
        """The next `size` bytes; fewer only at the end."""
        data = self._unread.read(size)
        if len(data) < size and not self._ended:
            with self._explained():
                data += self._content.read(size - len(data))
        self._done += len(data)
        if len(data) < size:
            self.close()
        elif self.on_progress and not self._ended:
            done = self._file.tell() if self._stored_size else self._done
            self.on_progress(done, self._stored_size)
        return data

    def whole(self, limit: int, what: str) -> bytes:
        """The rest of a file that may have `limit` bytes. `what` is like "a paste"."""
        with self:
            data = self.read(limit + 1)
        if len(data) > limit:
            raise InputError(f"{self.name} is larger than the {limit >> 20} MiB limit for {what}")
        return data

    def chunks(self) -> Iterator[bytes]:
        """The rest of the content, as it is."""
        with self:
            while chunk := self.read(stream.CHUNK):
                yield chunk

    def text(self, encoding: str | None = None) -> Iterator[bytes]:
        """The content as chunks of UTF-8, whatever it was saved as."""
        return stream.as_utf8(self.chunks(), self.name, encoding)

    def command(self) -> str:
        """The command line that studies this kind of content."""
        study = "rdb" if self.kind in DUMPS else "overhead"
        if self.kind in COMMAND_LOGS:
            study = "redis --quiet"
        elif self.kind is Kind.INFO:
            study = "doctor"
        return f"sdslab {study} {_as_argument(self.path)}"

    def misdirected(self, wanted: str) -> InputError:
        """The error for a command that was given another's file. `wanted` is like "an RDB dump"."""
        self.close()
        if self.kind is Kind.EMPTY:
            return InputError(f"{self.name} is empty")
        problem = f"{self.name} is {self.kind.value}, not {wanted}"
        if self.kind is Kind.BINARY:
            return InputError(problem)
        return InputError(f"{problem}; run: {self.command()}")

    def close(self) -> None:
        self._ended = True
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
