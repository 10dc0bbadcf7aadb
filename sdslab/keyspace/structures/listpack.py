"""Listpacks, byte for byte.

A listpack is its total size (4 bytes), its count (2 bytes), the entries and a 0xff. An entry is an
integer or a string in the shortest form that holds it, then a *back-length*: its own size,
written to be read from right to left. Everything is little-endian on every target.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence

from emu.memory import ONE_BYTE
from sdslab.keyspace.numbers import parse_integer, signed_width
from sdslab.keyspace.structures.packs import Packs
from sdslab.pack_entries import (
    END,
    FULL_BACK_LENGTHS,
    LISTPACK_INTEGERS,
    UNCOUNTED,
    back_length_size,
    listpack_entry,
)

_HEADER = struct.Struct("<IH")
_LONG_STRING = 0xF0
_ASSUMED_OVERHEAD = 8
# From about this length, releases differ in the back-length, and a dump may be from any of them.
_VARYING_FROM = 16_000
_END = ONE_BYTE[END]
_NUMERALS = frozenset(b"-0123456789")
# An entry's whole size by its first byte, or 0 for a long string, whose size takes more bytes.
_SIZES = bytes([2] * 128 + list(range(2, 66)) + [3] * 32 + [0] * 17 + [4, 5, 6, 10] + [0] * 11)


def integer_entry(number: int) -> bytes:
    """The entry, with its back-length, for a number of at most 64 bits."""
    if 0 <= number < 128:
        return bytes((number, 1))
    if -4096 <= number < 4096:
        return bytes((0xC0 | number >> 8 & 0x1F, number & 0xFF, 2))
    tag = _LONG_STRING + min(signed_width(number), 5) - 1
    width = LISTPACK_INTEGERS[tag]
    return ONE_BYTE[tag] + number.to_bytes(width, "little", signed=True) + ONE_BYTE[width + 1]


class Listpacks(Packs):
    name = "listpack"
    header_size = _HEADER.size
    _decode = staticmethod(listpack_entry)

    def _back_length_size(self, size: int) -> int:
        # Most releases take a byte more for a size that would just fill its bytes.
        is_short = self._process.rules.exact_back_lengths and size in FULL_BACK_LENGTHS
        return back_length_size(size) - is_short

    def _encode(self, element: bytes) -> bytes:
        length = len(element)
        # Its first byte shows that most text is no number.
        if length and element[0] in _NUMERALS and (number := parse_integer(element)) is not None:
            return integer_entry(number)
        if length < 64:
            return ONE_BYTE[0x80 | length] + element + ONE_BYTE[length + 1]
        if length < 4096:
            body = (0xE000 | length).to_bytes(2, "big") + element
        else:
            body = ONE_BYTE[_LONG_STRING] + length.to_bytes(4, "little") + element
        if (size := len(body)) < 128:
            return body + ONE_BYTE[size]
        places = reversed(range(self._back_length_size(size)))
        groups = [size >> 7 * place & 127 for place in places]
        return body + bytes([groups[0], *(group | 128 for group in groups[1:])])

    def _before(self, data: bytes, at: int) -> int:
        size = shift = 0
        while True:
            at -= 1
            size |= (data[at] & 127) << shift
            shift += 7
            if data[at] < 128:
                return at - size

    def _skip(self, data: bytes, at: int, count: int) -> int:
        for _ in range(count):
            size = _SIZES[data[at]]
            at = at + size if size else self._decode(data, at)[1]
        return at

    def _matches(self, data: bytes, element: bytes) -> Iterator[tuple[int, int]]:
        return self._copies(data, self._encode(element))

    def _copies(self, data: bytes, entry: bytes) -> Iterator[tuple[int, int]]:
        """An element has one encoding. So its bytes are searched for, and a walk that decodes
        nothing tells whether an entry starts where they were found."""
        wanted, index, at = entry, 0, _HEADER.size
        if len(entry) >= _VARYING_FROM:
            wanted = entry[: 5 + int.from_bytes(entry[1:5], "little")]
        found = data.find(wanted, at)
        while found >= 0:
            while at < found:
                size = _SIZES[data[at]]
                at = at + size if size else self._decode(data, at)[1]
                index += 1
            if at == found:
                yield index, at
            found = data.find(wanted, max(at, found + 1))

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
        size, count = self._header(pack)
        if count != UNCOUNTED:
            count = min(count + added, UNCOUNTED)
        if len(entries) == end - start and not added:
            self._machine.write(pack + start, entries)
            return pack
        new_size = size + len(entries) - (end - start)
        tail = _END if end == size - 1 else self._machine.read(pack + end, size - end)
        # Growth uses up the block first; any shrinking reallocates.
        if new_size < size or new_size > self._zmalloc.usable_size(pack):
            pack = self._zmalloc.realloc(pack, new_size)
        self._machine.write(pack + start, entries + tail)
        self._machine.write(pack, _HEADER.pack(new_size, count))
        return pack

    def extend(self, pack: int, elements: Iterable[bytes]) -> int:
        return self._add_entries(pack, list(map(self._encode, elements)))

    def _add_entries(self, pack: int, entries: list[bytes]) -> int:
        """The block grows for each entry, as a server's does, but is written only once."""
        size, count = self._header(pack)
        end, zmalloc = size - 1, self._zmalloc
        usable = zmalloc.usable_size(pack)
        for entry in entries:
            size += len(entry)
            if size > usable:
                pack = zmalloc.realloc(pack, size)
                usable = zmalloc.usable_size(pack)
        self._machine.write(pack + end, b"".join(entries) + _END)
        self._machine.write(pack, _HEADER.pack(size, min(count + len(entries), UNCOUNTED)))
        return pack

    def insert(self, pack: int, index: int | None, element: bytes) -> int:
        if index is None:
            return self._add_entries(pack, [self._encode(element)])
        at = self._offset(self.image(pack), index) if index else _HEADER.size
        return self._splice(pack, at, at, self._encode(element), 1)

    def replace(self, pack: int, index: int, element: bytes) -> int:
        start = self._offset(data := self.image(pack), index)
        return self._splice(pack, start, self._skip(data, start, 1), self._encode(element), 0)

    def put(self, pack: int, pairs: Sequence[bytes]) -> tuple[int, int]:
        """New fields that follow each other are added together, and the walk that finds a field
        goes on to its value."""
        added, data, waiting = 0, b"", list[bytes]()
        for place in range(0, len(pairs), 2):
            field, value = self._encode(pairs[place]), self._encode(pairs[place + 1])
            if field in waiting:
                pack, data, waiting = self._add_entries(pack, waiting), b"", []
            data = data or self.image(pack)
            for index, at in self._copies(data, field):
                if not index & 1:
                    if waiting:
                        pack = self._add_entries(pack, waiting)
                    start = self._skip(data, at, 1)
                    pack = self._splice(pack, start, self._skip(data, start, 1), value, 0)
                    data, waiting = b"", []
                    break
            else:
                waiting += field, value
                added += 1
        return self._add_entries(pack, waiting) if waiting else pack, added

    def delete(self, pack: int, first: int, count: int) -> int:
        if not count:
            return pack
        start = self._offset(data := self.image(pack), first)
        return self._splice(pack, start, self._skip(data, start, count), b"", -count)

    def join(self, left: int, right: int) -> tuple[int, bool]:
        keeps_left = self.size(left) >= self.size(right)
        kept, gone = (left, right) if keeps_left else (right, left)
        at = self.size(kept) - 1 if keeps_left else _HEADER.size
        kept = self._splice(kept, at, at, self.image(gone)[_HEADER.size : -1], self.count(gone))
        self._zmalloc.free(gone)
        return kept, keeps_left
