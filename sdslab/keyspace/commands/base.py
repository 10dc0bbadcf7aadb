"""What commands of every type share: the client that sends them, and reading their arguments."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol, TypeAlias

from attrs import frozen

from sdslab.keyspace.database import Database
from sdslab.keyspace.errors import NOT_AN_INTEGER, CommandError
from sdslab.keyspace.numbers import LLONG_MAX, parse_integer
from sdslab.keyspace.storage import key_storage
from sdslab.keyspace.values import Values
from sdslab.keyspace.values.objects import Kind, Robj

# EXEC's reply holds the errors of its commands.
Reply: TypeAlias = int | bytes | str | Sequence["Reply | CommandError"] | None

# The clock stands at the start of 2026, in milliseconds since 1970.
STILL_CLOCK = 1_767_225_600_000

FIRST, FIRST_TWO, EVERY_OTHER = slice(1), slice(2), slice(0, None, 2)


@frozen
class Command:
    """`run(client, *arguments)` takes `fewest` to `most` arguments; None is any number. `writes`
    says which of them are keys that it may change."""

    run: Callable[..., Reply]
    fewest: int
    most: int | None
    writes: slice = slice(0)


# A command's name, the command if it is modelled, and its arguments.
Call: TypeAlias = tuple[str, Command | None, list[bytes]]


class _Members(Protocol):
    def delete(self, members: Iterable[bytes], /) -> int: ...


class Client:
    """One connection, and through it the server's databases."""

    def __init__(self, values: Values) -> None:
        self.values, self.settings = values, values.settings
        self.process, self.rules = values.process, values.process.rules
        self.strings, self.lists, self.hashes = values.strings, values.lists, values.hashes
        self.sets, self.zsets = values.sets, values.zsets
        self.storage, self.is_cluster = key_storage(values), values.settings.is_cluster
        self.databases: dict[int, Database] = {}
        self.selected, self.db = 0, self.database(0)
        self.now = STILL_CLOCK
        # The commands of an open transaction, and whether one of them was turned down.
        self.queue: list[Call] | None = None
        self.is_doomed = False
        # Whether the arguments of one write are still alive when the next one runs.
        self.holds_arguments = False
        # Whether commands arrive as lines of text, and not as RESP arrays.
        self.is_inline = False

    @property
    def loading(self) -> bool:
        """Whether commands are replayed from a file. Then keys whose time is past are kept."""
        return self.storage.is_replaying

    @loading.setter
    def loading(self, loading: bool) -> None:
        self.storage.is_replaying = loading

    @contextmanager
    def holding_arguments(self) -> Iterator[None]:
        """A value that was stored stays an argument too until its command or transaction ends."""
        was_holding, self.holds_arguments = self.holds_arguments, True
        try:
            yield
        finally:
            self.holds_arguments = was_holding
            for db in () if was_holding else self.databases.values():
                db.held.clear()

    def database(self, number: int) -> Database:
        if number not in self.databases:
            self.databases[number] = Database(self.values, self.storage)
        return self.databases[number]

    def database_number(self, text: bytes, problem: str = NOT_AN_INTEGER) -> int:
        number, limits = self.long_long(text, problem), self.process.machine.types.int
        if not limits.min <= number <= limits.max:
            raise CommandError(
                "ERR value is out of range" if problem == NOT_AN_INTEGER else problem
            )
        if not 0 <= number < self.settings.databases:
            raise CommandError("ERR DB index is out of range")
        return number

    def long_long(self, text: bytes, problem: str = NOT_AN_INTEGER) -> int:
        number = parse_integer(text)
        if number is None:
            raise CommandError(problem)
        return number

    def long(self, text: bytes) -> int:
        number = self.long_long(text)
        if not self.strings.fits_long(number):
            raise CommandError("ERR value is out of range")
        return number

    def count(self, text: bytes) -> int:
        number = parse_integer(text)
        if number is None or number < 0 or not self.strings.fits_long(number):
            raise CommandError("ERR value is out of range, must be positive")
        return number

    def length(self, it: Robj | None) -> int:
        return len(self.values.of(it)) if it else 0

    def drop_if_empty(self, key: bytes, it: Robj) -> bool:
        return not self.length(it) and self.db.delete(key)

    def delete_members(
        self, key: bytes, kind: Kind, view: Callable[[Robj], _Members], members: Iterable[bytes]
    ) -> int:
        if (it := self.db.lookup(key, kind)) is None:
            return 0
        deleted = view(it).delete(members)
        self.drop_if_empty(key, it)
        return deleted


def bad_subcommand(client: Client, container: str, subcommand: str) -> CommandError:
    unknown = "unknown" if client.rules.subcommands else "Unknown"
    problem = f"subcommand or wrong number of arguments for '{subcommand}'"
    return CommandError(f"ERR {unknown} {problem}. Try {container} HELP.")


def checked_sum(number: int, amount: int) -> int:
    if not -LLONG_MAX - 1 <= number + amount <= LLONG_MAX:
        raise CommandError("ERR increment or decrement would overflow")
    return number + amount


def span(start: int, end: int, length: int) -> tuple[int, int]:
    """(first, count) for inclusive indexes, which may count from the end or be out of range."""
    start, end = (index + length if index < 0 else index for index in (start, end))
    return max(start, 0), max(min(end + 1, length) - max(start, 0), 0)
