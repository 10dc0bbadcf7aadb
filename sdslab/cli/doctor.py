"""sdslab doctor: why a running server uses the memory that it does."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from attrs import frozen

from allocator.registry import allocator_name
from emu import get_target
from sdslab.cli import options
from sdslab.cli.flow import Presentation
from sdslab.cli.options.axes import axis_option, parse_page_size
from sdslab.cli.options.live import LiveOptions, path_or_url
from sdslab.errors import InputError
from sdslab.inputs.server.files import read_server_files
from sdslab.studies.doctor.diagnosis import Diagnosis, diagnose
from sdslab.studies.doctor.server import Given, identify
from sdslab.views.data import Format, write_data
from sdslab.views.data.doctor import diagnosis_record, part_rows
from sdslab.views.report.doctor import diagnosis_page
from sdslab.views.terminal import Terminal, message
from sdslab.views.terminal.doctor import show_diagnosis, show_keys
from sdslab.views.terminal.progress import progress

if TYPE_CHECKING:
    from sdslab.studies.live.visits import Tour
    from sdslab.studies.rdb.findings import Findings

_SAID = "what the server says"


@frozen(kw_only=True)
class Overrides:
    """For what a paste leaves out, or cannot tell."""

    release: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"Take the server to be this release, such as redis-7.2. The default is {_SAID}.",
        ),
    ] = None
    target: Annotated[str | None, axis_option("target", default=_SAID)] = None
    allocator: Annotated[str | None, axis_option("allocator", default=_SAID)] = None
    page_size: Annotated[
        str | None,
        typer.Option(
            metavar="SIZE",
            help="Take the machine's memory pages to be of this size, from 4KiB to 64KiB.",
        ),
    ] = None
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Take the server to have this setting, named as in CONFIG SET. You can"
            " repeat the option.",
        ),
    ] = None

    def given(self) -> Given:
        return Given(
            release=self.release,
            target=self.target and get_target(self.target).name,
            allocator=self.allocator and allocator_name(self.allocator),
            page_size=None if self.page_size is None else parse_page_size(self.page_size),
            settings=tuple(options.ServerSettings(settings=self.settings).pairs()),
        )


def _from_files(
    paths: list[Path], given: Given, top: int, advises: bool
) -> "tuple[Diagnosis, Findings | None]":
    if Path("-") in paths and sys.stdin.isatty():
        message("Paste the output of INFO, and press Ctrl-D on an empty line.")
    with progress("Reading") as report:
        record, dump = read_server_files(paths, report)
        if dump is None:
            return diagnose(record, identify(record, given=given)), None
        from sdslab.studies.doctor.dumps import diagnose_with_dump

        return diagnose_with_dump(dump, record, given, top=top, advises=advises)


def _from_servers(
    tour: "Tour", paths: list[Path], given: Given, top: int, advises: bool
) -> "tuple[Diagnosis, Findings | None]":
    """Pastes fill in for the replies that the server refuses, and a dump replaces the scan."""
    from sdslab.studies.live.diagnosis import examine, examine_with_dump

    if paths and (tour.whole_cluster or tour.addresses[1:]):
        raise InputError(
            "files describe a single server, so they cannot be combined with several URLs or"
            " with --cluster"
        )
    with progress("Scanning") as report:
        pasted, dump = read_server_files(paths, report) if paths else (None, None)
        if dump is not None:
            return examine_with_dump(tour, dump, given, pasted=pasted, top=top, advises=advises)
        return examine(tour, given, pasted=pasted, top=top, advises=advises, on_progress=report)


def _show(it: Diagnosis, findings: "Findings | None", top: int, how: Presentation) -> None:
    """`findings` has the keys by prefix, the biggest of them and the advice."""
    advice = findings.advice if findings and how.wants_advice else None
    if how.output is Format.TABLE:
        terminal = Terminal()
        show_diagnosis(terminal, it)
        if findings:
            show_keys(terminal, findings, advice or [], top)
    elif how.output is Format.JSON:
        print(json.dumps(diagnosis_record(it, findings, advice), indent=2))
    else:
        write_data(how.output, "parts", part_rows(it))
    if how.page:
        options.write_file(how.page, diagnosis_page(it, findings, advice))


def command(
    sources: Annotated[
        list[object] | None,
        typer.Argument(
            parser=path_or_url,
            metavar="SOURCE...",
            help="Give files that hold the output of INFO, MEMORY STATS, MEMORY"
            " MALLOC-STATS, CLIENT LIST or CONFIG GET, and a dump if you have one,"
            " in any order. Or give the server's redis://, rediss:// or unix:// URL."
            " With no SOURCE, or with -, standard input is read.",
            show_default=False,
        ),
    ] = None,
    *,
    top: options.Top = 10,
    live: LiveOptions,
    overrides: Overrides,
    presentation: Presentation,
) -> None:
    """Explain why a running server uses the memory that it does.

    It divides the memory that the process holds (its RSS) among your data, buffers, fragmentation
    and the rest, and says what would free the most. It never changes the server.

    Start with: redis-cli INFO everything | sdslab doctor
    """
    paths = [it for it in sources or [Path("-")] if isinstance(it, Path)]
    given, advises = overrides.given(), presentation.wants_advice
    if tour := live.tour(sources or []):
        diagnosis, findings = _from_servers(tour, paths, given, top, advises)
    else:
        diagnosis, findings = _from_files(paths, given, top, advises)
    _show(diagnosis, findings, top, presentation)
