"""Redis's dictionaries: an array of slots, each the start of a chain of entries."""

from collections.abc import Iterable, Iterator

from emu import Struct
from sdslab.keyspace.chance import Chance, Spread, collisions
from sdslab.keyspace.releases import BareEntries
from sdslab.keyspace.structures.process import Piece
from sdslab.keyspace.structures.table import Table, TableType

_FEWEST_SLOTS = 4
_ENTRY_TAG = 2
_TAG_MASK = 7


class _Slots(Table):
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


class Dictionary(_Slots):
    """Every item has an entry, which is its handle, with a value beside it."""

    has_values = True

    def __init__(self, of: TableType, address: int) -> None:
        super().__init__(of, address)
        self._load, self._store = of.process.load, of.process.store
        self._next, self._value = self._entry["next"].offset, self._entry["v"].offset

    @property
    def _entry(self) -> Struct:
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
        entry = self._process.zmalloc.malloc(self._entry.size)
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

    @property
    def _entry(self) -> Struct:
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


class BareDictionary(_Slots):
    """The last item of a chain needs no entry: the link is the item. A link to an entry is told
    apart by its low bits."""

    def __init__(self, of: TableType, address: int) -> None:
        super().__init__(of, address)
        layout = of.process.structs.bare_entry
        self._load, self._store, self._size = of.process.load, of.process.store, layout.size
        self._item, self._next = layout["key"].offset, layout["next"].offset
        self._known_chance: tuple[tuple[int, int, int], Chance] | None = None

    def _entry_at(self, link: int) -> int:
        """The entry that a link points to, or 0 if it is an item."""
        if link & _TAG_MASK != _ENTRY_TAG:
            return 0
        lib, entry = self._process.lib, link - _ENTRY_TAG
        if lib.headers != "packed":
            # Only packed headers keep a string's address odd.
            block = lib.heap.block_at(entry)
            return entry if block and block.start == entry else 0
        return entry

    def _search(self, key: bytes) -> tuple[int, int, int]:
        """The address of the link to the key, its entry if it has one, and its item if any."""
        place, load, key_of = self._slot(key), self._load, self.of.key_of
        while link := load(place):
            entry = self._entry_at(link)
            item = load(entry + self._item) if entry else link
            if key_of(item) == key:
                return place, entry, item
            if not entry:
                break
            place = entry + self._next
        return place, 0, 0

    def find(self, key: bytes) -> int:
        return self._search(key)[2] if self.used else 0

    def _entries_and_items(self) -> Iterator[tuple[int, int]]:
        for link in self._chains():
            while entry := self._entry_at(link):
                item, link = self._load(entry + self._item), self._load(entry + self._next)
                yield entry, item
            if link:
                yield 0, link

    def __iter__(self) -> Iterator[int]:
        return (item for _, item in self._entries_and_items())

    def set_item(self, key: bytes, new: int) -> None:
        place, entry, _ = self._search(key)
        self._store(entry + self._item if entry else place, new)

    def _before(self, chain: int, item: int, entry: int = 0) -> int:
        """The link to a chain with the item in front, using or freeing an entry that it had."""
        if not chain:
            self._process.zmalloc.free(entry)
            return item
        entry = entry or self._process.zmalloc.malloc(self._size)
        self._store(entry + self._item, item)
        self._store(entry + self._next, chain)
        return entry + _ENTRY_TAG

    def _link(self, key: bytes, item: int, value: int) -> int:
        slot = self._slot(key)
        chain = self._load(slot)
        self._store(slot, self._before(chain, item) if chain else item)
        return item

    def _unlink(self, key: bytes) -> None:
        place, entry, _ = self._search(key)
        self._store(place, self._load(entry + self._next) if entry else 0)
        self._process.zmalloc.free(entry)

    def _rehash(self, array: int, slots: int) -> None:
        if not self.used:
            return
        heads = [0] * slots
        for entry, item in self._entries_and_items():
            index = self._process.hash(self.of.key_of(item)) & (slots - 1)
            heads[index] = self._before(heads[index], item, entry)
        self._process.machine.write(array, self.of.headers.packed(heads))

    def _free_links(self) -> None:
        for entry, _ in self._entries_and_items():
            self._process.zmalloc.free(entry)

    def _counted_regardless(self) -> int | None:
        match self._process.rules.bare_entries:
            case BareEntries.FULL_SIZE:
                return self._process.structs.entry.size
            case BareEntries.TWO_POINTERS:
                return self._size
        return None

    def by_collision(self, count: int, slots: int, peak: int = 0) -> tuple[Spread, Spread, float]:
        entries, each = collisions(count, slots, peak), self._counted_regardless()
        counted = entries.scaled(self._size) if each is None else Spread.exactly(each * count)
        size = self._process.zmalloc.size_for(self._size)
        return entries.scaled(size), counted, entries.mean * self._size

    def _chance(self) -> Chance:
        """One item's share."""
        state = (self.used, self.slots, self.peak)
        if self._known_chance is None or self._known_chance[0] != state:
            (size, counted, requested), share = self.by_collision(*state), 1 / self.used
            reason = "it exists only if the slot was taken"
            chance = Chance(reason, size * share, counted * share, True, requested * share)
            self._known_chance = state, chance
        return self._known_chance[1]

    def link_piece(self, depth: int, handle: int) -> Piece:
        place, entry, _ = self._search(self.key(handle))
        counted = self._counted_regardless()
        if entry:
            piece = self._process.piece(depth, "dictEntryNoValue", entry, counted or self._size)
        else:
            piece = Piece(depth, "no entry", place, 0, counted or 0)
        piece.chance = self._chance()
        return piece
