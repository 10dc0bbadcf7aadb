"""The configuration parameters that change sizes."""

import re
from collections.abc import Iterable, Mapping, Sequence

from attrs import frozen

from emu import Types
from sdslab.errors import InputError
from sdslab.inputs.setting_names import (
    RUNTIME_SETTINGS,
    UnknownSetting,
    is_setting,
    no_such_setting,
)
from sdslab.keyspace.errors import CommandError, NotModelled, as_text, as_word
from sdslab.keyspace.ignored import IGNORED, Ignored, inexact_slot_index, unknown_setting
from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.patterns import matcher
from sdslab.keyspace.releases import ServerRules

FILL, DEPTH, MAX_BULK = "list-max-listpack-size", "list-compress-depth", "proto-max-bulk-len"
HASH_ENTRIES, HASH_VALUE = "hash-max-listpack-entries", "hash-max-listpack-value"
SET_ENTRIES, SET_VALUE = "set-max-listpack-entries", "set-max-listpack-value"
ZSET_ENTRIES, ZSET_VALUE = "zset-max-listpack-entries", "zset-max-listpack-value"
INTSET_ENTRIES = "set-max-intset-entries"
LIST_ENTRIES, LIST_VALUE = "list-max-ziplist-entries", "list-max-ziplist-value"
STREAM_BYTES, STREAM_ENTRIES = "stream-node-max-bytes", "stream-node-max-entries"
HLL_SPARSE_BYTES = "hll-sparse-max-bytes"
MAXMEMORY, POLICY, DATABASES = "maxmemory", "maxmemory-policy", "databases"
CLUSTER, CLUSTER_DATABASES = "cluster-enabled", "cluster-databases"
_IMMUTABLE = (DATABASES, CLUSTER, CLUSTER_DATABASES)

GivenSettings = Mapping[str, str | int] | Iterable[tuple[str, str | int]]

_ONCE_ZIPLISTS = (FILL, HASH_ENTRIES, HASH_VALUE, ZSET_ENTRIES, ZSET_VALUE)
ALIASES = {name.replace("listpack", "ziplist"): name for name in _ONCE_ZIPLISTS}

_MEMORY_UNITS = {b"": 1, b"b": 1}
_MEMORY_UNITS |= {unit: 1000**power for power, unit in enumerate((b"k", b"m", b"g"), 1)}
_MEMORY_UNITS |= {unit: 1024**power for power, unit in enumerate((b"kb", b"mb", b"gb"), 1)}
_VOLATILE, _ALL_KEYS = ("lru", "lfu", "random", "ttl", "lrm"), ("lru", "lfu", "random", "lrm")
_MAXMEMORY_ON_32_BITS = 3 << 30
_LONGEST_STRING = 512 << 20


def _parse_memory(text: bytes) -> int | None:
    match = re.fullmatch(rb"([0-9]{0,127})([a-z]*)", text.lower())
    if match is None or match[2] not in _MEMORY_UNITS:
        return None
    return int(match[1] or 0) * _MEMORY_UNITS[match[2]]


@frozen
class _Parameter:
    """One with `choices` holds the index of its choice."""

    default: int
    low: int = 0
    high: int = 0
    takes_units: bool = False
    choices: Sequence[str] = ()

    def parse(self, text: bytes) -> int:
        if self.choices:
            if as_word(text) not in self.choices:
                listed = ", ".join(self.choices)
                raise ValueError(f"argument(s) must be one of the following: {listed}")
            return self.choices.index(as_word(text))
        value = _parse_memory(text) if self.takes_units else parse_integer(text)
        if value is None and self.takes_units:
            raise ValueError("argument must be a memory value")
        if value is None:
            raise ValueError("argument couldn't be parsed into an integer")
        if not self.low <= value <= self.high:
            raise ValueError(f"argument must be between {self.low} and {self.high} inclusive")
        return value


def _parameters(types: Types, rules: ServerRules) -> dict[str, _Parameter]:
    policies = [f"volatile-{how}" for how in _VOLATILE] + [f"allkeys-{how}" for how in _ALL_KEYS]
    policies = [each for each in policies if rules.lrm_policies or not each.endswith("lrm")]
    policies = [each for each in policies if rules.lfu_policies or not each.endswith("lfu")]
    most = types.long.max
    before_quicklists = {
        LIST_ENTRIES: _Parameter(512, high=most),
        LIST_VALUE: _Parameter(64, high=most, takes_units=True),
    }
    return {
        **({} if rules.quicklists else before_quicklists),
        FILL: _Parameter(-2, types.int.min, types.int.max),
        DEPTH: _Parameter(0, high=types.int.max),
        MAX_BULK: _Parameter(_LONGEST_STRING, 1 << 20, most, takes_units=True),
        HASH_ENTRIES: _Parameter(512, high=most),
        HASH_VALUE: _Parameter(64, high=most, takes_units=True),
        INTSET_ENTRIES: _Parameter(512, high=most),
        SET_ENTRIES: _Parameter(128, high=most),
        SET_VALUE: _Parameter(64, high=most),
        ZSET_ENTRIES: _Parameter(128, high=most),
        ZSET_VALUE: _Parameter(64, high=most, takes_units=True),
        STREAM_BYTES: _Parameter(4096, high=most, takes_units=True),
        STREAM_ENTRIES: _Parameter(100, high=types.llong.max),
        HLL_SPARSE_BYTES: _Parameter(3000, high=most, takes_units=True),
        MAXMEMORY: _Parameter(0, high=types.ullong.max, takes_units=True),
        POLICY: _Parameter(len(policies), choices=[*policies, "noeviction"]),
        DATABASES: _Parameter(16, 1, types.int.max),
        CLUSTER: _Parameter(0, choices=("no", "yes")),
        CLUSTER_DATABASES: _Parameter(1, 1, types.int.max),
    }


def _ignored_parameter(it: Ignored, types: Types) -> _Parameter:
    if isinstance(it.default, bool):
        return _Parameter(it.default, choices=("no", "yes"))
    return _Parameter(it.default, high=types.long.max, takes_units=True)


class Settings(dict[str, int]):
    """By the `listpack` names, on every release.

    `given` are start-up settings. Either spelling will do, and one that this release lacks has no
    effect, so that one file can serve several releases. Neither has a real setting that cannot
    change the data's memory. One that can, and is not modelled, is reported by `ignored`.
    """

    def __init__(self, types: Types, rules: ServerRules, given: GivenSettings = ()) -> None:
        self._rules, self._parameters = rules, _parameters(types, rules)
        super().__init__({name: each.default for name, each in self._parameters.items()})
        lacking = set() if rules.listpack_sets else {SET_ENTRIES, SET_VALUE}
        lacking |= set() if rules.listpacks else set(_ONCE_ZIPLISTS)
        lacking |= set() if rules.cluster_databases else {CLUSTER_DATABASES}
        self._names = {name: name for name in self if name not in lacking} | ALIASES
        if not rules.quicklists:
            self._names = {k: name for k, name in self._names.items() if name not in (FILL, DEPTH)}
        self._unmodelled = {
            name: _ignored_parameter(it, types)
            for name, it in IGNORED.items()
            if name not in self and it.is_in(rules)
        }
        self._ignored: dict[str, str] = {}
        self._unknown: dict[str, None] = {}
        for typed, text in given.items() if isinstance(given, Mapping) else given:
            try:
                self._start_with(typed, str(text))
            except InputError:
                raise  # the name is at fault, not the value
            except ValueError as problem:
                raise InputError(f"{typed} cannot be '{text}': {problem}") from None
        if types.target.bits == 32 and not self[MAXMEMORY]:
            # A 32-bit server limits itself, and then also forgets its policy.
            self[MAXMEMORY], self[POLICY] = _MAXMEMORY_ON_32_BITS, self._parameters[POLICY].default

    def _start_with(self, typed: str, text: str) -> None:
        name, value = ALIASES.get(typed.lower(), typed.lower()), text.encode(errors="replace")
        if name in self:
            self[name] = self._parameters[name].parse(value)
        elif name in self._unmodelled:
            self._ignored.pop(name, None)
            if self._unmodelled[name].parse(value) != self._unmodelled[name].default:
                self._ignored[name] = text
        elif isinstance(typed, UnknownSetting):
            self._unknown[name] = None
        elif name == "include":
            raise InputError("include is followed only inside a conf; give the file to --config")
        elif not is_setting(name):
            raise InputError(no_such_setting(name))

    def ignored(self, *, loads: bool = True, writes: bool = True) -> tuple[str, ...]:
        """A sentence for each setting that would change the figures, and is not modelled. Some
        matter only to a server that `loads` a dump, or only to one that runs `writes`."""
        reasons = [
            it.reason(name, text)
            for name, text in self._ignored.items()
            if (it := IGNORED[name]).matters(loads=loads, writes=writes)
        ]
        if self.is_cluster and (reason := inexact_slot_index(self._rules, loads=loads)):
            reasons.append(reason)
        return (*reasons, unknown_setting(list(self._unknown))) if self._unknown else (*reasons,)

    def text(self, name: str) -> str:
        choices = self._parameters[name].choices
        return choices[self[name]] if choices else str(self[name])

    @property
    def longest_string(self) -> int:
        return self[MAX_BULK] if self._rules.limits_by_setting else _LONGEST_STRING

    @property
    def is_cluster(self) -> bool:
        return bool(self[CLUSTER])

    @property
    def databases(self) -> int:
        """How many the server has."""
        if not self.is_cluster:
            return self[DATABASES]
        return self[CLUSTER_DATABASES] if self._rules.cluster_databases else 1

    @property
    def shares_integers(self) -> bool:
        """A shared object could not record when each of its keys was used."""
        return not self[MAXMEMORY] or not self.text(POLICY).endswith(("lru", "lfu", "lrm"))

    def _refusal(self, name: str) -> NotModelled:
        return NotModelled(f"the parameter '{name}'", f"there are {', '.join(self)}")

    def matching(self, patterns: Sequence[bytes]) -> dict[str, str]:
        """CONFIG GET. From 7.0, a plain name comes back as it was typed."""
        found: dict[str, tuple[str, str]] = {}
        for pattern in patterns:
            matches = matcher(pattern, any_case=True)
            names = [name for name in self._names if matches(name.encode())]
            if not names and not any(matches(name.encode()) for name in self):
                raise self._refusal(as_word(pattern))
            for name in names:
                is_echoed = self._rules.subcommands and as_word(pattern) == name
                shown = as_text(pattern) if is_echoed else name
                found.setdefault(name, (shown, self.text(self._names[name])))
        return dict(found.values())

    def _failure(self, typed: bytes, text: bytes, problem: object) -> CommandError:
        name = as_text(typed)
        if not self._rules.subcommands:
            return CommandError(
                f"ERR Invalid argument '{as_text(text)}' for CONFIG SET '{name}' - {problem}"
            )
        failed = f"ERR CONFIG SET failed (possibly related to argument '{name}')"
        return CommandError(f"{failed} - {problem}")

    def _settable(self, typed: bytes) -> str:
        word, is_old = as_word(typed), not self._rules.subcommands
        if word in RUNTIME_SETTINGS and word not in self:
            return word
        name = word if word in self._unmodelled else self._names.get(word)
        if name is None and ALIASES.get(word, word) not in self and word not in IGNORED:
            if is_setting(word):
                raise self._refusal(word)
            raise NotModelled(f"the parameter '{word}'", no_such_setting(word))
        if is_old and (name is None or word in _IMMUTABLE):
            raise CommandError(f"ERR Unsupported CONFIG parameter: {as_text(typed)}")
        if name is None:
            unknown = "ERR Unknown option or number of arguments for CONFIG SET"
            raise CommandError(f"{unknown} - '{as_text(typed)}'")
        if word in _IMMUTABLE:
            raise self._failure(typed, b"", "can't set immutable config")
        return name

    def change(self, pairs: Sequence[tuple[bytes, bytes]]) -> None:
        """CONFIG SET: all of the changes, or none. A name and its alias do not count as twice."""
        names, changes = dict[str, str](), dict[str, int]()
        for typed, text in pairs:
            name = self._settable(typed)
            if as_word(typed) in names:
                raise self._failure(typed, text, "duplicate parameter")
            names[as_word(typed)] = name
        ignored = dict[str, str]()
        for (word, name), (typed, text) in zip(names.items(), pairs, strict=True):
            try:
                if name in self:
                    changes[name] = self._parameters[name].parse(text)
                elif (it := self._unmodelled.get(name)) and it.parse(text) != it.default:
                    ignored[name] = as_text(text)
            except ValueError as problem:
                shown = word.encode() if self._rules.subcommands else typed
                raise self._failure(shown, text, problem) from None
        self.update(changes)
        # A return to the default is not recorded: what was written meanwhile stays as it is.
        self._ignored |= ignored
