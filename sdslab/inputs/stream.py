"""From bytes to lines of UTF-8: byte-order marks and encodings are settled here, once."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

from sdslab.errors import InputError

CHUNK = 1 << 16
MAX_VALUE = 64 << 20

OnProgress = Callable[[int, int | None], None]

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def display_name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def detect_encoding(head: bytes) -> tuple[str, int]:
    """The encoding that a file's first bytes show, and the length of its byte-order mark."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding, len(mark)
    # Unmarked UTF-16 gives itself away: mostly zeros in every other byte, and few in the rest.
    even, odd, pairs = head[0:1024:2].count(0), head[1:1024:2].count(0), len(head[:1024]) // 2
    if pairs > 1 and max(even, odd) > 0.6 * pairs and min(even, odd) < 0.1 * pairs:
        return "utf-16-le" if odd > even else "utf-16-be", 0
    return "utf-8", 0


def decode_leniently(data: bytes) -> str:
    """For a reader that needs only the ASCII, so that prose in a legacy code page does no harm."""
    encoding, mark = detect_encoding(data)
    return data[mark:].decode(encoding, "replace")


def _codec(encoding: str) -> str:
    try:
        b"\0\0\0\0".decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InputError(f"--encoding: unknown encoding {encoding!r}; try cp1252") from None
    return codecs.lookup(encoding).name


def as_utf8(chunks: Iterable[bytes], name: str, encoding: str | None = None) -> Iterator[bytes]:
    """Check or convert to UTF-8. A byte-order mark is dropped, and outranks `encoding`."""
    chunks = iter(chunks)
    head = next(chunks, b"")
    codec, mark = detect_encoding(head)
    if encoding:
        named = _codec(encoding)
        codec = codec if mark or codec.startswith(f"{named}-") else named
    decoder, line = codecs.getincrementaldecoder(codec)(), 1
    for chunk in chain([head[mark:]] if head[mark:] else [], chunks, [b""]):
        try:
            if codec != "utf-8" or not chunk.isascii() or decoder.getstate()[0]:
                chunk = decoder.decode(chunk, final=not chunk).encode()
        except UnicodeError as error:
            raise _undecodable(error, name, line, codec) from None
        line += chunk.count(b"\n") or chunk.count(b"\r")
        if chunk:
            yield chunk


def _undecodable(error: UnicodeError, name: str, line: int, codec: str) -> InputError:
    what = "the text"
    if isinstance(error, UnicodeDecodeError):
        before = error.object[: error.start].decode(codec, "replace")
        line += before.count("\n") or before.count("\r")
        what = f"the byte {error.object[error.start]:#04x}"
    return InputError(
        f"{name}, line {line}: {what} is not {codec.upper()}, and sdslab cannot guess the file's"
        " encoding; name it with --encoding (cp1252, for example)"
    )


def whole_lines(
    chunks: Iterable[bytes], name: str, raw: bool = False, *, limit: int = MAX_VALUE
) -> Iterator[bytes]:
    """Cut the stream anew, after line ends. In raw data only LF is one."""
    pending, size = list[bytes](), 0
    line_end = re.compile(b"\n" if raw else b"[\r\n]")
    for chunk in chunks:
        if size + len(chunk) > limit and pending and (raw or pending[-1][-1:] != b"\r"):
            found = line_end.search(chunk)
            if size + (found.start() if found else len(chunk)) > limit:
                each = "" if limit == MAX_VALUE else ", and a field may have 64 MiB"
                raise InputError(
                    f"{name}: a line is longer than the limit of {limit >> 20} MiB{each}"
                )
        # A CR at the very end may be half of a CRLF.
        end = (chunk.rfind(b"\n") if raw or b"\n" in chunk else chunk.rfind(b"\r", 0, -1)) + 1
        if end or (not raw and pending and pending[-1][-1:] == b"\r"):
            yield b"".join([*pending, chunk[:end]])
            pending, size = [], 0
        pending.append(chunk[end:])
        size += len(chunk) - end
    if size:
        yield b"".join(pending)
