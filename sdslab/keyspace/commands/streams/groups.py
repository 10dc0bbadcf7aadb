"""The commands on consumer groups and on their pending entries."""

from itertools import islice

from emu.access import StructView
from sdslab.keyspace.commands.base import FIRST, Client, Command, Reply, bad_subcommand
from sdslab.keyspace.commands.streams.arguments import (
    Options,
    add_stream,
    bound,
    existing_group,
    find_group,
    find_stream,
    group_of,
    loose_id,
    parse_id,
    strict_id,
)
from sdslab.keyspace.errors import SYNTAX, CommandError, as_text
from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.structures.stream.entries import Stream
from sdslab.keyspace.structures.stream.groups import UNKNOWN, Group
from sdslab.keyspace.structures.stream.ids import ID_SIZE, id_text

_ATTEMPTS_PER_CLAIM = 10


def seen_consumer(client: Client, group: Group, name: bytes) -> StructView:
    """The consumer of this name, which is made if it is new."""
    consumer = group.consumer(name) or group.add_consumer(name, client.now)
    consumer.seen_time = client.now
    return consumer


def _stream(client: Client, key: bytes) -> Stream:
    if (stream := find_stream(client, key)) is None:
        raise CommandError(
            "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may "
            "want to use the MKSTREAM option to create an empty stream automatically."
        )
    return stream


def _group_options(client: Client, options: Options, subcommand: str) -> tuple[bool, int]:
    """Whether to make the stream, and how many entries the group has read."""
    creates, entries_read = False, UNKNOWN
    while options:
        if subcommand == "CREATE" and options.accept(b"mkstream"):
            creates = True
        elif client.rules.stream_counters and options.accept(b"entriesread", 1):
            if (entries_read := client.long_long(options.take())) < UNKNOWN:
                raise CommandError("ERR value for ENTRIESREAD must be positive or -1")
        else:
            raise bad_subcommand(client, "XGROUP", subcommand)
    return creates, entries_read


def _plausible(client: Client, stream: Stream, entries_read: int) -> int:
    is_capped = client.rules.indexes_pending_groups
    return min(entries_read, stream.header.entries_added) if is_capped else entries_read


def _create(client: Client, key: bytes, name: bytes, text: bytes, *options: bytes) -> Reply:
    creates, entries_read = _group_options(client, Options(options), "CREATE")
    stream = find_stream(client, key) if creates else _stream(client, key)
    last_id = None if text == b"$" else strict_id(text)
    stream = add_stream(client, key) if stream is None else stream
    if stream.group(name):
        raise CommandError("BUSYGROUP Consumer Group name already exists")
    last_id = stream.header.last_id if last_id is None else last_id
    stream.add_group(name, last_id, _plausible(client, stream, entries_read))
    return "OK"


def _setid(client: Client, key: bytes, name: bytes, text: bytes, *options: bytes) -> Reply:
    entries_read, stream = (
        _group_options(client, Options(options), "SETID")[1],
        _stream(client, key),
    )
    header = group_of(stream, key, name).header
    header.last_id = stream.header.last_id if text == b"$" else loose_id(text)
    header.entries_read = _plausible(client, stream, entries_read)
    return "OK"


def _destroy(client: Client, key: bytes, name: bytes) -> Reply:
    stream = _stream(client, key)
    if group := stream.group(name):
        stream.delete_group(name, group)
    return int(group is not None)


def _create_consumer(client: Client, key: bytes, name: bytes, consumer: bytes) -> Reply:
    group = group_of(_stream(client, key), key, name)
    if is_new := group.consumer(consumer) is None:
        group.add_consumer(consumer, client.now)
    return int(is_new)


def _delete_consumer(client: Client, key: bytes, name: bytes, consumer_name: bytes) -> Reply:
    group = group_of(_stream(client, key), key, name)
    if (consumer := group.consumer(consumer_name)) is None:
        return 0
    pending = group.pending_count(consumer)
    group.delete_consumer(consumer_name, consumer)
    return pending


def _xack(client: Client, key: bytes, name: bytes, *ids: bytes) -> Reply:
    found = find_group(client, key, name)
    return sum(map(found[1].acknowledge, list(map(strict_id, ids)))) if found else 0


def _pending_summary(group: Group) -> Reply:
    if (first := next(group.pending(), None)) is None:
        return [0, None, None, None]
    counts = [(name, group.pending_count(consumer)) for name, consumer in group.consumers()]
    owners = [[name, b"%d" % count] for name, count in counts if count]
    return [group.pending_count(), id_text(first[0]), id_text(group.last_pending_id()), owners]


def _xpending(client: Client, key: bytes, name: bytes, *arguments: bytes) -> Reply:
    if not arguments:
        return _pending_summary(existing_group(client, key, name)[1])
    options, min_idle, has_idle = Options(arguments), 0, client.rules.stream_ranges
    if not 3 <= len(options) <= (6 if has_idle else 4):
        raise CommandError(SYNTAX)
    if has_idle and options.accept(b"idle"):
        min_idle = client.long_long(options.take())
    if len(options) < 3:
        raise CommandError(SYNTAX)
    first, last, count = options.take(), options.take(), max(client.long_long(options.take()), 0)
    start, end = bound(client, first, is_end=False), bound(client, last, is_end=True)
    group, consumer = existing_group(client, key, name)[1], None
    if options and (consumer := group.consumer(options.take())) is None:
        return []
    replies: list[Reply] = []
    for entry_id, pending in group.pending(consumer, start):
        if entry_id > end or len(replies) == count:
            break
        if (idle := max(client.now - pending.delivery_time, 0)) >= min_idle:
            owner = group.owner_name(pending)
            replies.append([id_text(entry_id), owner, idle, pending.delivery_count])
    return replies


class _Claim:
    """Hands pending entries to one consumer, for XCLAIM or XAUTOCLAIM."""

    def __init__(self, client: Client, consumer: bytes, min_idle: bytes, command: str) -> None:
        self._client, self._name = client, consumer
        problem = f"ERR Invalid min-idle-time argument for {command}"
        self._min_idle = max(client.long_long(min_idle, problem), 0)
        self.time, self.retries, self.wants_pairs = client.now, -1, True
        self.replies: list[Reply] = []
        self._consumer: StructView | None = None

    def _claimer(self, group: Group) -> StructView:
        self._consumer = self._consumer or seen_consumer(self._client, group, self._name)
        return self._consumer

    def begin(self, group: Group) -> None:
        if self._client.rules.active_consumers:
            self._claimer(group)

    def drops(self, stream: Stream, group: Group, entry_id: int) -> bool:
        """From 7.0 an entry that has been deleted stops being pending, and nobody gets it."""
        if is_gone := self._client.rules.stream_counters and entry_id not in stream:
            group.acknowledge(entry_id)
        return is_gone

    def take(self, stream: Stream, group: Group, entry_id: int, pending: StructView) -> None:
        client = self._client
        if pending.consumer and self._min_idle > max(client.now - pending.delivery_time, 0):
            return
        consumer = self._claimer(group)
        group.assign(entry_id, pending, consumer, again=not client.rules.stream_ranges)
        consumer.active_time, pending.delivery_time = client.now, self.time
        counted = pending.delivery_count + self.wants_pairs
        pending.delivery_count = counted if self.retries < 0 else self.retries
        if not self.wants_pairs:
            self.replies.append(id_text(entry_id))
        else:
            pairs = stream.get(entry_id)
            self.replies.append(None if pairs is None else [id_text(entry_id), pairs])


def _xclaim(
    client: Client, key: bytes, name: bytes, consumer: bytes, min_idle: bytes, *arguments: bytes
) -> Reply:
    stream, group = existing_group(client, key, name)
    claim, options, ids = _Claim(client, consumer, min_idle, "XCLAIM"), Options(arguments), []
    while options and (entry_id := parse_id(options.peek())) is not None:
        ids.append(entry_id)
        options.take()

    def number(option: str) -> int:
        return client.long_long(options.take(), f"ERR Invalid {option} option argument for XCLAIM")

    creates, last_id = False, 0
    while options:
        if options.accept(b"time", 1):
            claim.time = number("TIME")
        elif options.accept(b"retrycount", 1):
            claim.retries = number("RETRYCOUNT")
        elif options.accept(b"force"):
            creates = True
        elif options.accept(b"justid"):
            claim.wants_pairs = False
        elif options.accept(b"lastid", 1):
            last_id = strict_id(options.take())
        elif options.accept(b"idle", 1):
            claim.time = client.now - number("IDLE")
        else:
            raise CommandError(f"ERR Unrecognized XCLAIM option '{as_text(options.peek())}'")
    group.header.last_id = max(group.header.last_id, last_id)
    if not 0 <= claim.time <= client.now:
        claim.time = client.now
    claim.begin(group)
    for entry_id in ids:
        if claim.drops(stream, group, entry_id):
            continue
        pending = group.find_pending(entry_id)
        if pending is None and creates and (client.rules.stream_counters or entry_id in stream):
            pending = group.add_pending(entry_id, client.now)
        if pending:
            claim.take(stream, group, entry_id, pending)
    return claim.replies


def _xautoclaim(
    client: Client, key: bytes, name: bytes, consumer: bytes, min_idle: bytes, *arguments: bytes
) -> Reply:
    claim, options, count = (
        _Claim(client, consumer, min_idle, "XAUTOCLAIM"),
        Options(arguments),
        100,
    )
    start = bound(client, options.take(), is_end=False)
    while options:
        if options.accept(b"count", 1):
            count = parse_integer(options.take()) or 0
            if not 0 < count <= client.process.machine.types.long.max // ID_SIZE:
                raise CommandError("ERR COUNT must be > 0")
        elif options.accept(b"justid"):
            claim.wants_pairs = False
        else:
            raise CommandError(SYNTAX)
    stream, group = existing_group(client, key, name)
    claim.begin(group)
    attempts, cursor, dropped = count * _ATTEMPTS_PER_CLAIM, 0, list[bytes]()
    for tried, (entry_id, pending) in enumerate(
        list(islice(group.pending(None, start), attempts + 1))
    ):
        if tried == attempts or len(claim.replies) + len(dropped) == count:
            cursor = entry_id
            break
        if claim.drops(stream, group, entry_id):
            dropped.append(id_text(entry_id))
        else:
            claim.take(stream, group, entry_id, pending)
    reply: list[Reply] = [id_text(cursor), claim.replies]
    return [*reply, dropped] if client.rules.stream_counters else reply


COMMANDS = {
    "xgroup|create": Command(_create, 3, None, FIRST),
    "xgroup|setid": Command(_setid, 3, None, FIRST),
    "xgroup|destroy": Command(_destroy, 2, 2, FIRST),
    "xgroup|createconsumer": Command(_create_consumer, 3, 3, FIRST),
    "xgroup|delconsumer": Command(_delete_consumer, 3, 3, FIRST),
    "xack": Command(_xack, 3, None, FIRST),
    "xpending": Command(_xpending, 2, None),
    "xclaim": Command(_xclaim, 5, None, FIRST),
    "xautoclaim": Command(_xautoclaim, 5, None, FIRST),
}
