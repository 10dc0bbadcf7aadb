"""The series that a report draws, for plain strings or for whole entries."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from sdslab.config import group_label
from sdslab.studies.entries import Entries, EntryMeter
from sdslab.studies.overhead import PARTS, Meter, Overhead
from sdslab.studies.stretches import stretch_end

MAX_CURVES = 8

_SHORTEST_RANGE = 320
_LONGEST_VALUE_DRAWN = 1 << 20
_STRETCHES_DRAWN = 300
_ENTRY_PARTS = ("entries", "key_strings", "values", "table")


class Point(NamedTuple):
    on: str
    len: int
    type: str
    total: int
    overhead: int


class Series(NamedTuple):
    """The edges, and `classes` as {block size: how many}, are the first configuration's."""

    noun: str
    first: str
    curves: list[Point]
    class_edges: list[int]
    header_edges: list[Point]
    breakdown: dict[str, dict[str, int]]
    classes: dict[int, int]


def _lengths(meter: Meter, longest: int, also: Iterable[int] = ()) -> list[int]:
    """Both ends of each stretch, and enough between them to bend on a logarithmic axis."""
    lengths, first = set(also), 0
    longest = max(longest + longest // 8, _SHORTEST_RANGE)
    for _ in range(_STRETCHES_DRAWN):
        if first <= longest:
            last = stretch_end(meter, first, longest)
            lengths |= {first + (last - first) * eighths // 8 for eighths in (0, 4, 6, 7, 8)}
            first = last + 1
    while first < longest:
        lengths.add(first := first + first // 16 + 1)
    return sorted(lengths)


def _series(
    noun: str,
    curves: Mapping[str, list[Point]],
    breakdown: dict[str, dict[str, int]],
    classes: Counter[int],
) -> Series:
    first, points = next(iter(curves.items()))
    steps = [(a, b) for a, b in pairwise(points) if b.len == a.len + 1]
    return Series(
        noun,
        first,
        [point for curve in curves.values() for point in curve],
        [b.len for a, b in steps if b.total > a.total + 1],
        [b for a, b in steps if a.type != b.type and a.len],
        breakdown,
        dict(sorted(classes.items())),
    )


def _labeller(results: Sequence[Overhead | Entries]) -> Callable[[Overhead | Entries], str]:
    configs = [result.config for result in results]
    return lambda it: group_label([it.config], configs) if configs[1:] else str(it.config)


def string_series(results: Sequence[Overhead]) -> Series:
    label, curves, classes = _labeller(results), {}, Counter[int]()
    longest = max((c.len for result in results for c in result.costs if not c.error), default=0)
    for result in results[:MAX_CURVES]:
        costs = map(result.meter.cost, _lengths(result.meter, longest))
        on = label(result)
        curves[on] = [
            Point(on, c.len, c.type_name, c.total, c.total - c.len) for c in costs if not c.error
        ]
    for cost in results[0].costs:
        if not cost.error:
            classes[cost.total] += results[0].counts[cost.len]
    # Bars are comparable only over the lengths that every configuration holds.
    unheld = {cost.len for result in results for cost in result.costs if cost.error}
    common = [r._replace(costs=tuple(c for c in r.costs if c.len not in unheld)) for r in results]
    breakdown = {label(result): {part: result.sum(part) for part in PARTS} for result in common}
    return _series("string", curves, breakdown, classes)


def _value_point(meter: EntryMeter, on: str, length: int) -> Point:
    *outer, innermost = meter.value(length)
    kind = innermost.name.removeprefix("value ") if outer else "embstr"
    total = meter.value_bytes(length)
    return Point(on, length, kind, total, total - length)


def entry_series(results: Sequence[Entries]) -> Series:
    label, curves, classes = _labeller(results), {}, Counter[int]()
    for result in results[:MAX_CURVES]:
        meter, longest = result.meter, max(result.shapes.text_lengths, default=0)
        lengths = _lengths(Meter(result.config), min(longest, _LONGEST_VALUE_DRAWN), range(64))
        on = label(result)
        curves[on] = [_value_point(meter, on, length) for length in lengths]
    for shape, count in results[0].shapes.values.items():
        classes[results[0].meter.value(shape)[-1].usable] += count
    breakdown = {
        label(r): {part: getattr(r.totals, part) for part in _ENTRY_PARTS} for r in results
    }
    return _series("value", curves, breakdown, classes)
