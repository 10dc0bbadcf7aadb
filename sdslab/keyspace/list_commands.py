"""The commands on lists."""

from functools import partial

from emu.access import StructView
from sdslab.keyspace.database import Command, Database, Reply
from sdslab.keyspace.errors import NO_SUCH_KEY, SYNTAX, CommandError, as_word
from sdslab.keyspace.lists import require_packable
from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.objects import Encoding, Kind


def _after_removal(db: Database, key: bytes, it: StructView) -> None:
    if len(db.lists.of(it)):
        db.lists.shrunk(it)
    else:
        db.delete(key)


def _span(start: int, end: int, length: int) -> tuple[int, int]:
    """(first, count) for inclusive indexes, which may count from the end or be out of range."""
    start, end = (index + length if index < 0 else index for index in (start, end))
    return max(start, 0), max(min(end + 1, length) - max(start, 0), 0)


def _push(db: Database, key: bytes, *elements: bytes, at_tail: bool) -> Reply:
    require_packable(elements)
    it = db.lookup(key, Kind.LIST)
    if it is None:
        it = db.store(key, db.objects.new(Kind.LIST, Encoding.LISTPACK, db.lists.store.packs.new()))
    items = db.lists.expecting(it, elements)
    for element in elements:
        items.push(element, at_tail)
    return len(items)


def _pop(db: Database, key: bytes, how_many: bytes | None = None, *, at_tail: bool) -> Reply:
    count = 1 if how_many is None else parse_integer(how_many)
    if count is None or count < 0 or not db.objects.fits_long(count):
        raise CommandError("ERR value is out of range, must be positive")
    it = db.lookup(key, Kind.LIST)
    if it is None or count == 0:
        return [] if it else None
    items = db.lists.of(it)
    popped: Reply
    if how_many is None:
        popped = items.pop(at_tail)
    else:
        length, count = len(items), min(count, len(items))
        popped = items.read(length - 1 if at_tail else 0, count, backwards=at_tail)
        items.delete(length - count if at_tail else 0, count)
    _after_removal(db, key, it)
    return popped


def _linsert(db: Database, key: bytes, side: bytes, pivot: bytes, element: bytes) -> Reply:
    if as_word(side) not in ("before", "after"):
        raise CommandError(SYNTAX)
    require_packable([element])
    it = db.lookup(key, Kind.LIST)
    if it is None:
        return 0
    items = db.lists.expecting(it, [element])
    return len(items) if items.insert(pivot, element, as_word(side) == "after") else -1


def _lset(db: Database, key: bytes, position: bytes, element: bytes) -> Reply:
    require_packable([element])
    it = db.lookup(key, Kind.LIST)
    if it is None:
        raise CommandError(NO_SUCH_KEY)
    # Redis passes this index through an int, so 2^32 means 0.
    index = db.lib.machine.types.int.wrap(db.long(position))
    items = db.lists.expecting(it, [element])
    if not -len(items) <= index < len(items):
        raise CommandError("ERR index out of range")
    items.replace(index % len(items), element)
    db.lists.shrunk(it)
    return "OK"


def _lindex(db: Database, key: bytes, position: bytes) -> Reply:
    it = db.lookup(key, Kind.LIST)
    if it is None:
        return None
    index, items = db.long(position), db.lists.of(it)
    return items.read(index % len(items), 1)[0] if -len(items) <= index < len(items) else None


def _lrange(db: Database, key: bytes, first: bytes, last: bytes) -> Reply:
    ends, it = (db.long(first), db.long(last)), db.lookup(key, Kind.LIST)
    start, count = _span(*ends, len(db.lists.of(it)) if it else 0)
    return db.lists.of(it).read(start, count) if it and count else []


def _ltrim(db: Database, key: bytes, first: bytes, last: bytes) -> Reply:
    ends, it = (db.long(first), db.long(last)), db.lookup(key, Kind.LIST)
    if it:
        items = db.lists.of(it)
        start, kept = _span(*ends, len(items))
        items.delete(0, start if kept else len(items))
        items.delete(kept, len(items) - kept)
        _after_removal(db, key, it)
    return "OK"


def _lrem(db: Database, key: bytes, how_many: bytes, element: bytes) -> Reply:
    count, it = db.long(how_many), db.lookup(key, Kind.LIST)
    if it is None:
        return 0
    items = db.lists.of(it)
    removed = items.remove(element, abs(count) or len(items), from_tail=count < 0)
    if removed:
        _after_removal(db, key, it)
    return removed


def _llen(db: Database, key: bytes) -> Reply:
    it = db.lookup(key, Kind.LIST)
    return len(db.lists.of(it)) if it else 0


COMMANDS = {
    "lpush": Command(partial(_push, at_tail=False), 2, None),
    "rpush": Command(partial(_push, at_tail=True), 2, None),
    "lpop": Command(partial(_pop, at_tail=False), 1, 2),
    "rpop": Command(partial(_pop, at_tail=True), 1, 2),
    "linsert": Command(_linsert, 4, 4),
    "lset": Command(_lset, 3, 3),
    "lindex": Command(_lindex, 2, 2),
    "lrange": Command(_lrange, 3, 3),
    "lrem": Command(_lrem, 3, 3),
    "ltrim": Command(_ltrim, 3, 3),
    "llen": Command(_llen, 1, 1),
}
