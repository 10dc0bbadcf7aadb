"""<string.h> and <ctype.h>."""

import string
from collections.abc import Callable

from emu import libc
from emu.c.native import Native
from emu.c.runtime import Runtime
from emu.c.values import NULL, Pointer
from emu.faults import UndefinedBehaviour


def advanced(pointer: Pointer, offset: int | None) -> Pointer:
    """`pointer + offset`, or NULL for a search that found nothing."""
    return NULL if offset is None or offset < 0 else (pointer[0] + offset, pointer[1])


def length_of(runtime: Runtime, text: Pointer, limit: int | None = None) -> int:
    runtime.check(text, 0 if limit == 0 else 1)
    return libc.strlen(runtime.machine, text[0], limit)


def text_at(runtime: Runtime, text: Pointer, limit: int | None = None) -> bytes:
    return runtime.machine.peek(text[0], length_of(runtime, text, limit))


def write_at(runtime: Runtime, destination: Pointer, data: bytes) -> None:
    if data:
        runtime.check(destination, len(data), "write")
        runtime.machine.write(destination[0], data)


def _order(left: bytes, right: bytes) -> int:
    pairs = zip(left + b"\0", right + b"\0", strict=False)
    return next((a - b for a, b in pairs if a != b), 0)


class Strings:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._machine = runtime, runtime.machine
        self._next_token = NULL

    def _text(self, text: Pointer, limit: int | None = None) -> bytes:
        return text_at(self._runtime, text, limit)

    def memmove(self, to: Pointer, source: Pointer, size: int) -> Pointer:
        self._runtime.copy(to, source, size)
        return to

    def memcpy(self, to: Pointer, source: Pointer, size: int) -> Pointer:
        self._runtime.copy(to, source, size)
        if 0 < abs(to[0] - source[0]) < size:
            raise UndefinedBehaviour(f"a copy of {size} bytes overlaps itself; use memmove")
        return to

    def memset(self, to: Pointer, value: int, size: int) -> Pointer:
        if size:
            self._runtime.check(to, size, "write")
            self._machine.fill(to[0], size, value)
        return to

    def memcmp(self, left: Pointer, right: Pointer, size: int) -> int:
        for side in (left, right) if size else ():
            self._runtime.check(side, size)
        return libc.memcmp(self._machine, left[0], right[0], size)

    def memchr(self, data: Pointer, byte: int, size: int) -> Pointer:
        self._runtime.check(data, min(size, 1))
        return advanced(data, libc.memchr(self._machine, data[0], byte & 0xFF, size))

    def strlen(self, text: Pointer) -> int:
        return length_of(self._runtime, text)

    def strnlen(self, text: Pointer, limit: int) -> int:
        return length_of(self._runtime, text, limit)

    def strcpy(self, to: Pointer, source: Pointer) -> Pointer:
        return self.memcpy(to, source, self.strlen(source) + 1)

    def strncpy(self, to: Pointer, source: Pointer, size: int) -> Pointer:
        length = self.strnlen(source, size)
        self.memset(advanced(self.memcpy(to, source, length), length), 0, size - length)
        return to

    def strcat(self, to: Pointer, source: Pointer) -> Pointer:
        self.strcpy(advanced(to, self.strlen(to)), source)
        return to

    def strncat(self, to: Pointer, source: Pointer, limit: int) -> Pointer:
        write_at(self._runtime, advanced(to, self.strlen(to)), self._text(source, limit) + b"\0")
        return to

    def strndup(self, text: Pointer, limit: int | None) -> Pointer:
        data = self._text(text, limit) + b"\0"
        copy = self._runtime.pointer_to(self._runtime.heap.malloc(len(data)))
        write_at(self._runtime, copy, data if copy[0] else b"")
        return copy

    def strdup(self, text: Pointer) -> Pointer:
        return self.strndup(text, None)

    def strncmp(self, left: Pointer, right: Pointer, limit: int | None) -> int:
        return _order(self._text(left, limit), self._text(right, limit))

    def strcmp(self, left: Pointer, right: Pointer) -> int:
        return self.strncmp(left, right, None)

    def strncasecmp(self, left: Pointer, right: Pointer, limit: int | None) -> int:
        return _order(self._text(left, limit).lower(), self._text(right, limit).lower())

    def strcasecmp(self, left: Pointer, right: Pointer) -> int:
        return self.strncasecmp(left, right, None)

    def strchr(self, text: Pointer, byte: int) -> Pointer:
        return advanced(text, (self._text(text) + b"\0").find(byte & 0xFF))

    def strrchr(self, text: Pointer, byte: int) -> Pointer:
        return advanced(text, (self._text(text) + b"\0").rfind(byte & 0xFF))

    def strstr(self, text: Pointer, wanted: Pointer) -> Pointer:
        return advanced(text, self._text(text).find(self._text(wanted)))

    def strspn(self, text: Pointer, accepted: Pointer) -> int:
        data = self._text(text)
        return len(data) - len(data.lstrip(self._text(accepted)))

    def strcspn(self, text: Pointer, rejected: Pointer) -> int:
        data, stops = self._text(text), self._text(rejected)
        return next((index for index, byte in enumerate(data) if byte in stops), len(data))

    def strpbrk(self, text: Pointer, wanted: Pointer) -> Pointer:
        offset = self.strcspn(text, wanted)
        return advanced(text, offset if offset < self.strlen(text) else None)

    def strtok(self, text: Pointer, separators: Pointer) -> Pointer:
        text = text if text[0] else self._next_token
        start = advanced(text, self.strspn(text, separators))
        self._next_token = end = advanced(start, self.strcspn(start, separators))
        if self.strlen(end):
            write_at(self._runtime, end, b"\0")
            self._next_token = advanced(end, 1)
        return start if end != start else NULL


def character_functions() -> dict[str, Native]:
    """The "C" locale. A negative char is in no class, as in glibc."""
    graphic = string.ascii_letters + string.digits + string.punctuation
    classes = {
        "alnum": string.ascii_letters + string.digits,
        "alpha": string.ascii_letters,
        "blank": " \t",
        "cntrl": "".join(map(chr, [*range(32), 127])),
        "digit": string.digits,
        "graph": graphic,
        "lower": string.ascii_lowercase,
        "print": graphic + " ",
        "punct": string.punctuation,
        "space": string.whitespace,
        "upper": string.ascii_uppercase,
        "xdigit": string.hexdigits,
    }

    def member_of(characters: str) -> Callable[[int], int]:
        codes = frozenset(characters.encode())
        return lambda code: int(code in codes)

    return {f"is{name}": member_of(characters) for name, characters in classes.items()} | {
        "tolower": lambda code: code + 32 if 65 <= code <= 90 else code,
        "toupper": lambda code: code - 32 if 97 <= code <= 122 else code,
    }
