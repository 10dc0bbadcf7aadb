"""The same Redis commands, run on several configurations."""

from collections.abc import Sequence
from typing import NamedTuple

from sdslab.config import Config
from sdslab.inputs.commands import Line
from sdslab.keyspace import Charge, CommandError, Keyspace
from sdslab.keyspace.database import Reply
from sdslab.keyspace.errors import wrong_arity


class Explained(NamedTuple):
    """The answer to EXPLAIN. `default_usage` is MEMORY USAGE without SAMPLES 0."""

    charges: list[Charge]
    memory_usage: int
    default_usage: int


Answer = Reply | Explained | CommandError


def keyspace_for(config: Config) -> Keyspace:
    return Keyspace(config.release, config.target, config.allocator, config.headers)


def _answer(keyspace: Keyspace, arguments: list[bytes]) -> Answer:
    if arguments[0].lower() != b"explain":
        return keyspace.execute(*arguments)
    if len(arguments) != 2:
        raise wrong_arity("explain")
    charges = keyspace.explain(arguments[1])
    whole = keyspace.execute("MEMORY", "USAGE", arguments[1], "SAMPLES", 0)
    sampled = keyspace.execute("MEMORY", "USAGE", arguments[1])
    assert isinstance(whole, int)
    assert isinstance(sampled, int)
    return Explained(charges, whole, sampled)


def run_line(keyspaces: Sequence[Keyspace], line: Line) -> list[Answer]:
    """Each keyspace's last answer. An error ends the repeats."""
    answers: list[Answer] = []
    for keyspace in keyspaces:
        try:
            for _ in range(line.repeats):
                answer = _answer(keyspace, line.arguments)
        except CommandError as error:
            answer = error
        answers.append(answer)
    return answers
