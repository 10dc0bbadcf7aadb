"""mimalloc 2's size classes. It is Dragonfly's allocator.

A request is counted in words. Past a single word, classes lie 16 bytes apart, and then four to a
doubling, up to two *slices*; a slice is 8,192 words. A larger block is first rounded to a size that
the system is quick to give, and then to whole slices, or past eight slices to eight at a time.
"""

from allocator.classes import SizeClass, SizeClasses
from emu import Target
from emu.layout import round_up

_KIB, _MIB = 1 << 10, 1 << 20
_WORDS_PER_SLICE = 8192
_SLICES_PER_MEDIUM_PAGE = 8
_ALIGNMENT = 16
# (below this size, round to this); the last step serves everything larger.
_SYSTEM_STEPS = ((512 * _KIB, 1), (2 * _MIB, 64 * _KIB), (8 * _MIB, 256 * _KIB), (32 * _MIB, _MIB))
_LAST_SYSTEM_STEP = 4 * _MIB


class Mimalloc(SizeClasses):
    name = "mimalloc"
    realloc_frees_zero = False

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self._slice = _WORDS_PER_SLICE * target.pointer_size
        self._medium_page = _SLICES_PER_MEDIUM_PAGE * self._slice
        self._largest_small = 2 * self._slice

    def usable(self, request: int) -> int:
        word = self.target.pointer_size
        if request <= _ALIGNMENT:
            return max(1 << max(request - 1, 0).bit_length(), word)
        if request <= self._largest_small:
            return round_up(request, max(1 << (request - 1).bit_length() - 3, _ALIGNMENT))
        steps = (step for below, step in _SYSTEM_STEPS if request < below)
        size = round_up(request, next(steps, _LAST_SYSTEM_STEP))
        return round_up(size, self._medium_page if size > self._medium_page else self._slice)

    def reallocated(self, usable: int, request: int) -> int:
        return usable if request and usable // 2 <= request <= usable else self.usable(request)

    def size_class(self, size: int) -> SizeClass:
        page = self.target.page_size
        if size > self._largest_small:
            return SizeClass(size, round_up(size, page))
        slab = round_up(self._slice if size <= self._slice // 4 else self._medium_page, page)
        return SizeClass(size, slab, slab // size, stride=size)
