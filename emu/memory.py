"""Sparse bytes with a shadow, unchecked.

A page that has been touched is one bytearray: PAGE bytes of data, then PAGE shadow tags. Every
other page has a *background*, one byte value and one tag shared by a whole range of pages, so a
fill or a copy of gigabytes costs only its two ends.

A tag is a `State` plus the ODD bit. Blocks that touch differ in that bit, so the tags alone show
when an access runs from one block into the next.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

PAGE_BITS = 12
PAGE = 1 << PAGE_BITS
OFFSET_MASK = PAGE - 1

UNMAPPED, FREED, UNINITIALISED, WRITTEN = range(4)
STATE_MASK = 3
ODD = 4
LIVE_TAGS = (UNINITIALISED, WRITTEN, UNINITIALISED | ODD, WRITTEN | ODD)
ONE_BYTE = tuple(bytes([value]) for value in range(256))

_SHORT = 65
# A bytearray takes a slice of another without converting it first.
_RUNS = [[bytearray(ONE_BYTE[tag] * size) for size in range(_SHORT)] for tag in range(8)]
RECOLOUR = {odd: bytes(tag & STATE_MASK | odd for tag in range(256)) for odd in (0, ODD)}


class State(IntEnum):
    UNMAPPED = 0
    FREED = 1
    UNINITIALISED = 2
    WRITTEN = 3


class Run(NamedTuple):
    """`size` bytes of memory. `data` and `tags` are that long, or one byte that repeats."""

    size: int
    data: bytes
    tags: bytes

    @property
    def repeats(self) -> bool:
        return len(self.data) != self.size

    def cut(self, start: int, size: int) -> bytes:
        return self.data * size if self.repeats else self.data[start : start + size]


class Memory:
    def __init__(self) -> None:
        self.pages: dict[int, bytearray] = {}
        self._background_starts = [0]
        self._backgrounds = [(0, UNMAPPED)]

    def page(self, number: int) -> bytearray:
        page = self.pages.get(number)
        if page is None:
            value, tag = self._background(number)
            page = self.pages[number] = bytearray(ONE_BYTE[value] * PAGE + ONE_BYTE[tag] * PAGE)
        return page

    def tag(self, address: int) -> int:
        page = self.pages.get(address >> PAGE_BITS)
        if page is None:
            return self._background(address >> PAGE_BITS)[1]
        return page[PAGE + (address & OFFSET_MASK)]

    def get(self, address: int, size: int) -> bytes:
        start = address & OFFSET_MASK
        page = self.pages.get(address >> PAGE_BITS)
        if page is not None and start + size <= PAGE:
            return bytes(page[start : start + size])
        # A small block often straddles two pages, which needs no search for runs.
        following = self.pages.get((address >> PAGE_BITS) + 1)
        if page is not None and following is not None and start + size <= 2 * PAGE:
            return bytes(page[start:PAGE] + following[: start + size - PAGE])
        return b"".join([run.cut(0, run.size) for run in self.runs(address, size)])

    def states(self, address: int, size: int) -> bytes:
        runs = self.runs(address, size)
        tags = b"".join([run.tags * run.size if run.repeats else run.tags for run in runs])
        return tags.translate(RECOLOUR[0])

    def put(self, address: int, data: bytes | None, tags: bytes) -> None:
        """Store tags and, unless it is None, as much data."""
        done, size = 0, len(tags)
        while done < size:
            page = self.page((address + done) >> PAGE_BITS)
            start = (address + done) & OFFSET_MASK
            count = min(size - done, PAGE - start)
            if data is not None:
                page[start : start + count] = data[done : done + count]
            page[PAGE + start : PAGE + start + count] = tags[done : done + count]
            done += count

    def mark(self, address: int, size: int, tag: int) -> None:
        """Set tags. Data stays, as it does in real memory, except that whole pages are dropped."""
        start = PAGE + (address & OFFSET_MASK)
        page = self.pages.get(address >> PAGE_BITS)
        if page is not None and start + size < 2 * PAGE:
            page[start : start + size] = _RUNS[tag][size] if size < _SHORT else ONE_BYTE[tag] * size
        else:
            self.fill(address, size, None, tag)

    def fill(self, address: int, size: int, value: int | None, tag: int) -> None:
        end = address + size
        first, last = (address + OFFSET_MASK) >> PAGE_BITS, end >> PAGE_BITS
        edges = [(address, size)]
        if first < last:
            for number in self._touched(first, last):
                del self.pages[number]
            self._set_background(first, last, (value or 0, tag))
            edges = [(address, -address & OFFSET_MASK), (last << PAGE_BITS, end & OFFSET_MASK)]
        for start, count in edges:
            if count:
                data = None if value is None else ONE_BYTE[value] * count
                self.put(start, data, ONE_BYTE[tag] * count)

    def copy(self, destination: int, source: int, size: int) -> None:
        """Copy data and whether it was written. The ranges may overlap."""
        old, new = self.pages.get(source >> PAGE_BITS), self.pages.get(destination >> PAGE_BITS)
        start, to = source & OFFSET_MASK, destination & OFFSET_MASK
        if old is not None and new is not None and 0 < size <= PAGE - max(start, to):
            # Each range lies in one touched page, as it does when a small block is reallocated.
            tags = old[PAGE + start : PAGE + start + size]
            new[PAGE + to : PAGE + to + size] = tags.translate(RECOLOUR[new[PAGE + to] & ODD])
            new[to : to + size] = old[start : start + size]
            return
        recolour = RECOLOUR[self.tag(destination) & ODD]
        for run in list(self.runs(source, size)):
            if run.repeats:
                self.fill(destination, run.size, run.data[0], recolour[run.tags[0]])
            else:
                self.put(destination, run.data, run.tags.translate(recolour))
            destination += run.size

    def runs(self, address: int, size: int) -> Iterator[Run]:
        """Yield a range in order: each touched page, and each stretch of background between."""
        if size <= 0:
            return
        end = address + size
        for number in self._touched(address >> PAGE_BITS, (end + OFFSET_MASK) >> PAGE_BITS):
            base = number << PAGE_BITS
            if address < base:
                yield from self._background_runs(address, base)
                address = base
            page, start, stop = self.pages[number], address - base, min(end - base, PAGE)
            data, tags = page[start:stop], page[PAGE + start : PAGE + stop]
            yield Run(stop - start, bytes(data), bytes(tags))
            address = base + stop
        if address < end:
            yield from self._background_runs(address, end)

    def _touched(self, first: int, last: int) -> list[int]:
        pages = self.pages
        if last - first <= len(pages):
            return [number for number in range(first, last) if number in pages]
        return sorted([number for number in pages if first <= number < last])

    def _background(self, number: int) -> tuple[int, int]:
        return self._backgrounds[bisect_right(self._background_starts, number) - 1]

    def _background_runs(self, address: int, end: int) -> Iterator[Run]:
        starts = self._background_starts
        index = bisect_right(starts, address >> PAGE_BITS)
        while address < end:
            stop = min(end, starts[index] << PAGE_BITS) if index < len(starts) else end
            value, tag = self._backgrounds[index - 1]
            yield Run(stop - address, ONE_BYTE[value], ONE_BYTE[tag])
            address, index = stop, index + 1

    def _set_background(self, first: int, last: int, background: tuple[int, int]) -> None:
        starts, backgrounds = self._background_starts, self._backgrounds
        low, high = bisect_left(starts, first), bisect_right(starts, last)
        following = backgrounds[high - 1]
        # Equal neighbours merge, so the table stays as small as the picture it describes.
        changes = [] if low and backgrounds[low - 1] == background else [(first, background)]
        if following != background:
            changes.append((last, following))
        starts[low:high] = [start for start, _ in changes]
        backgrounds[low:high] = [value for _, value in changes]
