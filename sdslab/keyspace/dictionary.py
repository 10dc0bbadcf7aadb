"""The table of keys: chained entries in emulated memory.

It is always in the state that a server settles into: rehashing is done at once, and so is the
shrinking that a server leaves to its timer.
"""

from collections.abc import Iterator
from zlib import crc32

from emu import Struct
from emu.access import field_loader, field_storer, loader, storer, view_class
from sds import Library

_FEWEST_SLOTS = 4
_LEAST_PERCENT_FULL = 10


def slots_for(keys: int) -> int:
    """The size of the table once it has grown or shrunk to fit this many keys."""
    return max(_FEWEST_SLOTS, 1 << (keys - 1).bit_length())


class Dictionary:
    """Entries and values are addresses. Values are the caller's to free."""

    def __init__(self, lib: Library, entry: Struct) -> None:
        self._lib, self._machine, self._entry_size = lib, lib.machine, entry.size
        machine, pointer = lib.machine, lib.machine.types.void_pointer
        self._load, self._store = loader(machine, pointer), storer(machine, pointer)
        value = entry["v"]._replace(type=pointer)
        self.value, self.set_value = field_loader(machine, value), field_storer(machine, value)
        self.entry_at = view_class(machine, entry)
        self._next_offset = entry["next"].offset
        self.table = self.slots = self.used = 0

    def key(self, entry: int) -> bytes:
        s = self.entry_at(entry).key
        return self._machine.read(s, self._lib.sdslen(s))

    def _slot(self, key: bytes) -> int:
        # Redis seeds its hash at random, so no real order exists to reproduce.
        return self.table + (crc32(key) & (self.slots - 1)) * self._machine.target.pointer_size

    def _link_to(self, key: bytes) -> int:
        """The address of the pointer to the key's entry, or of the NULL that ends its chain."""
        link = self._slot(key)
        while (entry := self._load(link)) and self.key(entry) != key:
            link = entry + self._next_offset
        return link

    def find(self, key: bytes) -> int:
        return self._load(self._link_to(key)) if self.used else 0

    def __iter__(self) -> Iterator[int]:
        size = self._machine.target.pointer_size
        for slot in range(self.table, self.table + self.slots * size, size):
            entry = self._load(slot)
            while entry:
                yield entry
                entry = self._load(entry + self._next_offset)

    def _chain(self, entry: int, key: bytes) -> None:
        slot = self._slot(key)
        self._store(entry + self._next_offset, self._load(slot))
        self._store(slot, entry)

    def _resize(self, keys: int) -> None:
        entries, old, slots = list(self), self.table, slots_for(keys)
        self.table = self._lib.zmalloc.calloc(slots * self._machine.target.pointer_size)
        self.slots = slots
        for entry in entries:
            self._chain(entry, self.key(entry))
        self._lib.heap.free(old)

    def add(self, key: bytes, value: int) -> None:
        if self.used >= self.slots:
            self._resize(self.used + 1)
        entry = self._lib.zmalloc.malloc(self._entry_size)
        self.entry_at(entry).key = self._lib.sdsnewlen(key, len(key))
        self.set_value(entry, value)
        self._chain(entry, key)
        self.used += 1

    def _free_entry(self, entry: int) -> None:
        self._lib.sdsfree(self.entry_at(entry).key)
        self._lib.heap.free(entry)

    def remove(self, key: bytes) -> None:
        link = self._link_to(key)
        entry = self._load(link)
        self._store(link, self._load(entry + self._next_offset))
        self._free_entry(entry)
        self.used -= 1
        if self.slots > _FEWEST_SLOTS and self.used * 100 // self.slots < _LEAST_PERCENT_FULL:
            self._resize(self.used)

    def clear(self) -> None:
        for entry in list(self):
            self._free_entry(entry)
        self._lib.heap.free(self.table)
        self.table = self.slots = self.used = 0
