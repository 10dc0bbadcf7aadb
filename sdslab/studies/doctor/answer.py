"""The diagnosis in sentences: the answer, other things to know, and what to paste next."""

from collections.abc import Iterator, Sequence

from sdslab.inputs.server.record import (
    CLIENT_LIST,
    CONFIG_GET,
    MALLOC_STATS,
    MEMORY_STATS,
)
from sdslab.sizes import rounded_size as size
from sdslab.studies.doctor.accounts import BEYOND_USED_MEMORY
from sdslab.studies.doctor.causes.case import Case, Cause
from sdslab.words import counted, listed

# A cause is a problem once it is this share of used_memory, and too large to be a fixed cost.
_PROBLEM_SHARE, _PROBLEM_BYTES = 0.15, 4_000_000
# These grow in step with the data, so they tell even on a small server.
_IN_STEP_BYTES = 512 << 10
_SMALLER_PROBLEMS = {"slack": _IN_STEP_BYTES, "tables": _IN_STEP_BYTES, "unexplained": 2 << 20}
_ALARMING_RATIO, _SMALL_GAP = 1.5, 48 << 20
_SWAPPED_SHARE, _SWAPPED_BYTES = 0.1, 16 << 20
_LARGE_KEY = 64 << 10


def problems(case: Case, causes: Sequence[Cause]) -> list[Cause]:
    least = _PROBLEM_SHARE * (case.accounts.used_memory or case.accounts.total)
    return [
        it
        for it in causes
        if it.part != "modules"
        and it.bytes >= max(least, _SMALLER_PROBLEMS.get(it.part, _PROBLEM_BYTES))
    ]


def not_resident(case: Case) -> int:
    """How much of used_memory is missing from RSS, if that is enough to suggest swapping."""
    used, rss = case.accounts.used_memory, case.accounts.rss
    missing = used - rss if used and rss else 0
    return missing if missing > max(_SWAPPED_SHARE * (used or 0), _SWAPPED_BYTES) else 0


def _whole(case: Case, cause: Cause) -> str:
    """What a cause is a part of: used_memory if it lies within that, and otherwise RSS."""
    used, rss = case.accounts.used_memory, case.accounts.rss
    is_beyond = cause.part in BEYOND_USED_MEMORY or cause.bytes > case.accounts.parts[cause.part]
    if is_beyond and rss and cause.bytes <= rss:
        return f" of this server's {size(rss)}"
    return f" of the {size(used)} in use" if used and not is_beyond else ""


def _data(case: Case) -> str:
    accounts = case.accounts
    data, count = accounts.parts["data"] + accounts.parts["modules"], accounts.key_count
    if count is None and case.keys:
        count = case.keys.footprint.keys
    each = f": {counted(count, 'key')} at {size(data / count)} each" if count else ""
    verb = "is left for the data" if accounts.bases.get("data") == "remainder" else "is the data"
    return f"{size(data)} of the {size(accounts.used_memory or 0)} in use {verb}{each}."


def _without_totals(causes: Sequence[Cause]) -> str:
    found = "None of the figures that you gave is large."
    if causes:
        found = f"{size(causes[0].bytes)} is {causes[0].what}. {causes[0].fix}".strip()
    return f"{found} To see how much the server uses in all, add the output of INFO."


def answer(case: Case, causes: Sequence[Cause]) -> str:
    accounts, found = case.accounts, problems(case, causes)
    used, rss = accounts.used_memory, accounts.rss
    if used is None:
        return _without_totals(causes)
    if found:
        first = found[0]
        sentences = [f"{size(first.bytes)}{_whole(case, first)} is {first.what}.", first.fix]
        sentences += [f"Another {size(it.bytes)} is {it.what}." for it in found[1:2]]
        if not_resident(case):
            sentences.append("Part of the server also seems to be swapped out.")
        return " ".join(filter(None, sentences))
    if missing := not_resident(case):
        return (
            f"{size(missing)} of the {size(used)} in use is not resident: it is swapped out, or was"
            " allocated and never written. If it is swapped, the server needs more RAM."
        )
    margin = case.keys.margin if case.keys else 0
    if -accounts.parts["unexplained"] > _PROBLEM_SHARE * used + _IN_STEP_BYTES + margin:
        return (
            f"These figures do not agree: the parts come to {size(-accounts.parts['unexplained'])}"
            f" more than the {size(used)} in use. They may be of different servers or moments."
        )
    return _without_problems(case, used, rss or 0)


def _is_full(case: Case) -> bool:
    used, limit = case.accounts.used_memory or 0, case.figures.total("maxmemory")
    return used - case.figures.total("mem_not_counted_for_evict") > 0.95 * limit > 0


def _without_problems(case: Case, used: int, rss: int) -> str:
    accounts = case.accounts
    data, is_remainder = accounts.parts["data"], accounts.bases.get("data") == "remainder"
    is_data = 2 * (data + accounts.parts["modules"]) > used
    count = accounts.key_count
    if is_data and count and data > max(count * _LARGE_KEY, _SMALL_GAP):
        advice = "Look for a few huge ones, such as a queue or a stream that nothing trims."
        return f"{_data(case)} {advice if is_remainder else 'The biggest are listed below.'}"
    if is_data and _is_full(case):
        return f"The server is at its maxmemory, and little of that is waste. {_data(case)}"
    if _ALARMING_RATIO * used < rss < used + _SMALL_GAP:
        return (
            f"Nothing is wrong. RSS is {rss / used:.1f} times used_memory, but the difference is"
            f" only {size(rss - used)}, and any server needs several MiB for its code, its stacks"
            f" and its allocator.{f' {_data(case)}' if is_data and case.keys else ''}"
        )
    if not is_data:
        return (
            f"Nothing is wrong. The server uses {size(used)}. Most of that is what any server"
            " needs in order to run, and no part of it is large."
        )
    if not is_remainder:
        return f"Nothing is wrong. {_data(case)}"
    if accounts.bases.get("clients") == "unknown":
        return f"Nothing is wrong in these few figures, which leave out the buffers. {_data(case)}"
    return f"Nothing is wrong that these figures can show. {_data(case)}"


def notes(case: Case) -> Iterator[str]:
    """What is worth knowing, though it is no part of the sum."""
    figures, accounts, record = case.figures, case.accounts, case.record
    used, limit = accounts.used_memory or 0, figures.total("maxmemory")
    if _is_full(case):
        refuses = record.info.get("maxmemory_policy") == "noeviction"
        outcome = "refuses writes" if refuses else "evicts keys"
        evicted = figures.total("evicted_keys")
        yield (
            f"The server is at its maxmemory of {size(limit)}, where it {outcome}."
            + (f" It has evicted {counted(evicted, 'key')}." if evicted else "")
            + " The limit is on used_memory, and not on RSS."
        )
    if not_resident(case):
        yield "RSS is below used_memory. VmSwap in /proc/PID/status says whether that is swap."
    peak, holes = figures.total("used_memory_peak"), accounts.gaps.get("fragmentation", 0)
    # Large holes come with the peak as their evidence already.
    if used and peak > 2 * used + (32 << 20) and 2 * holes < peak - used:
        yield f"used_memory has been as high as {size(peak)}. These figures cannot say why."
    if figures.total("rdb_bgsave_in_progress", "aof_rewrite_in_progress"):
        copied = figures.total("current_cow_size")
        yield (
            "A child process is saving. The pages that it has had to copy"
            f"{f', {size(copied)} so far,' if copied else ''} are not in these figures."
        )
    if figures.total("loading"):
        yield "The server is still loading its data."
    if pending := figures.total("lazyfree_pending_objects"):
        yield f"{counted(pending, 'deleted value is', 'deleted values are')} still being freed."
    if accounts.bases.get("data") == "remainder" and (modules := case.added_modules):
        yield f"What is left for the data includes the memory of {listed(modules[:8])}."
    if case.keys and accounts.is_dump_stale:
        yield (
            f"The dump has {counted(case.keys.keys_read, 'key')} and the server has"
            f" {accounts.key_count:,}, so they are not of the same moment or the same server."
        )
    if "dragonfly_version" in record.info:
        yield "This is Dragonfly, whose memory is not modelled. Its figures are read as Redis's."
    for command, reason in record.refused.items():
        if command != MALLOC_STATS or case.server.has_jemalloc:
            yield f"{command} is missing: {reason.rstrip('.')}."


def next_steps(case: Case, causes: Sequence[Cause]) -> Iterator[str]:
    """What one more paste would settle, the most telling first."""
    record, accounts, server = case.record, case.accounts, case.server
    known = {*record.replies, *record.refused}
    ranked = [it.part for it in causes]
    has_command = server.reporting.has_memory_command
    lacks_bins = has_command and server.has_jemalloc and MALLOC_STATS not in known
    wanted: dict[str, str] = {}
    if accounts.used_memory is None or accounts.rss is None or server.name is None:
        wanted["INFO"] = "would give the release, the keys, RSS and used_memory"
    elif accounts.key_count is None and not case.keys:
        wanted["INFO keyspace"] = "would show whether the key tables are oversized"
    for part in ranked:
        if part == "clients" and CLIENT_LIST not in known:
            wanted[CLIENT_LIST] = "would name the clients that hold the buffers"
        elif part in ("fragmentation", "allocator") and lacks_bins:
            wanted[MALLOC_STATS] = "would say how much of the fragmentation can be freed, and how"
    if accounts.bases.get("clients") in ("estimated", "unknown") and CLIENT_LIST not in known:
        wanted.setdefault(CLIENT_LIST, "would measure the clients' buffers")
    has_stats = has_command and MEMORY_STATS not in known
    asks_for_info = "INFO" in wanted or "INFO keyspace" in wanted
    if accounts.bases.get("tables") == "unknown" and has_stats and not asks_for_info:
        wanted[MEMORY_STATS] = "would give the size of the key tables"
    if case.keys and "allocator" in server.assumed and lacks_bins:
        wanted.setdefault(MALLOC_STATS, "would show which jemalloc to price the data for")
    if case.keys and "settings" in server.assumed and CONFIG_GET not in record.refused:
        wanted["CONFIG GET *"] = "would give the limits that decide the keys' encodings"
    if accounts.bases.get("latency") == "unknown" and (accounts.used_memory or 0) < 100 << 20:
        wanted["INFO latencystats"] = (
            "would count the latency histograms, which take 24 KiB for each command"
        )
    steps = [f"{command} {gain}." for command, gain in wanted.items()]
    if accounts.bases.get("data") == "remainder" and accounts.parts["data"] > _IN_STEP_BYTES:
        steps.insert(
            len(steps) if problems(case, causes) else 0,
            "A dump, or the server's URL, would measure the data and show it by key prefix.",
        )
    elif accounts.bases.get("slack") == "estimated":
        steps.insert(0, "The server's URL, in place of the dump, would measure the spare room.")
    yield from steps
