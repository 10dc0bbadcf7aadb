"""Dividing a server's memory into parts that add up: used_memory first, and then the rest of RSS.

Each part comes from the server's own figure where it has one. What is left of used_memory is the
data, if nothing else measures that, and otherwise it is `unexplained`.
"""

from typing import Literal

from attrs import Factory, define

from sdslab.inputs.server.record import Database
from sdslab.studies.doctor import tables
from sdslab.studies.doctor.figures import Figures
from sdslab.studies.doctor.keys import KeyCosts
from sdslab.studies.doctor.server import Server
from sdslab.studies.pricing.footprint import Footprint

WITHIN_USED_MEMORY = (
    *("data", "slack", "tables", "modules", "clients", "replication", "aof", "scripts"),
    *("latency", "cluster", "startup", "unexplained"),
)
BEYOND_USED_MEMORY = ("fragmentation", "allocator", "process")
PARTS = (*WITHIN_USED_MEMORY, *BEYOND_USED_MEMORY)

# A part that is not listed with one of these is a figure of the server's, or a difference of two.
Basis = Literal["remainder", "priced", "sampled", "measured", "estimated", "unknown"]

HISTOGRAM = 24_688
IDLE_LUA_HEAP = 66_560
# Code, libraries and stacks: between 2 and 8 MiB on the servers that were measured.
USUAL_PROCESS = 8 << 20

_USUAL_STARTUP, _NODES_STARTUP = 850_000, 2_300_000
_IDLE_CLIENT, _BUSY_CLIENT = 17 << 10, 64 << 10
# The client that asked, and the slow log, which no field counts.
_SMALL_CHANGE = 45_000
_STREAM_NODE = 4096
_REPLICA_BUFFERS = "mem_clients_slaves", "mem_replica_full_sync_buffer", "mem_replicas_repl_buffer"


@define(kw_only=True)
class Accounts:
    """`parts` add up to `rss`, or to `used_memory` if that alone is known.

    `gaps` has the parts beyond used_memory even then, as far as jemalloc's figures show them.
    """

    used_memory: int | None
    rss: int | None
    parts: dict[str, int] = Factory(lambda: dict.fromkeys(PARTS, 0))
    bases: dict[str, Basis] = Factory(dict)
    gaps: dict[str, int] = Factory(dict)
    key_tables: tables.KeyTables | None = None
    key_count: int | None = None
    is_dump_stale: bool = False

    @property
    def total(self) -> int:
        return sum(self.parts.values())

    @property
    def left(self) -> int:
        """What of used_memory no part has yet."""
        return (self.used_memory or 0) - sum(self.parts[name] for name in WITHIN_USED_MEMORY)

    def estimate(self, part: str, size: int) -> None:
        """Add an estimate to a part, as far as used_memory has room for it."""
        if size := max(min(size, self.left), 0):
            self.parts[part] += size
            self.bases[part] = "estimated"


def reconcile(
    server: Server, figures: Figures, keys: KeyCosts | None, used_memory: int | None
) -> Accounts:
    rss = figures.get("used_memory_rss") or None
    accounts = Accounts(used_memory=used_memory, rss=rss if used_memory else None)
    _reported(accounts, server, figures)
    if used_memory is None:
        _listed_clients(accounts, server, figures)
    else:
        databases = _databases(figures, keys)
        overhead = _unitemised_overhead(accounts, server, figures)
        _listed_clients(accounts, server, figures)
        _unreported(accounts, server, figures, databases, overhead)
        if keys:
            _keys(accounts, server, figures, keys)
        # With no keys at all, what is left cannot be data.
        remainder = "unexplained" if keys or accounts.key_count == 0 else "data"
        if remainder == "data":
            accounts.parts["data"], accounts.bases["data"] = max(accounts.left, 0), "remainder"
        accounts.parts["unexplained"], accounts.bases["unexplained"] = accounts.left, "remainder"
    _beyond_used_memory(accounts, server, figures)
    return accounts


def backlog_of(server: Server, figures: Figures) -> int:
    """From Redis 7.0 the replication backlog grows as it fills, and is not made at full size."""
    if figures.get("mem_replication_backlog") is None and figures.get("repl_backlog_active"):
        is_grown = server.reporting.shares_replication_buffer
        return figures.total("repl_backlog_histlen" if is_grown else "repl_backlog_size")
    return figures.total("mem_replication_backlog")


def _reported(accounts: Accounts, server: Server, figures: Figures) -> None:
    accounts.parts |= {
        "startup": figures.total("used_memory_startup"),
        "clients": figures.total("mem_clients_normal"),
        "replication": backlog_of(server, figures) + figures.total(*_REPLICA_BUFFERS),
        "aof": figures.total("mem_aof_buffer"),
        "scripts": figures.total("used_memory_scripts"),
        "cluster": figures.total(
            "mem_cluster_links", "mem_cluster_slot_import", "mem_cluster_slot_export"
        ),
    }
    if figures.get("mem_aof_buffer") is None:
        accounts.parts["aof"] = figures.total("aof_buffer_length", "aof_rewrite_buffer_length")


def _unitemised_overhead(accounts: Accounts, server: Server, figures: Figures) -> int | None:
    """used_memory_overhead less all that has a field: the key tables, and Redis 4's clients."""
    overhead = figures.record.number("used_memory_overhead")
    if overhead is None or figures.get("used_memory_startup") is None:
        return None
    lua_heap = figures.lua_heap if server.reporting.overhead_has_lua_heap else 0
    templates = figures.total("used_memory_hash_templates")
    return max(overhead - accounts.total - lua_heap - templates, 0)


def _listed_clients(accounts: Accounts, server: Server, figures: Figures) -> None:
    """INFO's figures lag, or are missing. CLIENT LIST's are taken where they are larger."""
    clients = figures.record.clients or []
    buffers = [it.memory for it in clients if it.is_replica] or [0]
    of_replicas = max(buffers) if server.reporting.shares_replication_buffer else sum(buffers)
    of_others = sum(it.memory for it in clients) - sum(buffers)
    more = {"clients": of_others - accounts.parts["clients"]}
    if figures.get("mem_clients_slaves") is None:
        more["replication"] = of_replicas
    for part, size in more.items():
        # A list that does not fit into used_memory is from another moment.
        if size > 0 and (accounts.used_memory is None or size <= accounts.left):
            accounts.parts[part] += size
        elif size > 0 and figures.get("mem_clients_normal") is None:
            accounts.estimate(part, size)


def _databases(figures: Figures, keys: KeyCosts | None) -> list[Database]:
    if databases := figures.record.databases:
        return list(databases.values())
    if keys:
        return [Database(keys=db.keys, expires=db.expires) for db in keys.footprint.databases]
    return tables.databases_in_stats(figures.record)


def _unreported(
    accounts: Accounts,
    server: Server,
    figures: Figures,
    databases: list[Database],
    overhead: int | None,
) -> None:
    """The parts that no field gives by itself."""
    if figures.get("used_memory_startup") is None:
        accounts.estimate("startup", _NODES_STARTUP if server.is_cluster else _USUAL_STARTUP)
    if server.reporting.counts_lua_heap:
        accounts.parts["scripts"] += max(figures.lua_heap - IDLE_LUA_HEAP, 0)
    if server.reporting.has_latency_histograms:
        accounts.parts["latency"] = HISTOGRAM * (figures.commands_timed or 0)
        if figures.commands_timed is None:
            accounts.bases["latency"] = "unknown"

    reported = tables.reported_in_stats(figures.record)
    if figures.get("mem_clients_normal") is None:
        if figures.record.clients is None:
            _estimate_clients(accounts, server, figures, databases, overhead)
    elif reported is None:
        reported = overhead
    accounts.key_count = figures.key_count
    if accounts.key_count is None and reported is not None and reported < 64:
        accounts.key_count = 0
    if reported is None or not (databases or accounts.key_count == 0):
        accounts.bases["tables"] = "unknown"
        return
    accounts.key_tables = found = tables.key_tables(server, databases, reported)
    accounts.parts["tables"] = max(min(found.excess, accounts.left), 0)
    accounts.parts["cluster"] += found.slot_index


def _estimate_clients(
    accounts: Accounts,
    server: Server,
    figures: Figures,
    databases: list[Database],
    overhead: int | None,
) -> None:
    """Before Redis 5.0, INFO gives only the largest buffers, and of one only its length."""
    connected = figures.total("connected_clients")
    output, inputs = figures.largest_buffers
    size = connected * _IDLE_CLIENT + output + inputs
    if overhead is not None and databases:
        # Redis 4 has the clients in used_memory_overhead, beside tables whose least size we know.
        rest = overhead - tables.entries(server, databases) - tables.plain_tables(server, databases)
        if output + inputs <= _BUSY_CLIENT:
            size = min(rest, connected * _BUSY_CLIENT)
        elif 2 * rest > size:
            size = rest
        # Otherwise the long output list is a MONITOR's, which that figure leaves out.
    elif overhead is not None and not output:
        size = min(size, overhead)
    if figures.get("connected_clients") is None and not size:
        accounts.bases["clients"] = "unknown"
    # While a replica loads its first copy, the longest output list is almost surely its own.
    if output and syncing_replicas(figures):
        accounts.estimate("replication", size - connected * _IDLE_CLIENT)
        size = connected * _IDLE_CLIENT
    accounts.estimate("clients", size)


def syncing_replicas(figures: Figures) -> int:
    record = figures.record
    states = (record.subfields(it).get("state") for it in record.info if it.startswith("slave"))
    return sum(state not in (None, "online") for state in states)


def _keys(accounts: Accounts, server: Server, figures: Figures, keys: KeyCosts) -> None:
    parts, footprint, found = accounts.parts, keys.footprint, accounts.key_tables
    # The server's own figure for its backlog has the empty one that a loaded dump brings.
    parts["data"] = footprint.total - footprint.backlog
    accounts.bases["data"] = "sampled" if keys.margin else "priced"
    smaller_tables = 0
    if server.is_cluster:
        _cluster_tables(accounts, server, footprint, _databases(figures, keys))
    elif found and server.reporting.has_bucket_tables:
        # These tables are reported at their true size, so our price of them is the better base.
        found.plain = footprint.tables
        parts["tables"], smaller_tables = max(found.excess, 0), max(-found.excess, 0)
    elif found:
        smaller_tables = max(-found.excess, 0)

    if keys.modules is not None:
        parts["modules"], accounts.bases["modules"] = keys.modules, "measured"
    if keys.slack is not None:
        parts["slack"], accounts.bases["slack"] = max(keys.slack, 0), "measured"
        # Keys can be smaller now than a reload would make them, and then that is what they cost.
        parts["data"] += min(keys.slack, 0) - smaller_tables
        return
    count = accounts.key_count
    accounts.is_dump_stale = count is not None and abs(count - keys.keys_read) > count / 100
    accounts.bases["slack"] = "unknown"
    # A dump shows no slack. A remainder is taken for it only if these values could hold it, and if
    # it is more than a wrong guess at the allocator would explain, which is up to a quarter.
    left = accounts.left - _SMALL_CHANGE
    is_large = left > max(footprint.total * 3 // 10, 256 << 10)
    if is_large and left <= room_for_slack(footprint) and not accounts.is_dump_stale:
        accounts.estimate("slack", left)


def _cluster_tables(
    accounts: Accounts, server: Server, footprint: Footprint, databases: list[Database]
) -> None:
    """Move what cluster mode adds to the keys' price out of the data, so as to count it once."""
    parts, found = accounts.parts, accounts.key_tables
    if server.reporting.has_slot_tables:
        added = max(footprint.tables - tables.plain_tables(server, databases), 0)
        parts["data"] -= added
        # The server counts each slot's structs before they are rounded up, so ours may be more.
        parts["tables"] = max(parts["tables"], added)
    elif found:
        parts["data"] -= min(found.slot_index, parts["data"])


def room_for_slack(footprint: Footprint) -> int:
    """The most that commands could leave unused in these values: a string may have doubled, a
    hash table may hold a second array, and a stream's last node is allocated whole."""
    room = 0
    for group in footprint.groups:
        if group.type == "stream":
            room += group.keys * _STREAM_NODE
        elif group.encoding == "raw":
            room += group.allocated * 5 // 4
        elif group.encoding in ("hashtable", "skiplist"):
            room += group.allocated // 3
    return room


def _beyond_used_memory(accounts: Accounts, server: Server, figures: Figures) -> None:
    used, rss = accounts.used_memory, accounts.rss
    allocated, active, resident = (
        figures.get(f"allocator_{name}") for name in ("allocated", "active", "resident")
    )
    # Without jemalloc, these fields are only copies of used_memory and RSS.
    if server.has_jemalloc and allocated and active and active != resident:
        resident = resident or active
        holes = max(active - allocated, 0)
        base = allocated if used is None else used
        # `resident` is an upper bound: it has pages that were never touched, or were swapped out.
        held = max(min(resident, rss or resident) - base - holes, 0)
        accounts.gaps = {"fragmentation": holes, "allocator": held}
    elif used and rss:
        lua_heap = 0 if server.reporting.counts_lua_heap else figures.lua_heap
        accounts.gaps = {"fragmentation": max(rss - used - lua_heap - USUAL_PROCESS, 0)}
        accounts.bases |= {"fragmentation": "estimated", "allocator": "unknown"}
        accounts.bases["process"] = "estimated"
    if used and rss:
        accounts.gaps["process"] = rss - used - sum(accounts.gaps.values())
        accounts.parts |= accounts.gaps
    else:
        accounts.bases |= dict.fromkeys(BEYOND_USED_MEMORY, "unknown")
