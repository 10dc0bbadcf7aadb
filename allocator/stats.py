"""A heap's statistics, counted from its slabs when somebody asks."""

from collections.abc import Iterable
from typing import NamedTuple

from allocator.slabs import Large, Slab


class BinStats(NamedTuple):
    """One size class in use. `extents` counts its slabs, or its blocks if it is large."""

    size: int
    blocks: int
    requested: int
    allocated: int
    active: int
    extents: int


class Stats(NamedTuple):
    """Bytes asked for <= usable bytes <= pages that hold a live block <= address space taken."""

    requested: int
    allocated: int
    active: int
    mapped: int
    blocks: int
    bins: tuple[BinStats, ...]


def count(spans: Iterable[Slab | Large], mapped: int) -> Stats:
    bins: dict[int, BinStats] = {}
    for span in spans:
        requests = [block.requested for block in span.live_blocks()]
        if requests:
            size = span.size_class.size
            so_far = bins.get(size, BinStats(size, 0, 0, 0, 0, 0))
            bins[size] = BinStats(
                size,
                so_far.blocks + len(requests),
                so_far.requested + sum(requests),
                so_far.allocated + size * len(requests),
                so_far.active + span.size_class.extent,
                so_far.extents + 1,
            )
    rows = tuple(sorted(bins.values()))
    return Stats(
        requested=sum(row.requested for row in rows),
        allocated=sum(row.allocated for row in rows),
        active=sum(row.active for row in rows),
        mapped=mapped,
        blocks=sum(row.blocks for row in rows),
        bins=rows,
    )
