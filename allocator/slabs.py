"""Slabs and their bins. A block costs the host one bit and one array slot, not an object."""

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from operator import attrgetter
from struct import Struct
from typing import Any

from allocator.classes import SizeClass
from allocator.extents import Extents, FreshExtents
from emu import Block
from emu.memory import FREED, ODD, ONE_BYTE, PAGE, PAGE_BITS, UNINITIALISED

FRESH_TAGS = (UNINITIALISED, UNINITIALISED | ODD)
BY_START = attrgetter("start")


class Bin:
    """The slabs of one small class."""

    __slots__ = (
        "all_free",
        "freed_tags",
        "fresh_tags",
        "open_slabs",
        "put_tags",
        "size",
        "size_class",
        "stride",
    )

    def __init__(self, size_class: SizeClass) -> None:
        self.size_class = size_class
        self.size, self.stride = size_class.size, size_class.stride
        self.all_free = (1 << size_class.regions) - 1
        self.open_slabs: list[Slab] = []  # those with a free region, lowest address first
        # To mark a block in a page's shadow at one call, which fails if it would leave the page.
        # An arena has bins for large classes too, whose tags could take gigabytes.
        tagged = self.size if size_class.regions else 0
        self.put_tags = Struct(f"{tagged}s").pack_into
        self.fresh_tags = [ONE_BYTE[tag] * tagged for tag in FRESH_TAGS]
        self.freed_tags = ONE_BYTE[FREED] * tagged


class Slab:
    __slots__ = ("bin", "first", "free_bitmap", "requests", "start")

    def __init__(self, start: int, owner: Bin) -> None:
        self.start = start
        self.first = start + owner.size_class.offset
        self.bin = owner
        self.free_bitmap = owner.all_free
        # A region's request plus one; zero marks a region that has never been handed out.
        self.requests = array("H" if owner.size < 0xFFFF else "Q", [0]) * owner.size_class.regions

    @property
    def size_class(self) -> SizeClass:
        return self.bin.size_class

    def block_at(self, address: int) -> Block | None:
        index, inside = divmod(address - self.first, self.bin.stride)
        if not 0 <= index < len(self.requests) or not self.requests[index]:
            return None
        if inside and inside >= self.bin.size:
            return None
        live = not self.free_bitmap >> index & 1
        return Block(address - inside, self.bin.size, self.requests[index] - 1, live)

    def live_blocks(self) -> Iterator[Block]:
        used = self.free_bitmap ^ self.bin.all_free
        for index in range(used.bit_length()):
            if used >> index & 1:
                start = self.first + index * self.bin.stride
                yield Block(start, self.bin.size, self.requests[index] - 1)

    def enter(self, slab_for_page: dict[int, Any]) -> None:
        """Put a new slab into its bin, which has no other with room, and the map of pages."""
        for address in range(self.start, self.start + self.size_class.extent, PAGE):
            slab_for_page[address >> PAGE_BITS] = self
        self.bin.open_slabs.append(self)

    def retire(self, slab_for_page: dict[int, Any], extents: Extents | FreshExtents) -> None:
        """Take an empty slab out of its bin and the map of pages, and give its pages back."""
        open_slabs, extent = self.bin.open_slabs, self.size_class.extent
        del open_slabs[bisect_left(open_slabs, self.start, key=BY_START)]
        for address in range(self.start, self.start + extent, PAGE):
            del slab_for_page[address >> PAGE_BITS]
        extents.give_back(self.start, extent)

    def set_request(self, address: int, request: int) -> None:
        self.requests[(address - self.first) // self.bin.stride] = request + 1


class Large:
    """A block with an extent to itself. The record outlives it, to explain a late access."""

    __slots__ = ("block", "size_class", "start")

    def __init__(self, start: int, size_class: SizeClass, request: int) -> None:
        self.start = start
        self.size_class = size_class
        self.block = Block(start + size_class.offset, size_class.size, request)

    def block_at(self, address: int) -> Block | None:
        return self.block if 0 <= address - self.block.start < self.block.size else None

    def live_blocks(self) -> Iterator[Block]:
        if self.block.live:
            yield self.block

    def set_request(self, address: int, request: int) -> None:
        self.block = self.block._replace(requested=request)
