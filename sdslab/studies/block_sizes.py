"""What very many lengths cost, from few runs of the real operation.

Over a run of lengths that share a layout, one block grows, and what is asked for it is a straight
line. The operation is run at the ends and the middle of the run and on both sides of class edges.
If all of those lie on the line, the allocator rounds the requests between; if not, the run is
halved.
"""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterator, Sequence

from attrs import frozen

from sdslab.studies.overhead import Meter

_ALWAYS_MEASURED = 6
# Classes closer together than this share of their size are evenly spaced, and too many to try.
_FINE = 1 / 32


@frozen
class Sample:
    """One length's `total`, and the `request` for its growing block. Within a `layout`, a longer
    length never costs less."""

    layout: Hashable
    request: int
    total: int


@frozen
class Series:
    """`sample` gives None for a length that does not fit. `usable` and `charged` give, for a
    request, the most that its class holds and what it adds to the total."""

    sample: Callable[[int], Sample | None]
    usable: Callable[[int], int]
    charged: Callable[[int], int]

    def totals(self, lengths: Sequence[int]) -> list[int]:
        """For each of the ascending `lengths` its total, or 0 if it does not fit."""
        if len(lengths) <= _ALWAYS_MEASURED:
            return [it.total if it else 0 for it in map(self.sample, lengths)]
        # The empty string has a header of its own.
        if not lengths[0]:
            return self.totals(lengths[:1]) + self.totals(lengths[1:])
        middle = len(lengths) // 2
        return self._along_a_line(lengths) or (
            self.totals(lengths[:middle]) + self.totals(lengths[middle:])
        )

    def _along_a_line(self, lengths: Sequence[int]) -> list[int] | None:
        low, high = lengths[0], lengths[-1]
        first, last = self.sample(low), self.sample(high)
        if first is None or last is None:
            return [0] * len(lengths) if first is last else None
        if first.layout != last.layout:
            return None
        if first.total == last.total:
            return [first.total] * len(lengths)
        slope, bend = divmod(last.request - first.request, high - low)
        if slope <= 0 or bend:
            return None
        start, fixed = first.request - slope * low, first.total - self.charged(first.request)

        def class_end(length: int) -> int:
            return (self.usable(start + slope * length) - start) // slope

        for length in self._telling(lengths, class_end):
            it = self.sample(length)
            if it is None or it.total != fixed + self.charged(start + slope * length):
                return None
        totals: list[int] = []
        while (done := len(totals)) < len(lengths):
            count = bisect_right(lengths, class_end(lengths[done]), done) - done
            totals += [fixed + self.charged(start + slope * lengths[done])] * count
        return totals

    @staticmethod
    def _telling(lengths: Sequence[int], class_end: Callable[[int], int]) -> Iterator[int]:
        """Where a line would fail: a server may use a class's spare room, or trim it."""
        length, high = lengths[0], lengths[-1]
        yield from (high, lengths[len(lengths) // 2])
        while (end := class_end(length)) < high:
            yield from (end, end + 1)
            is_fine = class_end(end + 1) - end <= max(end * _FINE, 1)
            # Among even classes one edge stands for all, so go on at twice the length.
            length = min(2 * end if is_fine else end + 1, high)


def block_sizes(meter: Meter, lengths: Sequence[int]) -> list[int]:
    """For each of the ascending `lengths` its string's block, or 0 if it does not fit."""

    def sample(length: int) -> Sample | None:
        cost = meter.cost(length)
        layout = (cost.type, cost.reallocations)
        return None if cost.error else Sample(layout, meter.request(length), cost.total)

    usable = meter.lib.heap.nallocx
    return Series(sample, usable, usable).totals(lengths)
