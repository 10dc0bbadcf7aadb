"""What the commands on streams share: reading ids and options, and finding streams and groups."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

from sdslab.keyspace.commands.base import Client, Reply
from sdslab.keyspace.errors import CommandError, as_text
from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.structures.stream.entries import Entry, Stream
from sdslab.keyspace.structures.stream.groups import Group
from sdslab.keyspace.structures.stream.ids import MAX_ID, SEQUENCE_MASK, id_text, make_id
from sdslab.keyspace.values.objects import Kind

INVALID_ID = "ERR Invalid stream ID specified as stream command argument"

_LONGEST_ID = 127
_STRTOULL = re.compile(rb"\s*[+-]?[0-9]+")
# An id as a server prints it, whose halves are too short to overflow.
_USUAL_ID = re.compile(rb"([0-9]{1,19})-([0-9]{1,19})")


def _unsigned(text: bytes) -> int | None:
    """What is no plain integer goes to strtoull, which also takes spaces, signs and zeros."""
    if (number := parse_integer(text)) is not None:
        return number if number >= 0 else None
    if not _STRTOULL.fullmatch(text) or abs(int(text)) > SEQUENCE_MASK:
        return None
    return int(text) & SEQUENCE_MASK


def parse_id(text: bytes, missing_sequence: int = 0) -> int | None:
    if usual := _USUAL_ID.fullmatch(text):
        return make_id(int(usual[1]), int(usual[2]))
    if len(text) > _LONGEST_ID:
        return None
    first, dash, second = text.partition(b"\0")[0].partition(b"-")
    ms, sequence = _unsigned(first), _unsigned(second) if dash else missing_sequence
    return None if ms is None or sequence is None else make_id(ms, sequence)


def strict_id(text: bytes, missing_sequence: int = 0) -> int:
    if (entry_id := parse_id(text, missing_sequence)) is None:
        raise CommandError(INVALID_ID)
    return entry_id


def loose_id(text: bytes, missing_sequence: int = 0) -> int:
    """An id, or - or + for the least or the greatest."""
    if text in (b"-", b"+"):
        return MAX_ID * (text == b"+")
    return strict_id(text, missing_sequence)


def bound(client: Client, text: bytes, *, is_end: bool) -> int:
    """One end of a range. After a parenthesis, the id itself is left out."""
    missing = SEQUENCE_MASK * is_end
    if not (client.rules.stream_ranges and text.startswith(b"(") and text[1:]):
        return loose_id(text, missing)
    entry_id = strict_id(text[1:], missing) + (-1 if is_end else 1)
    if not 0 <= entry_id <= MAX_ID:
        raise CommandError(f"ERR invalid {'end' if is_end else 'start'} ID for the interval")
    return entry_id


class Options:
    """A command's remaining arguments, read from the left."""

    def __init__(self, arguments: Sequence[bytes]) -> None:
        self._arguments, self._at = arguments, 0

    def __len__(self) -> int:
        return len(self._arguments) - self._at

    def peek(self) -> bytes:
        return self._arguments[self._at]

    def take(self) -> bytes:
        self._at += 1
        return self._arguments[self._at - 1]

    def accept(self, word: bytes, values: int = 0) -> bool:
        """Pass over this word, in any case, if it is next and has that many values behind it."""
        arguments, at = self._arguments, self._at
        is_next = len(arguments) - at > values and arguments[at].lower() == word
        self._at += is_next
        return is_next

    def rest(self) -> Sequence[bytes]:
        rest, self._at = self._arguments[self._at :], len(self._arguments)
        return rest


def find_stream(client: Client, key: bytes) -> Stream | None:
    it = client.db.lookup(key, Kind.STREAM)
    return client.values.streams.of(it) if it else None


def add_stream(client: Client, key: bytes) -> Stream:
    streams = client.values.streams
    return streams.of(client.db.add(key, streams.new()))


def existing_stream(client: Client, key: bytes) -> Stream:
    return client.values.streams.of(client.db.existing(key, Kind.STREAM))


def find_group(client: Client, key: bytes, name: bytes) -> tuple[Stream, Group] | None:
    stream = find_stream(client, key)
    if stream is None or (group := stream.group(name)) is None:
        return None
    return stream, group


def existing_group(
    client: Client, key: bytes, name: bytes, place: str = ""
) -> tuple[Stream, Group]:
    if (found := find_group(client, key, name)) is None:
        missing = f"No such key '{as_text(key)}' or consumer group '{as_text(name)}'"
        raise CommandError(f"NOGROUP {missing}{place}")
    return found


def group_of(stream: Stream, key: bytes, name: bytes) -> Group:
    if (group := stream.group(name)) is None:
        missing = f"No such consumer group '{as_text(name)}' for key name '{as_text(key)}'"
        raise CommandError(f"NOGROUP {missing}")
    return group


def entries_reply(entries: Iterable[Entry], count: int = 0) -> list[Reply]:
    """A count of 0 is no limit."""
    return [[id_text(entry_id), pairs] for entry_id, pairs in islice(entries, count or None)]
