"""Releases' rules and functions, side by side."""

from collections.abc import Sequence

from attrs import fields

from sds import Release, Shrink
from sdslab.views.data import Record
from sdslab.views.terminal import Terminal

_SHRINK_CODES = dict(zip(Shrink, "abc", strict=True))


def rule_meanings() -> dict[str, str]:
    return {rule.name: rule.metadata["meaning"] for rule in fields(Release) if rule.metadata}


def release_record(release: Release) -> Record:
    rules = {rule: _plain(getattr(release, rule)) for rule in rule_meanings()}
    return {"release": release.name, **rules, "functions": sorted(release.functions)}


def show_releases(terminal: Terminal, releases: Sequence[Release]) -> None:
    rules = rule_meanings()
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
