"""malloc, calloc, realloc and free inside a machine, for any size classes."""

import struct
from bisect import insort
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from allocator import stats
from allocator.classes import SizeClass, SizeClasses
from allocator.extents import Extents
from allocator.misuse import not_a_live_block
from allocator.slabs import BY_START, FRESH_TAGS, Bin, Large, Slab
from allocator.spans import Spans
from emu import Block, HeapEvent, Machine
from emu.display import as_html
from emu.layout import round_up
from emu.memory import FREED, PAGE, PAGE_BITS, UNINITIALISED, UNMAPPED

if TYPE_CHECKING:
    from allocator.fragmentation import Occupancy

HeapWatcher = Callable[[HeapEvent], None]


class Heap:
    """Sizes are `size_t`, so they wrap; failure is NULL. `limit` caps the usable bytes in use."""

    has_thread_cache = False

    def __init__(self, machine: Machine, classes: SizeClasses, *, limit: int | None = None) -> None:
        if limit is not None and limit < 0:
            raise ValueError(f"a heap limit cannot be {limit}")
        self.machine = machine
        self.classes = classes
        self.name = classes.name
        self.limit = machine.target.size_max if limit is None else limit
        self.allocated = 0
        self.block_count = 0
        # Called whenever a request is answered with NULL.
        self.on_refusal: Callable[[], None] | None = None
        self._size_max = machine.target.size_max
        self._mark, self._pages = machine.memory.mark, machine.direct_pages
        self._extents = Extents(machine)
        self._bins: dict[int, Bin] = {}
        self._bin_for_request: dict[int, Bin] = {}
        self._slab_for_page: dict[int, Slab] = {}
        self._spans = Spans()
        self._watchers: list[HeapWatcher] = []
        machine.add_owner(self)

    def malloc(self, size: int) -> int:
        return self.malloc_usable(size)[0]

    def malloc_usable(self, size: int) -> tuple[int, int]:
        """Return a new block and its usable size, or (NULL, 0)."""
        try:
            owner = self._bin_for_request[size]
            slab = owner.open_slabs[0]
        except LookupError:
            return self._malloc_without_slab(size & self._size_max)
        usable = owner.size
        allocated = self.allocated + usable
        if allocated > self.limit:
            return self._refuse(), 0
        self.allocated = allocated
        self.block_count += 1
        free = slab.free_bitmap
        slab.free_bitmap = still_free = free & (free - 1)
        if not still_free:
            del owner.open_slabs[0]
        index = (free ^ still_free).bit_length() - 1
        slab.requests[index] = size + 1
        address = slab.first + index * owner.stride
        try:
            put_tags, tags = owner.put_tags, owner.fresh_tags[index & 1]
            put_tags(self._pages[address >> 12], PAGE + (address & 4095), tags)
        except (KeyError, struct.error):
            self._mark(address, usable, FRESH_TAGS[index & 1])
        if self._watchers:
            self._announce(None, Block(address, usable, size))
        return address, usable

    def calloc(self, count: int, size: int) -> int:
        total = (count & self._size_max) * (size & self._size_max)
        address, usable = self.malloc_usable(total) if total <= self._size_max else (0, 0)
        self.machine.fill(address, usable, 0)
        return address

    def aligned_alloc(self, alignment: int, size: int) -> int:
        """A block at a multiple of `alignment`, which is a power of two. As in jemalloc, it is of
        the class for the size rounded up to that. Where the blocks of that class are not aligned,
        it gets pages of its own, and the usable size that malloc would give."""
        if alignment.bit_count() != 1:
            raise ValueError(f"an alignment must be a power of two, not {alignment}")
        size &= self._size_max
        padded, page = round_up(size or 1, alignment), self.machine.target.page_size
        if padded + alignment > self.classes.max_request:
            return self._refuse()
        for request in (size, padded):
            fit = self.classes.size_class(self.classes.usable(request))
            if (page | fit.offset | (fit.stride if fit.regions else 0)) % alignment == 0:
                return self._malloc_as(size, request)
        usable = self.classes.usable(size or 1)
        if self.allocated + usable > self.limit:
            return self._refuse()
        extent = round_up(usable + max(alignment - page, 0) + 1, page)
        return self._malloc_large(size, SizeClass(usable, extent), alignment)[0]

    def realloc(self, address: int, size: int) -> int:
        """Resize a block: in place if the allocator keeps its usable size, otherwise by moving it,
        which kills the old pointer. On failure the block is untouched. In most allocators, size 0
        frees it and returns NULL."""
        size &= self._size_max
        if not address:
            return self.malloc(size)
        slab = self._slab_for_page.get(address >> PAGE_BITS)
        if slab and 0 < size <= self.classes.max_request and not self._watchers:
            index, inside = divmod(address - slab.first, slab.bin.stride)
            is_live = 0 <= index < len(slab.requests) and not slab.free_bitmap >> index & 1
            if is_live and not inside and not self.has_thread_cache:
                # A listpack comes here as it grows, so a small block is spared the records below.
                moved = self._move(address, slab.bin.size, size)
                if moved == address:
                    slab.requests[index] = size + 1
                return moved
        old = self._live_block(address, "realloc")
        if size == 0 and self.classes.realloc_frees_zero:
            self.free(address)
            return 0
        # Watchers see one event, not the malloc and free that it is made of.
        watchers, self._watchers = self._watchers, []
        try:
            new_address = self._resize(old, size)
        finally:
            self._watchers = watchers
        if new_address and watchers:
            self._announce(old, self.block_at(new_address))
        return new_address

    def free(self, address: int) -> None:
        number = address >> PAGE_BITS
        slab = self._slab_for_page.get(number)
        if slab is None:
            if address:
                self._free_large(address)
            return
        owner, free = slab.bin, slab.free_bitmap
        offset = address - slab.first
        index = offset // owner.stride
        is_region = not offset % owner.stride and 0 <= index < len(slab.requests)
        if not is_region or (now_free := free | 1 << index) == free:
            raise not_a_live_block(self.machine, self, address, "free")
        slab.free_bitmap = now_free
        self.allocated -= owner.size
        self.block_count -= 1
        try:
            put_tags = owner.put_tags
            put_tags(self._pages[number], PAGE + (address & 4095), owner.freed_tags)
        except (KeyError, struct.error):
            self._mark(address, owner.size, FREED)
        if not free:
            insort(owner.open_slabs, slab, key=BY_START)
        # A bin keeps its last slab, or one malloc and free in a loop would rebuild it each time.
        if now_free == owner.all_free and len(owner.open_slabs) > 1:
            slab.retire(self._slab_for_page, self._extents)
        if self._watchers:
            self._announce(Block(address, owner.size, slab.requests[index] - 1), None)

    def free_all(self) -> None:
        """Free every live block, as after a call that faulted halfway."""
        if self.block_count:
            for block in list(self.blocks()):
                self.free(block.start)

    def usable_size(self, address: int) -> int:
        """`malloc_usable_size`."""
        if slab := self._slab_for_page.get(address >> PAGE_BITS):
            index, inside = divmod(address - slab.first, slab.bin.stride)
            if not inside and 0 <= index < len(slab.requests) and not slab.free_bitmap >> index & 1:
                return slab.bin.size
        return self._live_block(address, "usable_size").size if address else 0

    def nallocx(self, size: int) -> int:
        """The usable size that a request would get, or 0 if it is past every class."""
        size &= self._size_max
        return self.classes.usable(size) if size <= self.classes.max_request else 0

    def block_at(self, address: int) -> Block | None:
        """The block, live or freed, that holds this address."""
        span = self._spans.at(address)
        return span.block_at(address) if span else None

    def blocks(self) -> Iterator[Block]:
        """Every live block, by address."""
        for span in self._spans:
            yield from span.live_blocks()

    def stats(self) -> stats.Stats:
        return stats.count(self._spans, self._extents.mapped)

    def _repr_html_(self) -> str:
        return as_html(self)

    def occupancy(self) -> Iterator["Occupancy"]:
        """The live blocks in each slab, for every class that holds pages."""
        from allocator.fragmentation import Occupancy

        used: dict[SizeClass, list[int]] = {}
        for span in self._spans:
            if count := sum(1 for _ in span.live_blocks()):
                used.setdefault(span.size_class, []).append(count)
        return (Occupancy(*row) for row in sorted(used.items()))

    @contextmanager
    def watch(self, watcher: HeapWatcher) -> Iterator[None]:
        """Call `watcher` with a HeapEvent after each successful malloc, realloc and free."""
        self._watchers.append(watcher)
        try:
            yield
        finally:
            self._watchers.remove(watcher)

    def _announce(self, old: Block | None, new: Block | None) -> None:
        for watcher in self._watchers:
            watcher(HeapEvent(old, new))

    def _refuse(self) -> int:
        if self.on_refusal:
            self.on_refusal()
        return 0

    def _malloc_without_slab(self, size: int) -> tuple[int, int]:
        if size > self.classes.max_request:
            return self._refuse(), 0
        usable = self.classes.usable(size)
        if self.allocated + usable > self.limit:
            return self._refuse(), 0
        size_class = self.classes.size_class(usable)
        if not size_class.regions:
            return self._malloc_large(size, size_class)
        if usable not in self._bins:
            self._bins[usable] = Bin(size_class)
        owner = self._bin_for_request[size] = self._bins[usable]
        if not owner.open_slabs and not self._add_slab(owner):
            return self._refuse(), 0
        return self.malloc_usable(size)

    def _malloc_as(self, size: int, request: int) -> int:
        """The block for `request`, recorded and announced as one of `size`."""
        watchers, self._watchers = self._watchers, []
        try:
            address = self.malloc(request)
        finally:
            self._watchers = watchers
        if address and (span := self._spans.at(address)):
            span.set_request(address, size)
            self._announce(None, span.block_at(address))
        return address

    def _malloc_large(
        self, size: int, size_class: SizeClass, alignment: int = 1
    ) -> tuple[int, int]:
        start = self._extents.take(size_class.extent)
        if not start:
            return self._refuse(), 0
        if start % alignment:
            size_class = size_class._replace(offset=-start % alignment)
        large = Large(start, size_class, size)
        self._spans.add(large)
        block = large.block
        if block.size < size_class.extent:
            self._mark(start, size_class.extent, UNMAPPED)
        self._mark(block.start, block.size, UNINITIALISED)
        self.allocated += block.size
        self.block_count += 1
        self._announce(None, block)
        return block.start, block.size

    def _free_large(self, address: int) -> None:
        block, large = self._live_block(address, "free"), self._spans.at(address)
        assert isinstance(large, Large)
        large.block = block._replace(live=False)
        self.allocated -= block.size
        self.block_count -= 1
        self._mark(large.start, large.size_class.extent, FREED)
        self._extents.give_back(large.start, large.size_class.extent)
        self._announce(block, None)

    def _resize(self, old: Block, size: int) -> int:
        if size > self.classes.max_request:
            return self._refuse()
        address = self._move(old.start, old.size, size)
        if address == old.start and (span := self._spans.at(address)):
            span.set_request(address, size)
        return address

    def _move(self, address: int, old_usable: int, size: int) -> int:
        """Move a live block to the class that realloc chooses, unless it is in that already."""
        usable = self.classes.reallocated(old_usable, size)
        if usable == old_usable:
            return address
        # The limit is on what the program ends up holding, so a shrink cannot hit it.
        self.allocated -= old_usable
        moved = self._malloc_of_class(size, usable)
        self.allocated += old_usable
        if moved:
            self.machine.memory.copy(moved, address, old_usable if old_usable < usable else usable)
            self.free(address)
        return moved

    def _malloc_of_class(self, size: int, usable: int) -> int:
        """A block of the class that realloc chose, which malloc may not give for this size."""
        known = self._bin_for_request.get(size)
        if (known.size if known else self.classes.usable(size)) == usable:
            return self.malloc_usable(size)[0]
        if self.classes.usable(usable) == usable:
            return self._malloc_as(size, usable)
        if self.allocated + usable > self.limit:
            return self._refuse()
        # No request leads to this size, so it has no slabs.
        offset = self.classes.size_class(usable).offset
        extent = round_up(offset + usable, self.machine.target.page_size)
        return self._malloc_large(size, SizeClass(usable, extent, offset=offset))[0]

    def _add_slab(self, owner: Bin) -> bool:
        if start := self._extents.take(owner.size_class.extent):
            slab = Slab(start, owner)
            slab.enter(self._slab_for_page)
            self._note_slab(slab)
        return bool(start)

    def _note_slab(self, slab: Slab) -> None:
        self._spans.add(slab)
        self._mark(slab.start, slab.size_class.extent, UNMAPPED)

    def _live_block(self, address: int, function: str) -> Block:
        block = self.block_at(address)
        if block is None or not block.live or block.start != address:
            raise not_a_live_block(self.machine, self, address, function)
        return block
