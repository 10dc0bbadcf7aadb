from pathlib import Path
from typing import Annotated

import typer

from emu import UnknownName
from sds import get_release
from sdslab.cli import options
from sdslab.cli.axes import Axes
from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.sizes import parse_size, parse_spans, show_span
from sdslab.studies.diff import diff
from sdslab.views.data import Format, Record, write_data
from sdslab.views.diff import difference_record, show_differences
from sdslab.views.progress import progress
from sdslab.views.terminal import Terminal


def command(
    a: Annotated[str, typer.Argument(metavar="A", help="A release, or the path of an sds.c.")],
    b: Annotated[
        str | None, typer.Argument(metavar="[B]", help="Likewise. Left out, --release is A.")
    ] = None,
    lengths: Annotated[
        list[str] | None,
        typer.Option(
            "--len",
            metavar="LIST",
            help="Default: 0..8GiB; 0..2MiB with --append; 0..66KiB on glibc.",
        ),
    ] = None,
    append: options.Append = None,
    *,
    axes: Axes,
    include: options.Includes = None,
    define: options.Defines = None,
    output: options.Output = Format.TABLE,
) -> None:
    """Where two libraries differ in type, alloc or block size.

    Bytes are B minus A, for one string. Target, allocator and headers take comma lists and 'all'.
    """
    if b is not None and axes.release:
        raise InputError("give either B or --release, not both")
    configs = axes.configurations()
    sides = [_side(name, include, define) for name in (a, b) if name is not None]
    chunk = None if append is None else parse_size(append, "--append")
    terminal, records = Terminal(), list[Record]()
    for number, config in enumerate(configs):
        pair = [config, *(config._replace(release=s.release, source=s.source) for s in sides)][-2:]
        # glibc has a class every 16 bytes, so it stops just past the 16-bit header's limit.
        largest = "66KiB" if config.allocator == "glibc" else "2MiB" if chunk else "8GiB"
        spans = parse_spans(",".join(lengths or [f"0..{largest}"]))
        with progress("Comparing") as report:
            differences = diff(pair[0], pair[1], spans, append=chunk, on_progress=report)
        where = config.axes()
        del where["release"]
        names = {label: side.axes()["release"] for label, side in zip("ab", pair, strict=True)}
        records += [{**where, **names, **difference_record(it)} for it in differences]
        if output is Format.TABLE:
            if number:
                terminal.say()
            terminal.heading(f"A = {names['a']}, B = {names['b']}")
            compared = ", ".join(show_span(*span) for span in spans)
            terminal.say(f"Lengths {compared} ({', '.join(where.values())})")
            show_differences(terminal, differences)
    if output is not Format.TABLE:
        write_data(output, "results", records, () if records else ("first", "last", "change"))


def _side(name: str, include: list[Path] | None, define: list[str] | None) -> Config:
    """A release's name outranks a folder of that name; ./name is the folder."""
    try:
        return Config(release=get_release(name).name)
    except UnknownName as error:
        if not Path(name).exists():
            raise InputError(f"there is no file {name}, and it is an {error}") from None
    return Config(source=options.open_source(Path(name), include, define))
