"""sdslab redis: commands from a file or a prompt, their replies, and the data set's bytes."""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer
from attrs import frozen

from sdslab.cli import options
from sdslab.cli.axes import Axes
from sdslab.cli.prompt import line_editing, typed_lines
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.inputs.commands import CommandReader, Line
from sdslab.inputs.commands.files import CommandFile
from sdslab.keyspace import NotModelled
from sdslab.keyspace.server import COMMANDS, spelled
from sdslab.studies.commands import Settings, keyspace_for, run_line
from sdslab.studies.transcripts import Transcript
from sdslab.views.data import Format, Record, write_data
from sdslab.views.keyspace import show_answers, show_command, show_totals
from sdslab.views.progress import progress
from sdslab.views.replies import answer_record
from sdslab.views.terminal import Terminal, message
from sdslab.views.transcripts import difference_lines, difference_record
from sdslab.words import counted

_NAMES = [*map(spelled, COMMANDS), "EXPLAIN"]
_ECHOED = 75


@frozen(kw_only=True)
class Manner:
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Show only the totals, not the replies.")
    ] = False
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if a pasted reply is not the model's.")
    ] = False
    output: options.Output = Format.TABLE


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="Commands, a transcript, RESP, an AOF or its folder, or a MONITOR log."
            " Default: stdin, or a prompt."
        ),
    ] = None,
    *,
    manner: Manner,
    settings: options.ServerSettings,
    encoding: options.Encoding = None,
    axes: Axes,
) -> None:
    """Run Redis commands; EXPLAIN key shows a key's blocks.

    The axes take comma lists and 'all', and then it ends by comparing the data set's bytes.
    """
    pairs = settings.pairs()
    if file is None and sys.stdin.isatty():
        session = _Session(axes.configurations(), manner, pairs)
        session.converse()
        session.finish()
        return
    source = CommandFile(file or Path("-"), encoding)
    session = _Session(axes.with_defaults_from(source.first_line).configurations(), manner, pairs)
    session.run_file(source)
    session.finish()


def run_commands(lines: Iterable[Line], configs: list[Config], output: Format, name: str) -> None:
    """Run a lesson's lines, which carry their own place."""
    session = _Session(configs, Manner(output=output))
    session.run(lines)
    session.finish()


class _Session:
    def __init__(self, configs: list[Config], manner: Manner, settings: Settings = ()) -> None:
        self._configs, self._manner, self._terminal = configs, manner, Terminal()
        self._keyspaces = [keyspace_for(config, settings) for config in configs]
        self._transcript = Transcript(configs, settings)
        self._shows_replies = manner.output is Format.TABLE and not manner.quiet
        self._records: list[Record] = []
        self._first_refusal, self._refusals = "", 0

    def converse(self) -> None:
        for line in _prompted():
            answers = run_line(self._keyspaces, line)
            show_answers(self._terminal, self._configs, answers)

    def run_file(self, source: CommandFile) -> None:
        with progress("Running") as report:
            # Replies on a terminal show progress by themselves, and a bar would garble them.
            if not (self._shows_replies and sys.stdout.isatty()):
                source.on_progress = report
            self.run(source)
        for notice in source.notices:
            message(notice)

    def run(self, lines: Iterable[Line]) -> None:
        keyspaces, observe = self._keyspaces, self._transcript.observe
        keeps_records = self._manner.output is Format.JSON and not self._manner.quiet
        for line in lines:
            if _asks_for_help(line):
                continue
            answers = run_line(keyspaces, line)
            observe(line, keyspaces, answers)
            for answer in answers:
                if isinstance(answer, NotModelled):
                    self._refuse(line, answer)
                    break
            if self._shows_replies:
                show_command(self._terminal, line.spelled(_ECHOED))
                show_answers(self._terminal, self._configs, answers)
            elif keeps_records:
                each = list(map(answer_record, answers))
                self._records.append(
                    {"line": line.number, "command": line.spelled(), "replies": each}
                )

    def _refuse(self, line: Line, refusal: NotModelled) -> None:
        if not self._refusals:
            self._first_refusal = f"{line.place}: {str(refusal).removeprefix('ERR ')}"
        self._refusals += 1

    def finish(self) -> None:
        with progress("Trying other configurations") as report:
            self._transcript.search(report)
        self._show_totals()
        for text in difference_lines(self._transcript):
            message(text)
        if self._refusals:
            more = (
                f" (and {counted(self._refusals - 1, 'more line')})" if self._refusals > 1 else ""
            )
            raise InputError(f"{self._first_refusal}{more}")
        if self._manner.strict and self._transcript.disagreements:
            raise typer.Exit(1)

    def _show_totals(self) -> None:
        configs, output = self._configs, self._manner.output
        if self._shows_replies and len(configs) == 1:
            return
        totals = [keyspace.totals() for keyspace in self._keyspaces]
        if output is Format.TABLE:
            if self._shows_replies:
                self._terminal.say()
            show_totals(self._terminal, configs, totals)
            return
        rows = [c.record() | it._asdict() for c, it in zip(configs, totals, strict=True)]
        differences = list(map(difference_record, self._transcript.differences))
        write_data(output, "results", rows, commands=self._records, differences=differences)


def _asks_for_help(line: Line) -> bool:
    if len(line.arguments) > 1 or line.arguments[0].lower() != b"help":
        return False
    message(f"Commands: {', '.join(_NAMES)}. A number in front repeats one.")
    return True


def _prompted() -> Iterator[Line]:
    reader, words = CommandReader("input"), " ".join(_NAMES).split()
    message("Try SET a hello, then EXPLAIN a. HELP lists the commands.")
    with line_editing("redis", lambda: sorted({*words, *map(str.lower, words)})):
        for text in typed_lines("redis> "):
            try:
                lines = list(reader.parse_all([os.fsencode(text)]))
            except InputError as error:
                message(f"(error) {error}")
                continue
            if reader.ended:
                return
            yield from (line for line in lines if not _asks_for_help(line))
