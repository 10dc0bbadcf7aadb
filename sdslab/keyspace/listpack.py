"""Listpacks, byte for byte.

A listpack is its total size (4 bytes), its count (2 bytes), the entries and a 0xff. An entry is an
integer or a string in the shortest form that holds it, then a *back-length*: its own size,
written to be read from right to left. Everything is little-endian on every target.
"""

import struct
from collections.abc import Iterator

from emu.ctype import wrap
from sds import Library
from sdslab.keyspace.numbers import parse_integer

_HEADER = struct.Struct("<IH")
EMPTY_SIZE = _HEADER.size + 1

_END = 0xFF
_UNCOUNTED = 0xFFFF
_LONG_STRING = 0xF0
_INTEGER_WIDTHS = {0xF1: 2, 0xF2: 3, 0xF3: 4, 0xF4: 8}


def _back_length_size(size: int) -> int:
    # Redis's limits above the first are one short of what the bytes could hold.
    return 1 + (size > 127) + sum(size >= (1 << bits) - 1 for bits in (14, 21, 28))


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
    magnitude_bits = (~number if number < 0 else number).bit_length()
    tag = next(tag for tag, width in _INTEGER_WIDTHS.items() if magnitude_bits < 8 * width)
    return bytes([tag]) + number.to_bytes(_INTEGER_WIDTHS[tag], "little", signed=True)


def encode(element: bytes) -> bytes:
    body = _body(element)
    size = len(body)
    if size < 128:
        return body + bytes([size])
    groups = [size >> 7 * place & 127 for place in reversed(range(_back_length_size(size)))]
    return body + bytes([groups[0], *(group | 128 for group in groups[1:])])


def decode(data: bytes, at: int) -> tuple[bytes, int]:
    """The element at an offset, and the offset of the next."""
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
    return data[start:end], end + (1 if end - at < 128 else _back_length_size(end - at))


def _previous(data: bytes, at: int) -> int:
    size = shift = 0
    while True:
        at -= 1
        size |= (data[at] & 127) << shift
        shift += 7
        if data[at] < 128:
            return at - size


class Listpacks:
    """Indexes count from 0 and are in range. What changes a listpack returns its new address."""

    def __init__(self, lib: Library) -> None:
        self._machine, self._heap, self._zmalloc = lib.machine, lib.heap, lib.zmalloc

    def _header(self, pack: int) -> tuple[int, int]:
        size, count = _HEADER.unpack(self._machine.read(pack, _HEADER.size))
        return size, count

    def new(self) -> int:
        pack = self._zmalloc.malloc(EMPTY_SIZE)
        self._machine.write(pack, _HEADER.pack(EMPTY_SIZE, 0) + bytes([_END]))
        return pack

    def size(self, pack: int) -> int:
        return self._header(pack)[0]

    def count(self, pack: int) -> int:
        count = self._header(pack)[1]
        return count if count != _UNCOUNTED else sum(1 for _ in self.elements(pack))

    def image(self, pack: int) -> bytes:
        return self._machine.read(pack, self.size(pack))

    def _offset(self, pack: int, index: int) -> int:
        """Where an entry starts, or for one past the last, the end mark. It walks from the nearer
        end."""
        size, count = self._header(pack)
        if index == 0 or index == count != _UNCOUNTED:
            return size - 1 if index else _HEADER.size
        data, at = self.image(pack), _HEADER.size
        if count == _UNCOUNTED or index <= count // 2:
            for _ in range(index):
                at = decode(data, at)[1]
            return at
        at = size - 1
        for _ in range(count - index):
            at = _previous(data, at)
        return at

    def elements(self, pack: int, first: int = 0) -> Iterator[bytes]:
        data, at = self.image(pack), self._offset(pack, first)
        while data[at] != _END:
            element, at = decode(data, at)
            yield element

    def _splice(self, pack: int, start: int, end: int, entries: bytes, added: int) -> int:
        """Put `entries` in place of the bytes from `start` to `end`."""
        size, count = self._header(pack)
        new_size = size + len(entries) - (end - start)
        tail = self._machine.read(pack + end, size - end)
        # Growth uses up the block first; any shrinking reallocates.
        if new_size < size or new_size > self._heap.usable_size(pack):
            pack = self._zmalloc.realloc(pack, new_size)
        self._machine.write(pack + start, entries + tail)
        count = count if count == _UNCOUNTED else min(count + added, _UNCOUNTED)
        self._machine.write(pack, _HEADER.pack(new_size, count))
        return pack

    def insert(self, pack: int, index: int | None, element: bytes) -> int:
        """Insert before `index`, or with None at the end."""
        at = self.size(pack) - 1 if index is None else self._offset(pack, index)
        return self._splice(pack, at, at, encode(element), 1)

    def replace(self, pack: int, index: int, element: bytes) -> int:
        start, end = self._offset(pack, index), self._offset(pack, index + 1)
        return self._splice(pack, start, end, encode(element), 0)

    def delete(self, pack: int, first: int, count: int) -> int:
        if not count:
            return pack
        start, end = self._offset(pack, first), self._offset(pack, first + count)
        return self._splice(pack, start, end, b"", -count)

    def remove(self, pack: int, element: bytes, most: int, from_tail: bool) -> tuple[int, int]:
        """Delete up to `most` equal elements. Return also how many there were."""
        found = [index for index, each in enumerate(self.elements(pack)) if each == element]
        found = found[-most:] if from_tail else found[:most]
        for index in reversed(found):
            pack = self.delete(pack, index, 1)
        return pack, len(found)

    def absorb(self, pack: int, other: int, at_tail: bool) -> int:
        """Add all of `other`'s entries at one end, and free it."""
        at = self.size(pack) - 1 if at_tail else _HEADER.size
        pack = self._splice(pack, at, at, self.image(other)[_HEADER.size : -1], self.count(other))
        self._heap.free(other)
        return pack
