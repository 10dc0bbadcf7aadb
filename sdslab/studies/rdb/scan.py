"""One pass over one dump: its keys are counted by their shapes, and each shape is priced once."""

import heapq
import os
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import compress, islice

from attrs import Factory, define, evolve, frozen

from emu.names import canonical
from sdslab.config import Config
from sdslab.inputs.rdb import Dump
from sdslab.inputs.rdb.dump import FREQUENCY, IDLE
from sdslab.inputs.rdb.records import Contents
from sdslab.inputs.rdb.skim import Batch, batches
from sdslab.keyspace.patterns import matcher
from sdslab.keyspace.releases import SlotIndex
from sdslab.keyspace.settings import CLUSTER, MAXMEMORY, POLICY
from sdslab.keyspace.slots import hash_slots
from sdslab.prefixes import Prefixes
from sdslab.studies.commands import Settings
from sdslab.studies.pricing.footprint import KeyCost
from sdslab.studies.pricing.pricer import Price, Pricer
from sdslab.studies.pricing.shapes import Collection, Row, Shape
from sdslab.studies.pricing.slot_costs import index_of
from sdslab.studies.pricing.slots import SlotCounter
from sdslab.studies.pricing.tables import Population, after_load
from sdslab.studies.pricing.totals import HORIZONS, Totals, key_cost
from sdslab.studies.rdb.reduction import Reducer
from sdslab.studies.rdb.shortcuts import Shortcuts
from sdslab.studies.rdb.trials import Trials, Tried

OnKeys = Callable[[Iterable[KeyCost]], None]

# Counted rows are added up when they hold about so many parts, at some 130 bytes a part.
_PARTS_HELD = 400_000
_PARTS_A_ROW = 5
_TYPES = ("string", "list", "hash", "set", "zset", "stream", "array")
_TYPE_ALIASES = {"sortedset": "zset", "sorted-set": "zset"}
_EVICTING = [(MAXMEMORY, "1gb"), (POLICY, "allkeys-lru")]
_CLUSTER_NODE = (
    "A cluster node wrote the file. A node also indexes its keys by slot, and so needs more than"
    " the standalone server that is priced here. Add --cluster to price a node."
)


@frozen(kw_only=True)
class Selection:
    """Which keys count. A server drops those that expired before `now`, in milliseconds; None
    is the time when the file was written. `match` is a pattern, as for KEYS."""

    now: int | None
    match: bytes | None = None
    types: frozenset[str] = frozenset()
    databases: frozenset[int] = frozenset()

    @classmethod
    def of(
        cls,
        *,
        match: str | bytes | None,
        types: Iterable[str],
        databases: Iterable[int],
        as_saved: bool,
    ) -> "Selection":
        return cls(
            now=None if as_saved else int(time.time() * 1000),
            match=None if match is None else os.fsencode(match),
            types=frozenset(canonical("type", it, _TYPES, _TYPE_ALIASES) for it in types),
            databases=frozenset(databases),
        )

    @property
    def filters(self) -> bool:
        return bool(self.match is not None or self.types or self.databases)

    def admitted(self, batch: Batch[Shape]) -> list[bool]:
        if self.databases and batch.db not in self.databases:
            return [False] * len(batch.names)
        matches = None if self.match is None else matcher(self.match)
        types = (it.saved.type if isinstance(it, Collection) else "string" for it in batch.shapes)
        return [
            (not self.types or type in self.types) and (not matches or bool(matches(name)))
            for name, type in zip(batch.names, types, strict=True)
        ]


@frozen(kw_only=True)
class Request:
    """What is asked of each dump. `advise_on` is the place of a configuration in `configs`."""

    configs: Sequence[Config]
    selection: Selection
    settings: Settings = ()
    top: int = 10
    advise_on: int | None = None
    # Another allocator is never recommended, so only advice that lists every change needs it.
    tries_allocators: bool = True
    # Whether a dump that announces slots is priced on a cluster node, unless a setting says no.
    takes_cluster: bool = False
    # Whether to add up when the keys expire, which takes a look at each.
    wants_timeline: bool = False


@define
class Shard:
    """One file: what it put in each database, and its `totals` in each configuration.

    `left_out` counts the keys that a filter did not admit. `unshared` is what each configuration
    would add under the eviction policy that the file hints at.
    """

    name: str
    contents: Contents
    populations: dict[int, Population] = Factory(dict)
    expired: int = 0
    expired_fields: int = 0
    left_out: int = 0
    modules: dict[str, tuple[int, int]] = Factory(dict)
    totals: list[Totals] = Factory(list)
    unshared: list[int] = Factory(list)
    tried: Tried | None = None


def _only(batch: Batch[Shape], kept: list[bool]) -> Batch[Shape]:
    return evolve(
        batch,
        names=list(compress(batch.names, kept)),
        expiries=list(compress(batch.expiries, kept)),
        shapes=list(compress(batch.shapes, kept)),
    )


def _rows(batch: Batch[Shape], patterns: list[str]) -> Iterator[Row]:
    lengths, expiring = map(len, batch.names), map(bool, batch.expiries)
    return zip(patterns, lengths, expiring, batch.shapes, strict=True)


class _Column:
    """One configuration's side of the scan: the prices of the rows at hand, and its totals."""

    def __init__(self, pricer: Pricer, name: str, top: int) -> None:
        self.pricer, self._top = pricer, top
        self.totals, self.unshared = Totals(pricer.config, pricer.estimated_because, name), 0
        self._evicting: Pricer | None = None
        self._prices: dict[Row, Price] = {}
        # The rows whose keys would be among the biggest.
        self._large: dict[Row, int] = {}
        self._floor: float = -1 if top else float("inf")

    def notice(self, batch: Batch[Shape], patterns: list[str], fresh: Iterable[Row]) -> None:
        """Price the rows that are new with this batch, and look for big keys in it."""
        price_of, prices, floor, large = self.pricer.key, self._prices, self._floor, self._large
        for row in fresh:
            price = prices[row] = price_of(row[1], row[2], row[3])
            if price[1] > floor:
                large[row] = round(price[1])
        if not large:
            return
        has_shape = map({row[3] for row in large}.__contains__, batch.shapes)
        rows = (
            (n, (patterns[n], len(batch.names[n]), bool(batch.expiries[n]), batch.shapes[n]))
            for n in compress(range(len(patterns)), has_shape)
        )
        found = [(n, row) for n, row in rows if row in large]
        best = heapq.nlargest(self._top, found, key=lambda each: large[each[1]])
        keys = [*self.totals.biggest, *self.key_costs(batch, best)]
        self.totals.biggest = keys = heapq.nlargest(self._top, keys, key=lambda key: key.allocated)
        if len(keys) == self._top:
            self._floor = floor = keys[-1].allocated
            self._large = {row: size for row, size in large.items() if size > floor}

    def key_costs(self, batch: Batch[Shape], rows: Iterable[tuple[int, Row]]) -> Iterator[KeyCost]:
        for at, row in rows:
            yield key_cost(batch.db, batch.names[at], batch.expiries[at], row[3], self._prices[row])

    def note_expiries(self, batch: Batch[Shape], patterns: list[str], now: int) -> None:
        ends, found = [now + span for span in HORIZONS.values()], self.totals.expiring
        for row, when in zip(_rows(batch, patterns), batch.expiries, strict=True):
            if when:
                sums = found.setdefault((batch.db, bisect_left(ends, when)), [0, 0])
                sums[0] += 1
                sums[1] += self._prices[row].allocated

    def add_up(self, db: int, rows: Counter[Row], contents: Contents) -> None:
        """Add rows that have been noticed to the totals, and forget them."""
        add, prices = self.totals.add, self._prices
        for row, count in rows.items():
            add(db, row[0], row[2], prices[row], count)
        # Only a server with an LRU or an LFU policy saves when or how often a key was used.
        if {IDLE, FREQUENCY} & contents.forms and not self.was_given(POLICY):
            evicting = self._evicting or Pricer(
                self.pricer.config, self.pricer.settings + _EVICTING
            )
            self._evicting = evicting
            for row, count in rows.items():
                if isinstance(row[3], bytes):
                    self.unshared += round(evicting.key(*row[1:])[1] - prices[row][1]) * count
        self._prices, self._large = {}, {}
        self.pricer.forget()

    def was_given(self, setting: str) -> bool:
        return any(name.lower() == setting for name, _ in self.pricer.settings)


class Scan:
    """One server's keys: `read` them from dumps or `add` them in batches, and then `finish`."""

    def __init__(
        self, name: str, contents: Contents, request: Request, on_keys: OnKeys | None
    ) -> None:
        self._selection, self._on_keys = request.selection, on_keys
        self._shard = Shard(name, contents)
        settings = request.settings
        if request.takes_cluster and contents.has_slots:
            settings = [(CLUSTER, "yes"), *settings]
        pricers = [Pricer(config, settings) for config in request.configs]
        self._indexes = {index for pricer in pricers if (index := index_of(pricer))}
        self._slots: dict[int, SlotCounter] = {}
        self._columns = [_Column(pricer, name, request.top) for pricer in pricers]
        self._advise_on, self._wants_timeline = request.advise_on, request.wants_timeline
        self._trials: Trials | None = None
        if request.advise_on is not None:
            self._trials = Trials(pricers[request.advise_on], request.tries_allocators)
        saved_at = contents.fields.get("ctime", "")
        self._now = (
            self._selection.now or (1000 * int(saved_at) if saved_at.isdecimal() else 0) or 1
        )
        everyone = [*pricers, *(self._trials.pricers if self._trials else ())]
        self._reducer = Reducer([pricer.loader for pricer in everyone], self._now)
        self._shortcuts, self._prefixes = Shortcuts(self._reducer), Prefixes()
        self._rows, self._weight, self._db = Counter[Row](), 0, 0

    def read(self, dump: Dump) -> None:
        for batch in batches(dump, self._shortcuts, takes_samples=bool(self._trials)):
            self.add(batch)

    def add(self, batch: Batch[Shape]) -> None:
        if batch.db != self._db or self._weight > _PARTS_HELD:
            self._add_up()
        self._db = batch.db
        self._count(self._kept(batch))

    def scale(self, factors: Mapping[int, float], by_slot: Mapping[int, Counter[int]]) -> None:
        """Let each key so far stand for so many keys of its database. `by_slot` has the keys in
        each hash slot, for the databases of which all were counted."""
        self._add_up()
        self._close_slots()
        for db, population in self._shard.populations.items():
            population.scale(factors[db], by_slot.get(db))
        growth = [column.totals.scale(factors) for column in self._columns]
        if self._trials and self._advise_on is not None:
            self._trials.scale(growth[self._advise_on])

    def _close_slots(self) -> None:
        for db, counter in self._slots.items():
            self._shard.populations[db].slots = counter.finish()

    def _kept(self, batch: Batch[Shape]) -> Batch[Shape]:
        shard, now = self._shard, self._now
        population = shard.populations.setdefault(batch.db, Population())
        population.has_records = True
        if None in batch.shapes:
            batch = _only(batch, [shape is not None for shape in batch.shapes])
        count = len(batch.names)
        if batch.earliest < now:
            batch = _only(batch, [when is None or when >= now for when in batch.expiries])
            shard.expired += count - len(batch.names)
        if self._selection.filters:
            count, batch = len(batch.names), _only(batch, self._selection.admitted(batch))
            shard.left_out += count - len(batch.names)
            population.is_whole &= count == len(batch.names)
        return batch

    def _count(self, batch: Batch[Shape]) -> None:
        if not batch.names:
            return
        if self._reducer.has_field_expiry:
            times = [it.earliest if type(it) is Collection else 0 for it in batch.shapes]
            index = self._shard.populations[batch.db].field_times
            index.extend(list(filter(None, times)))
            if self._indexes:
                index.note_slots(hash_slots(list(compress(batch.names, times))))
        if self._indexes:
            if batch.db not in self._slots:
                self._slots[batch.db] = SlotCounter(with_tree=SlotIndex.RADIX_TREE in self._indexes)
            self._slots[batch.db].add(batch.names, batch.expiries)
        patterns, before = self._prefixes.of(batch.names), len(self._rows)
        self._rows.update(_rows(batch, patterns))
        fresh = list(islice(reversed(self._rows), len(self._rows) - before))
        self._weight += _PARTS_A_ROW * len(fresh)
        self._weight += sum(row[3].weight for row in fresh if isinstance(row[3], Collection))
        for column in self._columns:
            column.notice(batch, patterns, fresh)
            if self._wants_timeline:
                column.note_expiries(batch, patterns, self._now)
        if self._on_keys:
            self._on_keys(self._columns[0].key_costs(batch, enumerate(_rows(batch, patterns))))
        if self._trials:
            pattern_of = dict(zip(batch.names, patterns, strict=True))
            for key, stands_for in batch.samples:
                if key.name in pattern_of:
                    self._trials.sample(pattern_of[key.name], key.value, stands_for)

    def _add_up(self) -> None:
        if not self._rows:
            return
        population = self._shard.populations[self._db]
        for (_, _, expires, _), count in self._rows.items():
            population.keys += count
            if expires:
                population.expires += count
        for column in self._columns:
            column.add_up(self._db, self._rows, self._shard.contents)
        if self._trials:
            self._trials.add(self._rows)
        self._rows, self._weight = Counter(), 0
        self._shortcuts.forget_if_full()

    def finish(self, *, as_if_saved: bool = False) -> Shard:
        """With `as_if_saved`, the tables are those of a dump that announces its number of keys."""
        self._add_up()
        self._close_slots()
        shard, contents, reducer = self._shard, self._shard.contents, self._reducer
        for db in contents.databases | shard.populations.keys():
            population = shard.populations.setdefault(db, Population())
            counts = population.keys, population.expires
            if as_if_saved and self._indexes:
                held = population.slots
                contents.slot_hints[db] = {n: (held.keys[n], held.expires[n]) for n in held.keys}
            population.hint = counts if as_if_saved else contents.hints.get(db)
            if self._selection.filters and not population.keys:
                del shard.populations[db]
        shard.modules, shard.expired_fields = reducer.modules, reducer.expired_fields
        shard.expired += reducer.emptied_hashes
        for column in self._columns:
            column.totals.overheads = after_load(column.pricer, shard.populations, contents)
            if contents.has_slots and not column.was_given(CLUSTER):
                column.totals.estimated_because += (_CLUSTER_NODE,)
            shard.totals.append(column.totals)
            shard.unshared.append(column.unshared)
        shard.tried = self._trials.finish(shard.populations, contents) if self._trials else None
        return shard


def scan(dump: Dump, request: Request, on_keys: OnKeys | None = None) -> Shard:
    """Read an open dump. `on_keys` is given every key's cost in the first configuration."""
    whole = Scan(dump.name, dump.contents, request, on_keys)
    whole.read(dump)
    return whole.finish()
