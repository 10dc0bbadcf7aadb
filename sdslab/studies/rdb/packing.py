"""The size that a collection has in a packing other than the one it was saved in.

These only count. They are the fast twins of the keyspace's packs, and a test compares them.
"""

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

from sdslab.inputs.rdb import packs
from sdslab.inputs.rdb.records import Blob, Damage, Packing
from sdslab.keyspace import Keyspace
from sdslab.keyspace.loading.encodings import Packed
from sdslab.keyspace.numbers import parse_integer, signed_width
from sdslab.keyspace.releases import SERVERS
from sdslab.keyspace.structures.listpack import integer_entry
from sdslab.keyspace.structures.packs import Packs
from sdslab.pack_entries import (
    END,
    FULL_BACK_LENGTHS,
    LISTPACK_INTEGERS,
    WIDE_LINK,
    back_length_size,
    listpack_entry,
    ziplist_entry,
)

EMPTY = {Packing.ZIPLIST: 11, Packing.LISTPACK: 7, Packing.INTSET: 8, Packing.ZIPMAP: 2}

_LONGER_HEADER = EMPTY[Packing.ZIPLIST] - EMPTY[Packing.LISTPACK]
_LIKE_AN_INTEGER = re.compile(rb"\n(-?[0-9]{1,19})(?=\n)")
_MAY_START_INTEGER = frozenset(bytes([byte]) for byte in b"-0123456789")
# The strings whose entries just fill a back-length, to which older servers give a byte more.
_FILLING_A_BACK_LENGTH = [size - 5 for size in FULL_BACK_LENGTHS]


def integer_of(text: bytes) -> int | None:
    return parse_integer(text) if text[:1] in _MAY_START_INTEGER else None


def has_integer(texts: Sequence[bytes]) -> bool:
    """It is quick, and may say yes when it is not so."""
    return _LIKE_AN_INTEGER.search(b"\n%s\n" % b"\n".join(texts)) is not None


def _width(number: int, widths: Sequence[int]) -> int:
    return widths[bisect_left(widths, signed_width(number))]


def listpack_entry_size(text: bytes) -> int:
    if (number := integer_of(text)) is not None:
        return len(integer_entry(number))
    if (length := len(text)) < 64:
        return length + 2
    size = length + (2 if length < 4096 else 5)
    return size + back_length_size(size)


def ziplist_entry_size(text: bytes, previous: int) -> int:
    """`previous` is the size of the entry before it."""
    link = 1 if previous < WIDE_LINK else 5
    if (number := integer_of(text)) is not None:
        return link + 1 + (0 if 0 <= number <= 12 else _width(number, (1, 2, 3, 4, 8)))
    length = len(text)
    return link + length + (1 if length < 64 else 2 if length < 16384 else 5)


def packed_size(packing: Packing, texts: Sequence[bytes]) -> int:
    if packing is Packing.INTSET:
        numbers = list(map(int, texts))
        width = max(_width(each, (2, 4, 8)) for each in (min(numbers), max(numbers)))
        return EMPTY[packing] + width * len(numbers)
    size, lines = EMPTY[packing], b"\n%s\n" % b"\n".join(texts)
    if max(map(len, texts), default=0) < 64 and lines.count(b"\n") == len(texts) + 1:
        # Short text takes two bytes more than its length in either pack, so only integers differ.
        saved = sum(_saved_as_integer(packing, text) for text in _LIKE_AN_INTEGER.findall(lines))
        return size + sum(map(len, texts)) + 2 * len(texts) - saved
    if packing is Packing.LISTPACK:
        return size + sum(map(listpack_entry_size, texts))
    previous = 0
    for text in texts:
        size += (previous := ziplist_entry_size(text, previous))
    return size


def _saved_as_integer(packing: Packing, text: bytes) -> int:
    is_listpack = packing is Packing.LISTPACK
    return (
        len(text) + 2 - (listpack_entry_size(text) if is_listpack else ziplist_entry_size(text, 0))
    )


def encoded_size(encoding: Packed, texts: Sequence[bytes]) -> int:
    size = packed_size(encoding.name, texts)
    if encoding.short_back_lengths and size > _FILLING_A_BACK_LENGTH[0]:
        size -= sum(len(text) in _FILLING_A_BACK_LENGTH for text in texts)
    return size


def blob_size(encoding: Packed, blob: Blob) -> int:
    if encoding.name is blob.packing:
        return len(blob.data)
    if encoding.short_back_lengths and len(blob.data) > _FILLING_A_BACK_LENGTH[0]:
        return encoded_size(encoding, packs.entries(blob.packing, blob.data))
    return repacked_size(blob.packing, blob.data)


@cache
def packs_for(encoding: Packed) -> Packs:
    """The keyspace's own ziplists or listpacks, on a machine that is never written to."""
    rules = next(
        rules
        for rules in SERVERS.values()
        if rules.listpacks == (encoding.name is Packing.LISTPACK)
        and rules.exact_back_lengths == encoding.short_back_lengths
    )
    return Keyspace(rules.name).client.values.lists.packs


def _ziplist_steps() -> list[int]:
    """The size of each kind of entry that is as long in a listpack, by its tag; else 0."""
    steps = [tag + 2 if tag < 0x40 else 2 * (0xF0 < tag < 0xFE) for tag in range(256)]
    # Before Redis 2.6 small numbers took 2 or 4 bytes, so only these widths are always needed.
    steps[0xF0], steps[0xE0] = 5, 10
    return steps


_ZIPLIST_STEPS = _ziplist_steps()
_MAY_BE_WIDE_LINK = re.compile(rb"\xfe..\x00\x00", re.DOTALL)


def _ziplist_as_listpack(data: bytes) -> int:
    """`at` is at an entry's tag, and so behind its link."""
    at, end, steps = 11, len(data), _ZIPLIST_STEPS
    size = end - _LONGER_HEADER
    if end > 0xFFFF or (WIDE_LINK in data and _MAY_BE_WIDE_LINK.search(data)):
        return packed_size(Packing.LISTPACK, packs.entries(Packing.ZIPLIST, data))
    data += b"\xff"  # as a tag behind the end mark, it stops the inner loop
    while True:
        while step := steps[data[at]]:
            at += step
        if (tag := data[at]) == 0xC0 and 0 < (high := data[at + 2]) < 0xFF:
            size -= not 0x10 <= high < 0xF0
            at += 4
        elif tag == 0xD0 and (0 < data[at + 4] < 0xFF or (not data[at + 4] and data[at + 3] > 127)):
            at += 6
        elif tag == 0xFE:
            size -= data[at + 1] < 0x80
            at += 3
        elif at == end:
            return size
        elif tag == 0xC0 and not high and data[at + 1] >= 0x80:
            size -= 1
            at += 4
        else:
            text, after = ziplist_entry(data, at - 1)
            size += listpack_entry_size(text) - (after + 1 - at)
            at = after + 1


def _listpack_steps() -> tuple[list[int], list[int]]:
    """For each first byte that settles them: the entry's size, and what a ziplist adds to it."""
    steps, changes = [0] * 256, [0] * 256
    for tag in [*range(0xDF), *LISTPACK_INTEGERS]:
        filler = b"\x80" if tag == 0xC0 else b"\x7f"
        text, steps[tag] = listpack_entry(bytes([tag]) + filler * 65, 0)
        changes[tag] = ziplist_entry_size(text, 0) - steps[tag]
    return steps, changes


_STEPS, _CHANGES = _listpack_steps()


def _listpack_as_ziplist(data: bytes) -> int:
    steps, changes = _STEPS, _CHANGES
    at, change, previous = 6, _LONGER_HEADER, 0
    while True:
        while step := steps[tag := data[at]]:
            at += step
            change += changes[tag]
        if tag == END:
            if at != len(data) - 1:
                raise IndexError
            return len(data) + change
        # A long entry widens the link of the next, which may so become a long one itself.
        previous = 0
        while data[at] != END and (previous >= WIDE_LINK or not steps[data[at]]):
            text, after = listpack_entry(data, at)
            previous = ziplist_entry_size(text, previous)
            at, change = after, change + previous - (after - at)


REPACKERS: dict[Packing, Callable[[bytes], int]] = {
    Packing.ZIPLIST: _ziplist_as_listpack,
    Packing.LISTPACK: _listpack_as_ziplist,
}


@lru_cache(maxsize=1)  # each encoding asks about the same blob in turn
def repacked_size(packing: Packing, data: bytes) -> int:
    """A ziplist's size as a listpack, or a listpack's as a ziplist."""
    try:
        return REPACKERS[packing](data)
    except IndexError:
        raise Damage(f"the entries of a {packing} do not end where it does") from None
    except ValueError as error:
        raise Damage(str(error)) from None
