"""The sizes at which something changes, learnt from outside by calling the library."""

from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any

from attrs import evolve, frozen

from emu import Block, Fault
from sds import StringLibrary
from sdslab.sizes import last_where

# Where an 8-, 16- or 32-bit field or an int runs out, whether or not the library knows.
_FIELD_LIMITS = (1 << 8, 1 << 16, 1 << 31, 1 << 32)
_USUAL_GROWTH_EDGE = 1 << 20
_ORDINARY = (0, 1, 10, 100, 300, 1000, 70_000)
_EVERY_LENGTH_UP_TO = 72
# Each size of header, with and without its terminator, and one to either side.
_BELOW_SIZE_MAX = (0, 1, 4, 7, 8, 9, 10, 12, 13, 15, 16, 17, 18, 24, 25, 100)
_STARTS = ((0, 0), (5, 0), (40, 0), (5, 50), (300, 0), (20, 300), (20, 70_000), (20, 1 << 32))


@frozen(kw_only=True)
class Edges:
    """`major` sizes are tried in pairs, `every` size alone. `growth` is the most that growing
    adds to a request. `starts` has strings of each header, as (length, room) to their avail."""

    major: list[int]
    every: list[int]
    wrapping: list[int]
    growth: int
    starts: Mapping[tuple[int, int], int]

    def including(self, other: "Edges") -> "Edges":
        """These edges, and those of a baseline: a patch may have moved one, or lost it."""
        major, every = sorted({*self.major, *other.major}), sorted({*self.every, *other.every})
        return evolve(self, major=major, every=every)


def _measure(
    lib: Any, figure: Callable[[int, Block | None], int | None], length: int, room: int = 0
) -> int | None:
    """A figure of a new string and its block, if the library can make it with `room` more."""
    if room and (room > lib.machine.target.size_max or not lib.has("sdsMakeRoomFor")):
        return None
    try:
        s = lib.sdsnewlen(0, length)
        s = lib.sdsMakeRoomFor(s, room) if s and room else s
        return figure(s, lib.heap.block_at(s - 1)) if s else None
    except Fault:
        return None
    finally:
        lib.heap.free_all()


def header_size(lib: StringLibrary, length: int) -> int | None:
    return _measure(lib, lambda s, block: s - block.start if block else None, length)


def _header_limits(lib: StringLibrary, largest: int) -> Iterable[int]:
    """Each length whose header is not that of the length before."""

    def next_header(low: int, end: int) -> int:
        first = header_size(lib, low)
        return last_where(lambda length: header_size(lib, length) == first, low, end) + 1

    lengths = [0, *(1 << bit for bit in range(largest.bit_length()))]
    for low, end in pairwise(lengths):
        last = header_size(lib, end)
        while last is not None and header_size(lib, low) != last:
            low = next_header(low, end)
            yield low


def _growth_edge(lib: StringLibrary) -> int:
    room = 1 << 28

    def unasked(s: int, block: Block | None) -> int:
        return block.requested - (s - block.start) - 1 - room if block else 0

    extra = _measure(lib, unasked, 0, room) or 0
    return extra if 0 < extra < room else _USUAL_GROWTH_EDGE


def _class_requests(lib: StringLibrary, largest: int) -> set[int]:
    """The last request of each class. Where classes are dense, only four for each doubling, and
    for large ones far from any field's limit only one."""
    classes, found, request = lib.heap.classes, set(), 1
    while request <= min(largest, classes.max_request):
        last = classes.largest_request(classes.usable(request))
        found.add(last)
        spacing = 1 if last < 1024 and last > request else 1 << max(last.bit_length() - 3, 0)
        if not any(limit // 4 <= last < 2 * limit for limit in _FIELD_LIMITS) and last > 1 << 16:
            spacing *= 4
        request = (last // spacing + 1) * spacing
    return found


def learn_edges(lib: StringLibrary) -> Edges:
    size_max, largest = lib.machine.target.size_max, lib.machine.unreserved // 2
    limits = {*_header_limits(lib, min(largest, 1 << 40)), *_FIELD_LIMITS}
    growth = _growth_edge(lib)

    def filling(request: int) -> int:
        """The length that takes this request exactly."""
        return request - 1 - (header_size(lib, max(request - 32, request // 2)) or 0)

    major = {*_ORDINARY, growth - 1, growth, _USUAL_GROWTH_EDGE}
    every = set(range(_EVERY_LENGTH_UP_TO))
    for limit in limits:
        major |= {limit - 1, limit}
        every |= set(range(limit - 26, limit + 3))
        if limit in _FIELD_LIMITS:
            full = filling(limit)
            major |= {full, full + 1}
    for request in _class_requests(lib, largest):
        full = filling(request)
        every |= {full, full + 1}
    every |= {edge + step for edge in major for step in (-1, 0, 1)}
    wrapping = {size_max - below for below in _BELOW_SIZE_MAX}
    wrapping |= {size_max - growth - below for below in (0, 8, 9, 16, 17, 300)}
    wrapping |= {size_max // 2 + step for step in (-20, 0, 1)}

    def valid(sizes: set[int]) -> list[int]:
        return sorted(size for size in sizes if 0 <= size <= size_max)

    avails = {it: _measure(lib, lambda s, block: lib.sdsavail(s), *it) for it in _STARTS}
    return Edges(
        major=valid(major),
        every=valid(every - wrapping),
        wrapping=valid(wrapping),
        growth=growth,
        starts={it: avail for it, avail in avails.items() if avail is not None},
    )
