"""The functions that copy, append, cut and compare. Each that returns a string may kill `s`."""

from emu import libc
from emu.libc import Chars
from sds.core import Core


class EditingFunctions(Core):
    def _end_at(self, s: int, length: int) -> None:
        self.machine.write(s + length, b"\0")
        self._header(s).set_len(s, length)

    def sdsempty(self) -> int:
        return self.sdsnewlen(b"", 0)

    def sdsnew(self, init: Chars | None) -> int:
        """A new string from a C string. NULL gives an empty one."""
        if init is None or init == 0:
            return self.sdsnewlen(0, 0)
        return self.sdsnewlen(init, libc.strlen(self.machine, init))

    def sdsdup(self, s: int) -> int:
        """A copy of the content, but not of the spare room."""
        return self.sdsnewlen(s, self.sdslen(s))

    def sdsfromlonglong(self, value: int) -> int:
        return self.sdsnew(b"%d" % self.machine.types.llong.wrap(value))

    def sdsupdatelen(self, s: int) -> None:
        """Set the length to the first NUL's offset."""
        length = self._index_type.wrap(libc.strlen(self.machine, s))
        self._header(s).set_len(s, length & self._size_max)

    def sdsclear(self, s: int) -> None:
        """Empty the string and keep its block."""
        self._end_at(s, 0)

    def sdsgrowzero(self, s: int, len: int) -> int:
        """Lengthen to `len` with zeros. A longer string is left alone."""
        length, current = len & self._size_max, self.sdslen(s)
        if length > current and (s := self.sdsMakeRoomFor(s, length - current)):
            self.machine.fill(s + current, (length - current + 1) & self._size_max, 0)
            self._header(s).set_len(s, length)
        return s

    def sdscatlen(self, s: int, t: Chars, len: int) -> int:
        """Append `len` bytes, which may include NULs."""
        count, current = len & self._size_max, self.sdslen(s)
        if s := self.sdsMakeRoomFor(s, count):
            libc.memmove(self.machine, s + current, t, count)
            self._end_at(s, (current + count) & self._size_max)
        return s

    def sdscat(self, s: int, t: Chars) -> int:
        return self.sdscatlen(s, t, libc.strlen(self.machine, t))

    def sdscatsds(self, s: int, t: int) -> int:
        return self.sdscatlen(s, t, self.sdslen(t))

    def sdscpylen(self, s: int, t: Chars, len: int) -> int:
        """Replace the content with `len` bytes."""
        count = len & self._size_max
        if self._header(s).get_alloc(s) & self._size_max < count:
            s = self.sdsMakeRoomFor(s, count - self.sdslen(s))
        if s:
            libc.memmove(self.machine, s, t, count)
            self._end_at(s, count)
        return s

    def sdscpy(self, s: int, t: Chars) -> int:
        return self.sdscpylen(s, t, libc.strlen(self.machine, t))

    def _keep(self, s: int, start: int, length: int) -> None:
        if start:
            self.machine.copy(s, s + start, length)
        self._end_at(s, length)

    def sdstrim(self, s: int, cset: Chars) -> int:
        """Cut the bytes of `cset` from both ends, in place. Capacity stays."""
        # strchr finds the terminator too, so NUL is always in the set.
        unwanted = libc.c_string(self.machine, cset) + b"\0"

        def is_unwanted(offset: int) -> bool:
            return libc.fetch(self.machine, s + offset, 1) in unwanted

        start, end = 0, self.sdslen(s)
        while start < end and is_unwanted(start):
            start += 1
        while start < end and is_unwanted(end - 1):
            end -= 1
        self._keep(s, start, end - start)
        return s

    def sdssubstr(self, s: int, start: int, len: int) -> None:
        """Keep at most `len` bytes from `start`, in place. Capacity stays."""
        start, current = start & self._size_max, self.sdslen(s)
        self._keep(s, start, max(0, min(len & self._size_max, current - start)))

    def sdsrange(self, s: int, start: int, end: int) -> None:
        """Keep `start` to `end` inclusive, in place. Negative indexes count from the end."""
        index, length = self._index_type.wrap, self.sdslen(s)
        if not length:
            return
        start, end = (index(i + length) if i < 0 else i for i in (index(start), index(end)))
        if self.release.range_by_substr:
            self.sdssubstr(s, start, max(0, end - start + 1))
        else:
            start, end = max(start, 0), min(max(end, 0), index(length) - 1)
            self._keep(s, start, max(0, end - start + 1))

    def sdstolower(self, s: int) -> None:
        self.machine.write(s, self._content(s).lower())

    def sdstoupper(self, s: int) -> None:
        self.machine.write(s, self._content(s).upper())

    def sdsmapchars(self, s: int, from_: Chars, to: Chars, setlen: int) -> int:
        """Replace each byte of `from_` with its partner in `to`, in place."""
        old, new = (libc.fetch(self.machine, chars, setlen) for chars in (from_, to))
        # Reversed, because the first mention of a byte wins.
        table = bytes.maketrans(old[::-1], new[::-1])
        self.machine.write(s, self._content(s).translate(table))
        return s

    def sdscmp(self, s1: int, s2: int) -> int:
        """Negative, zero or positive, as memcmp; of two that begin alike, the longer is greater."""
        left, right = self.sdslen(s1), self.sdslen(s2)
        if order := libc.memcmp(self.machine, s1, s2, min(left, right)):
            return order
        if self.release.wide_indexes:
            return (left > right) - (left < right)
        return self.machine.types.int.wrap(left - right)

    def sdscmplen(self, s1: int, s2: int) -> int:
        """Like sdscmp, but the longer string is always the greater."""
        left, right = self.sdslen(s1), self.sdslen(s2)
        if left != right:
            return 1 if left > right else -1
        return libc.memcmp(self.machine, s1, s2, left)
