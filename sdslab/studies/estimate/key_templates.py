"""The commands of a template that write the same keys, and what each argument is to them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

from attrs import frozen

from sdslab.errors import InputError
from sdslab.keyspace.commands import COMMANDS, OF_A_MODULE
from sdslab.keyspace.commands.base import FIRST
from sdslab.keyspace.commands.field_expiry import FIELD_EXPIRY
from sdslab.keyspace.commands.zsets import ZADD_FLAGS
from sdslab.keyspace.errors import as_word
from sdslab.studies.estimate.breakpoints import (
    Breakpoints,
    Irregular,
    boundaries,
    by_size,
    by_value,
    looks_integer,
)
from sdslab.studies.estimate.field_expiry import FieldTtl, field_ttl, fields_from
from sdslab.studies.estimate.template import Argument, Command, Number, Template

EXPIRY = ("expire", "pexpire", "expireat", "pexpireat", "persist")
SETTERS = ("set", "setex", "psetex", "setnx", "getset")
PUSHES = ("rpush", "lpush")
# Where the amount stands among the arguments behind the key.
COUNTERS = {"incrby": 0, "decrby": 0, "hincrby": 1, "zincrby": 0}

# A letter for each argument behind the key, repeating: member, data, score, or a number that
# matters by its value.
_ROLES = {
    **dict.fromkeys((*EXPIRY, *SETTERS, *PUSHES, "append", "incr", "decr"), "d"),
    **dict.fromkeys(("hset", "hmset", "hsetnx"), "md"),
    **dict.fromkeys(("incrby", "decrby", "setbit", "bitfield", "ltrim"), "v"),
    "sadd": "m",
    "zadd": "sm",
    "geoadd": "ssm",
    "hincrby": "mv",
    "zincrby": "vm",
    "setrange": "vd",
}


def split_addition(command: Command) -> tuple[Sequence[Argument], Sequence[Argument]]:
    """XADD's options, and the rest: its id, then its fields and values."""
    words, at = [as_word(each.typed) for each in command.arguments], 0
    while at < len(words) and words[at][:1].isalpha():
        takes_value = words[at] in ("maxlen", "minid", "limit")
        at += 1 + takes_value + (takes_value and words[at + 1 : at + 2] in (["~"], ["="]))
    return command.arguments[:at], command.arguments[at:]


def _is_regular_addition(command: Command) -> bool:
    """Whether sizes tell all: the options and fields are fixed, and the id rises evenly with n."""
    options, rest = split_addition(command)
    numbers = [it for each in rest[:1] for it in each.placeholders]
    is_even = all(it.divisor == 1 and isinstance(it, Number) and not it.modulus for it in numbers)
    return is_even and not any(each.placeholders for each in (*options, *rest[1::2]))


def roles(command: Command) -> str | None:
    """None if it takes a sample to tell what the command does."""
    if (first := fields_from(command)) is not None and command.name != "hgetex":
        each = "md" if command.name == "hsetex" else "m"
        return ("d" * first + each * len(command.arguments))[: len(command.arguments)]
    if command.name == "xadd":
        return "d" * len(command.arguments) if _is_regular_addition(command) else None
    has_flags = command.name in ("zadd", "geoadd") and any(
        as_word(each.typed) in ZADD_FLAGS for each in command.arguments[:1]
    )
    letters = None if has_flags else _ROLES.get(command.name)
    return letters and (letters * len(command.arguments))[: len(command.arguments)]


@frozen(slots=False)
class KeyTemplate:
    key: Argument
    commands: tuple[Command, ...]

    @cached_property
    def writes(self) -> list[Command]:
        """Those that do more than set an expiry."""
        return [
            command for command in self.commands if command.name not in (*EXPIRY, *FIELD_EXPIRY)
        ]

    @cached_property
    def field_ttls(self) -> tuple[FieldTtl, ...]:
        return tuple(filter(None, map(field_ttl, self.commands)))

    def arguments(self, role: str) -> Iterator[Argument]:
        for command in self.commands:
            pairs = zip(roles(command) or "", command.arguments, strict=False)
            yield from (argument for letter, argument in pairs if letter == role)

    @cached_property
    def has_distinct_members(self) -> bool:
        """Whether members that are written differently always differ."""
        members = dict.fromkeys(self.arguments("m"))
        varying = [each for each in members if each.placeholders]
        return not any(each.is_ambiguous for each in varying) and not any(
            one.may_equal(other) for one in varying for other in members if one != other
        )

    def shares_members(self, count: int) -> bool:
        """Whether different keys may have members of the same name."""
        members = list(self.arguments("m"))
        return not members or any(1 not in it.divisors and it.period < count for it in members)

    @cached_property
    def size_breakpoints(self) -> list[Breakpoints]:
        """Those of the members and the data."""
        arguments = dict.fromkeys(each for role in "mds" for each in self.arguments(role))
        return [points for each in arguments for points in by_size(each)]

    def breakpoints(self, stride: int) -> list[Breakpoints]:
        """All that tells apart two keys, each of which gets every `stride`th n of a range."""
        scores = [each for each in self.arguments("s") if each.placeholders]
        is_known = all(roles(command) is not None for command in self.commands)
        if not (is_known and self.has_distinct_members and all(map(looks_integer, scores))):
            raise Irregular
        divisors = {each for member in self.arguments("m") for each in member.divisors}
        return [
            *by_size(self.key, is_key=True),
            *self.size_breakpoints,
            *(points for each in self.arguments("v") for points in by_value(each)),
            *(boundaries(divisor) for divisor in divisors if divisor > stride),
        ]


def _check(command: Command) -> None:
    known = COMMANDS.get(command.name)
    if command.name in ("xgroup", "xreadgroup"):
        raise InputError(
            f"{command.name.upper()} cannot be in a template; to run it, use sdslab redis"
        )
    if known is None or known.writes != FIRST or command.name == "move":
        is_for_one = "cannot be in a template, whose commands each create or change one key"
        problem = OF_A_MODULE if "." in command.name else "is not modelled"
        raise InputError(f"{command.name.upper()} {is_for_one if known else problem}")
    key = command.key
    if key.is_ambiguous:
        raise InputError(
            f"the numbers in {key} run together, so two keys could get the same name; pad the"
            " later one, as in {n%100:2}"
        )
    if any(each % key.divisors[0] for each in key.divisors):
        raise InputError(f"in the key {key}, each divisor must be a multiple of the smallest")


def key_templates(template: Template) -> list[KeyTemplate]:
    by_key: dict[Argument, list[Command]] = {}
    for command in template.commands:
        _check(command)
        by_key.setdefault(command.key, []).append(command)
    for one, other in combinations(by_key, 2):
        if one.may_equal(other):
            raise InputError(f"{one} and {other} may be the same key; give them different prefixes")
    return [KeyTemplate(key, tuple(commands)) for key, commands in by_key.items()]
