"""The commands on when a hash's fields expire. As for keys, none does unless it is told to."""

from collections.abc import Collection
from functools import partial

from sdslab.keyspace.commands.base import FIRST, Client, Command, Reply
from sdslab.keyspace.commands.expiry import UNITS, Unit, conditions_hold
from sdslab.keyspace.commands.field_expiry.arguments import Request, arguments_of
from sdslab.keyspace.releases import FieldTtls
from sdslab.keyspace.subexpires import NEVER, Subexpires
from sdslab.keyspace.values.expiring import EbucketsTable, TimedFields, VolatileTable
from sdslab.keyspace.values.hashes import PackedHash, TableHash
from sdslab.keyspace.values.objects import Kind, Robj

_NO_FIELD, _NO_TTL, _UNMET, _DONE, _DELETED = range(-2, 3)


def _time_of(fields: PackedHash | TableHash | None, field: bytes) -> int | None:
    """0 for a field without a time, and None for no field."""
    if isinstance(fields, TimedFields):
        return fields.time(field)
    return None if fields is None or fields.get(field) is None else 0


def _view(client: Client, key: bytes) -> PackedHash | TableHash | None:
    it = client.db.lookup(key, Kind.HASH)
    return client.hashes.of(it) if it else None


def _is_past(client: Client, time: int) -> bool:
    return time <= client.now and not client.loading


class _Change:
    """One command's changes to the times of one hash. Redis makes the hash ready for times at
    once, and Valkey at the first that it really sets."""

    def __init__(self, client: Client, key: bytes, it: Robj) -> None:
        self._client, self._key, self._it = client, key, it
        self._subexpires = Subexpires(client.values, client.db.keys)
        self._hashes, self._earliest = self._subexpires.hashes, NEVER
        self.fields = (self._hashes.timed if self._hashes.has_ebuckets else self._hashes.of)(it)
        # They are deleted together, as one command shrinks a table only once.
        self._lapsed: dict[bytes, None] = {}

    def time(self, field: bytes) -> int | None:
        return None if field in self._lapsed else _time_of(self.fields, field)

    def expire(self, field: bytes, time: int, conditions: Collection[str] = ()) -> int:
        if (old := self.time(field)) is None:
            return _NO_FIELD
        if not conditions_hold(conditions, old or None, time):
            return _UNMET
        is_past, rules = _is_past(self._client, time), self._client.rules
        if old == time and rules.skips_same_field_ttl and isinstance(self.fields, EbucketsTable):
            return _DONE
        self._earliest = min(self._earliest, old or NEVER, NEVER if is_past else time)
        if is_past:
            self._lapsed[field] = None
            return _DELETED
        if not isinstance(fields := self.fields, TimedFields):
            fields = self.fields = self._hashes.timed(self._it)
        fields.set_time(field, max(time, 1))
        return _DONE

    def set(self, field: bytes, value: bytes, time: int) -> None:
        """HSETEX's step."""
        if self._hashes.has_ebuckets:
            self._hashes.set(self._it, field, value, keeps_ttl=True)
            self.fields = self._hashes.of(self._it)
            self.expire(field, time)
            self._delete_lapsed()
        elif _is_past(self._client, time):
            self.expire(field, time)
        elif isinstance(fields := self._hashes.timed(self._it), VolatileTable):
            fields.set_timed(field, value, max(time, 1))

    def _delete_lapsed(self) -> None:
        if self._lapsed:
            fields = self.fields
            (fields.discard if isinstance(fields, TimedFields) else fields.delete)(self._lapsed)
            self._lapsed.clear()

    def finish(self) -> None:
        self._delete_lapsed()
        if not self._client.drop_if_empty(self._key, self._it):
            self._subexpires.review(self._key, self._it, self._earliest)


def _persist(fields: PackedHash | TableHash | None, field: bytes) -> int:
    time = _time_of(fields, field)
    if time and isinstance(fields, TimedFields):
        fields.set_time(field, 0)
    return _NO_FIELD if time is None else _DONE if time else _NO_TTL


def _hexpire(client: Client, key: bytes, *words: bytes, name: str, unit: Unit) -> Reply:
    request = arguments_of(client, name, key).hexpire(words, unit)
    if (it := client.db.lookup(key, Kind.HASH)) is None:
        return [_NO_FIELD] * len(request.fields)
    change = _Change(client, key, it)
    replies = [change.expire(field, request.time or 0, request.options) for field in request.fields]
    change.finish()
    return replies


def _hpersist(client: Client, key: bytes, *words: bytes) -> Reply:
    names, fields = arguments_of(client, "hpersist", key).fields(words), _view(client, key)
    return [_persist(fields, field) for field in names]


def _httl(client: Client, key: bytes, *words: bytes, name: str, unit: Unit) -> Reply:
    names, fields = arguments_of(client, name, key).fields(words), _view(client, key)
    # Redis rounds up, and Valkey to the nearest.
    rounds_up = client.rules.field_ttls is FieldTtls.EBUCKETS
    rounding = unit.milliseconds - 1 if rounds_up else unit.milliseconds // 2

    def reply(time: int | None) -> int:
        if not time:
            return _NO_FIELD if time is None else _NO_TTL
        left = max(time - client.now, 0) if unit.is_relative else time
        return (left + rounding) // unit.milliseconds

    return [reply(_time_of(fields, field)) for field in names]


def _may_set(client: Client, it: Robj | None, request: Request) -> bool:
    options = request.options
    if it is None:
        return not options & {"xx", "fxx"}
    found = (client.hashes.of(it).get(field) is not None for field in request.fields[::2])
    if "nx" in options or ("fnx" in options and any(found)):
        return False
    return "fxx" not in options or all(found)


def _hsetex(client: Client, key: bytes, *words: bytes) -> Reply:
    request, hashes = arguments_of(client, "hsetex", key).hsetex(words), client.hashes
    if not _may_set(client, it := client.db.lookup(key, Kind.HASH), request):
        return 0
    it = it or client.db.add(key, hashes.new_packed())
    if client.rules.field_ttls is FieldTtls.EBUCKETS:
        # Redis takes all that follows the count for fields and values, even an option.
        hashes.expect(it, words[[word.lower() for word in words].index(b"fields") + 2 :])
    pairs = zip(request.fields[::2], request.fields[1::2], strict=True)
    if request.time is None:
        for field, value in pairs:
            hashes.expect(it, (field, value))
            hashes.set(it, field, value, keeps_ttl="keepttl" in request.options)
        return 1
    change = _Change(client, key, it)
    for field, value in pairs:
        change.set(field, value, request.time)
    change.finish()
    return 1


def _hgetex(client: Client, key: bytes, *words: bytes) -> Reply:
    request = arguments_of(client, "hgetex", key).hgetex(words)
    if (it := client.db.lookup(key, Kind.HASH)) is None or not request.options:
        fields = client.hashes.of(it) if it else None
        return [None if fields is None else fields.get(field) for field in request.fields]
    change, values = _Change(client, key, it), list[bytes | None]()
    for field in request.fields:
        values.append(None if change.time(field) is None else change.fields.get(field))
        if request.time is None:
            _persist(change.fields, field)
        else:
            change.expire(field, request.time)
    change.finish()
    return values


def _hgetdel(client: Client, key: bytes, *words: bytes) -> Reply:
    names, fields = arguments_of(client, "hgetdel", key).fields(words), _view(client, key)
    values = {field: None if fields is None else fields.get(field) for field in names}
    client.delete_members(key, Kind.HASH, client.hashes.of, names)
    return [values.pop(field, None) for field in names]


FIELD_EXPIRY = {"hexpire": "ex", "hpexpire": "px", "hexpireat": "exat", "hpexpireat": "pxat"}
_GETTERS = {"httl": "ex", "hpttl": "px", "hexpiretime": "exat", "hpexpiretime": "pxat"}

COMMANDS = {
    **{
        name: Command(partial(_hexpire, name=name, unit=UNITS[unit]), 5, None, FIRST)
        for name, unit in FIELD_EXPIRY.items()
    },
    **{
        name: Command(partial(_httl, name=name, unit=UNITS[unit]), 4, None)
        for name, unit in _GETTERS.items()
    },
    "hpersist": Command(_hpersist, 4, None, FIRST),
    "hsetex": Command(_hsetex, 5, None, FIRST),
    "hgetex": Command(_hgetex, 4, None, FIRST),
    "hgetdel": Command(_hgetdel, 4, None, FIRST),
}
