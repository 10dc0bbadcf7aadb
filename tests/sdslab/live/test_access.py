"""Passwords, ACL users, TLS, and the nodes of a cluster."""

import re
import socket
import subprocess
import threading
from pathlib import Path

import pytest

from sdslab.inputs.live.commands import Command
from tests.oracles import program
from tests.sdslab.live.helpers import (
    acl_name,
    calls,
    notes,
    populate,
    unexplained_share,
    wait_until,
    write,
)

MANUAL = (Path(__file__).parents[3] / "docs/reference/live.md").read_text("utf-8")


def as_user(server, rules):
    server.client.execute_command("ACL", "SETUSER", "app", "reset", "on", ">hunter2", *rules)
    return f"unix://app:hunter2@{server.socket}"


def failure(sdslab, *arguments):
    status, out, err = sdslab("doctor", *arguments)
    assert (status, out) == (2, "")
    assert "hunter" not in err
    return " ".join(err.split())


def test_passwords(sdslab, doctor, start, monkeypatch):
    server = start()
    as_user(server, ["+@all", "~*"])
    monkeypatch.setenv("REDISCLI_AUTH", "hunter2")
    assert doctor(server.url)["complete"], "a server that wants no password is not in the way"
    server.client.config_set("requirepass", "hunter3")
    assert "did not accept the password" in failure(sdslab, server.url)
    assert doctor(server.url, "--user", "app")["complete"]
    assert "did not accept the user name" in failure(sdslab, server.url, "--user", "other")
    monkeypatch.delenv("REDISCLI_AUTH")
    assert "wants a password" in failure(sdslab, server.url)


def test_a_server_without_auth_does_not_get_to_repeat_the_password(sdslab, start, monkeypatch):
    monkeypatch.setenv("REDISCLI_AUTH", "hunter2")
    assert "did not accept" in failure(sdslab, start("--rename-command", "AUTH", "").url)


def test_the_manuals_acl_is_enough_and_its_list_is_whole(doctor, start):
    rules = re.search(r"ACL SETUSER doctor on '>\w+' (.*?)```", MANUAL, re.S)[1]
    rules = rules.replace("\\", " ").replace("'", "").split()
    allowed = {rule[1:] for rule in rules if rule[0] == "+"}
    assert allowed == {acl_name(it) for it in Command} - {"auth", "hello"}
    server = start(product="valkey")
    write(server, [("SET", "a", "x" * 20_000), ("SELECT", 3), ("RPUSH", "b", 1), ("SELECT", 0)])
    it = doctor(as_user(server, rules))
    assert (it["keys"]["keys"], it["keys"]["unread"], it["notes"]) == (2, 0, [])
    assert server.client.acl_log() == []


@pytest.mark.parametrize(
    ("rules", "said", "keys"),
    [
        ("~* +@read +info", "CONFIG GET is missing: the user's ACL does not allow it", 3000),
        ("~* +@all -@dangerous", "INFO is missing", 3000),
        ("~* +@all -dump", "DUMP is missing", 3000),
        ("~* +@all -type", "TYPE is missing", 3000),
        ("~open:* +@all", "refused to measure 1,000 of the 3,000 keys", 2000),
        ("~* +info", "SCAN was refused", None),
        ("~* +@all -memory", "MEMORY USAGE was refused", None),
    ],
)
def test_a_restricted_user_gets_what_is_allowed(doctor, start, rules, said, keys):
    server = start()
    populate(server, 2000, "open")
    populate(server, 1000, "closed")
    it = doctor(as_user(server, rules.split()))
    assert said in notes(it)
    assert (it["keys"] and it["keys"]["keys"]) == keys
    assert it["server"]["release"].startswith("redis-7")
    assert it["bases"]["data"] == ("priced" if keys else "remainder")


def test_a_user_who_may_do_nothing(sdslab, start):
    url = as_user(start(), [])
    assert "needs at least +info" in failure(sdslab, url)
    status, _, err = sdslab("rdb", url)
    assert (status, "DBSIZE was refused" in " ".join(err.split())) == (2, True)


def test_tls(sdslab, doctor, start, free_ports, tmp_path):
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", "key.pem"]
    command = [program("openssl"), "req", "-x509", *key, *subject, "-out", "cert.pem"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    [port], cert, key = free_ports(1), tmp_path / "cert.pem", tmp_path / "key.pem"
    files = ("--tls-cert-file", cert, "--tls-key-file", key, "--tls-ca-cert-file", cert)
    server = start("--tls-port", port, *files)
    populate(server, 3000)
    url, ours = f"rediss://127.0.0.1:{port}", ("--cert", cert, "--key", key)

    assert doctor(url, "--cacert", cert, *ours)["keys"]["keys"] == 3000
    assert "certificate is not trusted" in failure(sdslab, url, *ours)
    assert "--cert and --key" in failure(sdslab, url, "--cacert", cert)
    assert "TLS failed" in failure(sdslab, url, "--cacert", key)
    assert "rediss://" in failure(sdslab, f"redis://127.0.0.1:{port}", "--timeout", 1)
    server.client.config_set("tls-auth-clients", "no")
    assert doctor(f"{url}?ssl_ca_certs={cert}")["complete"]

    # Trusted, but made out to another name.
    command[command.index("subjectAltName=IP:127.0.0.1")] = "subjectAltName=DNS:other.test"
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    [port] = free_ports(1)
    start("--tls-port", port, *files)
    assert "mismatch" in failure(sdslab, f"rediss://127.0.0.1:{port}", "--cacert", cert, *ours)


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "does not speak Redis's protocol"),
        (b"-ERR max number of clients reached\r\n", "max number of clients"),
        (b"$500\r\n# Server\r\n", "closed the connection"),
    ],
)
def test_something_else_answers(sdslab, reply, said):
    def answer():
        with listener.accept()[0] as peer:
            peer.recv(1000)
            peer.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer).start()
        assert said in failure(sdslab, f"redis://127.0.0.1:{listener.getsockname()[1]}")


@pytest.mark.parametrize("product", ["redis", "valkey"])
def test_three_cluster_nodes(sdslab, doctor, start, free_ports, product):
    ports = free_ports(6)
    nodes = [
        start("--port", port, "--cluster-port", bus, "--cluster-enabled", "yes", product=product)
        for port, bus in zip(ports[:3], ports[3:], strict=True)
    ]
    for number, node in enumerate(nodes):
        slots = number * 16384 // 3, (number + 1) * 16384 // 3 - 1
        node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", *slots)
        node.client.execute_command("CLUSTER", "SET-CONFIG-EPOCH", number + 1)
    for port, bus in zip(ports[1:3], ports[4:], strict=True):
        nodes[0].client.execute_command("CLUSTER", "MEET", "127.0.0.1", port, bus)
    for node in nodes:
        wait_until(lambda node=node: b"state:ok" in node.client.execute_command("CLUSTER", "INFO"))
    # These tags are in the first, the second and the third node's slots.
    for node, tag in zip(nodes, "bca", strict=True):
        write(node, [("SET", f"{{{tag}}}:{n}", "x" * 900) for n in range(2000)])
    write(nodes[2], [("APPEND", f"{{a}}:{n}", "x" * 900) for n in range(2000)])
    # In the first node's last slots, where a sample from the start of SCAN would not find them.
    write(nodes[0], [("SET", f"{{bar}}:{n}", "x" * 100) for n in range(2000)])
    url = f"redis://127.0.0.1:{ports[0]}"

    alone = doctor(url, "--scan", 1000)
    assert (alone["server"]["cluster"], alone["keys"]["keys"], alone["nodes"]) == (True, 4000, [])
    assert abs(alone["parts"]["unexplained"]) < alone["keys"]["margin"] + 150_000
    assert not any("scan" in calls(node) for node in nodes[1:])

    it = doctor(url, "--cluster", "--scan", "all", advice=True)
    assert sorted(node["keys"]["keys"] for node in it["nodes"]) == [2000, 2000, 4000]
    assert it["used_memory"] == sum(node["used_memory"] for node in it["nodes"])
    assert it["answer"].startswith(f"On 127.0.0.1:{ports[2]}, one of 3 servers")
    assert "slack" in [cause["part"] for cause in it["causes"]]
    assert unexplained_share(it) < 0.03

    shown = sdslab("doctor", url, "--cluster", "--scan", 50, "--no-advice", "--html", "a.html")
    for text in (shown.out, Path("a.html").read_text("utf-8")):
        assert all(f"127.0.0.1:{port}" in text for port in ports[:3])

    nodes[1].client.config_set("requirepass", "other")
    priced = sdslab("rdb", url, "--cluster", "--no-advice")
    assert "for 6,000 keys" in priced.prose
    assert f"This is incomplete: 127.0.0.1:{ports[1]} is left out" in priced.prose


def test_a_sample_of_a_node_knows_how_many_slots_have_tables(sdslab, start, free_ports):
    server = start("--cluster-enabled", "yes", "--cluster-port", *free_ports(1), product="valkey")
    server.client.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
    wait_until(lambda: b"state:ok" in server.client.execute_command("CLUSTER", "INFO"))
    write(server, [("SET", f"k:{n}", "x", *("EX", 9999) * (n % 2)) for n in range(10_000)])
    sampled, whole = (
        sdslab("rdb", server.url, "--scan", keys, "--no-advice", "--format", "json").json[
            "results"
        ][0]
        for keys in (2000, "all")
    )
    assert sampled["total"] == pytest.approx(whole["total"], rel=0.05)


def test_cluster_on_a_server_that_is_alone(sdslab, start):
    assert "is not a cluster node" in failure(sdslab, start().url, "--cluster")
