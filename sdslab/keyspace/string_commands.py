"""The commands on strings."""

from emu.access import StructView
from sdslab.keyspace.database import Command, Database, Reply
from sdslab.keyspace.errors import (
    NOT_AN_INTEGER,
    SYNTAX,
    CommandError,
    NotModelled,
    as_word,
    wrong_arity,
)
from sdslab.keyspace.numbers import LLONG_MAX
from sdslab.keyspace.objects import SHARED_INTEGERS, Encoding, Kind
from sdslab.keyspace.settings import MAX_BULK


def _get(db: Database, key: bytes) -> Reply:
    it = db.lookup(key, Kind.STRING)
    return db.objects.text(it) if it else None


def _set(db: Database, key: bytes, value: bytes, *arguments: bytes) -> Reply:
    options = set(map(as_word, arguments))
    if expiry := options & {"ex", "px", "exat", "pxat"}:
        raise NotModelled(f"SET's {min(expiry).upper()} option", "keys have no expiry here")
    # KEEPTTL is honoured by doing nothing, as no key has a TTL.
    if options - {"nx", "xx", "get", "keepttl"} or options >= {"nx", "xx"}:
        raise CommandError(SYNTAX)
    old = _get(db, key) if "get" in options else None
    refused = bool(options) and ("nx" if db.lookup(key) else "xx") in options
    if not refused:
        db.store(key, db.objects.from_argument(value))
    return old if refused or "get" in options else "OK"


def _mset(db: Database, *arguments: bytes) -> Reply:
    if len(arguments) % 2:
        raise wrong_arity("mset")
    for key, value in zip(arguments[::2], arguments[1::2], strict=True):
        _set(db, key, value)
    return "OK"


def _strlen(db: Database, key: bytes) -> Reply:
    it = db.lookup(key, Kind.STRING)
    return db.objects.length(it) if it else 0


def _require_allowed(db: Database, length: int) -> None:
    if length > db.settings[MAX_BULK]:
        raise CommandError("ERR string exceeds maximum allowed size (proto-max-bulk-len)")


def _as_raw(db: Database, key: bytes, it: StructView) -> StructView:
    """Only a raw string can be changed in place."""
    if it.encoding == Encoding.RAW:
        return it
    text = db.objects.text(it)
    return db.store(key, db.objects.raw(db.lib.sdsnewlen(text, len(text))))


def _append(db: Database, key: bytes, value: bytes) -> Reply:
    it = db.lookup(key, Kind.STRING)
    if it is None:
        _set(db, key, value)
        return len(value)
    _require_allowed(db, db.objects.length(it) + len(value))
    it = _as_raw(db, key, it)
    it.ptr = db.lib.sdscatlen(it.ptr, value, len(value))
    return db.objects.length(it)


def _setrange(db: Database, key: bytes, position: bytes, value: bytes) -> Reply:
    offset = db.long(position)
    if offset < 0:
        raise CommandError("ERR offset is out of range")
    it, end = db.lookup(key, Kind.STRING), offset + len(value)
    if not value:
        return _strlen(db, key)
    _require_allowed(db, end)
    it = _as_raw(db, key, it) if it else db.store(key, db.objects.raw(db.lib.sdsnewlen(0, end)))
    it.ptr = db.lib.sdsgrowzero(it.ptr, end)
    db.lib.machine.write(it.ptr + offset, value)
    return db.objects.length(it)


def _getrange(db: Database, key: bytes, first: bytes, last: bytes) -> Reply:
    start, end = db.long_long(first), db.long_long(last)
    it = db.lookup(key, Kind.STRING)
    if it is None or end < start < 0:
        return b""
    length = db.objects.length(it)
    start, end = (max(index + length, 0) if index < 0 else index for index in (start, end))
    if it.encoding == Encoding.INT:
        return db.objects.text(it)[start : end + 1]
    return db.lib.machine.read(it.ptr + start, max(min(end + 1, length) - start, 0))


def _add(db: Database, key: bytes, amount: int) -> Reply:
    objects, it = db.objects, db.lookup(key, Kind.STRING)
    number = objects.number(it) if it else 0
    if number is None:
        raise CommandError(NOT_AN_INTEGER)
    number += amount
    if not -LLONG_MAX - 1 <= number <= LLONG_MAX:
        raise CommandError("ERR increment or decrement would overflow")
    stays_private = objects.fits_long(number) and not 0 <= number < SHARED_INTEGERS
    if it and it.encoding == Encoding.INT and not objects.is_shared(it) and stays_private:
        it.ptr = number
    else:
        db.store(key, objects.integer(number))
    return number


def _decrby(db: Database, key: bytes, amount: bytes) -> Reply:
    decrement = db.long_long(amount)
    if decrement < -LLONG_MAX:
        raise CommandError("ERR decrement would overflow")
    return _add(db, key, -decrement)


COMMANDS = {
    "set": Command(_set, 2, None),
    "get": Command(_get, 1, 1),
    "mset": Command(_mset, 2, None),
    "append": Command(_append, 2, 2),
    "setrange": Command(_setrange, 3, 3),
    "getrange": Command(_getrange, 3, 3),
    "strlen": Command(_strlen, 1, 1),
    "incr": Command(lambda db, key: _add(db, key, 1), 1, 1),
    "decr": Command(lambda db, key: _add(db, key, -1), 1, 1),
    "incrby": Command(lambda db, key, amount: _add(db, key, db.long_long(amount)), 2, 2),
    "decrby": Command(_decrby, 2, 2),
}
