"""What keys and values cost as whole Redis entries.

A key's blocks depend only on its *shape*, so SET runs once for each distinct part of a shape, and
the result equals running it for every row.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from operator import mul
from typing import NamedTuple

from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.keyspace import Totals
from sdslab.keyspace.chance import Spread
from sdslab.keyspace.forecast import Cost
from sdslab.keyspace.releases import SERVERS
from sdslab.keyspace.settings import GivenSettings
from sdslab.studies.advice import (
    MAX_TRIM,
    Advice,
    OnProgress,
    Trim,
    Trimming,
    alternatives,
    shorter_lengths,
    trimming,
)
from sdslab.studies.entry_meter import Block, EntryMeter
from sdslab.studies.entry_parts import VALUE_ALONE, Part, Shape
from sdslab.studies.entry_shapes import Shapes, count_shapes

__all__ = ["Entries", "count_shapes", "entries"]


class Entries(NamedTuple):
    """Where collisions in a table cost memory, `totals` has their expectation."""

    meter: EntryMeter
    shapes: Shapes
    totals: Totals
    encodings: dict[str, int]

    @property
    def config(self) -> Config:
        return self.meter.config

    @property
    def spread(self) -> Spread:
        """The total, with its `low` and `high`."""
        tables = _tables(self.meter, self.shapes).allocated
        return tables + Spread.exactly(self.totals.total - tables.expected)

    @property
    def requested(self) -> int:
        """How much of the total was asked of the allocator."""
        blocks = _all_blocks(self.meter, self.shapes)
        own = sum(block.requested * count for block, count in blocks)
        return own + round(_tables(self.meter, self.shapes).requested)

    def size_of(self, counts: Mapping[Shape, int]) -> int:
        """What some of the keys take, without their places in the tables."""
        return sum(
            self.meter.size(*term) * count
            for shape, count in counts.items()
            for term in self.meter.splitting.terms(shape)
        )


def _table_counts(shapes: Shapes) -> tuple[int, int]:
    return sum(shapes.key_lengths.values()), shapes.expiring


def _tables(meter: EntryMeter, shapes: Shapes) -> Cost:
    return sum(map(meter.forecast.key_table, _table_counts(shapes)), Cost())


def _all_blocks(
    meter: EntryMeter, shapes: Shapes, on_progress: OnProgress | None = None
) -> Iterator[tuple[Block, int]]:
    parts = shapes.parts(meter.splitting)
    terms = [(part, *each) for part, counts in parts.items() for each in counts.items()]
    for done, (part, length, count) in enumerate(terms, 1):
        for block in meter.blocks(part, length):
            yield block, count
        if on_progress:
            on_progress(done, len(terms))


def entries(
    shapes: Shapes,
    config: Config | None = None,
    *,
    settings: GivenSettings = (),
    on_progress: OnProgress | None = None,
) -> Entries:
    meter, sizes, counted = EntryMeter(config or Config(), settings), Counter[str](), 0
    encodings = dict.fromkeys(("int", "embstr", "raw"), 0)
    for block, count in _all_blocks(meter, shapes, on_progress):
        sizes[block.role] += block.size * count
        counted += block.counted * count
        if block.encoding:
            encodings[block.encoding] += count
    forecast, counts = meter.forecast, _table_counts(shapes)
    table = tables = _tables(meter, shapes).allocated.expected
    # What a collision adds is a bucket, which is the table's, or else an entry.
    if not (sizing := forecast.sizing()).chains_buckets:
        table = sum(forecast.array(None, sizing.grown_for(n)).allocated.expected for n in counts)
    parts = (sizes["entry"] + sizes["expiry"] + tables - table, sizes["key"], sizes["value"], table)
    return Entries(meter, shapes, Totals(counts[0], *parts, sum(parts), counted), encodings)


def total_on(config: Config, like: Entries) -> int | None:
    """What the keys of `like` take in another configuration, or None if it cannot hold them."""
    try:
        meter = EntryMeter(config, like.meter.settings)
        total = _tables(meter, like.shapes).allocated.expected
        for part, counts in like.shapes.parts(meter.splitting).items():
            lengths = sorted(counts)
            total += sum(
                map(mul, meter.series(part).totals(lengths), map(counts.__getitem__, lengths))
            )
    except InputError:
        return None
    return total


def _trimming(meter: EntryMeter, parts: Mapping[Part, Mapping[int, int]]) -> Trimming:
    alike, saved_by = Counter[tuple[int, int, int, int]](), Counter[int]()
    for part, counts in parts.items():
        lengths = sorted([*counts, *shorter_lengths(counts)])
        # Beside a key that is a string of its own, its entries are not what is trimmed.
        blocks = meter.blocks(part, lengths[-1])
        has_own_string = any(block.role == "key" for block in blocks)
        beside = sum(block.size for block in blocks if has_own_string and block.role != "key")
        totals = meter.series(part).totals(lengths)
        sizes = {length: total - beside for length, total in zip(lengths, totals, strict=True)}
        found = trimming(counts, sizes.__getitem__)
        saved_by.update(found.saved_by)
        for it in found.trims:
            alike[it.len, it.trim, it.total, it.trimmed_total] += it.strings
    trims = [
        Trim(length, count, trim, now, then, (now - then) * count)
        for (length, trim, now, then), count in alike.items()
    ]
    trims.sort(key=lambda it: (-it.saved, it.len))
    return Trimming(trims, {trim: saved_by[trim] for trim in range(1, MAX_TRIM + 1)})


def advise_entries(result: Entries, on_progress: OnProgress | None = None) -> Advice:
    meter, shapes, total = result.meter, result.shapes, result.totals.total
    keys, values = (
        defaultdict[Part, Counter[int]](Counter),
        defaultdict[Part, Counter[int]](Counter),
    )
    for (key, value, expires), count in shapes.counts.items():
        keys[meter.splitting.key_part(value, expires)][key] += count
        if isinstance(value, int):
            is_joint = meter.splitting.is_joint(value, MAX_TRIM)
            values[Part(key=key, expires=expires) if is_joint else VALUE_ALONE][value] += count
    clamped = [
        (block.clamped, count) for block, count in _all_blocks(meter, shapes) if block.clamped
    ]
    return Advice(
        result.config,
        total,
        {"keys": _trimming(meter, keys), "values": _trimming(meter, values)},
        sum(count for _, count in clamped),
        sum(stranded * count for stranded, count in clamped),
        alternatives(result.config, total, partial(total_on, like=result), SERVERS, on_progress),
    )
