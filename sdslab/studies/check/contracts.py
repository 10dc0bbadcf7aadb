"""What each function that sizes or cuts a string promises, in plain bytes. No layout is known."""

from collections.abc import Sequence

from attrs import evolve

from sdslab.studies.check import text_contracts as texts
from sdslab.studies.check.calls import NOINIT, Bytes, Wide, Word
from sdslab.studies.check.content import NOTHING, Content, literal, repeated
from sdslab.studies.check.promises import TERMINATOR, Contract, Model, Promise, Shape, require
from sdslab.studies.check.text_contracts import appended, edited, number

_TYPE_BITS = 3


def _new(content: Content) -> Promise:
    return Promise(contents=(content,), at_most=content.size)


def _newlen(it: Model, init: Bytes | Word, size: int) -> Promise:
    if isinstance(init, Word):
        return _new(repeated(None if init is NOINIT else 0, size))
    require(size <= init.content.size)
    return _new(init.content.cut(0, size))


def _from_text(it: Model, init: Bytes | Word) -> Promise:
    return _new(init.content.c_string() if isinstance(init, Bytes) else NOTHING)


def _from_number(it: Model, value: int | Wide) -> Promise:
    return _new(literal(b"%d" % (value.value if isinstance(value, Wide) else value)))


def _make_room(it: Model, more: int, *, greedy: bool) -> Promise:
    promise = Promise(contents=(it.content,), room=it.len + more, stays=more <= it.avail)
    if not promise.stays:
        promise.greedy, promise.at_most = greedy, None if greedy else it.len + more
    return promise


def _catlen(it: Model, source: Bytes, size: int) -> Promise:
    require(size <= source.content.size)
    return appended(it, source.content.cut(0, size))


def _copy(it: Model, content: Content) -> Promise:
    return Promise(contents=(content,), stays=content.size <= it.alloc)


def _cpylen(it: Model, source: Bytes, size: int) -> Promise:
    require(size <= source.content.size)
    return _copy(it, source.content.cut(0, size))


def _resize(it: Model, size: int, would_regrow: int = 1) -> Promise:
    # A string that will not grow again may take a header that records no room.
    promise = Promise(contents=(it.content.cut(0, size),), room=size if would_regrow else 0)
    return promise if size == it.alloc else evolve(promise, at_most=size)


def _incr_len(it: Model, change: int) -> Promise:
    if change < -it.len or change > it.room:
        # A one-byte header has no record of its room, and can check only its five bits.
        require(it.header > 1 or not 0 <= it.len + change < 32)
        return Promise(aborts=True, doubt="the call is illegal")
    require((change or it.header > 1) and change <= it.beyond.size)
    return edited((it.content + it.beyond).cut(0, it.len + change))


def _set_len(it: Model, length: int) -> Promise:
    whole = it.content + it.beyond
    require(length <= it.len + it.room and bytes(whole.cut(length, length + 1)) == b"\0")
    return edited(whole.cut(0, length))


def _set_alloc(it: Model, alloc: int) -> Promise:
    require(it.header > 1 and it.len <= alloc < it.block - it.header)
    return evolve(edited(it.content), alloc=alloc)


def _range(it: Model, start: int, end: int) -> Promise:
    start, end = (index + it.len if index < 0 else index for index in (start, end))
    clamped = it.content.cut(max(start, 0), max(end, 0) + 1)
    # Before the string's start, old releases clamp an index and new ones give nothing.
    return edited(clamped, NOTHING) if min(start, end) < 0 else edited(clamped)


def _trim(it: Model, unwanted: Bytes) -> Promise:
    def trimmed(chosen: bytes) -> Content:
        rest = it.content.cut(it.content.span(chosen))
        return rest.cut(0, rest.size - rest.reversed().span(chosen))

    # strchr finds the terminator of its set too, so most libraries also trim NULs.
    chosen = bytes(unwanted.content.c_string())
    return edited(trimmed(chosen + b"\0"), trimmed(chosen))


def _joined(parts: Sequence[Content], count: int, separator: Content) -> Promise:
    require(count <= len(parts))
    pieces = [piece for part in parts[:count] for piece in (separator, part)]
    return Promise(contents=(sum(pieces[1:], NOTHING),))


def _join(it: Model, parts: Sequence[Bytes], count: int, separator: Bytes) -> Promise:
    return _joined([part.content.c_string() for part in parts], count, separator.content.c_string())


def _joinsds(it: Model, parts: Sequence[Bytes], count: int, separator: Bytes, size: int) -> Promise:
    return _joined([part.content for part in parts], count, separator.content.cut(0, size))


def _set_bit(it: Model, bit: int, value: int) -> Promise:
    mask = 1 << _TYPE_BITS + bit
    flags = it.flags & ~mask | (mask if value else 0)
    return evolve(edited(it.content), flags=flags if it.header > 1 else it.flags)


def _get_bit(it: Model, bit: int) -> Promise:
    return number(it.flags >> _TYPE_BITS + bit & 1 if it.header > 1 else 0)


def _placed(it: Model, buffer: Bytes, size: int, type_: int, init: Bytes, length: int) -> Promise:
    require(type_ == it.flags & 7 and size == buffer.content.size == it.header + length + 1)
    return Promise(contents=(init.content,))


def _copied(it: Model, buffer: Bytes | Word, size: int, header_size: Bytes) -> Promise:
    needed = it.header + it.len + 1
    require(isinstance(buffer, Word) or size == buffer.content.size == needed)
    return evolve(number(needed), contents=(it.content,) if isinstance(buffer, Bytes) else ())


def _of_own_type(it: Model, type_: int, answer: int) -> Promise:
    require(type_ in (it.flags, it.flags & 7))
    return number(answer)


def written(it: Model, offset: int, byte: int, count: int) -> Model:
    """The model after the caller's own memset, which may reach the room and the terminator."""
    whole = it.content + it.beyond
    require(offset <= whole.size and offset + count <= it.len + it.room + 1)
    whole = whole.cut(0, offset) + repeated(byte, count) + whole.cut(offset + count)
    return evolve(it, content=whole.cut(0, it.len), beyond=whole.cut(it.len))


def is_terminated(it: Model) -> bool:
    return it.beyond is TERMINATOR or bytes(it.beyond.cut(0, 1)) == b"\0"


# These make a string whole again after the caller's own writes.
MENDING = ("sdsIncrLen", "sdssetlen", "sdsinclen")

_NEW, _RENEWS, _EDITS, _NUMBER = Shape.NEW, Shape.RENEWS, Shape.EDITS, Shape.NUMBER
CONTRACTS: dict[str, Contract] = {
    "sdsnewlen": Contract("create", _NEW, _newlen, core=True),
    "sdstrynewlen": Contract("create", _NEW, _newlen, core=True),
    "sdsnew": Contract("create", _NEW, _from_text),
    "sdsempty": Contract("create", _NEW, lambda it: _new(NOTHING)),
    "sdsdup": Contract("create", _NEW, lambda it: _new(it.content)),
    "sdsfromlonglong": Contract("create", _NEW, _from_number),
    "sdssplitlen": Contract("create", Shape.SPLITS, texts.split),
    "sdsMakeRoomFor": Contract(
        "grow", _RENEWS, lambda it, n: _make_room(it, n, greedy=True), core=True
    ),
    "sdsMakeRoomForNonGreedy": Contract(
        "grow", _RENEWS, lambda it, n: _make_room(it, n, greedy=False), core=True
    ),
    "sdscatlen": Contract("grow", _RENEWS, _catlen, core=True),
    "sdsgrowzero": Contract("grow", _RENEWS, lambda it, n: appended(it, repeated(0, n - it.len))),
    "sdscpylen": Contract("grow", _RENEWS, _cpylen),
    "sdscat": Contract("grow", _RENEWS, lambda it, more: appended(it, more.content.c_string())),
    "sdscatsds": Contract("grow", _RENEWS, lambda it, more: appended(it, more.content)),
    "sdscpy": Contract("grow", _RENEWS, lambda it, new: _copy(it, new.content.c_string())),
    "sdscatprintf": Contract("grow", _RENEWS, texts.printf),
    "sdscatfmt": Contract("grow", _RENEWS, texts.catfmt),
    "sdscatrepr": Contract("grow", _RENEWS, texts.catrepr),
    "sdsjoin": Contract("grow", _NEW, _join),
    "sdsjoinsds": Contract("grow", _NEW, _joinsds),
    "sdssplitargs": Contract("grow", Shape.SPLITS, texts.split_arguments),
    "sdsnsplitargs": Contract("grow", Shape.SPLITS, texts.split_arguments),
    "sdstemplate": Contract("grow", _NEW, texts.template),
    "sdsResize": Contract("resize", _RENEWS, _resize, core=True),
    "sdsRemoveFreeSpace": Contract("resize", _RENEWS, lambda it, regrow=0: _resize(it, it.len, 0)),
    "sdssetlen": Contract("cut", _EDITS, _set_len, core=True),
    "sdssubstr": Contract(
        "cut", _EDITS, lambda it, start, n: edited(it.content.cut(start, start + n)), core=True
    ),
    "sdsrange": Contract("cut", _EDITS, _range),
    "sdstrim": Contract("cut", _RENEWS, _trim),
    "sdsclear": Contract("cut", _EDITS, lambda it: edited(NOTHING)),
    "sdsupdatelen": Contract("cut", _EDITS, lambda it: edited(it.content.c_string())),
    "sdsIncrLen": Contract("cut", _EDITS, _incr_len),
    "sdsinclen": Contract("cut", _EDITS, lambda it, more: _set_len(it, it.len + more)),
    "sdssetalloc": Contract("cut", _EDITS, _set_alloc),
    "sdstolower": Contract("map", _EDITS, lambda it: edited(literal(bytes(it.content).lower()))),
    "sdstoupper": Contract("map", _EDITS, lambda it: edited(literal(bytes(it.content).upper()))),
    "sdsmapchars": Contract("map", _RENEWS, texts.map_chars),
    "sdsSetAuxBit": Contract("map", _EDITS, _set_bit),
    "sdscmp": Contract("ask", _NUMBER, texts.compare),
    "sdscmplen": Contract("ask", _NUMBER, texts.compare_lengths_first),
    "sdsneedsrepr": Contract("ask", _NUMBER, texts.needs_repr),
    "sdsGetAuxBit": Contract("ask", _NUMBER, _get_bit),
    "sdsType": Contract("ask", _NUMBER, lambda it: number(it.flags & 7)),
    "sdsHdrSize": Contract("ask", _NUMBER, lambda it, type_: _of_own_type(it, type_, it.header)),
    "sdsReqSize": Contract(
        "ask", _NUMBER, lambda it, n, type_: _of_own_type(it, type_, it.header + n + 1)
    ),
    "sdsAllocPtr": Contract("ask", Shape.ADDRESS, lambda it: number(-it.header)),
    "sdsAllocSize": Contract(
        "ask", _NUMBER, lambda it: Promise(returns=(it.header + it.alloc + 1, it.block))
    ),
    "sdswrite": Contract("place", Shape.PLACES, _placed),
    "sdsnewplacement": Contract("place", Shape.PLACES, _placed),
    "sdscopytobuffer": Contract("place", Shape.PLACES, _copied),
    "sds_malloc": Contract(
        "block", Shape.ALLOCATES, lambda it, n: Promise(contents=(repeated(None, n),))
    ),
    "sds_realloc": Contract(
        "block",
        Shape.ALLOCATES,
        lambda it, old, n: Promise(contents=(old.content.cut(0, n),), room=n),
    ),
    **{
        name: Contract("free", Shape.FREES, lambda it, *nothing: Promise())
        for name in ("sdsfree", "sdsfreeVoid", "sdsfreegeneric", "sdsfreesplitres")
    },
}

# Every trial uses these, or they are the insides of those above, so they are judged with them.
JUDGED_IN_PASSING = frozenset((
    "sdslen", "sdsavail", "sdsalloc", "sds_free", "sdscatvprintf", "sdsReqType", "sdsTypeMaxSize",
    "sdsll2str", "sdsull2str", "sdsminlen", "sdsparsearg", "sdsnsplitargs_internal",
))  # fmt: skip
