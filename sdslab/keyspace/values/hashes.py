"""Hash values: fields and values in turn in one pack while they are small, then a table."""

from collections.abc import Iterable, Iterator, Sequence

from sdslab.keyspace.settings import HASH_ENTRIES, HASH_VALUE, Settings
from sdslab.keyspace.structures.members import Members, Unpacked
from sdslab.keyspace.structures.process import Piece, Process
from sdslab.keyspace.structures.table import Table, TableType
from sdslab.keyspace.structures.table_headers import TableHeaders
from sdslab.keyspace.values.base import PackedValue, TableValue, ValueType, as_member
from sdslab.keyspace.values.fields import FieldLayout, field_layout
from sdslab.keyspace.values.objects import Draft, Encoding, Kind, Robj
from sdslab.keyspace.values.tables import table_class


class PackedHash(PackedValue):
    width = 2

    def get(self, field: bytes) -> bytes | None:
        index = self._index(field)
        return None if index is None else next(self._packs.elements(self._owner.ptr, index + 1))

    def set(self, field: bytes, value: bytes, keeps_ttl: bool = False) -> bool:
        """Return whether the field is new."""
        self._owner.ptr, added = self._packs.put(self._owner.ptr, (field, value))
        return bool(added)

    def items(self) -> Iterator[tuple[bytes, bytes]]:
        return self._packs.pairs(self._owner.ptr)


class TableHash(TableValue):
    def __init__(self, table: Table, layout: FieldLayout) -> None:
        self.table, self._layout, self._process = table, layout, table.of.process

    def _value(self, handle: int) -> bytes:
        return self._layout.value(self.table, handle)

    def get(self, field: bytes) -> bytes | None:
        handle = self.table.find(field)
        return self._value(handle) if handle else None

    def set(self, field: bytes, value: bytes, keeps_ttl: bool = False) -> bool:
        if self._process.rules.repeat_grows_hash:
            self.table.make_room()
        if handle := self.table.find(field):
            self._layout.update(self.table, handle, value)
        else:
            self.table.add(field, *self._layout.new(field, value))
        return not handle

    def delete(self, fields: Iterable[bytes]) -> int:
        return self.table.delete_each(fields, self._layout.free)

    def items(self) -> Iterator[tuple[bytes, bytes]]:
        return ((self.table.key(handle), self._value(handle)) for handle in self.table)

    def _own_pieces(self, depth: int) -> Iterator[Piece]:
        return self.table.pieces(depth)

    def pieces(self, depth: int) -> Iterator[Piece]:
        table = self.table
        yield from self._own_pieces(depth)
        for handle in table:
            link = table.link_piece(depth + 2, handle)
            own = self._layout.pieces(depth + 2 + bool(link), table, handle)
            yield from as_member([link, *own])

    def free(self) -> None:
        self.table.free(self._layout.free)


class Hashes(ValueType):
    kind = Kind.HASH

    def __init__(
        self, process: Process, settings: Settings, headers: TableHeaders, members: Members
    ) -> None:
        super().__init__(process, settings)
        rules, self._layout = self.rules, field_layout(process, members)
        metadata = process.pointer_size * (rules.tables_track_bytes + rules.hash_tracks_expiry)
        self.tables = TableType(process, headers, table_class(rules), self._layout.name, metadata)

    def of(self, it: Robj) -> PackedHash | TableHash:
        if it.head.encoding is not self.packed:
            return TableHash(self.tables.at(it.ptr), self._layout)
        return PackedHash(self.process, self.packs, it)

    def is_packed(self, it: Robj) -> bool:
        return it.encoding is self.packed or it.encoding is Encoding.LISTPACKEX

    def convert(self, it: Robj, sized_for: int | None = None) -> TableHash:
        """Make it a table, if it is not, with room for at least `sized_for` fields."""
        fields = self.of(it)
        if isinstance(fields, PackedHash):
            packed, fields = fields, TableHash(self.tables.create(), self._layout)
            if self.rules.conversion_sizes_hash:
                fields.table.expand(len(packed))
            for field, value in packed.items():
                fields.set(Unpacked(field), Unpacked(value))
            packed.free()
            it.become(Draft(Kind.HASH, Encoding.HASHTABLE, fields.table.address))
        if sized_for is not None:
            fields.table.expand(sized_for)
        return fields

    def expect(self, it: Robj, arguments: Sequence[bytes]) -> None:
        """Convert first if these fields and values would not fit."""
        if not self.is_packed(it):
            return
        if self.rules.presizes and len(arguments) // 2 > self.settings[HASH_ENTRIES]:
            self.convert(it, len(arguments) // 2)
        elif max(map(len, arguments)) > self.settings[HASH_VALUE]:
            self.convert(it)

    def set(self, it: Robj, field: bytes, value: bytes, keeps_ttl: bool = False) -> bool:
        return bool(self.set_each(it, (field, value), keeps_ttl))

    def set_each(self, it: Robj, pairs: Sequence[bytes], keeps_ttl: bool = False) -> int:
        """Set fields and values, which come in turn. Return how many fields are new."""
        limit = self.settings[HASH_ENTRIES]
        if it.encoding is self.packed and self.packs.count(it.ptr) + len(pairs) <= 2 * limit:
            # They fit even if all are new, so the pack can take them at once.
            it.ptr, added = self.packs.put(it.ptr, pairs)
            return added
        fields, added = self.of(it), 0
        # Counted once, and then followed. A table has no limit.
        room = limit - len(fields) if self.is_packed(it) else len(pairs)
        for at in range(0, len(pairs), 2):
            added += fields.set(pairs[at], pairs[at + 1], keeps_ttl)
            if added > room:
                fields, room = self.convert(it), len(pairs)
        return added
