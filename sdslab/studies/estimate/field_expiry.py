"""The times that a template gives to hash fields, for the indexes that are too large to build."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import islice, pairwise

from attrs import frozen

from sdslab.keyspace.commands.base import STILL_CLOCK
from sdslab.keyspace.commands.expiry import UNITS, Unit
from sdslab.keyspace.commands.field_expiry import FIELD_EXPIRY
from sdslab.keyspace.errors import as_word
from sdslab.keyspace.numbers import LLONG_MAX, parse_integer
from sdslab.studies.estimate.template import Argument, Command
from sdslab.studies.pricing.field_expiry import MOST_TIMES, Times


@frozen
class FieldTtl:
    """A command's time, and the fields that it is for."""

    time: Argument
    unit: Unit
    fields: tuple[Argument, ...]

    def at(self, n: int) -> int:
        amount = (parse_integer(self.time.at(n)) or 0) * self.unit.milliseconds
        return min(max(amount + STILL_CLOCK * self.unit.is_relative, 1), LLONG_MAX)


def fields_from(command: Command) -> int | None:
    """Where the fields begin among the arguments behind the key, if the command has FIELDS."""
    words = [as_word(each.typed) for each in command.arguments]
    has_fields = command.name in (*FIELD_EXPIRY, "hsetex", "hgetex") and "fields" in words
    return words.index("fields") + 2 if has_fields else None


def field_ttl(command: Command) -> FieldTtl | None:
    if (first := fields_from(command)) is None:
        return None
    arguments = command.arguments
    if command.name in FIELD_EXPIRY:
        return FieldTtl(arguments[0], UNITS[FIELD_EXPIRY[command.name]], arguments[first:])
    for option, time in pairwise(arguments[:first]):
        if unit := UNITS.get(as_word(option.typed)):
            return FieldTtl(time, unit, arguments[first :: 1 + (command.name == "hsetex")])
    return None


@lru_cache(maxsize=4)  # each configuration asks for the same
def times_of(each_step: tuple[tuple[FieldTtl, ...], ...], steps: range, count: int) -> Times:
    """An index of `count` items. Each step adds some, each under the earliest of its TTLs."""

    def at(n: int) -> Iterable[int]:
        return (min(ttl.at(n) for ttl in ttls) for ttls in each_step)

    if not any(ttl.time.placeholders for ttls in each_step for ttl in ttls) and len({*at(0)}) == 1:
        return Times.repeated(min(at(0)), count)
    times = Times(islice((time for n in steps for time in at(n)), min(count, MOST_TIMES)))
    # What the later steps would add is not known to be equal.
    times.count, times.are_equal = count, False
    return times


def follows_clock(ttls: Sequence[FieldTtl]) -> bool:
    """A real server's clock moves on between commands, so it spreads equal relative TTLs apart."""
    return any(ttl.unit.is_relative for ttl in ttls)
