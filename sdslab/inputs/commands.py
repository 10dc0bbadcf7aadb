"""Redis commands as people type them into redis-cli, or paste them out of it."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from sds.arguments import UnbalancedQuotes, split_arguments
from sdslab.errors import InputError
from sdslab.inputs import stream

MAX_REPEATS = 1_000_000

_PROMPT = re.compile(rb"\s*(?:[\w.:/\[\]-]*|redis [\w.:/\[\]-]+)(?:\(TX\))?>(?:\s+|$)")
_REPLY = re.compile(
    rb"""\s*(?:OK\s*$|\(\w|"|\d+\) |Value at:|key_sds_len:|(?:string|list|none)\s*$)"""
)


class Line(NamedTuple):
    """As in redis-cli, a number before a command repeats it."""

    number: int
    text: bytes
    arguments: list[bytes]
    repeats: int


class CommandReader:
    def __init__(self, name: str) -> None:
        self.name, self._number, self._after_prompt = name, 0, False

    def parse(self, text: bytes) -> Line | None:
        """None for a line with no command: blank, a # comment, or a transcript's reply."""
        self._number += 1
        place = f"{self.name}, line {self._number}"
        if prompt := _PROMPT.match(text):
            text, self._after_prompt = text[prompt.end() :], True
        elif self._after_prompt and _REPLY.match(text):
            return None
        text = text.strip()
        if not text or text.startswith(b"#"):
            return None
        try:
            arguments = list(split_arguments(text))
        except UnbalancedQuotes as error:
            raise InputError(f"{place}: {error}") from None
        repeats = int(arguments.pop(0)[:12]) if arguments[1:] and arguments[0].isdigit() else 1
        if not 1 <= repeats <= MAX_REPEATS:
            raise InputError(f"{place}: a command repeats 1 to {MAX_REPEATS:,} times")
        return Line(self._number, text, arguments, repeats)

    def parse_all(self, lines: Iterable[bytes]) -> Iterator[Line]:
        return filter(None, map(self.parse, lines))


def file_lines(path: Path, encoding: str | None) -> Iterator[bytes]:
    name = stream.display_name(path)
    blocks = stream.whole_lines(stream.as_utf8(stream.byte_chunks(path), name, encoding), name)
    return (line for block in blocks for line in block.splitlines())
