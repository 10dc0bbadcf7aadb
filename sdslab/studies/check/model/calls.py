"""Calls as data. A trial makes them and a reproducer prints them, so the two cannot disagree."""

from enum import Enum
from functools import partial
from typing import NamedTuple

from attrs import field, frozen

from sdslab.studies.check.model.content import Content, literal


class Word(Enum):
    """An argument that is the same in every call, with its spelling in C."""

    S = "s"
    NULL = "NULL"
    NOINIT = "SDS_NOINIT"
    COUNT = "&count"
    EXPAND = "expand"  # sdstemplate's callback: the name in angle brackets, or NULL for "?"


S, NULL, NOINIT, COUNT, EXPAND = Word


class Holder(Enum):
    DATA = "exactly these bytes, so that reading on is a fault"
    TEXT = "these bytes and a NUL"
    STRING = "another SDS"
    BLOCK = "a block from sds_malloc, which the call takes over"
    BUFFER = "room for the call to write in"


@frozen(cache_hash=True)
class Bytes:
    """A pointer to `content`."""

    holder: Holder
    content: Content


@frozen
class Wide:
    """A variadic argument that is a long long, or an unsigned one."""

    value: int


Argument = int | Word | Bytes | Wide | tuple[Bytes, ...]


def _held(holder: Holder, content: Content | bytes) -> Bytes:
    return Bytes(holder, literal(content) if isinstance(content, bytes) else content)


data = partial(_held, Holder.DATA)
text = partial(_held, Holder.TEXT)
other = partial(_held, Holder.STRING)


@frozen(cache_hash=True)
class Call:
    """A call of an SDS function, or the caller's own `memset(offset, byte, count)` in `s`."""

    function: str
    arguments: tuple[Argument, ...]


def call(function: str, *arguments: Argument) -> Call:
    return Call(function, arguments)


def new_string(content: Content | bytes) -> Call:
    initial = data(content)
    return call("sdsnewlen", initial, initial.content.size)


class Case(NamedTuple):
    """A string of `length` bytes, given `room` more, if the call takes one; and the call's size."""

    length: int | None
    size: int
    room: int = 0


@frozen
class Script:
    """Calls on one string, `s`. The last is the one on trial.

    `case` places it in a sweep over sizes. The last call is refused allocation `failing`.
    """

    calls: tuple[Call, ...]
    case: Case | None = field(default=None, eq=False)
    failing: int = 0

    @property
    def function(self) -> str:
        return self.calls[-1].function

    @property
    def arguments(self) -> tuple[Argument, ...]:
        return self.calls[-1].arguments


def script(*calls: Call) -> Script:
    return Script(calls)
