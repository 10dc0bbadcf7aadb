"""Looking inside a saved ziplist, listpack, intset or zipmap, none of which is trusted."""

import struct
from bisect import bisect_right
from collections.abc import Callable

from sdslab.inputs.rdb.records import Damage, Packing

END = 0xFF
ZIPLIST_HEADER, LISTPACK_HEADER = struct.Struct("<I4xH"), struct.Struct("<IH")
INTSET_HEADER = struct.Struct("<II")
WIDE_PREVIOUS = 254
ZIPLIST_INTEGERS = {0xFE: 1, 0xC0: 2, 0xF0: 3, 0xD0: 4, 0xE0: 8}
LISTPACK_INTEGERS = {0xF1: 2, 0xF2: 3, 0xF3: 4, 0xF4: 8}
FULL_BACK_LENGTHS = (0x3FFF, 0x1FFFFF, 0xFFFFFFF)

_UNCOUNTED = 0xFFFF
_INTSET_CODES = {2: "h", 4: "i", 8: "q"}


def back_length_size(size: int) -> int:
    """The bytes in which a listpack entry repeats its size."""
    return 1 + (size > 127) + bisect_right(FULL_BACK_LENGTHS, size)


def _number(data: bytes, at: int, width: int) -> bytes:
    return b"%d" % int.from_bytes(data[at : at + width], "little", signed=True)


def listpack_entry(data: bytes, at: int) -> tuple[bytes, int]:
    """The element at an offset, and the next one's offset."""
    tag = data[at]
    if tag < 0x80:
        return b"%d" % tag, at + 2
    if tag < 0xC0:
        end = at + tag - 0x7F
        return data[at + 1 : end], end + 1
    if tag < 0xE0:
        return b"%d" % (((tag & 0x1F) << 8 | data[at + 1]) - (tag & 0x10) * 512), at + 3
    if width := LISTPACK_INTEGERS.get(tag):
        return _number(data, at + 1, width), at + width + 2
    if tag > 0xF0:
        raise Damage(f"a listpack has an entry of the unknown kind {tag:#04x}")
    if tag == 0xF0:
        start, size = at + 5, int.from_bytes(data[at + 1 : at + 5], "little")
    else:
        start, size = at + 2, (tag & 0xF) << 8 | data[at + 1]
    end = start + size
    # Where the size just fills its bytes, older servers put a zero in front and newer ones do not.
    is_short = end - at in FULL_BACK_LENGTHS and data[end] != 0
    return data[start:end], end + back_length_size(end - at) - is_short


def ziplist_entry(data: bytes, at: int) -> tuple[bytes, int]:
    at += 5 if data[at] == WIDE_PREVIOUS else 1
    tag = data[at]
    if tag < 0x40:
        start, size = at + 1, tag
    elif tag < 0x80:
        start, size = at + 2, (tag & 0x3F) << 8 | data[at + 1]
    elif tag < 0xC0:
        start, size = at + 5, int.from_bytes(data[at + 1 : at + 5], "big")
    elif width := ZIPLIST_INTEGERS.get(tag):
        return _number(data, at + 1, width), at + 1 + width
    elif 0xF1 <= tag <= 0xFD:
        return b"%d" % (tag - 0xF1), at + 1
    else:
        raise Damage(f"a ziplist has an entry of the unknown kind {tag:#04x}")
    return data[start : start + size], start + size


def _zipmap_length(data: bytes, at: int) -> tuple[int, int]:
    if data[at] < WIDE_PREVIOUS:
        return data[at], at + 1
    return int.from_bytes(data[at + 1 : at + 5], "little"), at + 5


def _zipmap_entries(data: bytes) -> tuple[list[bytes], int]:
    found, at = [], 1
    while data[at] != END:
        size, at = _zipmap_length(data, at)
        found.append(data[at : at + size])
        size, at = _zipmap_length(data, at + size)
        found.append(data[at + 1 : at + 1 + size])
        at += 1 + size + data[at]  # that byte counts the unused ones after the value
    return found, at


def _walk(
    data: bytes, at: int, entry: Callable[[bytes, int], tuple[bytes, int]]
) -> tuple[list[bytes], int]:
    found = []
    while data[at] != END:
        text, at = entry(data, at)
        found.append(text)
    return found, at


def entries(packing: Packing, data: bytes) -> list[bytes]:
    """Every entry, as text."""
    if packing is Packing.INTSET:
        layout = f"<{entry_count(packing, data)}{_INTSET_CODES[data[0]]}"
        return [b"%d" % number for number in struct.unpack_from(layout, data, INTSET_HEADER.size)]
    try:
        if packing is Packing.ZIPMAP:
            found, end = _zipmap_entries(data)
        elif packing is Packing.ZIPLIST:
            found, end = _walk(data, ZIPLIST_HEADER.size, ziplist_entry)
        else:
            found, end = _walk(data, LISTPACK_HEADER.size, listpack_entry)
    except IndexError:
        raise Damage(f"an entry runs past the end of its {packing}") from None
    if end != len(data) - 1:
        raise Damage(f"a {packing} of {len(data):,} bytes ends after {end + 1:,}")
    return found


def entry_count(packing: Packing, data: bytes) -> int:
    """Check the header, as a server does on loading, and give its count."""
    if packing is Packing.ZIPMAP:
        return len(entries(packing, data))
    size: int
    count: int
    if packing is Packing.INTSET:
        width, count = INTSET_HEADER.unpack_from(data.ljust(INTSET_HEADER.size, b"\xff"))
        if width not in _INTSET_CODES or len(data) != INTSET_HEADER.size + width * count:
            raise Damage(f"an intset's header does not fit its {len(data):,} bytes")
        return int(count)
    header = ZIPLIST_HEADER if packing is Packing.ZIPLIST else LISTPACK_HEADER
    size, count = header.unpack_from(data) if len(data) > header.size else (-1, 0)
    if size != len(data) or data[-1] != END or header.size + 2 * (count % _UNCOUNTED) >= size:
        raise Damage(f"a {packing}'s header does not fit its {len(data):,} bytes")
    return len(entries(packing, data)) if count == _UNCOUNTED else count
