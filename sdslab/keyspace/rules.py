"""The earlier names of what is now in `releases`, for callers that have not moved."""

from typing import NamedTuple

from sdslab.keyspace.releases import server_rules as server_rules


class _Rules(NamedTuple):
    has_lists: bool = True


SERVERS = dict.fromkeys(("redis-7.2.3", "redis-7.0.15"), _Rules())
