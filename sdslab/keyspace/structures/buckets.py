"""Valkey's table: buckets of one cache line, with several pointers and a byte of hash for each.

A full bucket gives up its last pointer to chain another. A hole further forward is filled from
the last bucket, which goes if that leaves it at most one item. Deleting from it never frees it.
"""

from collections.abc import Iterator

from sdslab.keyspace.chance import Chance, Spread, chained_buckets, chained_for
from sdslab.keyspace.structures.process import Piece
from sdslab.keyspace.structures.table import Table, TableType

# Buckets for every 32 items, by the size of a pointer. Both leave a new table about 90% full.
BUCKETS_PER_32 = {8: 5, 4: 3}
_REASON = "a bucket that overflows chains another"

Item = tuple[int, int]  # its byte of hash, and its pointer


class BucketTable(Table):
    chains_buckets = True

    def __init__(self, of: TableType, address: int) -> None:
        super().__init__(of, address)
        process, layout = of.process, of.process.structs.bucket
        self._machine, self._size = process.machine, layout.size
        self._hashes, self._entries = layout["hashes"].offset, layout["entries"].offset
        self._room = (layout.size - self._entries) // process.pointer_size
        self._order = process.machine.target.byte_order
        # Bit-fields fill from the top on big-endian targets.
        bits = 8 * self._hashes
        big = process.machine.target.big_endian
        self._chained, self._shift = (1 << bits - 1, bits - 1 - self._room) if big else (1, 1)

    @property
    def slot_size(self) -> int:
        return self._size

    @property
    def counted_struct(self) -> int:
        return self.of.struct_size

    def slots_for(self, count: int) -> int:
        buckets = -(-max(count, 1) * BUCKETS_PER_32[self._process.pointer_size] // 32)
        return 1 << (buckets - 1).bit_length()

    def capacity(self, slots: int) -> int:
        return slots * self._room

    def _locate(self, key: bytes) -> tuple[int, int]:
        """The key's first bucket, and its byte of hash."""
        hashed = self._process.hash(key)
        return self.array + (hashed & (self.slots - 1)) * self._size, hashed >> 32

    def _open(self, bucket: int) -> tuple[bytes, int]:
        """The hash bytes of a bucket's items, and the next bucket or 0."""
        head = self._machine.read(bucket, self._entries)
        bits = int.from_bytes(head[: self._hashes], self._order)
        count = ((bits & ~self._chained) >> self._shift).bit_length()
        last = bucket + self._size - self._process.pointer_size
        following = self._process.load(last) if bits & self._chained else 0
        return head[self._hashes : self._hashes + count], following

    def _chain(self, bucket: int) -> tuple[list[int], list[Item]]:
        buckets, items = [], list[Item]()
        while bucket:
            buckets.append(bucket)
            hashes, following = self._open(bucket)
            pointers = self.of.headers.pointers(bucket + self._entries, len(hashes))
            items += zip(hashes, pointers, strict=True)
            bucket = following
        return buckets, items

    def _write_chain(self, buckets: list[int], items: list[Item], fewest: int = 1) -> None:
        """Store items from the first of these buckets on, adding or freeing buckets to fit."""
        zmalloc = self._process.zmalloc
        needed = max(1 + chained_for(len(items), self._room), fewest)
        for spare in buckets[needed:]:
            zmalloc.free(spare)
        buckets = buckets[:needed]
        buckets += [zmalloc.malloc(self._size) for _ in range(needed - len(buckets))]
        for bucket, following in zip(buckets, [*buckets[1:], 0], strict=True):
            count = min(self._room - 1, len(items)) if following else len(items)
            own, items = items[:count], items[count:]
            bits = ((1 << count) - 1) << self._shift | (self._chained if following else 0)
            head = bits.to_bytes(self._hashes, self._order) + bytes([tag for tag, _ in own])
            pointers = [item for _, item in own] + [following] * (self._room - count)
            image = head.ljust(self._entries, b"\0") + self.of.headers.packed(pointers)
            self._machine.write(bucket, image)

    def _place(self, key: bytes) -> int:
        """The address of the pointer to the key's item, or 0."""
        process, (bucket, tag) = self._process, self._locate(key)
        while bucket:
            hashes, following = self._open(bucket)
            index = hashes.find(tag)
            while index >= 0:
                place = bucket + self._entries + index * process.pointer_size
                if self.of.key_of(process.load(place)) == key:
                    return place
                index = hashes.find(tag, index + 1)
            bucket = following
        return 0

    def find(self, key: bytes) -> int:
        place = self._place(key) if self.used else 0
        return self._process.load(place) if place else 0

    def set_item(self, key: bytes, new: int) -> None:
        self._process.store(self._place(key), new)

    def _chains(self) -> Iterator[tuple[list[int], list[Item]]]:
        return map(self._chain, range(self.array, self.array + self.slots * self._size, self._size))

    def __iter__(self) -> Iterator[int]:
        return (item for _, items in self._chains() for _, item in items)

    def _link(self, key: bytes, item: int, value: int) -> int:
        following, tag = self._locate(key)
        while following:
            bucket = following
            hashes, following = self._open(bucket)
        count = len(hashes)
        if count == self._room:
            self._write_chain([bucket], [*self._chain(bucket)[1], (tag, item)])
            return item
        bits = (((2 << count) - 1) << self._shift).to_bytes(self._hashes, self._order)
        self._machine.write(bucket, bits + hashes + bytes([tag]))
        self._process.store(bucket + self._entries + count * self._process.pointer_size, item)
        return item

    def _unlink(self, key: bytes) -> None:
        unwanted, (buckets, items) = self.find(key), self._chain(self._locate(key)[0])
        index = [item for _, item in items].index(unwanted)
        is_in_last = index >= (len(buckets) - 1) * (self._room - 1)
        items[index] = items[-1]
        self._write_chain(buckets, items[:-1], len(buckets) - (not is_in_last))

    def _rehash(self, array: int, slots: int) -> None:
        by_slot: dict[int, list[Item]] = {}
        for item in self:
            hashed = self._process.hash(self.of.key_of(item))
            by_slot.setdefault(hashed & (slots - 1), []).append((hashed >> 32, item))
        self._free_links()
        for index, items in by_slot.items():
            self._write_chain([array + index * self._size], items)

    def _chained_buckets(self) -> Iterator[int]:
        for first in range(self.array, self.array + self.slots * self._size, self._size):
            bucket = self._open(first)[1]
            while bucket:
                following = self._open(bucket)[1]
                yield bucket
                bucket = following

    def _free_links(self) -> None:
        for bucket in self._chained_buckets():
            self._process.zmalloc.free(bucket)

    def by_collision(self, count: int, slots: int, peak: int = 0) -> tuple[Spread, Spread, float]:
        chained = chained_buckets(count, slots, self._room, peak)
        size, counted = self._process.zmalloc.size_for(self._size), chained.scaled(self._size)
        return chained.scaled(size), counted, counted.mean

    def array_pieces(self, depth: int) -> Iterator[Piece]:
        process, details = self._process, {"buckets": self.slots}
        array = process.piece(
            depth, "buckets", self.array, self.slots * self._size, lambda: details
        )
        size, counted, asked = self.by_collision(self.used, self.slots, self.peak)
        if not size.is_exact:
            # The array answers for its chains on average, so the chains that were drawn do not.
            size += Spread.exactly(array.size)
            counted += Spread.exactly(array.counted)
            array.chance = Chance(_REASON, size, counted, True, asked + array.counted)
        yield array
        for bucket in self._chained_buckets():
            piece = process.piece(depth + 1, "chained bucket", bucket, self._size)
            piece.chance = Chance(_REASON, Spread(), Spread(), by_collision=True)
            yield piece

    def link_piece(self, depth: int, handle: int) -> None:
        return None
