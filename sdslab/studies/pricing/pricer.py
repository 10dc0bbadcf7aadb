"""What one key costs in one configuration: its own blocks, and the parts of its value."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property, partial
from operator import getitem
from typing import NamedTuple

from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.keyspace import usage
from sdslab.keyspace.costs import Cost, added, total
from sdslab.keyspace.forecast import KeyBlocks
from sdslab.keyspace.loading.encodings import Encoding, Loader, SavedValue, Table
from sdslab.keyspace.settings import GivenSettings
from sdslab.keyspace.structures.rax import node_shapes
from sdslab.studies.commands import keyspace_for
from sdslab.studies.pricing import streams
from sdslab.studies.pricing.prices import Prices, Remembered
from sdslab.studies.pricing.shapes import (
    Collection,
    Measured,
    Members,
    Parts,
    Shape,
    Written,
)
from sdslab.studies.unmodelled import unmodelled


class Kind(NamedTuple):
    type: str
    encoding: str
    is_estimate: bool = False


class Price(NamedTuple):
    """One key. The figures of chance are a `Cost`'s, and `correlated` is the part of the variance
    that the key shares with others that have the same members."""

    kind: Kind
    allocated: float
    requested: float
    memory_usage: float
    payload: float
    variance: float = 0
    below: float = 0
    above: float = 0
    correlated: float = 0


# It decides only whether a file is taken, so a keyspace has no such setting.
_VERSION_CHECK = "rdb-version-check"
_STRINGS = {encoding: Kind("string", encoding) for encoding in ("int", "embstr", "raw")}
_USUAL_LENGTH, _USUAL_FIELD, _STREAM_ID = 16, (16, 16), 16
_BITS = 48
_FIGURE = (1 << _BITS) - 1


def setting_pairs(settings: GivenSettings) -> list[tuple[str, str]]:
    pairs = settings.items() if isinstance(settings, Mapping) else settings
    return [(name, str(value)) for name, value in pairs]


class Pricer:
    """For keys that are loaded from a file, or with `from_clients` for those that commands write.

    `scratch` is an empty server of this configuration, on which things are made to be measured.
    """

    def __init__(
        self, config: Config, settings: GivenSettings = (), *, from_clients: bool = False
    ) -> None:
        self.config, self.from_clients = config, from_clients
        self.settings = setting_pairs(settings)
        check = {name.lower(): text for name, text in self.settings}.get(_VERSION_CHECK, "strict")
        if check.lower() not in ("strict", "relaxed"):
            raise InputError(f"{_VERSION_CHECK} is strict or relaxed, not '{check}'")
        self.is_relaxed = check.lower() == "relaxed"
        self.scratch = keyspace_for(config, self.settings)
        self.prices = Prices(self.scratch, from_clients=from_clients)
        self._process, client = self.scratch.client.process, self.scratch.client
        # A hash field's figures, by its length and then by its value's.
        self._fields = Remembered[int, Remembered[int, int]](
            lambda field: Remembered(partial(self._field_figures, field))
        )
        self._use(Loader(client.rules, client.settings))
        self.estimated_because = unmodelled(
            config, self.settings, loads=not from_clients, writes=from_clients
        )

    def _use(self, loader: Loader) -> None:
        self.loader, self._choices = loader, Remembered(self._choose)
        self._values: dict[Collection, tuple[Kind, Cost]] = {}

    def with_limit(self, setting: str, limit: int) -> "Pricer":
        """For saved values under another limit. It shares the prices that have been measured."""
        other = copy(self)
        other._use(Loader(self.loader.server, {**self.loader.limits, setting: limit}))
        return other

    def _field_figures(self, field: int, value: int) -> int:
        it = self.prices.members["hash"][field, value]
        return int(it.allocated) | int(it.requested) << _BITS | int(it.averaged) << 2 * _BITS

    def forget(self) -> None:
        """Let go of the shapes that were priced."""
        self._values = {}
        self._fields.clear()

    def _choose(self, saved: SavedValue) -> tuple[Encoding, Kind]:
        encoding = self.loader.encoding(saved)
        return encoding, Kind(saved.type, encoding.name, self.loader.is_estimate(saved))

    def encoding(self, saved: SavedValue) -> Encoding:
        return self._choices[saved][0]

    def sum_of(self, type: str, parts: Parts, members: Members = ()) -> Cost:
        prices = self.prices.parts
        if len(parts) == parts[0][1] == 1:
            cost = prices[parts[0][0]]
        else:
            cost = total((prices[part], count) for part, count in parts)
        if not members:
            return cost
        each = self.prices.members[type]
        if isinstance(members, dict):
            return total(
                [(cost, 1), *zip(map(each.__getitem__, members), members.values(), strict=True)]
            )
        if type != "hash":
            return added(cost, *map(each.__getitem__, members))
        # Chance decides nothing about a field, so its figures can be added in one integer.
        sums = sum(map(getitem, map(self._fields.__getitem__, members[::2]), members[1::2]))
        allocated, requested, counted, averaged, samples, variance, below, above = cost
        allocated += sums & _FIGURE
        requested += sums >> _BITS & _FIGURE
        averaged += sums >> 2 * _BITS
        samples += len(members) // 2
        return Cost(allocated, requested, counted, averaged, samples, variance, below, above)

    def _value(self, shape: Collection) -> tuple[Kind, Cost]:
        encoding, kind = self._choices[shape.saved]
        parts = shape.parts[encoding]
        if kind.type == "list" and len(parts) == 1:
            kind = Kind("list", self.loader.packed.name)
        cost = self.sum_of(kind.type, parts, shape.members if type(encoding) is Table else ())
        return kind, self._by_element(cost, shape.elements) if kind.type == "list" else cost

    def _by_element(self, nodes: Cost, elements: int) -> Cost:
        """For a release whose MEMORY USAGE averages a list's nodes over their elements."""
        is_scaled = nodes.samples and self.loader.server.samples_by_element
        return nodes._replace(samples=elements) if is_scaled else nodes

    def _memory_usage(self, own: KeyBlocks, value: Cost) -> float:
        """With SAMPLES 0. Where chance plays no part, this repeats Redis's rounding."""
        counted, averaged, members = own.counted + value.counted, value.averaged, int(value.samples)
        if not members or counted % 1 or averaged % 1:
            return counted + averaged
        fixed = int(counted) - own.counted_after
        return own.counted_after + usage.scaled_usage(
            self._process, fixed, int(averaged), members, members
        )

    @cached_property
    def _uncounted_of_a_stream(self) -> float:
        """For one of a single node. It is negative where MEMORY USAGE overrates radix trees."""
        parts = streams.tree_parts(streams.Tree.IDS, node_shapes([bytes(_STREAM_ID)]))
        it = self.sum_of("stream", [(streams.STREAM, 1), *parts.items()])
        return it.allocated - it.counted - it.averaged

    def _measured(self, length: int, expires: bool, it: Measured) -> Price:
        """Its MEMORY USAGE, and what that leaves out of its own blocks and its table's entries."""
        own = self.prices.keys[length, expires, None]
        allocated: float = it.memory_usage + own.allocated - own.counted
        if it.encoding in ("hashtable", "skiplist") and it.type in self.prices.members:
            each = self.prices.members[it.type][
                _USUAL_FIELD if it.type == "hash" else _USUAL_LENGTH
            ]
            allocated += (each.allocated - each.counted - each.averaged) * it.elements
        elif it.type == "stream":
            allocated += self._uncounted_of_a_stream
        kind, payload = Kind(it.type, it.encoding, True), min(it.memory_usage, allocated)
        return Price(kind, allocated, allocated, it.memory_usage, payload)

    def key(self, length: int, expires: bool, shape: Shape) -> Price:
        if not isinstance(shape, Collection):
            if isinstance(shape, Measured):
                return self._measured(length, expires, shape)
            own = self.prices.keys[length, expires, shape]
            size = shape if isinstance(shape, int) else len(shape or b"")
            if own.encoding == "int":
                size = min(size, self._process.pointer_size)
            return Price(_STRINGS[own.encoding], own[0], own[1], own[2], length + size)
        if (known := self._values.get(shape)) is None:
            known = self._values[shape] = self._value(shape)
        kind, value = known
        own = self.prices.keys[length, expires, None]
        allocated, requested, _, _, _, variance, below, above = value
        return Price(
            kind,
            allocated + own[0],
            requested + own[1],
            round(self._memory_usage(own, value)),
            # Packing or compression can make it smaller than it is in the file.
            length + min(shape.payload, requested),
            variance,
            below,
            above,
            variance if shape.is_correlated else 0,
        )

    def written(self, written: Written) -> Price:
        db, forecast = self.scratch.client.db, self.prices.forecast
        it = db.object_of(handle := db.keys.find(written.key))
        kind = Kind(it.kind.name.lower(), it.encoding.name.lower(), written.is_estimate)
        own = forecast.key_blocks(own_pieces := db.own_pieces(handle, it), it.encoding)
        if written.parts:
            value = self.sum_of(kind.type, written.parts, written.members)
            value = self._by_element(value, written.elements) if written.elements else value
            counted = self._memory_usage(own, value)
            collisions = self.sum_of(kind.type, written.parts).variance
        else:
            pieces = list((held := forecast.values.of(it)).pieces(0))
            value = forecast.measure(pieces, with_collisions=True)
            counted = usage.expectation(self._process, own_pieces + pieces).memory_usage.mean
            collisions = 0
            if table := held.hashed:
                collisions = table.by_collision(table.used, table.slots, table.peak)[0].variance
        requested = own.requested + value.requested
        payload = min(len(written.key) + written.payload, requested)
        chance = value.variance, value.below, value.above, collisions
        return Price(kind, own.allocated + value.allocated, requested, counted, payload, *chance)
