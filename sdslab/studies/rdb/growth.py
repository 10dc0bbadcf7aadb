"""The size that a load leaves a value's table in, which may be in the middle of a rehash.

A table that grows keeps its old array until every item has moved, and only additions move them: a
chain each. No timer finishes the job for a value, so a load that ends too soon leaves both arrays
allocated. How many chains a dictionary has is a matter of chance.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache

from attrs import frozen

# The slots of the array, and those of the old one if it is still there.
State = tuple[int, int]

_NEGLIGIBLE = 1e-6
_MOST_SLOTS_WORKED_OUT = 2048


@frozen
class History:
    """A table is sized for `first` items, or not at all. When it has `taken`, the loader asks for
    room for `expanded`, if that is not 0. It ends with `count`."""

    count: int
    first: int | None
    taken: int = 0
    expanded: int = 0


@cache
def _occupancies(slots: int) -> list[dict[int, float]]:
    """For each number of items, the odds of each number of slots in use."""
    found = [{0: 1.0}]
    for _ in range(2 * slots):
        odds: dict[int, float] = defaultdict(float)
        for used, odd in found[-1].items():
            odds[used] += odd * used / slots
            odds[used + 1] += odd * (1 - used / slots)
        found.append({used: odd for used, odd in odds.items() if odd > _NEGLIGIBLE**2})
    return found


def _chains(items: int, slots: int) -> Mapping[int, float]:
    if slots > _MOST_SLOTS_WORKED_OUT or items > 2 * slots:
        return {round(slots * (1 - (1 - 1 / slots) ** items)): 1.0}
    return _occupancies(slots)[items]


@frozen
class Growth:
    """`has_buckets` is for Valkey's table, which takes a step for each bucket, used or not, and
    finishes one rehash at once if it must start another."""

    slots_for: Callable[[int], int]
    capacity: Callable[[int], int]
    has_buckets: bool

    def grown(self, count: int, slots: int = 0) -> int:
        while self.capacity(slots) < count:
            slots = self.slots_for(self.capacity(slots) + 1)
        return slots

    def outcomes(self, history: History) -> dict[State, float]:
        """Each state that the table can end in, with its odds."""
        slots = 0 if history.first is None else self.slots_for(history.first)
        odds: dict[State, float] = defaultdict(float)
        for before, odd in self._adding(slots, 0, 0, history.taken).items():
            for (slots, old, _), further in self._expanding(*before, history).items():
                odds[slots, old] += odd * further
        likely = {state: odd for state, odd in odds.items() if odd > _NEGLIGIBLE}
        return {state: odd / sum(likely.values()) for state, odd in likely.items()}

    def _expanding(
        self, slots: int, old: int, ends_at: int, history: History
    ) -> dict[tuple[int, int, int], float]:
        wanted = self.slots_for(history.expanded)
        is_busy = old and not self.has_buckets
        if history.expanded < max(history.taken, 1) or wanted <= slots or is_busy:
            return self._adding(slots, old, ends_at, history.count)
        odds: dict[tuple[int, int, int], float] = defaultdict(float)
        for steps, odd in self._steps(history.taken, slots):
            ending = self._adding(wanted, slots, history.taken + steps, history.count)
            for state, further in ending.items():
                odds[state] += odd * further
        return odds

    def _steps(self, items: int, slots: int) -> Iterator[tuple[int, float]]:
        if self.has_buckets:
            yield (slots if items else 0), 1.0
        else:
            yield from _chains(items, slots).items() if items else [(0, 1.0)]

    def _adding(
        self, slots: int, old: int, ends_at: int, count: int
    ) -> dict[tuple[int, int, int], float]:
        """Add up to `count` items. The rehash from `old` ends as item number `ends_at` arrives."""
        # A full dictionary waits for its rehash to end before it starts another.
        starts_at = self.capacity(slots) + 1
        if not self.has_buckets:
            starts_at = max(starts_at, ends_at)
        if count < starts_at:
            return {(slots, old, ends_at) if count < ends_at else (slots, 0, 0): 1.0}
        larger = self.slots_for(starts_at)
        if count > self.capacity(larger):  # this rehash ends before the next is due
            return self._adding(larger, 0, 0, count)
        odds: dict[tuple[int, int, int], float] = defaultdict(float)
        for steps, odd in self._steps(starts_at - 1, slots):
            is_open = count < starts_at + steps
            odds[(larger, slots, starts_at + steps) if is_open else (larger, 0, 0)] += odd
        return odds
