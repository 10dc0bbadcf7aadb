"""Listpacks, byte for byte.

A listpack is its total size (4 bytes), its count (2 bytes), the entries and a 0xff. An entry is an
integer or a string in the shortest form that holds it, then a *back-length*: its own size,
written to be read from right to left. Everything is little-endian on every target.
"""

import struct
from collections.abc import Iterable

from emu.ctype import wrap
from sdslab.keyspace.numbers import parse_integer, signed_width
from sdslab.keyspace.structures.packs import END, UNCOUNTED, Packs

_HEADER = struct.Struct("<IH")
_LONG_STRING = 0xF0
_INTEGER_WIDTHS = {0xF1: 2, 0xF2: 3, 0xF3: 4, 0xF4: 8}
_ASSUMED_OVERHEAD = 8


def _body(element: bytes) -> bytes:
    number, length = parse_integer(element), len(element)
    if number is None:
        if length < 64:
            return bytes([0x80 | length]) + element
        if length < 4096:
            return (0xE000 | length).to_bytes(2, "big") + element
        return bytes([_LONG_STRING]) + length.to_bytes(4, "little") + element
    if 0 <= number < 128:
        return bytes([number])
    if -4096 <= number < 4096:
        return (0xC000 | number & 0x1FFF).to_bytes(2, "big")
    needed = signed_width(number)
    tag = next(tag for tag, width in _INTEGER_WIDTHS.items() if needed <= width)
    return bytes([tag]) + number.to_bytes(_INTEGER_WIDTHS[tag], "little", signed=True)


class Listpacks(Packs):
    name = "listpack"
    header_size = _HEADER.size

    def _back_length_size(self, size: int) -> int:
        # In most releases the limits above the first are one short of what the bytes could hold.
        short = not self._process.rules.exact_back_lengths
        return 1 + (size > 127) + sum(size >= (1 << bits) - short for bits in (14, 21, 28))

    def _encode(self, element: bytes) -> bytes:
        body = _body(element)
        size = len(body)
        if size < 128:
            return body + bytes([size])
        places = reversed(range(self._back_length_size(size)))
        groups = [size >> 7 * place & 127 for place in places]
        return body + bytes([groups[0], *(group | 128 for group in groups[1:])])

    def _decode(self, data: bytes, at: int) -> tuple[bytes, int]:
        tag = data[at]
        if tag < 0x80:
            return b"%d" % tag, at + 2
        if 0xC0 <= tag < 0xE0:
            return b"%d" % wrap(int.from_bytes(data[at : at + 2], "big"), 13, signed=True), at + 3
        if tag in _INTEGER_WIDTHS:
            end = at + 1 + _INTEGER_WIDTHS[tag]
            return b"%d" % int.from_bytes(data[at + 1 : end], "little", signed=True), end + 1
        if tag < 0xC0:
            start, length = at + 1, tag & 0x3F
        elif tag < _LONG_STRING:
            start, length = at + 2, int.from_bytes(data[at : at + 2], "big") & 0xFFF
        else:
            start, length = at + 5, int.from_bytes(data[at + 1 : at + 5], "little")
        end = start + length
        return data[start:end], end + (1 if end - at < 128 else self._back_length_size(end - at))

    def _before(self, data: bytes, at: int) -> int:
        size = shift = 0
        while True:
            at -= 1
            size |= (data[at] & 127) << shift
            shift += 7
            if data[at] < 128:
                return at - size

    def _telltale(self, element: bytes) -> bytes:
        return _body(element)

    def image_of(self, elements: Iterable[bytes]) -> bytes:
        entries = list(map(self._encode, elements))
        size = self.empty_size + sum(map(len, entries))
        return b"".join([_HEADER.pack(size, min(len(entries), UNCOUNTED)), *entries, bytes([END])])

    def entry_size(self, element: bytes, previous: int) -> int:
        return len(self._encode(element))

    def assumed_overhead(self, length: int) -> int:
        return _ASSUMED_OVERHEAD

    def _splice(self, pack: int, start: int, end: int, entries: bytes, added: int) -> int:
        """Put `entries` in place of the bytes from `start` to `end`."""
        size, count = self.size(pack), self._count_after(pack, added)
        new_size = size + len(entries) - (end - start)
        tail = self._machine.read(pack + end, size - end)
        # Growth uses up the block first; any shrinking reallocates.
        if new_size < size or new_size > self._zmalloc.usable_size(pack):
            pack = self._zmalloc.realloc(pack, new_size)
        self._machine.write(pack + start, entries + tail)
        self._machine.write(pack, _HEADER.pack(new_size, count))
        return pack

    def insert(self, pack: int, index: int | None, element: bytes) -> int:
        at = self._offset(pack, index)
        return self._splice(pack, at, at, self._encode(element), 1)

    def replace(self, pack: int, index: int, element: bytes) -> int:
        start, end = self._offset(pack, index), self._offset(pack, index + 1)
        return self._splice(pack, start, end, self._encode(element), 0)

    def delete(self, pack: int, first: int, count: int) -> int:
        if not count:
            return pack
        start, end = self._offset(pack, first), self._offset(pack, first + count)
        return self._splice(pack, start, end, b"", -count)

    def join(self, left: int, right: int) -> tuple[int, bool]:
        keeps_left = self.size(left) >= self.size(right)
        kept, gone = (left, right) if keeps_left else (right, left)
        at = self._offset(kept, None if keeps_left else 0)
        kept = self._splice(kept, at, at, self.image(gone)[_HEADER.size : -1], self.count(gone))
        self._zmalloc.free(gone)
        return kept, keeps_left
