"""sdslab rdb: what a dump costs once it is loaded, and what it would cost elsewhere."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer
from attrs import asdict, frozen
from typer.core import TyperCommand

from sdslab.cli import options
from sdslab.cli.flow import Presentation, present
from sdslab.cli.options.axes import Axes, axis_option, release_option
from sdslab.cli.options.live import LiveOptions, path_or_url
from sdslab.errors import InputError
from sdslab.inputs.addresses import FROM_A_SERVER
from sdslab.keyspace.releases import SERVERS
from sdslab.views.terminal import message
from sdslab.words import counted

_CONNECTION_OPTIONS = ("-p", "-u", "-a", "-s", "--host", "--port", "--url", "--uri", "--socket")


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """To someone who is used to redis-cli, -h with a word after it names a host."""
        for before, word, after in zip(["", *args], args, [*args[1:], "-"], strict=False):
            names_host = word == "-h" and not after.startswith("-") and not os.path.exists(after)
            is_value = before in ("--", "--match", "--explain")
            if not is_value and (names_host or word.partition("=")[0] in _CONNECTION_OPTIONS):
                raise InputError(FROM_A_SERVER)
        return super().parse_args(ctx, args)


@frozen(kw_only=True)
class DumpAxes(Axes):
    """For a file that says which server wrote it."""

    target: Annotated[
        list[str] | None,
        axis_option(
            "target",
            default="x86_64 or i386, as the file is from a 64-bit or a 32-bit server",
        ),
    ] = None
    release: Annotated[
        list[str] | None, release_option(SERVERS, default="the one that wrote the file")
    ] = None


@frozen(kw_only=True)
class Filters:
    match: Annotated[
        str | None,
        typer.Option(
            metavar="PATTERN",
            help="Count only the keys that match this pattern, as in KEYS 'user:*'.",
        ),
    ] = None
    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type",
            metavar="TYPE",
            help="Count only the keys of these types: string, list, hash, set, zset,"
            " stream or array.",
        ),
    ] = None
    databases: Annotated[
        list[str] | None,
        typer.Option("--db", metavar="N", help="Count only the keys in these databases."),
    ] = None
    as_saved: Annotated[
        bool,
        typer.Option(
            "--as-saved", help="Also count the keys that have expired since the file was saved."
        ),
    ] = False


def _database(text: str) -> int:
    if not text.isascii() or not text.isdecimal() or len(text) > 10:
        raise InputError(f"--db takes a database's number, not {text!r}")
    return int(text)


def _paths(files: list[Path], sample: bool) -> list[Path]:
    from sdslab.inputs.rdb import dump_paths

    if sample:
        from importlib.resources import files as package_files

        files = [*files, Path(str(package_files("sdslab.studies.rdb") / "sample.rdb"))]
    if not files:
        raise InputError("give a dump, or - for standard input; or try: sdslab rdb --sample")
    paths = dump_paths(files)
    if found := [str(path) for path in paths if path not in files]:
        more = f", and {len(found) - 5:,} more" if len(found) > 5 else ""
        message(f"Found {counted(len(found), 'dump')}: {', '.join(found[:5])}{more}")
    return paths


def command(
    files: Annotated[
        list[object] | None,
        typer.Argument(
            parser=path_or_url,
            metavar="FILE...",
            help="Give an RDB dump, a folder of dumps, or - for standard input. Several"
            " dumps are taken as the shards of one data set, and added up. To read a"
            " running server instead, give its redis://, rediss:// or unix:// URL.",
            show_default=False,
        ),
    ] = None,
    *,
    sample: Annotated[
        bool, typer.Option("--sample", help="Read the small dump that comes with sdslab.")
    ] = False,
    filters: Filters,
    explain: Annotated[
        str | None,
        typer.Option(
            metavar="KEY",
            help="Show the blocks of memory behind this one key, instead of the totals.",
        ),
    ] = None,
    keys: Annotated[
        Path | None,
        typer.Option(
            metavar="OUT.CSV", help="Also write a .csv or .jsonl file with one row for each key."
        ),
    ] = None,
    top: options.Top = 10,
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs",
            "-j",
            metavar="N",
            min=1,
            help="Read this many shards at a time. The default is one for each core.",
            show_default=False,
        ),
    ] = None,
    live: LiveOptions,
    axes: DumpAxes,
    settings: options.ServerSettings,
    presentation: Presentation,
) -> None:
    """Show how much memory a dump takes once it is loaded, and how to make it take less.

    The total is how much used_memory grows when an empty server loads the dump. By default the
    server is the release that wrote the file, with the same word size (32 or 64 bits).

    To compare configurations, give --target, --allocator, --release or --headers several names with
    commas between them, or 'all'.

    If you have no dump at hand, try: sdslab rdb --sample
    """
    from sdslab.cli.rdb_study import DumpStudy, explain_key
    from sdslab.studies.rdb.scan import Selection

    tour, others = live.tour(files or []), [it for it in files or () if isinstance(it, Path)]
    if tour and (others or sample):
        raise InputError("give either dumps or a server's URL, and not both")
    paths = [] if tour else _paths(others, sample)
    selection = Selection.of(
        match=filters.match,
        types=options.items(filters.types),
        databases=map(_database, options.items(filters.databases)),
        as_saved=filters.as_saved,
    )
    study = DumpStudy(
        paths=paths,
        name="sample.rdb" if sample and len(paths) == 1 else None,
        axes=axes,
        settings=settings,
        selection=selection,
        keys=keys,
        top=top,
        jobs=jobs,
        presentation=presentation,
    )
    if tour:
        from sdslab.cli.rdb_live import LiveStudy

        study = LiveStudy(tour=tour, **asdict(study, recurse=False))
    if explain is not None:
        if keys or presentation.page:
            raise InputError(
                "--explain shows a single key, so it cannot be combined with --keys or --html"
            )
        explain_key(study, os.fsencode(explain))
        return
    present(study, presentation)
