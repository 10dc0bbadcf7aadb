"""The machine, start-up and a large text file."""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks import measures
from benchmarks.measures import SDSLAB, command_seconds, fastest, peak_bytes
from benchmarks.row import Row


def _core() -> Iterator[Row]:
    ratios = measures.operations_in_bare_reads()
    yield Row("checked 8-byte read, in bare reads", ratios["read"], 5, 3)
    if "unicorn" in ratios:
        yield Row("Unicorn's mem_read, in bare reads", ratios["unicorn"])
    yield Row("sdsnewlen + sdslen + sdsfree, in bare reads", ratios["cycle"], 50, 30)
    yield Row("host bytes per emulated byte", measures.host_bytes_per_emulated_byte(), 4, 2.5)
    yield Row(
        "host MiB for a 7 GiB string", measures.peak_with_library(measures.SEVEN_GIB) / 2**20, 100
    )


def _commands(folder: Path) -> Iterator[Row]:
    start_up = {
        "ours": command_seconds(*SDSLAB, "overhead", "--len", "44"),
        "imports": command_seconds(sys.executable, "-c", "import typer, rich.table"),
    }
    best = fastest(start_up, rounds=20)
    yield Row("overhead --len 44, against two imports", best["ours"] / best["imports"], 2, 1.3)

    small = measures.write_lines(folder / "small.txt", 500_000)
    large = measures.write_lines(folder / "large.txt", 5_000_000)
    trials = {
        "small": command_seconds(*SDSLAB, "overhead", small),
        "large": command_seconds(*SDSLAB, "overhead", large),
        "loop": command_seconds(sys.executable, "-c", measures.COUNTING_LOOP, large),
    }
    best = fastest(trials, rounds=5)
    yield Row("overhead on 5M lines, against a loop", best["large"] / best["loop"], 2, 1.2)
    yield Row("10 times the lines: time", best["large"] / best["small"], 10)
    peaks = [peak_bytes([*SDSLAB, "overhead", path]) for path in (large, small)]
    yield Row("10 times the lines: memory", peaks[0] / peaks[1], 1.1)


def rows(folder: Path) -> Iterator[Row]:
    yield from _core()
    yield from _commands(folder)
