"""The server that wrote a dump or an AOF's base, and the configuration that models it."""

import re
from collections.abc import Sequence

from attrs import evolve

from sds import RELEASES, Release
from sds.releases import release_among
from sdslab.config import Config
from sdslab.inputs.rdb.records import Contents
from sdslab.keyspace.loading.rules import LOADERS, LoaderRules
from sdslab.keyspace.releases import MAINTAINED
from sdslab.studies.commands import as_bundled

_RELEASED = re.compile(r"(?:Redis|Valkey) ([0-9]{1,2})\.[0-9]{1,3}(?:\.[0-9]{1,6})?(?![0-9])")


def writer_of(fields: dict[str, str]) -> str | None:
    """As in "Redis 7.2.4", if the file says."""
    if "valkey-ver" in fields:
        return f"Valkey {fields['valkey-ver']}"
    return f"Redis {fields['redis-ver']}" if "redis-ver" in fields else None


def _newest_format(rules: LoaderRules, contents: Contents) -> int:
    return rules.newest_valkey_version if contents.is_valkey else rules.newest_version


def _own_release(contents: Contents) -> Release:
    formats = {name: _newest_format(rules, contents) for name, rules in LOADERS.items()}
    needed = min(contents.version, max(formats.values()))
    able = [name for name, newest in formats.items() if newest >= needed]
    writer = writer_of(contents.fields)
    if writer and (named := _RELEASED.match(writer)):
        try:
            return release_among(named[0], able)
        except ValueError:
            pass  # no release of that product reads the file, so the format must decide
    oldest = RELEASES[able[0]]
    if writer:
        return evolve(oldest, stands_for=f"The build that wrote the file, {writer[:40]},")
    if formats[oldest.name] > needed:
        return evolve(oldest, stands_for=f"The release that writes RDB version {needed}")
    # Of the releases that write this very format, one that is still maintained is likeliest.
    return RELEASES[next((it for it in MAINTAINED if formats[it] == needed), oldest.name)]


def own_config(contents: Contents) -> Config:
    """The release and target that are nearest to what wrote the file. Its header is enough."""
    release = _own_release(contents)
    target = "i386" if contents.fields.get("redis-bits") == "32" else "x86_64"
    return as_bundled(Config(target, release=release if release.stands_for else release.name))


def nearest_to(configs: Sequence[Config], own: Config) -> int:
    """The place of the configuration that has the most axes in common with `own`."""
    likeness = [len(own.axes().items() & config.axes().items()) for config in configs]
    return likeness.index(max(likeness))
