"""A heap whose blocks pass through jemalloc's thread cache."""

from collections.abc import Iterator
from functools import partial
from typing import cast

from allocator.arena import Arena, CachedBin
from allocator.builds import JemallocBuild, usual_build
from allocator.classes import SizeClasses
from allocator.fragmentation import Occupancy
from allocator.heap import Heap
from allocator.misuse import not_a_live_block
from allocator.slabs import FRESH_TAGS, Large, Slab
from emu import Block, Machine
from emu.memory import FREED, PAGE_BITS, UNINITIALISED, UNMAPPED


class CachedHeap(Heap):
    """A cached block is a freed one to the program, and to `allocated`, `blocks` and `stats`.

    The next request of its class gets it back, which can hide a use after free.
    """

    has_thread_cache = True

    def __init__(
        self,
        machine: Machine,
        classes: SizeClasses,
        build: JemallocBuild | None = None,
        *,
        limit: int | None = None,
    ) -> None:
        usual = usual_build(classes)
        super().__init__(machine, classes, limit=limit)
        self._arena = Arena(classes, self._extents, build or usual, self._note_slab)
        self._slab_for_page = cast("dict[int, Slab]", self._arena.slab_for_page)
        self._cached_bin_for_request: dict[int, CachedBin] = {}

    def malloc_usable(self, size: int) -> tuple[int, int]:
        owner = self._cached_bin_for_request.get(size)
        if owner is None:
            size &= self._size_max
            if size > self.classes.max_request:
                return self._refuse(), 0
            owner = self._arena.bin(self.classes.usable(size))
            if owner.capacity:
                self._cached_bin_for_request[size] = owner
        usable = owner.size
        if self.allocated + usable > self.limit or not (address := self._arena.allocate(owner)):
            return self._refuse(), 0
        self.allocated += usable
        self.block_count += 1
        if slab := self._slab_for_page.get(address >> PAGE_BITS):
            index = (address - slab.first) // usable
            slab.free_bitmap ^= 1 << index
            slab.requests[index] = size + 1
            self._mark(address, usable, FRESH_TAGS[index & 1])
        else:
            self._spans.add(Large(address, owner.size_class, size))
            self._mark(address + usable, owner.size_class.extent - usable, UNMAPPED)
            self._mark(address, usable, UNINITIALISED)
        if self._watchers:
            self._announce(None, Block(address, usable, size))
        return address, usable

    def free(self, address: int) -> None:
        if slab := self._slab_for_page.get(address >> PAGE_BITS):
            usable = slab.bin.size
            index, inside = divmod(address - slab.first, usable)
            if inside or slab.free_bitmap >> index & 1:
                raise not_a_live_block(self.machine, self, address, "free")
            slab.free_bitmap |= 1 << index
            request = slab.requests[index] - 1
        elif address:
            block, large = self._live_block(address, "free"), self._spans.at(address)
            assert isinstance(large, Large)
            large.block, usable, request = block._replace(live=False), block.size, block.requested
        else:
            return
        self.allocated -= usable
        self.block_count -= 1
        self._mark(address, usable, FREED)
        self._arena.release(self._arena.bin(usable), address)
        if self._watchers:
            self._announce(Block(address, usable, request), None)

    def occupancy(self) -> Iterator[Occupancy]:
        return self._arena.occupancy()

    def _resize(self, old: Block, size: int) -> int:
        if size > self.classes.max_request:
            return self._refuse()
        before, after = self._arena.bin(old.size), self._arena.bin(self.classes.usable(size))
        return self._arena.reallocate(before, after, partial(super()._resize, old, size))
