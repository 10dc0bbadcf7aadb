"""What keys and values cost as whole Redis entries.

An entry's blocks depend only on its key's length and its value's *shape*, so SET runs once for
each of those, and the result equals running it for every row.
"""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cache
from typing import Any, NamedTuple

from sds.anatomy import CLAMP
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.keyspace import Charge, Totals
from sdslab.keyspace.dictionary import slots_for
from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.objects import SHARED_INTEGERS
from sdslab.keyspace.rules import SERVERS
from sdslab.studies.advice import Advice, OnProgress, alternatives, trimming
from sdslab.studies.commands import keyspace_for

__all__ = ["Entries", "count_shapes", "entries"]

# The length of a value that is text, or an integer that stands for all that are stored like it.
Shape = int | bytes

_LAST_ROW_OF_EACH_KEY = """
    SELECT length(key), shape, count(*)
    FROM (SELECT key, shape, max(rowid) FROM entries GROUP BY key)
    GROUP BY 1, 2
"""


class Shapes(NamedTuple):
    """What is left after every SET: a later row replaces an earlier one with the same key."""

    key_lengths: Mapping[int, int]
    values: Mapping[Shape, int]

    @property
    def text_lengths(self) -> dict[int, int]:
        return {shape: count for shape, count in self.values.items() if isinstance(shape, int)}


def _shaped(rows: Iterable[Sequence[Any]]) -> Iterator[tuple[bytes, Shape]]:
    examples: dict[tuple[int, bool, bool], bytes] = {}
    for key, value in rows:
        if isinstance(value, int):
            yield key, value
        elif (number := parse_integer(value)) is None:
            yield key, len(value)
        else:
            alike = (len(value), 0 <= number < SHARED_INTEGERS, -(1 << 31) <= number < 1 << 31)
            yield key, examples.setdefault(alike, value)


def count_shapes(rows: Iterable[Sequence[Any]]) -> Shapes:
    """Repeated keys are found in a temporary file, so that memory stays flat."""
    key_lengths, values = Counter[int](), Counter[Shape]()
    try:
        with closing(sqlite3.connect("")) as scratch:
            scratch.execute("CREATE TABLE entries (key, shape)")
            scratch.executemany("INSERT INTO entries VALUES (?, ?)", _shaped(rows))
            for key_length, shape, count in scratch.execute(_LAST_ROW_OF_EACH_KEY):
                key_lengths[key_length] += count
                values[shape] += count
    except sqlite3.OperationalError as error:
        raise InputError(f"cannot keep the keys in a temporary file: {error}") from None
    return Shapes(key_lengths, values)


class EntryMeter:
    def __init__(self, config: Config) -> None:
        self.config, self.keyspace = config, keyspace_for(config)
        self.key = cache(lambda length: self._charges(b"k" * length, b"0", ("entry", "key")))
        self.value = cache(
            lambda shape: self._charges(
                b"k", b"x" * shape if isinstance(shape, int) else shape, ("value",)
            )
        )

    def _charges(self, key: bytes, value: bytes, roles: tuple[str, ...]) -> list[Charge]:
        self.keyspace.execute("SET", key, value)
        charges = [charge for charge in self.keyspace.explain(key) if charge.role in roles]
        self.keyspace.execute("DEL", key)
        return charges

    def key_bytes(self, length: int) -> int:
        return self.key(length)[-1].usable

    def value_bytes(self, shape: Shape) -> int:
        return sum(charge.usable for charge in self.value(shape))


class Entries(NamedTuple):
    meter: EntryMeter
    shapes: Shapes
    totals: Totals
    encodings: dict[str, int]

    @property
    def config(self) -> Config:
        return self.meter.config


def _all_charges(meter: EntryMeter, shapes: Shapes) -> Iterator[tuple[Charge, int]]:
    for length, count in shapes.key_lengths.items():
        yield from ((charge, count) for charge in meter.key(length))
    for shape, count in shapes.values.items():
        yield from ((charge, count) for charge in meter.value(shape))


def entries(shapes: Shapes, config: Config | None = None) -> Entries:
    meter, usable, encodings, counted = (
        EntryMeter(config or Config()),
        Counter[str](),
        Counter[str](),
        0,
    )
    for charge, count in _all_charges(meter, shapes):
        usable[charge.role] += charge.usable * count
        counted += charge.counted * count
        if "encoding" in charge.fields:
            encodings[str(charge.fields["encoding"])] += count
    keys, heap = sum(shapes.key_lengths.values()), meter.keyspace.heap
    table = heap.nallocx(slots_for(keys) * heap.machine.target.pointer_size) if keys else 0
    parts = (usable["entry"], usable["key"], usable["value"], table)
    counts = {name: encodings[name] for name in ("int", "embstr", "raw")}
    return Entries(meter, shapes, Totals(keys, *parts, sum(parts), counted), counts)


def entry_remark(result: Entries, rows: int) -> str:
    keys, counts = result.totals.keys, result.encodings
    return (
        f"On {result.config}, a key takes {result.totals.total / keys:,.1f} bytes on average."
        f" Values: {', '.join(f'{count:,} {name}' for name, count in counts.items())}."
        + f" Rows that repeat an earlier key: {rows - keys:,}."
        * (rows > keys)
    )


def advise_entries(result: Entries, on_progress: OnProgress | None = None) -> Advice:
    meter, shapes, total = result.meter, result.shapes, result.totals.total
    clamped = [(c, n) for c, n in _all_charges(meter, shapes) if c.stranded_by == CLAMP]
    return Advice(
        result.config,
        total,
        {
            "keys": trimming(shapes.key_lengths, meter.key_bytes),
            "values": trimming(shapes.text_lengths, meter.value_bytes),
        },
        sum(count for _, count in clamped),
        sum(count * charge.stranded for charge, count in clamped),
        alternatives(
            result.config,
            total,
            lambda other: entries(shapes, other).totals.total,
            SERVERS,
            on_progress,
        ),
    )
