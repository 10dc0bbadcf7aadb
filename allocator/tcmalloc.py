"""gperftools' tcmalloc: its size classes, and a realloc that avoids small steps.

Candidate sizes lie 16 apart, and from 128 an eighth of their power of two apart. Each gets a
*span*: the fewest pages that waste at most an eighth and hold a quarter of a *batch*, the blocks
that a thread takes at once. Neighbours with the same span and the same count of blocks merge into
the larger. Past 256 KiB a block is whole pages. These pages are tcmalloc's own, of 8 KiB.
"""

from bisect import bisect_left
from functools import cache

from allocator.classes import SizeClass, SizeClasses
from emu import Target
from emu.layout import round_up

_PAGE = 8 * 1024
_LARGEST_SMALL = 256 * 1024
_BATCH_BYTES, _BATCH_BLOCKS = 64 * 1024, 32


def _step(size: int) -> int:
    if size < 128:
        return min(size, 16)
    return min(1 << size.bit_length() - 4, _PAGE)


def _span(size: int) -> int:
    batch = min(max(_BATCH_BYTES // size, 2), _BATCH_BLOCKS)
    span = _PAGE
    while span % size > span // 8 or span // size < batch // 4:
        span += _PAGE
    return span


@cache
def _small_classes() -> tuple[SizeClass, ...]:
    classes, size = list[SizeClass](), 8
    while size <= _LARGEST_SMALL:
        span = _span(size)
        if classes and (classes[-1].extent, classes[-1].regions) == (span, span // size):
            classes.pop()
        classes.append(SizeClass(size, span, span // size, stride=size))
        size += _step(size)
    return tuple(classes)


class Tcmalloc(SizeClasses):
    name = "tcmalloc"

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._small = _small_classes()
        self._sizes = [each.size for each in self._small]

    def usable(self, request: int) -> int:
        if request > _LARGEST_SMALL:
            return round_up(request, _PAGE)
        return self._sizes[bisect_left(self._sizes, request)]

    def reallocated(self, usable: int, request: int) -> int:
        if usable // 2 <= request <= usable:
            return usable
        # Growing by at least a quarter keeps a run of small appends from copying each time.
        if request > usable:
            request = max(request, min(usable + usable // 4, self.max_request))
        return self.usable(request)

    def size_class(self, size: int) -> SizeClass:
        small = size <= _LARGEST_SMALL
        found = self._small[bisect_left(self._sizes, size)] if small else SizeClass(size, size)
        return found._replace(extent=round_up(found.extent, self.target.page_size))
