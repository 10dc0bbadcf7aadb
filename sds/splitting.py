"""The functions that split a string into an array, or join an array into a string."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from emu import OutOfBounds, libc
from emu.libc import Chars
from sds.arguments import UnbalancedQuotes, split_adjoining, split_arguments
from sds.core import Core

_FIRST_SLOTS = 5
_FIRST_ARGUMENT_SLOTS = 8


class SplittingFunctions(Core):
    def _slot(self, array: int, index: int) -> int:
        return array + index * self.machine.target.pointer_size

    def _elements(self, array: Sequence[Chars] | int, count: int) -> Sequence[Chars]:
        if isinstance(array, int):
            return [self.machine.load_pointer(self._slot(array, index)) for index in range(count)]
        if count > len(array):
            raise OutOfBounds(f"read of {count} elements from a list of {len(array)}")
        return array[: max(count, 0)]

    def sdssplitlen(self, s: Chars, length: int, sep: Chars, seplen: int) -> tuple[int, int]:
        """Split at each `sep`. Return (array, count), to be freed with sdsfreesplitres."""
        length, seplen = self._index_type.wrap(length), self.machine.types.int.wrap(seplen)
        if seplen < 1 or length < 0 or (length == 0 and self.release.empty_split_is_null):
            return 0, 0
        slots, count, start = _FIRST_SLOTS, 0, 0
        array = self.zmalloc.malloc(self._slot(0, slots))
        data, separator = libc.fetch(self.machine, s, length), libc.fetch(self.machine, sep, seplen)
        for token in data.split(separator) if length else ():
            # The array grows while there is text left to search, and keeps a slot for the last.
            if start <= length - seplen and slots < count + 2:
                slots *= 2
                array = self.zmalloc.realloc(array, self._slot(0, slots))
            size = len(token)
            self.machine.store_pointer(self._slot(array, count), self.sdsnewlen(token, size))
            count, start = count + 1, start + size + seplen
        return array, count

    def sdssplitargs(self, line: Chars) -> tuple[int, int]:
        """Split as redis-cli does. Return (array, count), or (NULL, 0) for unbalanced quotes."""
        return self._split_line(libc.c_string(self.machine, line), bounded=False)

    def sdsnsplitargs(self, line: Chars, len: int) -> tuple[int, int]:
        """sdssplitargs of at most `len` bytes."""
        text, nul, _ = libc.fetch(self.machine, line, len & self._size_max).partition(b"\0")
        return self._split_line(text, bounded=not nul)

    def _token(self, argument: bytes) -> int:
        if self.release.tokens_are_measured:
            return self.sdsnewlen(argument, len(argument))
        token = self.sdsempty()
        for byte in argument:
            token = self._append(token, bytes([byte]))
        return token

    def _arguments(self, line: bytes, bounded: bool) -> Iterator[bytes]:
        split: Callable[[bytes], Iterator[bytes]] = split_arguments
        if self.release.quotes_adjoin:
            split = partial(split_adjoining, bounded=bounded)
        if not (self.release.tokens_are_measured and self.machine.types.char.signed):
            return split(line)
        # This parser marks "no character" with -1, which is also what a signed char makes of 0xff.
        # The line has no NUL, so one can stand in for that byte, though not for the escape \xff.
        marked, plain = split(line.replace(b"\xff", b"\0")), split(line)
        return (
            bytes(byte for byte, mark in zip(argument, marks, strict=True) if byte == mark)
            for argument, marks in zip(plain, marked, strict=True)
        )

    def _split_line(self, line: bytes, bounded: bool) -> tuple[int, int]:
        array, count, slots = 0, 0, 0
        try:
            for argument in self._arguments(line, bounded):
                token = self._token(argument)
                if count == slots:
                    doubled = max(2 * slots, _FIRST_ARGUMENT_SLOTS)
                    slots = doubled if self.release.argument_array_doubles else slots + 1
                    array = self.zmalloc.realloc(array, self._slot(0, slots))
                self.machine.store_pointer(self._slot(array, count), token)
                count += 1
        except UnbalancedQuotes:
            self.sdsfreesplitres(array, count)
            return 0, 0
        return array or self.zmalloc.malloc(self._slot(0, 1)), count

    def sdsfreesplitres(self, tokens: int, count: int) -> None:
        """Free the strings of a split and their array. NULL is allowed."""
        if tokens:
            for index in reversed(range(count)):
                self.sdsfree(self.machine.load_pointer(self._slot(tokens, index)))
            self.heap.free(tokens)

    def sdsjoin(self, argv: Sequence[Chars] | int, argc: int, sep: Chars) -> int:
        """A new string of `argc` C strings with `sep` between them."""
        joined = self.sdsempty()
        for index, element in enumerate(self._elements(argv, argc)):
            joined = self.sdscat(self.sdscat(joined, sep) if index else joined, element)
        return joined

    def sdsjoinsds(self, argv: Sequence[int] | int, argc: int, sep: Chars, seplen: int) -> int:
        """A new string of `argc` SDS strings with `seplen` bytes of `sep` between them."""
        joined = self.sdsempty()
        for index, element in enumerate(self._elements(argv, argc)):
            if index:
                joined = self.sdscatlen(joined, sep, seplen)
            joined = self.sdscatsds(joined, int(element))
        return joined
