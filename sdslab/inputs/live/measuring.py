"""Measuring a page of keys, in steps of which none can keep the server busy for long.

MEMORY USAGE with a few samples comes first, and costs little whatever the key. It decides which
keys can be measured in full, and only a key that has been measured in full is ever DUMPed.
"""

import time
from collections.abc import Iterator, Sequence

from attrs import define

from sdslab.inputs.live.commands import LENGTH_OF, Command
from sdslab.inputs.live.connection import Connection, Refusal

# The most bytes of one key that are read, and of the keys in one pipeline.
LARGEST_READ = 1 << 20
# A reply counts towards maxmemory while it waits, and so can make a full server evict keys.
LARGEST_READ_WHEN_FULL = 64 << 10

UNKNOWN = "unknown"
_BUILT_IN = frozenset({*LENGTH_OF, "array"})
# No member takes less, so a size limits the number of members.
_SMALLEST_MEMBER = 16
_FIRST_SAMPLES, _SAMPLES_OF_A_LARGE_KEY = 128, 8192
_SURELY_WHOLE = _FIRST_SAMPLES * _SMALLEST_MEMBER
# Of a longer string only the length matters.
_LONGEST_STRING_READ = 16 << 10


@define
class LiveKey:
    """`usage` is its MEMORY USAGE, and `expiry` is in milliseconds since 1970, by our own clock.

    `payload` is DUMP's reply. A key without a payload has its `encoding` and its `length`
    instead, if they could be had.
    """

    name: bytes
    type: str
    expiry: int | None
    usage: int
    payload: bytes | None = None
    encoding: str = UNKNOWN
    length: int | None = None

    @property
    def is_a_modules(self) -> bool:
        return self.type not in _BUILT_IN and self.type != UNKNOWN


def _pipelines(keys: Sequence[LiveKey], most_bytes: int) -> Iterator[list[LiveKey]]:
    some, size = list[LiveKey](), 0
    for key in keys:
        if some and size + key.usage > most_bytes:
            yield some
            some, size = [], 0
        some.append(key)
        size += key.usage
    if some:
        yield some


class Measurer:
    """Without `reads_values`, it sends no command that counts as a use of a key."""

    def __init__(self, connection: Connection, *, reads_values: bool, largest: int) -> None:
        self._connection, self._reads_values, self._largest = connection, reads_values, largest

    def glance(self, names: list[bytes], *, may_expire: bool) -> tuple[list[LiveKey], int]:
        """The keys that are still there, and the number of others that we may not look at."""
        types, usages, ttls = self._connection.ask_of_each(
            (Command.TYPE, names),
            (Command.MEMORY_USAGE, names, "SAMPLES", _FIRST_SAMPLES),
            (Command.PTTL, names if may_expire else []),
        )
        now = int(time.time() * 1000)
        keys = [
            LiveKey(
                name,
                kind.decode(errors="replace") if type(kind) is bytes else UNKNOWN,
                now + ttl if type(ttl) is int and ttl >= 0 else None,
                usage,
            )
            for name, kind, usage, ttl in zip(
                names, types, usages, ttls or [-1] * len(names), strict=True
            )
            if type(usage) is int and kind != b"none" and ttl != -2
        ]
        forbidden = 0 if len(keys) == len(names) else sum(type(it) is Refusal for it in usages)
        return keys, forbidden

    def complete(self, keys: list[LiveKey], *, skips_long_strings: bool = True) -> list[LiveKey]:
        """Fill in what may be known of each key, and return those that are still there."""
        # A module may not know its value's size, and a key of unknown type may be a module's.
        ours = [key for key in keys if key.type in _BUILT_IN]
        self._measure_again([it for it in ours if it.usage > _SURELY_WHOLE and it.type != "string"])
        if self._reads_values:
            long = [it for it in ours if it.usage > _LONGEST_STRING_READ and it.type == "string"]
            self._count(long if skips_long_strings else [])
            self._dump([it for it in ours if 0 < it.usage <= self._largest and it.length is None])
        if unread := [key for key in ours if key.payload is None and key.usage]:
            if self._reads_values:
                self._count([key for key in unread if key.length is None])
            for key, encoding in self._replies(Command.OBJECT_ENCODING, unread):
                if isinstance(encoding, bytes):
                    key.encoding = encoding.decode(errors="replace")
        return [key for key in keys if key.usage]

    def _replies(
        self, command: Command, keys: list[LiveKey], *arguments: str | int
    ) -> Iterator[tuple[LiveKey, object]]:
        [replies] = self._connection.ask_of_each((command, [key.name for key in keys], *arguments))
        return zip(keys, replies, strict=True)

    def _measure_again(self, keys: list[LiveKey]) -> None:
        """The number of samples is bounded even here, in case the key has been replaced."""
        for some in _pipelines(keys, LARGEST_READ):
            is_large = some[0].usage > LARGEST_READ
            samples = _SAMPLES_OF_A_LARGE_KEY if is_large else LARGEST_READ // _SMALLEST_MEMBER
            for key, usage in self._replies(Command.MEMORY_USAGE, some, "SAMPLES", samples):
                key.usage = usage if isinstance(usage, int) else 0

    def _count(self, keys: list[LiveKey]) -> None:
        for kind in {key.type for key in keys} & LENGTH_OF.keys():
            some = [key for key in keys if key.type == kind]
            for key, length in self._replies(LENGTH_OF[kind], some):
                key.length = length if isinstance(length, int) and length else None

    def _dump(self, keys: list[LiveKey]) -> None:
        for some in _pipelines(keys, self._largest):
            for key, payload in self._replies(Command.DUMP, some):
                if type(payload) is bytes:
                    key.payload = payload
                elif payload is None:
                    key.usage = 0
