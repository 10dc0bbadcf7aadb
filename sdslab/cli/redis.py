"""sdslab redis: commands from a file or a prompt, their replies, and the data set's bytes."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from attrs import evolve, frozen

from sds.releases import DEFAULT_RELEASE
from sdslab.cli import options
from sdslab.cli.options.axes import Axes, release_option
from sdslab.cli.prompt import Prompt, line_editing
from sdslab.config import Config, shared_label
from sdslab.errors import InputError
from sdslab.inputs.commands import CommandReader, Line
from sdslab.inputs.commands.files import CommandFile
from sdslab.keyspace.commands import COMMANDS, spelled
from sdslab.keyspace.releases import SERVERS
from sdslab.keyspace.settings import CLUSTER
from sdslab.studies.commands import (
    Settings,
    expired_fields,
    expired_keys,
    is_malloc_stats,
    keyspace_for,
    run_line,
    with_slabs,
)
from sdslab.studies.refusals import Refusals, Tally
from sdslab.studies.transcripts import Transcript
from sdslab.views.data import Format, Record, write_data
from sdslab.views.data.fragmentation import fragmentation_record
from sdslab.views.data.keyspace import answer_record, difference_record, totals_record
from sdslab.views.terminal import Terminal, message
from sdslab.views.terminal.fragmentation import show_fragmentation
from sdslab.views.terminal.keyspace import show_answers, show_command
from sdslab.views.terminal.progress import Report, progress
from sdslab.views.terminal.totals import show_totals, show_unknown
from sdslab.views.text.cluster import index_sentences
from sdslab.views.text.transcripts import difference_lines
from sdslab.words import counted, noun_for

if TYPE_CHECKING:
    from sdslab.inputs.rdb import Dump

_NAMES = [*map(spelled, COMMANDS), "EXPLAIN"]
_ECHOED = 75
_ASKS_FOR_NODE = re.compile(r"(sdslab:.*?)\s--cluster(?!\S)")
_ASKS_FOR_SLABS = re.compile(r"^(\s*#\s*sdslab:.*)--fragmentation(?!\S)")
_PLAIN_ANSWERS = frozenset({str, int, bytes, type(None)})


@frozen(kw_only=True)
class CommandAxes(Axes):
    """For commands, which may be an AOF whose base says which server wrote it."""

    release: Annotated[
        list[str] | None,
        release_option(
            SERVERS,
            default=f"{DEFAULT_RELEASE}, unless an append-only file says which one wrote it",
        ),
    ] = None


@frozen(kw_only=True)
class Reporting:
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Show only the totals, not the replies.")
    ] = False
    strict: Annotated[
        bool,
        typer.Option(
            "--strict",
            help="Exit with status 1 if a reply in a pasted redis-cli session differs from"
            " the emulated server's.",
        ),
    ] = False
    fragmentation: Annotated[
        bool,
        typer.Option(
            "--fragmentation",
            help="Also show how fragmented the memory is: the pages that jemalloc holds,"
            " and what activedefrag would free. This models jemalloc's thread cache,"
            " and makes MEMORY MALLOC-STATS work.",
        ),
    ] = False
    output: options.Output = Format.TABLE


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="The file may hold commands, a pasted redis-cli session, Redis's"
            " protocol (RESP) or a MONITOR log. It may also be an append-only file"
            " (AOF) or its folder. With no file, commands are read from standard"
            " input or at a prompt."
        ),
    ] = None,
    *,
    reporting: Reporting,
    inline: Annotated[
        bool,
        typer.Option(
            "--inline",
            help="Treat the commands as sent in lines of text, as redis-cli --pipe or nc"
            " would send this file. Some releases then keep spare room at the end of"
            " each value.",
        ),
    ] = False,
    settings: options.ServerSettings,
    encoding: options.Encoding = None,
    axes: CommandAxes,
) -> None:
    """Run Redis commands, and explain the blocks of memory behind a key.

    The commands run on an emulated server, so you need no Redis. It has one command of its own:
    EXPLAIN key lists the key's blocks, and shows how MEMORY USAGE adds them up. For each
    block it gives the bytes that Redis asked for, the usable size that the allocator rounded them
    up to, and the bytes that MEMORY USAGE counts.

    To compare what the data costs in several configurations, give --target, --allocator, --release
    or --headers several names with commas between them, or 'all'.
    """
    pairs = settings.pairs()
    if file is None and sys.stdin.isatty():
        session = _Session(axes.among(SERVERS).configurations(), reporting, pairs)
        session.converse(inline=inline)
        session.finish()
        return
    source = CommandFile(file or Path("-"), encoding, inline=inline)
    comment, asks = _ASKS_FOR_SLABS.subn(r"\1", source.first_line)
    comment, is_node = _ASKS_FOR_NODE.subn(r"\1", comment)
    pairs = [(CLUSTER, "yes")] * is_node + pairs
    axes = axes.with_defaults_from(comment)
    reporting = evolve(reporting, fragmentation=True) if asks else reporting
    session = _Session(axes.among(SERVERS).configurations(), reporting, pairs)
    session.run_file(source, lambda own: axes.among(SERVERS, own).configurations(quiet=True))
    later = session.better_release() if source.is_log and not axes.release else None
    # A pipe cannot be read a second time.
    if later and file and (file.is_file() or file.is_dir()):
        message(
            f"{source.name} has commands that came after {DEFAULT_RELEASE},"
            f" so it is run on {later}."
        )
        configs = axes.or_else(release=later).among(SERVERS).configurations(quiet=True)
        session = _Session(configs, reporting, pairs)
        session.run_file(CommandFile(file, encoding, inline=inline), lambda _: configs)
    session.finish()


def run_commands(lines: Iterable[Line], configs: list[Config]) -> None:
    """Run a lesson's lines."""
    lines = list(lines)
    asks = any(is_malloc_stats(line.arguments) for line in lines)
    session = _Session(configs, Reporting(fragmentation=asks))
    session.run(lines)
    session.finish()


class _Session:
    def __init__(
        self, configs: list[Config], reporting: Reporting, settings: Settings = ()
    ) -> None:
        self._settings, self._reporting, self._terminal = settings, reporting, Terminal()
        self._start(configs)
        self._refusals = Refusals()
        self._shows_replies = reporting.output is Format.TABLE and not reporting.quiet
        self._records: list[Record] = []
        self._notices: list[str] = []

    def _start(self, configs: list[Config]) -> None:
        self._configs, self._transcript = configs, Transcript(configs, self._settings)
        cached, self._without_slabs = (
            with_slabs(configs) if self._reporting.fragmentation else ([], [])
        )
        self._keyspaces = [
            keyspace_for(config, self._settings, thread_cache=config in cached)
            for config in configs
        ]

    def converse(self, *, inline: bool) -> None:
        for line in _prompted():
            line.is_inline = inline
            show_answers(self._terminal, self._configs, run_line(self._keyspaces, line))

    def run_file(self, source: CommandFile, configs_for: Callable[[Config], list[Config]]) -> None:
        """`configs_for` is given the configuration that wrote an AOF's base, if there is one."""
        self._refusals.is_log, self._notices = source.is_log, source.notices
        source.on_dump = lambda dump: self._load(dump, configs_for)
        with progress("Running") as report:
            # Replies on a terminal show progress by themselves, and a bar would garble them.
            if not (self._shows_replies and sys.stdout.isatty()):
                source.on_progress = report
            # A base is read before the first command, and may start the servers anew.
            first = list(islice(lines := iter(source), 1))
            for client in (keyspace.client for keyspace in self._keyspaces):
                client.loading, client.now = source.is_aof, source.started_at or client.now
            self.run(chain(first, lines), source.on_progress)
        keyspace = self._keyspaces[0]
        for noun, count_in in (("key", expired_keys), ("hash field", expired_fields)):
            if source.is_aof and (expired := count_in(keyspace, keyspace.client.now)):
                self._notices.append(
                    f"{counted(expired, noun)} {noun_for(expired, 'has', 'have')} expired. A server"
                    " holds those while it loads an AOF, so they are counted here, but a primary"
                    " deletes them just after."
                )

    def _load(self, dump: "Dump", configs_for: Callable[[Config], list[Config]]) -> None:
        from sdslab.keyspace.loading import load_keys
        from sdslab.studies.rdb.writer import own_config, writer_of

        is_fresh = not any(len(db) for it in self._keyspaces for db in it.client.databases.values())
        if is_fresh:
            if dump.contents.has_slots and CLUSTER not in dict(self._settings):
                self._settings = [*self._settings, (CLUSTER, "yes")]
                message("A cluster node wrote the AOF's base, so it is run in cluster mode.")
            self._start(configs := configs_for(own_config(dump.contents)))
            writer = writer_of(dump.contents.fields) or "a server that it does not name"
            message(f"The AOF's base is from {writer}; it is run on {shared_label(configs)}.")
        load_keys(self._keyspaces, dump, drops_expired=False)
        for keyspace in self._keyspaces:
            keyspace.has_loaded = True

    def run(self, lines: Iterable[Line], on_progress: Report | None = None) -> None:
        keyspaces, observe = self._keyspaces, self._transcript.observe
        keeps_records = self._reporting.output is Format.JSON and not self._reporting.quiet
        for line in lines:
            if len(line.arguments) == 1 and _asks_for_help(line):
                continue
            answers = run_line(keyspaces, line, on_progress)
            observe(line, keyspaces, answers)
            if not _PLAIN_ANSWERS.issuperset(map(type, answers)):
                self._refusals.observe(line, answers)
            if self._shows_replies:
                show_command(self._terminal, line.spelled(_ECHOED))
                show_answers(self._terminal, self._configs, answers)
            elif keeps_records:
                each = list(map(answer_record, answers))
                self._records.append(
                    {"line": line.number, "command": line.spelled(), "replies": each}
                )

    def better_release(self) -> str | None:
        """One to start again on, unless a base named the release or replies are on the screen."""
        is_settled = self._shows_replies or self._keyspaces[0].has_loaded
        return None if is_settled else self._refusals.release_needed()

    def finish(self) -> None:
        with progress("Trying other configurations") as report:
            self._transcript.search(report)
        if len(self._configs) > 1 or not self._shows_replies or self._reporting.fragmentation:
            self._show_totals()
        elif estimate := self._estimate():
            message(estimate)
        for text in (*self._remarks(), *difference_lines(self._transcript)):
            message(text)
        if self._refusals.refused.lines:
            later = self._refusals.release_needed()
            hint = f"; try --release {later}" if later else ""
            raise InputError(_first_of(self._refusals.refused) + hint)
        if self._reporting.strict and self._transcript.disagreements:
            raise typer.Exit(1)

    def _show_totals(self) -> None:
        configs, keyspaces, output = self._configs, self._keyspaces, self._reporting.output
        with progress("Adding up") as report:
            censuses = [keyspace.census(report) for keyspace in keyspaces]
        if output is not Format.TABLE:
            rows = [
                totals_record(config, census, it.unknown, it.estimated_because)
                for config, census, it in zip(configs, censuses, keyspaces, strict=True)
            ]
            for place, it in enumerate(keyspaces):
                if it.heap.has_thread_cache:
                    residents = it.residents() if output is Format.JSON else None
                    held = fragmentation_record(it.fragmentation(), residents)
                    rows[place] = {**rows[place], **held}
            differences = list(map(difference_record, self._transcript.differences))
            write_data(output, "results", rows, commands=self._records, differences=differences)
            return
        if self._shows_replies:
            self._terminal.say()
        show_totals(self._terminal, configs, censuses)
        for text in () if keyspaces[1:] else index_sentences(keyspaces[0].slot_usage()):
            self._terminal.say(text)
        if estimate := self._estimate():
            self._terminal.say(estimate)
        if unknown := {key: why for it in keyspaces for key, why in it.unknown.items()}:
            show_unknown(self._terminal, unknown)
        pairs = zip(configs, keyspaces, strict=True)
        if cached := [(config, it) for config, it in pairs if it.heap.has_thread_cache]:
            results, residents = [it.fragmentation() for _, it in cached], cached[0][1].residents()
            show_fragmentation(self._terminal, [each[0] for each in cached], results, residents)

    def _estimate(self) -> str | None:
        reasons = dict.fromkeys(text for it in self._keyspaces for text in it.estimated_because)
        if not reasons:
            return None
        which = "The" if all(it.estimated_because for it in self._keyspaces) else "Some of the"
        return " ".join([f"{which} sizes are estimated.", *reasons])

    def _remarks(self) -> Iterator[str]:
        yield from self._notices
        yield from (f"Note: {reason}." for reason in self._without_slabs)
        if names := self._refusals.passed_over:
            common = ", ".join(f"{name} ({count:,})" for name, count in names.most_common(8))
            yield (
                "These commands were skipped, since they are not modelled and write no key:"
                f" {common}"
            )
        if self._refusals.failed.lines and not self._shows_replies:
            yield f"An error reply at {_first_of(self._refusals.failed)}"
        if queue := self._keyspaces[0].client.queue:
            yield f"MULTI has no EXEC, so {counted(len(queue), 'queued command')} never ran"


def _first_of(tally: Tally) -> str:
    if tally.lines == 1:
        return tally.first
    return f"{tally.first} (and {counted(tally.lines - 1, 'more line')})"


def _asks_for_help(line: Line) -> bool:
    if len(line.arguments) > 1 or line.arguments[0].lower() != b"help":
        return False
    message(f"Commands: {', '.join(_NAMES)}. To repeat a command, put a number in front of it.")
    return True


def _prompted() -> Iterator[Line]:
    reader, words = CommandReader("input"), " ".join(_NAMES).split()
    message("Try SET a hello, then EXPLAIN a. HELP lists the commands.")
    with line_editing("redis", lambda: sorted({*words, *map(str.lower, words)})):
        for text in Prompt().entries("redis> ", is_complete=lambda text: True):
            try:
                lines = list(reader.parse_all([os.fsencode(text)]))
            except InputError as error:
                message(f"(error) {error}")
                continue
            if reader.ended:
                return
            yield from (line for line in lines if not _asks_for_help(line))
