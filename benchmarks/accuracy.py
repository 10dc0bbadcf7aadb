"""How far sdslab and rdbtools are from what a real server held, on the dumps that both can read."""

import gzip
import json
import lzma
import re
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from statistics import mean

from benchmarks.measures import SDSLAB
from benchmarks.row import Row

_RECORDINGS = Path(__file__).resolve().parent.parent / "tests/recordings/rdb"
_SERVER = {"release": "redis-6.2.14", "target": "x86_64", "allocator": "jemalloc", "config": {}}


def _ours(dump: Path) -> int:
    output = subprocess.run(
        [*SDSLAB, "rdb", dump, "--format", "json", "--no-advice"], check=True, capture_output=True
    )
    return int(json.loads(output.stdout)["results"][0]["total"])


def _theirs(dump: Path) -> float:
    command = [sys.executable, "-m", "rdbtools.cli.rdb", "--command", "memory", str(dump)]
    # It does not quote every key, so the size is found from the end of each row.
    sizes = re.findall(rb",([\d.]+),\w+,\d+,\d+,[^,\n]*\n", subprocess.check_output(command))
    return sum(map(float, sizes))


def rows(folder: Path) -> Iterator[Row]:
    tools = {"sdslab": _ours, **({"rdbtools": _theirs} if find_spec("rdbtools") else {})}
    for load in map(
        json.loads, lzma.decompress((_RECORDINGS / "truth.jsonl.xz").read_bytes()).splitlines()
    ):
        name = Path(load["file"]).name
        if name.endswith("+redis-6.2.14.rdb.gz") and all(load[it] == _SERVER[it] for it in _SERVER):
            dump = folder / "recorded.rdb"
            dump.write_bytes(gzip.decompress((_RECORDINGS / name).read_bytes()))
            for tool, total in tools.items():
                error = 100 * (total(dump) / mean(load["runs"]) - 1)
                yield Row(f"{name.partition('+')[0]}: % off, {tool}", error)
