"""Taking a key's shape apart, into parts that many shapes share and that each have one length."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from attrs import frozen

# The length of a value that is text, or an integer that stands for all that are stored like it.
Value = int | bytes
# A key's length, its value, and whether it expires.
Shape = tuple[int, Value, bool]

# No server embeds a value beside a key this long.
LONG_KEY = 200


@frozen
class Part:
    """Some of a key's blocks, as they vary with one length: the key's if `key` is None, and
    otherwise the value's. It may leave out the blocks of the key, or those of the value."""

    key: int | None = None
    value: Value | None = None
    expires: bool = False
    of_key: bool = True
    of_value: bool = True


VALUE_ALONE = Part(key=LONG_KEY, of_key=False)


@frozen
class Splitting:
    """How a server's keys come apart. `shares_block` says that a key lives in its value's object,
    and `never_embedded` is the shortest text that always has a block of its own."""

    shares_block: bool
    never_embedded: int

    def is_joint(self, value: Value, margin: int = 0) -> bool:
        """Whether the value may share a block with its key, if it were `margin` bytes shorter."""
        is_short = isinstance(value, bytes) or value - margin < self.never_embedded
        return self.shares_block and is_short

    def key_part(self, value: Value, expires: bool) -> Part:
        """The blocks that change with the key's length."""
        if self.is_joint(value):
            return Part(value=value, expires=expires)
        return Part(value=self.never_embedded, expires=expires, of_value=False)

    def terms(self, shape: Shape) -> Iterator[tuple[Part, int]]:
        """The parts that make up a key, each with its length."""
        key, value, expires = shape
        yield self.key_part(value, expires), key
        if self.is_joint(value):
            return
        if isinstance(value, int):
            yield VALUE_ALONE, value
        else:
            yield Part(value=value, of_key=False), 1

    def parts(self, counts: Mapping[Shape, int]) -> Mapping[Part, Counter[int]]:
        """For each part, how many keys have it at each length."""
        parts = defaultdict[Part, Counter[int]](Counter)
        for shape, count in counts.items():
            for part, length in self.terms(shape):
                parts[part][length] += count
        return parts
