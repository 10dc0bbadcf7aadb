"""Sorted sets: members and scores in turn in one pack while small, then a skiplist and a table."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, takewhile

from sdslab.keyspace.scores import packed_score
from sdslab.keyspace.settings import ZSET_ENTRIES, ZSET_VALUE, Settings
from sdslab.keyspace.structures.members import Members, Unpacked
from sdslab.keyspace.structures.process import Piece, Process
from sdslab.keyspace.structures.skiplist import Skiplist
from sdslab.keyspace.structures.skipnodes import SkipNodes
from sdslab.keyspace.structures.table import TableType
from sdslab.keyspace.structures.table_headers import TableHeaders
from sdslab.keyspace.values.base import PackedValue, TableValue, ValueType, as_member
from sdslab.keyspace.values.objects import Draft, Encoding, Kind, Robj
from sdslab.keyspace.values.tables import table_class

Scored = tuple[bytes, float]


class PackedZset(PackedValue):
    width = 2

    def from_rank(self, rank: int) -> Iterator[Scored]:
        elements = self._packs.elements(self._owner.ptr, 2 * rank)
        return ((member, float(score)) for member, score in zip(elements, elements, strict=True))

    def rank(self, member: bytes) -> int | None:
        index = self._index(member)
        return None if index is None else index // 2

    def score(self, member: bytes) -> float | None:
        rank = self.rank(member)
        return None if rank is None else next(self.from_rank(rank))[1]

    def below(self, score: float, or_equal: bool) -> int:
        """How many members have a lower score."""
        return sum(its < score or (or_equal and its == score) for _, its in self.from_rank(0))

    def add(self, member: bytes, score: float) -> None:
        """The member must be new."""
        packs, count = self._packs, len(self)
        # Scores are often times, and then each new member goes last.
        if not count or next(self.from_rank(count - 1))[::-1] < (score, member):
            pair = member, packed_score(score, self._process.rules)
            self._owner.ptr = packs.extend(self._owner.ptr, pair)
            return
        earlier = takewhile(lambda each: each[::-1] < (score, member), self.from_rank(0))
        index = 2 * len(list(earlier))
        pack = packs.insert(self._owner.ptr, index, member)
        self._owner.ptr = packs.insert(pack, index + 1, packed_score(score, self._process.rules))

    def rescore(self, member: bytes, score: float) -> None:
        self.delete([member])
        self.add(member, score)

    def cut(self, first: int, count: int) -> None:
        self._owner.ptr = self._packs.delete(self._owner.ptr, 2 * first, 2 * count)


class SkipZset(TableValue):
    """Where the table has values, they are the nodes and its items are the members' strings."""

    def __init__(self, nodes: SkipNodes, tables: TableType, address: int) -> None:
        process = self._process = nodes.process
        self._nodes, self._address = nodes, address
        self.table = tables.at(process.load(address))
        self.skiplist = Skiplist(nodes, process.load(address + process.pointer_size))

    def _node(self, member: bytes) -> int:
        handle = self.table.find(member)
        return self.table.value(handle) if handle and self.table.has_values else handle

    def from_rank(self, rank: int) -> Iterator[Scored]:
        nodes = self._nodes
        return ((nodes.member(node), nodes.score(node)) for node in self.skiplist.from_rank(rank))

    def rank(self, member: bytes) -> int | None:
        node = self._node(member)
        return self.skiplist.rank(node) if node else None

    def score(self, member: bytes) -> float | None:
        node = self._node(member)
        return self._nodes.score(node) if node else None

    def below(self, score: float, or_equal: bool) -> int:
        return self.skiplist.below(score, or_equal)

    def add(self, member: bytes, score: float) -> None:
        node = self._nodes.new(score, member)
        self.skiplist.link(node)
        self.table.add(member, self._nodes.string(node) if self.table.has_values else node, node)

    def rescore(self, member: bytes, score: float) -> None:
        node = self._node(member)
        self.skiplist.unlink(node)
        self._nodes.set_score(node, score)
        self.skiplist.link(node)

    def _release(self, item: int, value: int) -> None:
        self.skiplist.unlink(value or item)
        self._nodes.free(value or item)

    def delete(self, members: Iterable[bytes]) -> int:
        return self.table.delete_each(members, self._release)

    def cut(self, first: int, count: int) -> None:
        members = [member for member, _ in islice(self.from_rank(first), count)]
        self.table.delete_each(members, self._release, at_once=True)

    def pieces(self, depth: int) -> Iterator[Piece]:
        process, table = self._process, self.table
        yield process.piece(depth, "zset", self._address, process.structs.zset.size)
        struct, *arrays = table.pieces(depth + 1)
        skiplist = list(self.skiplist.pieces(depth + 1))
        if not process.rules.counts_zset_structs:
            for piece in (struct, *skiplist):
                piece.counted = 0
        yield from (struct, *arrays, *skiplist)
        for node in self.skiplist.from_rank(0):
            link = table.link_piece(depth + 3, table.find(self._nodes.member(node)))
            if link and process.rules.counts_short_zset_entries:
                link.counted = process.structs.no_value_entry.size
            yield from as_member([*self._nodes.pieces(depth + 2, node), link])

    def free(self) -> None:
        self.table.free()
        self.skiplist.free()
        self._process.zmalloc.free(self._address)


class Zsets(ValueType):
    kind = Kind.ZSET

    def __init__(
        self, process: Process, settings: Settings, headers: TableHeaders, members: Members
    ) -> None:
        super().__init__(process, settings)
        self._nodes, kind = SkipNodes(process, members), table_class(self.rules)
        key_of = members.text if kind.has_values else self._nodes.member
        self.tables = TableType(process, headers, kind, key_of)

    def of(self, it: Robj) -> PackedZset | SkipZset:
        if it.encoding is not self.packed:
            return SkipZset(self._nodes, self.tables, it.ptr)
        return PackedZset(self.process, self.packs, it)

    def new_skiplist(self, sized_for: int) -> Draft:
        process, table = self.process, self.tables.create()
        table.expand(sized_for)
        address = process.zmalloc.malloc(process.structs.zset.size)
        process.store(address, table.address)
        process.store(address + process.pointer_size, Skiplist.create(self._nodes).address)
        return Draft(Kind.ZSET, Encoding.SKIPLIST, address)

    def _overflows(self, count: int, members: Sequence[bytes]) -> bool:
        longest = max(map(len, members), default=0)
        return count > self.settings[ZSET_ENTRIES] or longest > self.settings[ZSET_VALUE]

    def new(self, members: Sequence[bytes]) -> Draft:
        """An empty sorted set for one command's members."""
        count = len(members) if self.rules.presizes else 1
        judged = members if self.rules.zadd_checks_every_member else members[:1]
        return self.new_skiplist(count) if self._overflows(count, judged) else self.new_packed()

    def convert(self, it: Robj, empty: Draft) -> None:
        """Move the members into an empty sorted set of the other encoding."""
        scored = list(self.of(it).from_rank(0))
        self.of(it).free()
        it.become(empty)
        converted = self.of(it)
        for member, score in scored:
            converted.add(Unpacked(member), score)

    def expect(self, it: Robj, members: Sequence[bytes]) -> None:
        """Convert first if one command's members would not fit by themselves."""
        judged = members if self.rules.zadd_checks_every_member else ()
        if (
            self.rules.presizes
            and it.encoding is self.packed
            and self._overflows(len(members), judged)
        ):
            self.convert(it, self.new_skiplist(len(members)))

    def add(self, it: Robj, member: bytes, score: float) -> None:
        """The member must be new."""
        if it.encoding is self.packed and self._overflows(count := len(self.of(it)) + 1, [member]):
            self.convert(it, self.new_skiplist(count))
            member = Unpacked(member)  # an old server adds it to the pack first
        self.of(it).add(member, score)
