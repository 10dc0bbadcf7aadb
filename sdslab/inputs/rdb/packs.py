"""Looking inside a saved ziplist, listpack, intset or zipmap, none of which is trusted."""

import re
import struct
from collections.abc import Callable

from sdslab.inputs.rdb.records import Blob, Damage, Packing, Run
from sdslab.pack_entries import END, UNCOUNTED, WIDE_LINK, listpack_entry, ziplist_entry

ZIPLIST_HEADER, LISTPACK_HEADER = struct.Struct("<I4xH"), struct.Struct("<IH")
INTSET_HEADER = struct.Struct("<II")
WIDTHS = {"list": 1, "set": 1, "hash": 2, "zset": 2}

_TIME = re.compile(rb"0|[1-9][0-9]{0,17}")
_INTSET_CODES = {2: "h", 4: "i", 8: "q"}


def _zipmap_length(data: bytes, at: int) -> tuple[int, int]:
    if data[at] < WIDE_LINK:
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
    except ValueError as error:
        raise Damage(str(error)) from None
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
    if size != len(data) or data[-1] != END or header.size + 2 * (count % UNCOUNTED) >= size:
        raise Damage(f"a {packing}'s header does not fit its {len(data):,} bytes")
    return len(entries(packing, data)) if count == UNCOUNTED else count


def width_of(blob: Blob) -> int:
    """The entries that each of its members takes."""
    return 3 if blob.has_expiry else WIDTHS[blob.type]


def member_count(blob: Blob) -> int:
    """From the header alone."""
    found = entry_count(blob.packing, blob.data)
    count, left_over = divmod(found, width_of(blob))
    if left_over:
        raise Damage(f"a {blob.type} has {found:,} entries in its {blob.packing}")
    return count


def members(blob: Blob) -> Run:
    """Every entry, with a hash's expiry times set apart. A sorted set's scores are still texts."""
    texts = entries(blob.packing, blob.data)
    if len(texts) != (declared := member_count(blob) * width_of(blob)):
        raise Damage(f"a {blob.packing} declares {declared:,} entries, and has {len(texts):,}")
    if not blob.has_expiry:
        return Run(texts)
    if not all(map(_TIME.fullmatch, times := texts[2::3])):
        raise Damage("a hash field's expiry time is negative, too large or not a number")
    del texts[2::3]
    return Run(texts, list(map(int, times)))
