"""<stdlib.h>, <malloc.h> and <assert.h>."""

import re
from collections.abc import Callable
from functools import cmp_to_key

from emu.c.arithmetic import operation
from emu.c.native.strings import advanced, text_at
from emu.c.runtime import Runtime
from emu.c.values import NULL, Pointer, Value, defined
from emu.ctype import Integer
from emu.faults import AssertionFailed, Fault

_ERANGE = 34
_DIGITS = b"0123456789abcdefghijklmnopqrstuvwxyz"
_SIGN = re.compile(rb"\s*([-+]?)")
_HEX_PREFIX = re.compile(rb"0x(?=[0-9a-f])")


class Exit(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


class Aborted(Fault):
    title = "aborted"


def assert_fail(runtime: Runtime, condition: Pointer) -> None:
    raise AssertionFailed(text_at(runtime, condition).decode(errors="backslashreplace"))


class Stdlib:
    def __init__(
        self,
        runtime: Runtime,
        call_pointer: Callable[[Pointer, list[Value]], Value],
        set_errno: Callable[[int], None],
    ) -> None:
        self._runtime, self._heap, self._types = runtime, runtime.heap, runtime.machine.types
        self._call_pointer, self._set_errno = call_pointer, set_errno

    def malloc(self, size: int) -> Pointer:
        return self._runtime.pointer_to(self._heap.malloc(size))

    def calloc(self, count: int, size: int) -> Pointer:
        return self._runtime.pointer_to(self._heap.calloc(count, size))

    def realloc(self, block: Pointer, size: int) -> Pointer:
        self._runtime.check_free(block, "realloc")
        return self._runtime.pointer_to(self._heap.realloc(block[0], size))

    def free(self, block: Pointer) -> None:
        self._runtime.check_free(block, "free")
        self._heap.free(block[0])

    def malloc_usable_size(self, block: Pointer) -> int:
        self._runtime.check(block, 0, "size query")
        return self._heap.usable_size(block[0])

    def exit(self, status: int) -> None:
        raise Exit(status)

    def abort(self) -> None:
        raise Aborted("the program called abort()")

    def _magnitude(self, value: int, ctype: Integer) -> int:
        return operation("-", ctype)(0, value) if value < 0 else value

    def abs(self, value: int) -> int:
        return self._magnitude(value, self._types.int)

    def labs(self, value: int) -> int:
        return self._magnitude(value, self._types.long)

    def llabs(self, value: int) -> int:
        return self._magnitude(value, self._types.llong)

    def _parse(self, text: Pointer, end: Pointer, base: int, ctype: Integer) -> int:
        data = text_at(self._runtime, text).lower()
        sign = _SIGN.match(data)
        start = sign.end() if sign else 0
        if base in (0, 16) and _HEX_PREFIX.match(data, start):
            base, start = 16, start + 2
        base = base or (8 if data[start : start + 1] == b"0" else 10)
        allowed = _DIGITS[:base] if 2 <= base <= len(_DIGITS) else b""
        digits = data[start : len(data) - len(data[start:].lstrip(allowed))]
        if end[0]:
            self._runtime.store_pointer(end, advanced(text, start + len(digits) if digits else 0))
        # Any more digits than these are out of range anyway.
        magnitude = int(b"0" + digits.lstrip(b"0")[:70], base) if digits else 0
        value = -magnitude if sign and sign[1] == b"-" else magnitude
        if ctype.min <= (value if ctype.signed else magnitude) <= ctype.max:
            return ctype.wrap(value)
        self._set_errno(_ERANGE)
        return ctype.min if ctype.signed and value < 0 else ctype.max

    def strtol(self, text: Pointer, end: Pointer, base: int) -> int:
        return self._parse(text, end, base, self._types.long)

    def strtoul(self, text: Pointer, end: Pointer, base: int) -> int:
        return self._parse(text, end, base, self._types.ulong)

    def strtoll(self, text: Pointer, end: Pointer, base: int) -> int:
        return self._parse(text, end, base, self._types.llong)

    def strtoull(self, text: Pointer, end: Pointer, base: int) -> int:
        return self._parse(text, end, base, self._types.ullong)

    def atoi(self, text: Pointer) -> int:
        return self._types.int.wrap(self.atol(text))

    def atol(self, text: Pointer) -> int:
        return self.strtol(text, NULL, 10)

    def atoll(self, text: Pointer) -> int:
        return self.strtoll(text, NULL, 10)

    def qsort(self, array: Pointer, count: int, size: int, compare: Pointer) -> None:
        if count * size == 0:
            return
        self._runtime.check(array, count * size, "write")
        self._runtime.machine.check("write", array[0], count * size)

        def order(left: Pointer, right: Pointer) -> int:
            return int(defined(self._call_pointer(compare, [left, right]), "the order"))

        places = [advanced(array, index * size) for index in range(count)]
        values = [self._runtime.load_blob(at, size) for at in sorted(places, key=cmp_to_key(order))]
        for place, value in zip(places, values, strict=True):
            self._runtime.store_blob(place, value)
