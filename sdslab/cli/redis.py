import os
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, takewhile
from pathlib import Path
from typing import Annotated

import typer

from sdslab.cli import options
from sdslab.cli.prompt import line_editing, typed_lines
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.inputs.commands import CommandReader, Line, file_lines
from sdslab.inputs.stream import display_name
from sdslab.keyspace import NotModelled
from sdslab.keyspace.server import COMMANDS, spelled
from sdslab.studies.commands import keyspace_for, run_line
from sdslab.views.data import Format, Record, write_data
from sdslab.views.keyspace import answer_record, show_answers, show_totals
from sdslab.views.terminal import Terminal, message

_NAMES = [*map(spelled, COMMANDS), "EXPLAIN"]
_ECHOED = 76


def command(
    file: Annotated[
        Path | None, typer.Argument(help="Commands, one a line. Default: stdin, or a prompt.")
    ] = None,
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Show only the totals, not the replies.")
    ] = False,
    encoding: options.Encoding = None,
    target: options.Targets = None,
    allocator: options.Allocators = None,
    release: options.Releases = None,
    headers: options.Headers = None,
    output: options.Output = Format.TABLE,
) -> None:
    """Run Redis commands; EXPLAIN key shows a key's blocks.

    The axes take comma lists and 'all', and then it ends by comparing the data set's bytes.
    """
    if file is None and sys.stdin.isatty():
        configs = options.configurations(target, allocator, release, headers)
        run_commands(_prompted(), configs, output, name=None, quiet=quiet)
        return
    path = file or Path("-")
    lines = file_lines(path, encoding)
    first = next(lines, b"")
    axes = options.with_defaults_from(first.decode(), target, allocator, release, headers)
    reader = CommandReader(display_name(path))
    commands = reader.parse_all(chain([first], lines))
    run_commands(commands, options.configurations(*axes), output, name=reader.name, quiet=quiet)


def _prompted() -> Iterator[Line]:
    reader, words = CommandReader("input"), " ".join(_NAMES).split()
    message("Try SET a hello, then EXPLAIN a. HELP lists the commands.")
    with line_editing("redis", lambda: sorted({*words, *map(str.lower, words)})):
        for text in typed_lines("redis> "):
            try:
                yield from reader.parse_all([os.fsencode(text)])
            except InputError as error:
                message(f"(error) {error}")


def run_commands(
    lines: Iterable[Line],
    configs: list[Config],
    output: Format,
    name: str | None,
    quiet: bool = False,
) -> None:
    """`name` is the file that the lines come from; None at a prompt."""
    keyspaces, terminal = list(map(keyspace_for, configs)), Terminal()
    shows_replies = output is Format.TABLE and not quiet
    replies, refusals = list[Record](), list[str]()
    for line in takewhile(lambda each: each.text.lower() not in (b"quit", b"exit"), lines):
        text = line.text.decode(errors="backslashreplace")
        if text.lower() == "help":
            message(f"Commands: {', '.join(_NAMES)}. A number in front repeats one.")
            continue
        answers = run_line(keyspaces, line)
        refusal = next((each for each in answers if isinstance(each, NotModelled)), None)
        if refusal and name:
            refusals.append(f"{name}, line {line.number}: {str(refusal).removeprefix('ERR ')}")
        if shows_replies:
            if name:
                terminal.line(f"> {text[:_ECHOED]}{'...' * (len(text) > _ECHOED)}", "dim")
            show_answers(terminal, configs, answers)
        elif output is Format.JSON and not quiet:
            each = list(map(answer_record, answers))
            replies.append({"line": line.number, "command": text, "replies": each})
    if output is not Format.TABLE:
        pairs = zip(configs, keyspaces, strict=True)
        rows = [config.axes() | keyspace.totals()._asdict() for config, keyspace in pairs]
        write_data(output, "results", rows, commands=replies)
    elif quiet or len(configs) > 1:
        if shows_replies:
            terminal.say()
        show_totals(terminal, configs, [keyspace.totals() for keyspace in keyspaces])
    if refusals:
        more = f" (and {len(refusals) - 1:,} more lines)" if refusals[1:] else ""
        raise InputError(f"{refusals[0]}{more}")
