"""Intsets, byte for byte: a width, a count, and sorted integers of that width, little-endian."""

import struct
from bisect import bisect_left
from collections.abc import Sequence

from sdslab.keyspace.numbers import signed_width
from sdslab.keyspace.structures.process import Piece, Process

_HEADER = struct.Struct("<II")
_CODES = {2: "h", 4: "i", 8: "q"}


def width_of(number: int) -> int:
    needed = signed_width(number)
    return next(width for width in _CODES if needed <= width)


def intset_size(width: int, count: int) -> int:
    return _HEADER.size + width * count


def _image(width: int, numbers: Sequence[int]) -> bytes:
    contents = struct.pack(f"<{len(numbers)}{_CODES[width]}", *numbers)
    return _HEADER.pack(width, len(numbers)) + contents


class Intsets:
    """What changes an intset returns its new address. An intset widens and never narrows."""

    def __init__(self, process: Process) -> None:
        self._process, self._machine, self._zmalloc = process, process.machine, process.zmalloc

    def _header(self, at: int) -> tuple[int, int]:
        width, count = _HEADER.unpack(self._machine.read(at, _HEADER.size))
        return width, count

    def _write(self, at: int, image: bytes) -> int:
        at = self._zmalloc.realloc(at, len(image))
        self._machine.write(at, image)
        return at

    def new(self) -> int:
        return self.adopt(_image(2, ()))

    def adopt(self, image: bytes) -> int:
        return self._write(0, image)

    def count(self, at: int) -> int:
        return self._header(at)[1]

    def image(self, at: int) -> bytes:
        return self._machine.read(at, intset_size(*self._header(at)))

    def numbers(self, at: int) -> list[int]:
        width, count = self._header(at)
        return list(struct.unpack_from(f"<{count}{_CODES[width]}", self.image(at), _HEADER.size))

    def add(self, at: int, number: int) -> tuple[int, bool]:
        """Return also whether the number was new."""
        numbers = self.numbers(at)
        index = bisect_left(numbers, number)
        if numbers[index : index + 1] == [number]:
            return at, False
        numbers.insert(index, number)
        return self._write(at, _image(max(self._header(at)[0], width_of(number)), numbers)), True

    def remove(self, at: int, number: int) -> int:
        numbers = self.numbers(at)
        if number not in numbers:
            return at
        numbers.remove(number)
        return self._write(at, _image(self._header(at)[0], numbers))

    def piece(self, depth: int, at: int) -> Piece:
        width, count = self._header(at)
        counted = self._process.counted_length(intset_size(width, count))
        details = {"width": width, "elements": count}
        return self._process.piece(depth, "intset", at, counted, lambda: details)
