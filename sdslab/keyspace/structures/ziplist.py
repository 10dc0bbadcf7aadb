"""Ziplists, byte for byte.

A ziplist is its total size and the offset of its last entry (4 bytes each), its count (2 bytes),
the entries and a 0xff. An entry begins with the size of the one *before* it, in one byte up to 253
and otherwise in five. So an entry that grows can make the next one grow, and so on: a *cascade*.
"""

import struct
from collections.abc import Iterable, Iterator

from sdslab.keyspace.numbers import parse_integer, signed_width
from sdslab.keyspace.structures.packs import Packs
from sdslab.pack_entries import END, UNCOUNTED, WIDE_LINK, ZIPLIST_INTEGERS, ziplist_entry

_HEADER = struct.Struct("<IIH")
_LONG_STRING = 0x80
_ZERO = 0xF1
_LARGEST_IN_TAG = 12


def _string_header(length: int) -> bytes:
    if length < 1 << 6:
        return bytes([length])
    if length < 1 << 14:
        return (0x4000 | length).to_bytes(2, "big")
    return bytes([_LONG_STRING]) + length.to_bytes(4, "big")


def _body(element: bytes) -> bytes:
    number = parse_integer(element)
    if number is None:
        return _string_header(len(element)) + element
    if 0 <= number <= _LARGEST_IN_TAG:
        return bytes([_ZERO + number])
    needed = signed_width(number)
    tag = next(tag for tag, width in ZIPLIST_INTEGERS.items() if needed <= width)
    return bytes([tag]) + number.to_bytes(ZIPLIST_INTEGERS[tag], "little", signed=True)


def _link(previous: int, wide: bool = False) -> bytes:
    if previous < WIDE_LINK and not wide:
        return bytes([previous])
    return bytes([WIDE_LINK]) + previous.to_bytes(4, "little")


def _link_width(data: bytes, at: int) -> int:
    return 5 if data[at] == WIDE_LINK else 1


class Ziplists(Packs):
    name = "ziplist"
    header_size = _HEADER.size
    _decode = staticmethod(ziplist_entry)

    def _before(self, data: bytes, at: int) -> int:
        if data[at] == END:
            return int.from_bytes(data[4:8], "little")
        if data[at] == WIDE_LINK:
            return at - int.from_bytes(data[at + 1 : at + 5], "little")
        return at - data[at]

    def _matches(self, data: bytes, element: bytes) -> Iterator[tuple[int, int]]:
        # A ziplist from an old dump may hold a number in a wider form than today's.
        if element not in data and parse_integer(element) is None:
            return
        index, at = 0, _HEADER.size
        while data[at] != END:
            each, end = self._decode(data, at)
            if each == element:
                yield index, at
            index, at = index + 1, end

    def image_of(self, elements: Iterable[bytes]) -> bytes:
        entries, last = [], 0
        for element in elements:
            entries.append(_link(last) + _body(element))
            last = len(entries[-1])
        size = self.empty_size + sum(map(len, entries))
        header = _HEADER.pack(size, size - 1 - last, min(len(entries), UNCOUNTED))
        return b"".join([header, *entries, bytes([END])])

    def entry_size(self, element: bytes, previous: int) -> int:
        return len(_link(previous)) + len(_body(element))

    def assumed_overhead(self, length: int) -> int:
        # Redis guesses the link from the element's own length.
        return len(_link(length)) + len(_string_header(length))

    def _relinked(self, data: bytes, at: int, previous: int, narrows: bool) -> tuple[bytes, int]:
        """Everything from an offset on, once it follows an entry of `previous` bytes, and the size
        of the last entry. Only the first link can narrow; a cascade only widens."""
        done = []
        while data[at] != END:
            width, end = _link_width(data, at), self._decode(data, at)[1]
            link = _link(previous, wide=width > 1 and not narrows)
            done.append(link + data[at + width : end])
            previous, at, narrows = len(done[-1]), end, False
            if len(link) == width:
                break
        if data[at] != END:
            previous = len(data) - 1 - self._before(data, len(data) - 1)
        return b"".join(done) + data[at:], previous

    def _rewrite(self, pack: int, start: int, rest: bytes, last: int, added: int) -> int:
        size, count = start + len(rest), self._count_after(pack, added)
        pack = self._zmalloc.realloc(pack, size)
        self._machine.write(pack + start, rest)
        self._machine.write(pack, _HEADER.pack(size, size - 1 - last, count))
        return pack

    def insert(self, pack: int, index: int | None, element: bytes) -> int:
        at = self._offset(data := self.image(pack), index)
        entry = _link(at - self._before(data, at)) + _body(element)
        # Redis will not let an insertion shorten the ziplist.
        rest, last = self._relinked(data, at, len(entry), narrows=len(entry) >= 4)
        return self._rewrite(pack, at, entry + rest, last, 1)

    def replace(self, pack: int, index: int, element: bytes) -> int:
        at, body = self._offset(data := self.image(pack), index), _body(element)
        start = at + _link_width(data, at)
        fits = start + len(body) == self._decode(data, at)[1]
        if not fits or not self._process.rules.replaces_in_place:
            return self.insert(self.delete(pack, index, 1), index, element)
        self._machine.write(pack + start, body)
        return pack

    def delete(self, pack: int, first: int, count: int) -> int:
        if not count:
            return pack
        start = self._offset(data := self.image(pack), first)
        previous = start - self._before(data, start)
        rest, last = self._relinked(data, self._offset(data, first + count), previous, narrows=True)
        return self._rewrite(pack, start, rest, last, -count)

    def join(self, left: int, right: int) -> tuple[int, bool]:
        front, counts = self.image(left), (self.count(left), self.count(right))
        end = len(front) - 1
        previous = end - self._before(front, end)
        rest, last = self._relinked(self.image(right), _HEADER.size, previous, narrows=False)
        keeps_left = counts[0] >= counts[1]
        kept, gone = (left, right) if keeps_left else (right, left)
        self._zmalloc.free(gone)
        entries = front[_HEADER.size : end] + rest
        return self._rewrite(kept, _HEADER.size, entries, last, min(counts)), keeps_left
