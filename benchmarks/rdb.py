"""`sdslab rdb` on a million mixed keys: its speed against rdbtools's, and its memory."""

import sys
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks import dump_data
from benchmarks.measures import SDSLAB, command_seconds, cpu_seconds_and_peak_bytes
from benchmarks.row import Row

KEYS = 1_000_000
JOBS = 200_000
SHARDS = 4
MEMBERS = 5_000_000

_RDBTOOLS = (sys.executable, "-m", "rdbtools.cli.rdb", "--command", "memory", "--largest", "10")


def _in_turns(commands: Sequence[Sequence[str | Path]], rounds: int) -> list[tuple[float, float]]:
    """Each one's least CPU seconds and most megabytes. Taking turns, they share a slow spell."""
    turns = [list(map(cpu_seconds_and_peak_bytes, commands)) for _ in range(rounds)]
    return [
        (min(seconds for seconds, _ in runs), max(peak for _, peak in runs) / 1e6)
        for runs in zip(*turns, strict=True)
    ]


def _use(command: Sequence[str | Path], rounds: int = 1) -> tuple[float, float]:
    return _in_turns([command], rounds)[0]


def rows(folder: Path) -> Iterator[Row]:
    mixed = dump_data.write_mixed(folder / "mixed.rdb", KEYS)
    both = [[*SDSLAB, "rdb", str(mixed), *options] for options in (["--no-advice"], [])]
    (plain, plain_peak), (advised, advised_peak) = _in_turns(both, rounds=3)
    yield Row("rdb on 1M keys: thousands of keys a second", KEYS / plain / 1000)
    if find_spec("rdbtools"):
        theirs, _ = _use([*_RDBTOOLS, mixed])
        yield Row("the same, in rdbtools's", theirs / plain, 10, 25, more_is_better=True)
        # Shards are timed by the clock. rdbtools would read them one after the other.
        shards = [*SDSLAB, "rdb", *[str(mixed)] * SHARDS, "--no-advice", "--jobs", "2"]
        ours = min(command_seconds(*shards)() for _ in range(3))
        name = f"{SHARDS} shards on two cores, in rdbtools's"
        yield Row(name, SHARDS * theirs / ours, 25, more_is_better=True)
        jobs = dump_data.write_jobs(folder / "jobs.rdb", JOBS)
        ours, theirs = (
            _use([*SDSLAB, "rdb", jobs, "--no-advice"], 3)[0],
            _use([*_RDBTOOLS, jobs])[0],
        )
        yield Row("job-like hashes in tables, in rdbtools's", theirs / ours, 6, more_is_better=True)
    yield Row("with advice: time", advised / plain, 2)
    yield Row("rdb on 1M keys: peak MB", plain_peak, 200)
    yield Row("with advice: peak MB", advised_peak, 200)
    more = dump_data.write_mixed(mixed, 3 * KEYS)
    yield Row("3 times the keys: memory", _use([*SDSLAB, "rdb", more])[1] / advised_peak, 1.2)
    one = dump_data.write_one_set(mixed, MEMBERS)
    yield Row("one key of 5M members: peak MB", _use([*SDSLAB, "rdb", one])[1], 200)
