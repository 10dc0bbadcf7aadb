"""jemalloc's own interface, as a server's bundled copy has it, on the emulated heap."""

from allocator import Heap
from emu import InvalidFree
from emu.c.libc.access import store_number
from emu.c.libc.malloc import Allocation
from emu.c.program import Program
from emu.c.runtime.values import Native, Pointer
from sdslab.source.families import Families

# The two macros without a number are those of Redis's patches to jemalloc.
HEADER = """
    #include <malloc.h>
    #include <stdbool.h>
    #include <stdint.h>
    #include <limits.h>
    #include <strings.h>
    #define JEMALLOC_VERSION "5.3.0"
    #define JEMALLOC_VERSION_MAJOR 5
    #define JEMALLOC_VERSION_MINOR 3
    #define JEMALLOC_VERSION_BUGFIX 0
    #define JEMALLOC_FRAG_HINT
    #define JEMALLOC_ALLOC_WITH_USIZE
    #define MALLOCX_ZERO 0x40
    #define MALLOCX_TCACHE(cache) (((cache) + 2) << 8)
    #define MALLOCX_TCACHE_NONE MALLOCX_TCACHE(-1)
    #define MALLOCX_ARENA(arena) (((int)(arena) + 1) << 20)
    #define MALLCTL_ARENAS_ALL 4096
    void *je_malloc(size_t);
    void *je_calloc(size_t, size_t);
    void *je_realloc(void *, size_t);
    void je_free(void *);
    void *je_mallocx(size_t, int);
    void *je_rallocx(void *, size_t, int);
    void je_dallocx(void *, int);
    void je_sdallocx(void *, size_t, int);
    size_t je_sallocx(const void *, int);
    size_t je_nallocx(size_t size, int flags);
    int je_mallctl(const char *, void *, size_t *, void *, size_t);
    int je_mallctlnametomib(const char *, size_t *, size_t *);
    int je_mallctlbymib(const size_t *, size_t, void *, size_t *, void *, size_t);
    void je_malloc_stats_print(void (*)(void *, const char *), void *, const char *);
    #define nallocx je_nallocx
    #define je_malloc_usable_size malloc_usable_size
"""

_FAMILY = "jemalloc"
_ZERO = 0x40


class Jemalloc:
    """Each method is the function whose name is its own after `je_`. Of the flags, only
    MALLOCX_ZERO has an effect."""

    def __init__(self, program: Program, heap: Heap, families: Families) -> None:
        self._runtime, self._heap, self._families = program.runtime, heap, families
        self._libc = Allocation(program.runtime)

    def natives(self) -> dict[str, Native]:
        names = [name for name in vars(Jemalloc) if name[0] != "_" and name != "natives"]
        return {f"je_{name}": getattr(self, name) for name in names}

    def _claimed(self, block: Pointer) -> Pointer:
        self._families.claim(block[0], _FAMILY)
        return block

    def _report_size(self, block: Pointer, place: Pointer) -> Pointer:
        if place[0] and block[0]:
            store_number(
                self._runtime, place, self._runtime.machine.types.size_t, self.sallocx(block)
            )
        return block

    def malloc(self, size: int) -> Pointer:
        return self._claimed(self._libc.malloc(size))

    def calloc(self, count: int, size: int) -> Pointer:
        return self._claimed(self._libc.calloc(count, size))

    def realloc(self, block: Pointer, size: int, flags: int = 0) -> Pointer:
        self._families.check(block, "je_realloc", _FAMILY)
        return self._claimed(self._libc.realloc(block, size))

    def free(self, block: Pointer, flags: int = 0) -> None:
        self._families.check(block, "je_free", _FAMILY)
        self._libc.free(block)

    rallocx, dallocx = realloc, free

    def mallocx(self, size: int, flags: int) -> Pointer:
        return self.calloc(1, size) if flags & _ZERO else self.malloc(size)

    def sdallocx(self, block: Pointer, size: int, flags: int) -> None:
        self._families.check(block, "je_sdallocx", _FAMILY)
        if self._heap.nallocx(size) != self._heap.usable_size(block[0]):
            found = self._heap.block_at(block[0])
            message = (
                f"{found or 'NULL'} is freed with the size {size:,}, which is in another class"
            )
            raise InvalidFree(message, address=block[0], block=found)
        self.free(block)

    def sallocx(self, block: Pointer, flags: int = 0) -> int:
        return self._libc.malloc_usable_size(block)

    def nallocx(self, size: int, flags: int) -> int:
        return self._heap.nallocx(size)

    def malloc_with_usize(self, size: int, usable: Pointer) -> Pointer:
        return self._report_size(self.malloc(size), usable)

    def calloc_with_usize(self, count: int, size: int, usable: Pointer) -> Pointer:
        return self._report_size(self.calloc(count, size), usable)

    def realloc_with_usize(self, block: Pointer, size: int, old: Pointer, new: Pointer) -> Pointer:
        return self._report_size(self.realloc(self._report_size(block, old), size), new)

    def free_with_usize(self, block: Pointer, usable: Pointer) -> None:
        self.free(self._report_size(block, usable))
