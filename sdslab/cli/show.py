"""sdslab show: the bytes of one string's block."""

import os
from typing import Annotated

import typer

from emu import AssertionFailed, OutOfMemory
from sds import Anatomy, StringLibrary, dissect
from sdslab.cli import options
from sdslab.cli.options.axes import Axes
from sdslab.cli.streams import starred
from sdslab.errors import InputError
from sdslab.sizes import parse_size
from sdslab.views.data import Format, write_data
from sdslab.views.data.layout import part_records
from sdslab.views.terminal import Terminal
from sdslab.views.terminal.dump import show_block


def command(
    text: Annotated[
        str | None, typer.Argument(help="The string to show. It is stored as UTF-8.")
    ] = None,
    length: Annotated[
        str | None,
        typer.Option("--len", metavar="N", help="Show a string of N times the letter x instead."),
    ] = None,
    *,
    axes: Axes,
    source: options.SourceFile = None,
    include: options.Includes = None,
    define: options.Defines = None,
    output: options.Output = Format.TABLE,
    page: options.Page = None,
) -> None:
    """Show every byte of the block that holds one string.

    The block has the SDS header, the string, its terminator, and the room that the allocator added.
    ?? marks a byte that was never written. --html draws the block as a picture.
    """
    if (text is None) == (length is None):
        raise InputError(
            "give either the string or its length, as in: sdslab show hello, or sdslab show"
            " --len 253"
        )
    content = starred(os.fsencode(text)) if text is not None else parse_size(length or "", "--len")
    implementation = options.open_source(source, include, define)
    configs = axes.configurations(implementation)
    shown = [(config, lib := config.build(), _make(lib, content)) for config in configs]
    if page:
        from sdslab.views.report.strings import block_page

        options.write_file(
            page, block_page([(it, lib.machine, anatomy) for it, lib, anatomy in shown])
        )
    if output is not Format.TABLE:
        rows = [
            {**config.record(), **part}
            for config, lib, anatomy in shown
            for part in part_records(lib.machine, anatomy)
        ]
        write_data(output, "results", rows)
        return
    terminal = Terminal()
    for number, (config, lib, anatomy) in enumerate(shown):
        if number:
            terminal.say()
        terminal.heading(f"{anatomy.type_name} ({config})")
        show_block(terminal, lib.machine, anatomy)


def _make(lib: StringLibrary, content: bytes | int) -> Anatomy:
    length = content if isinstance(content, int) else len(content)
    refusal = InputError(f"{lib.machine.target.name} cannot hold a string of {length:,} bytes")
    if length > lib.machine.target.size_max:
        raise refusal
    try:
        s = lib.sdsnewlen(0 if isinstance(content, int) else content, length)
    except (OutOfMemory, AssertionFailed) as fault:
        raise refusal from fault
    if not s:
        raise refusal
    if (recorded := lib.sdslen(s)) != length:
        raise InputError(f"{refusal}: its header truncates the length to {recorded:,}")
    if isinstance(content, int):
        lib.machine.fill(s, length, ord("x"))
    return dissect(lib, s)
