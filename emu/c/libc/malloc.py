"""<stdlib.h>: malloc and its kin. A new block's pointer reaches the bytes that were asked for."""

from emu.c.libc import Functions, direct
from emu.c.libc.errno import ERRORS, set_errno
from emu.c.runtime.cells import CELLS_ON_WRITE
from emu.c.runtime.core import Runtime
from emu.c.runtime.limits import MAX_TOUCHED_BYTES
from emu.c.runtime.values import ALWAYS, NO_CELLS, NULL, ZEROED, Object, Pointer, defined
from emu.memory import PAGE

HEADERS = {
    "stdlib.h": """
        void *malloc(size_t); void *calloc(size_t, size_t); void *realloc(void *, size_t);
        void *reallocarray(void *, size_t, size_t); void free(void *); void *alloca(size_t);
        void *aligned_alloc(size_t, size_t); int posix_memalign(void **, size_t, size_t);
        void *valloc(size_t);
    """,
    "malloc.h": """
        #include <stdlib.h>
        size_t malloc_usable_size(void *); void *memalign(size_t, size_t);
        #pragma unsupported mallinfo2? mallopt malloc_(stats|trim|info)
    """,
    "alloca.h": "#include <stdlib.h>",
    "": "void *extend_to_usable(void *, size_t);",
}

_HEAP_STEPS = 40
_SMALL = 4096
_MAX_PAGES = MAX_TOUCHED_BYTES // PAGE
_NODE = 128
_new = object.__new__


class Allocation(Functions):
    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._heap, self._pages = runtime.heap, runtime.machine.direct_pages
        self._cells, self._stack = runtime.cells, runtime.stack

    def _given(self, address: int, size: int, types: int = ALWAYS) -> Pointer:
        runtime = self._runtime
        runtime.charge(3 * _HEAP_STEPS if size < _SMALL else 8 * _HEAP_STEPS)
        runtime.check_touched()
        if not address:
            set_errno(runtime, "ENOMEM")
            return NULL
        block = runtime.as_asked(address, size)
        if block[1]:
            block[1].types = types
        return block

    @direct
    def malloc(self, size: int) -> Pointer:
        runtime, cells = self._runtime, self._cells
        if type(size) is not int or size >= _SMALL or runtime.follows_heap:
            size = defined(size, "an argument of malloc")
            return self._given(runtime.following(self._heap.malloc, size), size)
        address, usable = self._heap.malloc_usable(size)
        if not address:
            return self._given(0, size)
        if runtime.limits.weighted:
            runtime.steps_left -= _HEAP_STEPS
        # What Object.__init__ does, in a third of the time.
        it = runtime.objects[address] = _new(Object)
        it.start, it.usable, it.requested = address, usable, size
        it.read_end = it.write_end = it.declared_end = address + size
        it.born, it.on_heap, it.reallocated = self._stack.site(), True, False
        it._block = it.subobjects = it.declared = it.unwritten_bits = None
        it.died = it.factors = ()
        it.pointer_table, it.types, it.kinds = None, ALWAYS, 0
        if size <= _NODE and cells.room >= 0:
            it.cells, it.reads = {}, CELLS_ON_WRITE
            cells.holders.append(it)
            cells.room -= 1 + (size >> 2)
        else:
            it.cells, it.reads, it.pointer_table = NO_CELLS, 0, {}
        if len(self._pages) > _MAX_PAGES:
            runtime.check_touched()
        return address, it

    def calloc(self, count: int, size: int) -> Pointer:
        address = self._runtime.following(self._heap.calloc, count, size)
        block = self._given(address, count * size, ALWAYS | ZEROED)
        if block[1]:
            block[1].factors = (count, size)
        return block

    def aligned_alloc(self, alignment: int, size: int) -> Pointer:
        if alignment.bit_count() != 1:
            set_errno(self._runtime, "EINVAL")
            return NULL
        return self._given(self._runtime.following(self._heap.aligned_alloc, alignment, size), size)

    def memalign(self, alignment: int, size: int) -> Pointer:
        return self.aligned_alloc(1 << max(alignment - 1, 0).bit_length(), size)

    def valloc(self, size: int) -> Pointer:
        return self.aligned_alloc(self._types.target.page_size, size)

    def posix_memalign(self, into: Pointer, alignment: int, size: int) -> int:
        if alignment.bit_count() != 1 or alignment < self._types.target.pointer_size:
            return ERRORS["EINVAL"][0]
        if not (block := self.aligned_alloc(alignment, size))[0]:
            return ERRORS["ENOMEM"][0]
        self._runtime.store_pointer(into, block)
        return 0

    def realloc(self, block: Pointer, size: int) -> Pointer:
        runtime = self._runtime
        runtime.check_free(block, "realloc")
        before = runtime.whole_of(block) if block[0] else None
        kept = before.reach if before else size
        runtime.charge(2 * _HEAP_STEPS + min(kept, size, 1 << 24) // 256)
        address = runtime.following(self._heap.realloc, block[0], size)
        if address and kept < size:  # whatever the slack held was never the program's
            runtime.machine.forget(address + kept, size - kept)
        types = before.types if before else ALWAYS
        return self._given(address, size, types) if address or size else NULL

    def reallocarray(self, block: Pointer, count: int, size: int) -> Pointer:
        fits = count * size <= self._runtime.machine.target.size_max
        return self.realloc(block, count * size) if fits else self._given(0, 0)

    @direct
    def free(self, block: Pointer) -> None:
        runtime = self._runtime
        address, it = block if type(block) is tuple else defined(block, "an argument of free")
        if runtime.limits.weighted:
            runtime.steps_left -= _HEAP_STEPS
        is_live_block = type(it) is Object and it.on_heap and it.start == address <= it.read_end
        if it is None or not is_live_block or runtime.follows_heap:
            runtime.check_free(block, "free")
            runtime.following(self._heap.free, address)
            return
        self._heap.free(address)
        if it.subobjects or runtime.on_step:
            it.end_life(self._stack.site())
        else:
            # What end_life does. Only a tracer would look at the pointers in a dead block.
            it.read_end = it.write_end = -1
            it.died, it.cells, it.pointer_table = self._stack.site(), NO_CELLS, None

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
