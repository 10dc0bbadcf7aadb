"""Asking a server about itself. Whatever it refuses is noted, and the rest goes on."""

import re
from collections.abc import Iterator
from contextlib import suppress

from attrs import evolve

from sdslab.errors import InputError
from sdslab.inputs.live.address import Address
from sdslab.inputs.live.commands import Command
from sdslab.inputs.live.connection import Connection, ConnectionLost, Refusal
from sdslab.inputs.server import replies
from sdslab.inputs.server.malloc_stats import NOT_JEMALLOC, parse_malloc_stats
from sdslab.inputs.server.record import Database, ServerRecord

# The server builds CLIENT LIST in one go, at some 400 bytes a client.
MOST_CLIENTS_LISTED = 10_000

_NODE = re.compile(
    r"^\S+ (?P<ip>[^\s@]*):(?P<port>[0-9]{1,5})(?:@[0-9]+)?"
    r"(?:,(?P<name>[^\s,]*))?\S* (?P<flags>\S+)",
    re.MULTILINE,
)


def _info(connection: Connection) -> dict[str, str]:
    # Before Redis 6.0 the reply to `everything` is empty.
    for sections in (["everything"], ["all"], []):
        if isinstance(reply := connection.ask(Command.INFO, *sections), Refusal):
            break
        if isinstance(reply, bytes) and (info := replies.parse_info(reply)):
            return info
    return {}


def _from_hello(connection: Connection) -> dict[str, str]:
    """What INFO would have said of the release. No ACL can forbid HELLO."""
    reply = connection.ask(Command.HELLO, 2)
    said = {name: replies.as_text(value) for name, value in replies.pairs_in(reply)}
    if "version" not in said:
        return {}
    product = "valkey" if said.get("server") == "valkey" else "redis"
    return {f"{product}_version": said["version"], "redis_mode": said.get("mode", "standalone")}


def _settings(connection: Connection) -> dict[str, str]:
    """They are asked for by name, so that the server's passwords are never even sent."""
    first, *others = sorted(replies.KEPT_SETTINGS)
    # Trying one first keeps a refusal to one line of the server's ACL LOG.
    found = replies.parse_config(connection.ask(Command.CONFIG_GET, first))
    for reply in connection.ask_of_each((Command.CONFIG_GET, [it.encode() for it in others]))[0]:
        found |= replies.parse_config(reply)
    return found


def _ask_the_rest(connection: Connection, record: ServerRecord) -> None:
    record.memory_stats = replies.parse_memory_stats(connection.ask(Command.MEMORY_STATS))
    if (clients := record.number("connected_clients") or 0) > MOST_CLIENTS_LISTED:
        record.refused[Command.CLIENT_LIST.value] = f"listing {clients:,} could stall the server"
    elif isinstance(reply := connection.ask(Command.CLIENT_LIST), bytes):
        record.clients = replies.parse_client_list(reply)
    if isinstance(reply := connection.ask(Command.MALLOC_STATS), bytes):
        record.malloc_stats = parse_malloc_stats(reply)
        if NOT_JEMALLOC.encode() in reply:
            record.refused[Command.MALLOC_STATS.value] = "the server's allocator is not jemalloc"
    record.config = _settings(connection)
    if not record.info:
        record.info = _from_hello(connection)


def ask_for_record(connection: Connection) -> ServerRecord:
    """INFO comes first, since each new command that we send makes the server a little larger."""
    address, record = connection.address, ServerRecord()
    try:
        record.info = _info(connection)
        _ask_the_rest(connection, record)
    except ConnectionLost as lost:
        if not record.replies:
            is_silent = not (address.uses_tls or address.path) and "protocol" not in str(lost)
            advice = ". If it uses TLS, begin the URL with rediss://" if is_silent else ""
            refusal = connection.refused.get(Command.INFO)
            reason = refusal.reason if refusal else f"{lost}{advice}"
            raise InputError(f"cannot connect to {address}: {reason}") from None
    if "sentinel" in (record.info.get("redis_mode"), record.info.get("server_mode")):
        raise InputError(f"{address} is a Sentinel, which holds no data; give the server's address")
    record.refused |= {command.value: it.reason for command, it in connection.refused.items()}
    record.refused.pop(Command.HELLO, None)
    return record


def databases_of(connection: Connection, record: ServerRecord) -> dict[int, Database]:
    """Those that hold keys. Without INFO they must be counted, and any key may expire."""
    if record.databases or "used_memory" in record.info:
        return {db: it for db, it in record.databases.items() if it.keys}
    named = {int(it.split(".")[1]) for it in record.memory_stats if re.match(r"db\.[0-9]+\.", it)}
    found = {}
    with suppress(ConnectionLost):
        for db in sorted(named) if record.memory_stats else range(16):
            if not connection.select(db):
                break
            if isinstance(keys := connection.ask(Command.DBSIZE), int) and keys:
                found[db] = Database(keys=keys, expires=keys)
    return found


def _primaries(connection: Connection, nodes: str) -> Iterator[Address]:
    own = connection.address
    for node in _NODE.finditer(nodes):
        flags = set(node["flags"].split(","))
        if "master" not in flags or flags & {"handshake", "noaddr"}:
            continue
        # A certificate is likelier to be made out to a node's name than to its address.
        host = (own.uses_tls and node["name"]) or node["ip"] or own.host
        yield (
            own if "myself" in flags else evolve(own, host=host, port=int(node["port"]), path=None)
        )


def cluster_primaries(connection: Connection) -> list[Address]:
    """With our own login. The node that was asked comes first, if it is a primary."""
    try:
        reply = connection.ask(Command.CLUSTER_NODES)
    except ConnectionLost as lost:
        raise InputError(f"cannot connect to {connection.address}: {lost}") from None
    if not isinstance(reply, bytes):
        reason = reply.reason if isinstance(reply, Refusal) else "its reply is not a list of nodes"
        if "cluster support disabled" in reason:
            raise InputError(f"{connection.address} is not a cluster node; leave out --cluster")
        raise InputError(
            f"--cluster needs CLUSTER NODES, but {reason}. Give each primary's URL in turn instead"
        )
    found = _primaries(connection, replies.as_text(reply))
    return sorted(found, key=lambda it: (it != connection.address, it.host, it.port))
