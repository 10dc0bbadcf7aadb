"""Stand-ins for the headers of Redis, Valkey and hiredis that an sds.c includes."""

from collections.abc import Callable

from allocator import Heap
from emu.c.native import Native
from emu.c.native.stdlib import assert_fail
from emu.c.native.strings import write_at
from emu.c.program import Program
from emu.c.values import NULL, Pointer
from sds import RELEASES
from sds.zmalloc import Zmalloc

_ASSERTIONS = """
    #include <assert.h>
    #include <stdlib.h>
    #include "config.h"
    void _serverAssert(const char *condition, const char *file, int line);
    #define serverAssert assert
    #define panic(...) __assert_fail("panic(" #__VA_ARGS__ ")")
    #define serverPanic panic
    #define redis_unreachable abort
    #define valkey_unreachable abort
"""
_JEMALLOC = """
    #include <malloc.h>
    size_t je_nallocx(size_t size, int flags);
    #define nallocx je_nallocx
    #define je_malloc_usable_size malloc_usable_size
"""

# These take precedence over files of the same name, which would pull in the whole server.
STAND_INS = {
    "fmacros.h": "",
    "solarisfixes.h": "",
    "win32.h": "",
    "config.h": """
        #define likely(condition) (condition)
        #define unlikely(condition) (condition)
        #define UNUSED(name) ((void)(name))
    """,
    "redisassert.h": _ASSERTIONS,
    "serverassert.h": _ASSERTIONS,
    "jemalloc.h": _JEMALLOC,
    "jemalloc/jemalloc.h": _JEMALLOC,
    "server.h": '#include "zmalloc.h"\n#include "util.h"\n#include "redisassert.h"',
    "util.h": """
        #include <stddef.h>
        #include <stdint.h>
        #define LONG_STR_SIZE 21
        int ll2string(char *buffer, size_t size, long long value);
        int ull2string(char *buffer, size_t size, unsigned long long value);
    """,
    "alloc.h": """
        #include <stdlib.h>
        #include <string.h>
        #include <stdint.h>
        #define hi_malloc malloc
        #define hi_calloc calloc
        #define hi_realloc realloc
        #define hi_strdup strdup
        #define hi_free free
    """,
    "zmalloc.h": """
        #include <jemalloc.h>
        void *zmalloc(size_t), *zcalloc(size_t), *zrealloc(void *, size_t), zfree(void *);
        void *ztrymalloc(size_t), *ztrycalloc(size_t), *ztryrealloc(void *, size_t);
        void *zmalloc_usable(size_t, size_t *), *ztrymalloc_usable(size_t, size_t *);
        void *zcalloc_usable(size_t, size_t *), *ztrycalloc_usable(size_t, size_t *);
        void *zrealloc_usable(void *, size_t, size_t *);
        void *ztryrealloc_usable(void *, size_t, size_t *);
        void zfree_usable(void *, size_t *), zfree_with_size(void *, size_t);
        size_t zmalloc_used_memory(void);
        #define zmalloc_size malloc_usable_size
        #define zmalloc_usable_size malloc_usable_size
    """,
}

_S_FUNCTIONS = """
    malloc realloc trymalloc tryrealloc free free_with_size malloc_usable realloc_usable
    trymalloc_usable tryrealloc_usable free_usable malloc_size malloc_usable_size
"""
# For an sds.c that was copied out of its tree without its sdsalloc.h.
FALLBACKS = {
    "sdsalloc.h": "\n".join(
        ['#include "zmalloc.h"', *(f"#define s_{name} z{name}" for name in _S_FUNCTIONS.split())]
    )
}


def build_macros(heap: Heap) -> list[str]:
    """What Redis's build defines for this allocator."""
    sized = "NO_MALLOC_USABLE_SIZE" if heap.name == "exact" else "HAVE_MALLOC_SIZE"
    return [sized, *["USE_JEMALLOC"] * heap.classes.is_jemalloc]


def install(program: Program, heap: Heap) -> None:
    """Give a program the functions that the stand-ins declare. zmalloc is that of Redis 7.4."""
    runtime, machine = program.runtime, program.machine
    zmalloc = Zmalloc(heap, RELEASES["redis-7.4.1"])

    def report(usable: int, into: Pointer) -> None:
        if into[0]:
            runtime.check(into, machine.types.size_t.size, "write")
            machine.store(machine.types.size_t, into[0], usable)

    def allocating(take: Callable[[int], tuple[int, int]], zeroes: bool) -> Callable[..., Pointer]:
        def allocate(size: int, usable_into: Pointer = NULL) -> Pointer:
            block, usable = take(size)
            if zeroes:
                machine.fill(block, usable, 0)
            report(usable, usable_into)
            return runtime.pointer_to(block)

        return allocate

    def resizing(resize: Callable[[int, int], tuple[int, int]]) -> Callable[..., Pointer]:
        def reallocate(old: Pointer, size: int, usable_into: Pointer = NULL) -> Pointer:
            runtime.check_free(old, "zrealloc")
            block, usable = resize(old[0], size)
            report(usable, usable_into)
            return runtime.pointer_to(block)

        return reallocate

    def free(block: Pointer, usable_into: Pointer = NULL) -> None:
        runtime.check_free(block, "zfree")
        if usable_into[0]:
            report(heap.usable_size(block[0]), usable_into)
        heap.free(block[0])

    def free_with_size(block: Pointer, size: int) -> None:
        runtime.check_free(block, "zfree_with_size")
        zmalloc.free_with_size(block[0], size)

    def number_to_text(buffer: Pointer, size: int, value: int) -> int:
        digits = b"%d" % value
        digits = digits if len(digits) < size else b""
        write_at(runtime, buffer, (digits + b"\0")[:size])
        return len(digits)

    def server_assert(condition: Pointer, file: Pointer, line: int) -> None:
        assert_fail(runtime, condition)

    family: dict[str, Native] = {
        "zmalloc": allocating(zmalloc.malloc_usable, zeroes=False),
        "zcalloc": allocating(zmalloc.malloc_usable, zeroes=True),
        "ztrymalloc": allocating(zmalloc.try_malloc_usable, zeroes=False),
        "ztrycalloc": allocating(zmalloc.try_malloc_usable, zeroes=True),
        "zrealloc": resizing(zmalloc.realloc_usable),
        "ztryrealloc": resizing(zmalloc.try_realloc_usable),
        "zfree": free,
    }
    program.natives |= family | {f"{name}_usable": native for name, native in family.items()}
    program.natives |= {
        "zfree_with_size": free_with_size,
        "zmalloc_used_memory": lambda: heap.allocated,
        "je_nallocx": lambda size, flags: heap.nallocx(size),
        "ll2string": number_to_text,
        "ull2string": number_to_text,
        "_serverAssert": server_assert,
    }
