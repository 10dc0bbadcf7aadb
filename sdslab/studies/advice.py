"""What would change the cost of a data set. Every saving is measured, like the cost itself."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from allocator import ALLOCATORS
from emu import get_target
from sds import RELEASES
from sds.anatomy import CLAMP
from sdslab.config import Config
from sdslab.studies.overhead import Overhead, overhead

MAX_TRIM = 8


class Trim(NamedTuple):
    """`strings` of length `len` would each move from `total` to `trimmed_total` bytes."""

    len: int
    strings: int
    trim: int
    total: int
    trimmed_total: int
    saved: int


class Alternative(NamedTuple):
    """The same strings with one axis changed. `total` is None if some string does not fit."""

    axis: str
    value: str
    total: int | None
    change: int | None


class Advice(NamedTuple):
    trims: list[Trim]
    saved_by_trimming: dict[int, int]
    clamped_strings: int
    clamped_bytes: int
    alternatives: list[Alternative]


def advise(result: Overhead, on_alternative: Callable[[int, int], None] | None = None) -> Advice:
    """`trims` has the least trim that helps each length, largest saving first.
    `saved_by_trimming[n]` is the most that cutting up to n bytes from any string saves."""
    trims, saved_by = [], dict.fromkeys(range(1, MAX_TRIM + 1), 0)
    for cost in result.costs:
        count, best = result.counts[cost.len], cost.total
        if result.meter.cost(max(cost.len - MAX_TRIM, 0)).total >= cost.total:
            continue
        for trim in saved_by:
            shorter = result.meter.cost(max(cost.len - trim, 0)).total or best
            if shorter < best == cost.total:
                trims.append(Trim(cost.len, count, trim, best, shorter, (best - shorter) * count))
            best = min(best, shorter)
            saved_by[trim] += (cost.total - best) * count
    clamped = [cost for cost in result.costs if cost.stranded_by == CLAMP]
    others, alternatives, total = list(_neighbours(result.config)), [], result.sum("total")
    for done, (axis, config) in enumerate(others, 1):
        other = overhead(result.counts, config, append=result.meter.chunk)
        theirs = None if other.error else other.sum("total")
        change = None if theirs is None else theirs - total
        alternatives.append(Alternative(axis, config.axes()[axis], theirs, change))
        if on_alternative:
            on_alternative(done, len(others))
    return Advice(
        sorted(trims, key=lambda trim: (-trim.saved, trim.len)),
        saved_by,
        sum(result.counts[cost.len] for cost in clamped),
        sum(result.counts[cost.len] * cost.stranded for cost in clamped),
        alternatives,
    )


def _neighbours(config: Config) -> Iterator[tuple[str, Config]]:
    axes = config.axes()
    yield "target", config._replace(target="32" if get_target(config.target).bits == 64 else "64")
    for allocator in ALLOCATORS:
        if allocator != axes["allocator"]:
            yield "allocator", config._replace(allocator=allocator)
    for release in RELEASES:
        if release != axes["release"]:
            yield "release", config._replace(release=release, source=None)
