"""Rows of keys and values, reduced to what their size can depend on."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any

from attrs import field, frozen

from sdslab.errors import InputError
from sdslab.studies.patterns import merge_rare, with_patterns
from sdslab.studies.pricing.histogram import Histogram
from sdslab.studies.pricing.shapes import Row, StringShape, elements_of, string_shape
from sdslab.studies.pricing.slots import SlotCounter, SlotCounts

_LONGEST_STORED = 1 << 62
_LAST_ROW_OF_EACH_KEY = """
    SELECT pattern, length(key), value, expires, count(*)
    FROM (SELECT key, value, expires, pattern, max(rowid) FROM entries GROUP BY key)
    GROUP BY 1, 2, 3, 4
"""


# A key's length, its value, and whether it expires.
EntryShape = tuple[int, StringShape, bool]


@frozen(slots=False)
class Shapes:
    """What is left after every SET: a later row replaces an earlier one with the same key."""

    counts: Mapping[EntryShape, int]
    by_pattern: Mapping[str, Mapping[EntryShape, int]] = field(factory=dict)
    slots: SlotCounts | None = None

    def rows(self) -> Iterator[tuple[Row, int]]:
        for pattern, counts in (self.by_pattern or {"": self.counts}).items():
            for (key, value, expires), count in counts.items():
                yield (pattern, key, expires, value), count

    @cached_property
    def histogram(self) -> Histogram:
        (histogram := Histogram()).add(dict(self.rows()))
        return histogram

    @cached_property
    def key_lengths(self) -> Mapping[int, int]:
        return self._counted_by(0)

    @cached_property
    def values(self) -> Mapping[StringShape, int]:
        return self._counted_by(1)

    @property
    def text_lengths(self) -> dict[int, int]:
        return {value: count for value, count in self.values.items() if isinstance(value, int)}

    @cached_property
    def expiring(self) -> int:
        return self._counted_by(2)[True]

    @property
    def payload(self) -> int:
        return sum((key + elements_of(value)) * n for (key, value, _), n in self.counts.items())

    def _counted_by(self, place: int) -> Counter[Any]:
        counts = Counter[Any]()
        for shape, count in self.counts.items():
            counts[shape[place]] += count
        return counts


def _shaped(rows: Iterable[Sequence[Any]]) -> Iterator[tuple[bytes, StringShape, int]]:
    """Whether a key expires is 0 or 1: sqlite3 looks for an adapter for each bool."""
    for key, value, *expires in rows:
        shape = min(value, _LONGEST_STORED) if isinstance(value, int) else string_shape(value)
        yield key, shape, 1 if any(expires) else 0


def _slot_counts(scratch: sqlite3.Connection) -> SlotCounts:
    counter = SlotCounter(with_tree=True)
    rows = scratch.execute("SELECT key, expires, max(rowid) FROM entries GROUP BY key")
    while some := rows.fetchmany(4096):
        counter.add([row[0] for row in some], [row[1] for row in some])
    return counter.finish()


def count_shapes(
    rows: Iterable[Sequence[Any]], *, by_pattern: bool = False, by_slot: bool = False
) -> Shapes:
    """A row is a key, its value or that value's length, and optionally whether it expires.
    A cluster node is priced only from shapes that were counted `by_slot`.

    Repeated keys are found in a temporary file, so that memory stays flat.
    """
    shaped = _shaped(rows)
    stored = with_patterns(shaped) if by_pattern else (("", row) for row in shaped)
    patterns: dict[str, int] = {}
    numbered = ((*row, patterns.setdefault(pattern, len(patterns))) for pattern, row in stored)
    try:
        with closing(sqlite3.connect("")) as scratch:
            scratch.execute("CREATE TABLE entries (key, value, expires, pattern)")
            scratch.executemany("INSERT INTO entries VALUES (?, ?, ?, ?)", numbered)
            counts, each = Counter[EntryShape](), [Counter[EntryShape]() for _ in patterns]
            for number, key, value, expires, count in scratch.execute(_LAST_ROW_OF_EACH_KEY):
                counts[key, value, bool(expires)] += count
                each[number][key, value, bool(expires)] += count
            slots = _slot_counts(scratch) if by_slot else None
    except sqlite3.OperationalError as error:
        raise InputError(f"cannot keep the keys in a temporary file: {error}") from None
    return Shapes(
        counts, merge_rare(dict(zip(patterns, each, strict=True))) if by_pattern else {}, slots
    )
