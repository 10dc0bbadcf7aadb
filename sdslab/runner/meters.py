"""<sdslab.h>: counters that let a program measure itself. Each counts from its first call."""

from contextlib import ExitStack

from allocator import Heap
from emu import HeapEvent
from emu.c.runtime.core import Runtime

HEADER = """
    #include <stddef.h>
    size_t heap_bytes_read(void);
    size_t heap_allocations(void);
"""


class Meters:
    def __init__(self, heap: Heap, runtime: Runtime) -> None:
        self._heap, self._runtime = heap, runtime
        self._watching = ExitStack()
        self.counts: dict[str, int] = {}

    def heap_bytes_read(self) -> int:
        """Bytes read from the heap, by the program and by the functions that it calls."""
        self._runtime.cells.clear()  # from now on, every read must reach the machine
        if "read" not in self.counts:
            self._watching.enter_context(self._heap.machine.watch(self._accessed))
        return self.counts.setdefault("read", 0)

    def heap_allocations(self) -> int:
        """Successful calls of malloc, calloc and realloc."""
        if "allocated" not in self.counts:
            self._watching.enter_context(self._heap.watch(self._changed))
        return self.counts.setdefault("allocated", 0)

    def _accessed(self, verb: str, address: int, size: int) -> None:
        if verb == "read" and self._heap.block_at(address):
            self.counts["read"] += size

    def _changed(self, event: HeapEvent) -> None:
        self.counts["allocated"] += event.new is not None
