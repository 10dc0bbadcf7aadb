"""What parts of a data set cost, without building the whole. Each is measured by making one."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from sds import SDS_NOINIT, dissect
from sds.anatomy import CLAMP
from sdslab.keyspace.commands.base import STILL_CLOCK
from sdslab.keyspace.costs import Cost, added
from sdslab.keyspace.database import Database
from sdslab.keyspace.loading.encodings import as_loaded
from sdslab.keyspace.server import Keyspace
from sdslab.keyspace.structures.process import Piece
from sdslab.keyspace.structures.table import Table
from sdslab.keyspace.values.expiring import ExpiringHashes
from sdslab.keyspace.values.objects import Draft, Encoding, Kind, Robj

_PROBE = b"k"


class KeyBlocks(NamedTuple):
    """A key's own blocks, with its value if that is a string. Chance plays no part in them.

    MEMORY USAGE adds `counted_after` of `counted` once it has averaged a collection's members. Of
    the bytes `allocated`, `entries` are the tables' entries and `key` is the key's own string.
    `largest` is the largest request, and `clamped` has what each clamped string strands.
    """

    allocated: int
    requested: int
    counted: int
    counted_after: int
    encoding: str
    entries: int
    key: int
    largest: int
    clamped: tuple[int, ...]

    def holding(self, value: "KeyBlocks") -> "KeyBlocks":
        """The same key with this string as its value."""
        sums = self[0] + value[0], self[1] + value[1], self[2] + value[2], self.counted_after
        kept = self.entries, self.key, self.largest
        return KeyBlocks(*sums, value.encoding, *kept, self.clamped + value.clamped)

    def beyond(self, other: "KeyBlocks") -> "KeyBlocks":
        """What these blocks cost more than the others."""
        return KeyBlocks(self[0] - other[0], self[1] - other[1], self[2] - other[2], *self[3:])


class Forecast:
    """Prices for the configuration and settings of an empty keyspace, which it uses as scratch.

    A value in a table costs `table` plus a `member` each, and a database costs `key_table` twice,
    for keys and for expiry times, plus a `key` each.
    """

    def __init__(self, keyspace: Keyspace) -> None:
        client = keyspace.client
        self.values, self.process, self.settings = client.values, client.process, client.settings
        self.rules, self._zmalloc = client.rules, client.process.zmalloc
        self._db = Database(client.values, client.storage)
        self._empty = cache(self._empty_table)

    def measure(self, pieces: Iterable[Piece], *, with_collisions: bool = False) -> Cost:
        """By default what collisions decide is left out, as that is in the price of a table."""
        costs = []
        for piece in pieces:
            if (chance := piece.chance) is None:
                costs.append(Cost(piece.size, self.process.requested(piece), piece.counted))
            elif with_collisions or not chance.by_collision:
                costs.append(Cost.by_chance(chance.size, chance.requested, chance.counted.mean))
        return added(*costs)

    def block(self, size: int, counted: int | None = None) -> Cost:
        """A block asked for with this size. With no `counted`, MEMORY USAGE counts all of it."""
        # A data set may be too large for its target, and is priced all the same.
        is_possible = size <= self.process.lib.heap.classes.max_request
        allocated = self._zmalloc.size_for(size) if is_possible else size
        counted = allocated if counted is None else counted
        return Cost(allocated, size, counted if self.rules.memory_usage else 0)

    def packed(self, size: int, reserved: int = 0) -> Cost:
        """A listpack, ziplist, intset or plain node's element of this many bytes."""
        return self.block(max(size, reserved), self.process.counted_length(size))

    def quicklist(self) -> Cost:
        size = self.process.structs.quicklist.size
        return self.block(size, self.process.counted_struct(size))

    def node(self, size: int, *, compressed: bool = False) -> Cost:
        """A quicklist's node, with data of this size."""
        structs, store = self.process.structs, self.values.lists.store
        own = self.block(structs.node.size, self.process.counted_struct(structs.node.size))
        if compressed:
            return added(own, self.block(structs.lzf.size + size, store.counted_compressed(size)))
        return added(own, self.packed(size))

    def key_blocks(self, pieces: Sequence[Piece], encoding: Encoding) -> KeyBlocks:
        """What collisions decide is left out, as that is in the price of the table of keys."""
        certain = [piece for piece in pieces if not piece.chance]
        requests = list(map(self.process.requested, certain))
        strings = [dissect(self.process.lib, piece.string) for piece in certain if piece.string]
        clamps = self.process.lib.release.clamps
        return KeyBlocks(
            allocated=sum(piece.size for piece in certain),
            requested=sum(requests),
            counted=sum(piece.counted for piece in certain),
            counted_after=sum(piece.counted for piece in certain if piece.role != "value"),
            encoding=encoding.name.lower(),
            entries=sum(piece.size for piece in certain if piece.role in ("entry", "expiry")),
            key=sum(piece.size for piece in certain if piece.role == "key"),
            largest=max(requests),
            clamped=tuple(it.stranded for it in strings if clamps and it.stranded_by == CLAMP),
        )

    def string(self, length: int, *, is_big_argument: bool = False) -> KeyBlocks:
        """A string of its own: allocated for its length, or else the buffer that it came in."""
        if is_big_argument:
            s = self.values.strings.of_length(length, is_argument=True).ptr
        else:
            lib = self.process.lib
            s = lib.sdsnewlen(SDS_NOINIT if lib.release.noinit else 0, length)
        blocks = self.key_blocks([self.process.string_piece(0, "value", s)], Encoding.RAW)
        self.process.lib.sdsfree(s)
        return blocks

    def key(
        self, length: int, value: bytes | int | None, *, expires: bool, is_argument: bool = False
    ) -> KeyBlocks:
        """A key with a string value, or a text of that length, or with None an object whose `ptr`
        is priced apart.

        By default they come from a file; `is_argument` is for those that a client sends.
        """
        strings, db, name = self.values.strings, self._db, _PROBE * length
        if value is None:
            draft = strings.raw(self.process.new_string(b""))
        elif isinstance(value, int):
            draft = strings.of_length(value, is_argument=is_argument)
        else:
            draft = (
                strings.from_argument(value) if is_argument else strings.from_text(as_loaded(value))
            )
        draft.will_expire = expires and not is_argument
        db.add(name, draft, is_argument=is_argument)
        if expires:
            db.set_expiry(name, STILL_CLOCK)
        it = db.object_of(handle := db.keys.find(name))
        pieces = db.own_pieces(handle, it) if value is None else list(db.pieces(handle, it))
        blocks = self.key_blocks(pieces, it.encoding)
        db.delete(name)
        return blocks

    def index_node(self) -> Cost:
        """What chance decides of a key's place in a cluster node's second index."""
        self._db.add(_PROBE, self.values.strings.from_text(b""))
        pieces = self._db.keys.index_pieces(self._db.keys.find(_PROBE))
        cost = self.measure(piece for piece in pieces if piece.chance)
        self._db.delete(_PROBE)
        return cost

    def _new_table(self, kind: Kind) -> Robj:
        """A value in a table, with no members."""
        values = self.values
        if kind is Kind.ZSET:
            draft = values.zsets.new_skiplist(0)
        elif kind is Kind.SET:
            draft = values.sets.new_table(0)
        else:
            draft = Draft(kind, Encoding.HASHTABLE, values.hashes.tables.create().address)
        return self._db.add(_PROBE, draft)

    def member(
        self, kind: Kind, length: int, value_length: int = 0, *, expires: bool = False
    ) -> Cost:
        """One member of a set or sorted set, or one field and its value, in a table."""
        it, name, values = self._new_table(kind), b"m" * length, self.values
        if kind is Kind.HASH:
            values.hashes.of(it).set(name, b"v" * value_length)
            if expires and isinstance(values.hashes, ExpiringHashes):
                values.hashes.timed(it).set_time(name, STILL_CLOCK)
        elif kind is Kind.SET:
            values.sets.of(it).add(name)
        else:
            values.zsets.of(it).add(name, 0)
        pieces = list(values.of(it).pieces(0))
        first = next(index for index, piece in enumerate(pieces) if piece.opens_member)
        cost = self.measure(pieces[first:])
        self._db.delete(_PROBE)
        return cost.sampled()

    def _empty_table(self, kind: Kind) -> Cost:
        """The structs, with a skiplist's head, but no array."""
        value = self.values.of(self._new_table(kind))
        assert value.hashed is not None
        cost = self.measure(it for it in value.pieces(0) if it.address != value.hashed.array)
        self._db.delete(_PROBE)
        return cost

    def sizing(self, kind: Kind | None = None) -> Table:
        """A table of the class that this type uses, or with None that keys use. Ask it
        `slots_for`, `capacity`, `grown_for` and `is_sparse`."""
        values = self.values
        tables = {Kind.HASH: values.hashes.tables, Kind.SET: values.sets.tables}
        of = self._db.keys.of if kind is None else tables.get(kind, values.zsets.tables)
        return of.at(self._db.keys.address)

    def array(self, kind: Kind | None, slots: int) -> Cost:
        """A table's array alone."""
        size = slots * self.sizing(kind).slot_size
        return self.block(size, size if kind is not None else 0) if slots else Cost()

    def collisions(self, kind: Kind | None, count: int, slots: int) -> Cost:
        """The entries or buckets that collisions add. MEMORY USAGE counts none for keys."""
        allocated, counted, requested = self.sizing(kind).by_collision(count, slots)
        return Cost.by_chance(allocated, requested, counted.mean if kind is not None else 0)

    def table(self, kind: Kind, count: int, slots: int) -> Cost:
        """All of a value in a table but its members."""
        links = self.collisions(kind, count, slots)
        # MEMORY USAGE samples a dictionary's entries with the members, but not a chained bucket.
        if not self.sizing(kind).chains_buckets:
            links = links._replace(counted=0, averaged=links.counted)
        return added(self._empty(kind), self.array(kind, slots), links)

    def key_table(self, count: int, slots: int | None = None) -> Cost:
        """A table of keys or of expiry times, without its struct. By default it grew to fit."""
        slots = self.sizing().grown_for(count) if slots is None else slots
        return added(self.array(None, slots), self.collisions(None, count, slots))
