"""What advice adds to the time of `sdslab overhead`, on data with many distinct lengths."""

import random
from collections.abc import Iterable, Iterator
from pathlib import Path

from benchmarks.measures import SDSLAB, command_seconds, fastest
from benchmarks.row import Row

_ENTRIES = ("--key-column", "key", "--length-column", "length")


def _table(path: Path, header: str, rows: Iterable[tuple[object, object]]) -> str:
    path.write_text(f"{header}\n" + "".join(f"{first},{second}\n" for first, second in rows))
    return str(path)


def cases(folder: Path) -> dict[str, tuple[str, ...]]:
    rng, keyed = random.Random(0), "key,length"
    lengths = ((length, 1) for length in range(200_000))
    values = ((f"user:{n}", n) for n in range(12_000))
    keys = (("k" * n, 10) for n in range(1, 12_001))
    mixed = ((f"user:{n}:{'k' * rng.randrange(30)}", rng.randrange(300)) for n in range(100_000))
    return {
        "200,000 lengths": (_table(folder / "lengths.csv", "length,count", lengths),),
        "12,000 value lengths": (_table(folder / "values.csv", keyed, values), *_ENTRIES),
        "12,000 key lengths": (_table(folder / "keys.csv", keyed, keys), *_ENTRIES),
        "100,000 mixed entries": (_table(folder / "mixed.csv", keyed, mixed), *_ENTRIES),
    }


def rows(folder: Path) -> Iterator[Row]:
    for name, arguments in cases(folder).items():
        trials = {
            "with": command_seconds(*SDSLAB, "overhead", *arguments),
            "without": command_seconds(*SDSLAB, "overhead", *arguments, "--no-advice"),
        }
        best = fastest(trials, rounds=2)
        yield Row(f"advice on {name}, against none", best["with"] / best["without"], 2)
