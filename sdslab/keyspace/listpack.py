"""An earlier name, for callers that have not moved to `structures.listpack`."""

import struct

from emu.ctype import wrap
from sdslab.keyspace.numbers import parse_integer

_HEADER = struct.Struct("<IH")
EMPTY_SIZE = _HEADER.size + 1

_END = 0xFF
_UNCOUNTED = 0xFFFF
_LONG_STRING = 0xF0
_INTEGER_WIDTHS = {0xF1: 2, 0xF2: 3, 0xF3: 4, 0xF4: 8}


def _back_length_size(size: int) -> int:
    # Redis's limits above the first are one short of what the bytes could hold.
    return 1 + (size > 127) + sum(size >= (1 << bits) - 1 for bits in (14, 21, 28))


def _body(element: bytes) -> bytes:
    number, length = parse_integer(element), len(element)
    if number is None:
        if length < 64:
            return bytes([0x80 | length]) + element
        if length < 4096:
            return (0xE000 | length).to_bytes(2, "big") + element
        return bytes([_LONG_STRING]) + length.to_bytes(4, "little") + element
    if 0 <= number < 128:
        return bytes([number])
    if -4096 <= number < 4096:
        return (0xC000 | number & 0x1FFF).to_bytes(2, "big")
    magnitude_bits = (~number if number < 0 else number).bit_length()
    tag = next(tag for tag, width in _INTEGER_WIDTHS.items() if magnitude_bits < 8 * width)
    return bytes([tag]) + number.to_bytes(_INTEGER_WIDTHS[tag], "little", signed=True)


def encode(element: bytes) -> bytes:
    body = _body(element)
    size = len(body)
    if size < 128:
        return body + bytes([size])
    groups = [size >> 7 * place & 127 for place in reversed(range(_back_length_size(size)))]
    return body + bytes([groups[0], *(group | 128 for group in groups[1:])])


def decode(data: bytes, at: int) -> tuple[bytes, int]:
    """The element at an offset, and the offset of the next."""
    tag = data[at]
    if tag < 0x80:
        return b"%d" % tag, at + 2
    if 0xC0 <= tag < 0xE0:
        return b"%d" % wrap(int.from_bytes(data[at : at + 2], "big"), 13, signed=True), at + 3
    if tag in _INTEGER_WIDTHS:
        end = at + 1 + _INTEGER_WIDTHS[tag]
        return b"%d" % int.from_bytes(data[at + 1 : end], "little", signed=True), end + 1
    if tag < 0xC0:
        start, length = at + 1, tag & 0x3F
    elif tag < _LONG_STRING:
        start, length = at + 2, int.from_bytes(data[at : at + 2], "big") & 0xFFF
    else:
        start, length = at + 5, int.from_bytes(data[at + 1 : at + 5], "little")
    end = start + length
    return data[start:end], end + (1 if end - at < 128 else _back_length_size(end - at))
