"""What `run` and `repl` give a C program: its input, its files and its limits."""

from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from attrs import frozen

from emu.c.runtime.files import MAX_FILE, Input
from emu.c.runtime.limits import DEFAULT_STEPS, Limits
from sdslab.errors import InputError
from sdslab.files import note_input
from sdslab.sizes import parse_size
from sdslab.views.terminal import message


def _read(path: Path) -> bytes:
    note_input(path)
    with path.open("rb") as file:
        data = file.read(MAX_FILE + 1)
    if len(data) > MAX_FILE:
        raise InputError(f"{path} is larger than the {MAX_FILE >> 20} MiB that a program may read")
    if data.startswith((BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE)):
        message(
            f"{path} starts with a byte-order mark. The program gets its bytes as they are, as a"
            " real one would; if it is text, save it as plain UTF-8."
        )
    return data


@frozen(kw_only=True)
class ProgramInputs:
    input_file: Annotated[
        Path | None,
        typer.Option(
            "--input", metavar="FILE", help="Give the program this file as its standard input."
        ),
    ] = None
    files: Annotated[
        list[str] | None,
        typer.Option(
            "--file",
            metavar="[NAME=]PATH",
            help="Let the program open a copy of this file with fopen.",
        ),
    ] = None

    def standard_input(self, fetch: Callable[[], bytes] | None) -> Input:
        if self.input_file is None or str(self.input_file) == "-":
            return Input(fetch=fetch)
        return Input(_read(self.input_file))

    def contents(self) -> dict[str, bytes]:
        """Unless it is given a name, a file is there by its path as typed and by its last part."""
        loaded: list[tuple[str | None, Path, bytes]] = []
        for given in self.files or ():
            name, equals, rest = given.partition("=")
            is_plain = not equals or Path(given).exists()
            path = Path(given if is_plain else rest)
            loaded.append((None if is_plain else name, path, _read(path)))
        short = {path.name: data for name, path, data in loaded if name is None}
        return short | {name or str(path): data for name, path, data in loaded}


@frozen(kw_only=True)
class LimitOptions:
    max_steps: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="Stop the program after N statements. By default it is stopped after"
            " about ten seconds' worth.",
        ),
    ] = None
    max_output: Annotated[
        str, typer.Option(metavar="SIZE", help="Stop the program once it has printed this much.")
    ] = "1MiB"

    def chosen(self) -> Limits:
        return Limits(
            steps=self.max_steps or DEFAULT_STEPS,
            weighted=self.max_steps is None,
            output=parse_size(self.max_output, "--max-output"),
        )
