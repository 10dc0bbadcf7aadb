"""The slabs and large blocks of a heap, by address."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from allocator.slabs import Large, Slab


class Spans:
    """A span stays after its blocks have died, to explain a late access, until it is reused."""

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._spans: dict[int, Slab | Large] = {}

    def __iter__(self) -> Iterator[Slab | Large]:
        return (self._spans[start] for start in self._starts)

    def add(self, span: Slab | Large) -> None:
        """Enter a span, in place of the dead ones whose pages it reuses."""
        starts = self._starts
        low = bisect_left(starts, span.start)
        high = bisect_left(starts, span.start + span.size_class.extent, low)
        if low and starts[low - 1] + self._spans[starts[low - 1]].size_class.extent > span.start:
            low -= 1
        for start in starts[low:high]:
            del self._spans[start]
        starts[low:high] = [span.start]
        self._spans[span.start] = span

    def at(self, address: int) -> Slab | Large | None:
        """The last span that starts at or before this address."""
        index = bisect_right(self._starts, address)
        return self._spans[self._starts[index - 1]] if index else None
