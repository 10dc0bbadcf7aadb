"""How each server loads a dump, as named rules. Each row is an earlier one with changes."""

from enum import Enum
from types import MappingProxyType

from attrs import evolve, frozen

from sdslab.inputs.rdb.records import Contents
from sdslab.words import listed, noun_for

# The loader does not ask for room in a table for so few.
FIRST_SLOTS = 4
# The type bytes and opcodes that RDB 11 does not have, and that cannot be skipped.
_FOREIGN_FORMS = range(22, 244)


class Hint(Enum):
    """What becomes of the sizes that a dump announces for a database's tables."""

    AT_ONCE = "both tables are sized at once, even for no keys"
    IGNORED = "the tables do not exist yet, so they grow by doubling"
    AT_FIRST_KEY = "both tables are made at the first key, and sized unless the hint is 0"
    UNLESS_ZERO = "a table is made and sized at the first key, unless its hint is 0"


@frozen(kw_only=True)
class LoaderRules:
    name: str
    newest_version: int = 9
    # Whether it knows the magic VALKEY, and the newest version that it reads under it.
    knows_valkey: bool = False
    newest_valkey_version: int = 0
    # Whether `rdb-version-check relaxed` lets it try Redis's newer files, and not only Valkey's.
    relaxes_for_redis: bool = False

    hint: Hint = Hint.AT_ONCE
    # The timer doubles a key or expiry table that is exactly full.
    grows_full_tables: bool = False
    # The pointer-sized words in each block of a database that is made when it is first selected.
    lazy_database: tuple[int, ...] = ()

    # A sorted set or a large hash that was saved member by member gets a table for all of them.
    sizes_tables: bool = True
    # A set or sorted set that leaves its compact form gets a table for all of its members.
    conversion_sizes_for_all: bool = False
    # A hash that a long value converts is then expanded for all fields, not for those remaining.
    expands_for_all_fields: bool = False

    keeps_scripts: bool = True
    # A file that records a place in a replication stream leaves a backlog, to go on from there.
    keeps_backlog: bool = False


_REDIS_6_2 = LoaderRules(name="redis-6.2.14")
_REDIS_6_0 = evolve(_REDIS_6_2, name="redis-6.0.20")
_REDIS_5_0 = evolve(_REDIS_6_0, name="redis-5.0.10")
_REDIS_4_0 = evolve(_REDIS_5_0, name="redis-4.0.14", newest_version=8, sizes_tables=False)
_REDIS_3_2 = evolve(_REDIS_4_0, name="redis-3.2.13", newest_version=7, keeps_scripts=False)
_REDIS_3_0 = evolve(_REDIS_3_2, name="redis-3.0.7", newest_version=6)
_REDIS_7_0 = evolve(
    _REDIS_6_2,
    name="redis-7.0.15",
    newest_version=10,
    keeps_scripts=False,
    keeps_backlog=True,
)
_REDIS_7_2 = evolve(
    _REDIS_7_0,
    name="redis-7.2.3",
    newest_version=11,
    conversion_sizes_for_all=True,
)
_REDIS_7_4 = evolve(
    _REDIS_7_2,
    name="redis-7.4.1",
    newest_version=12,
    hint=Hint.IGNORED,
    grows_full_tables=True,
)
_REDIS_8_2 = evolve(_REDIS_7_4, name="redis-8.2.3")
_REDIS_8_6 = evolve(
    _REDIS_8_2,
    name="redis-8.6.2",
    newest_version=13,
    hint=Hint.AT_FIRST_KEY,
    expands_for_all_fields=True,
)
_REDIS_8_10 = evolve(_REDIS_8_6, name="redis-8.10.2", newest_version=15)
_VALKEY_8_0 = evolve(_REDIS_7_2, name="valkey-8.0.1", hint=Hint.IGNORED, grows_full_tables=True)
_VALKEY_8_1 = evolve(
    _VALKEY_8_0,
    name="valkey-8.1.8",
    knows_valkey=True,
    hint=Hint.UNLESS_ZERO,
)
_VALKEY_9_0 = evolve(
    _VALKEY_8_1,
    name="valkey-9.0.0",
    newest_valkey_version=80,
    relaxes_for_redis=True,
    # The database, its four dictionaries, and three stores of four blocks each.
    lazy_database=(12, *[7] * 4, *[1, 6, 10, 14] * 3),
)
_VALKEY_9_1 = evolve(_VALKEY_9_0, name="valkey-9.1.2")

_OLD = (_REDIS_3_0, _REDIS_3_2, _REDIS_4_0, _REDIS_5_0, _REDIS_6_0)
_REDIS = (_REDIS_6_2, _REDIS_7_0, _REDIS_7_2, _REDIS_7_4, _REDIS_8_2, _REDIS_8_6, _REDIS_8_10)
_VALKEY = (_VALKEY_8_0, _VALKEY_8_1, _VALKEY_9_0, _VALKEY_9_1)
LOADERS = MappingProxyType({rules.name: rules for rules in (*_OLD, *_REDIS, *_VALKEY)})


def refusal_of(
    rules: LoaderRules, contents: Contents, *, databases: int, is_relaxed: bool = False
) -> str | None:
    """Why a server with so many databases and no modules would not start on a file."""
    version, is_valkey = contents.version, contents.is_valkey
    if is_valkey and not rules.knows_valkey:
        return f"{rules.name} does not know Valkey's own format"
    if version > (rules.newest_valkey_version if is_valkey else rules.newest_version):
        if not is_relaxed or not (is_valkey or rules.relaxes_for_redis):
            return f"{rules.name} reads RDB versions up to {rules.newest_version}, not {version}"
        if foreign := sorted(contents.forms.intersection(_FOREIGN_FORMS)):
            return f"{rules.name} does not know the type or opcode {foreign[0]} of RDB {version}"
    if modules := sorted(contents.modules):
        return f"it needs the {noun_for(len(modules), 'module')} {listed(modules)}"
    if (highest := max(contents.databases, default=0)) >= databases:
        return f"it has database {highest}, and the setting databases is {databases}"
    return None
