"""The machine: a flat address space whose every access is checked."""

import struct
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import attrgetter

from emu import faults
from emu.blocks import Block, BlockOwner, count_bytes
from emu.ctype import Integer, Pointer
from emu.layout import round_up
from emu.memory import (
    FREED,
    LIVE_TAGS,
    ODD,
    OFFSET_MASK,
    ONE_BYTE,
    PAGE,
    PAGE_BITS,
    STATE_MASK,
    UNINITIALISED,
    WRITTEN,
    Memory,
    State,
)
from emu.target import Target, get_target
from emu.types import Types

AccessWatcher = Callable[[str, int, int], None]

MAX_HOST_BYTES = 1 << 31  # the most that one read turns into a Python object
_NEARBY = 64  # how far from a stray access to look for the block that it missed
_SHORT = 1024  # up to here, looking at the tags is quicker than looking up the block

# One unpack fetches a short access's data and tags, and fails if it would leave the page.
_UNPACKED = 64
_DATA_AND_TAGS = {
    n: struct.Struct(f"{n}s{PAGE - n}x{n}s").unpack_from for n in range(1, _UNPACKED + 1)
}
# Packing is quicker than assigning to a slice, and cuts a run of tags to size by itself.
_PUT = [struct.Struct(f"{n}s").pack_into for n in range(_UNPACKED + 1)]
_WRITTEN_RUNS = [ONE_BYTE[tag | 1] * _UNPACKED for tag in range(8)]
_ONE_BLOCK = frozenset(ONE_BYTE[tag] * n for tag in LIVE_TAGS for n in _DATA_AND_TAGS)
_TAGS_OF_BLOCK = tuple(bytes([tag & ~1, tag | 1]) if tag in LIVE_TAGS else b"" for tag in range(8))


class Machine:
    """Memory for one target. Heaps and programs live inside it; machines share nothing."""

    def __init__(self, target: str | Target = "x86_64") -> None:
        self.target = get_target(target)
        self.types = Types(self.target)
        self.memory = Memory()
        # What the fast paths see: all touched pages, or none while somebody watches.
        self.direct_pages = self.memory.pages
        self.misaligned_accesses = 0
        self._address_mask = self.target.size_max
        wide = self.target.pointer_size == 8
        # 64-bit addresses start above 4 GiB, so that truncating a pointer breaks it.
        self._break = 1 << 32 if wide else 1 << 24
        self._address_limit = 0x7FFC_8000_0000 if wide else (1 << 32) - (1 << 24)
        self._mappings: list[Block] = []
        self._owners: list[BlockOwner] = []
        self._watchers: list[AccessWatcher] = []

    @property
    def unreserved(self) -> int:
        """How many bytes of address space are left."""
        return self._address_limit - self._break

    def reserve(self, size: int) -> int:
        """Take whole pages of address space, still unmapped. Return NULL if too few are left."""
        start = round_up(self._break, self.target.page_size)
        end = start + round_up(size, self.target.page_size)
        if end > self._address_limit:
            return 0
        self._break = end
        return start

    def reserve_top(self, size: int) -> int:
        """As `reserve`, from the top of the address space down: for a stack, and for mmap."""
        start = (self._address_limit - size) & -self.target.page_size
        if start < self._break:
            return 0
        self._address_limit = start
        return start

    def map(self, size: int, label: str = "mapping") -> int:
        """Make `size` uninitialised bytes accessible for good, outside any heap."""
        if size < 0:
            raise ValueError(f"cannot map {size} bytes")
        start = self.reserve(size + 1)
        if not start:
            raise faults.OutOfMemory(f"no address space is left for {count_bytes(size)}")
        self._mappings.append(Block(start, size, size, label=label))
        self.memory.mark(start, size, UNINITIALISED)
        return start

    def add_owner(self, owner: BlockOwner) -> None:
        self._owners.append(owner)

    def block_at(self, address: int) -> Block | None:
        """The block, live or freed, that holds this address."""
        for owner in self._owners:
            if (block := owner.block_at(address)) is not None:
                return block
        index = bisect_right(self._mappings, address, key=attrgetter("start"))
        if index and address < self._mappings[index - 1].end:
            return self._mappings[index - 1]
        return None

    def read(self, address: int, size: int) -> bytes:
        """Read from one live block. Uninitialised bytes may be read, as memcpy reads them."""
        try:
            page, start = self.direct_pages[address >> 12], address & 4095
            if size <= _UNPACKED:
                data, tags = _DATA_AND_TAGS[size](page, start)
                if tags in _ONE_BLOCK:
                    return data  # type: ignore[no-any-return]
            else:
                # The count falls short if the access would leave the page, too.
                tag = page[PAGE + start] & ODD | WRITTEN
                if page.count(tag, PAGE + start, PAGE + start + size) == size:
                    return bytes(page[start : start + size])
        except (KeyError, struct.error):
            pass
        return self.peek(self.check("read", address, size), size)

    def write(self, address: int, data: bytes) -> None:
        size = len(data)
        page = self.direct_pages.get(address >> 12)
        start = address & 4095
        end = start + size
        if page is not None and end <= PAGE and size <= _SHORT:
            tag = page[PAGE + start]
            if not page[PAGE + start : PAGE + end].strip(_TAGS_OF_BLOCK[tag]):
                if size <= _UNPACKED and type(data) is bytes:
                    put = _PUT[size]
                    put(page, start, data)
                    put(page, PAGE + start, _WRITTEN_RUNS[tag])
                else:
                    page[start:end] = data
                    page[PAGE + start : PAGE + end] = ONE_BYTE[tag | 1] * size
                return
        address = self.check("write", address, size)
        self.memory.put(address, data, ONE_BYTE[self.memory.tag(address) & ODD | WRITTEN] * size)

    def fill(self, address: int, size: int, value: int) -> None:
        address = self.check("write", address, size)
        self.memory.fill(address, size, value & 0xFF, self.memory.tag(address) & ODD | WRITTEN)

    def copy(self, destination: int, source: int, size: int) -> None:
        """Copy bytes, and with them whether they were initialised. The ranges may overlap."""
        source = self.check("read", source, size)
        self.memory.copy(self.check("write", destination, size), source, size)

    def forget(self, address: int, size: int) -> None:
        """Make live bytes uninitialised again."""
        self.memory.mark(address, size, self.memory.tag(address) & ODD | UNINITIALISED)

    def peek(self, address: int, size: int) -> bytes:
        """A debugger's view: never faults, and shows unmapped bytes as zero."""
        if size < 0:
            raise ValueError(f"cannot read {size} bytes")
        if size > MAX_HOST_BYTES:
            message = f"{count_bytes(size)} at once is more than the 2 GiB that one read may take"
            raise faults.LimitExceeded(message, address=address)
        return self.memory.get(address & self._address_mask, size)

    def peek_unsigned(self, address: int, size: int) -> int:
        return int.from_bytes(self.peek(address, size), self.target.byte_order)

    def hex_bytes(self, address: int, size: int) -> list[str]:
        """Like `peek`, as two digits a byte, or ?? where nothing was written."""
        pairs = zip(self.peek(address, size), self.memory.states(address, size), strict=True)
        return [f"{value:02x}" if state == WRITTEN else "??" for value, state in pairs]

    def state(self, address: int) -> State:
        return State(self.memory.tag(address & self._address_mask) & STATE_MASK)

    def first_uninitialised(self, address: int, size: int) -> int | None:
        for run in self.memory.runs(address, size):
            written = ONE_BYTE[run.tags[0] & ODD | WRITTEN]
            if run.tags != written * len(run.tags):
                return address + len(run.tags) - len(run.tags.lstrip(written))
            address += run.size
        return None

    def require_initialised(self, address: int, size: int) -> None:
        """Fault unless every byte was written: the caller is about to decide something by them."""
        culprit = self.first_uninitialised(address, size)
        if culprit is not None:
            block = self.block_at(culprit)
            place = f", {block.place(culprit)}," if block else ""
            message = f"the byte at {culprit:#x}{place} is used but was never written"
            raise faults.Uninitialised(message, address=culprit, block=block)

    def load(self, ctype: Integer | Pointer, address: int, *, packed: bool = False) -> int:
        """Load an integer or an address. `packed` is for a member of a packed struct."""
        if not packed:
            self.check_alignment("read", address, ctype.align)
        signed = isinstance(ctype, Integer) and ctype.signed
        return int.from_bytes(self.read(address, ctype.size), self.target.byte_order, signed=signed)

    def store(
        self, ctype: Integer | Pointer, address: int, value: int, *, packed: bool = False
    ) -> None:
        """Store an integer or an address, truncated to the type's width."""
        if not packed:
            self.check_alignment("write", address, ctype.align)
        low_bits = value & ((1 << 8 * ctype.size) - 1)
        self.write(address, low_bits.to_bytes(ctype.size, self.target.byte_order))

    def load_pointer(self, address: int) -> int:
        return self.load(self.types.void_pointer, address)

    def store_pointer(self, address: int, value: int) -> None:
        self.store(self.types.void_pointer, address, value)

    def check_alignment(self, verb: str, address: int, align: int) -> None:
        if address % align == 0:
            return
        if self.target.misaligned == "fault":
            message = f"{verb} at {address:#x}, which is not a multiple of {align}"
            raise faults.Misaligned(message, address=address, block=self.block_at(address))
        self.misaligned_accesses += 1

    def check(self, verb: str, address: int, size: int) -> int:
        """Fault unless the range lies in one live block. Return the address, wrapped."""
        if size < 0:
            raise ValueError(f"cannot {verb} {size} bytes")
        address &= self._address_mask
        if size and not self._tags_show_one_block(address, size):
            block = self.block_at(address)
            if block is None or not block.live or address + size > block.start + block.size:
                raise self.diagnose(verb, address, size)
        for watcher in self._watchers:
            watcher(verb, address, size)
        return address

    def _tags_show_one_block(self, address: int, size: int) -> bool:
        start = PAGE + (address & OFFSET_MASK)
        page = self.memory.pages.get(address >> PAGE_BITS)
        if page is None or size > _SHORT or start + size > 2 * PAGE:
            return False
        return not page[start : start + size].strip(_TAGS_OF_BLOCK[page[start]])

    def diagnose(self, verb: str, address: int, size: int) -> faults.Fault:
        """Name what is wrong with an access that is not within one live block."""
        access = faults.describe_access(verb, address, size)
        if min(address, self._address_mask - address) < self.target.page_size:
            offset = self.types.ptrdiff_t.wrap(address)
            place = f"NULL {'+' if offset > 0 else '-'} {abs(offset)}" if offset else "NULL"
            return faults.NullDereference(f"{access}, which is {place}", address=address, size=size)
        if block := self.block_at(address):
            return faults.access_fault(verb, address, size, block)
        if self.memory.tag(address) == FREED:
            message = f"{access}, in memory that was freed"
            return faults.UseAfterFree(message, address=address, size=size)
        for distance in range(1, _NEARBY):
            for neighbour in (address - distance, address + distance):
                if (block := self.block_at(neighbour)) and block.live:
                    return faults.access_fault(verb, address, size, block)
        return faults.OutOfBounds(f"{access}, where nothing is mapped", address=address, size=size)

    @contextmanager
    def unwatched(self) -> Iterator[None]:
        """For accesses that are ours, and not the program's."""
        watchers, self._watchers = self._watchers, []
        try:
            yield
        finally:
            self._watchers = watchers

    @contextmanager
    def watch(self, watcher: AccessWatcher) -> Iterator[None]:
        """Call `watcher("read" or "write", address, size)` on every checked access."""
        # Hiding the pages sends every access down the slow path, so the fast one tests nothing.
        if not self._watchers:
            self.memory.pages = dict(self.direct_pages)
            self.direct_pages.clear()
        self._watchers.append(watcher)
        try:
            yield
        finally:
            self._watchers.remove(watcher)
            if not self._watchers:
                self.direct_pages.update(self.memory.pages)
                self.memory.pages = self.direct_pages
