"""malloc and its kin. A new block's pointer reaches the bytes that were asked for."""

from emu.c.runtime import Runtime
from emu.c.values import NULL, Pointer

_HEAP_STEPS = 70


class Allocation:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._heap = runtime, runtime.heap

    def _given(self, address: int, size: int) -> Pointer:
        runtime = self._runtime
        runtime.charge(_HEAP_STEPS if size < 4096 else 5 * _HEAP_STEPS)
        runtime.check_touched()
        if not address:
            runtime.set_errno("ENOMEM")
            return NULL
        return runtime.as_asked(address, size)

    def malloc(self, size: int) -> Pointer:
        return self._given(self._heap.malloc(size), size)

    def calloc(self, count: int, size: int) -> Pointer:
        return self._given(self._heap.calloc(count, size), count * size)

    def realloc(self, block: Pointer, size: int) -> Pointer:
        runtime = self._runtime
        runtime.check_free(block, "realloc")
        before = (block[1] or runtime.object_at(block[0])) if block[0] else None
        kept = before.whole.reach if before else size
        runtime.charge(2 * _HEAP_STEPS + min(kept, size, 1 << 24) // 256)
        address = self._heap.realloc(block[0], size)
        if address and kept < size:  # whatever the slack held was never the program's
            runtime.machine.forget(address + kept, size - kept)
        return self._given(address, size) if address or size else NULL

    def reallocarray(self, block: Pointer, count: int, size: int) -> Pointer:
        fits = count * size <= self._runtime.machine.target.size_max
        return self.realloc(block, count * size) if fits else self._given(0, 0)

    def free(self, block: Pointer) -> None:
        self._runtime.charge(_HEAP_STEPS)
        self._runtime.check_free(block, "free")
        self._heap.free(block[0])

    def malloc_usable_size(self, block: Pointer) -> int:
        self._runtime.charge(_HEAP_STEPS)
        self._runtime.check(block, 0, "size query")
        size = self._heap.usable_size(block[0])
        self._runtime.claim_slack(block)
        return size

    def extend_to_usable(self, block: Pointer, size: int) -> Pointer:
        self._runtime.claim_slack(block, declared=True)
        return block

    def alloca(self, size: int) -> Pointer:
        self._runtime.charge(_HEAP_STEPS)
        stack = self._runtime.stack
        it = stack.allocate(stack.frames[-1], None, size)
        return it.start, it
