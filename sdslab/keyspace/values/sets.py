"""Set values: an intset for a few integers, a listpack for a little text, otherwise a table."""

from collections.abc import Iterable, Iterator

from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.settings import INTSET_ENTRIES, SET_ENTRIES, SET_VALUE, Settings
from sdslab.keyspace.structures.intset import Intsets
from sdslab.keyspace.structures.members import Members, Unpacked
from sdslab.keyspace.structures.process import Piece, Process
from sdslab.keyspace.structures.table import Table, TableType
from sdslab.keyspace.structures.table_headers import TableHeaders
from sdslab.keyspace.values.base import PackedValue, TableValue, Value, ValueType, as_member
from sdslab.keyspace.values.objects import Draft, Encoding, Kind, Robj
from sdslab.keyspace.values.tables import table_class


class IntegerSet(Value):
    def __init__(self, process: Process, intsets: Intsets, owner: Robj) -> None:
        self._process, self._intsets, self._owner = process, intsets, owner

    def __len__(self) -> int:
        return self._intsets.count(self._owner.ptr)

    def __contains__(self, member: bytes) -> bool:
        return parse_integer(member) in self._intsets.numbers(self._owner.ptr)

    def __iter__(self) -> Iterator[bytes]:
        return (b"%d" % number for number in self._intsets.numbers(self._owner.ptr))

    def add(self, member: bytes) -> bool:
        """The member must be an integer. Return whether it is new."""
        self._owner.ptr, is_new = self._intsets.add(self._owner.ptr, int(member))
        return is_new

    def delete(self, members: Iterable[bytes]) -> int:
        before = len(self)
        for number in map(parse_integer, members):
            if number is not None:
                self._owner.ptr = self._intsets.remove(self._owner.ptr, number)
        return before - len(self)

    def pieces(self, depth: int) -> Iterable[Piece]:
        return [self._intsets.piece(depth, self._owner.ptr)]

    def free(self) -> None:
        self._process.zmalloc.free(self._owner.ptr)


class PackedSet(PackedValue):
    def __contains__(self, member: bytes) -> bool:
        return self._index(member) is not None

    def __iter__(self) -> Iterator[bytes]:
        return self._packs.elements(self._owner.ptr)

    def add(self, member: bytes) -> bool:
        if is_new := member not in self:
            self.append(member)
        return is_new

    def append(self, member: bytes) -> None:
        """The member must be new."""
        self._owner.ptr = self._packs.insert(self._owner.ptr, None, member)


class TableSet(TableValue):
    def __init__(self, table: Table, members: Members) -> None:
        self.table, self._members, self._process = table, members, table.of.process

    def __contains__(self, member: bytes) -> bool:
        return bool(self.table.find(member))

    def __iter__(self) -> Iterator[bytes]:
        return map(self.table.key, self.table)

    def add(self, member: bytes) -> bool:
        if self._process.rules.repeat_grows_table:
            self.table.make_room()
        if is_new := member not in self:
            self.table.add(member, self._members.new(member))
        return is_new

    def _release(self, item: int, value: int) -> None:
        self._members.free(item)

    def delete(self, members: Iterable[bytes]) -> int:
        return self.table.delete_each(members, self._release)

    def pieces(self, depth: int) -> Iterator[Piece]:
        table = self.table
        yield from table.pieces(depth)
        for handle in table:
            link = table.link_piece(depth + 2, handle)
            own = self._members.pieces(depth + 2 + bool(link), "member", table.item(handle))
            yield from as_member([link, *own])

    def free(self) -> None:
        self.table.free(self._release)


class Sets(ValueType):
    kind = Kind.SET

    def __init__(
        self, process: Process, settings: Settings, headers: TableHeaders, members: Members
    ) -> None:
        super().__init__(process, settings)
        self.intsets, kind = Intsets(process), table_class(self.rules, "sets")
        metadata = process.pointer_size if self.rules.tables_track_bytes else 0
        self._members = members
        self.tables = TableType(process, headers, kind, members.text, metadata)

    def of(self, it: Robj) -> IntegerSet | PackedSet | TableSet:
        if it.encoding is Encoding.HASHTABLE:
            return TableSet(self.tables.at(it.ptr), self._members)
        if it.encoding is Encoding.INTSET:
            return IntegerSet(self.process, self.intsets, it)
        return PackedSet(self.process, self.packs, it)

    def new_intset(self, image: bytes | None = None) -> Draft:
        intset = self.intsets.new() if image is None else self.intsets.adopt(image)
        return Draft(Kind.SET, Encoding.INTSET, intset)

    def new_table(self, sized_for: int) -> Draft:
        table = self.tables.create()
        table.expand(sized_for)
        return Draft(Kind.SET, Encoding.HASHTABLE, table.address)

    def new(self, first: bytes, count: int) -> Draft:
        """An empty set for `count` members, of which this is the first."""
        count = count if self.rules.presizes else 0
        if parse_integer(first) is not None and count <= self.settings[INTSET_ENTRIES]:
            return self.new_intset()
        if self.rules.listpack_sets and count <= self.settings[SET_ENTRIES]:
            return self.new_packed()
        return self.new_table(count)

    def convert(self, it: Robj, empty: Draft) -> None:
        """Move the members into an empty set of another encoding."""
        members = list(self.of(it))
        self.of(it).free()
        it.become(empty)
        converted = self.of(it)
        for member in members:
            converted.add(Unpacked(member))

    def expect(self, it: Robj, count: int) -> None:
        """Convert first if a command has more members than this encoding takes."""
        limit = self.settings[INTSET_ENTRIES if it.encoding is Encoding.INTSET else SET_ENTRIES]
        if self.rules.presizes and it.encoding is not Encoding.HASHTABLE and count > limit:
            self.convert(it, self.new_table(count))

    def _fits_listpack(self, count: int, longest: int) -> bool:
        within = count <= self.settings[SET_ENTRIES] and longest <= self.settings[SET_VALUE]
        return self.rules.listpack_sets and within

    def add(self, it: Robj, member: bytes) -> bool:
        members = self.of(it)
        if isinstance(members, TableSet):
            return members.add(member)
        if member in members:
            return False
        count = len(members) + 1
        if isinstance(members, PackedSet):
            if self._fits_listpack(count, len(member)):
                members.append(member)
                return True
            self.convert(it, self.new_table(count))
        elif parse_integer(member) is not None:
            if count > self.settings[INTSET_ENTRIES]:
                self.convert(it, self.new_table(count))
                member = Unpacked(member)  # the server adds it to the intset first
        elif self._fits_listpack(count, max(map(len, [member, *members]))):
            self.convert(it, self.new_packed())
        else:
            self.convert(it, self.new_table(count))
        return self.of(it).add(member)
