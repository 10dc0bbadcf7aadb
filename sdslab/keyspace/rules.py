"""What differs between the servers that are modelled."""

from typing import NamedTuple

from sds import Release
from sdslab.errors import InputError

BIG_ARGUMENT = 32 * 1024


class ServerRules(NamedTuple):
    has_lists: bool
    # SET gives back slack of over a tenth, in raw values from this length.
    trims_from: int
    # Whether a counter too large for `long` becomes an embstr rather than a raw string.
    embeds_wide_counters: bool


SERVERS = {
    "redis-7.2.3": ServerRules(has_lists=True, trims_from=BIG_ARGUMENT, embeds_wide_counters=True),
    "redis-7.0.15": ServerRules(has_lists=False, trims_from=0, embeds_wide_counters=False),
}


def server_rules(release: Release) -> ServerRules:
    if release.name not in SERVERS:
        supported = " and ".join(
            f"{name} (strings{' and lists' * rules.has_lists})" for name, rules in SERVERS.items()
        )
        raise InputError(f"Redis objects are modelled for {supported}, not for {release.name}")
    return SERVERS[release.name]
