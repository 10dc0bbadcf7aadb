"""A stream's structs, declared to the layout engine."""

from emu import Types
from emu.types import MemberSpec
from sdslab.keyspace.releases import ServerRules, StreamUsage
from sdslab.keyspace.structs import list_structs, pointers


def _only(is_present: bool, *members: MemberSpec) -> tuple[MemberSpec, ...]:
    return members if is_present else ()


class StreamStructs:
    def __init__(self, types: Types, rules: ServerRules) -> None:
        pointer, count, time = types.void_pointer, types.ullong, types.llong
        self.id = types.struct("streamID", [("ms", count), ("seq", count)])
        has_index, has_timeline = rules.indexes_pending_groups, rules.pending_by_time
        stream = [
            *(("rax", pointer), ("length", count), ("last_id", self.id)),
            *_only(rules.stream_counters, ("first_id", self.id), ("max_deleted_entry_id", self.id)),
            *_only(rules.stream_counters, ("entries_added", count)),
            *_only(rules.stream_usage is StreamUsage.RUNNING_SUM, ("alloc_size", types.size_t)),
            ("cgroups", pointer),
            *_only(has_index, ("cgroups_ref", pointer), ("min_cgroup_last_id", self.id)),
            *_only(has_index, ("min_cgroup_last_id_valid", types.uint, 1)),
            *_only(rules.idempotent_streams, ("idmp_duration", count), ("idmp_max_entries", count)),
            *_only(rules.idempotent_streams, ("idmp_producers", pointer)),
            *_only(rules.idempotent_streams, ("iids_added", count), ("iids_duplicates", count)),
        ]
        group = [
            ("last_id", self.id),
            *_only(rules.stream_counters, ("entries_read", types.llong)),
            ("pel", pointer),
            *_only(has_timeline, *pointers(types, "pel_time_head pel_time_tail")),
            *_only(rules.releases_pending, ("pel_nack_tail", pointer)),
            ("consumers", pointer),
        ]
        consumer = [("seen_time", time), *_only(rules.active_consumers, ("active_time", time))]
        pending = [
            *(("delivery_time", time), ("delivery_count", count), ("consumer", pointer)),
            *_only(has_index, ("cgroup_ref_node", pointer)),
            *_only(has_timeline, ("id", self.id), *pointers(types, "pel_prev pel_next")),
        ]
        self.stream = types.struct("stream", stream)
        self.group = types.struct("streamCG", group)
        self.consumer = types.struct("streamConsumer", [*consumer, *pointers(types, "name pel")])
        self.pending = types.struct("streamNACK", pending)
        self.list, self.list_node = list_structs(types)
