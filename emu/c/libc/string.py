"""<string.h>."""

from emu import libc
from emu.c.libc import Functions
from emu.c.libc.access import (
    advanced,
    bytewise,
    charge_bytes,
    constant_text,
    find_byte,
    length_of,
    load_pointer,
    new_text,
    text_at,
    text_so_far,
    write_at,
)
from emu.c.libc.errno import error_text
from emu.c.runtime.values import NULL, ZEROED, Pointer
from emu.faults import UndefinedBehaviour

HEADERS = {
    "string.h": """
        #include <stddef.h>
        void *memcpy(void *, const void *, size_t); void *memmove(void *, const void *, size_t);
        void *memset(void *, int, size_t); void *memchr(const void *, int, size_t);
        int memcmp(const void *, const void *, size_t); void bzero(void *, size_t);
        void *mempcpy(void *, const void *, size_t); void bcopy(const void *, void *, size_t);
        int ffs(int); int ffsl(long); int ffsll(long long);
        size_t strlen(const char *); size_t strnlen(const char *, size_t);
        size_t strspn(const char *, const char *); size_t strcspn(const char *, const char *);
        char *strcpy(char *, const char *); char *strncpy(char *, const char *, size_t);
        char *stpcpy(char *, const char *);
        char *strcat(char *, const char *); char *strncat(char *, const char *, size_t);
        char *strdup(const char *); char *strndup(const char *, size_t);
        char *strchr(const char *, int); char *strrchr(const char *, int);
        char *strstr(const char *, const char *); char *strcasestr(const char *, const char *);
        char *strpbrk(const char *, const char *); char *strerror(int);
        char *strtok(char *, const char *); char *strtok_r(char *, const char *, char **);
        char *strsep(char **, const char *); int strcoll(const char *, const char *);
        int strcmp(const char *, const char *); int strncmp(const char *, const char *, size_t);
        int strcasecmp(const char *, const char *);
        int strncasecmp(const char *, const char *, size_t);
        #pragma unsupported strxfrm memccpy memmem memrchr strl(cpy|cat) strsignal
        #pragma unsupported strerror_r (mem(cpy|move|set)|strn?(cpy|cat)|str(tok|nlen|error))_s
    """,
    "strings.h": "#include <string.h>",
    "memory.h": "#include <string.h>",
}


class Strings(Functions):
    _next_token = NULL

    def _text(self, text: Pointer, limit: int | None = None) -> bytes:
        return text_at(self._runtime, text, limit)

    def memmove(self, to: Pointer, source: Pointer, size: int) -> Pointer:
        charge_bytes(self._runtime, 70, size)
        self._runtime.copy(bytewise(to, size), bytewise(source, size), size)
        return to

    def memcpy(self, to: Pointer, source: Pointer, size: int) -> Pointer:
        self.memmove(to, source, size)
        if 0 < abs(to[0] - source[0]) < size:
            raise UndefinedBehaviour(f"a copy of {size} bytes overlaps itself; use memmove")
        return to

    def mempcpy(self, to: Pointer, source: Pointer, size: int) -> Pointer:
        return advanced(self.memcpy(to, source, size), size)

    def bcopy(self, source: Pointer, to: Pointer, size: int) -> None:
        self.memmove(to, source, size)

    def ffs(self, value: int) -> int:
        return (value & -value).bit_length()

    ffsl = ffsll = ffs

    def memset(self, to: Pointer, value: int, size: int) -> Pointer:
        if size:
            charge_bytes(self._runtime, 40, size)
            before = to[1].whole.types if to[1] else None
            it = self._runtime.check_libc_write(bytewise(to, size), size)
            if it and before and value == 0:  # zeros may be read as anything, and hide nothing
                it.whole.types = before | ZEROED
            self._runtime.machine.fill(to[0], size, value)
        return to

    def bzero(self, to: Pointer, size: int) -> None:
        self.memset(to, 0, size)

    def memcmp(self, left: Pointer, right: Pointer, size: int) -> int:
        for side in (left, right) if size else ():
            charge_bytes(self._runtime, 70, size)
            self._runtime.check(bytewise(side, size), size)
        return libc.memcmp(self._runtime.machine, left[0], right[0], size)

    def memchr(self, data: Pointer, byte: int, size: int) -> Pointer:
        return advanced(data, find_byte(self._runtime, data, byte & 0xFF, size))

    def strnlen(self, text: Pointer, limit: int | None = None) -> int:
        return length_of(self._runtime, text, limit)

    strlen = strnlen

    def strcpy(self, to: Pointer, source: Pointer) -> Pointer:
        return self.memcpy(to, source, self.strlen(source) + 1)

    def stpcpy(self, to: Pointer, source: Pointer) -> Pointer:
        return advanced(self.strcpy(to, source), self.strlen(to))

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

    def strndup(self, text: Pointer, limit: int | None = None) -> Pointer:
        return new_text(self._runtime, self._text(text, limit))

    strdup = strndup

    def strncmp(
        self, left: Pointer, right: Pointer, limit: int | None = None, *, folds: bool = False
    ) -> int:
        """Neither string is read past the first difference."""
        if limit == 0:
            return 0
        sides = [text_so_far(self._runtime, side, limit) for side in (left, right)]
        ours, theirs = ((text.lower() if folds else text) + b"\0" for text, _ in sides)
        same = 0 if ours != theirs else len(ours) - 1
        while ours[same] == theirs[same] != 0:
            same += 1
        self._runtime.charge(20 + same // 2 if ours != theirs else 20)
        for text, fault in sides:
            if fault and same >= len(text):
                raise fault
        return ours[same] - theirs[same]

    def strncasecmp(self, left: Pointer, right: Pointer, limit: int | None = None) -> int:
        return self.strncmp(left, right, limit, folds=True)

    strcmp = strcoll = strncmp
    strcasecmp = strncasecmp

    def strchr(self, text: Pointer, byte: int) -> Pointer:
        return advanced(text, (self._text(text) + b"\0").find(byte & 0xFF))

    def strrchr(self, text: Pointer, byte: int) -> Pointer:
        return advanced(text, (self._text(text) + b"\0").rfind(byte & 0xFF))

    def strstr(self, text: Pointer, wanted: Pointer) -> Pointer:
        return advanced(text, self._text(text).find(self._text(wanted)))

    def strcasestr(self, text: Pointer, wanted: Pointer) -> Pointer:
        return advanced(text, self._text(text).lower().find(self._text(wanted).lower()))

    def strerror(self, number: int) -> Pointer:
        return constant_text(self._runtime, error_text(number))

    def strspn(self, text: Pointer, accepted: Pointer) -> int:
        data = self._text(text)
        return len(data) - len(data.lstrip(self._text(accepted)))

    def strcspn(self, text: Pointer, rejected: Pointer) -> int:
        data, stops = self._text(text), self._text(rejected)
        return min((index for index in map(data.find, stops) if index >= 0), default=len(data))

    def strpbrk(self, text: Pointer, wanted: Pointer) -> Pointer:
        offset = self.strcspn(text, wanted)
        return advanced(text, offset if offset < self.strlen(text) else None)

    def _token(self, text: Pointer, separators: Pointer) -> tuple[Pointer, Pointer]:
        """The next token or NULL, and where the search goes on."""
        self._runtime.charge(90)
        start = advanced(text, self.strspn(text, separators))
        end = advanced(start, self.strcspn(start, separators))
        if not self.strnlen(end, 1):
            return start if end != start else NULL, end
        write_at(self._runtime, end, b"\0")
        return start, advanced(end, 1)

    def strtok(self, text: Pointer, separators: Pointer) -> Pointer:
        token, self._next_token = self._token(text if text[0] else self._next_token, separators)
        return token

    def strtok_r(self, text: Pointer, separators: Pointer, saved: Pointer) -> Pointer:
        text = text if text[0] else load_pointer(self._runtime, saved)
        token, rest = self._token(text, separators)
        self._runtime.store_pointer(saved, rest)
        return token

    def strsep(self, saved: Pointer, separators: Pointer) -> Pointer:
        text = load_pointer(self._runtime, saved)
        end = self.strpbrk(text, separators) if text[0] else NULL
        write_at(self._runtime, end, b"\0" if end[0] else b"")
        self._runtime.store_pointer(saved, advanced(end, 1) if end[0] else NULL)
        return text
