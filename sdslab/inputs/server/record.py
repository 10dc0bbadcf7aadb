"""The plain record of a server's replies. It holds no key, no value and no password."""

import re

from attrs import Factory, define, frozen

INFO = "INFO"
MEMORY_STATS = "MEMORY STATS"
MALLOC_STATS = "MEMORY MALLOC-STATS"
CLIENT_LIST = "CLIENT LIST"
CONFIG_GET = "CONFIG GET"

_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,20}")


@frozen(kw_only=True)
class Bin:
    """One of jemalloc's small size classes, summed over the arenas."""

    size: int
    regions: int  # in use: jemalloc's `curregs`
    slabs: int
    regions_per_slab: int
    pages_per_slab: int
    nonfull_slabs: int | None = None  # jemalloc counts them from 5.2 on

    @property
    def unused(self) -> int:
        """The bytes of the free regions in this class's slabs."""
        return max(0, self.slabs * self.regions_per_slab - self.regions) * self.size


@frozen(kw_only=True)
class MallocStats:
    """jemalloc's own report. `totals` has the line `Allocated: ..., active: ...`, in lower case."""

    version: str | None = None
    quantum: int | None = None
    page_size: int | None = None
    totals: dict[str, int] = Factory(dict)
    bins: tuple[Bin, ...] = ()


@frozen(kw_only=True)
class Client:
    """A line of CLIENT LIST. `memory` is `tot-mem`, or before Redis 6.0 the sum of its buffers."""

    id: int | None
    address: str
    name: str
    flags: str
    command: str
    idle: int
    subscriptions: int
    query_buffer: int
    output_buffer: int
    memory: int

    @property
    def is_replica(self) -> bool:
        """A MONITOR client has the replica's flag too."""
        return "S" in self.flags and "O" not in self.flags


@frozen(kw_only=True)
class Database:
    """A line of INFO's Keyspace section."""

    keys: int
    expires: int


@define(kw_only=True)
class ServerRecord:
    """A reply that was not given is empty, or None where an empty reply would mean something.

    `memory_stats` is flat: a database's figures have names like `db.0.overhead.hashtable.main`.
    `refused` maps a command, named as above, to the reason that the server did not answer it.
    `remarks` are whole sentences for the user about how the record was gathered.
    """

    info: dict[str, str] = Factory(dict)
    memory_stats: dict[str, int] = Factory(dict)
    malloc_stats: MallocStats | None = None
    clients: list[Client] | None = None
    config: dict[str, str] = Factory(dict)
    refused: dict[str, str] = Factory(dict)
    remarks: list[str] = Factory(list)

    def number(self, field: str) -> int | None:
        """An INFO field's value, if the field is there and is a whole number."""
        text = self.info.get(field, "")
        return int(text) if _WHOLE_NUMBER.fullmatch(text) else None

    def subfields(self, field: str) -> dict[str, str]:
        """The parts of an INFO field such as `slave0:ip=10.0.0.2,port=6379`."""
        pairs = (pair.partition("=") for pair in self.info.get(field, "").split(","))
        return {name.strip(): value.strip() for name, _, value in pairs if value}

    @property
    def databases(self) -> dict[int, Database]:
        found = {}
        for field in self.info:
            if match := re.fullmatch(r"db([0-9]{1,9})", field):
                parts = self.subfields(field)
                keys, expires = parts.get("keys", ""), parts.get("expires", "0")
                if _WHOLE_NUMBER.fullmatch(keys) and _WHOLE_NUMBER.fullmatch(expires):
                    found[int(match[1])] = Database(keys=abs(int(keys)), expires=abs(int(expires)))
        return found

    @property
    def modules(self) -> list[str]:
        return self.info.get("modules", "").split()

    @property
    def replies(self) -> list[str]:
        """The commands whose replies are here."""
        present = {
            INFO: bool(self.info),
            MEMORY_STATS: bool(self.memory_stats),
            MALLOC_STATS: self.malloc_stats is not None,
            CLIENT_LIST: self.clients is not None,
            CONFIG_GET: bool(self.config),
        }
        return [command for command, is_present in present.items() if is_present]
