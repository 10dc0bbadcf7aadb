"""What each function promises, in plain bytes. No contract knows a layout or a bug."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from attrs import evolve

from sdslab.studies.check.model.calls import NOINIT, Argument, Bytes, Holder, Wide, Word
from sdslab.studies.check.model.content import NOTHING, Content, literal, repeated
from sdslab.studies.check.model.promises import TERMINATOR, Contract, Model, Promise, Shape, require

_ESCAPES = {b"\n": b"n", b"\r": b"r", b"\t": b"t", b"\a": b"a", b"\b": b"b"}
_UNESCAPES = {letter: byte for byte, letter in _ESCAPES.items()}
_NEEDS_ESCAPE = re.compile(rb'[^ -~]|["\\]')
_PRINTF = re.compile(rb"(%-?\d*(?:ll)?[sdxc%])")
_CATFMT = re.compile(rb"(%.?)", re.DOTALL)
_TEMPLATE = re.compile(rb"\{\{|\{([^}]*)\}|(\{)")
_BARE = re.compile(rb"""[^ \n\r\t"']*""")
_QUOTED = re.compile(rb""""((?:\\.|[^"\\])*)"|'((?:\\'|[^'])*+)'""", re.DOTALL)
_ESCAPED = re.compile(rb"\\(?:x([0-9a-fA-F]{2})|(.))", re.DOTALL)

_TYPE_BITS = 3

# These make a string whole again after the caller's own writes.
MENDING = ("sdsIncrLen", "sdssetlen", "sdsinclen")


def appended(it: Model, *alternatives: Content) -> Promise:
    contents = tuple(it.content + more for more in alternatives)
    return Promise(contents=contents, stays=alternatives[0].size <= it.avail)


def edited(*alternatives: Content) -> Promise:
    return Promise(contents=alternatives, stays=True)


def number(value: int) -> Promise:
    return Promise(returns=(value, value))


def _converted(piece: bytes, arguments: Iterator[Argument]) -> Content:
    value = next(arguments, None)
    require(value is not None)
    if isinstance(value, Bytes):
        return value.content if value.holder is Holder.STRING else value.content.c_string()
    integer = value.value if isinstance(value, Wide) else value
    return literal(re.sub(rb"[IU]", b"d", piece.replace(b"ll", b"")) % integer)


def printf(it: Model, format_: Bytes, *values: Argument) -> Promise:
    output, arguments = NOTHING, iter(values)
    for place, piece in enumerate(_PRINTF.split(bytes(format_.content))):
        is_conversion = place % 2 and piece != b"%%"
        output += _converted(piece, arguments) if is_conversion else literal(piece[place % 2 :])
    # Old releases append the output as a C string, and so stop at a NUL from %c.
    return appended(it, output, output.c_string())


def catfmt(it: Model, format_: Bytes, *values: Argument) -> Promise:
    output, arguments, doubt = NOTHING, iter(values), ""
    for place, piece in enumerate(_CATFMT.split(bytes(format_.content))):
        if piece == b"%":
            doubt = "the format ends in %"
        elif place % 2 and piece[1:] in b"sSiIuU":
            output += _converted(piece, arguments)
        else:
            output += literal(piece[place % 2 :])
    return Promise(contents=(it.content + output,), doubt=doubt)


def _escape(match: re.Match[bytes]) -> bytes:
    if match[0] in b'"\\':
        return b"\\" + match[0]
    return b"\\" + _ESCAPES.get(match[0], b"x%02x" % match[0][0])


def quoted(content: bytes) -> bytes:
    return b'"' + _NEEDS_ESCAPE.sub(_escape, content) + b'"'


def catrepr(it: Model, source: Bytes, size: int) -> Promise:
    require(size <= source.content.size)
    return Promise(contents=(it.content + literal(quoted(bytes(source.content)[:size])),))


def needs_repr(it: Model) -> Promise:
    content = bytes(it.content)
    return number(int(b" " in content or bool(_NEEDS_ESCAPE.search(content))))


def map_chars(it: Model, old: Bytes, new: Bytes, size: int) -> Promise:
    require(size <= min(old.content.size, new.content.size))
    # Reversed, so that the first mention of a byte wins.
    table = bytes.maketrans(*(bytes(each.content)[:size][::-1] for each in (old, new)))
    return edited(literal(bytes(it.content).translate(table)))


def _order(left: Content, right: Content) -> int:
    """The sign of memcmp over what the two have in common, and then of their lengths."""
    common = min(left.size, right.size)
    seams = sorted({offset for each in (left, right) for offset, _ in each.placed()} | {common})
    for start, end in pairwise(seams):
        # Between two seams each side is one run, and a long run is one byte repeated.
        a, b = (bytes(each.cut(start, min(end, common, start + 4096))) for each in (left, right))
        if a != b:
            return 1 if a > b else -1
    return (left.size > right.size) - (left.size < right.size)


def _signed(sign: int) -> Promise:
    return Promise(returns={-1: (-inf, -1), 0: (0, 0), 1: (1, inf)}[sign])


def compare(it: Model, second: Bytes) -> Promise:
    return _signed(_order(it.content, second.content))


def compare_lengths_first(it: Model, second: Bytes) -> Promise:
    size = second.content.size
    return _signed((it.len > size) - (it.len < size) or _order(it.content, second.content))


def split(it: Model, source: Bytes, size: int, separator: Bytes, width: int) -> Promise:
    require(size <= source.content.size and width <= separator.content.size)
    if width < 1 or size < 0:
        return Promise(splits=(None,), counts=False, doubt="the call is illegal")
    if not size:
        return Promise(splits=([], None))
    return Promise(splits=(bytes(source.content)[:size].split(bytes(separator.content)[:width]),))


def _unescape(match: re.Match[bytes]) -> bytes:
    return bytes([int(match[1], 16)]) if match[1] else _UNESCAPES.get(match[2], match[2])


def _arguments(line: bytes, *, quotes_adjoin: bool) -> list[bytes] | None:
    """Words as redis-cli takes them, or None if the quotes are wrong."""
    words = []
    while line := line.lstrip():
        word = b""
        while bare := _BARE.match(line):
            word, line = word + bare[0], line[bare.end() :]
            if line[:1] not in (b'"', b"'"):
                break
            if not (found := _QUOTED.match(line)):
                return None
            line = line[found.end() :]
            word += _ESCAPED.sub(_unescape, found[1] or b"") + (found[2] or b"").replace(
                b"\\'", b"'"
            )
            if not line[:1].strip():
                break
            if not quotes_adjoin:
                return None
        words.append(word)
    return words


def split_arguments(it: Model, source: Bytes, size: int | None = None) -> Promise:
    line = bytes(source.content.cut(0, size).c_string())
    # From Valkey 9 a word may go on after its closing quote.
    splits = tuple(_arguments(line, quotes_adjoin=adjoin) for adjoin in (False, True))
    return Promise(splits=splits, doubt="" if line.isascii() else "the line is not ASCII")


def template(it: Model, source: Bytes, callback: Word, context: Word) -> Promise:
    line = bytes(source.content.c_string())
    if any(match[2] or match[1] == b"?" for match in _TEMPLATE.finditer(line)):
        return Promise()
    expanded = _TEMPLATE.sub(lambda m: b"{" if m[1] is None else b"<%s>" % m[1], line)
    return Promise(contents=(literal(expanded),))


def created(content: Content) -> Promise:
    return Promise(contents=(content,), at_most=content.size)


def newlen(it: Model, init: Bytes | Word, size: int) -> Promise:
    if isinstance(init, Word):
        return created(repeated(None if init is NOINIT else 0, size))
    require(size <= init.content.size)
    return created(init.content.cut(0, size))


def from_text(it: Model, init: Bytes | Word) -> Promise:
    return created(init.content.c_string() if isinstance(init, Bytes) else NOTHING)


def make_room(it: Model, more: int, *, greedy: bool) -> Promise:
    promise = Promise(contents=(it.content,), room=it.len + more, stays=more <= it.avail)
    if not promise.stays:
        promise.greedy, promise.at_most = greedy, None if greedy else it.len + more
    return promise


def catlen(it: Model, source: Bytes, size: int) -> Promise:
    require(size <= source.content.size)
    return appended(it, source.content.cut(0, size))


def copy(it: Model, content: Content) -> Promise:
    return Promise(contents=(content,), stays=content.size <= it.alloc)


def cpylen(it: Model, source: Bytes, size: int) -> Promise:
    require(size <= source.content.size)
    return copy(it, source.content.cut(0, size))


def resize(it: Model, size: int, would_regrow: int = 1) -> Promise:
    # A string that will not grow again may take a header that records no room.
    promise = Promise(contents=(it.content.cut(0, size),), room=size if would_regrow else 0)
    return promise if size == it.alloc else evolve(promise, at_most=size)


def incr_len(it: Model, change: int) -> Promise:
    if change < -it.len or change > it.room:
        # A one-byte header has no record of its room, and can check only its five bits.
        require(it.header > 1 or not 0 <= it.len + change < 32)
        return Promise(aborts=True, doubt="the call is illegal")
    require((change or it.header > 1) and change <= it.beyond.size)
    return edited((it.content + it.beyond).cut(0, it.len + change))


def set_len(it: Model, length: int) -> Promise:
    whole = it.content + it.beyond
    require(length <= it.len + it.room and bytes(whole.cut(length, length + 1)) == b"\0")
    return edited(whole.cut(0, length))


def set_alloc(it: Model, alloc: int) -> Promise:
    require(it.header > 1 and it.len <= alloc < it.block - it.header)
    return evolve(edited(it.content), alloc=alloc)


def range_(it: Model, start: int, end: int) -> Promise:
    start, end = (index + it.len if index < 0 else index for index in (start, end))
    clamped = it.content.cut(max(start, 0), max(end, 0) + 1)
    # Before the string's start, old releases clamp an index and new ones give nothing.
    return edited(clamped, NOTHING) if min(start, end) < 0 else edited(clamped)


def trim(it: Model, unwanted: Bytes) -> Promise:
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


def join(it: Model, parts: Sequence[Bytes], count: int, separator: Bytes) -> Promise:
    return _joined([part.content.c_string() for part in parts], count, separator.content.c_string())


def joinsds(it: Model, parts: Sequence[Bytes], count: int, separator: Bytes, size: int) -> Promise:
    return _joined([part.content for part in parts], count, separator.content.cut(0, size))


def set_bit(it: Model, bit: int, value: int) -> Promise:
    mask = 1 << _TYPE_BITS + bit
    flags = it.flags & ~mask | (mask if value else 0)
    return evolve(edited(it.content), flags=flags if it.header > 1 else it.flags)


def get_bit(it: Model, bit: int) -> Promise:
    return number(it.flags >> _TYPE_BITS + bit & 1 if it.header > 1 else 0)


def placed(it: Model, buffer: Bytes, size: int, type_: int, init: Bytes, length: int) -> Promise:
    require(type_ == it.flags & 7 and size == buffer.content.size == it.header + length + 1)
    return Promise(contents=(init.content,))


def copied(it: Model, buffer: Bytes | Word, size: int, header_size: Bytes) -> Promise:
    needed = it.header + it.len + 1
    require(isinstance(buffer, Word) or size == buffer.content.size == needed)
    return evolve(number(needed), contents=(it.content,) if isinstance(buffer, Bytes) else ())


def of_own_type(it: Model, type_: int, answer: int) -> Promise:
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


_NEW, _RENEWS, _EDITS, _NUMBER = Shape.NEW, Shape.RENEWS, Shape.EDITS, Shape.NUMBER
CONTRACTS: dict[str, Contract] = {
    "sdsnewlen": Contract("create", _NEW, newlen, core=True),
    "sdstrynewlen": Contract("create", _NEW, newlen, core=True, tries=True),
    "sdsnew": Contract("create", _NEW, from_text),
    "sdsempty": Contract("create", _NEW, lambda it: created(NOTHING)),
    "sdsdup": Contract("create", _NEW, lambda it: created(it.content)),
    "sdsfromlonglong": Contract("create", _NEW, lambda it, n: created(literal(b"%d" % n))),
    "sdssplitlen": Contract("create", Shape.SPLITS, split),
    "sdsMakeRoomFor": Contract(
        "grow", _RENEWS, lambda it, n: make_room(it, n, greedy=True), core=True
    ),
    "sdsMakeRoomForNonGreedy": Contract(
        "grow", _RENEWS, lambda it, n: make_room(it, n, greedy=False), core=True
    ),
    "sdscatlen": Contract("grow", _RENEWS, catlen, core=True),
    "sdsgrowzero": Contract("grow", _RENEWS, lambda it, n: appended(it, repeated(0, n - it.len))),
    "sdscpylen": Contract("grow", _RENEWS, cpylen),
    "sdscat": Contract("grow", _RENEWS, lambda it, more: appended(it, more.content.c_string())),
    "sdscatsds": Contract("grow", _RENEWS, lambda it, more: appended(it, more.content)),
    "sdscpy": Contract("grow", _RENEWS, lambda it, new: copy(it, new.content.c_string())),
    "sdscatprintf": Contract("grow", _RENEWS, printf),
    "sdscatfmt": Contract("grow", _RENEWS, catfmt),
    "sdscatrepr": Contract("grow", _RENEWS, catrepr),
    "sdsjoin": Contract("grow", _NEW, join),
    "sdsjoinsds": Contract("grow", _NEW, joinsds),
    "sdssplitargs": Contract("grow", Shape.SPLITS, split_arguments),
    "sdsnsplitargs": Contract("grow", Shape.SPLITS, split_arguments),
    "sdstemplate": Contract("grow", _NEW, template),
    "sdsResize": Contract("resize", _RENEWS, resize, core=True),
    "sdsRemoveFreeSpace": Contract("resize", _RENEWS, lambda it, regrow=0: resize(it, it.len, 0)),
    "sdssetlen": Contract("cut", _EDITS, set_len, core=True),
    "sdssubstr": Contract(
        "cut", _EDITS, lambda it, start, n: edited(it.content.cut(start, start + n)), core=True
    ),
    "sdsrange": Contract("cut", _EDITS, range_),
    "sdstrim": Contract("cut", _RENEWS, trim),
    "sdsclear": Contract("cut", _EDITS, lambda it: edited(NOTHING)),
    "sdsupdatelen": Contract("cut", _EDITS, lambda it: edited(it.content.c_string())),
    "sdsIncrLen": Contract("cut", _EDITS, incr_len),
    "sdsinclen": Contract("cut", _EDITS, lambda it, more: set_len(it, it.len + more)),
    "sdssetalloc": Contract("cut", _EDITS, set_alloc),
    "sdstolower": Contract("map", _EDITS, lambda it: edited(literal(bytes(it.content).lower()))),
    "sdstoupper": Contract("map", _EDITS, lambda it: edited(literal(bytes(it.content).upper()))),
    "sdsmapchars": Contract("map", _RENEWS, map_chars),
    "sdsSetAuxBit": Contract("map", _EDITS, set_bit),
    "sdscmp": Contract("ask", _NUMBER, compare),
    "sdscmplen": Contract("ask", _NUMBER, compare_lengths_first),
    "sdsneedsrepr": Contract("ask", _NUMBER, needs_repr),
    "sdsGetAuxBit": Contract("ask", _NUMBER, get_bit),
    "sdsType": Contract("ask", _NUMBER, lambda it: number(it.flags & 7)),
    "sdsHdrSize": Contract("ask", _NUMBER, lambda it, type_: of_own_type(it, type_, it.header)),
    "sdsReqSize": Contract(
        "ask", _NUMBER, lambda it, n, type_: of_own_type(it, type_, it.header + n + 1)
    ),
    "sdsAllocPtr": Contract("ask", Shape.ADDRESS, lambda it: number(-it.header)),
    "sdsAllocSize": Contract(
        "ask", _NUMBER, lambda it: Promise(returns=(it.header + it.alloc + 1, it.block))
    ),
    "sdswrite": Contract("place", Shape.PLACES, placed),
    "sdsnewplacement": Contract("place", Shape.PLACES, placed),
    "sdscopytobuffer": Contract("place", Shape.PLACES, copied),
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
