"""What a dump says beyond its keys, and what its figures leave out, in sentences."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from sds.releases import release_among
from sdslab.inputs.rdb.dump import IDLE
from sdslab.keyspace.loading.rules import LOADERS
from sdslab.sizes import rounded_size
from sdslab.studies.pricing.footprint import Footprint
from sdslab.studies.rdb.scan import Shard
from sdslab.studies.rdb.writer import own_config
from sdslab.words import counted, listed, noun_for

# An empty server takes 0.5 to 1.2 MB, by its release.
_MOST_OWN_MEMORY = 1_200_000
_CLOSE_SHARE = 0.05
_NEW_STREAM_NODE = 4096


def with_eviction(it: Footprint, shards: Sequence[Shard], unshared: int) -> Footprint:
    """`unshared` is what small integers add if each needs an object of its own."""
    if not unshared:
        return it
    is_lru = any(IDLE in shard.contents.forms for shard in shards)
    policy, data = ("LRU", "idle times") if is_lru else ("LFU", "access counters")
    reason = (
        f"The file holds the keys' {data}, which only a server with an {policy} policy saves. If it"
        " has a maxmemory too, it does not share small integers, and the total is"
        f" {it.total + unshared:,} bytes. Give its settings with --config, or add"
        f" --set maxmemory=1gb --set maxmemory-policy=allkeys-{policy.lower()}."
    )
    groups = (evolve(g, certainty="estimated") if g.encoding == "int" else g for g in it.groups)
    return evolve(
        it,
        with_eviction=it.total + unshared,
        estimated_because=(*it.estimated_because, reason),
        groups=tuple(groups),
    )


def recorded_memory(shard: Shard) -> int | None:
    """The used_memory of the server at the time when it saved the file."""
    text = shard.contents.fields.get("used-mem", "")
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 18 else None


def _reasons_for_more(it: Footprint, shards: Sequence[Shard]) -> Iterator[str]:
    yield "A server's own memory, which is about 1 MB, is not in the total."
    yield (
        "Nor are the buffers of its clients and replicas, or spare room that a restart frees, as"
        " in strings that were appended to."
    )
    if own_config(shards[0].contents).axes()["release"] != it.config.axes()["release"]:
        yield "The server also ran a different release from the one that is priced here."
    if streams := sum(group.keys for group in it.groups if group.type == "stream"):
        yield (
            "Until it is reloaded, each stream can hold up to 4 KiB of spare room, which comes to"
            f" {rounded_size(streams * _NEW_STREAM_NODE)} here."
        )
    if any(shard.expired or shard.expired_fields for shard in shards):
        yield "The server still held the data that has expired since."
    if any(shard.modules for shard in shards):
        yield "The values of modules took memory too, and are not priced."
    if it.config.axes()["allocator"] == "jemalloc":
        yield (
            "If the server used a distribution's jemalloc, such as Debian's, its small blocks were"
            " rounded up further. To price that, add --allocator jemalloc-q16."
        )


def _against_recorded(it: Footprint, shards: Sequence[Shard]) -> Iterator[str]:
    figures = [figure for shard in shards if (figure := recorded_memory(shard))]
    if len(figures) < len(shards) or any(shard.left_out for shard in shards):
        return
    gap = (recorded := sum(figures)) - it.total
    who = "servers that saved these files" if shards[1:] else "server that saved this file"
    fact = (
        f"The {who} recorded a used_memory of {recorded:,} bytes, which is {abs(gap):,}"
        f" {'less' if gap < 0 else 'more'}."
    )
    has_streams = any(group.type == "stream" for group in it.groups)
    if abs(gap) <= it.total * _CLOSE_SHARE:
        yield fact
    elif gap < 0:
        yield (
            f"{fact} It may have run another release or higher limits on packed values, or have"
            " compressed its lists. Give its settings with --config."
        )
    elif gap <= _MOST_OWN_MEMORY * len(shards) and not has_streams:
        yield f"{fact} A server needs about 1 MB for itself."
    else:
        yield " ".join([fact, *_reasons_for_more(it, shards)])


def remarks(
    it: Footprint, shards: Sequence[Shard], modules: dict[str, tuple[int, int]]
) -> Iterator[str]:
    yield from _against_recorded(it, shards)
    if shards[1:] and not it.cluster and not any(each.contents.has_slots for each in shards):
        yield (
            "The shards are priced as standalone servers. Before Redis 7.4 a cluster node's dump"
            " does not say that it is one, so add --cluster if they are."
        )
    gone = {
        "key": sum(shard.expired for shard in shards),
        "hash field": sum(shard.expired_fields for shard in shards),
    }
    if expired := sum(gone.values()):
        yield (
            f"{listed(counted(count, noun) for noun, count in gone.items() if count)}"
            f" {noun_for(expired, 'has', 'have')} expired, and a primary drops those on loading."
            " Add --as-saved to count everything that was alive when the file was written."
        )
    if left_out := sum(shard.left_out for shard in shards):
        yield (
            f"The filters leave out {counted(left_out, 'key')}. The rest are priced as if they"
            " were the server's only keys."
        )
    yield from omissions(it, shards, modules)


def omissions(
    it: Footprint, shards: Sequence[Shard], modules: dict[str, tuple[int, int]]
) -> Iterator[str]:
    """What the files hold that the total does not."""
    contents = [shard.contents for shard in shards]
    for module, (keys, size) in modules.items():
        yield (
            f"Skipped {counted(keys, 'value')} of the module {module}, with {size:,} bytes in the"
            " file: only the module knows their size in memory."
        )
    extras = []
    if libraries := sum(each.libraries for each in contents):
        extras.append(counted(libraries, "function library"))
    scripts = sum(each.scripts for each in contents)
    if scripts and LOADERS[release_among(it.config.release, LOADERS).name].keeps_scripts:
        extras.append(counted(scripts, "cached script"))
    if it.backlog and any(shard.expired for shard in shards):
        extras.append("the deletions of expired keys that wait in the replication backlog")
    if extras:
        yield f"The total leaves out {listed(extras)}."
    if any(each.has_commands for each in contents):
        yield (
            "Only the dump at the start of this append-only file is counted. To run the"
            " commands that follow it too, use sdslab redis."
        )
    elif any(each.fields.get("aof-base") == "1" for each in contents):
        yield (
            "This dump is the base of an append-only file (AOF). What was written since is in"
            " the .incr.aof files beside it, and is not counted. To count that too, give the"
            " whole folder to sdslab redis."
        )
