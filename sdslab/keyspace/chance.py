"""Sizes that a real server leaves to chance, and what to expect of them."""

from collections.abc import Iterable
from functools import lru_cache
from math import ceil, exp, floor, log1p, sqrt

from attrs import frozen

_DEVIATIONS = 3
_NEGLIGIBLE = 1e-15


@frozen
class Spread:
    """A quantity's distribution. Sums and multiples are those of independent draws."""

    mean: float = 0
    variance: float = 0
    least: float = 0
    most: float = 0

    @classmethod
    def exactly(cls, value: float) -> "Spread":
        return cls(value, 0, value, value)

    @classmethod
    def of(cls, outcomes: Iterable[tuple[float, float]]) -> "Spread":
        """From (value, probability) pairs."""
        values, odds = zip(*outcomes, strict=True)
        if min(values) == max(values):
            return cls.exactly(values[0])
        mean = sum(value * odd for value, odd in zip(values, odds, strict=True))
        variance = sum((value - mean) ** 2 * odd for value, odd in zip(values, odds, strict=True))
        return cls(mean, variance, min(values), max(values))

    def __add__(self, other: "Spread") -> "Spread":
        return Spread(
            self.mean + other.mean,
            self.variance + other.variance,
            self.least + other.least,
            self.most + other.most,
        )

    def __mul__(self, count: float) -> "Spread":
        return Spread(
            self.mean * count, self.variance * count, self.least * count, self.most * count
        )

    def scaled(self, unit: float) -> "Spread":
        """The same draw in another unit, such as blocks in bytes."""
        return Spread(
            self.mean * unit, self.variance * unit * unit, self.least * unit, self.most * unit
        )

    @property
    def is_exact(self) -> bool:
        return self.most - self.least < 1

    @property
    def expected(self) -> int:
        return round(self.mean)

    @property
    def low(self) -> int:
        """Three standard deviations below the mean, or the least possible."""
        return max(round(self.least), floor(self.mean - _DEVIATIONS * sqrt(self.variance)))

    @property
    def high(self) -> int:
        return min(round(self.most), ceil(self.mean + _DEVIATIONS * sqrt(self.variance)))


@frozen(cache_hash=True)
class Chance:
    """Why one block is random, and what to expect in place of the draw that it shows."""

    reason: str
    size: Spread
    counted: Spread
    # Whether it follows from how full the table is, and not from the member alone.
    by_collision: bool = False
    requested: float = 0


@lru_cache(maxsize=4096)
def collisions(count: int, slots: int) -> Spread:
    """How many of `count` members find their slot taken."""
    if count < 2:
        return Spread()
    one_empty, two_empty = (exp(count * log1p(-taken / slots)) for taken in (1, 2))
    empty = slots * one_empty
    variance = empty + slots * (slots - 1) * two_empty - empty * empty
    return Spread(count - slots + empty, max(variance, 0), max(count - slots, 0), count - 1)


def chained_for(members: int, per_bucket: int) -> int:
    """The buckets behind the first. Each but the last gives up a pointer to the next."""
    return max(-((per_bucket - members) // (per_bucket - 1)), 0)


@lru_cache(maxsize=4096)
def chained_buckets(count: int, buckets: int, per_bucket: int) -> Spread:
    """How many buckets `count` members chain behind a table's own."""
    most = chained_for(count, per_bucket)
    if buckets <= 1 or not most:
        return Spread.exactly(most)
    load, odds = count / buckets, exp(count * log1p(-1 / buckets))
    mean = square = with_load = 0.0
    for members in range(count + 1):
        chained = chained_for(members, per_bucket)
        mean += odds * chained
        square += odds * chained * chained
        with_load += odds * chained * (members - load)
        if chained and members > load and odds < _NEGLIGIBLE:
            break
        odds *= (count - members) / (members + 1) / (buckets - 1)
    # The buckets share one count, so the part that follows a bucket's load cancels out.
    variance = square - mean * mean - with_load**2 / (load * (1 - 1 / buckets))
    return Spread(mean * buckets, max(variance, 0) * buckets, 0, most)
