"""The data once more, pooled so that it is quickly priced in many other configurations.

Values that a loader sees alike get the same encodings, so their parts can be added up whoever
owns them.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from operator import mul

from sdslab.keyspace.forecast import KeyBlocks
from sdslab.keyspace.loading.encodings import Encoding, SavedValue, Table
from sdslab.keyspace.releases import KeyStorage
from sdslab.studies.advice import MAX_TRIM, Edge, edge_at
from sdslab.studies.block_sizes import Sample, Series
from sdslab.studies.pricing.pricer import Pricer
from sdslab.studies.pricing.prices import LONGEST_EMBEDDED
from sdslab.studies.pricing.shapes import (
    Collection,
    Measured,
    Member,
    Part,
    Row,
    StringShape,
    each_member,
)

# Even when it is trimmed, a longer key or value never shares a block with the other.
_APART = LONGEST_EMBEDDED + MAX_TRIM

# By pattern, and by "keys" or "values".
Edges = defaultdict[tuple[str, str], Counter[Edge]]


def _by_length(
    pricer: Pricer, blocks: Callable[[int], KeyBlocks], counts: Mapping[int, int]
) -> int:
    """What so many of each length take, from a few measurements."""

    def sample(length: int) -> Sample:
        return Sample((it := blocks(length)).encoding, it.largest, it.allocated)

    zmalloc, lengths = pricer.scratch.client.process.zmalloc, sorted(counts)
    sizes = Series(sample, zmalloc.usable_for, zmalloc.size_for).totals(lengths)
    return sum(map(mul, sizes, map(counts.__getitem__, lengths)))


class Histogram:
    def __init__(self) -> None:
        # A key's pattern and length, whether it expires, and its string if that is short.
        self._keys = Counter[tuple[str, int, bool, StringShape | None]]()
        self._long_strings = Counter[tuple[str, int]]()
        self._parts: dict[SavedValue, dict[Encoding, dict[Part, int]]] = defaultdict(dict)
        self._members: dict[SavedValue, Counter[Member]] = defaultdict(Counter)
        self._pooled: dict[bool, _Pooled] = {}
        # Nothing is known of these keys' values, so `total` leaves them out.
        self.measured = Counter[tuple[int, bool, Measured]]()

    def __len__(self) -> int:
        pools = [pool for each in self._parts.values() for pool in each.values()]
        collections = sum(map(len, pools)) + sum(map(len, self._members.values()))
        return len(self._keys) + len(self._long_strings) + len(self.measured) + collections

    def add(self, rows: Mapping[Row, int]) -> None:
        collections: dict[Collection, int] = defaultdict(int)
        keys, long_strings, self._pooled = self._keys, self._long_strings, {}
        for (pattern, length, expires, shape), count in rows.items():
            if isinstance(shape, Collection):
                collections[shape] += count
                shape = None
            elif isinstance(shape, int) and shape > _APART:
                long_strings[pattern, shape] += count
                shape = None
            elif isinstance(shape, Measured):
                self.measured[length, expires, shape] += count
                continue
            keys[pattern, length, expires, shape] += count
        for shape, count in collections.items():
            pools = self._parts[shape.saved]
            for encoding, parts in shape.parts.items():
                pool = pools.setdefault(encoding, {})
                for part, times in parts:
                    pool[part] = pool.get(part, 0) + times * count
            if count == 1 and isinstance(shape.members, tuple):
                self._members[shape.saved].update(each_member(shape.saved.type, shape.members))
            elif shape.members:
                counts = shape.member_counts.items()
                self._members[shape.saved].update({it: times * count for it, times in counts})

    def total(self, pricer: Pricer) -> float:
        """The bytes of the keys' own blocks."""
        prices = pricer.prices
        is_joined = pricer.loader.server.key_storage is KeyStorage.KVOBJ
        if is_joined not in self._pooled:
            self._pooled[is_joined] = _Pooled(self._keys, self._long_strings, is_joined=is_joined)
        pooled = self._pooled[is_joined]
        total: float = sum(prices.keys[key].allocated * n for key, n in pooled.keys.items())
        total += _by_length(pricer, prices.strings.__getitem__, pooled.strings)
        total += _by_length(pricer, partial(_with_string, pricer), pooled.texts)
        for expires, counts in pooled.keys_alone.items():
            total += _by_length(pricer, partial(_key_alone, pricer, expires), counts)
        for saved, pools in self._parts.items():
            encoding = pricer.encoding(saved)
            total += sum(prices.parts[part].allocated * n for part, n in pools[encoding].items())
            if isinstance(encoding, Table):
                each, members = prices.members[saved.type], self._members[saved]
                total += sum(each[member].allocated * n for member, n in members.items())
        return total

    def find_edges(self, pricer: Pricer, edges: Edges) -> None:
        """Add the keys and the string values that a trim would put into a smaller block."""
        keys, strings = pricer.prices.keys, pricer.prices.strings
        is_joined = pricer.loader.server.key_storage is KeyStorage.KVOBJ
        longest = pricer.prices.forecast.values.strings.embstr_limit

        def key_size(expires: bool, value: StringShape | None, length: int) -> int:
            it = keys[length, expires, value if is_joined else None]
            return it.allocated if is_joined else it.key or it.entries

        def value_size(length: int, expires: bool, value: int | None) -> int:
            it = keys[length, expires, value] if is_joined else keys[1, False, value]
            return it.allocated - it.key - it.entries

        apart = Counter(self._long_strings)
        for (pattern, length, expires, value), count in self._keys.items():
            # A value that is too long to embed is no part of the key's block.
            embedded = None if isinstance(value, int) and value > longest else value
            if edge := edge_at(length, partial(key_size, expires, embedded), min(length, 1)):
                edges[pattern, "keys"][edge] += count
            if not isinstance(value, int):
                continue
            if value - MAX_TRIM > longest:
                apart[pattern, value] += count
            elif edge := edge_at(value, partial(value_size, length, expires), min(value, 1)):
                edges[pattern, "values"][edge] += count
        holder = 0 if is_joined else value_size(1, False, None)
        for (pattern, length), count in apart.items():
            if edge := edge_at(length, lambda shorter: holder + strings[shorter].allocated):
                edges[pattern, "values"][edge] += count


def _key_alone(pricer: Pricer, expires: bool, length: int) -> KeyBlocks:
    return pricer.prices.keys[length, expires, None]


def _with_string(pricer: Pricer, length: int) -> KeyBlocks:
    return pricer.prices.keys[1, False, length]


class _Pooled:
    """Keys and long strings without their patterns. A key is counted apart from its value if it is
    long, or on a server that never joins the two. Such `texts` are priced with a shortest key."""

    def __init__(
        self,
        keys: Mapping[tuple[str, int, bool, StringShape | None], int],
        strings: Mapping[tuple[str, int], int],
        *,
        is_joined: bool,
    ) -> None:
        self.keys = Counter[tuple[int, bool, StringShape | None]]()
        self.keys_alone = defaultdict[bool, Counter[int]](Counter)
        self.strings, self.texts = Counter[int](), Counter[int]()
        for (_, length, expires, value), count in keys.items():
            if is_joined and length <= _APART:
                self.keys[length, expires, value] += count
                continue
            self.keys_alone[expires][length] += count
            stand_in = (_APART, expires) if is_joined else (1, False)
            self.keys[*stand_in, None] -= count
            if isinstance(value, int) and not is_joined:
                self.texts[value] += count
            else:
                self.keys[*stand_in, value] += count
        for (_, length), count in strings.items():
            self.strings[length] += count
