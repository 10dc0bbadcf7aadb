"""Shapes: just what a value's size can depend on. They know limits and formats, and no release.

A saved collection may be loaded in several encodings: packed in one way or another, as a table, as
a list under some limit. Its shape has the *parts* of each encoding that one of the configurations
will choose, with a count of each. A part stands for one block or a few, and is priced once. Parts
are tuples, because millions are looked up, so each ends in a `name` that tells it from the others.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from attrs import define, frozen

from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.structures.members import Unpacked
from sdslab.keyspace.values.strings import SHARED_INTEGERS
from sdslab.studies.pricing.streams import StreamPart

if TYPE_CHECKING:
    from sdslab.keyspace.loading.encodings import Encoding, SavedValue

# What a sorted set's score counts as payload.
SCORE_SIZE = 8


class PackedBlock(NamedTuple):
    size: int
    reserved: int = 0
    name: str = "packed data"


class String(NamedTuple):
    length: int
    name: str = "value"


class LoadedTable(NamedTuple):
    """A table without its members, as a load leaves it: see `Loader.history`."""

    type: str
    members: int
    turn: int | None = None
    grows: bool = False
    has_expiry: bool = False
    name: str = "table"


class SizedTable(NamedTuple):
    """A table without its members, as commands leave it."""

    type: str
    members: int
    slots: int
    name: str = "table"


class ListStruct(NamedTuple):
    name: str = "quicklist"


class ListNode(NamedTuple):
    size: int
    is_compressed: bool = False
    name: str = "nodes with their data"


class LinkedListStruct(NamedTuple):
    name: str = "list"


class Element(NamedTuple):
    """A linked list's node and its object. `is_unpacked` is as in `structures.members.Unpacked`."""

    string: "StringShape"
    is_unpacked: bool = False
    name: str = "nodes with their objects"


class IntegerMember(NamedTuple):
    """What a table's member costs as an integer object, less what it would cost as text."""

    string: bytes
    is_unpacked: bool = False
    name: str = "integers, against text"


class Triples(NamedTuple):
    """A listpackex: its struct, and a listpack of this size."""

    size: int
    name: str = "listpack of triples, with its struct"


class Stamp(NamedTuple):
    """What a time adds to a table's field and value of these lengths."""

    field: int
    value: int
    name: str = "fields' expiry times"


class TimedStruct(NamedTuple):
    """What field expiry adds to a table's struct."""

    name: str = "room for field expiry"


class IndexBlock(NamedTuple):
    """A block of an index of times. A vector has `items`."""

    kind: Literal["tree", "first segment", "next segment", "vector"]
    items: int = 0
    name: str = "index of expiry times"


class IndexNode(NamedTuple):
    edges: int
    links: int
    has_value: bool
    name: str = "index of expiry times"


ExpiryPart = Triples | Stamp | TimedStruct | IndexBlock | IndexNode


class Estimated(NamedTuple):
    """A part that no keyspace builds. `Estimates` has a method for each name."""

    arguments: tuple[int | str, ...]
    name: str


def estimated(name: str, *arguments: int | str) -> Estimated:
    return Estimated(arguments, name)


_ObjectPart = LinkedListStruct | Element | IntegerMember
Part = (
    PackedBlock
    | String
    | LoadedTable
    | SizedTable
    | ListStruct
    | ListNode
    | _ObjectPart
    | StreamPart
    | Estimated
    | ExpiryPart
)
Parts = Sequence[tuple[Part, int]]
# A table's member is known by its length, or in a hash by the field's and the value's.
Member = int | tuple[int, int]
# A few members are quicker listed than counted: their lengths, a hash's fields and values in turn.
Members = tuple[int, ...] | dict[Member, int]


def each_member(type: str, lengths: Sequence[int]) -> Iterable[Member]:
    return zip(lengths[::2], lengths[1::2], strict=True) if type == "hash" else lengths


@define(eq=False)
class Collection:
    """A saved value that is not a string. `payload` is the bytes of its data, uncompressed.

    `members` belong to every encoding that is a table. `is_correlated` is for a hash with the same
    field names as others, so that it has the same collisions.
    """

    saved: "SavedValue"
    elements: int
    payload: int
    parts: Mapping["Encoding", Parts]
    members: Members = ()
    is_correlated: bool = False
    # The first time at which one of a hash's fields expires, or 0.
    earliest: int = 0

    @property
    def weight(self) -> int:
        """How many parts and members it holds."""
        return sum(map(len, self.parts.values()), len(self.members))

    @property
    def member_counts(self) -> Mapping[Member, int]:
        members = self.members
        return (
            members if isinstance(members, dict) else Counter(each_member(self.saved.type, members))
        )


@frozen
class Written:
    """A key that commands have written to a scratch keyspace, where it still is.

    If not all of its commands were run, `parts` and `members` say what its value would have become.
    `old_slots` is the size of the array that an unfinished rehash would leave it.
    """

    key: bytes
    payload: int
    parts: Parts = ()
    members: Members = ()
    old_slots: int = 0
    is_estimate: bool = False
    # Of a list that has `parts`.
    elements: int = 0


class Measured(NamedTuple):
    """A running server's key whose value was not read. `elements` is 0 if it is unknown."""

    type: str
    encoding: str
    memory_usage: int
    elements: int


# A string is its length, or if it is an integer, one that costs the same on any machine.
StringShape = int | bytes
# None is for what no server keeps: an empty collection, or a module's value.
Shape = StringShape | Collection | Measured | None
# Some keys' pattern and length, whether they expire, and their values' shape.
Row = tuple[str, int, bool, Shape]


def _integer_ranges() -> list[int]:
    """The first of each range of integers that cost the same. A range ends where the length of the
    text changes, where integers stop being shared, and where they stop fitting 32 bits."""
    tens = [10**digits for digits in range(19)]
    edges = {-(1 << 63), -(1 << 31), SHARED_INTEGERS, 1 << 31}
    return sorted({*edges, *tens[1:], *(1 - ten for ten in tens)})


_RANGES = _integer_ranges()
_FIRST_OF_RANGE = [b"%d" % first for first in _RANGES]


def number_shape(number: int) -> bytes:
    return _FIRST_OF_RANGE[bisect_right(_RANGES, number) - 1]


def string_shape(text: bytes) -> StringShape:
    number = parse_integer(text)
    return len(text) if number is None else number_shape(number)


def element_part(text: bytes) -> Element:
    shape = string_shape(text)
    return Element(shape, isinstance(shape, bytes) and isinstance(text, Unpacked))


def integer_parts(texts: Iterable[bytes]) -> Counter[Part]:
    shapes = ((string_shape(text), isinstance(text, Unpacked)) for text in texts)
    return Counter(IntegerMember(shape, it) for shape, it in shapes if isinstance(shape, bytes))


def elements_of(shape: Shape) -> int:
    """A collection's members, or a string's bytes."""
    if isinstance(shape, Collection | Measured):
        return shape.elements
    return shape if isinstance(shape, int) else len(shape or b"")
