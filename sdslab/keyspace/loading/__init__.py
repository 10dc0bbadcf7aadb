"""Loading a dump whole, on an emulated machine, by the rules of the server's own loader."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import evolve

from sdslab.errors import InputError
from sdslab.inputs.rdb import Dump
from sdslab.inputs.rdb.dump import shown_key
from sdslab.inputs.rdb.records import Blob, Damage, Key, Members, Nodes, Party, Stream, Value
from sdslab.keyspace.loading.building import Builder
from sdslab.keyspace.loading.encodings import as_loaded
from sdslab.keyspace.loading.rules import LOADERS, LoaderRules
from sdslab.keyspace.loading.streams import StreamBuilder
from sdslab.keyspace.loading.tables import backlog_sizes, settled_slots, slot_hints, struct_size
from sdslab.keyspace.releases import FieldTtls, ServerRules
from sdslab.keyspace.storage.slot_index import Kvstore
from sdslab.keyspace.subexpires import Subexpires
from sdslab.keyspace.values.expiring import TimedFields

if TYPE_CHECKING:
    from sdslab.keyspace.server import Keyspace

__all__ = ["load", "load_keys"]

MOST_BYTES = 64 << 20

_UNMODELLED = {
    "Array": "an array",
    "Templated": "a hash with a template",
    "ModuleValue": "a module's value",
}


def unmodelled(value: Value, rules: ServerRules) -> str | None:
    """What the value is, if a keyspace cannot hold it."""
    if isinstance(value, Blob | Members) and value.has_expiry:
        lacks = rules.field_ttls is FieldTtls.NONE
        return "a hash whose fields expire, on a release that has none" if lacks else None
    if isinstance(value, Stream) and "xadd" in rules.lacks:
        return "a stream, on a release that has none"
    if isinstance(value, Stream) and any(
        isinstance(it, Party) and it.role == "producer" for it in value.parts
    ):
        return "a stream with idempotent producers"
    return _UNMODELLED.get(type(value).__name__)


def _held(value: Value) -> Value:
    """The value in a form that can be read more than once."""
    if isinstance(value, Members):
        return evolve(value, runs=list(value.runs))
    if isinstance(value, Stream):
        return evolve(value, parts=list(value.parts))
    return evolve(value, nodes=list(value.nodes)) if isinstance(value, Nodes) else value


def add_key(keyspace: "Keyspace", key: Key, value: Value, now: float = 0) -> None:
    """An empty collection is dropped, and so is a field that expired before `now`. What is not
    modelled becomes an unknown key."""
    client = keyspace.client
    db, values = client.database(key.db), client.values
    if key.name in db.unknown or db.keys.find(key.name):
        raise Damage("the database has this key twice")
    if what := unmodelled(value, client.rules):
        db.forget(key.name, f"it was loaded as {what}, which is not modelled")
        return
    if isinstance(value, bytes):
        draft = values.strings.from_text(as_loaded(value))
        draft.will_expire = key.expiry is not None
        db.add(key.name, draft, is_argument=False)
    elif isinstance(value, Stream):
        it = db.add(key.name, values.streams.new(), is_argument=False)
        StreamBuilder(values.streams.store, values.streams.of(it)).fill(value)
    else:
        assert isinstance(value, Blob | Members | Nodes)
        builder = Builder(values)
        it = db.add(key.name, builder.empty(value), is_argument=False)
        builder.fill(it, value)
        if isinstance(fields := values.of(it), TimedFields):
            fields.discard([name for name, _, when in fields.triples() if 0 < when < now])
        if not len(values.of(it)):
            db.delete(key.name)
            return
    if key.expiry is not None:
        db.set_expiry(key.name, key.expiry)
    if isinstance(value, Blob | Members) and value.has_expiry:
        Subexpires(values, db.keys).review(key.name, db.existing(key.name))


def _settle_slots(rules: LoaderRules, store: Kvstore, hints: Mapping[int, int]) -> None:
    for slot, hint in hints.items():
        count = len(store.by_slot.get(slot, ()))
        if (slots := settled_slots(rules, store, count, hint, has_records=True)) is not None:
            store.open(slot).resize(slots)


def _settle(keyspace: "Keyspace", dump: Dump, with_records: set[int]) -> None:
    client, types = keyspace.client, keyspace.machine.types
    rules, zmalloc = LOADERS[client.rules.name], client.process.zmalloc
    for number in dump.contents.databases | with_records:
        db, hints = client.database(number), dump.contents.hints.get(number, (None, None))
        sizes = [words * types.target.pointer_size for words in rules.lazy_database if number]
        for table, hint in zip((db.keys, db.expires), hints, strict=True):
            if isinstance(table, Kvstore):
                whole = dump.contents.hints.get(number) if number in with_records else None
                by_slot = slot_hints(rules, dump.contents, number, whole)
                place = table is db.expires
                _settle_slots(rules, table, {slot: it[place] for slot, it in by_slot.items()})
                continue
            slots = settled_slots(
                rules, table, len(table), hint, has_records=number in with_records
            )
            if slots is not None:
                table.resize(slots)
                sizes.append(struct_size(client.process, for_keys=table is db.keys))
        if (third := Subexpires(client.values, db.keys).table) is not None:
            third.resize(settled_slots(rules, third, len(third), None, has_records=True) or 0)
            sizes.append(struct_size(client.process, for_keys=False))
        db.own_blocks += map(zmalloc.calloc, filter(None, sizes))
    client.database(0).own_blocks += map(zmalloc.calloc, backlog_sizes(rules, dump.contents, types))


def load_keys(keyspaces: Sequence["Keyspace"], dump: Dump, *, drops_expired: bool = True) -> None:
    """Load an open dump into each of some empty keyspaces.

    A primary drops the keys and fields that have expired, by the real clock; the load of an AOF
    keeps them.
    """
    if any(len(db) for keyspace in keyspaces for db in keyspace.client.databases.values()):
        raise InputError("a dump can be loaded only into an empty keyspace")
    now, with_records = time.time() * 1000, set()
    for key in dump:
        if key.db not in with_records and any(
            it.client.is_cluster and key.db >= it.client.settings.databases for it in keyspaces
        ):
            raise InputError(
                f"{dump.name} has keys in database {key.db}, which a cluster node lacks"
            )
        with_records.add(key.db)
        if not drops_expired or key.expiry is None or key.expiry >= now:
            value = _held(key.value)
            for keyspace in keyspaces:
                add_key(keyspace, key, value, now if drops_expired else 0)
        if dump.source.offset > MOST_BYTES:
            raise InputError(
                f"{dump.name} passes the limit of 64 MiB for loading whole, at the key"
                f" {shown_key(key.name)}; sdslab rdb reads a dump of any size"
            )
    for keyspace in keyspaces:
        _settle(keyspace, dump, with_records)


def load(keyspace: "Keyspace", path: Path | str) -> None:
    """The file's version is not checked against the release's."""
    with Dump(path) as dump:
        load_keys([keyspace], dump)
