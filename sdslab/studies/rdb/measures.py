"""The price of each part on one machine, measured once by the keyspace's own operations."""

from typing import NamedTuple

from sdslab.config import Config
from sdslab.inputs.rdb.records import Packing
from sdslab.keyspace import Keyspace, forecast
from sdslab.keyspace.releases import KeyHome, Tables
from sdslab.keyspace.settings import GivenSettings
from sdslab.keyspace.values.objects import Kind
from sdslab.studies.rdb.costs import Cost, added, mixed, total
from sdslab.studies.rdb.estimates import Estimates
from sdslab.studies.rdb.growth import Growth
from sdslab.studies.rdb.routes import Router
from sdslab.studies.rdb.shapes import Part

# No server keeps a longer value in one block with its key or its field.
LONGEST_EMBEDDED = 128

_REMEMBERED = 30_000
_KINDS = {"hash": Kind.HASH, "set": Kind.SET, "zset": Kind.ZSET}


class Head(NamedTuple):
    """A key's own blocks, with its string. `beside` is what MEMORY USAGE adds last of `counted`."""

    allocated: float
    requested: float
    counted: float
    beside: int
    encoding: str

    def holding(self, string: Cost, encoding: str) -> "Head":
        sums = self[0] + string[0], self[1] + string[1], self[2] + string[2]
        return Head(*sums, self.beside, encoding)


def plain(cost: forecast.Cost) -> Cost:
    return Cost(
        cost.allocated.mean, cost.requested, cost.counted.mean, 0, 0, cost.allocated.variance
    )


def _sampled(cost: Cost) -> Cost:
    """As one of the members or nodes that MEMORY USAGE averages."""
    return Cost(cost.allocated, cost.requested, 0, cost.counted + cost.averaged, 1, cost.variance)


class Measures(dict[Part, Cost]):
    """Look a part up to have its cost. No limit on encodings changes these."""

    def __init__(self, config: Config, settings: GivenSettings) -> None:
        bench = Keyspace(
            config.release, config.target, config.allocator, config.headers, settings=settings
        )
        self.forecast = it = forecast.Forecast(bench)
        self.router = Router(it.rules, it.settings)
        self.estimates = Estimates(
            bench.machine.types, it.rules, self.router.rules, self.block, self.__getitem__
        )
        has_buckets = it.rules.tables is Tables.BUCKETS
        self._growth = Growth(it.sizing().slots_for, it.sizing().capacity, has_buckets)
        self._heads: dict[tuple[object, ...], Head] = {}

    def block(self, size: int) -> Cost:
        return Cost(self.forecast.process.zmalloc.size_for(size), size)

    def __missing__(self, part: Part) -> Cost:
        if len(self) > _REMEMBERED:
            self.clear()
        cost = self[part] = self._measure(part)
        return cost

    def _measure(self, part: Part) -> Cost:
        it = self.forecast
        match part:
            case "packed", size, reserved:
                block = max(size, reserved)
                return plain(it.block(block, it.process.counted_length(size)))
            case "string", length:
                return plain(it.string(length))
            case "member", "hash", (field, value) if value > LONGEST_EMBEDDED + 1:
                usual, apart = (field, LONGEST_EMBEDDED + 1), self["string", LONGEST_EMBEDDED + 1]
                others = [(self["member", "hash", usual], 1), (apart, -1)]
                return _sampled(total([*others, (self["string", value], 1)]))
            case "member", "hash", (field, value):
                return _sampled(plain(it.member(Kind.HASH, field, value)))
            case "member", type, length:
                return _sampled(plain(it.member(_KINDS[type], length)))
            case "table", type, saved_as, count, turn:
                return self._table(type, saved_as, count, turn)
            case ("quicklist",):
                return plain(it.quicklist())
            case "node", size, compressed:
                return _sampled(plain(it.node(size, compressed=compressed)))
        return self.estimates(part)

    def _table(self, type: str, saved_as: Packing | None, count: int, turn: int | None) -> Cost:
        it, kind = self.forecast, _KINDS[type]
        history, outcomes = self.router.history(type, saved_as, count, turn), []
        for (slots, old), odds in self._growth.outcomes(history).items():
            links = it.counted_links(kind, count, slots).mean
            cost = added(plain(it.table(kind, count, slots)), plain(it.array(kind, old)))
            outcomes.append((cost._replace(counted=cost.counted - links, averaged=links), odds))
        return mixed(outcomes)

    def head(self, length: int, expires: bool, value: int | bytes | None) -> Head:
        """`value` is a string's shape, or None for an object whose pointer is priced apart."""
        if (head := self._heads.get((length, expires, value))) is None:
            if len(self._heads) > _REMEMBERED:
                self._heads.clear()
            head = self._heads[length, expires, value] = self._head(length, expires, value)
        return head

    def _head(self, length: int, expires: bool, value: int | bytes | None) -> Head:
        it = self.forecast
        if isinstance(value, int) and value > it.values.strings.embstr_limit:
            return self.head(length, expires, None).holding(self["string", value], "raw")
        lies_apart = value is not None and it.rules.key_home is not KeyHome.OBJECT
        if lies_apart and (length, expires) != (1, False):
            whole, bare = self.head(1, False, value), self.head(1, False, None)
            alone = Cost(whole[0] - bare[0], whole[1] - bare[1], whole[2] - bare[2])
            return self.head(length, expires, None).holding(alone, whole.encoding)
        key = it.key(length, b"x" * value if isinstance(value, int) else value, expires=expires)
        return Head(*plain(key.cost)[:3], key.beside, key.encoding.name.lower())
