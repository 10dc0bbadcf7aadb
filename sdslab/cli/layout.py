"""sdslab layout: the structs of SDS and of the server, on each target."""

from typing import Annotated

import typer

from sds import Library
from sdslab.cli import options
from sdslab.cli.options.axes import Axes
from sdslab.studies.layout import chosen_structs, type_limits
from sdslab.views.data import Format, Record, write_data
from sdslab.views.data.layout import member_records
from sdslab.views.terminal import Terminal
from sdslab.views.terminal.layout import show_structs
from sdslab.views.text.layout import limit_sections


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STRUCT]...",
            help="The structs to show, such as sdshdr8 or dictEntry, or 'all'. The default is the"
            " SDS headers and robj, Redis's object.",
            show_default=False,
        ),
    ] = None,
    *,
    axes: Axes,
    cluster: Annotated[
        bool, typer.Option("--cluster", help="Also show the structs of a cluster node's index.")
    ] = False,
    output: options.Output = Format.TABLE,
) -> None:
    """Show the limits of each SDS header, and the layout of Redis's structs.

    The limits come first: the lengths that each header is used for, and sdsTypeMaxSize, the largest
    capacity that it can record. By default it compares x86_64, i386 and win64, with packed headers
    beside aligned ones. The allocator changes nothing here. JSON and CSV have every struct, unless
    some are named.
    """
    configs = axes.or_else(target="x86_64,i386,win64", headers="all").configurations()
    libs = {
        config: Library(config.heap(), config.release, config.headers)
        for config in configs
        if config.allocator == configs[0].allocator
    }
    wanted = options.items(names)
    if output is not Format.TABLE:
        wanted = wanted or ["all"]
    structs = dict(
        zip(libs, chosen_structs(list(libs.values()), wanted, cluster=cluster), strict=True)
    )
    if output is Format.TABLE:
        terminal = Terminal()
        has_header = any(it in libs[config].structs for config in libs for it in structs[config])
        for section in limit_sections(libs) if has_header else ():
            terminal.section(section, is_first=True)
            terminal.say()
        show_structs(terminal, libs, structs)
        if not wanted:
            terminal.say("\nFor Redis's other structs, name one or run: sdslab layout all", "dim")
        return
    members, limits = list[Record](), list[Record]()
    for config, lib in libs.items():
        record, own_limits = config.record(), type_limits(lib)
        limits += [record | limit._asdict() for limit in own_limits]
        max_sizes = {limit.name: limit.max_size for limit in own_limits}
        for layout in structs[config]:
            whole = {"struct": layout.tag, "sizeof": layout.size, "align": layout.align}
            whole["max_size"] = max_sizes.get(layout.tag or "")
            members += [{**record, **whole, **member} for member in member_records(layout)]
    write_data(output, "results", members, limits=limits)
