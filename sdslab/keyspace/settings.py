"""The configuration parameters that change sizes."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from emu import Types
from sdslab.keyspace.errors import CommandError, NotModelled, as_word
from sdslab.keyspace.numbers import parse_integer

FILL, DEPTH, MAX_BULK = "list-max-listpack-size", "list-compress-depth", "proto-max-bulk-len"

_ALIASES = {"list-max-ziplist-size": FILL}
_MEMORY_UNITS = {b"": 1, b"b": 1}
_MEMORY_UNITS |= {unit: 1000**power for power, unit in enumerate((b"k", b"m", b"g"), 1)}
_MEMORY_UNITS |= {unit: 1024**power for power, unit in enumerate((b"kb", b"mb", b"gb"), 1)}


def _parse_memory(text: bytes) -> int | None:
    match = re.fullmatch(rb"([0-9]{0,127})([a-z]*)", text.lower())
    if match is None or match[2] not in _MEMORY_UNITS:
        return None
    return int(match[1] or 0) * _MEMORY_UNITS[match[2]]


class Settings(dict[str, int]):
    def __init__(self, types: Types) -> None:
        super().__init__({FILL: -2, DEPTH: 0, MAX_BULK: 512 << 20})
        self._ranges = {
            FILL: (types.int.min, types.int.max),
            DEPTH: (0, types.int.max),
            MAX_BULK: (1 << 20, types.long.max),
        }

    def _refusal(self, name: str) -> NotModelled:
        return NotModelled(f"the parameter '{name}'", f"there are {', '.join(self)}")

    def matching(self, patterns: Sequence[bytes]) -> dict[str, int]:
        found: dict[str, int] = {}
        for pattern in map(as_word, patterns):
            names = [name for name in (*self, *_ALIASES) if fnmatchcase(name, pattern)]
            if not names:
                raise self._refusal(pattern)
            found |= {name: self[_ALIASES.get(name, name)] for name in names}
        return found

    def change(self, pairs: Sequence[tuple[bytes, bytes]]) -> None:
        """All of the changes, or none."""
        changes: dict[str, int] = {}
        for typed, text in pairs:
            name = _ALIASES.get(word := as_word(typed), word)
            if name not in self:
                raise self._refusal(word)
            value = _parse_memory(text) if name == MAX_BULK else parse_integer(text)
            low, high = self._ranges[name]
            if name in changes:
                problem = "duplicate parameter"
            elif value is None and name == MAX_BULK:
                problem = "argument must be a memory value"
            elif value is None:
                problem = "argument couldn't be parsed into an integer"
            elif not low <= value <= high:
                problem = f"argument must be between {low} and {high} inclusive"
            else:
                changes[name] = value
                continue
            failed = f"ERR CONFIG SET failed (possibly related to argument '{word}')"
            raise CommandError(f"{failed} - {problem}")
        self.update(changes)
