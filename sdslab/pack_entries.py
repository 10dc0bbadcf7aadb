"""Decoding one entry of a listpack or a ziplist, whether it lies in a dump or in emulated memory.

An entry of an unknown kind raises ValueError, and one that runs past the data IndexError.
"""

from bisect import bisect_right

END = 0xFF
# A header gives up counting its entries here.
UNCOUNTED = 0xFFFF
# A ziplist's entry records the size of the one before it: from this size in five bytes, not one.
WIDE_LINK = 254
# The width of an integer, by its tag.
ZIPLIST_INTEGERS = {0xFE: 1, 0xC0: 2, 0xF0: 3, 0xD0: 4, 0xE0: 8}
LISTPACK_INTEGERS = {0xF1: 2, 0xF2: 3, 0xF3: 4, 0xF4: 8}
FULL_BACK_LENGTHS = (0x3FFF, 0x1FFFFF, 0xFFFFFFF)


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
        raise ValueError(f"a listpack has an entry of the unknown kind {tag:#04x}")
    if tag == 0xF0:
        start, size = at + 5, int.from_bytes(data[at + 1 : at + 5], "little")
    else:
        start, size = at + 2, (tag & 0xF) << 8 | data[at + 1]
    end = start + size
    # Where the size just fills its bytes, older servers put a zero in front and newer ones do not.
    is_short = end - at in FULL_BACK_LENGTHS and data[end] != 0
    return data[start:end], end + back_length_size(end - at) - is_short


def ziplist_entry(data: bytes, at: int) -> tuple[bytes, int]:
    at += 5 if data[at] == WIDE_LINK else 1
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
        raise ValueError(f"a ziplist has an entry of the unknown kind {tag:#04x}")
    return data[start : start + size], start + size
