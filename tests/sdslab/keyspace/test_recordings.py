import pytest

from emu import Types, get_target
from sdslab.config import Config
from sdslab.keyspace import CommandError, Keyspace
from sdslab.keyspace.structs import declare_structs
from sdslab.studies.entries import count_shapes, entries
from tests.replay import as_bytes, as_recorded, by_configuration, debug_figures, recorded


def describe(db, key, want):
    usage = db.execute("MEMORY", "USAGE", key, "SAMPLES", 0)
    if usage is None or want is None:
        return usage
    seen = {"memory_usage": usage, "encoding": db.execute("OBJECT", "ENCODING", key).decode()}
    if "val_sds_len" in want:
        seen |= debug_figures(db.execute("DEBUG", "SDSLEN", key))
    if "ql_nodes" in want:
        seen |= debug_figures(db.execute("DEBUG", "OBJECT", key))
    if "listpack" in want:
        seen["listpack"] = db.machine.read(db.value_address(key), len(want["listpack"]) // 2).hex()
    return {name: seen.get(name) for name in want}


@pytest.mark.parametrize("cases", by_configuration("server.jsonl"))
def test_every_case_replays(cases):
    for case in cases:
        db = Keyspace(case["release"], case["target"], case["allocator"])
        for name, value in case["config"].items():
            db.execute("CONFIG", "SET", name, value)
        for number, step in enumerate(case["steps"]):
            command = list(map(as_bytes, step["cmd"]))
            try:
                reply = as_recorded(db.execute(*command))
            except CommandError as error:
                reply = {"error": str(error)}
            seen = (reply, describe(db, command[1], step["after"]))
            assert seen == (step["reply"], step["after"]), f"{case['name']}, step {number}"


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
    structs = declare_structs(Types(get_target(target)))
    sizes = {"robj": structs.robj.size, "quicklistNode": structs.node.size}
    assert sizes == recorded("targets.json")[target]["sizeof"]
