"""The price of each part on one machine, measured once by the keyspace's own operations."""

from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from emu import OutOfMemory
from sdslab.errors import InputError
from sdslab.keyspace import Keyspace
from sdslab.keyspace.costs import Cost, added, mixed, total
from sdslab.keyspace.forecast import Forecast, KeyBlocks
from sdslab.keyspace.loading.encodings import Loader
from sdslab.keyspace.loading.growth import Growth
from sdslab.keyspace.releases import BIG_ARGUMENT, Fields, KeyStorage, Tables
from sdslab.keyspace.settings import MAX_BULK
from sdslab.keyspace.structures.members import Unpacked
from sdslab.keyspace.values.objects import Kind
from sdslab.studies.pricing import shapes
from sdslab.studies.pricing.estimates import Estimates
from sdslab.studies.pricing.field_expiry import ExpiryPrices
from sdslab.studies.pricing.shapes import Member, Part, StringShape
from sdslab.studies.pricing.streams import StreamPart, stream_cost

# No server keeps a longer value in one block with its key or its field.
LONGEST_EMBEDDED = 128

_LONG = LONGEST_EMBEDDED + 1
_SURELY_JOINED = LONGEST_EMBEDDED - 12
_SHORTEST_TYPE_8 = 32
_REMEMBERED = 30_000

_Thing = TypeVar("_Thing")
_Price = TypeVar("_Price")


class Remembered(dict[_Thing, _Price], Generic[_Thing, _Price]):
    """A cache that is as quick to read as a dictionary, and starts again when it is full."""

    def __init__(self, measure: Callable[[_Thing], _Price]) -> None:
        self._measure = measure

    def __missing__(self, thing: _Thing) -> _Price:
        if len(self) > _REMEMBERED:
            self.clear()
        price = self[thing] = self._measure(thing)
        return price


def _header_class(length: int) -> int:
    """Among short strings, those of one class have the same header."""
    return (length > 0) + (length >= _SHORTEST_TYPE_8)


class Prices:
    """Look a part, a member or a string up to have its cost. No limit on encodings changes these.

    Keys and strings come from a file, or with `from_clients` from SET commands.
    """

    def __init__(self, scratch: Keyspace, *, from_clients: bool = False) -> None:
        self.forecast = it = Forecast(scratch)
        self._from_clients, self._loader = from_clients, Loader(it.rules, it.settings)
        self._growth = Growth.of(it.sizing())
        self.parts, self.strings = Remembered(self._part), Remembered(self._string)
        # By a key's length, whether it expires, and its string, or None for a value priced apart.
        self.keys = Remembered(self._key)
        # These are slow to measure, so they are kept where the many others cannot push them out.
        self._measured_keys = Remembered(self._measured_key)
        self.members = {
            type: Remembered(partial(self._member, Kind[type.upper()]))
            for type in ("hash", "set", "zset")
        }
        self.estimates = Estimates(
            scratch.machine.types, it.rules, self.block, self.parts.__getitem__
        )
        # For each kind of things that cost alike, the length that stands for it.
        self._first_of: dict[tuple[object, ...], int] = {}

    def block(self, size: int) -> Cost:
        """One that MEMORY USAGE does not count."""
        return self.forecast.block(size, 0)

    def _part(self, part: Part) -> Cost:
        it = self.forecast
        match part:
            case shapes.PackedBlock():
                return it.packed(part.size, part.reserved)
            case shapes.String():
                return Cost(*self.strings[part.length][:3])
            case shapes.LoadedTable():
                return self._loaded_table(part)
            case shapes.SizedTable():
                return it.table(Kind[part.type.upper()], part.members, part.slots)
            case shapes.ListStruct():
                return it.quicklist()
            case shapes.ListNode():
                return it.node(part.size, compressed=part.is_compressed).sampled()
            case shapes.LinkedListStruct():
                return self.block(it.process.structs.linked_list.size)
            case shapes.Element():
                return added(self.block(it.process.structs.list_node.size), self._object(*part[:2]))
            case shapes.IntegerMember():
                return total([(self._object(*part[:2]), 1), (self._object(len(part.string)), -1)])
            case shapes.Estimated():
                return self.estimates(part)
            case _ if isinstance(part, StreamPart):
                return stream_cost(it, part)
            case _:
                return ExpiryPrices(it)(part)

    def _object(self, string: StringShape, is_unpacked: bool = False) -> Cost:
        """A member that is an object."""
        it, members = self.forecast, self.forecast.values.members
        if isinstance(string, int) and string > it.values.strings.embstr_limit:
            return added(self.block(it.process.structs.robj.size), Cost(*self.strings[string][:2]))
        text = bytes(string) if isinstance(string, int) else string
        item = members.new(Unpacked(text) if is_unpacked else text)
        cost = it.measure(members.pieces(0, "member", item))
        members.free(item)
        return cost

    def _string(self, length: int) -> KeyBlocks:
        """Strings with one header in one size class differ only in what they ask for."""
        it, lib = self.forecast, self.forecast.process.lib
        if self._from_clients and length > (limit := it.settings[MAX_BULK]):
            raise InputError(f"Redis refuses a value of {length:,} bytes: {MAX_BULK} is {limit:,}")
        is_big_argument = self._from_clients and length >= BIG_ARGUMENT
        try:
            if length >= _SHORTEST_TYPE_8 and not is_big_argument:
                code = lib.sdsReqType(length) if lib.release.typed_headers else 0
                alike = (
                    "string",
                    code,
                    lib.zmalloc.size_for(it.process.headers[code].size + length + 1),
                )
                if (measured := self._first_of.setdefault(alike, length)) != length:
                    requested = (like := self.strings[measured]).requested + length - measured
                    if it.rules.counts_alloc_size and not lib.release.records_usable:
                        like = like._replace(counted=like.counted and requested)
                    return like._replace(requested=requested, largest=requested)
            return it.string(length, is_big_argument=is_big_argument)
        except OutOfMemory:
            target = it.process.machine.target.name
            raise InputError(f"{target} cannot hold a value of {length:,} bytes") from None

    def _member(self, kind: Kind, member: Member) -> Cost:
        """A hash's value lies apart from its field, or else only their sum and header matter."""
        if isinstance(member, int):
            return self.forecast.member(kind, member)
        (field, value), fields = member, self.members["hash"]
        if self.forecast.rules.object_members and value != _LONG:
            objects = [(self._object(value), 1), (self._object(_LONG), -1)]
            return total([(fields[field, _LONG], 1), *objects])
        is_joined = self.forecast.rules.fields not in (Fields.STRINGS, Fields.IMMUTABLE_NAMES)
        if value != _LONG and (not is_joined or field + value >= _LONG):
            more = self.strings[value].beyond(self.strings[_LONG])
            return added(fields[field, _LONG], Cost(*more[:2], averaged=more.counted))
        if field + value <= _SURELY_JOINED:
            alike = "field", _header_class(field), field + value
            if (measured := self._first_of.setdefault(alike, field)) != field:
                return fields[measured, field + value - measured]
        return self.forecast.member(kind, field, value)

    def _loaded_table(self, table: shapes.LoadedTable) -> Cost:
        it, kind, count = self.forecast, Kind[table.type.upper()], table.members
        history, outcomes = (
            self._loader.history(table.type, count, table.turn, table.grows, table.has_expiry),
            [],
        )
        for (slots, old, held, unmoved), odds in self._growth.outcomes(history).items():
            cost = it.table(kind, count, slots)
            if old:
                # Where the old array has yet to be emptied, each array has its own collisions.
                shares = [(held, old, unmoved)]
                if it.rules.tables is Tables.NO_VALUE:
                    # An addition first moves its own chain, so it meets all that it would later.
                    shares.append((held, slots, -unmoved))
                else:
                    shares += [(count, slots, -unmoved), (count - held, slots, unmoved)]
                apart = total((it.collisions(kind, n, at), share) for n, at, share in shares)
                counted = apart.counted if self._growth.has_buckets else 0
                apart = apart._replace(counted=counted, variance=max(apart.variance, 0))
                cost = added(cost, it.array(kind, old), apart)
            outcomes.append((cost, odds))
        return mixed(outcomes)

    def _key(self, key: tuple[int, bool, StringShape | None]) -> KeyBlocks:
        """Few are measured: a value lies apart from its key, or only their sum matters."""
        (length, expires, value), it = key, self.forecast
        is_joined = it.rules.key_storage is KeyStorage.KVOBJ
        if isinstance(value, int):
            is_raw = value > it.values.strings.embstr_limit or (
                is_joined and length + value >= _LONG
            )
            if is_joined and not is_raw and value >= it.process.pointer_size:
                alike = "key", _header_class(length), length + value, expires
                if (measured := self._first_of.setdefault(alike, length)) != length:
                    blocks = self.keys[measured, expires, length + value - measured]
                    if not (is_raw := blocks.encoding == "raw"):
                        return blocks
            if is_raw:
                return self.keys[length, expires, None].holding(self.strings[value])
        if value is not None and not is_joined and (length, expires) != (1, False):
            alone = self.keys[1, False, value].beyond(self.keys[1, False, None])
            return self.keys[length, expires, None].holding(alone)
        return self._measured_keys[key]

    def _measured_key(self, key: tuple[int, bool, StringShape | None]) -> KeyBlocks:
        length, expires, value = key
        return self.forecast.key(length, value, expires=expires, is_argument=self._from_clients)
