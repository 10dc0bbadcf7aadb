"""How many bytes a value takes in an RDB file: DEBUG OBJECT's serializedlength."""

from emu.access import StructView
from sdslab.keyspace import lzf
from sdslab.keyspace.database import Database
from sdslab.keyspace.nodes import COMPRESSED
from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.objects import Encoding, Kind
from sdslab.keyspace.quicklist import Quicklist

_COMPRESSED_ABOVE = 20
_CONTAINER_TAG = 1


def _length_size(length: int) -> int:
    return next(size for bits, size in ((6, 1), (14, 2), (32, 5), (64, 9)) if length < 1 << bits)


def _compressed_size(compressed: int, original: int) -> int:
    return 1 + _length_size(compressed) + _length_size(original) + compressed


def _string_size(data: bytes) -> int:
    number = parse_integer(data)
    for width in (1, 2, 4):
        if number is not None and -(1 << 8 * width - 1) <= number < 1 << 8 * width - 1:
            return 1 + width
    if len(data) > _COMPRESSED_ABOVE and (packed := lzf.compress(data, room=len(data) - 4)):
        return _compressed_size(len(packed), len(data))
    return _length_size(len(data)) + len(data)


def serialized_length(db: Database, it: StructView) -> int:
    store = db.lists.store
    if it.type == Kind.STRING:
        return _string_size(db.objects.text(it))
    if it.encoding == Encoding.LISTPACK:
        sizes = [_string_size(store.packs.image(it.ptr))]
    else:
        sizes = [
            _compressed_size(store.compressed_size(node), node.sz)
            if node.encoding == COMPRESSED
            else _string_size(store.packs.image(node.entry))
            for node in Quicklist(store, it.ptr).nodes()
        ]
    return _length_size(len(sizes)) + sum(_CONTAINER_TAG + size for size in sizes)
