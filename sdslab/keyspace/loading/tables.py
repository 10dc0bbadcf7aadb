"""What a load leaves besides keys: each database's two tables, as the timer has them in the end."""

from collections.abc import Mapping

from emu import Types
from emu.ctype import CType
from sdslab.inputs.rdb.records import Contents
from sdslab.keyspace.loading.rules import Hint, LoaderRules
from sdslab.keyspace.releases import SERVERS
from sdslab.keyspace.slots import SLOTS
from sdslab.keyspace.structs import rax_structs
from sdslab.keyspace.structures.process import Process
from sdslab.keyspace.structures.table import Table

_REPLICATION_ID = 40


def size_of(types: Types, members: str) -> int:
    """Of a struct with a letter for each member: pointer or size, quad word, or int."""
    known: dict[str, CType] = {"p": types.void_pointer, "q": types.ullong, "i": types.uint}
    return types.struct(None, [(f"m{n}", known[it]) for n, it in enumerate(members)]).size


def backlog_sizes(rules: LoaderRules, contents: Contents, types: Types) -> list[int]:
    """The blocks of the empty backlog that the file leaves, if it does."""
    fields = contents.fields
    has_place = all(fields.get(name, "-1") != "-1" for name in ("repl-offset", "repl-stream-db"))
    if rules.keeps_backlog and has_place and len(fields.get("repl-id", "")) == _REPLICATION_ID:
        tree, empty_node = rax_structs(types, SERVERS[rules.name])
        return [size_of(types, "pppqq"), tree.size, empty_node.size]
    return []


def struct_size(process: Process, *, for_keys: bool) -> int:
    """Of a key or expiry table that is made on demand; otherwise 0."""
    structs = process.structs
    metadata = structs.key_table_metadata if for_keys else structs.table_metadata
    return structs.table.size + metadata.size if process.rules.key_tables_on_demand else 0


def slot_hints(
    rules: LoaderRules, contents: Contents, db: int, hint: tuple[int, int] | None
) -> Mapping[int, tuple[int, int]]:
    """The keys and expiry times that a cluster node makes room for in each slot. If the file does
    not announce them in a form that it reads, it shares the database's `hint` among all slots."""
    if rules.hint is Hint.IGNORED:
        return {}
    if db in contents.slot_hints and (rules.knows_valkey or not contents.has_slots_in_fields):
        return contents.slot_hints[db]
    if hint is None or (rules.hint is Hint.UNLESS_ZERO and hint[0] < SLOTS):
        return {}
    return dict.fromkeys(range(SLOTS), (hint[0] // SLOTS, hint[1] // SLOTS))


def settled_slots(
    rules: LoaderRules, table: Table, count: int, hint: int | None, *, has_records: bool
) -> int | None:
    """The slots for `count` keys, or None if the table was never made. `hint` is the count that the
    file announced, and `has_records` is true even if all of the database's keys were dropped."""
    is_used = {
        Hint.AT_ONCE: True,
        Hint.IGNORED: False,
        Hint.AT_FIRST_KEY: has_records,
        Hint.UNLESS_ZERO: has_records and hint != 0,
    }
    if hint is None or not is_used[rules.hint]:
        if not count:
            return None
        slots = 0
    else:
        slots = table.slots_for(hint) if hint or rules.hint is Hint.AT_ONCE else 0
    slots = table.grown_for(count, slots)
    if slots and table.is_sparse(count, slots):
        slots = min(slots, table.slots_for(count))
    if rules.grows_full_tables and table.is_doubled_by_timer(count, slots):
        return table.slots_for(count + 1)
    return slots
