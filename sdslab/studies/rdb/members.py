"""The parts of a hash, a set or a sorted set, in each encoding that it can be given."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import compress

from sdslab.inputs.rdb.records import Blob, Packing, Run
from sdslab.keyspace.loading import encodings
from sdslab.keyspace.loading.encodings import Encoding, Packed, Table
from sdslab.studies.pricing import shapes
from sdslab.studies.pricing.field_expiry import Times
from sdslab.studies.pricing.shapes import (
    SCORE_SIZE,
    IntegerMember,
    LoadedTable,
    Member,
    PackedBlock,
    Part,
    Parts,
    Stamp,
    TimedStruct,
    Triples,
    each_member,
    estimated,
    integer_parts,
)
from sdslab.studies.rdb.packing import blob_size, encoded_size, listpack_entry_size, packed_size

# Fewer members are quicker listed than counted.
_COUNTED_FROM = 24


class MemberTally:
    """A histogram of a collection's members. Only a small one needs their text as well."""

    def __init__(self, type: str, *, counts_integers: bool = False) -> None:
        self._type, self._counts_integers = type, counts_integers
        # Only where members are objects: the integers, as if none had passed through a pack.
        self._integers = Counter[Part]()
        self._listed: list[int] = []
        self._counted = Counter[Member]()
        self._expiring = Counter[tuple[int, int]]()
        self._numbers: list[float] = []
        self.texts: list[bytes] = []
        self.count = self.longest = self.payload = self.earliest = 0

    @cached_property
    def times(self) -> Times:
        return Times()

    def add_lengths(self, lengths: list[int]) -> None:
        self.longest = max(self.longest, max(lengths))
        self.payload += sum(lengths) + (SCORE_SIZE * len(lengths) if self._type == "zset" else 0)
        self.count += len(lengths) // (2 if self._type == "hash" else 1)
        self._listed += lengths
        if self.count > _COUNTED_FROM:
            self._counted.update(each_member(self._type, self._listed))
            self._listed = []

    def add(self, run: Run, *, keeps_texts: bool) -> None:
        self.add_lengths(lengths := list(map(len, run.texts)))
        if self._type == "hash" and run.numbers:
            fields = zip(lengths[::2], lengths[1::2], strict=True)
            self._expiring.update(compress(fields, run.numbers))
            self.times.extend(times := list(map(int, filter(None, run.numbers))))
            self.earliest = min(filter(None, (self.earliest, *times)), default=0)
        if self._counts_integers:
            self._integers += integer_parts(map(encodings.as_loaded, run.texts))
        if keeps_texts:
            self.texts += run.texts
            self._numbers += run.numbers

    @property
    def members(self) -> shapes.Members:
        return self._counted or tuple(self._listed)

    def parts(self, encoding: Encoding, blob: Blob | None) -> Parts:
        """`blob` is what the members were saved in, if anything."""
        if isinstance(encoding, Table):
            table = LoadedTable(
                self._type,
                self.count,
                encoding.turn(self.texts),
                encoding.grows,
                encoding.has_expiry,
            )
            integers = self._integer_parts(encoding, blob) if encoding.has_objects else ()
            return [
                (table, 1),
                *integers,
                *(self._expiry_parts(encoding) if encoding.has_expiry else ()),
            ]
        if isinstance(encoding, Packed):
            if blob and blob.packing is not Packing.ZIPMAP and not blob.has_expiry:
                return [(PackedBlock(blob_size(encoding, blob)), 1)]
            run = Run(self.texts, self._numbers)
            texts, reserved = encodings.packed_entries(
                encoding, self._type, run, listpack_entry_size
            )
            return [(PackedBlock(encoded_size(encoding, texts), reserved), 1)]
        if encoding == encodings.LISTPACKEX:
            texts = [*self.texts, *(b"%d" % time for time in self._numbers)]
            return [(Triples(packed_size(Packing.LISTPACK, texts)), 1)]
        if encoding == encodings.TEMPLATE_LISTPACK:
            return [(PackedBlock(templated_size(self.texts[1::2])), 1)]
        strings = Counter(shapes.String(len(text)) for text in self.texts[1::2])
        return [(estimated("template array", self.count), 1), *strings.items()]

    def _integer_parts(self, table: Table, blob: Blob | None) -> Parts:
        if blob:
            parts = Counter[Part]()
            for part, count in self._integers.items():
                assert isinstance(part, IntegerMember)
                parts[part._replace(is_unpacked=True)] += count
        elif unpacked := table.unpacked(self.texts):
            parts = integer_parts(encodings.all_as_loaded(self.texts, unpacked))
        else:
            parts = self._integers
        return list(parts.items())

    def _expiry_parts(self, table: Table) -> Parts:
        times = self.times
        if turn := table.turn(self.texts):
            # These fields have been through a listpack, which sorted them.
            numbers = [*sorted(self._numbers[:turn]), *self._numbers[turn:]]
            times = Times(map(int, filter(None, numbers)))
        stamps = ((Stamp(*lengths), count) for lengths, count in self._expiring.items())
        return [(TimedStruct(), 1), *stamps, *times.parts(table.field_ttls)]


def templated_size(values: Sequence[bytes]) -> int:
    """Of the listpack that holds a template's number and a hash's values."""
    return packed_size(Packing.LISTPACK, [b"0", *values])
