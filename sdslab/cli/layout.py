from collections.abc import Sequence

from emu import Struct
from sds import Library
from sdslab.cli import options
from sdslab.config import Config, group_label
from sdslab.keyspace.rules import SERVERS
from sdslab.keyspace.structs import declare_structs
from sdslab.studies.limits import TypeLimit, type_limits
from sdslab.views.data import Format, Record, write_data
from sdslab.views.layout import member_records, show_limits, show_structs
from sdslab.views.terminal import Terminal


def command(
    target: options.Targets = None,
    allocator: options.Allocators = None,
    release: options.Releases = None,
    headers: options.Headers = None,
    output: options.Output = Format.TABLE,
) -> None:
    """Offsets and padding of each struct, and sdsTypeMaxSize.

    By default it compares x86_64, i386 and win64, packed beside aligned. The axes take comma
    lists and 'all'; the allocator changes nothing here.
    """
    target, headers = target or ["x86_64,i386,win64"], headers or ["all"]
    configs = options.configurations(target, allocator, release, headers)
    libs = {
        config: Library(config.heap(), config.release, config.headers)
        for config in configs
        if config.allocator == configs[0].allocator
    }
    if output is Format.TABLE:
        terminal = Terminal()
        _show_structs(terminal, libs)
        _show_limits(terminal, libs)
        return
    members, limits = list[Record](), list[Record]()
    for config, lib in libs.items():
        axes, own_limits = config.axes(), type_limits(lib)
        limits += [axes | limit._asdict() for limit in own_limits]
        max_sizes = {limit.name: limit.max_size for limit in own_limits}
        for layout in _structs(lib):
            whole = {"struct": layout.tag, "sizeof": layout.size, "align": layout.align}
            whole["max_size"] = max_sizes.get(layout.tag or "")
            members += [{**axes, **whole, **member} for member in member_records(layout)]
    write_data(output, "results", members, limits=limits)


def _structs(lib: Library) -> Sequence[Struct]:
    """The headers, and the server's structs in a release whose objects are modelled."""
    rules, server = SERVERS.get(lib.name), declare_structs(lib.machine.types)
    objects = [server.robj, server.entry] if rules else []
    return [
        *lib.structs,
        *objects,
        *([server.quicklist, server.node] if rules and rules.has_lists else []),
    ]


def _show_structs(terminal: Terminal, libs: dict[Config, Library]) -> None:
    """Each struct once for every distinct shape that it takes."""
    variants: dict[str | None, dict[Config, dict[str, Struct]]] = {}
    for config, lib in libs.items():
        for layout in _structs(lib):
            style = config.headers if lib.has("sdsHdrSize") and layout in lib.structs else ""
            platform = config._replace(headers="packed")
            variants.setdefault(layout.tag, {}).setdefault(platform, {})[style] = layout
    platforms = list(dict.fromkeys(config._replace(headers="packed") for config in libs))
    terminal.say("Columns: offset (byte.bit for a bit-field), size, member.", "dim")
    for by_platform in variants.values():
        shapes: dict[str, list[Config]] = {}
        for platform, styles in by_platform.items():
            shape = repr([member_records(layout) for layout in styles.values()])
            shapes.setdefault(shape, []).append(platform)
        for group in shapes.values():
            terminal.say()
            if len(group) < len(platforms):
                terminal.heading(f"On {group_label(group, platforms)}")
            show_structs(terminal, by_platform[group[0]])
    if any(lib.headers == "aligned" and lib.has("sdsHdrSize") for lib in libs.values()):
        terminal.say()
        terminal.say(
            "s is the block plus sizeof. Where there is padding, s[-1] falls in it, so the"
            " struct's own flags is never written and buf is not s."
        )


def _show_limits(terminal: Terminal, libs: dict[Config, Library]) -> None:
    groups: dict[tuple[TypeLimit, ...], list[Config]] = {}
    for config, lib in libs.items():
        groups.setdefault(tuple(type_limits(lib)), []).append(config)
    for limits, group in groups.items():
        if limits:
            label = group_label(group, list(libs))
            terminal.say()
            terminal.heading("Limits" if label == "all" else f"Limits on {label}")
            show_limits(terminal, limits)
