"""The size that a collection has in a packing other than the one it was saved in.

These only count. They are the fast twins of the keyspace's packs, and a test compares them.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

from sdslab.inputs.rdb import packs
from sdslab.inputs.rdb.packs import END, WIDE_PREVIOUS, ZIPLIST_INTEGERS, back_length_size
from sdslab.inputs.rdb.records import Blob, Damage, Packing
from sdslab.keyspace import Keyspace
from sdslab.keyspace.numbers import parse_integer
from sdslab.keyspace.releases import SERVERS
from sdslab.keyspace.structures.packs import Packs
from sdslab.studies.rdb.shapes import Packed

EMPTY = {Packing.ZIPLIST: 11, Packing.LISTPACK: 7, Packing.INTSET: 8, Packing.ZIPMAP: 2}

_MAY_START_INTEGER = frozenset(bytes([byte]) for byte in b"-0123456789")
_WIDER_BY = 4
# The strings whose entries just fill a back-length, to which older servers give a byte more.
_FILLING_A_BACK_LENGTH = [size - 5 for size in packs.FULL_BACK_LENGTHS]


def integer_of(text: bytes) -> int | None:
    return parse_integer(text) if text[:1] in _MAY_START_INTEGER else None


def _width(number: int, widths: Iterable[int]) -> int:
    bits = (~number if number < 0 else number).bit_length()
    return next(width for width in widths if bits < 8 * width)


def listpack_integer_size(number: int) -> int:
    if -4096 <= number < 4096:
        return 2 if 0 <= number < 128 else 3
    if -(1 << 23) <= number < 1 << 23:
        return 4 if -(1 << 15) <= number < 1 << 15 else 5
    return 6 if -(1 << 31) <= number < 1 << 31 else 10


def listpack_entry_size(text: bytes) -> int:
    if text[:1] in _MAY_START_INTEGER and (number := parse_integer(text)) is not None:
        return listpack_integer_size(number)
    return _listpack_string_size(len(text))


def _listpack_string_size(length: int) -> int:
    if length < 64:
        return length + 2
    size = length + (2 if length < 4096 else 5)
    return size + back_length_size(size)


def ziplist_entry_size(text: bytes, previous: int) -> int:
    """`previous` is the size of the entry before it."""
    link = 1 if previous < WIDE_PREVIOUS else 5
    if (number := integer_of(text)) is not None:
        return link + 1 + (0 if 0 <= number <= 12 else _width(number, (1, 2, 3, 4, 8)))
    length = len(text)
    return link + length + (1 if length < 64 else 2 if length < 16384 else 5)


def packed_size(packing: Packing, texts: Sequence[bytes]) -> int:
    if packing is Packing.LISTPACK:
        return EMPTY[packing] + sum(map(listpack_entry_size, texts))
    if packing is Packing.INTSET:
        numbers = list(map(int, texts))
        width = max(_width(each, (2, 4, 8)) for each in (min(numbers), max(numbers)))
        return EMPTY[packing] + width * len(numbers)
    size, previous = EMPTY[packing], 0
    for text in texts:
        size += (previous := ziplist_entry_size(text, previous))
    return size


def form_size(form: Packed, texts: Sequence[bytes]) -> int:
    size = packed_size(form.packing, texts)
    if form.short_back_lengths and size > _FILLING_A_BACK_LENGTH[0]:
        size -= sum(len(text) in _FILLING_A_BACK_LENGTH for text in texts)
    return size


def blob_size(form: Packed, blob: Blob) -> int:
    if form.packing is blob.packing:
        return len(blob.data)
    if form.short_back_lengths and len(blob.data) > _FILLING_A_BACK_LENGTH[0]:
        return form_size(form, packs.entries(blob.packing, blob.data))
    return repacked_size(blob.packing, blob.data)


@cache
def packs_for(form: Packed) -> Packs:
    """The keyspace's own ziplists or listpacks, on a machine that is never written to."""
    rules = next(
        rules
        for rules in SERVERS.values()
        if rules.listpacks == (form.packing is Packing.LISTPACK)
        and rules.exact_back_lengths == form.short_back_lengths
    )
    return Keyspace(rules.name).client.values.lists.packs


def _ziplist_as_listpack(data: bytes) -> int:
    # Most entries are as long in the one as in the other, so only the differences are added.
    at, change = 10, EMPTY[Packing.LISTPACK] - EMPTY[Packing.ZIPLIST]
    while (link := data[at]) != 0xFF:
        if link == 0xFE:
            at, change = at + _WIDER_BY, change - _WIDER_BY
        tag = data[at + 1]
        if tag < 0x40:
            at += tag + 2
        elif 0xF0 < tag < 0xFE:
            at += 2
        elif width := ZIPLIST_INTEGERS.get(tag):
            at += width + 2
            number = int.from_bytes(data[at - width : at], "little", signed=True)
            change += listpack_integer_size(number) - width - 2
        else:
            _, after = packs.ziplist_entry(b"\0" + data[at + 1 : at + 6], 0)
            length = after - (3 if tag < 0x80 else 6)
            at, change = at + after, change + _listpack_string_size(length) - after
    return _whole(data, at) + change


def _listpack_steps() -> tuple[list[int], list[int]]:
    """For each first byte that settles them: the entry's size, and what a ziplist adds to it."""
    steps, changes = [0] * 256, [0] * 256
    for tag in [*range(0xDF), *packs.LISTPACK_INTEGERS]:
        filler = b"\x80" if tag == 0xC0 else b"\x7f"
        text, steps[tag] = packs.listpack_entry(bytes([tag]) + filler * 65, 0)
        changes[tag] = ziplist_entry_size(text, 0) - steps[tag]
    return steps, changes


_STEPS, _CHANGES = _listpack_steps()


def _listpack_as_ziplist(data: bytes) -> int:
    steps, changes = _STEPS, _CHANGES
    at, change, previous = 6, EMPTY[Packing.ZIPLIST] - EMPTY[Packing.LISTPACK], 0
    while True:
        while step := steps[tag := data[at]]:
            at += step
            change += changes[tag]
        if tag == END:
            return _whole(data, at) + change
        # A long entry widens the link of the next, which may so become a long one itself.
        previous = 0
        while data[at] != END and (previous >= WIDE_PREVIOUS or not steps[data[at]]):
            text, after = packs.listpack_entry(data, at)
            previous = ziplist_entry_size(text, previous)
            at, change = after, change + previous - (after - at)


def _whole(data: bytes, end: int) -> int:
    if end != len(data) - 1:
        raise IndexError
    return len(data)


_REPACKERS: dict[Packing, Callable[[bytes], int]] = {
    Packing.ZIPLIST: _ziplist_as_listpack,
    Packing.LISTPACK: _listpack_as_ziplist,
}


def repacked_size(packing: Packing, data: bytes) -> int:
    """A ziplist's size as a listpack, or a listpack's as a ziplist."""
    try:
        return _REPACKERS[packing](data)
    except IndexError:
        raise Damage(f"the entries of a {packing} do not end where it does") from None
