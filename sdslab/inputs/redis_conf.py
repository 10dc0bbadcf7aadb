"""The parameters that change sizes, out of a redis.conf or the output of CONFIG GET."""

import os
import re
from collections.abc import Iterator
from glob import glob
from pathlib import Path

from attrs import Factory, define

from sds.arguments import UnbalancedQuotes, split_arguments
from sdslab.errors import InputError
from sdslab.inputs.kinds import COMMAND_LOGS, DUMPS, Kind
from sdslab.inputs.opened import Input
from sdslab.inputs.setting_names import DATA_SETTINGS, UnknownSetting, is_setting, no_such_setting
from sdslab.inputs.stream import decode_leniently

MAX_CONFIG = 4 << 20
MAX_INCLUDED = 200
_MOST_REMARKS = 5

# A line's first word, which a server lets be quoted. A pasted prompt has no such word.
_NAME = re.compile(r"""(["']?)([A-Za-z][\w.-]*)\1(?=$|[\s=:])""")
_NUMBER = re.compile(r"-?[0-9]+(?:[kmg]?b?)", re.IGNORECASE)
_WORDS = {
    "maxmemory-policy": (),
    "cluster-enabled": ("yes", "no"),
    "activerehashing": ("yes", "no"),
    "rdb-version-check": ("strict", "relaxed"),
}
_LISTED = re.compile(r'\d+[)#] "(.*?)"(?: => "(.*)")?')
_CSV_PAIR = re.compile(r'"((?:\\.|[^"\\])*+)",("(?:\\.|[^"\\])*+")(?:,|$)')
_OTHER_KINDS = (DUMPS | COMMAND_LOGS | {Kind.JSON, Kind.BINARY}) - {Kind.TRANSCRIPT}


@define
class ConfigFile:
    """`settings` has (name, value) in the order that a server applies them, for the names that
    bear on the data or are unknown. `files` has the file and all that it includes."""

    settings: list[tuple[str, str]] = Factory(list)
    files: list[Path] = Factory(list)
    remarks: list[str] = Factory(list)


def read_config(path: Path) -> ConfigFile:
    reader = _Reader()
    reader.read(path)
    remarks = reader.found.remarks
    if len(remarks) > _MOST_REMARKS + 1:
        remarks[_MOST_REMARKS:] = [f"{len(remarks) - _MOST_REMARKS:,} more notes are left out"]
    return reader.found


def _lines(path: Path) -> list[str]:
    with Input(path) as file:
        if file.kind is Kind.INFO:
            raise file.misdirected("a redis.conf")
        if file.kind in _OTHER_KINDS:
            raise InputError(f"{file.name} is {file.kind.value}, not a redis.conf")
        text = decode_leniently(file.whole(MAX_CONFIG, "a redis.conf")).replace("\xa0", " ")
    # Only LF ends a line for a server. A file that has none was saved with CR for it.
    return [line.strip() for line in text.split("\n" if "\n" in text.strip() else "\r")]


def _name_of(line: str) -> str:
    return match[2].lower() if (match := _NAME.match(line)) else ""


def _unlisted(line: str) -> str:
    """Without the numbers and quotes that redis-cli puts around a reply's items."""
    if not (listed := _LISTED.fullmatch(line)):
        return line
    return listed[1] if listed[2] is None else f'{listed[1]} "{listed[2]}"'


def _directives(lines: list[str]) -> Iterator[tuple[int, str]]:
    """CONFIG GET prints a name and its value on two lines; they are joined as a file has them.
    With --csv it prints them all on one."""
    number, lines = 0, [*map(_unlisted, lines), ""]
    while number < len(lines) - 1:
        line, following = lines[number : number + 2]
        number, at = number + 1, 0
        while pair := _CSV_PAIR.match(line, at):
            yield number, " ".join(pair.groups())
            at = pair.end()
        if at or not (name := _name_of(line)):
            continue
        # A value such as dump.rdb looks like a module's setting, but is not one.
        ahead = _name_of(following)
        if line.lower() == name and ("." in ahead or not is_setting(ahead)):
            yield number, f"{line} {following}"
            number += 1
        else:
            yield number, line


def _value(name: str, line: str, place: str) -> str:
    try:
        first, *values = (it.decode(errors="replace") for it in split_arguments(line.encode()))
    except UnbalancedQuotes as error:
        raise InputError(f"{place}: {error}") from None
    if len(values) != 1 or first.lower() != name:
        raise InputError(
            f"{place}: expected the setting's name, a space and one value, with nothing after it"
        )
    value = values[0]
    if (words := _WORDS.get(name)) and value.lower() not in words:
        raise InputError(f"{place}: {name} is {' or '.join(words)}, not {value[:40]!r}")
    if words is None and name in DATA_SETTINGS and not _NUMBER.fullmatch(value):
        raise InputError(f"{place}: {name} takes a number, not {value[:40]!r}")
    return value


class _Reader:
    def __init__(self) -> None:
        self.found = ConfigFile()
        # The server's working directory. `dir` changes it at once, for the includes that follow.
        self._dir = Path()
        self._unknown: set[str] = set()

    def read(self, path: Path) -> None:
        self.found.files.append(path)
        for number, line in _directives(_lines(path)):
            name, place = _name_of(line), f"{path}, line {number}"
            if name in DATA_SETTINGS:
                self.found.settings.append((name, _value(name, line, place)))
            elif name == "include":
                for included in self._included(_value(name, line, place), path, place):
                    if len(self.found.files) > MAX_INCLUDED:
                        problem = f"more than {MAX_INCLUDED} includes; is it a loop?"
                        raise InputError(f"{place}: {problem}")
                    self.read(included)
            elif name == "dir":
                self._change_dir(line, place)
            elif name and not is_setting(name) and name not in self._unknown:
                self._unknown.add(name)
                self.found.settings.append((UnknownSetting(name[:80]), ""))
                # Looking for the right spelling is slow, and the later remarks are not shown.
                is_shown = len(self.found.remarks) <= _MOST_REMARKS
                self.found.remarks.append(f"{place}: {no_such_setting(name) if is_shown else name}")

    def _change_dir(self, line: str, place: str) -> None:
        try:
            self._dir /= _value("dir", line, place)
        except InputError:
            # CONFIG GET does not quote a path that has spaces.
            self._dir /= line.partition(" ")[2]

    def _included(self, pattern: str, includer: Path, place: str) -> list[Path]:
        """A server looks in its working directory alone. A conf is often read elsewhere, or copied
        from another machine, so the folder that it lies in is tried next."""
        remarks, beside = self.found.remarks, includer.parent
        if found := _matches(pattern, self._dir) or _matches(pattern, beside / self._dir):
            return found
        if found := _matches(pattern, beside):
            remarks.append(f"{place}: {pattern} is not in dir {self._dir}; taking it from {beside}")
            return found
        if not re.search(r"[*?\[]", pattern):
            raise InputError(
                f"{place}: cannot find {pattern}; copy it there, or remove the include"
            )
        remarks.append(
            f"{place}: include {pattern} matches no file. If the conf was copied without the files"
            " that it includes, their settings are missing."
        )
        return []


def _matches(pattern: str, folder: Path) -> list[Path]:
    if "\0" in pattern or not (os.path.isabs(pattern) or os.path.isdir(folder)):
        return []
    return [folder / name for name in sorted(glob(pattern, root_dir=folder))]
