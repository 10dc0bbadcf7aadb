"""The commands on keys of any type, and on the server."""

from emu.access import StructView
from sdslab.keyspace import rdb, usage
from sdslab.keyspace.database import Command, Database, Reply
from sdslab.keyspace.errors import NO_SUCH_KEY, SYNTAX, CommandError, as_word
from sdslab.keyspace.objects import Encoding, Kind
from sdslab.keyspace.quicklist import Quicklist


def _type(db: Database, key: bytes) -> Reply:
    it = db.lookup(key)
    return Kind(it.type).name.lower() if it else "none"


def _flushall(db: Database, *options: bytes) -> Reply:
    if list(map(as_word, options)) not in ([], ["sync"], ["async"]):
        raise CommandError(SYNTAX)
    db.flush()
    return "OK"


def _object_encoding(db: Database, key: bytes) -> Reply:
    it = db.lookup(key)
    return Encoding(it.encoding).name.lower().encode() if it else None


def _memory_usage(db: Database, key: bytes, *options: bytes) -> Reply:
    samples = usage.DEFAULT_SAMPLES
    for index in range(0, len(options), 2):
        if as_word(options[index]) != "samples" or index + 1 == len(options):
            raise CommandError(SYNTAX)
        if (samples := db.long_long(options[index + 1])) < 0:
            raise CommandError(SYNTAX)
    entry = db.keys.find(key)
    return usage.memory_usage(db, entry, samples) if entry else None


def _existing(db: Database, key: bytes) -> StructView:
    it = db.lookup(key)
    if it is None:
        raise CommandError(NO_SUCH_KEY)
    return it


def _debug_sdslen(db: Database, key: bytes) -> Reply:
    it, lib = _existing(db, key), db.lib
    if it.encoding not in (Encoding.RAW, Encoding.EMBSTR):
        raise CommandError("ERR Not an sds encoded string.")
    entry = db.keys.find(key)
    _, own_key, *value = usage.charges(db, entry)
    value_bytes = sum(charge.counted for charge in value) - db.structs.robj.size
    sides = (("key", db.keys.entry_at(entry).key, own_key.counted), ("val", it.ptr, value_bytes))
    return ", ".join(
        f"{side}_sds_len:{lib.sdslen(s)}, {side}_sds_avail:{lib.sdsavail(s)},"
        f" {side}_zmalloc: {size}"
        for side, s, size in sides
    )


def _debug_object(db: Database, key: bytes) -> Reply:
    """There is no clock here, so both lru figures are 0."""
    it = _existing(db, key)
    figures: dict[str, object] = {
        "at": f"{it.address:#x}",
        "refcount": it.refcount,
        "encoding": Encoding(it.encoding).name.lower(),
        "serializedlength": rdb.serialized_length(db, it),
        "lru": it.lru,
        "lru_seconds_idle": 0,
    }
    if it.encoding == Encoding.QUICKLIST:
        quicklist = Quicklist(db.lists.store, it.ptr)
        header = quicklist.header
        figures |= {
            "ql_nodes": header.len,
            "ql_avg_node": f"{header.count / header.len:.2f}",
            "ql_listpack_max": header.fill,
            "ql_compressed": int(header.compress != 0),
            "ql_uncompressed_size": sum(node.sz for node in quicklist.nodes()),
        }
    return "Value " + " ".join(f"{name}:{value}" for name, value in figures.items())


def _config_get(db: Database, *patterns: bytes) -> Reply:
    found = db.settings.matching(patterns)
    return [str(item).encode() for pair in found.items() for item in pair]


def _config_set(db: Database, *arguments: bytes) -> Reply:
    if len(arguments) % 2:
        raise CommandError(SYNTAX)
    db.settings.change(list(zip(arguments[::2], arguments[1::2], strict=True)))
    return "OK"


COMMANDS = {
    "del": Command(lambda db, *keys: sum(map(db.delete, keys)), 1, None),
    "exists": Command(lambda db, *keys: sum(bool(db.lookup(key)) for key in keys), 1, None),
    "type": Command(_type, 1, 1),
    "dbsize": Command(lambda db: db.keys.used, 0, 0),
    "flushall": Command(_flushall, 0, None),
    "object|encoding": Command(_object_encoding, 1, 1),
    "memory|usage": Command(_memory_usage, 1, None),
    "debug|sdslen": Command(_debug_sdslen, 1, 1),
    "debug|object": Command(_debug_object, 1, 1),
    "config|get": Command(_config_get, 1, None),
    "config|set": Command(_config_set, 2, None),
}
