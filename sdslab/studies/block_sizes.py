"""The blocks behind strings of very many lengths, from few runs of the real operation.

Over a run of lengths that share a header, what SDS asks for is a straight line. The operation is
run at both ends of the run and in its middle, and the allocator rounds the requests between.
"""

from bisect import bisect_right
from collections.abc import Sequence

from sdslab.studies.overhead import Meter

_ALWAYS_MEASURED = 4


def block_sizes(meter: Meter, lengths: Sequence[int]) -> list[int]:
    """For each of the ascending `lengths` its block's size, or 0 if it does not fit."""
    if len(lengths) <= _ALWAYS_MEASURED:
        return [meter.cost(length).total for length in lengths]
    middle = len(lengths) // 2
    return _along_a_line(meter, lengths) or (
        block_sizes(meter, lengths[:middle]) + block_sizes(meter, lengths[middle:])
    )


def _along_a_line(meter: Meter, lengths: Sequence[int]) -> list[int] | None:
    first, last = meter.cost(lengths[0]), meter.cost(lengths[-1])
    if first.error:
        return [0] * len(lengths) if last.error else None
    if last.error or (first.type, first.reallocations) != (last.type, last.reallocations):
        return None
    # The empty string is given a header of its own.
    if not first.len:
        return None
    if first.total == last.total:
        return [first.total] * len(lengths)
    start, usable = meter.request(first.len), meter.lib.heap.nallocx
    slope = (meter.request(last.len) - start) // (last.len - first.len)
    for cost in (first, meter.cost(lengths[len(lengths) // 2]), last):
        request = start + slope * (cost.len - first.len)
        if slope <= 0 or (meter.request(cost.len), cost.total) != (request, usable(request)):
            return None
    sizes: list[int] = []
    while (done := len(sizes)) < len(lengths):
        size = usable(start + slope * (lengths[done] - first.len))
        sizes += [size] * (bisect_right(lengths, first.len + (size - start) // slope, done) - done)
    return sizes
