import pytest

from emu import Types, get_target
from sdslab.config import Config
from sdslab.keyspace import CommandError, Keyspace
from sdslab.keyspace.releases import SERVERS
from sdslab.keyspace.structs import ServerStructs
from sdslab.studies.entries import count_shapes, entries
from tests.replay import (
    as_arguments,
    as_bytes,
    as_recorded,
    by_configuration,
    debug_figures,
    recorded,
)

RARE_DRAW = 256  # bytes in one run: a very tall node, or a few chained buckets
REUSED_CHUNKS = 32
SERVER_CASES = ("server.jsonl", "releases.jsonl", "other-targets.jsonl")


def describe(db, key, want):
    if not db.execute("EXISTS", key) or want is None:
        return db.execute("EXISTS", key) or None
    usage = db.execute("MEMORY", "USAGE", key, "SAMPLES", 0) if "memory_usage" in want else None
    seen = {"memory_usage": usage, "encoding": db.execute("OBJECT", "ENCODING", key).decode()}
    if "val_sds_len" in want:
        seen |= debug_figures(db.execute("DEBUG", "SDSLEN", key))
    if "ql_nodes" in want:
        seen |= debug_figures(db.execute("DEBUG", "OBJECT", key))
    for name in want.keys() & {"listpack", "ziplist", "intset"}:
        seen[name] = db.machine.read(db.value_address(key), len(want[name]) // 2).hex()
    if db.heap.name == "glibc":
        # A real glibc reuses chunks that are too large, so its figures are only near ours.
        for name, runs in want.items():
            if isinstance(runs, dict):
                slack = runs["max"] - runs["min"] + REUSED_CHUNKS + runs["min"] // 1000
                assert runs["min"] - slack <= seen[name] <= runs["max"] + slack + RARE_DRAW
                seen[name] = runs
    elif isinstance(runs := want.get("memory_usage"), dict):
        expected = db.expectation(key).memory_usage
        assert is_likely(expected, runs, bool(db.client.values.table_headers.peaks)), (
            expected,
            runs,
        )
        assert runs["min"] - (slack := runs["max"] - runs["min"] + RARE_DRAW) <= usage
        assert usage <= runs["max"] + slack
        seen["memory_usage"] = runs
    elif want["encoding"] in ("hashtable", "skiplist"):
        assert db.expectation(key).memory_usage.is_exact
    return {name: seen.get(name) for name in want}


def is_likely(expected, runs, has_deleted):
    """Whether real runs fit the model's distribution: its bounds hold, and so does its mean. After
    deletions the real mean depends on their order, and need only lie between low and high."""
    within = expected.least - 1 <= runs["min"] and runs["max"] <= expected.most + 1
    margin = 3 if has_deleted else 5 / runs["runs"] ** 0.5
    gap = abs(expected.mean - runs["mean"])
    return within and gap <= margin * expected.variance**0.5 + RARE_DRAW / runs["runs"]


def in_order(name, reply):
    width = 2 if name == "HGETALL" else 1
    groups = sorted(reply[at : at + width] for at in range(0, len(reply), width))
    return [item for group in groups for item in group]


@pytest.mark.parametrize("cases", [it for name in SERVER_CASES for it in by_configuration(name)])
def test_every_case_replays(cases):
    for case in cases:
        db = Keyspace(case["release"], case["target"], case["allocator"])
        for name, value in case["config"].items():
            db.execute("CONFIG", "SET", name, value)
        for number, step in enumerate(case["steps"]):
            command = as_arguments(step["cmd"])
            try:
                reply = db.execute(*command)
                reply = as_recorded(
                    in_order(step["cmd"][0], reply) if step.get("unordered") else reply
                )
            except CommandError as error:
                reply = {"error": str(error)}
            seen = (reply, describe(db, command[1], step["after"]))
            assert seen == (step["reply"], step["after"]), f"{case['name']}, step {number}"
            if "used_memory_growth" in step:
                assert db.totals().total == step["used_memory_growth"], f"{case['name']}, {number}"


# One in thirteen meets each load and each server at least once.
@pytest.mark.parametrize(
    "load",
    recorded("loads.jsonl")[::13] + recorded("release-loads.jsonl"),
    ids=lambda it: f"{it['name']}-{it['release']}",
)
def test_a_bulk_load_grows_used_memory_as_recorded(load):
    db, want = (
        Keyspace(load["release"], load["target"], load["allocator"]),
        load["used_memory_growth"],
    )
    for number in range(load["keys"]):
        for command in load["load"]:
            db.execute(*as_arguments(command, number))
    census = db.census()
    expected = census.expected.allocated
    if isinstance(want, dict):
        assert expected.low < expected.high
        assert expected.mean == pytest.approx(want["mean"], rel=0.005)
        assert census.totals.total == pytest.approx(want["mean"], rel=0.01)
    else:
        assert (census.totals.total, expected.low, expected.high) == (want, want, want)


@pytest.mark.parametrize(
    "row", recorded("bulk.jsonl"), ids=lambda r: f"{r['target']}-{r['keys']}-{r['value']['len']}"
)
def test_bulk_growth(row):
    config, value = Config(row["target"], row["allocator"], row["release"]), as_bytes(row["value"])
    pairs = [((row["key_pattern"] % n).encode(), value) for n in range(row["keys"])]
    db = Keyspace(config.release, config.target, config.allocator)
    for pair in pairs:
        db.execute("SET", *pair)
    assert db.heap.allocated == row["used_memory_growth"]
    assert db.execute("MEMORY", "USAGE", pairs[0][0]) == row["memory_usage_per_key"]
    totals = entries(count_shapes(pairs), config).totals
    assert totals.total == row["used_memory_growth"]
    assert totals.table == row["table_slots"] * db.machine.target.pointer_size


@pytest.mark.parametrize("target", recorded("targets.json"))
def test_struct_sizes_match_clang(target):
    structs = ServerStructs(Types(get_target(target)), SERVERS["redis-7.2.3"])
    sizes = {"robj": structs.robj.size, "quicklistNode": structs.node.size}
    assert sizes == recorded("targets.json")[target]["sizeof"]
