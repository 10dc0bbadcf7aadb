"""A program's streams. Its files exist only here: nothing is ever written on the host."""

from collections.abc import Callable, Mapping
from random import Random
from typing import TYPE_CHECKING

from emu.c.runtime.values import Pointer
from emu.faults import LimitExceeded, NullDereference, UndefinedBehaviour

if TYPE_CHECKING:
    from emu.c.runtime.core import Runtime

MAX_FILE = 64 << 20
MAX_OPEN = 1003  # with the three standard ones
DEVICES = (b"/dev/null", b"/dev/zero", b"/dev/random", b"/dev/urandom")

# As <stdio.h> defines them.
STDOUT: Pointer = (1, None)
STDERR: Pointer = (2, None)
STDIN: Pointer = (3, None)


class Input:
    """Standard input. What `fetch` gives, a line at a time, is kept, so that several runs can
    share one and each read it from the start."""

    def __init__(self, data: bytes = b"", fetch: Callable[[], bytes] | None = None) -> None:
        self.data, self._fetch = bytearray(data), fetch

    def extend(self, before_waiting: Callable[[], None]) -> bool:
        if self._fetch is None:
            return False
        if len(self.data) > MAX_FILE:
            raise LimitExceeded(f"the program has read {MAX_FILE >> 20} MiB of input")
        before_waiting()
        self.data += (more := self._fetch())
        if not more:
            self._fetch = None
        return bool(more)


class Stream:
    def __init__(self, data: bytearray, mode: str, more: Callable[[], bool] | None = None) -> None:
        self.data, self._more = data, more
        self.readable, self.writable = "r" in mode or "+" in mode, mode[0] != "r" or "+" in mode
        self.appends = mode[0] == "a"
        self.position = len(data) if mode == "a" else 0
        self.pushed = b""  # by ungetc
        self.at_end = self.failed = False
        self.misses = 0  # reads in a row that got nothing

    def _wait(self) -> bool:
        return self._more is not None and self._more()

    def peek(self, limit: int | None, until: int | None = None) -> bytes:
        """What comes next: up to `limit` bytes, ending with `until` if that comes first."""
        if not self.readable:
            self.failed = True
            return b""
        if until is not None and until in self.pushed:
            return self.pushed[: self.pushed.index(until) + 1][:limit]
        start = searched = self.position
        end = start + (MAX_FILE if limit is None else max(limit - len(self.pushed), 0))
        while True:
            found = -1 if until is None else self.data.find(until, searched, end)
            searched = len(self.data)
            if found >= 0 or searched >= end or not self._wait():
                break
        return self.pushed[:limit] + self.data[start : found + 1 if found >= 0 else end]

    def skip(self, count: int) -> None:
        self.position += max(count - len(self.pushed), 0)
        self.pushed = self.pushed[count:]

    def read(self, limit: int | None, until: int | None = None) -> bytes:
        data = self.peek(limit, until)
        self.skip(len(data))
        self.misses = 0 if data else self.misses + 1
        if len(data) != limit and not (data and data[-1] == until) and self.readable:
            self.at_end = True
        return data

    def tell(self) -> int:
        return self.position - len(self.pushed)


class Device(Stream):
    """One of `DEVICES`. What is written to it is lost."""

    def __init__(self, name: bytes, mode: str) -> None:
        super().__init__(bytearray(), mode, self._refill if name != b"/dev/null" else None)
        self._random = Random(0) if b"random" in name else None

    def _refill(self) -> bool:
        if len(self.data) > MAX_FILE:
            raise LimitExceeded(f"the program has read {MAX_FILE >> 20} MiB from a device")
        self.data += self._random.randbytes(4096) if self._random else bytes(4096)
        return True


class Files:
    """A FILE stands for a descriptor, and a descriptor for a stream. Nothing is buffered."""

    def __init__(self, runtime: "Runtime") -> None:
        self._runtime = runtime
        self.named: dict[bytes, bytearray] = {}
        # Called before the program waits for input, so that its prompt can be shown.
        self.before_waiting: Callable[[], None] = lambda: None
        self.stdin = Stream(bytearray(), "r")
        self.stdout, self.stderr = Stream(bytearray(), "a"), Stream(bytearray(), "a")
        self.descriptors = {0: self.stdin, 1: self.stdout, 2: self.stderr}
        # By a FILE's address. None once it is closed.
        self._numbers: dict[int, int | None] = {STDIN[0]: 0, STDOUT[0]: 1, STDERR[0]: 2}
        self._written = 0

    def supply(self, stdin: Input, files: Mapping[str, bytes]) -> None:
        self.stdin = Stream(stdin.data, "r", lambda: stdin.extend(self.before_waiting))
        self.descriptors[0] = self.stdin
        for name, data in files.items():
            self.named[normal_name(name.encode(errors="surrogateescape"))] = bytearray(data)

    def descriptor_of(self, file: Pointer) -> int:
        if not file[0]:
            raise NullDereference("this FILE * is NULL; did fopen fail?", address=0)
        if file[0] not in self._numbers:
            raise UndefinedBehaviour(f"{file[0]:#x} is not a FILE * that fopen returned")
        if (descriptor := self._numbers[file[0]]) is None:
            raise UndefinedBehaviour("this FILE * was closed by fclose")
        return descriptor

    def stream(self, file: Pointer) -> Stream:
        """One that gives and takes nothing, if the descriptor was closed under the FILE."""
        return self.descriptors.get(self.descriptor_of(file)) or Stream(bytearray(), "r")

    def is_standard(self, stream: Stream) -> bool:
        return stream in (self.stdin, self.stdout, self.stderr)

    def bind(self, descriptor: int, stream: Stream | None) -> None:
        if stream:
            self.descriptors[descriptor] = stream
        else:
            self.descriptors.pop(descriptor, None)

    def add_descriptor(self, stream: Stream) -> int | None:
        """The lowest that is free, unless too many are open."""
        descriptor = next((n for n in range(MAX_OPEN) if n not in self.descriptors), None)
        if descriptor is not None:
            self.descriptors[descriptor] = stream
        return descriptor

    def add_file(self, descriptor: int) -> int:
        """The address of a new FILE."""
        address = self._runtime.segments.bss.take(1)
        self._numbers[address] = descriptor
        return address

    def close(self, file: Pointer) -> None:
        self.bind(self.descriptor_of(file), None)
        self._numbers[file[0]] = None

    def extend(self, stream: Stream, size: int) -> None:
        """Pad a file with zeros, if it is shorter."""
        self._written += (growth := max(size - len(stream.data), 0))
        if self._written > MAX_FILE:
            raise LimitExceeded(f"the program has written {MAX_FILE >> 20} MiB to files")
        stream.data += bytes(growth)

    def write(self, stream: Stream, data: bytes) -> bool:
        self._runtime.charge(8 + len(data) // 256)
        if stream is self.stdout or stream is self.stderr:
            limit = self._runtime.limits.output
            room = limit - len(self.stdout.data) - len(self.stderr.data)
            stream.data += data[:room]
            if len(data) > room:
                raise LimitExceeded(f"the program has printed {limit:,} bytes")
        elif not stream.writable:
            stream.failed = True
        elif not isinstance(stream, Device):
            start = len(stream.data) if stream.appends else stream.tell()
            self.extend(stream, start + len(data))
            stream.data[start : start + len(data)] = data
            stream.position, stream.pushed = start + len(data), b""
        return stream.writable


def normal_name(name: bytes) -> bytes:
    while name.startswith(b"./"):
        name = name[2:]
    return name
