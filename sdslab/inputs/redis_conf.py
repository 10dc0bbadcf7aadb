"""The parameters that change sizes, out of a redis.conf or the output of CONFIG GET."""

import re
from collections.abc import Iterator
from glob import glob
from pathlib import Path

from sds.arguments import UnbalancedQuotes, split_arguments
from sdslab.errors import InputError
from sdslab.inputs.kinds import COMMAND_LOGS, DUMPS, Kind
from sdslab.inputs.opened import Input
from sdslab.inputs.stream import detect_encoding

MAX_CONFIG = 4 << 20
MAX_INCLUDED = 200

_PARAMETER = re.compile(
    r"""(?: (?:hash|set|zset)-max-(?:listpack|ziplist)-(?:entries|value) | set-max-intset-entries
      | list-max-(?:listpack|ziplist)-size | list-compress-depth
      | proto-max-bulk-len | maxmemory-policy | maxmemory | databases ) (?![\w-])""",
    re.VERBOSE | re.IGNORECASE,
)
_NUMBER = re.compile(r"-?[0-9]+(?:[kmg]?b?)", re.IGNORECASE)
_LISTED = re.compile(r'\d+[)#] "(.*?)"(?: => "(.*)")?')
_CSV_PAIR = re.compile(r'"((?:\\.|[^"\\])*+)",("(?:\\.|[^"\\])*+")(?:,|$)')
_OTHER_KINDS = (DUMPS | COMMAND_LOGS | {Kind.JSON, Kind.BINARY}) - {Kind.TRANSCRIPT}


def read_config(path: Path) -> list[tuple[str, str]]:
    """(name, value) in the order that a server applies them. `include` is followed."""
    return list(_settings(path, []))


def _lines(path: Path) -> list[str]:
    with Input(path) as file:
        if file.kind in _OTHER_KINDS:
            raise InputError(f"{file.name} is {file.kind.value}, not a redis.conf")
        data = file.read(MAX_CONFIG + 1)
    if len(data) > MAX_CONFIG:
        raise InputError(f"{file.name} is larger than the 4 MiB limit for a redis.conf")
    # What is read here is ASCII, so a comment in a legacy code page does no harm.
    encoding, mark = detect_encoding(data)
    text = data[mark:].decode(encoding, "replace").replace("\xa0", " ")
    return [line.strip() for line in re.split(r"\r*\n|\r", text)]


def _directives(lines: list[str]) -> Iterator[tuple[int, str]]:
    """CONFIG GET prints a name and its value on two lines; they are joined as a file has them.
    With --csv it prints them all on one."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        at = 0
        while pair := _CSV_PAIR.match(line, at):
            yield number, " ".join(pair.groups())
            at = pair.end()
        if listed := _LISTED.fullmatch(line):
            line = " ".join(filter(None, listed.groups()))
        if _PARAMETER.fullmatch(line):
            value = next(numbered, (0, ""))[1]
            line += f" {listed[1] if (listed := _LISTED.fullmatch(value)) else value}"
        yield number, line


def _settings(path: Path, read: list[Path]) -> Iterator[tuple[str, str]]:
    read.append(path)
    for number, line in _directives(_lines(path)):
        if not (_PARAMETER.match(line) or re.match(r"(?i)include\s", line)):
            continue
        place = f"{path}, line {number}"
        try:
            name, *values = (it.decode(errors="replace") for it in split_arguments(line.encode()))
        except UnbalancedQuotes as error:
            raise InputError(f"{place}: {error}") from None
        name = name.lower()
        if len(values) != 1 or not (name == "include" or _PARAMETER.fullmatch(name)):
            raise InputError(f"{place}: a name takes a space, one value and nothing after it")
        if name == "include":
            for included in _included(values[0], path, place):
                if len(read) > MAX_INCLUDED:
                    raise InputError(f"{place}: more than {MAX_INCLUDED} includes; is it a loop?")
                yield from _settings(included, read)
        elif name == "maxmemory-policy" or _NUMBER.fullmatch(values[0]):
            yield name, values[0]
        else:
            raise InputError(f"{place}: {name} takes a number, not {values[0][:40]!r}")


def _included(pattern: str, includer: Path, place: str) -> list[Path]:
    """A relative name is looked for beside the file, and then here, as a server would."""
    if "\0" not in pattern:
        for folder in (includer.parent, Path()):
            if found := sorted(glob(pattern, root_dir=folder)):
                return [folder / name for name in found]
    if re.search(r"[*?\[]", pattern):
        return []
    raise InputError(f"{place}: cannot find {pattern}; copy it there, or remove the include")
