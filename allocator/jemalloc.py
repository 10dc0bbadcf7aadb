"""jemalloc 5's size classes.

Classes come in *groups* of four that span one doubling. A group starts above its *base*, a power
of two, and its classes lie *delta* = base / 4 apart: 80, 96, 112 and 128 above 64. Delta is never
less than the *quantum*, the alignment that the build promises; below the quantum there are only
powers of two, from 8. A class under four pages is *small* and lives in slabs, each the fewest
pages that its regions fill exactly. The rest are *large*.
"""

from math import lcm

from allocator.classes import SizeClass, SizeClasses
from emu import Target
from emu.layout import round_up

_SMALLEST = 8
_CLASSES_PER_GROUP = 4


class Jemalloc(SizeClasses):
    is_jemalloc = True

    def __init__(self, target: Target, quantum: int = 8) -> None:
        if quantum < _SMALLEST or quantum & (quantum - 1):
            raise ValueError(f"the quantum must be a power of two, 8 or more, not {quantum}")
        super().__init__(target)
        self.quantum = quantum
        self.name = "jemalloc" if quantum == _SMALLEST else f"jemalloc-q{quantum}"
        # The last group stops one class short, to stay within PTRDIFF_MAX.
        last_base = 1 << target.bits - 2
        self.max_request = 2 * last_base - last_base // _CLASSES_PER_GROUP

    def usable(self, request: int) -> int:
        power_of_two = 1 << (max(request, _SMALLEST) - 1).bit_length()
        if request <= self.quantum:
            return power_of_two
        base = power_of_two // 2
        return round_up(request, max(base // _CLASSES_PER_GROUP, self.quantum))

    def size_class(self, size: int) -> SizeClass:
        page = self.target.page_size
        if size >= _CLASSES_PER_GROUP * page:
            return SizeClass(size, size)
        slab = lcm(size, page)
        return SizeClass(size, slab, slab // size, stride=size)
