"""Reading one value, by the type byte in front of its key. That byte is the value's *form*."""

import math
import struct
from collections.abc import Iterator
from itertools import chain, pairwise
from string import ascii_lowercase, ascii_uppercase, digits

from sdslab.inputs.rdb import packs
from sdslab.inputs.rdb.records import (
    Array,
    Blob,
    Contents,
    Damage,
    Members,
    ModuleValue,
    Nodes,
    Packing,
    Run,
    Templated,
    Value,
)
from sdslab.inputs.rdb.source import Source
from sdslab.inputs.rdb.streams import STREAMS, read_stream

STRING, LIST, SET, ZSET_OF_TEXT, HASH, ZSET = range(6)
OLD_MODULE, MODULE, ZIPLIST_NODES, LISTPACK_NODES, ARRAY = 6, 7, 14, 18, 28
EXPIRING_HASH, EXPIRING_BLOB, RELATIVE_EXPIRING_HASH, DATED_EXPIRING_BLOB = range(22, 26)
_EXPIRY_BITS = 48
TEMPLATED_BLOB, TEMPLATED_ARRAY = 30, 32

MEMBERS = {LIST: "list", SET: "set", HASH: "hash", ZSET: "zset", ZSET_OF_TEXT: "zset"}
BLOBS = {
    9: ("hash", Packing.ZIPMAP),
    10: ("list", Packing.ZIPLIST),
    11: ("set", Packing.INTSET),
    12: ("zset", Packing.ZIPLIST),
    13: ("hash", Packing.ZIPLIST),
    16: ("hash", Packing.LISTPACK),
    17: ("zset", Packing.LISTPACK),
    20: ("set", Packing.LISTPACK),
}
NODES = {ZIPLIST_NODES: Packing.ZIPLIST, LISTPACK_NODES: Packing.LISTPACK}
FORMS = frozenset(
    {STRING, *MEMBERS, *BLOBS, *NODES, *STREAMS, MODULE, ARRAY, TEMPLATED_BLOB, TEMPLATED_ARRAY}
    | set(range(EXPIRING_HASH, DATED_EXPIRING_BLOB + 1))
)

PLAIN_NODE, PACKED_NODE = 1, 2
# Even if every string in it is as long as is ever kept, a run stays within 16 MiB.
_RUN, _FIRST_RUN = 512, 16

_SPECIAL_SCORES = {253: math.nan, 254: math.inf, 255: -math.inf}
_MODULE_ALPHABET = ascii_uppercase + ascii_lowercase + digits + "-_"


def module_name(code: int, letters: int = 9) -> str:
    return "".join(_MODULE_ALPHABET[code >> 6 * place & 63] for place in reversed(range(letters)))


def skip_module_data(source: Source) -> None:
    while tag := source.length():
        if tag in (1, 2):
            source.length()
        elif tag in (3, 4):
            source.skip(4 * (tag - 2))
        elif tag == 5:
            source.text()
        else:
            raise Damage(f"a module's data has the unknown tag {tag}")


def scores_of(data: bytes) -> tuple[float, ...]:
    return _checked(struct.unpack(f"<{len(data) // 8}d", data))


def _checked(scores: tuple[float, ...]) -> tuple[float, ...]:
    if any(map(math.isnan, scores)):
        raise Damage("a sorted set has a score that is not a number")
    return scores


def _text_score(source: Source) -> float:
    size = source.byte()
    try:
        return _SPECIAL_SCORES[size] if size in _SPECIAL_SCORES else float(source.take(size))
    except ValueError:
        return math.nan


def _run(source: Source, form: int, count: int) -> Run:
    if form == ZSET:
        texts, scores = source.texts(count, trailer=8)
        return Run(texts, scores_of(scores))
    if form == ZSET_OF_TEXT:
        pairs = [(source.text(), _text_score(source)) for _ in range(count)]
        return Run([text for text, _ in pairs], _checked(tuple(score for _, score in pairs)))
    return Run(source.texts(2 * count if form == HASH else count)[0])


def _portions(count: int) -> Iterator[int]:
    """The first is short, since a few texts often show that lengths will do for the rest."""
    edges = chain([0], range(_FIRST_RUN, count, _RUN), [count] if count else [])
    return (end - start for start, end in pairwise(edges))


def _members(source: Source, form: int) -> Members:
    count, width, trailer = source.count(), 2 if form == HASH else 1, 8 if form == ZSET else 0
    # Both ways draw on the same portions, so what one has read the other does not read again.
    portions = _portions(count)
    runs = (_run(source, form, portion) for portion in portions)
    lengths = (source.lengths(width * portion, trailer) for portion in portions)
    return Members(MEMBERS[form], count, runs, lengths=None if form == ZSET_OF_TEXT else lengths)


def _expiring_hash(source: Source, form: int, is_valkey: bool) -> Members:
    # Times are stored as 1 more than their distance from the earliest, so that 0 can mean none.
    base = source.integer(8) - 1 if form == RELATIVE_EXPIRING_HASH else 0

    def read(count: int) -> Run:
        texts, times = [], []
        for _ in range(count):
            time = 0 if is_valkey else source.length()
            texts += [source.text(), source.text()]
            times.append(max(source.integer(8), 0) if is_valkey else time and time + base)
        if not is_valkey and any(time >> _EXPIRY_BITS for time in times):
            raise Damage("a hash's field has an expiry time that does not fit 48 bits")
        return Run(texts, times)

    count = source.count()
    return Members("hash", count, map(read, _portions(count)), has_expiry=True)


def _nodes(source: Source, form: int) -> Iterator[Blob | bytes]:
    for _ in range(source.count()):
        container = source.length() if form == LISTPACK_NODES else PACKED_NODE
        if container not in (PLAIN_NODE, PACKED_NODE):
            raise Damage(f"a list has a node of the unknown kind {container}")
        yield (
            source.text() if container == PLAIN_NODE else Blob("list", NODES[form], source.block())
        )


def _array_items(source: Source, count: int) -> Iterator[tuple[int, bytes | int | float]]:
    for _ in range(count):
        index, tag = source.length(), source.length()
        if tag == 1:
            yield index, source.integer(8)
        elif tag == 2:
            yield index, struct.unpack("<d", source.take(8))[0]
        elif tag in (0, 3):
            yield index, source.text()
        else:
            raise Damage(f"an array has an element of the unknown kind {tag}")


def _templated(source: Source, form: int, templates: dict[int, tuple[bytes, ...]]) -> Templated:
    def fields_of(name: bytes) -> tuple[bytes, ...]:
        if not name.isdigit() or len(name) > 20 or int(name) not in templates:
            raise Damage("a hash refers to a template that the file has not declared")
        return templates[int(name)]

    if form == TEMPLATED_ARRAY:
        fields = fields_of(b"%d" % source.length())
        return Templated(fields, source.texts(len(fields))[0], is_packed=False)
    data = source.block()
    name, *values = packs.entries(Packing.LISTPACK, data) or [b""]
    if len(values) != len(fields := fields_of(name)):
        raise Damage(f"a hash has {len(values):,} values for its template's {len(fields):,} fields")
    return Templated(fields, values, is_packed=True)


def read_value(source: Source, form: int, contents: Contents) -> Value:
    """`form` is one of FORMS."""
    if form == STRING:
        return source.text()
    if form in BLOBS:
        return Blob(*BLOBS[form], source.block())
    if form in MEMBERS:
        return _members(source, form)
    if form in NODES:
        return Nodes(NODES[form], _nodes(source, form))
    if form in STREAMS:
        return read_stream(source, form)
    if form in (EXPIRING_HASH, RELATIVE_EXPIRING_HASH):
        return _expiring_hash(source, form, contents.is_valkey)
    if form in (EXPIRING_BLOB, DATED_EXPIRING_BLOB):
        source.skip(8 if form == DATED_EXPIRING_BLOB else 0)
        return Blob("hash", Packing.LISTPACK, source.block(), has_expiry=True)
    if form == ARRAY:
        count = source.count()
        if source.length():
            source.length()  # where the next insertion goes
        return Array(count, _array_items(source, count))
    if form == MODULE:
        name, start = module_name(source.length() >> 10), source.offset
        skip_module_data(source)
        contents.modules.add(name)
        return ModuleValue(name, source.offset - start)
    return _templated(source, form, contents.templates)
