"""The measurements. Each is a ratio of two things timed in turns, in this run."""

import random
import resource
import struct
import subprocess
import sys
import time
import timeit
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median

from allocator import make_allocator
from emu import Machine
from sds import Library

SDSLAB = (sys.executable, "-m", "sdslab")
COUNTING_LOOP = """
import sys
def count(path):
    counts = {}
    for line in open(path, "rb"):
        length = len(line) - 1
        counts[length] = counts.get(length, 0) + 1
count(sys.argv[1])
"""
# A child inherits its parent's peak, so the command is started by a small process in between.
_USE_OF_CHILD = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
use = resource.getrusage(resource.RUSAGE_CHILDREN)
print(use.ru_utime + use.ru_stime, use.ru_maxrss)
"""
MILLION_STRINGS = """
for _ in range(1_000_000):
    lib.sdsnewlen(b"x" * 24, 24)
"""
SEVEN_GIB = 'lib.sdscat(lib.sdsMakeRoomFor(lib.sdsnewlen(0, 5 << 30), 2 << 30), b"end")'

_NEW_LIBRARY = "from sdslab.config import Config\nlib = Config().build()\n"
_TRIAL_SECONDS = 0.004
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class BareMemory:
    """The practical limit in pure Python: one method, a dict look-up and an unpack."""

    def __init__(self) -> None:
        self.pages = {0x100000: bytearray(4096)}
        self.unpack = struct.Struct("<Q").unpack_from

    def read(self, address: int) -> object:
        return self.unpack(self.pages[address >> 12], address & 4095)[0]


def fastest(trials: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """Take turns, so that a busy moment slows every side, and keep each one's best."""
    results = [{name: trial() for name, trial in trials.items()} for _ in range(rounds)]
    return {name: min(result[name] for result in results) for name in trials}


def operations_in_bare_reads() -> dict[str, float]:
    lib = Library(make_allocator("jemalloc", Machine()))
    s = lib.sdsnewlen(data := b"x" * 24, 24)
    names = {"bare": BareMemory(), "lib": lib, "machine": lib.machine, "s": s, "data": data}
    statements = {
        "bare": "bare.read(0x100000008)",
        "read": "machine.read(s, 8)",
        "cycle": "t = lib.sdsnewlen(data, 24); lib.sdslen(t); lib.sdsfree(t)",
    }
    try:
        import unicorn
    except ImportError:
        pass
    else:
        names["engine"] = engine = unicorn.Uc(unicorn.UC_ARCH_X86, unicorn.UC_MODE_64)
        engine.mem_map(0x100000000, 4096)
        statements["unicorn"] = "engine.mem_read(0x100000008, 8)"

    # Trials are short and about equally long. A machine's speed drifts, and a long trial would
    # never get the quiet moment that a short one does.
    timers = {
        name: timeit.Timer(statement, globals=names) for name, statement in statements.items()
    }
    counts = {
        name: int(1000 * _TRIAL_SECONDS / timer.timeit(1000)) for name, timer in timers.items()
    }
    rounds = [
        {name: timer.timeit(counts[name]) / counts[name] for name, timer in timers.items()}
        for _ in range(200)
    ]
    return {name: median(each[name] / each["bare"] for each in rounds) for name in timers}


def command_seconds(*command: str | Path) -> Callable[[], float]:
    def trial() -> float:
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start

    return trial


def children_cpu_seconds() -> float:
    """The CPU time of all the commands that this process has run so far."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cpu_seconds_and_peak_bytes(command: Sequence[str | Path]) -> tuple[float, int]:
    seconds, peak = subprocess.check_output([sys.executable, "-c", _USE_OF_CHILD, *command]).split()
    return float(seconds), int(peak) * _RSS_UNIT


def peak_bytes(command: Sequence[str | Path]) -> int:
    return cpu_seconds_and_peak_bytes(command)[1]


def peak_with_library(code: str) -> int:
    return peak_bytes([sys.executable, "-c", _NEW_LIBRARY + code])


def host_bytes_per_emulated_byte() -> float:
    heap = make_allocator("jemalloc", Machine())
    Library(heap).sdsnewlen(b"x" * 24, 24)
    return (peak_with_library(MILLION_STRINGS) - peak_with_library("")) / (heap.allocated * 1e6)


def write_lines(path: Path, count: int) -> Path:
    """Lengths are log-normal around 25 bytes, and the same in every run."""
    rng = random.Random(0)
    block = b"".join(b"x" * (1 + int(rng.lognormvariate(3.2, 0.6))) + b"\n" for _ in range(100_000))
    with path.open("wb") as file:
        file.writelines([block] * (count // 100_000))
    return path
