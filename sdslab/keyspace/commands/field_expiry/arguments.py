"""The arguments of the commands on a field's TTL. Redis and Valkey read them differently.

Redis up to 8.2 wants the options before FIELDS, and later takes them on either side. Valkey reads
its options as EXPIRE and SET do, and checks the key's type last.
"""

from collections.abc import Sequence

from attrs import Factory, define

from sdslab.keyspace.commands.base import Client
from sdslab.keyspace.commands.expiry import UNITS, Unit, conditions_of
from sdslab.keyspace.errors import SYNTAX, CommandError, as_word, wrong_arity
from sdslab.keyspace.numbers import LLONG_MAX, parse_integer
from sdslab.keyspace.releases import FieldTtls
from sdslab.keyspace.values.objects import Kind

_LATEST_IN_REDIS = (1 << 46) - 1
_INT_MAX = (1 << 31) - 1
_CONDITIONS = ("nx", "xx", "gt", "lt")
_NO_FIELDS = "ERR Mandatory argument FIELDS is missing or not at the right position"
_NOT_POSITIVE = "ERR Number of fields must be a positive integer"
_NOT_ABOVE_ZERO = "ERR Parameter `numFields` should be greater than 0"
_BAD_COUNT = "ERR invalid number of fields"
_MISMATCH = "ERR The `numfields` parameter must match the number of arguments"
_VALKEY_MISMATCH = "ERR numfields should be greater than 0 and match the provided number of fields"

Words = Sequence[bytes]


@define
class Request:
    """`options` are in lower case. HSETEX's `fields` have their values between them."""

    fields: Words = ()
    options: set[str] = Factory(set)
    time: int | None = None


def _unknown(word: bytes) -> CommandError:
    """Unlike most errors, this one quotes the whole argument."""
    return CommandError(f"ERR unknown argument: {word.decode(errors='backslashreplace')}")


class RedisArguments:
    def __init__(self, client: Client, command: str, key: bytes) -> None:
        self._client, self._command, self._key = client, command, key

    def _check_type(self) -> None:
        self._client.db.lookup(self._key, Kind.HASH)

    def _time(self, text: bytes, unit: Unit) -> int:
        if (amount := self._client.long_long(text)) < 0:
            raise CommandError("ERR invalid expire time, must be >= 0")
        time = amount * unit.milliseconds + (self._client.now if unit.is_relative else 0)
        if time > _LATEST_IN_REDIS:
            raise CommandError(f"ERR invalid expire time in '{self._command}' command")
        return time

    def _count(self, text: bytes, problem: str, most: int = LLONG_MAX) -> int:
        count = parse_integer(text)
        if count is None or not 1 <= count <= most or not self._client.strings.fits_long(count):
            raise CommandError(problem)
        return count

    def _fields(self, words: Words, problem: str = _NOT_POSITIVE) -> Words:
        if len(words) < 2:
            raise wrong_arity(self._command)
        if as_word(words[0]) != "fields":
            raise CommandError(_NO_FIELDS)
        if self._count(words[1], problem) != len(words) - 2:
            raise CommandError(_MISMATCH)
        return words[2:]

    def fields(self, words: Words) -> Words:
        """Of the commands that have no options."""
        self._check_type()
        return self._fields(words)

    def hexpire(self, words: Words, unit: Unit) -> Request:
        self._check_type()
        time, options = self._time(words[0], unit), {as_word(words[1])} & set(_CONDITIONS)
        return Request(self._fields(words[1 + len(options) :], _NOT_ABOVE_ZERO), options, time)

    def hgetex(self, words: Words) -> Request:
        self._check_type()
        if (option := as_word(words[0])) in UNITS:
            time = self._time(words[1], UNITS[option])
            return Request(self._fields(words[2:]), {option}, time)
        options = {option} & {"persist"}
        return Request(self._fields(words[len(options) :]), options)

    def _option(self, request: Request, words: Words, at: int, untimed: set[str]) -> int:
        """Read one option of HSETEX or HGETEX, and return how many words it took."""
        option = as_word(words[at])
        if option in ("fnx", "fxx"):
            if request.options & {"fnx", "fxx"}:
                raise CommandError("ERR Only one of FXX or FNX arguments can be specified")
        elif option not in UNITS and option not in untimed:
            raise _unknown(words[at])
        elif request.options & {*UNITS, *(untimed if option in UNITS else [option])}:
            last = "KEEPTTL" if self._command == "hsetex" else "PERSIST"
            raise CommandError(
                f"ERR Only one of EX, PX, EXAT, PXAT or {last} arguments can be specified"
            )
        request.options.add(option)
        if option not in UNITS:
            return 1
        if at + 1 == len(words):
            raise CommandError("ERR missing expire time")
        request.time = self._time(words[at + 1], UNITS[option])
        return 2

    def hsetex(self, words: Words) -> Request:
        request, at = Request(), 0
        while at < len(words) and as_word(words[at]) != "fields":
            at += self._option(request, words, at, {"keepttl"})
        request.fields = words[at + 2 :]
        given = len(request.fields)
        if given < 2 or 2 * self._count(words[at + 1], _BAD_COUNT, _INT_MAX) != given:
            raise wrong_arity(self._command)
        return request


class UnorderedArguments(RedisArguments):
    def _counted(self, request: Request, words: Words, at: int, problem: str, width: int) -> int:
        """Read FIELDS and what belongs to it, and return how many words that took."""
        count = self._count(words[at + 1], problem, _INT_MAX) * width
        request.fields = words[at + 2 : at + 2 + count]
        if len(request.fields) < count:
            raise CommandError("ERR wrong number of arguments")
        return 2 + count

    def _is_fields(self, request: Request, word: bytes) -> bool:
        if (is_fields := as_word(word) == "fields") and request.fields:
            raise CommandError("ERR FIELDS keyword specified multiple times")
        return is_fields

    def _complete(self, request: Request) -> Request:
        if not request.fields:
            raise CommandError("ERR missing FIELDS argument")
        return request

    def hexpire(self, words: Words, unit: Unit) -> Request:
        self._check_type()
        request, at = Request(time=self._time(words[0], unit)), 1
        while at < len(words):
            if self._is_fields(request, words[at]):
                if at + 2 >= len(words):
                    raise CommandError(
                        "ERR FIELDS requires at least numfields and one field argument"
                    )
                at += self._counted(request, words, at, _NOT_ABOVE_ZERO, 1)
            elif as_word(words[at]) in _CONDITIONS:
                request.options.add(as_word(words[at]))
                at += 1
            else:
                raise _unknown(words[at])
        if len(self._complete(request).options) > 1:
            raise CommandError("ERR Multiple condition flags specified")
        return request

    def _with_options(self, words: Words, width: int, foreign: set[str]) -> Request:
        request, at = Request(), 0
        while at < len(words):
            if not self._is_fields(request, words[at]):
                at += self._option(request, words, at, {"keepttl", "persist"})
            elif at + 1 == len(words):
                raise wrong_arity(self._command)
            else:
                at += self._counted(request, words, at, _BAD_COUNT, width)
        if self._complete(request).options & foreign:
            raise CommandError("ERR unknown argument")
        return request

    def hgetex(self, words: Words) -> Request:
        self._check_type()
        return self._with_options(words, 1, {"keepttl", "fnx", "fxx"})

    def hsetex(self, words: Words) -> Request:
        return self._with_options(words, 2, {"persist"})


class ValkeyArguments:
    def __init__(self, client: Client, command: str, key: bytes) -> None:
        self._client, self._command, self._key = client, command, key

    def _time(self, text: bytes, unit: Unit) -> int:
        amount = self._client.long_long(text)
        time = amount * unit.milliseconds + (self._client.now if unit.is_relative else 0)
        if amount < 0 or time > LLONG_MAX:
            raise CommandError(f"ERR invalid expire time in '{self._command}' command")
        return time

    def _fields(self, words: Words, width: int = 1, problem: str = _VALKEY_MISMATCH) -> Words:
        """`words` start with the count."""
        count = self._client.long_long(words[0])
        if not count or count * width != len(words) - 1:
            raise CommandError(problem)
        return words[1:]

    def _split(self, words: Words) -> tuple[Words, Words]:
        """What stands before FIELDS, and behind it."""
        for at, word in enumerate(words[:-1]):
            if as_word(word) == "fields":
                return words[:at], words[at + 1 :]
        raise CommandError(_VALKEY_MISMATCH)

    def fields(self, words: Words) -> Words:
        if as_word(words[0]) != "fields":
            raise CommandError(SYNTAX)
        has_own_error = self._command in ("hpersist", "hgetdel")
        return self._fields(words[1:], problem=_VALKEY_MISMATCH if has_own_error else SYNTAX)

    def hexpire(self, words: Words, unit: Unit) -> Request:
        before, behind = self._split(words[1:])
        options, fields = conditions_of(before), self._fields(behind)
        return Request(fields, options, self._time(words[0], unit))

    def _with_options(self, words: Words, width: int, groups: Sequence[set[str]]) -> Request:
        """Of each group only one option may be given, though as often as one likes."""
        before, behind = self._split(words)
        request, given, time = Request(), iter(before), None
        for option in map(as_word, given):
            group = next((group for group in groups if option in group), None)
            if group is None or request.options & group - {option}:
                raise CommandError(SYNTAX)
            request.options.add(option)
            if option in UNITS:
                if (text := next(given, None)) is None:
                    raise CommandError(SYNTAX)
                time = text, UNITS[option]
        request.fields = self._fields(behind, width)
        it = self._client.db.lookup(self._key, Kind.HASH)
        if time and ("nx" if it else "xx") not in request.options:
            request.time = self._time(*time)
        return request

    def hgetex(self, words: Words) -> Request:
        return self._with_options(words, 1, [{*UNITS, "persist"}])

    def hsetex(self, words: Words) -> Request:
        return self._with_options(words, 2, [{*UNITS, "keepttl"}, {"fnx", "fxx"}, {"nx", "xx"}])


def arguments_of(client: Client, command: str, key: bytes) -> RedisArguments | ValkeyArguments:
    if client.rules.field_ttls is FieldTtls.VOLATILE_SET:
        return ValkeyArguments(client, command, key)
    unordered = client.rules.field_options_anywhere
    return (UnorderedArguments if unordered else RedisArguments)(client, command, key)
