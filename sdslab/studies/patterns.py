"""Counting a stream of rows by the pattern of their keys, such as user:*:cart."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeVar

Row = TypeVar("Row", bound=Sequence[Any])
Thing = TypeVar("Thing", bound=Hashable)

_BATCH = 2000
_LONGEST_FOLDED = 256


def with_patterns(rows: Iterable[Row]) -> Iterator[tuple[str, Row]]:
    """Each row starts with its key."""
    from sdslab.prefixes import Prefixes

    prefixes, rows = Prefixes(), iter(rows)
    while batch := list(islice(rows, _BATCH)):
        yield from zip(prefixes.of([row[0][:_LONGEST_FOLDED] for row in batch]), batch, strict=True)


def merge_rare(counts: Mapping[str, Counter[Thing]]) -> dict[str, Counter[Thing]]:
    """Once all is counted, words that turned out to be rare are folded as ids."""
    from sdslab.prefixes import final_patterns

    final = final_patterns({pattern: each.total() for pattern, each in counts.items()})
    merged: dict[str, Counter[Thing]] = {}
    for pattern, each in counts.items():
        merged.setdefault(final[pattern], Counter()).update(each)
    return merged


def lengths_by_pattern(rows: Iterable[Sequence[bytes]]) -> dict[str, Counter[int]]:
    counts = defaultdict[str, Counter[int]](Counter)
    cut = ((row[0][:_LONGEST_FOLDED], len(row[0])) for row in rows)
    for pattern, (_, length) in with_patterns(cut):
        counts[pattern][length] += 1
    return merge_rare(counts)
