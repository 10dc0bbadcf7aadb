"""A server's figures by INFO's names, from whichever of its replies has each."""

import re

from sdslab.inputs.server.record import ServerRecord

# INFO's name for a figure, and those that add up to it in MEMORY STATS.
_IN_STATS = {
    "used_memory": ["total.allocated"],
    "used_memory_rss": ["allocator.resident", "rss-overhead.bytes"],
    "used_memory_peak": ["peak.allocated"],
    "used_memory_startup": ["startup.allocated"],
    "used_memory_overhead": ["overhead.total"],
    "used_memory_scripts": ["lua.caches"],
    "used_memory_vm_total": ["script.VMs"],
    "allocator_allocated": ["allocator.allocated"],
    "allocator_active": ["allocator.active"],
    "allocator_resident": ["allocator.resident"],
    "mem_clients_normal": ["clients.normal"],
    "mem_clients_slaves": ["clients.slaves"],
    "mem_replication_backlog": ["replication.backlog"],
    "mem_replica_full_sync_buffer": ["replica.fullsync.buffer"],
    "mem_replicas_repl_buffer": ["replicas.repl.buffer"],
    "mem_aof_buffer": ["aof.buffer"],
    "mem_cluster_links": ["cluster.links"],
    "mem_cluster_slot_import": ["cluster.slot_import"],
    "mem_cluster_slot_export": ["cluster.slot_export"],
}
_HUMAN = re.compile(r"([0-9]{1,6}(?:\.[0-9]{1,4})?)([BKMGT])B?")
# A counter that has gone below zero is printed as a number near 2**64.
_LARGEST = 1 << 56
_REPLY_BLOCK = 16 << 10


class Figures:
    """`rounded` names the figures that only a field such as `used_memory_human` gave."""

    def __init__(self, record: ServerRecord) -> None:
        self.record = record
        self.rounded: dict[str, None] = {}

    def get(self, field: str) -> int | None:
        """None if no reply has the figure, or if it cannot be true."""
        for source in (self.record.number, self._from_stats, self._from_jemalloc, self._rounded):
            if (value := source(field)) is not None and 0 <= value < _LARGEST:
                return value
        return None

    def total(self, *fields: str) -> int:
        """The sum of those that are known."""
        return sum(self.get(field) or 0 for field in fields)

    def _from_stats(self, field: str) -> int | None:
        stats, names = self.record.memory_stats, _IN_STATS.get(field)
        if not names or not all(name in stats for name in names):
            return None
        functions = stats.get("functions.caches", 0) if field == "used_memory_scripts" else 0
        return sum(stats[name] for name in names) + functions

    def _from_jemalloc(self, field: str) -> int | None:
        stats = self.record.malloc_stats
        is_its = stats and field.startswith("allocator_")
        return stats.totals.get(field.removeprefix("allocator_")) if stats and is_its else None

    def _rounded(self, field: str) -> int | None:
        if not (human := _HUMAN.fullmatch(self.record.info.get(f"{field}_human", ""))):
            return None
        self.rounded[field] = None
        return round(float(human[1]) * (1 << 10 * "BKMGT".index(human[2])))

    @property
    def lua_heap(self) -> int:
        """Before Redis 7.0 there is one Lua state, and `used_memory_lua` is all of it."""
        return self.total("used_memory_vm_total") or self.total("used_memory_lua")

    @property
    def largest_buffers(self) -> tuple[int, int]:
        """The most that a client has in replies and in commands that it has sent."""
        output = self.total("client_longest_output_list") * _REPLY_BLOCK
        output += self.total("client_recent_max_output_buffer")
        return output, self.total("client_biggest_input_buf", "client_recent_max_input_buffer")

    @property
    def key_count(self) -> int | None:
        if databases := self.record.databases:
            return sum(db.keys for db in databases.values())
        return self.record.memory_stats.get("keys.count")

    @property
    def commands_timed(self) -> int | None:
        """How many commands have a latency histogram, if INFO's sections on commands are there."""
        names = self.record.info
        if timed := sum(name.startswith("latency_percentiles_usec_") for name in names):
            return timed
        if self.record.config.get("latency-tracking") == "no":
            return 0
        return sum(name.startswith("cmdstat_") for name in names) or None
