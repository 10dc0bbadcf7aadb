"""Redis's dictionaries: an array of slots, each the start of a chain of entries."""

from collections.abc import Iterable, Iterator

from emu import Struct
from sdslab.keyspace.chance import Spread
from sdslab.keyspace.structures.process import Piece
from sdslab.keyspace.structures.table import Table, TableType

_FEWEST_SLOTS = 4


class SlotTable(Table):
    """What dictionaries share, with entries or without."""

    @property
    def slot_size(self) -> int:
        return self._process.pointer_size

    @property
    def counted_struct(self) -> int:
        return self._process.structs.table.size

    def slots_for(self, count: int) -> int:
        return max(_FEWEST_SLOTS, 1 << (count - 1).bit_length())

    def capacity(self, slots: int) -> int:
        return slots

    def _slot(self, key: bytes) -> int:
        process = self._process
        return self.array + (process.hash(key) & (self.slots - 1)) * process.pointer_size

    def _chains(self) -> Iterator[int]:
        return filter(None, self.of.headers.pointers(self.array, self.slots))

    def array_pieces(self, depth: int) -> Iterable[Piece]:
        counted, details = self.slots * self.slot_size, {"slots": self.slots}
        return [self._process.piece(depth, "table", self.array, counted, lambda: details)]


class Dictionary(SlotTable):
    """Every item has an entry, which is its handle, with a value beside it."""

    has_values = True

    def __init__(self, of: TableType, address: int) -> None:
        super().__init__(of, address)
        self._load, self._store = of.process.load, of.process.store
        self._entry = self._layout()
        self._next, self._value = self._entry["next"].offset, self._entry["v"].offset

    def _layout(self) -> Struct:
        return self._process.structs.entry

    def item(self, handle: int) -> int:
        return self._load(handle)

    def set_item(self, key: bytes, new: int) -> None:
        self._store(self.find(key), new)

    def value(self, handle: int) -> int:
        return self._load(handle + self._value)

    def set_value(self, handle: int, value: int) -> None:
        self._store(handle + self._value, value)

    def _link_to(self, key: bytes) -> tuple[int, int]:
        """The address of the pointer to the key's entry, and that entry, or 0."""
        link, load, key_of = self._slot(key), self._load, self.of.key_of
        while (entry := load(link)) and key_of(self.item(entry)) != key:
            link = entry + self._next
        return link, entry

    def find(self, key: bytes) -> int:
        return self._link_to(key)[1] if self.used else 0

    def __iter__(self) -> Iterator[int]:
        for entry in self._chains():
            while entry:
                following = self._load(entry + self._next)
                yield entry
                entry = following

    def _new_entry(self, key: bytes, item: int) -> int:
        entry, _ = self._process.zmalloc.malloc_usable(self._entry.size)
        self._store(entry, item)
        return entry

    def _link(self, key: bytes, item: int, value: int) -> int:
        entry, slot, store = self._new_entry(key, item), self._slot(key), self._store
        store(entry + self._value, value)
        store(entry + self._next, self._load(slot))
        store(slot, entry)
        return entry

    def _unlink(self, key: bytes) -> None:
        link, entry = self._link_to(key)
        self._store(link, self._load(entry + self._next))
        self._process.zmalloc.free(entry)

    def _rehash(self, array: int, slots: int) -> None:
        if not self.used:
            return
        heads, hash_of, key_of = [0] * slots, self._process.hash, self.of.key_of
        for entry in self:
            index = hash_of(key_of(self.item(entry))) & (slots - 1)
            self._store(entry + self._next, heads[index])
            heads[index] = entry
        self._process.machine.write(array, self.of.headers.packed(heads))

    def _free_links(self) -> None:
        for entry in self:
            self._process.zmalloc.free(entry)

    def link_piece(self, depth: int, handle: int) -> Piece:
        return self._process.piece(depth, "dictEntry", handle, self._entry.size)

    def by_collision(self, count: int, slots: int, peak: int = 0) -> tuple[Spread, Spread, float]:
        return Spread(), Spread(), 0


class KeyedDictionary(Dictionary):
    """An entry holds a copy of its item, an SDS string, which stays the caller's."""

    def _layout(self) -> Struct:
        return self._process.structs.key_entry

    def item(self, handle: int) -> int:
        copy = handle + self._entry["key_buf"].offset
        return copy + self._process.flags(copy)

    def _new_entry(self, key: bytes, item: int) -> int:
        process, header = self._process, self._process.header_size(item)
        image = process.machine.read(item - header, header + len(key) + 1)
        offset = self._entry["key_buf"].offset
        entry = process.zmalloc.malloc(offset + len(image))
        process.machine.write(entry + offset - 1, bytes([header]) + image)
        return entry

    def link_piece(self, depth: int, handle: int) -> Piece:
        return self._process.piece(depth, "dictEntry + key", handle)
