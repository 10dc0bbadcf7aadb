"""Sorting the files that describe one server into its replies and its dump."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from sdslab.errors import InputError
from sdslab.inputs.kinds import COMMAND_LOGS, DUMPS, Kind
from sdslab.inputs.opened import Input
from sdslab.inputs.server.pastes import MAX_PASTE, NOTHING_FOUND, Pastes
from sdslab.inputs.server.record import ServerRecord
from sdslab.inputs.stream import OnProgress, decode_leniently
from sdslab.words import listed

MAX_FILES = 100

_NOT_TEXT = (Kind.AOF, Kind.AOF_MANIFEST, Kind.BINARY, Kind.EMPTY)


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if str(path) == "-" or not path.is_dir():
            yield path
        elif inside := [it for it in path.iterdir() if it.is_file() and it.name[0] != "."]:
            yield from sorted(inside)
        else:
            raise InputError(f"there are no files in the folder {path}")


def _text(file: Input) -> str:
    return decode_leniently(file.whole(MAX_PASTE, "a paste"))


def _nothing_in(file: Input) -> InputError:
    if file.kind in _NOT_TEXT or file.kind in COMMAND_LOGS - {Kind.TRANSCRIPT}:
        return file.misdirected("a dump or a server's reply")
    return InputError(f"{file.name} {NOTHING_FOUND}. To begin, run: redis-cli INFO | sdslab doctor")


def read_server_files(
    paths: Sequence[Path], on_progress: OnProgress | None = None
) -> tuple[ServerRecord, Input | None]:
    """The replies, and the dump if there is one. That is open and unread: the caller closes it."""
    files = list(dict.fromkeys(_files(paths)))
    if len(files) > MAX_FILES:
        raise InputError(f"that is {len(files):,} files; the limit for one server is {MAX_FILES}")
    pastes, dumps, useless = Pastes(), list[Input](), list[Input]()
    try:
        for path in files:
            file = Input(path, on_progress)
            if file.kind in DUMPS:
                dumps.append(file)
            elif file.kind in _NOT_TEXT or not pastes.add(_text(file)):
                file.close()
                useless.append(file)
            if dumps[1:]:
                raise InputError(
                    f"{dumps[0].name} and {dumps[1].name} are both dumps, but doctor looks at one"
                    " server and so takes only one. To add up a cluster's shards, give them to"
                    " sdslab rdb"
                )
        if len(useless) == len(files):
            raise _nothing_in(useless[0])
    except BaseException:
        for dump in dumps:
            dump.close()
        raise
    record = pastes.record()
    if useless:
        names = listed(file.name for file in useless)
        record.remarks.append(f"No figures about a server's memory were found in {names}.")
    return record, dumps[0] if dumps else None
