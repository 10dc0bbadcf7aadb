"""Each cause, on a made-up server that has it and little else."""

import pytest

from sdslab.config import Config
from sdslab.inputs.server.pastes import parse_pastes
from sdslab.inputs.server.record import Database
from sdslab.studies.doctor.diagnosis import diagnose
from sdslab.studies.doctor.server import identify
from sdslab.studies.doctor.tables import plain_tables
from sdslab.studies.pricing.pricer import Pricer

MB = 1_000_000
# 100,000 keys in a table of 131,072 slots.
TABLES = 100_000 * 40 + 131_072 * 8


def info(used=100 * MB, overhead=0, holes=MB, held=4 * MB, outside=4 * MB, **fields):
    figures = {
        "redis_version": "7.2.3",
        "used_memory": used,
        "used_memory_rss": used + holes + held + outside,
        "used_memory_startup": MB,
        "used_memory_overhead": MB + TABLES + overhead,
        "allocator_allocated": used,
        "allocator_active": used + holes,
        "allocator_resident": used + holes + held,
        "mem_clients_normal": 0,
        "mem_allocator": "jemalloc-5.3.0",
        "db0": "keys=100000,expires=0",
    } | fields
    return "".join(f"{name}:{value}\n" for name, value in figures.items() if value is not None)


def old_info(version, **fields):
    newer = ("allocator_allocated", "allocator_active", "allocator_resident", "mem_clients_normal")
    if version < "4":
        newer += ("used_memory_startup", "used_memory_overhead")
    return info(redis_version=version, **dict.fromkeys(newer), **fields)


def examined(*texts):
    return diagnose(parse_pastes(*texts))


@pytest.mark.parametrize(
    ("text", "part", "said"),
    [
        (info(overhead=50 * MB, mem_aof_buffer=50 * MB), "aof", "append-only file"),
        (info(overhead=50 * MB, mem_clients_slaves=50 * MB), "replication", "yet to receive"),
        (
            info(overhead=50 * MB, mem_clients_slaves=50 * MB)
            + f"repl_backlog_active:1\nrepl_backlog_size:{500 * MB}\nrepl_backlog_histlen:{MB}\n",
            *("replication", "yet to receive"),
        ),
        (info(overhead=50 * MB, mem_cluster_links=50 * MB), "cluster", "CLUSTER LINKS"),
        (info(overhead=50 * MB), "tables", "sized for more keys"),
        (info(outside=60 * MB, used_memory_lua=55 * MB), "scripts", "SCRIPT FLUSH"),
        (info(held=60 * MB), "allocator", "MEMORY PURGE"),
        (info(outside=90 * MB), "process", "outside the allocator's heap"),
        (info(holes=60 * MB, mem_allocator="libc"), "fragmentation", "A restart"),
        (
            info(overhead=50 * MB, mem_clients_normal=50 * MB, connected_clients=2500),
            *("clients", "2,500 connections"),
        ),
        (
            info(50 * MB, used_memory_overhead=MB, db0=None),
            *("unexplained", "not explained"),
        ),
        (
            old_info("3.0.7", connected_clients=3, client_longest_output_list=3000),
            *("clients", "has not read"),
        ),
        (
            old_info("4.0.14", overhead=50 * MB, client_longest_output_list=900),
            *("clients", "47.68 MiB"),
        ),
        (
            old_info("3.2.13", client_longest_output_list=3000, slave0="ip=::1,state=send_bulk"),
            *("replication", "yet to receive"),
        ),
        (
            old_info("3.2.13", repl_backlog_active=1, repl_backlog_size=60 * MB),
            *("replication", "repl-backlog-size"),
        ),
        (old_info("4.0.14", client_longest_output_list=3000), "clients", "46.88 MiB"),
        (old_info("3.2.13", holes=60 * MB), "fragmentation", "A restart"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_the_top_cause(text, part, said):
    it = examined(text)
    assert (it.causes[0].part, it.is_healthy) == (part, False)
    assert said in it.answer
    assert sum(it.parts.values()) == it.rss


def test_a_large_ratio_on_a_small_server_is_no_problem():
    it = examined(info(1_050_000, holes=300_000, used_memory_overhead=MB, db0=None))
    assert (it.is_healthy, it.causes) == (True, [])
    assert it.answer.startswith("Nothing is wrong. RSS is 8.9 times used_memory")


def test_a_server_of_data_is_well_and_its_data_is_a_remainder():
    it = examined(info())
    assert (it.is_healthy, it.parts["data"], it.bases["data"]) == (True, 99 * MB, "remainder")
    assert it.next_steps[0].startswith("A dump")


def test_lua_is_in_used_memory_from_redis_7_4():
    heap = {"used_memory_vm_total": 50 * MB + 66_560}
    inside = examined(info(redis_version="7.4.1", **heap))
    outside = examined(info(outside=54 * MB, valkey_version="8.0.1", **heap))
    assert (inside.parts["scripts"], outside.parts["scripts"]) == (50 * MB, 0)
    assert inside.causes[0].bytes == outside.causes[0].bytes == 50 * MB


def test_memory_that_is_not_resident():
    it = examined(info(used_memory_rss=60 * MB))
    assert "swapped" in it.answer
    assert (it.is_healthy, sum(it.parts.values())) == (False, 60 * MB)


def test_client_list_names_the_client():
    clients = (
        "id=7 addr=10.0.0.9:4000 fd=8 name=tap flags=O omem=49000000 tot-mem=49020000 cmd=monitor\n"
        "id=8 addr=10.0.0.9:4001 fd=9 name= flags=N omem=0 tot-mem=20000 cmd=client|list\n"
    )
    it = examined(info(), clients)  # INFO's own figure lags, and says 0
    assert (it.parts["clients"], it.parts["data"]) == (49_040_000, 99 * MB - 49_040_000)
    assert "CLIENT KILL ID 7 would free" in it.answer
    assert "MONITOR client 7 (10.0.0.9:4000, tap)" in it.causes[0].evidence
    assert examined(clients).used_memory is None


def test_rounded_figures_are_used_and_owned_up_to():
    it = examined("used_memory_human:1.50G\nused_memory_rss_human:3.00G\n")
    assert (it.used_memory, it.rss, it.causes[0].part) == (3 << 29, 3 << 30, "fragmentation")
    assert "Only rounded figures" in " ".join(it.assumed)


def test_without_rss_the_parts_add_up_to_used_memory():
    it = examined(info(holes=60 * MB, used_memory_rss=None))
    assert (it.rss, sum(it.parts.values())) == (None, 100 * MB)
    assert it.causes[0].bytes == 60 * MB


@pytest.mark.parametrize(
    ("text", "expected", "page_size"),
    [
        ("redis_version:7.2.4\nvalkey_version:8.1.3", "x86_64, jemalloc, valkey-8.1.8", 4096),
        ("redis_version:6.2.7\nos:Linux 5.10.0 x86_64\narch_bits:32", "i386, jemalloc", 4096),
        ("redis_version:3.0.6\nmem_allocator:jemalloc-3.6.0", "jemalloc-3.6, redis-3.0.7", 4096),
        (
            "os:Linux 6.1.0 aarch64\nQuantum size: 16\nPage size: 65536",
            "aarch64, jemalloc-q16",
            65536,
        ),
        ("mem_allocator:tcmalloc-2.9\nmem_replica_full_sync_buffer:0", "tcmalloc, redis-8.2", 4096),
    ],
)
def test_what_is_learnt_of_the_server(text, expected, page_size):
    server = identify(parse_pastes(text))
    assert expected in str(server.config)
    assert server.page_size == page_size


@pytest.mark.parametrize(("bits", "target"), [(64, "x86_64"), (32, "i386")])
def test_a_table_of_buckets_is_judged_by_the_servers_word_size(bits, target):
    record = parse_pastes(info(valkey_version="8.1.8", server_name="valkey", arch_bits=bits))
    forecast = Pricer(Config(target, release="valkey-8.1.8")).prices.forecast
    for keys in (100_000, 120_000):
        array = forecast.array(None, forecast.sizing().slots_for(keys)).requested
        assert plain_tables(identify(record), [Database(keys=keys, expires=0)]) == array * 1.25
