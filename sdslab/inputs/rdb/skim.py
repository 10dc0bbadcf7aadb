"""The fast way through a dump: batches of keys, each value reduced to a shape as it passes.

One loop reads the common keys straight from the buffer and builds no record. Whatever it does not
know, or finds damaged or cut by the buffer's end, it leaves untouched for `Dump.next_key`.
"""

import struct
from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Generic, Protocol, TypeVar

import lzf
from attrs import Factory, define

from sdslab.inputs.rdb import values
from sdslab.inputs.rdb.dump import EXPIRY, FREQUENCY, IDLE, Dump
from sdslab.inputs.rdb.records import Damage, Key, Value
from sdslab.inputs.rdb.source import INTEGERS, LZF, decompress

Shape = TypeVar("Shape")

BATCH = 1 << 15
# A batch of large values is cut early, because their names and shapes are large too.
_BYTES_A_BATCH = 1 << 22
# Every key is sampled at first, and then ever fewer, down to one in this many.
_SAMPLED_AT_FIRST, _LONGEST_STRIDE = 256, 127

_read_time = struct.Struct("<q").unpack_from
_STARTS_INTEGER = tuple(byte in b"-0123456789" for byte in range(256))
_WIDTHS = {values.SET: 1, values.HASH: 2}


class Reducer(Protocol[Shape]):
    """A string that cannot be an integer is reduced to its length without asking."""

    def value(self, value: Value) -> Shape: ...
    def string(self, text: bytes) -> Shape: ...
    def number(self, number: int) -> Shape: ...
    def few(self, type: str, texts: list[bytes]) -> Shape: ...
    def table_hash(self, first_field: bytes, lengths: list[int]) -> Shape | None:
        """A small hash from its lengths alone, or None if its texts are needed."""

    def blob_reducers(self) -> dict[int, Callable[[bytes], Shape]]:
        """By form. A quicklist's is for a list of one node."""


@define
class Batch(Generic[Shape]):
    """Keys of one database, as parallel lists. None expires before `earliest`.

    `samples` has a few of the keys whole, each with the number of keys that it stands for.
    """

    db: int
    names: list[bytes] = Factory(list)
    expiries: list[int | None] = Factory(list)
    shapes: list[Shape | int] = Factory(list)
    earliest: int = 1 << 63
    samples: list[tuple[Key, int]] = Factory(list)


def _skim(
    dump: Dump,
    batch: Batch[Shape],
    reducer: Reducer[Shape],
    blobs: dict[int, Callable[[bytes], Shape]],
    most: int,
) -> None:
    """Constants are spelled out where looking up a name would show in the time."""
    source, names, expiries, shapes = dump.source, batch.names, batch.expiries, batch.shapes
    data, done, end = source.data, source.at, len(source.data)
    string, number, starts_integer = reducer.string, reducer.number, _STARTS_INTEGER
    unpack, checks_strings, earliest = lzf.decompress, source.checks_strings, batch.earliest
    shape: Shape | int
    try:
        for _ in repeat(None, min(most, BATCH - len(names))):
            at, expiry = done, None
            form = data[at]
            if form > 0xF0:
                if form == EXPIRY:
                    expiry = _read_time(data, at + 1)[0]
                    if expiry < earliest:
                        if expiry <= 0:
                            break
                        batch.earliest = earliest = expiry
                    at += 9
                    form = data[at]
                if form == FREQUENCY:
                    at += 2
                    form = data[at]
                elif form == IDLE and data[at + 1] <= 0x80:
                    at += (2, 3, 6)[data[at + 1] >> 6]
                    form = data[at]

            size = data[at + 1]
            if size < 0x40:
                at += size + 2
                name = data[at - size : at]
            elif size < 0x80:
                size = (size & 0x3F) << 8 | data[at + 2]
                at += size + 3
                name = data[at - size : at]
            else:
                name, at = _encoded(data, at + 1)

            size = data[at]
            if not form and size < 0xC3:
                if size < 0x40:
                    at += size + 1
                    if size <= 20 and starts_integer[data[at - size]]:
                        shape = string(data[at - size : at])
                    else:
                        shape = size
                elif size < 0x80:
                    shape = size = (size & 0x3F) << 8 | data[at + 1]
                    at += size + 2
                    if size <= 20:
                        break
                else:
                    width, read = INTEGERS[size]
                    shape = number(read(data, at + 1)[0])
                    at += width + 1
            elif not form or form in blobs:
                if form == 14 or form == 18:
                    if size != 1 or (form == 18 and data[at + 1] != values.PACKED_NODE):
                        break
                    at += 2 if form == 18 else 1
                    size = data[at]
                if size < 0x40:
                    at += size + 1
                    text = data[at - size : at]
                elif size == 0xC3:
                    # The same as _encoded, without the calls: half of all values come this way.
                    if (stored := data[at + 1]) >= 0x40:
                        stored, at = (stored - 0x40) << 8 | data[at + 2], at + 1
                    if (size := data[at + 2]) >= 0x40:
                        size, at = (size - 0x40) << 8 | data[at + 3], at + 1
                    at += stored + 3
                    if not 20 < size < 0x4000 or stored >= 0x4000:
                        break
                    if form or checks_strings:
                        text = unpack(data[at - stored : at], size)
                        if text is None or len(text) != size:
                            break
                elif form:
                    text, at = _encoded(data, at)
                else:
                    break
                shape = blobs[form](text) if form else size
            elif form in _WIDTHS and size < 0x40:
                quick = None
                if form == 4 and not checks_strings and size and data[at + 1] < 0x40:
                    lengths, after = _lengths(data, at + 1, 2 * size)
                    if after <= end:
                        quick = reducer.table_hash(data[at + 2 : at + 2 + lengths[0]], lengths)
                if quick is not None:
                    shape, at = quick, after
                else:
                    texts, at = _few(data, at + 1, size * _WIDTHS[form])
                    if at > end:
                        break
                    shape = reducer.few(values.MEMBERS[form], texts)
            else:
                break

            if at > end:
                break
            names.append(name)
            expiries.append(expiry)
            shapes.append(shape)
            done = at
    except (LookupError, ValueError, struct.error, Damage):
        pass
    if done > source.at:
        source.at, dump.last_good_key = done, names[-1]


def _encoded(data: bytes, at: int) -> tuple[bytes, int]:
    """Any string whose lengths have at most 14 bits, and the offset after it."""
    first = data[at]
    if first == LZF:
        stored = data[at + 1]
        if stored >= 0x40:
            stored, at = (stored - 0x40) << 8 | data[at + 2], at + 1
        size = data[at + 2]
        if size >= 0x40:
            size, at = (size - 0x40) << 8 | data[at + 3], at + 1
        if stored | size < 0x4000:
            at += stored + 3
            return decompress(data[at - stored : at], size), at
    elif 0x40 <= first < 0x80:
        size = (first & 0x3F) << 8 | data[at + 1]
        return data[at + 2 : at + 2 + size], at + 2 + size
    elif first in INTEGERS:
        width, read = INTEGERS[first]
        return b"%d" % read(data, at + 1)[0], at + width + 1
    raise Damage("not a short string")


def _few(data: bytes, at: int, count: int) -> tuple[list[bytes], int]:
    texts = []
    for _ in range(count):
        size = data[at]
        if size < 0x40:
            at += size + 1
            texts.append(data[at - size : at])
        else:
            text, at = _encoded(data, at)
            texts.append(text)
    return texts, at


def _lengths(data: bytes, at: int, count: int) -> tuple[list[int], int]:
    """The same without the texts, so that none is copied or unpacked."""
    lengths = []
    for _ in range(count):
        size = data[at]
        if size < 0x40:
            at += size + 1
        elif size < 0x80:
            size = (size - 0x40) << 8 | data[at + 1]
            at += size + 2
        elif size == 0xC3:
            if (stored := data[at + 1]) >= 0x40:
                stored, at = (stored - 0x40) << 8 | data[at + 2], at + 1
            if (size := data[at + 2]) >= 0x40:
                size, at = (size - 0x40) << 8 | data[at + 3], at + 1
            if stored | size >= 0x4000:
                raise Damage("not a short string")
            at += stored + 3
        else:
            width, read = INTEGERS[size]
            size = len(b"%d" % read(data, at + 1)[0])
            at += width + 1
        lengths.append(size)
    return lengths, at


def batches(
    dump: Dump, reducer: Reducer[Shape], *, takes_samples: bool = False
) -> Iterator[Batch[Shape]]:
    """Every key of the dump, in order."""
    batch, blobs = Batch[Shape](dump.db), reducer.blob_reducers()
    started, seen, due, stride = dump.source.offset, 0, 0, 1
    while key := dump.next_key():
        is_full = len(batch.names) >= BATCH or dump.source.offset - started > _BYTES_A_BATCH
        if is_full or key.db != batch.db:
            if batch.names:
                yield batch
            batch, started = Batch(key.db), dump.source.offset
        batch.shapes.append(reducer.value(key.value))
        batch.names.append(key.name)
        batch.expiries.append(key.expiry)
        if key.expiry is not None:
            batch.earliest = min(batch.earliest, key.expiry)
        dump.finish_key()
        if takes_samples and seen >= due:
            batch.samples.append((key, stride))
            stride = min(1 + seen // _SAMPLED_AT_FIRST, _LONGEST_STRIDE)
            due = seen + stride
        before = len(batch.names)
        _skim(dump, batch, reducer, blobs, due - seen - 1 if takes_samples else BATCH)
        seen += 1 + len(batch.names) - before
    if batch.names:
        yield batch
