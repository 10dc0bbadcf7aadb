"""jemalloc's arena and the thread cache before it: which block the next request gets.

Each class up to 32 KiB has a *stack* of freed blocks, and a request gets the one freed last. So new
data lands in the hole just made, and sparse slabs stay sparse. Only an empty stack turns to the
class's bin, which *fills* it from its oldest slabs with room, and only a full or idle stack
*flushes* blocks back to their slabs. An arena hands out addresses, and never touches their bytes.
"""

from bisect import insort
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import takewhile
from operator import attrgetter

from allocator.builds import JemallocBuild
from allocator.classes import SizeClass, SizeClasses
from allocator.extents import Extents, FreshExtents
from allocator.fragmentation import Occupancy
from allocator.slabs import BY_START, Bin, Slab
from emu.memory import PAGE_BITS

_LARGEST_CACHED = 32 << 10
_FEWEST_CACHED = 20
_BYTES_PER_TRIM = 64 << 10
_CALLS_PER_ROTATION = 8192
_NEVER = 1 << 80


class ArenaSlab(Slab):
    """`in_bin` marks the regions that are neither live nor in the cache."""

    __slots__ = ("in_bin",)

    def __init__(self, start: int, owner: Bin) -> None:
        super().__init__(start, owner)
        self.in_bin = owner.all_free


class CachedBin(Bin):
    """A class's slabs, or the number of its extents if it is large, and its stack."""

    __slots__ = ("capacity", "extents", "fill", "low_water", "stack", "was_filled", "weight")

    def __init__(self, size_class: SizeClass, build: JemallocBuild) -> None:
        super().__init__(size_class)
        self.stack: list[int] = []
        self.capacity = self.extents = 0
        if self.size <= _LARGEST_CACHED:
            slots = size_class.regions * build.cached_slabs
            self.capacity = min(max(slots, _FEWEST_CACHED), build.most_cached)
        # An empty stack is filled with `capacity >> fill` blocks.
        self.fill = 1
        # Since the class's last trim: the fewest blocks in the stack, and whether it ran out.
        self.low_water, self.was_filled = 0, False
        # How much nearer one call brings the next trim.
        self.weight = min(self.capacity, 1) if build.trims_by_calls else self.size


def _room_at_ends(owner: CachedBin, oldest: ArenaSlab, newest: ArenaSlab) -> int:
    """The free regions before the first live block of one slab, and after the last of the other."""

    def live(slab: ArenaSlab) -> int:
        indexes = ((address - slab.first) // owner.stride for address in owner.stack)
        cached = sum(1 << index for index in indexes if 0 <= index < owner.size_class.regions)
        return owner.all_free & ~(slab.in_bin | cached)

    first, last = live(oldest), live(newest)
    return (first & -first).bit_length() - 1 + owner.size_class.regions - last.bit_length()


class Arena:
    """`on_slab` is told of each new slab."""

    def __init__(
        self,
        classes: SizeClasses,
        extents: Extents | FreshExtents,
        build: JemallocBuild,
        on_slab: Callable[[Slab], None] | None = None,
    ) -> None:
        self._classes, self._extents, self.build, self._on_slab = classes, extents, build, on_slab
        self._bins: dict[int, CachedBin] = {}
        self.slab_for_page: dict[int, ArenaSlab] = {}
        cached = takewhile(lambda it: it.size <= _LARGEST_CACHED, classes)
        self._rotation, self._turn = [self.bin(it.size) for it in cached], 0
        small = sum(1 for _ in takewhile(attrgetter("regions"), classes))
        self._period = -(-_CALLS_PER_ROTATION // small) if build.trims_by_calls else _BYTES_PER_TRIM
        # What is left until the next trim. Bytes allocated and bytes freed are counted apart.
        self._until_trim = [self._period, self._period]
        self._freeing = 0 if build.trims_by_calls else 1

    def bin(self, size: int) -> CachedBin:
        """The bin of a usable size."""
        if size not in self._bins:
            page = self._classes.target.page_size
            size_class = self.build.padded(self._classes.size_class(size), page)
            self._bins[size] = CachedBin(size_class, self.build)
        return self._bins[size]

    def allocate(self, owner: CachedBin) -> int:
        """A block's address, or NULL if the address space has run out."""
        stack = owner.stack
        if not stack and not self._fill(owner):
            return 0
        address = stack.pop()
        if len(stack) < owner.low_water:
            owner.low_water = len(stack)
        until_trim = self._until_trim
        until_trim[0] -= owner.weight
        if until_trim[0] <= 0:
            self._trim(0)
        return address

    def release(self, owner: CachedBin, address: int) -> None:
        stack = owner.stack
        stack.append(address)
        if len(stack) > owner.capacity:
            self._flush(owner, owner.capacity // 2 or 1)
        until_trim, side = self._until_trim, self._freeing
        until_trim[side] -= owner.weight
        if until_trim[side] <= 0:
            self._trim(side)

    def reallocate(self, old: CachedBin, new: CachedBin, move: Callable[[], int]) -> int:
        """Run `move`, which may allocate and release, as one realloc. That counts as both of those
        once it is done, even if the block stays where it is."""
        if self.build.trims_by_calls:
            return move()
        until_trim, self._until_trim = self._until_trim, [_NEVER, _NEVER]
        try:
            address = move()
        finally:
            self._until_trim = until_trim
        if address:
            self.count_realloc(old, new)
        return address

    def count_realloc(self, old: CachedBin, new: CachedBin) -> None:
        until_trim = self._until_trim
        for side, owner in () if self.build.trims_by_calls else ((0, new), (1, old)):
            until_trim[side] -= owner.weight
            if until_trim[side] <= 0:
                self._trim(side)

    def occupancy(self) -> Iterator[Occupancy]:
        """Each class that holds pages, smallest first."""
        slabs: dict[int, list[ArenaSlab]] = {}
        for slab in sorted(set(self.slab_for_page.values()), key=BY_START):
            slabs.setdefault(slab.bin.size, []).append(slab)
        for size, owner in sorted(self._bins.items()):
            regions, stack = owner.size_class.regions, owner.stack
            if size in slabs:
                cached = Counter(self.slab_for_page[address >> PAGE_BITS] for address in stack)
                used = [regions - it.in_bin.bit_count() - cached[it] for it in slabs[size]]
                live = [slab for slab, count in zip(slabs[size], used, strict=True) if count]
                ends = _room_at_ends(owner, live[0], live[-1]) if live else 0
                yield Occupancy(owner.size_class, used, len(stack), ends)
            elif owner.extents:
                used = [1] * (owner.extents - len(stack)) + [0] * len(stack)
                yield Occupancy(owner.size_class, used, len(stack))

    def _trim(self, side: int) -> None:
        """Give the next class its turn. A stack that was never emptied was too deep."""
        self._until_trim[side] = self._period
        owner = self._rotation[self._turn]
        self._turn = (self._turn + 1) % len(self._rotation)
        if idle := owner.low_water:
            self._flush(owner, idle - idle // 4)
            if owner.capacity >> owner.fill + 1:
                owner.fill += 1
        elif owner.was_filled:
            owner.fill, owner.was_filled = max(owner.fill - 1, 1), False
        owner.low_water = len(owner.stack)

    def _fill(self, owner: CachedBin) -> bool:
        stack, open_slabs, stride = owner.stack, owner.open_slabs, owner.stride
        if not owner.size_class.regions:
            if start := self._extents.take(owner.size_class.extent):
                owner.extents += 1
                stack.append(start)
            return bool(start)
        wanted, owner.was_filled = owner.capacity >> owner.fill or 1, True
        while wanted and (open_slabs or self._add_slab(owner)):
            slab = open_slabs[0]
            assert isinstance(slab, ArenaSlab)
            free = slab.in_bin
            while wanted and free:
                # Take the lowest run of free regions at once: in a new slab that is all of them.
                index = (free & -free).bit_length() - 1
                run = free >> index
                count = min((run ^ run + 1).bit_length() - 1, wanted)
                first = slab.first + index * stride
                stack.extend(range(first, first + count * stride, stride))
                free, wanted = run >> count << index + count, wanted - count
            slab.in_bin = free
            if not free:
                del open_slabs[0]
        stack.reverse()
        return bool(stack)

    def _flush(self, owner: CachedBin, count: int) -> None:
        """Give back the blocks that have been in the stack for longest."""
        oldest, open_slabs = owner.stack[:count], owner.open_slabs
        del owner.stack[:count]
        owner.low_water = min(owner.low_water, len(owner.stack))
        if not owner.size_class.regions:
            owner.extents -= count
            for address in oldest:
                self._extents.give_back(address, owner.size_class.extent)
            return
        for address in oldest:
            slab = self.slab_for_page[address >> PAGE_BITS]
            if not slab.in_bin:
                insort(open_slabs, slab, key=BY_START)
            slab.in_bin |= 1 << (address - slab.first) // owner.stride
            if slab.in_bin == owner.all_free:
                slab.retire(self.slab_for_page, self._extents)

    def _add_slab(self, owner: CachedBin) -> bool:
        if start := self._extents.take(owner.size_class.extent):
            slab = ArenaSlab(start, owner)
            slab.enter(self.slab_for_page)
            if self._on_slab:
                self._on_slab(slab)
        return bool(start)
