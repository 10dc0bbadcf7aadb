"""A dump's bytes as they stream by: lengths, strings and the running checksum.

A *length* is one, two, five or nine bytes, by its first two bits. A *string* is a length and that
many bytes; or, after a first byte from 0xC0, an integer of 1, 2 or 4 bytes, or LZF data.
"""

from collections.abc import Callable
from itertools import repeat
from struct import Struct

import anycrc
import lzf

from sdslab.errors import InputError
from sdslab.inputs.rdb.records import Damage, Unread

CHUNK = 1 << 19
LONGEST_KEPT = 1 << 14
# Up to here, a compressed string is unpacked even if only its length is wanted. Further on that
# would cost more than all the rest, and the checksum vouches for it.
CHECKED_BYTES = 4 << 20
# Redis keeps a listpack below this, and a key at half of it.
LONGEST_BLOCK = 1 << 30

LZF = 0xC3
# By a string's first byte: the width of the integer behind it, and how to read that.
INTEGERS = {
    first: (layout.size, layout.unpack_from)
    for first, layout in enumerate(map(Struct, ("<b", "<h", "<i")), 0xC0)
}

_PIECE = 1 << 15
_WIDE_LENGTHS = {0x80: 4, 0x81: 8}
# The longest match is 264 bytes, and takes 3.
_LZF_BEST_RATIO = 88


def decompress(data: bytes, size: int) -> bytes:
    try:
        text: bytes | None = lzf.decompress(data, size) if data and size else None
    except ValueError:
        text = None
    if text is None or len(text) != size:
        raise Damage(f"LZF data does not unpack to the {size:,} bytes that it declares")
    return text


class Source:
    """`data[at:]` is what has been fetched and not yet consumed. Fast loops use the two directly.

    `size` is the whole length, if that is known. Without `keeps_all`, `text` and `texts` skip the
    content of long strings, so that memory does not depend on them.
    """

    def __init__(self, read: Callable[[int], bytes], size: int | None, *, keeps_all: bool) -> None:
        self._read, self._size = read, size
        self._longest_kept = LONGEST_BLOCK if keeps_all else LONGEST_KEPT
        self._crc64 = anycrc.Model("CRC64-REDIS").calc
        self._consumed = self._checksum = 0
        self.data, self.at = b"", 0
        self._is_broken = False

    @property
    def offset(self) -> int:
        return self._consumed + self.at

    @property
    def checks_strings(self) -> bool:
        return self.offset < CHECKED_BYTES

    def checksum(self) -> int:
        """Of everything consumed."""
        return int(self._crc64(memoryview(self.data)[: self.at], self._checksum))

    def fetch(self, wanted: int) -> bool:
        """Try to have `wanted` bytes at hand. It takes a piece at a time, so that a false length
        costs no more memory than the file has bytes."""
        if len(self.data) - self.at >= wanted:
            return True
        self._checksum, self._consumed = self.checksum(), self.offset
        pieces = [self.data[self.at :]]
        self.data, self.at, held = b"", 0, len(pieces[0])
        while held < max(wanted, CHUNK) and not self._is_broken:
            try:
                piece = self._read(min(_PIECE, CHUNK))
            except InputError:  # what came before the break is still good
                piece, self._is_broken = b"", True
            if not piece:
                break
            pieces.append(piece)
            held += len(piece)
        self.data = b"".join(pieces)
        if held < wanted and self._is_broken:
            raise Damage("the file is damaged or cut short, and cannot be unpacked further")
        return held >= wanted

    def _declared(self, size: int, what: str) -> int:
        if self._size is not None and size > (left := self._size - self.offset):
            raise Damage(
                f"the file is cut short: {what.format(size)}, but only {left:,} bytes follow"
            )
        return size

    def take(self, size: int) -> bytes:
        if self.at + size > len(self.data) and not self.fetch(size):
            raise Damage("the file is cut short")
        self.at += size
        return self.data[self.at - size : self.at]

    def skip(self, size: int) -> None:
        while size > (held := len(self.data) - self.at):
            self.at, size = len(self.data), size - held
            if not self.fetch(1):
                raise Damage("the file is cut short")
        self.at += size

    def byte(self) -> int:
        if self.at < len(self.data):
            self.at += 1
            return self.data[self.at - 1]
        return self.take(1)[0]

    def integer(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little", signed=True)

    def _length_from(self, first: int) -> int:
        if first < 0x40:
            return first
        if first < 0x80:
            return (first & 0x3F) << 8 | self.byte()
        if first not in _WIDE_LENGTHS:
            raise Damage(f"the byte {first:#04x} is not the start of a valid length")
        return int.from_bytes(self.take(_WIDE_LENGTHS[first]), "big")

    def length(self) -> int:
        return self._length_from(self.byte())

    def count(self) -> int:
        """A length that counts things still to come, of a byte or more each."""
        return self._declared(self.length(), "{:,} items are declared")

    def _string(self, longest_kept: int) -> bytes:
        first = self.byte()
        if first in INTEGERS:
            return b"%d" % self.integer(INTEGERS[first][0])
        stored = self.length() if first == LZF else self._length_from(first)
        size = self.length() if first == LZF else stored
        self._declared(stored, "a string declares {:,} bytes")
        if size > stored * _LZF_BEST_RATIO:
            raise Damage(f"{stored:,} bytes of LZF data cannot hold the {size:,} that they declare")
        if max(size, stored) <= longest_kept:
            return decompress(self.take(stored), size) if first == LZF else self.take(size)
        if longest_kept == LONGEST_BLOCK:
            raise Damage(f"a string declares {size:,} bytes, and the limit is 1 GiB")
        self.skip(stored)
        unread = Unread()
        unread.size = size
        return unread

    def block(self) -> bytes:
        """A string whose content is needed."""
        return self._string(LONGEST_BLOCK)

    def text(self) -> bytes:
        return self._string(self._longest_kept)

    def texts(self, count: int, trailer: int = 0) -> tuple[list[bytes], bytes]:
        """So many strings, each followed by `trailer` bytes; and those bytes, joined."""
        texts, trailers = list[bytes](), list[bytes]()
        data, at, last = self.data, self.at, len(self.data) - 0x40 - trailer
        for _ in range(count):
            if at < last and (size := data[at]) < 0x40:
                at += size + 1
                texts.append(data[at - size : at])
                if trailer:
                    at += trailer
                    trailers.append(data[at - trailer : at])
            else:
                self.at = at
                texts.append(self.text())
                trailers.append(self.take(trailer))
                data, at, last = self.data, self.at, len(self.data) - 0x40 - trailer
        self.at = at
        return texts, b"".join(trailers)

    def lengths(self, count: int, trailer: int = 0) -> list[int]:
        """The same, without the bytes. This is the inner loop of every large collection."""
        lengths, step = list[int](), trailer + 1
        data, at, last = self.data, self.at, len(self.data) - 0x40 - trailer
        for _ in repeat(None, count):
            first = data[at] if at < last else 0xFF
            if first < 0x40:
                at += first + step
                lengths.append(first)
            elif first < 0x80 and at + (size := (first & 0x3F) << 8 | data[at + 1]) < last:
                at += size + 1 + step
                lengths.append(size)
            elif 0xC0 <= first < LZF:
                width, read = INTEGERS[first]
                lengths.append(len(b"%d" % read(data, at + 1)[0]))
                at += width + step
            else:
                self.at = at
                lengths.append(len(self.text() if self.checks_strings else self._string(0)))
                self.skip(trailer)
                data, at, last = self.data, self.at, len(self.data) - 0x40 - trailer
        self.at = at
        return lengths
