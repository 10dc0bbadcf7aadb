"""The keyspace as a client sees it: commands in, replies out."""

from allocator import make_allocator
from allocator.registry import AllocatorSpec
from emu import Machine, Target
from sds import Library, Release
from sds.releases import DEFAULT_RELEASE
from sdslab.keyspace import key_commands, list_commands, string_commands, usage
from sdslab.keyspace.database import Database, Reply
from sdslab.keyspace.errors import NO_SUCH_KEY, CommandError, NotModelled, as_word, wrong_arity
from sdslab.keyspace.rules import SERVERS
from sdslab.keyspace.settings import MAX_BULK

COMMANDS = {**string_commands.COMMANDS, **list_commands.COMMANDS, **key_commands.COMMANDS}

_WITH_SUBCOMMANDS = {name.partition("|")[0] for name in COMMANDS if "|" in name}

Argument = str | bytes | int


def spelled(command: str) -> str:
    return command.upper().replace("|", " ")


def _as_bytes(argument: Argument) -> bytes:
    if not isinstance(argument, str | bytes | bytearray | int):
        raise TypeError(f"an argument is str, bytes or int, not {type(argument).__name__}")
    return str(argument).encode() if isinstance(argument, str | int) else bytes(argument)


class Keyspace:
    """One empty database, on a machine of its own."""

    def __init__(
        self,
        release: str | Release = DEFAULT_RELEASE,
        target: str | Target = "x86_64",
        allocator: AllocatorSpec = "jemalloc",
        headers: str = "packed",
    ) -> None:
        self.machine = Machine(target)
        self.heap = make_allocator(allocator, self.machine)
        self._db = Database(Library(self.heap, release, headers))

    def execute(self, *args: Argument) -> Reply:
        """Run one command. A status reply is a str, and an error reply raises CommandError."""
        if not args:
            raise CommandError("ERR empty command")
        arguments = list(map(_as_bytes, args))
        if max(map(len, arguments)) > self._db.settings[MAX_BULK]:
            raise CommandError("ERR Protocol error: invalid bulk length")
        name = as_word(arguments.pop(0))
        if name in _WITH_SUBCOMMANDS:
            if not arguments:
                raise wrong_arity(name)
            name += "|" + as_word(arguments.pop(0))
        if name not in COMMANDS:
            raise NotModelled(f"the command '{spelled(name)}'")
        if name in list_commands.COMMANDS and not self._db.rules.has_lists:
            with_lists = ", ".join(release for release in SERVERS if SERVERS[release].has_lists)
            raise NotModelled(f"{spelled(name)} on {self._db.lib.name}", f"lists need {with_lists}")
        run, fewest, most = COMMANDS[name]
        if len(arguments) < fewest or (most is not None and len(arguments) > most):
            raise wrong_arity(name)
        return run(self._db, *arguments)

    def _entry(self, key: Argument) -> int:
        entry = self._db.keys.find(_as_bytes(key))
        if not entry:
            raise CommandError(NO_SUCH_KEY)
        return entry

    def value_address(self, key: Argument) -> int:
        """The `ptr` of the key's object. For an int encoding it is the number itself."""
        return self._db.objects.at(self._db.keys.value(self._entry(key))).ptr

    def explain(self, key: Argument) -> list[usage.Charge]:
        """Every block behind a key, depth first from its dictionary entry."""
        return usage.charges(self._db, self._entry(key))

    def totals(self) -> usage.Totals:
        return usage.totals(self._db)
