"""Stretches of lengths over which a string's cost changes in a straight line.

Between edges, alloc and the block's size are each either constant or follow the length. Every
short length is measured; above that, the end of each stretch is searched for.
"""

from sdslab.sizes import last_where
from sdslab.studies.overhead import Cost, Meter

EVERY_LENGTH_UP_TO = 1024


def shape(cost: Cost) -> tuple[str, int, bool]:
    return cost.type_name, cost.header, cost.error is not None


def _follows(start: Cost, second: Cost, other: Cost) -> bool:
    """Whether `other` lies on the line through two neighbouring lengths."""
    if not shape(start) == shape(second) == shape(other):
        return False
    slopes = (second.alloc - start.alloc, second.total - start.total)
    changes = (other.alloc - start.alloc, other.total - start.total)
    distance = other.len - start.len
    return set(slopes) <= {0, 1} and changes == (slopes[0] * distance, slopes[1] * distance)


def stretch_end(meter: Meter, first: int, last: int) -> int:
    """The last length, up to `last`, of the stretch that starts at `first`."""
    start = meter.cost(first)

    def continues(length: int) -> bool:
        return _follows(start, meter.cost(first + 1), meter.cost(length))

    low = first
    while low < min(last, EVERY_LENGTH_UP_TO):
        if not continues(low + 1):
            return low
        low += 1
    # Most stretches end where the block is full, so look there first.
    full = start.total - start.header - 1
    if low < full < last and continues(full):
        if not continues(full + 1):
            return full
        low = full + 1
    return last_where(continues, low, last + 1)
