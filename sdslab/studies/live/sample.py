"""Pricing the keys of one walk, and scaling a sample of them up to the whole server."""

import heapq
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from attrs import Factory, define, evolve, frozen

from sdslab.config import Config
from sdslab.inputs.live.measuring import LiveKey
from sdslab.inputs.live.walk import Coverage, Walk
from sdslab.inputs.rdb.payloads import Page, dump_of, is_readable
from sdslab.inputs.rdb.records import Contents
from sdslab.inputs.rdb.skim import Batch
from sdslab.keyspace.slots import hash_slots
from sdslab.studies.pricing.shapes import Measured, Shape
from sdslab.studies.rdb.scan import OnKeys, Request, Scan, Selection, Shard
from sdslab.studies.rdb.shards import needs_whole_texts

# These keys wait until the end of the walk, when it is known whether they can stand for others.
_HEAVY, _MOST_HELD = 64 << 10, 32
_DOMINANT_SHARE = 0.02
# MEMORY USAGE leaves out a key's entry in the table of expiry times, which is about so large.
_EXPIRY = 32

_Keys = Iterable[tuple[int, list[LiveKey]]]


@define
class Usage:
    """The live MEMORY USAGE of some keys. `priced` is that of all but the modules' keys, and
    `unread` the part of it whose values were not read. The counters are by a module's type."""

    priced: float = 0
    unread: float = 0
    unread_keys: float = 0
    modules: Counter[str] = Factory(Counter)
    module_keys: Counter[str] = Factory(Counter)

    @property
    def total(self) -> float:
        return self.priced + self.modules.total()

    def add(self, other: "Usage", times: float = 1) -> None:
        self.priced += other.priced * times
        self.unread += other.unread * times
        self.unread_keys += other.unread_keys * times
        for type, keys in other.module_keys.items():
            self.module_keys[type] += round(keys * times)
            self.modules[type] += round(other.modules[type] * times)


@define
class _Stratum:
    """One database's keys. `sizes` and `squares` give the spread of their sizes."""

    usage: Usage = Factory(Usage)
    sizes: int = 0
    squares: int = 0


@frozen(kw_only=True)
class Sample:
    """One server's keys. Every figure is scaled up, and sampling gives their sum a `variance`.

    `own` is the server's own configuration, whichever the keys were priced in. `unscaled` is the
    number of keys that were too large to stand for any others.
    """

    own: Config
    shard: Shard
    walk: Walk
    usage: Usage
    variance: float
    unscaled: int
    has_values: bool

    @property
    def seen(self) -> int:
        return sum(it.seen for it in self.walk.coverage.values())


def _variance(stratum: _Stratum, seen: int, keys: int, *, is_whole: bool) -> float:
    """Of the total of `keys` keys, from a simple random sample of them."""
    if seen == keys or not seen:
        return 0
    mean = stratum.sizes / seen
    if is_whole or seen > keys:
        # Keys came or went during the walk, and those may have been of any size.
        return ((keys - seen) * mean / 2) ** 2
    of_a_key = (stratum.squares - seen * mean**2) / (seen - 1) if seen > 1 else mean**2
    return max(keys * (keys - seen) * of_a_key / seen, 1)


class Sampler:
    def __init__(
        self, walk: Walk, contents: Contents, request: Request, on_keys: OnKeys | None
    ) -> None:
        self._walk, self._contents, self._name = walk, contents, str(walk.connection.address)
        # The walk has applied the filters already, so as not to read what they leave out.
        unfiltered = evolve(request, selection=Selection(now=int(time.time() * 1000)))
        self._scan = Scan(self._name, contents, unfiltered, on_keys)
        self._keeps_all = needs_whole_texts(request.settings)
        self._strata: dict[int, _Stratum] = defaultdict(_Stratum)
        self._held: list[tuple[int, int, int, LiveKey]] = []
        self._has_values = False
        self._by_slot: dict[int, Counter[int]] = defaultdict(Counter)
        if request.selection.match is None and not request.selection.types:
            walk.on_names = lambda db, names: self._by_slot[db].update(hash_slots(names))

    def _holding_back(self, pages: _Keys) -> _Keys:
        order = count()
        for db, keys in pages:
            yield db, [key for key in keys if key.usage < _HEAVY]
            for key in [key for key in keys if key.usage >= _HEAVY]:
                heapq.heappush(self._held, (key.usage, next(order), db, key))
                if len(self._held) > _MOST_HELD:
                    _, _, its_db, lightest = heapq.heappop(self._held)
                    yield its_db, [lightest]

    def _payloads(self, pages: _Keys) -> Iterator[Page]:
        """Tally every key. Those without a payload need no reader, and so are priced from here."""
        for db, keys in pages:
            stratum, dumped = self._strata[db], []
            usage, others = stratum.usage, Batch[Shape](db)
            for key in keys:
                size, expiry = key.usage, key.expiry
                if key.payload and is_readable(key.payload):
                    dumped.append((key.name, expiry, key.payload))
                    usage.priced += size
                elif key.is_a_modules:
                    usage.modules[key.type] += size
                    usage.module_keys[key.type] += 1
                else:
                    others.names.append(key.name)
                    others.expiries.append(expiry)
                    others.shapes.append(_shape_without_payload(key, usage))
                size += _EXPIRY if expiry else 0
                stratum.sizes += size
                stratum.squares += size * size
            if others.names:
                self._scan.add(others)
            self._has_values |= bool(dumped)
            yield db, dumped

    def _price(self, pages: _Keys) -> None:
        payloads = self._payloads(pages)
        with dump_of(self._name, payloads, self._contents, keeps_all=self._keeps_all) as dump:
            self._scan.read(dump)

    def _alone(self, counts: Mapping[int, int], room: int | None) -> list[tuple[int, LiveKey]]:
        """Take out the held keys that stand only for themselves. One huge key among ten thousand
        does not mean a thousand among ten million, if the server has no room for so many."""
        coverage = self._walk.coverage
        factors = {db: counts[db] / it.seen for db, it in coverage.items() if it.seen}
        total = sum(self._strata[db].usage.total * factor for db, factor in factors.items())
        total += sum(usage * factors[db] for usage, _, db, _ in self._held)
        alone = []
        for entry in sorted(self._held, key=lambda it: -it[0] * factors[it[2]]):
            usage, _, db, key = entry
            excess = usage * (factors[db] - 1)
            is_too_much = room is not None and total > room and excess > _DOMINANT_SHARE * total
            if is_too_much or coverage[db].is_whole:
                self._held.remove(entry)
                alone.append((db, key))
                total -= excess
        return alone

    def run(self, own: Config, room: int | None, *, as_counted_before: bool) -> Sample:
        """`room` is the most bytes that the server's keys can take, if that is known.

        With `as_counted_before`, even a walk over all keys is scaled to the number of keys that the
        server had beforehand, so that it can be held against the used_memory of that moment.
        """
        self._price(self._holding_back(self._walk.pages()))
        coverage = self._walk.coverage
        counts = {db: _population(it, as_counted_before) for db, it in coverage.items()}
        alone = self._alone(counts, room)
        self._price((db, [key]) for _, _, db, key in self._held)

        usage, variance, factors = Usage(), 0.0, dict[int, float]()
        for db, it in coverage.items():
            apart = sum(db == its_db for its_db, _ in alone)
            seen, keys = it.seen - apart, max(counts[db] - apart, 0)
            factors[db] = keys / seen if seen else 1
            usage.add(self._strata[db].usage, factors[db])
            variance += _variance(self._strata[db], seen, keys, is_whole=it.is_whole)
        by_slot = {db: keys for db, keys in self._by_slot.items() if coverage[db].has_ended}
        self._scan.scale(factors, by_slot)

        self._strata.clear()
        self._price((db, [key]) for db, key in alone)
        for stratum in self._strata.values():
            usage.add(stratum.usage)
        shard = self._scan.finish(as_if_saved=True)
        shard.left_out = round(sum(it.left_out * factors[db] for db, it in coverage.items()))
        return Sample(
            own=own,
            shard=shard,
            walk=self._walk,
            usage=usage,
            variance=variance,
            unscaled=sum(not coverage[db].is_whole for db, _ in alone),
            has_values=self._has_values,
        )


def _shape_without_payload(key: LiveKey, usage: Usage) -> Shape:
    usage.priced += key.usage
    if key.type == "string" and key.length:
        return key.length
    usage.unread += key.usage
    usage.unread_keys += 1
    return Measured(key.type, key.encoding, key.usage, key.length or 0)


def _population(it: Coverage, as_counted_before: bool) -> int:
    if it.is_whole:
        return it.keys if as_counted_before else it.seen
    return max(it.keys, it.seen)
