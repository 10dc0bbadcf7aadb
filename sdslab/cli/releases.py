from sds import get_release
from sdslab.cli import options
from sdslab.views.data import Format, write_data
from sdslab.views.releases import release_record, rule_meanings, show_releases
from sdslab.views.terminal import Terminal


def command(
    target: options.Targets = None,
    allocator: options.Allocators = None,
    release: options.Releases = None,
    headers: options.Headers = None,
    output: options.Output = Format.TABLE,
) -> None:
    """Each release's rules and functions, side by side.

    --release narrows the list; the other axes change nothing here.
    """
    configs = options.configurations(target, allocator, release or ["all"], headers)
    releases = list(dict.fromkeys(get_release(config.release) for config in configs))
    if output is Format.TABLE:
        show_releases(Terminal(), releases)
    else:
        write_data(output, "results", list(map(release_record, releases)), rules=rule_meanings())
