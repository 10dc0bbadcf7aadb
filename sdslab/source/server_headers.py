"""Stand-ins for the headers of Redis, its forks and its clients that an sds.c includes."""

import re
from collections.abc import Collection, Iterable

from allocator import Heap
from allocator.failure import FailureInjector
from emu.c.libc.access import text_at, write_at
from emu.c.libc.stdlib import Aborted, assert_fail
from emu.c.program import Program
from emu.c.runtime.values import Pointer
from sds import RELEASES, Release
from sdslab.source import jemalloc
from sdslab.source.allocation import Allocation, StandIn
from sdslab.source.families import Families

_ASSERTIONS = """
    #include <assert.h>
    #include <stdlib.h>
    #include "config.h"
    void _serverAssert(const char *condition, const char *file, int line);
    #define serverAssert assert
    #ifdef DEBUG_ASSERTIONS
    #define debugAssert assert
    #else
    #define debugAssert(condition) ((void)0)
    #endif
    #define panic(...) __assert_fail("panic(" #__VA_ARGS__ ")")
    #define serverPanic panic
    #define redis_unreachable abort
    #define valkey_unreachable abort
"""
# Forks add parameters, so these take any more. A tree's own zmalloc.h makes them exact.
_ZMALLOC = """
    #include <jemalloc.h>
    void *zmalloc(size_t, ...);
    void *zcalloc(size_t, ...);
    void *zrealloc(void *, size_t, ...);
    void *ztrymalloc(size_t, ...);
    void *ztrycalloc(size_t, ...);
    void *ztryrealloc(void *, size_t, ...);
    void *zmalloc_usable(size_t, size_t *, ...);
    void *zcalloc_usable(size_t, size_t *, ...);
    void *zrealloc_usable(void *, size_t, size_t *, ...);
    void *ztrymalloc_usable(size_t, size_t *, ...);
    void *ztrycalloc_usable(size_t, size_t *, ...);
    void *ztryrealloc_usable(void *, size_t, size_t *, ...);
    char *zstrdup(const char *);
    void zfree(const void *);
    void zfree_usable(void *, size_t *);
    void zfree_with_size(void *, size_t);
    size_t zmalloc_size(void *);
    size_t zmalloc_usable_size(void *);
    size_t zmalloc_used_memory(void);
    void *extend_to_usable(void *, size_t);
"""
LIBC_ALLOCATORS = ("malloc", "calloc", "realloc", "strdup", "free")
_CLIENT_ALLOCATORS = "#include <stdlib.h>\n#include <string.h>\n#include <stdint.h>\n" + "".join(
    f"#define {prefix}_{name} {name}\n" for prefix in ("hi", "vk") for name in LIBC_ALLOCATORS
)
_TEXTS = {
    "fmacros.h": "",
    "solarisfixes.h": "",
    "win32.h": "",
    "Win32_Interop/win32fixes.h": "#include <stdlib.h>\n#include <limits.h>",
    "config.h": """
        #define likely(condition) (condition)
        #define unlikely(condition) (condition)
        #define UNUSED(name) ((void)(name))
    """,
    "redisassert.h": _ASSERTIONS,
    "serverassert.h": _ASSERTIONS,
    "jemalloc.h": jemalloc.HEADER,
    "jemalloc/jemalloc.h": jemalloc.HEADER,
    "server.h": '#include "zmalloc.h"\n#include "util.h"\n#include "redisassert.h"',
    "util.h": """
        #include <stddef.h>
        #include <stdint.h>
        #define LONG_STR_SIZE 21
        int ll2string(char *buffer, size_t size, long long value);
        int ull2string(char *buffer, size_t size, unsigned long long value);
    """,
    "alloc.h": _CLIENT_ALLOCATORS,
    "valkey/alloc.h": _CLIENT_ALLOCATORS,
    "zmalloc.h": _ZMALLOC,
}


def overridable(text: str) -> str:
    """Make each #define give way to an earlier one, such as a user's -D."""
    return re.sub(r"(?m)^[ \t]*#[ \t]*define[ \t]+(\w+).*", r"#ifndef \1\n\g<0>\n#endif", text)


# These take precedence over files of the same name, which would pull in the whole server.
STAND_INS = {name: overridable(text) for name, text in _TEXTS.items()}

_S_FUNCTIONS = """
    malloc realloc trymalloc tryrealloc free free_with_size malloc_usable realloc_usable
    trymalloc_usable tryrealloc_usable free_usable malloc_size malloc_usable_size
"""
# For an sds.c that was copied out of its tree without its sdsalloc.h.
FALLBACKS = {
    "sdsalloc.h": overridable(
        '#include "zmalloc.h"\n'
        + "".join(f"#define s_{name} z{name}\n" for name in _S_FUNCTIONS.split())
    )
}

# Microsoft's <limits.h> has these, and an #if would take a missing one for 0 in silence.
_MICROSOFT_LIMITS = (
    "_I64_MAX=9223372036854775807LL",
    "_I64_MIN=(-9223372036854775807LL-1)",
    "_UI64_MAX=0xffffffffffffffffULL",
)
BUILD_MACROS = (
    "HAVE_MALLOC_SIZE",
    "NO_MALLOC_USABLE_SIZE",
    "USE_JEMALLOC",
    "USE_MALLOC_USABLE_SIZE",
)


def build_macros(heap: Heap) -> list[str]:
    """What Redis's build defines for this allocator and target."""
    macros = ["HAVE_MALLOC_SIZE" if heap.classes.tells_usable_size else "NO_MALLOC_USABLE_SIZE"]
    if heap.classes.is_jemalloc:
        macros.append("USE_JEMALLOC")
    elif heap.classes.tells_usable_size:
        macros.append("USE_MALLOC_USABLE_SIZE")
    if "_WIN32" in heap.machine.target.macros:
        macros += _MICROSOFT_LIMITS
    return macros


def install(
    program: Program,
    heap: Heap,
    release: Release = RELEASES["redis-7.4.1"],
    *,
    own: Iterable[str] = (),
    sized: Collection[str] = (),
    checks_families: bool = False,
) -> StandIn:
    """Give a program the functions that the stand-ins declare, with the zmalloc of `release`.

    `own` and `sized` are those of `Allocation.natives`. `checks_families` makes it a fault to
    free a block with another family's function.
    """
    runtime = program.runtime

    def number_to_text(buffer: Pointer, size: int, value: int) -> int:
        digits = b"%d" % value
        digits = digits if len(digits) < size else b""
        write_at(runtime, buffer, (digits + b"\0")[:size])
        return len(digits)

    def server_assert(condition: Pointer, file: Pointer, line: int) -> None:
        assert_fail(runtime, condition)

    def server_panic(file: Pointer, line: int, message: Pointer, rest: object) -> None:
        raise Aborted(f"panic: {text_at(runtime, message).decode(errors='replace')}")

    zmalloc, families = StandIn(heap, release), Families(program)
    if checks_families:
        families.guard_libc()
    allocation = Allocation(program, zmalloc, families if checks_families else None)
    program.natives |= allocation.natives(own, sized)
    program.natives |= jemalloc.Jemalloc(program, heap, families).natives()
    program.natives |= {
        "ll2string": number_to_text,
        "ull2string": number_to_text,
        "_serverAssert": server_assert,
        "_serverAssertWithInfo": lambda client, value, *rest: server_assert(*rest),
        "_serverPanic": server_panic,
        # For check's reproducers, which declare it themselves.
        "fail_allocation": lambda nth: FailureInjector(heap).fail(nth),
    }
    return zmalloc
