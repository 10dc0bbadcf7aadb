"""The same Redis commands, run on several configurations."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from sds import get_release
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.keyspace import Charge, CommandError, Keyspace
from sdslab.keyspace.commands.base import Reply
from sdslab.keyspace.errors import wrong_arity
from sdslab.keyspace.releases import server_rules
from sdslab.keyspace.usage import Expectation
from sdslab.keyspace.values.expiring import ExpiringHashes, TimedFields

if TYPE_CHECKING:
    from sdslab.inputs.commands import Line

Settings = Sequence[tuple[str, str]]

_PASTED_ID = re.compile(rb'"?(\d{1,15})-\d+"?')
_REPEATS_PER_REPORT = 1024


class Explained(NamedTuple):
    """The answer to EXPLAIN. `default_usage` is MEMORY USAGE without SAMPLES 0. Both are 0 on
    a release that has no such command."""

    charges: list[Charge]
    memory_usage: int
    default_usage: int
    expected: Expectation


Answer = Reply | Explained | CommandError


def as_bundled(config: Config) -> Config:
    """With the jemalloc that its release bundles. From version 4 the size classes are today's."""
    version = server_rules(get_release(config.release)).jemalloc
    return config._replace(allocator="jemalloc-3.6" if version == "3.6" else "jemalloc")


def keyspace_for(
    config: Config, settings: Settings = (), *, thread_cache: bool = False
) -> Keyspace:
    axes = (config.release, config.target, config.allocator, config.headers)
    return Keyspace(*axes, settings=settings, thread_cache=thread_cache)


def without_slabs(config: Config) -> str | None:
    """Why fragmentation is not modelled for this configuration, if it is not."""
    try:
        keyspace_for(config, thread_cache=True)
    except InputError as error:
        return str(error)
    return None


def with_slabs(configs: Sequence[Config]) -> tuple[list[Config], list[str]]:
    """Those for which fragmentation is modelled, and why not for the rest. There must be one."""
    reasons = list(map(without_slabs, configs))
    if all(reasons):
        raise InputError(reasons[0])
    modelled = [config for config, reason in zip(configs, reasons, strict=True) if not reason]
    return modelled, list(dict.fromkeys(filter(None, reasons)))


def is_malloc_stats(arguments: Sequence[bytes]) -> bool:
    return len(arguments) == 2 and b" ".join(arguments).lower() == b"memory malloc-stats"


def explain(keyspace: Keyspace, key: bytes) -> Explained:
    """This is no command of a server's, so a transaction does not queue it."""
    charges, client = keyspace.explain(key), keyspace.client
    if not client.rules.memory_usage:
        return Explained(charges, 0, 0, keyspace.expectation(key))
    queue, client.queue = client.queue, None
    whole, sampled = (
        keyspace.execute("MEMORY", "USAGE", key, *it) for it in (["SAMPLES", "0"], [])
    )
    client.queue = queue
    assert isinstance(whole, int)
    assert isinstance(sampled, int)
    return Explained(charges, whole, sampled, keyspace.expectation(key))


def expired_keys(keyspace: Keyspace, now: int) -> int:
    """How many keys are still held though their time, in milliseconds since 1970, is past."""
    times = (
        db.expiry(db.expires.key(handle))
        for db in keyspace.client.databases.values()
        for handle in db.expires
    )
    return sum(when is not None and when < now for when in times)


def expired_fields(keyspace: Keyspace, now: int) -> int:
    """The same for the fields of hashes."""
    values, databases = keyspace.client.values, keyspace.client.databases.values()
    if not (isinstance(values.hashes, ExpiringHashes) and values.hashes.registered):
        return 0
    held = (values.of(db.object_of(handle)) for db in databases for handle in db.keys)
    rows = (row for it in held if isinstance(it, TimedFields) for row in it.triples())
    return sum(0 < when < now for _, _, when in rows)


def _connect(keyspace: Keyspace, db: int) -> None:
    """Carry on as a new connection would, in this database."""
    keyspace.client.queue = None
    if keyspace.client.selected != db:
        keyspace.execute("SELECT", db)


def _answer(keyspace: Keyspace, arguments: list[bytes]) -> Answer:
    name = arguments[0].lower()
    if name == b"explain":
        if len(arguments) != 2:
            raise wrong_arity("explain")
        return explain(keyspace, arguments[1])
    reply = keyspace.run(arguments)
    if isinstance(reply, bytes) and (name == b"info" or is_malloc_stats(arguments)):
        # redis-cli prints these as they are.
        return "\n".join(reply.decode().strip().splitlines())
    return reply


def _time_of_entry(line: "Line") -> int | None:
    """When an XADD ran on the real server, if a log or a pasted reply shows it. The id * then
    comes out as it did there, so that later commands find the entry."""
    if not line.pasted or line.arguments[0].lower() != b"xadd":
        return line.time
    match = _PASTED_ID.fullmatch(line.pasted[0].strip())
    return int(match[1]) if match else None


def run_line(
    keyspaces: Sequence[Keyspace],
    line: "Line",
    on_progress: Callable[[int, int | None], None] | None = None,
) -> list[Answer]:
    """Each keyspace's last answer. An error ends the repeats, which `on_progress` is told of."""
    answers: list[Answer] = []
    time = _time_of_entry(line) if line.pasted else line.time
    for keyspace in keyspaces:
        client = keyspace.client
        now = client.now
        try:
            client.is_inline, client.now = line.is_inline, time or now
            if line.db is not None:
                _connect(keyspace, line.db)
            answer = _answer(keyspace, line.arguments)
            for done in range(1, line.repeats) if line.repeats > 1 else ():
                answer = _answer(keyspace, line.arguments)
                if on_progress and not done % _REPEATS_PER_REPORT:
                    on_progress(len(answers) * line.repeats + done, len(keyspaces) * line.repeats)
        except CommandError as error:
            answer = error
        client.now = now
        # A reply can be half a gigabyte, so equal ones are kept once.
        answers.append(answers[-1] if answers and answers[-1] == answer else answer)
        del answer
    return answers
