"""The strings in replies as redis-cli prints them: numbered for a terminal, or with --csv."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from sdslab.errors import InputError

_QUOTED = rb'"((?:[^"\\]++|\\["\\nrtab]|\\x[0-9a-fA-F]{2})*+)"'
_NUMBERS = re.compile(rb"(?:\d+[)#~] +)*")
_FIELD = re.compile(rb"(?:" + _QUOTED + rb"|NULL|NIL|-?\d+)(?:,| => |$)")
# (nil), (integer) 3, (empty array), a timing such as (0.52s), or a prompt.
_NO_STRING = re.compile(rb"\((?!error)\w.*|[\w.:/\[\] -]+>(?: .*)?")
_SCAN = re.compile(rb'1\) "\d+"\n2\) +(?:1\) |\(empty)')


def reply_strings(blocks: Iterable[bytes], name: str) -> Iterator[bytes | None]:
    """Each string with its escapes undone, and None for what is not one, such as a nil."""
    stripped = (line.strip() for block in blocks for line in block.splitlines())
    lines: Iterator[tuple[int, bytes]] = (it for it in enumerate(stripped, 1) if it[1])
    opening = list(islice(lines, 2))
    if _SCAN.match(b"\n".join(line for _, line in opening)):
        del opening[0]  # the cursor
        yield None
    for number, line in chain(opening, lines):
        numbers = _NUMBERS.match(line)
        at = numbers.end() if numbers else 0
        if _NO_STRING.fullmatch(line, at):
            yield None
            continue
        while at < len(line):
            if not (field := _FIELD.match(line, at)):
                found = line[at : at + 40].decode(errors="replace")
                raise InputError(
                    f"{name}, line {number}: {found!r} is not a string as redis-cli prints one"
                )
            at, text = field.end(), field[1]
            yield text.decode("unicode_escape").encode("latin-1") if text else text
