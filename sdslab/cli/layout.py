from sds import Library
from sdslab.cli import options
from sdslab.studies.layout import modelled_structs, type_limits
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
        show_structs(terminal, libs)
        show_limits(terminal, libs)
        return
    members, limits = list[Record](), list[Record]()
    for config, lib in libs.items():
        axes, own_limits = config.axes(), type_limits(lib)
        limits += [axes | limit._asdict() for limit in own_limits]
        max_sizes = {limit.name: limit.max_size for limit in own_limits}
        for layout in modelled_structs(lib):
            whole = {"struct": layout.tag, "sizeof": layout.size, "align": layout.align}
            whole["max_size"] = max_sizes.get(layout.tag or "")
            members += [{**axes, **whole, **member} for member in member_records(layout)]
    write_data(output, "results", members, limits=limits)
