"""Causes in what the server keeps beside its keys: buffers, caches and statistics."""

from sdslab.inputs.server.record import Client
from sdslab.sizes import rounded_size as size
from sdslab.studies.doctor.accounts import HISTOGRAM, backlog_of, syncing_replicas
from sdslab.studies.doctor.causes.case import Case, Cause, lua_beyond_used_memory, sentences
from sdslab.words import counted

_LARGE_BUFFER = 256 << 10


def _client_name(client: Client) -> str:
    kind = "MONITOR client" if "O" in client.flags or client.command == "monitor" else "client"
    kind = "subscriber" if client.subscriptions else kind
    details = filter(None, [client.address[:60], client.name[:40]])
    name = f"{kind} {client.id}" if client.id is not None else f"a {kind}"
    return f"{name} ({', '.join(details)})" if client.address or client.name else name


def _kill(client: Client) -> str:
    return f"CLIENT KILL ID {client.id}" if client.id else f"CLIENT KILL {client.address[:60]}"


def clients(case: Case) -> Cause:
    figures, total = case.figures, case.accounts.parts["clients"]
    clients = [it for it in case.record.clients or () if not it.is_replica]
    count = len(clients) or figures.total("connected_clients")
    largest = max(clients, key=lambda it: it.memory, default=None)
    if largest:
        output = sum(it.output_buffer for it in clients)
        inputs = sum(it.query_buffer for it in clients if it.query_buffer > _LARGE_BUFFER)
    else:
        output, inputs = figures.largest_buffers
    evidence = [
        case.fields(
            *("mem_clients_normal", "connected_clients"),
            *("client_recent_max_output_buffer", "client_longest_output_list"),
            *("client_recent_max_input_buffer", "client_biggest_input_buf"),
        ),
        largest
        and f"In CLIENT LIST the largest is {_client_name(largest)}, with {size(largest.memory)},"
        f" of which {size(largest.output_buffer)} is replies that it has not read.",
        case.accounts.bases.get("clients") == "estimated"
        and "This INFO has no total for the clients, so the size is an estimate, which may be too"
        " high: each block of an output list is taken to be full.",
    ]
    cap = "CONFIG SET maxmemory-clients 10% caps all clients together."
    cap = cap if case.server.reporting.has_maxmemory_clients else ""
    is_few = total > (count or 1) * _LARGE_BUFFER
    if max(output, inputs) > _LARGE_BUFFER and (is_few or 2 * max(output, inputs) > total):
        column = "omem" if output >= inputs else "qbuf"
        fix = (
            f"{_kill(largest)} would free {size(largest.memory)}."
            if largest
            else f"CLIENT LIST shows it by its large {column}, and CLIENT KILL would free it."
        )
        if output >= inputs:
            several = (largest.memory if largest else output) < 0.6 * total
            who = "clients have" if several else "a client has"
            what = f"replies that {who} not read"
            advice = (
                "The usual culprits are a MONITOR, a slow subscriber and a huge reply or pipeline."
                " client-output-buffer-limit disconnects such a client, but by default it has no"
                " limit for ordinary ones."
            )
        else:
            what = "commands that clients have sent and the server has not run"
            advice = "Send smaller commands or pipelines, or lower client-query-buffer-limit."
    else:
        what = f"the buffers of {counted(count, 'connection')}" if count else "clients' buffers"
        fix = "Fewer connections, or smaller replies, would free it."
        advice = "CONFIG SET timeout 300 closes those that have been idle for five minutes."
    return Cause(
        part="clients",
        bytes=total,
        what=what,
        evidence=sentences(*evidence),
        remedy=sentences(fix, advice, cap),
        fix=fix,
    )


def replication(case: Case) -> Cause:
    figures, total = case.figures, case.accounts.parts["replication"]
    syncing = syncing_replicas(figures)
    evidence = sentences(
        case.fields(
            *("mem_replication_backlog", "repl_backlog_size", "mem_clients_slaves"),
            *("mem_replica_full_sync_buffer", "mem_replicas_repl_buffer", "connected_slaves"),
            "client_longest_output_list",
        ),
        syncing and f"{counted(syncing, 'replica is', 'replicas are')} still getting a first copy.",
    )
    if 2 * backlog_of(case.server, figures) >= total:
        what, fix = "the replication backlog", "A lower repl-backlog-size would shrink it."
        advice = sentences(
            "CONFIG SET repl-backlog-size 1mb does so, but a replica that misses more writes"
            " than the backlog holds needs a full resynchronisation.",
            figures.get("connected_slaves") == 0
            and case.record.info.get("role") == "master"
            and "No replica is connected now; the backlog is freed after repl-backlog-ttl seconds.",
        )
    elif 2 * figures.total("mem_replica_full_sync_buffer", "mem_replicas_repl_buffer") > total:
        what = "writes that this replica holds while it loads its primary's data"
        fix, advice = "They are freed when the synchronisation ends.", ""
    else:
        what = "writes that a replica has yet to receive"
        fix = "They are freed when it catches up."
        advice = (
            "Check the replica and the network to it. CLIENT KILL TYPE slave frees them at once, at"
            " the price of a full resynchronisation; client-output-buffer-limit sets their limit."
        )
    remedy = sentences(fix, advice)
    return Cause(
        part="replication", bytes=total, what=what, evidence=evidence, remedy=remedy, fix=fix
    )


def aof(case: Case) -> Cause:
    fix = "They are freed when the disk catches up, or the rewrite ends."
    return Cause(
        part="aof",
        bytes=case.accounts.parts["aof"],
        what="writes that are waiting for the append-only file",
        evidence=case.fields(
            *("mem_aof_buffer", "aof_buffer_length", "aof_rewrite_buffer_length"),
            *("aof_rewrite_in_progress", "aof_delayed_fsync"),
        ),
        remedy=f"{fix} Check the disk's speed and free space. If fsync is what stalls during"
        " rewrites, CONFIG SET no-appendfsync-on-rewrite yes trades durability for it.",
        fix=fix,
    )


def scripts(case: Case) -> Cause:
    outside, count = lua_beyond_used_memory(case), case.figures.get("number_of_cached_scripts")
    fix = "SCRIPT FLUSH would free it."
    is_few = count is not None and count < 100
    return Cause(
        part="scripts",
        bytes=case.accounts.parts["scripts"] + outside,
        what=f"Lua and {counted(count, 'cached script')}" if count else "Lua and its scripts",
        evidence=sentences(
            case.fields(
                *("number_of_cached_scripts", "used_memory_scripts"),
                "used_memory_vm_total"
                if case.figures.get("used_memory_vm_total")
                else "used_memory_lua",
            ),
            outside and "Lua's own heap is in RSS, but not in used_memory.",
        ),
        remedy=sentences(
            fix,
            "Clients must then load their scripts again.",
            "With so few scripts, one of them may be building large tables."
            if is_few
            else "Each different text is cached, so pass what varies in KEYS and ARGV.",
        ),
        fix=fix,
    )


def latency(case: Case) -> Cause:
    fix = "CONFIG SET latency-tracking no, and then CONFIG RESETSTAT, would free them."
    return Cause(
        part="latency",
        bytes=case.accounts.parts["latency"],
        what="latency histograms",
        evidence=f"{counted(case.figures.commands_timed or 0, 'command has', 'commands have')} run,"
        f" and each has a histogram of {HISTOGRAM:,} bytes that no memory field shows.",
        remedy=f"{fix} INFO then has no percentiles, and its counters start again.",
        fix=fix,
    )


def cluster(case: Case) -> Cause:
    total, found = case.accounts.parts["cluster"], case.accounts.key_tables
    index = found.slot_index if found else 0
    if 2 * index > total:
        what = "the cluster's index of the keys in each slot"
        fix = "Redis 7.4 and Valkey 8.0 do without it."
    else:
        what = "messages that are waiting for other cluster nodes"
        fix = "CLUSTER LINKS shows the slow link, and cluster-link-sendbuf-limit caps its buffer."
    evidence = sentences(
        case.fields("mem_cluster_links", "mem_cluster_slot_import", "mem_cluster_slot_export"),
        index and f"The index of slots adds {size(index)} to the keys' entries.",
    )
    return Cause(part="cluster", bytes=total, what=what, evidence=evidence, remedy=fix, fix=fix)
