"""How much the tables of keys and expiry times take beyond what a plain load gives them.

A server reports its tables together with a fixed amount for each key. Taking that off leaves the
arrays, which grow with the keys but shrink only once they are nearly empty.
"""

from collections.abc import Iterable
from math import ceil

from attrs import define

from sdslab.inputs.server.record import Database, ServerRecord
from sdslab.keyspace.structures.buckets import BUCKETS_PER_32
from sdslab.studies.doctor.server import Server

_BUCKET = 64
# Chains of further buckets add to a table of them.
_MOST_CHAINED = 1.25
# The structs of a database's tables, which later releases count too.
_HEADERS = 4096


@define(kw_only=True)
class KeyTables:
    """`live` is the tables as they are, and `plain` as a server outside a cluster would load them.
    `slot_index` is what a cluster node adds to the keys' entries."""

    live: int
    plain: int
    slot_index: int = 0

    @property
    def excess(self) -> int:
        return self.live - self.plain


def _power_of_two(count: float) -> int:
    return 1 << max(ceil(count) - 1, 0).bit_length()


def plain_tables(server: Server, databases: Iterable[Database]) -> int:
    counts = [count for db in databases for count in (db.keys, db.expires) if count]
    if server.reporting.has_bucket_tables:
        per_32 = BUCKETS_PER_32[server.pointer_size]
        buckets = sum(_power_of_two(count * per_32 / 32) for count in counts)
        return round(buckets * _BUCKET * _MOST_CHAINED)
    return sum(_power_of_two(max(count, 4)) for count in counts) * server.pointer_size


def _slot_index(server: Server, databases: Iterable[Database]) -> int:
    words = server.reporting.slot_index_words if server.is_cluster else 0
    return words * server.pointer_size * sum(db.keys for db in databases)


def entries(server: Server, databases: Iterable[Database]) -> int:
    """What the server's figures for its tables count for the keys themselves."""
    rules, word, databases = server.reporting, server.pointer_size, list(databases)
    an_object = 8 + word
    return _slot_index(server, databases) + sum(
        db.keys * (rules.key_words * word + an_object) + db.expires * rules.expiry_words * word
        for db in databases
    )


def reported_in_stats(record: ServerRecord) -> int | None:
    """The sum of `overhead.hashtable.*`, if the reply goes on to where they would be."""
    stats = record.memory_stats
    if "overhead.total" not in stats:
        return None
    return sum(size for name, size in stats.items() if name.startswith("db.") and "table." in name)


def databases_in_stats(record: ServerRecord) -> list[Database]:
    """MEMORY STATS counts the keys, but not those that expire. To claim no more excess than is
    sure, all are taken to expire if any does."""
    stats = record.memory_stats
    if not (keys := stats.get("keys.count", 0)) > 0:
        return []
    expiry = [size for name, size in stats.items() if name.endswith(".hashtable.expires")]
    return [Database(keys=keys, expires=min(keys, sum(expiry) // 16))]


def key_tables(server: Server, databases: list[Database], reported: int) -> KeyTables:
    live = max(reported - entries(server, databases), 0)
    plain = plain_tables(server, databases)
    if plain < live <= plain + _HEADERS * max(len(databases), 1):
        plain = live
    return KeyTables(live=live, plain=plain, slot_index=_slot_index(server, databases))
