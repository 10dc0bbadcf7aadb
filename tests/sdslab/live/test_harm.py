"""A server comes to no harm, by its own counters, and none of its secrets is printed."""

import subprocess
import sys
import time
from pathlib import Path

import grimp
import pytest

from sdslab.inputs.live.commands import Command
from tests.sdslab.live.helpers import acl_name, calls, notes, populate, unexplained_share, write

KEYS = ("text", "long", "hash", "list", "set", "zset", "stream")
READS = {"dump", "strlen", "llen", "hlen", "scard", "zcard", "xlen"}


def one_of_each(server):
    write(
        server,
        [
            ("SET", "text", "top-secret", "EX", 9999),
            ("SET", "long", "top-secret" * 5000),
            ("HSET", "hash", "top-secret", "top-secret"),
            ("RPUSH", "list", "top-secret"),
            ("SADD", "set", "top-secret"),
            ("ZADD", "zset", 1, "top-secret"),
            ("XADD", "stream", "*", "top-secret", "top-secret"),
        ],
    )


def restore_each(server, *options):
    payloads = write(server, [("DUMP", key) for key in KEYS])
    pairs = zip(KEYS, payloads, strict=True)
    write(server, [("RESTORE", key, 0, payload, "REPLACE", *options) for key, payload in pairs])


@pytest.mark.parametrize("product", ["redis", "valkey"])
def test_only_listed_commands_are_sent_and_nothing_changes(doctor, start, product):
    server = start(product=product)
    one_of_each(server)
    fields = ("rdb_changes_since_last_save", "total_forks", "master_replid", "repl_backlog_active")
    before, digest = server.client.info(), server.client.execute_command("DEBUG", "DIGEST")
    server.client.config_resetstat()
    assert doctor(server.url)["keys"]["keys"] == len(KEYS)
    sent, after = calls(server), server.client.info()
    assert {"scan", "dump"} <= sent.keys() <= {*map(acl_name, Command), "config|resetstat"}
    assert after["total_connections_received"] == 1
    assert [after[it] for it in fields] == [before[it] for it in fields]
    assert server.client.execute_command("DEBUG", "DIGEST") == digest


def test_the_server_itself_calls_no_listed_command_a_write(start):
    client = start(product="valkey").client
    client.set_response_callback("COMMAND", lambda reply: reply)
    for command in Command:
        [(name, _, flags, *_)] = client.execute_command("COMMAND", "INFO", acl_name(command))
        assert name.decode() == acl_name(command)
        assert not {b"write", b"blocking", b"denyoom"} & set(flags)


@pytest.mark.parametrize(("product", "reads"), [("redis", False), ("valkey", True)])
def test_idle_times_stay_under_lru(doctor, start, product, reads):
    server = start("--maxmemory-policy", "allkeys-lru", product=product)
    one_of_each(server)
    restore_each(server, "IDLETIME", 5000)
    server.client.config_resetstat()
    it = doctor(server.url)
    assert min(write(server, [("OBJECT", "IDLETIME", key) for key in KEYS])) >= 4999
    assert bool(READS & calls(server).keys()) == reads
    assert ("No value was read" in notes(it)) != reads
    assert len(it["keys"]["biggest"]) == len(KEYS)


def test_counters_stay_under_lfu_unless_told(doctor, start):
    server = start("--maxmemory-policy", "volatile-lfu", "--lfu-decay-time", 0)
    one_of_each(server)
    restore_each(server, "FREQ", 0)
    frequencies = [("OBJECT", "FREQ", key) for key in KEYS]
    doctor(server.url)
    assert set(write(server, frequencies)) == {0}
    assert doctor(server.url, "--touch")["keys"]["unread"] == 0
    assert set(write(server, frequencies)) == {1}


def test_unread_values_are_still_accounted_for(doctor, start):
    server = start("--maxmemory-policy", "allkeys-lru", "--maxmemory", "1gb")
    write(server, [("SET", f"s:{n}", "x" * (n % 900), "EX", 9999) for n in range(9000)])
    write(server, [("XADD", f"result:{n}", "*", "value", n) for n in range(800)])
    it = doctor(server.url, advice=True)
    assert unexplained_share(it) < 0.01
    assert it["keys"]["prefixes"][0]["pattern"] == "s:*"
    assert not it["advice"]


def test_large_keys_are_neither_dumped_nor_fully_measured(doctor, start):
    server = start("--slowlog-log-slower-than", 0, "--slowlog-max-len", 1000)
    fill = "for n = 1, 100000 do redis.call('HSET', 'huge', 'field:' .. n, 'value:' .. n) end"
    server.client.eval(fill, 0)
    # A first look at a few of its fields is likely to miss the large one.
    server.client.hset("lopsided", mapping=dict.fromkeys(range(3000), "v") | {"x": "x" * (2 << 20)})
    server.client.setrange("bitmap", 5 << 20, "x")
    server.client.set("small", "x")
    server.client.slowlog_reset()
    it = doctor(server.url)
    sent = [entry["command"].split() for entry in server.client.slowlog_get(1000)]
    assert [words[1] for words in sent if words[0] == b"DUMP"] == [b"small"]
    samples = [int(words[-1]) for words in sent if words[:3] == [b"MEMORY", b"USAGE", b"huge"]]
    assert 0 < min(samples) <= max(samples) < 10_000
    biggest = [(key["key"], key["elements"]) for key in it["keys"]["biggest"][:3]]
    assert biggest == [("huge", 100_000), ("bitmap", (5 << 20) + 1), ("lopsided", 3001)]
    assert unexplained_share(it) < 0.02


def test_a_full_server_is_sent_no_large_reply(doctor, start):
    server = start("--maxmemory-policy", "allkeys-random")
    write(server, [("RPUSH", f"q:{n}", *[bytes(range(250))] * 1000) for n in range(8)])
    server.client.config_set("maxmemory", server.client.info()["used_memory"] + (1 << 20))
    assert doctor(server.url)["keys"]["unread"] > 2e6
    assert "dump" not in calls(server)
    assert server.client.info()["evicted_keys"] == 0


def test_the_rate_is_kept(doctor, start):
    server = start()
    populate(server, 2000)
    began = time.monotonic()
    doctor(server.url, "--scan", 600, "--rate", 500)
    assert time.monotonic() - began > 0.9
    assert calls(server)["dump"] == 600


def test_no_password_and_no_value_is_printed(sdslab, start, tmp_path):
    server = start("--masterauth", "hunter2-of-the-primary")
    one_of_each(server)
    server.client.config_set("requirepass", "hunter2")
    url = f"unix://:hunter2@{server.socket}"
    lines = [("doctor", "--html", "a.html"), ("rdb", "--format", "json", "--keys", "k.csv")]
    results = [sdslab(*line, url) for line in lines]
    assert [it.status for it in results] == [0, 0]
    written = [(tmp_path / name).read_text("utf-8") for name in ("a.html", "k.csv")]
    text = " ".join([*written, *(it.out + it.err for it in results)])
    assert "stream" in written[1]
    assert "hunter2" not in text
    assert "top-secret" not in text


def test_one_module_imports_the_client_and_only_for_a_url():
    graph = grimp.build_graph("sdslab", include_external_packages=True, cache_dir=None)
    for package in ("redis", "hiredis"):
        importers = graph.find_modules_that_directly_import(package)
        assert importers == {"sdslab.inputs.live.connection"}
    check = "import sys, sdslab.cli.doctor, sdslab.cli.rdb; sys.exit('redis' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], cwd=Path(__file__).parents[3], check=True)
