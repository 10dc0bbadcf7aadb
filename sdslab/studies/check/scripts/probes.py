"""The calls that the sweep makes: each function, with its arguments in terms of one size."""

from collections.abc import Callable, Iterator, Sequence

from attrs import frozen

from sdslab.studies.check.model.calls import (
    COUNT,
    EXPAND,
    NOINIT,
    NULL,
    Argument,
    Bytes,
    Call,
    Case,
    S,
    Script,
    Wide,
    call,
    data,
    new_string,
    other,
    text,
)
from sdslab.studies.check.model.content import Content, literal, new_text, old_text
from sdslab.studies.check.scripts import cases
from sdslab.studies.check.scripts.edges import Edges

Cases = Callable[[Edges], Iterator[Case]]

# Past these sizes the function's own loop, or the host's copy of the text, would dominate.
_BYTE_BY_BYTE, _WHOLE_TEXT = 300, 70_000
_HASH = ord("#")


def _plain(length: int, size: int) -> Content:
    return old_text(length)


def _marked(length: int, size: int) -> Content:
    """Content that changes at the offset `size`, so that a cut one byte off shows."""
    return old_text(min(size, length)) + new_text(max(length - size, 0))


def _with_nul(length: int, size: int) -> Content:
    return (old_text(min(size, length)) + literal(b"\0") + new_text(length)).cut(0, length)


@frozen
class Probe:
    """`arguments(n)` are the call's for the size n, and `start(length, n)` is what `s` holds.

    `writes(length, n)` are the caller's own memsets before the call. `largest` bounds the size, and
    `longest` the length.
    """

    function: str
    arguments: Callable[[int], Sequence[Argument]]
    cases: tuple[Cases, ...]
    largest: int | None = None
    longest: int | None = None
    start: Callable[[int, int], Content] = _plain
    writes: Callable[[int, int], Sequence[tuple[int, int, int]]] = lambda length, size: ()

    @property
    def sample(self) -> Call:
        return Call(self.function, tuple(self.arguments(1)))

    def allows(self, case: Case) -> bool:
        bounds = ((case.size, self.largest), (case.length or 0, self.longest))
        return all(bound is None or size <= bound for size, bound in bounds)

    def script(self, case: Case) -> Script:
        calls = []
        if case.length is not None:
            calls.append(new_string(self.start(case.length, case.size)))
            if case.room:
                calls.append(call("sdsMakeRoomFor", S, case.room))
            calls += [Call("memset", write) for write in self.writes(case.length, case.size)]
        return Script((*calls, Call(self.function, tuple(self.arguments(case.size)))), case)


def _data(size: int) -> Bytes:
    return data(new_text(size))


def _text(size: int) -> Bytes:
    return text(new_text(size))


def _other(size: int) -> Bytes:
    return other(new_text(size))


def _long_format(size: int) -> tuple[Argument, ...]:
    """A format of this length, whose output is several times as long."""
    return S, text(literal(b"%s") + new_text(max(size - 2, 0))), _text(3 * size)


_SIZES, _MAJOR = (cases.each_size,), (cases.each_major_size,)
_SOME, _TOTALS = (cases.some_pairs, cases.fitting), (cases.to_totals, cases.fitting_totals)
_FITTING, _PLACES = (cases.fitting,), (cases.places,)
_STRINGS = (cases.each_string, cases.each_header)
_ROOMY, _FEW = (cases.with_room,), (cases.few_pairs, cases.fitting)
_COMMA, _SHORTEST, _LONGEST = text(b","), Wide(-(1 << 63)), Wide((1 << 64) - 1)

PROBES = (
    Probe("sdsnewlen", lambda n: (NULL, n), _SIZES),
    Probe("sdsnewlen", lambda n: (_data(n), n), _SIZES),
    Probe("sdsnewlen", lambda n: (NOINIT, n), _MAJOR),
    Probe("sdstrynewlen", lambda n: (NULL, n), _MAJOR),
    Probe("sdstrynewlen", lambda n: (_data(n), n), _MAJOR),
    Probe("sdstrynewlen", lambda n: (NOINIT, n), _MAJOR),
    Probe("sdsnew", lambda n: (_text(n),), _MAJOR),
    Probe("sdsempty", lambda n: (), (cases.once,)),
    Probe("sdsdup", lambda n: (S,), _STRINGS),
    Probe("sdsfromlonglong", lambda n: (n,), (cases.digit_counts,), (1 << 63) - 1),
    Probe("sdsfromlonglong", lambda n: (-n,), (cases.digit_counts,), (1 << 63) - 1),
    Probe("sdssplitlen", lambda n: (_data(n), n, _COMMA, 1, COUNT), _MAJOR, _BYTE_BY_BYTE),
    Probe("sdsMakeRoomFor", lambda n: (S, n), (cases.greedy_everywhere, cases.fitting)),
    Probe("sdsMakeRoomForNonGreedy", lambda n: (S, n), (cases.steps_everywhere, cases.fitting)),
    Probe("sdscatlen", lambda n: (S, _data(n), n), (cases.steps, cases.fitting)),
    Probe("sdsgrowzero", lambda n: (S, n), _TOTALS),
    Probe("sdscpylen", lambda n: (S, _data(n), n), _TOTALS),
    Probe("sdscat", lambda n: (S, _text(n)), _SOME),
    Probe("sdscatsds", lambda n: (S, _other(n)), _SOME),
    Probe("sdscpy", lambda n: (S, _text(n)), (cases.some_pairs, cases.fitting_totals)),
    Probe("sdscatprintf", lambda n: (S, text(b"%s"), _text(n)), _SOME, _WHOLE_TEXT),
    Probe("sdscatprintf", lambda n: (S, _text(n)), _FITTING, _WHOLE_TEXT),
    Probe("sdscatprintf", _long_format, _FITTING, _WHOLE_TEXT),
    Probe("sdscatfmt", lambda n: (S, text(b"%s"), _text(n)), _SOME, _WHOLE_TEXT),
    Probe("sdscatfmt", lambda n: (S, text(b"%S.%%"), _other(n)), _FITTING),
    Probe("sdscatfmt", lambda n: (S, text(b"%s%%."), _text(n)), _FITTING),
    Probe("sdscatfmt", lambda n: (S, text(b"%s%I."), _text(n), _SHORTEST), _FITTING),
    Probe("sdscatfmt", lambda n: (S, text(b"%s%U."), _text(n), _LONGEST), _FITTING),
    Probe("sdscatrepr", lambda n: (S, _data(n), n), _FEW, _BYTE_BY_BYTE),
    Probe("sdsjoin", lambda n: ((_text(n), _text(n)), 2, _COMMA), _MAJOR),
    Probe("sdsjoinsds", lambda n: ((_other(n), _other(n)), 2, _COMMA, 1), _MAJOR),
    Probe("sdssplitargs", lambda n: (_text(n), COUNT), _MAJOR, _BYTE_BY_BYTE),
    Probe("sdsnsplitargs", lambda n: (_text(n), n, COUNT), _MAJOR, _BYTE_BY_BYTE),
    Probe("sdstemplate", lambda n: (_text(n), EXPAND, NULL), _MAJOR, _WHOLE_TEXT),
    Probe("sdsResize", lambda n: (S, n, 1), (cases.resize_everywhere, cases.fitting_totals)),
    Probe("sdsResize", lambda n: (S, n, 0), (cases.resize_to_short, cases.fitting_totals)),
    Probe("sdsResize", lambda n: (S, n), (cases.resize_everywhere, cases.fitting_totals)),
    Probe("sdsRemoveFreeSpace", lambda n: (S, 0), _ROOMY),
    Probe("sdsRemoveFreeSpace", lambda n: (S, 1), _ROOMY),
    Probe("sdsRemoveFreeSpace", lambda n: (S,), _ROOMY),
    Probe("sdssetlen", lambda n: (S, n), (cases.fitting_totals,),
          writes=lambda length, n: [(length, _HASH, max(n - length, 0)), (n, 0, 1)]),
    Probe("sdssubstr", lambda n: (S, n, 3), _PLACES, start=_marked),
    Probe("sdssubstr", lambda n: (S, 1, n), _PLACES),
    Probe("sdsrange", lambda n: (S, n, -1), _PLACES, start=_marked),
    Probe("sdsrange", lambda n: (S, 1, n), _PLACES),
    Probe("sdsrange", lambda n: (S, -1 - n, -1), _PLACES),
    Probe("sdstrim", lambda n: (S, text(b"ab")), _STRINGS),
    Probe("sdsclear", lambda n: (S,), _STRINGS),
    Probe("sdsupdatelen", lambda n: (S,), _PLACES, start=_with_nul),
    Probe("sdsIncrLen", lambda n: (S, n), _FITTING,
          writes=lambda length, n: [(length, _HASH, n + 1)]),
    Probe("sdsIncrLen", lambda n: (S, -n), (cases.each_cut,)),
    Probe("sdsinclen", lambda n: (S, n), _FITTING,
          writes=lambda length, n: [(length, _HASH, n), (length + n, 0, 1)]),
    Probe("sdstolower", lambda n: (S,), _STRINGS, longest=_BYTE_BY_BYTE,
          start=lambda length, n: new_text(length)),
    Probe("sdstoupper", lambda n: (S,), _STRINGS, longest=_BYTE_BY_BYTE),
    Probe("sdsmapchars", lambda n: (S, data(b"ax"), data(b"xy"), 2), _STRINGS,
          longest=_BYTE_BY_BYTE),
    Probe("sdsneedsrepr", lambda n: (S,), _STRINGS, longest=_BYTE_BY_BYTE),
    Probe("sdscmp", lambda n: (S, other(old_text(n))), (cases.near_lengths,)),
    Probe("sdscmplen", lambda n: (S, other(old_text(n))), (cases.near_lengths,)),
    Probe("sdsType", lambda n: (S,), _STRINGS),
    Probe("sdsAllocPtr", lambda n: (S,), _STRINGS),
    Probe("sdsAllocSize", lambda n: (S,), _STRINGS),
)  # fmt: skip
