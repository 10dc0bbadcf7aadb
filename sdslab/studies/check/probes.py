"""The calls that `check` makes, and what each one promises.

A call is written once, as C with placeholders. The sweep fills them with values, and a
reproducer with text, so the two cannot disagree.
"""

from collections.abc import Callable, Iterator
from enum import Enum
from typing import NamedTuple

from sdslab.studies.check.edges import Edges


class Fill(Enum):
    OLD = "the string's old content"
    DATA = "the data passed in"
    ZEROS = "zeros"
    UNWRITTEN = "anything"


Piece = tuple[Fill, int] | bytes


class Case(NamedTuple):
    """A string of `length` bytes, given `room` more, if the call takes one; and the call's size."""

    length: int | None
    size: int
    room: int = 0


class Probe(NamedTuple):
    """`content(length, size)` is the result's content, `room(length, size)` its least capacity.

    Arguments: `s` the string, `n` the size, `data` n bytes, `text` those with a NUL after them,
    `other` those as an SDS, `texts` and `others` arrays of two such, `count` an int to fill in.
    Anything else is a C literal.
    """

    family: str
    function: str
    arguments: tuple[str, ...]
    content: Callable[[int, int], list[Piece]]
    cases: Callable[[Edges], Iterator[Case]]
    room: Callable[[int, int], int] = lambda length, size: 0
    # Past this size the function's own loop, or the host's copy of the text, would dominate.
    largest: int | None = None

    @property
    def takes_data(self) -> bool:
        return not {"data", "text", "other", "texts", "others"}.isdisjoint(self.arguments)


def _once(edges: Edges) -> Iterator[Case]:
    yield Case(None, 0)


def _each_size(edges: Edges) -> Iterator[Case]:
    return (Case(None, size) for size in edges.every + edges.wrapping)


def _each_major_size(edges: Edges) -> Iterator[Case]:
    return (Case(None, size) for size in edges.major + edges.wrapping)


def _digit_counts(edges: Edges) -> Iterator[Case]:
    return (Case(None, 10**digits - 1) for digits in range(19))


def _each_string(edges: Edges) -> Iterator[Case]:
    return (Case(length, 0) for length in edges.major)


def _some_pairs(edges: Edges) -> Iterator[Case]:
    """Grow a few strings to each major size, and each major string by a little."""
    for edge in edges.major:
        yield from (Case(length, edge - length) for length in (0, 10, 100) if length <= edge)
        yield from (Case(edge, size) for size in (1, 10))


def _growth_pairs(edges: Edges) -> Iterator[Case]:
    """Grow so that the need, or the greedy request made of it, lands on an edge."""
    for length in edges.major:
        yield from (Case(length, total - length) for total in edges.major if total >= length)
        yield Case(length, 1)
    for edge in edges.major:
        before_greed = edge // 2 if edge < 2 * edges.growth else edge - edges.growth
        for length in (0, 1, before_greed // 2):
            yield from (Case(length, max(before_greed + step - length, 0)) for step in (0, 1))
    for length in (0, 10, 300):
        yield from (Case(length, size) for size in edges.wrapping)
        yield from (Case(length, size - length) for size in edges.wrapping)


def _growth_everywhere(edges: Edges) -> Iterator[Case]:
    yield from _growth_pairs(edges)
    yield from (Case(0, total) for total in edges.every)


def _greedy_everywhere(edges: Edges) -> Iterator[Case]:
    yield from _growth_everywhere(edges)
    yield from (Case(0, max(edge // 2, edge - edges.growth)) for edge in edges.every)


def _to_totals(edges: Edges) -> Iterator[Case]:
    """The growth pairs, for a function that takes the new length."""
    largest = edges.wrapping[-1]
    for length, size, _ in _growth_pairs(edges):
        yield Case(length, min((length or 0) + size, largest))


def _resize_pairs(edges: Edges) -> Iterator[Case]:
    for length in edges.major:
        yield from (Case(length, size) for size in edges.major)
    for length in (0, 10, 300):
        yield from (Case(length, size) for size in edges.wrapping)
        yield from (Case(length, size, room=70_000) for size in edges.major)


def _resize_everywhere(edges: Edges) -> Iterator[Case]:
    yield from _resize_pairs(edges)
    yield from (Case(edge, edge + 1) for edge in edges.every)


def _with_room(edges: Edges) -> Iterator[Case]:
    for length in edges.major:
        yield from (Case(length, 0, room) for room in (0, 1, 300, 70_000, 1 << 32))


def _data(length: int, size: int) -> list[Piece]:
    return [(Fill.DATA, size)]


def _zeros(length: int, size: int) -> list[Piece]:
    return [(Fill.ZEROS, size)]


def _unwritten(length: int, size: int) -> list[Piece]:
    return [(Fill.UNWRITTEN, size)]


def _same(length: int, size: int) -> list[Piece]:
    return [(Fill.OLD, length)]


def _appended(length: int, size: int) -> list[Piece]:
    return [(Fill.OLD, length), (Fill.DATA, size)]


def _quoted(length: int, size: int) -> list[Piece]:
    return [(Fill.OLD, length), b'"', (Fill.DATA, size), b'"']


def _joined(length: int, size: int) -> list[Piece]:
    return [(Fill.DATA, size), b",", (Fill.DATA, size)]


def _padded(length: int, size: int) -> list[Piece]:
    return [(Fill.OLD, length), (Fill.ZEROS, max(size - length, 0))]


def _cut(length: int, size: int) -> list[Piece]:
    return [(Fill.OLD, min(length, size))]


def _digits(length: int, size: int) -> list[Piece]:
    return [b"%d" % size]


def _room(length: int, size: int) -> int:
    return length + size


def _size(length: int, size: int) -> int:
    return size


_BYTE_BY_BYTE, _WHOLE_TEXT = 300, 70_000

PROBES = (
    Probe("create", "sdsnewlen", ("NULL", "n"), _zeros, _each_size),
    Probe("create", "sdsnewlen", ("data", "n"), _data, _each_size),
    Probe("create", "sdsnewlen", ("SDS_NOINIT", "n"), _unwritten, _each_size),
    Probe("create", "sdstrynewlen", ("NULL", "n"), _zeros, _each_major_size),
    Probe("create", "sdstrynewlen", ("data", "n"), _data, _each_major_size),
    Probe("create", "sdstrynewlen", ("SDS_NOINIT", "n"), _unwritten, _each_major_size),
    Probe("create", "sdsnew", ("text",), _data, _each_major_size),
    Probe("create", "sdsempty", (), _zeros, _once),
    Probe("create", "sdsdup", ("s",), _same, _each_string),
    Probe("create", "sdsfromlonglong", ("n",), _digits, _digit_counts),
    Probe("create", "sdssplitlen", ("data", "n", '","', "1", "count"), _data, _each_major_size,
          largest=_BYTE_BY_BYTE),
    Probe("grow", "sdsMakeRoomFor", ("s", "n"), _same, _greedy_everywhere, _room),
    Probe("grow", "sdsMakeRoomForNonGreedy", ("s", "n"), _same, _growth_everywhere, _room),
    Probe("grow", "sdscatlen", ("s", "data", "n"), _appended, _growth_pairs),
    Probe("grow", "sdsgrowzero", ("s", "n"), _padded, _to_totals),
    Probe("grow", "sdscpylen", ("s", "data", "n"), _data, _to_totals),
    Probe("grow", "sdscat", ("s", "text"), _appended, _some_pairs),
    Probe("grow", "sdscatsds", ("s", "other"), _appended, _some_pairs),
    Probe("grow", "sdscpy", ("s", "text"), _data, _some_pairs),
    Probe("grow", "sdscatprintf", ("s", '"%s"', "text"), _appended, _some_pairs,
          largest=_WHOLE_TEXT),
    Probe("grow", "sdscatfmt", ("s", '"%s"', "text"), _appended, _some_pairs, largest=_WHOLE_TEXT),
    Probe("grow", "sdscatrepr", ("s", "data", "n"), _quoted, _some_pairs, largest=_BYTE_BY_BYTE),
    Probe("grow", "sdsjoin", ("texts", "2", '","'), _joined, _each_major_size),
    Probe("grow", "sdsjoinsds", ("others", "2", '","', "1"), _joined, _each_major_size),
    Probe("grow", "sdssplitargs", ("text", "count"), _data, _each_major_size,
          largest=_BYTE_BY_BYTE),
    Probe("grow", "sdstemplate", ("text", "NULL", "NULL"), _data, _each_major_size,
          largest=_WHOLE_TEXT),
    Probe("resize", "sdsResize", ("s", "n", "1"), _cut, _resize_everywhere, _size),
    Probe("resize", "sdsResize", ("s", "n", "0"), _cut, _resize_pairs),
    Probe("resize", "sdsResize", ("s", "n"), _cut, _resize_everywhere, _size),
    Probe("resize", "sdsRemoveFreeSpace", ("s", "0"), _same, _with_room),
    Probe("resize", "sdsRemoveFreeSpace", ("s", "1"), _same, _with_room),
    Probe("resize", "sdsRemoveFreeSpace", ("s",), _same, _with_room),
)  # fmt: skip
