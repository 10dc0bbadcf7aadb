"""The commands on sets."""

from sdslab.keyspace.commands.base import FIRST, FIRST_TWO, Client, Command, Reply
from sdslab.keyspace.values.objects import Kind


def _sadd(client: Client, key: bytes, *members: bytes) -> Reply:
    if it := client.db.lookup(key, Kind.SET):
        client.sets.expect(it, len(members))
    it = it or client.db.add(key, client.sets.new(members[0], len(members)))
    return sum(client.sets.add(it, member) for member in members)


def _srem(client: Client, key: bytes, *members: bytes) -> int:
    return client.delete_members(key, Kind.SET, client.sets.of, members)


def _sismember(client: Client, key: bytes, member: bytes) -> int:
    it = client.db.lookup(key, Kind.SET)
    return int(it is not None and member in client.sets.of(it))


def _smismember(client: Client, key: bytes, *members: bytes) -> Reply:
    return [_sismember(client, key, member) for member in members]


def _smove(client: Client, source: bytes, target: bytes, member: bytes) -> Reply:
    if not client.db.lookup(source, Kind.SET):
        return 0
    it = client.db.lookup(target, Kind.SET)
    if source == target:
        return _sismember(client, source, member)
    if moved := _srem(client, source, member):
        client.sets.add(it or client.db.add(target, client.sets.new(member, 1)), member)
    return moved


def _smembers(client: Client, key: bytes) -> Reply:
    it = client.db.lookup(key, Kind.SET)
    return list(client.sets.of(it)) if it else []


COMMANDS = {
    "sadd": Command(_sadd, 2, None, FIRST),
    "srem": Command(_srem, 2, None, FIRST),
    "smove": Command(_smove, 3, 3, FIRST_TWO),
    "sismember": Command(_sismember, 2, 2),
    "smismember": Command(_smismember, 2, None),
    "smembers": Command(_smembers, 1, 1),
    "scard": Command(lambda client, key: client.length(client.db.lookup(key, Kind.SET)), 1, 1),
}
