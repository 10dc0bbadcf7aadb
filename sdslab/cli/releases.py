from attrs import fields

from sds import Release, Shrink, get_release
from sdslab.cli import options
from sdslab.views.data import Format, write_data
from sdslab.views.terminal import Terminal

_SHRINK_CODES = dict(zip(Shrink, "abc", strict=True))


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
    rules = {rule.name: rule.metadata["meaning"] for rule in fields(Release) if rule.metadata}
    if output is not Format.TABLE:
        rows = [
            {"release": each.name}
            | {rule: _plain(getattr(each, rule)) for rule in rules}
            | {"functions": sorted(each.functions)}
            for each in releases
        ]
        write_data(output, "results", rows, rules=rules)
        return
    terminal = Terminal()
    versions = [_short_name(each) for each in releases]
    terminal.heading(", ".join(each.name for each in releases))
    terminal.table(
        ["<rule", *versions],
        [[rule, *(_mark(getattr(each, rule)) for each in releases)] for rule in rules],
    )
    terminal.say()
    choices = "; ".join(f"({code}) {shrink.value}" for shrink, code in _SHRINK_CODES.items())
    rules["shrink"] += f" {choices}"
    terminal.table(["<rule", "~meaning"], rules.items())
    terminal.say()
    common = frozenset.intersection(*(each.functions for each in releases))
    holders: dict[tuple[bool, ...], list[str]] = {}
    for function in sorted(frozenset.union(*(each.functions for each in releases)) - common):
        holders.setdefault(tuple(function in r.functions for r in releases), []).append(function)
    terminal.table(
        ["~functions", *versions],
        [
            [f"{len(common)} in common", *["yes"] * len(releases)],
            *([" ".join(holders[has]), *map(_mark, has)] for has in sorted(holders, reverse=True)),
        ],
    )


def _short_name(release: Release) -> str:
    product, version = release.name.split("-")
    return ("" if product == "redis" else product[0].upper()) + version.rpartition(".")[0]


def _plain(value: object) -> object:
    return value.name.lower() if isinstance(value, Shrink) else value


def _mark(value: bool | int | Shrink) -> str:
    if isinstance(value, Shrink):
        return _SHRINK_CODES[value]
    return ("yes" if value else "-") if isinstance(value, bool) else f"{value >> 20}MiB"
