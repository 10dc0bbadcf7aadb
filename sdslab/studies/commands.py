"""The same Redis commands, run on several configurations."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sdslab.config import Config
from sdslab.inputs.commands import Line
from sdslab.keyspace import Charge, CommandError, Keyspace
from sdslab.keyspace.database import Reply
from sdslab.keyspace.errors import wrong_arity

Settings = Sequence[tuple[str, str]]

_REPEATS_PER_REPORT = 1024


class Explained(NamedTuple):
    """The answer to EXPLAIN. `default_usage` is MEMORY USAGE without SAMPLES 0."""

    charges: list[Charge]
    memory_usage: int
    default_usage: int


Answer = Reply | Explained | CommandError


def keyspace_for(config: Config, settings: Settings = ()) -> Keyspace:
    keyspace = Keyspace(config.release, config.target, config.allocator, config.headers)
    for name, value in settings:
        keyspace.execute("CONFIG", "SET", name, value)
    return keyspace


def _explain(keyspace: Keyspace, arguments: list[bytes]) -> Explained:
    if len(arguments) != 2:
        raise wrong_arity("explain")
    charges = keyspace.explain(arguments[1])
    whole = keyspace.execute("MEMORY", "USAGE", arguments[1], "SAMPLES", 0)
    sampled = keyspace.execute("MEMORY", "USAGE", arguments[1])
    assert isinstance(whole, int)
    assert isinstance(sampled, int)
    return Explained(charges, whole, sampled)


def _answer(keyspace: Keyspace, arguments: list[bytes]) -> Answer:
    name = arguments[0].lower()
    if name == b"explain":
        return _explain(keyspace, arguments)
    reply = keyspace.execute(*arguments)
    if name == b"info" and isinstance(reply, bytes):
        # redis-cli prints this one as it is.
        return "\n".join(reply.decode().strip().splitlines())
    return reply


def run_line(
    keyspaces: Sequence[Keyspace],
    line: Line,
    on_progress: Callable[[int, int | None], None] | None = None,
) -> list[Answer]:
    """Each keyspace's last answer. An error ends the repeats, which `on_progress` is told of."""
    answers: list[Answer] = []
    for keyspace in keyspaces:
        try:
            if line.db:
                keyspace.execute("SELECT", line.db)
            answer = _answer(keyspace, line.arguments)
            for done in range(1, line.repeats):
                answer = _answer(keyspace, line.arguments)
                if on_progress and not done % _REPEATS_PER_REPORT:
                    on_progress(len(answers) * line.repeats + done, len(keyspaces) * line.repeats)
        except CommandError as error:
            answer = error
        # A reply can be half a gigabyte, so equal ones are kept once.
        answers.append(answers[-1] if answers and answers[-1] == answer else answer)
    return answers
