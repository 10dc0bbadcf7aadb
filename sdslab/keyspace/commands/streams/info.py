"""XINFO. The clock stands still, so nothing is idle unless XCLAIM has said so."""

from collections.abc import Iterator, Mapping
from itertools import islice

from emu.access import StructView
from sdslab.keyspace.commands.base import Client, Command, Reply, bad_subcommand
from sdslab.keyspace.commands.streams.arguments import (
    Options,
    entries_reply,
    existing_stream,
    group_of,
)
from sdslab.keyspace.commands.streams.lag import lag
from sdslab.keyspace.structures.stream.entries import Stream
from sdslab.keyspace.structures.stream.groups import NEVER, UNKNOWN, Group
from sdslab.keyspace.structures.stream.ids import id_text

_Figures = dict[str, Reply]

_FULL_COUNT = 10
# A stream that no idempotent producer has written to, under the default settings.
_NO_PRODUCERS: _Figures = {"idmp-duration": 100, "idmp-maxsize": 100, "pids-tracked": 0}
_NO_PRODUCERS |= {"iids-tracked": 0, "iids-added": 0, "iids-duplicates": 0}


def _flat(figures: Mapping[str, Reply]) -> list[Reply]:
    return [item for name, figure in figures.items() for item in (name.encode(), figure)]


def _progress(client: Client, stream: Stream, group: Group) -> _Figures:
    figures: _Figures = {"last-delivered-id": id_text(group.header.last_id)}
    if client.rules.stream_counters:
        read = group.header.entries_read
        figures["entries-read"] = None if read == UNKNOWN else read
        figures["lag"] = lag(client.rules, stream, group)
    return figures


def _pending(group: Group, consumer: StructView | None, count: int) -> _Figures:
    rows: list[Reply] = []
    for entry_id, it in islice(group.pending(consumer), count or None):
        owner = [] if consumer else [group.owner_name(it)]
        rows.append([id_text(entry_id), *owner, it.delivery_time, it.delivery_count])
    return {"pel-count": group.pending_count(consumer), "pending": rows}


def _full_groups(client: Client, stream: Stream, count: int) -> Iterator[Reply]:
    for name, group in stream.groups():
        consumers: list[Reply] = []
        for consumer_name, it in group.consumers():
            figures: _Figures = {"name": consumer_name, "seen-time": it.seen_time}
            if client.rules.active_consumers:
                figures["active-time"] = it.active_time
            consumers.append(_flat(figures | _pending(group, it, count)))
        figures = {"name": name, **_progress(client, stream, group), **_pending(group, None, count)}
        yield _flat(figures | {"consumers": consumers})


def _full_count(client: Client, options: Options) -> int:
    if len(options) == 1 and options.accept(b"full"):
        return _FULL_COUNT
    if len(options) != 3 or not (options.accept(b"full") and options.accept(b"count")):
        raise bad_subcommand(client, "XINFO", "STREAM")
    count = client.long_long(options.take())
    return _FULL_COUNT if count < 0 else count


def _stream(client: Client, key: bytes, *options: bytes) -> Reply:
    stream = existing_stream(client, key)
    header, (keys, nodes) = stream.header, stream.tree_counts()
    figures: _Figures = {"length": len(stream), "radix-tree-keys": keys, "radix-tree-nodes": nodes}
    if "xinfo|stream more" in client.rules.lacks:
        figures["groups"] = None  # before there was FULL, it stood here
    figures["last-generated-id"] = id_text(header.last_id)
    if client.rules.stream_counters:
        figures["max-deleted-entry-id"] = id_text(header.max_deleted_entry_id)
        figures["entries-added"] = header.entries_added
        figures["recorded-first-entry-id"] = id_text(header.first_id)
    if client.rules.idempotent_streams:
        figures |= _NO_PRODUCERS
    if options:
        count = _full_count(client, Options(options))
        figures["entries"] = entries_reply(stream.entries(), count)
        figures["groups"] = list(_full_groups(client, stream, count))
        return _flat(figures)
    figures["groups"] = sum(1 for _ in stream.groups())
    for name, is_last in (("first-entry", False), ("last-entry", True)):
        entry = stream.edge(last=is_last)
        figures[name] = entries_reply([entry])[0] if entry else None
    return _flat(figures)


def _groups(client: Client, key: bytes) -> Reply:
    stream, replies = existing_stream(client, key), list[Reply]()
    for name, group in stream.groups():
        counts = {"consumers": group.consumer_count(), "pending": group.pending_count()}
        replies.append(_flat({"name": name, **counts, **_progress(client, stream, group)}))
    return replies


def _consumers(client: Client, key: bytes, name: bytes) -> Reply:
    group, replies = group_of(existing_stream(client, key), key, name), list[Reply]()
    for consumer_name, it in group.consumers():
        figures: _Figures = {"name": consumer_name, "pending": group.pending_count(it)}
        figures["idle"] = max(client.now - it.seen_time, 0)
        if client.rules.active_consumers:
            is_new = it.active_time == NEVER
            figures["inactive"] = NEVER if is_new else max(client.now - it.active_time, 0)
        replies.append(_flat(figures))
    return replies


COMMANDS = {
    "xinfo|stream": Command(_stream, 1, None),
    "xinfo|groups": Command(_groups, 1, 1),
    "xinfo|consumers": Command(_consumers, 2, 2),
}
