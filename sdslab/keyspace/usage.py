"""The blocks behind a key, and their sums: EXPLAIN, MEMORY USAGE and a data set's totals."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from attrs import frozen

from emu.display import as_html
from sds import SDS_TYPE_5, dissect
from sdslab.keyspace.chance import Chance, CorrelatedCollisions, Spread
from sdslab.keyspace.database import Database
from sdslab.keyspace.releases import Counting
from sdslab.keyspace.storage.base import uncounted
from sdslab.keyspace.structures.process import Piece, Process
from sdslab.keyspace.structures.table import Table
from sdslab.keyspace.subexpires import Subexpires
from sdslab.keyspace.values import Values
from sdslab.keyspace.values.objects import Encoding

DEFAULT_SAMPLES = 5

_DOUBLE_BITS = 53
_KEYS_PER_REPORT = 4096
_WITH_TABLES = (Encoding.HASHTABLE, Encoding.SKIPLIST)

OnProgress = Callable[[int, int], None]


class Charge(NamedTuple):
    """One block, `depth` pointers away from the table of keys.

    MEMORY USAGE adds `counted`; the heap gives `usable`. A shared integer is not on the heap, nor
    is an entry that a table did without. Where chance decides a block, `fields` has the reason as
    `chance`, and what to expect of `usable` as `average`.
    """

    depth: int
    role: str
    name: str
    address: int
    requested: int
    usable: int
    counted: int
    fields: Mapping[str, int | float | str]
    stranded: int = 0
    stranded_by: str | None = None


class Charges(list[Charge]):
    """A key's blocks. A notebook shows them as a table."""

    def _repr_html_(self) -> str:
        return as_html(self)


class Totals(NamedTuple):
    """A data set's bytes. `total` is what it adds to used_memory: the four parts before it."""

    keys: int
    entries: int
    key_strings: int
    values: int
    table: int
    total: int
    memory_usage: int


@frozen
class Expectation:
    """What other servers would allocate and report, given the same commands."""

    allocated: Spread
    memory_usage: Spread


@frozen
class Census:
    totals: Totals
    expected: Expectation


def charge(process: Process, piece: Piece) -> Charge:
    name, fields = (
        piece.name,
        dict[str, int | float | str](piece.details() if piece.details else {}),
    )
    stranded, stranded_by = 0, None
    if piece.string:
        it = dissect(process.lib, piece.string)
        name, fields = f"{name} {it.type_name}", {"len": it.len}
        if it.type != SDS_TYPE_5:  # whose header is the flags byte alone
            fields["alloc"] = it.alloc
        stranded, stranded_by = it.stranded, it.stranded_by
    if piece.chance:
        fields |= {"chance": piece.chance.reason, "average": round(piece.chance.size.mean, 2)}
    place = (piece.depth, piece.role, name, piece.address)
    sizes = (process.requested(piece), piece.size, piece.counted)
    return Charge(*place, *sizes, fields, stranded, stranded_by)


def _rounded(value: Fraction, bits: int) -> Fraction:
    """The nearest floating-point number with this many bits, for a value of at least 1."""
    unit = Fraction(2) ** (int(value).bit_length() - bits)
    return round(value / unit) * unit


def scaled_usage(process: Process, own: int, sample: int, sampled: int, members: int) -> int:
    """A value's MEMORY USAGE, if `sampled` of its `members` count `sample` bytes together.

    Redis averages them in floating point, scales that onto the value's `own` bytes, and truncates.
    """
    if not sampled or process.rules.counting is Counting.REQUESTS:
        return own + sample
    bits = process.machine.target.float_bits
    if bits == _DOUBLE_BITS:
        return int(own + sample / sampled * members)
    scaled = _rounded(_rounded(Fraction(sample, sampled), bits) * members, bits)
    return int(_rounded(own + scaled, bits))


def _usage(process: Process, pieces: Iterable[Piece], samples: int = 0, members: int = 0) -> int:
    after = own = sample = opened = sampled = 0
    for piece in pieces:
        if piece.opens_member:
            if opened == samples > 0:
                break
            opened, sampled = opened + 1, sampled + piece.weight
        if sampled:
            sample += piece.counted
        elif piece.role == "value":
            own += piece.counted
        else:
            after += piece.counted
    return after + scaled_usage(process, own, sample, sampled, members or sampled)


def memory_usage(values: Values, db: Database, handle: int, samples: int) -> int:
    """With `samples`, a collection's members are estimated from the first few; 0 takes them all."""
    it, process = db.object_of(handle), values.process
    samples = 0 if process.rules.counting is Counting.REQUESTS else samples
    value = values.of(it)
    counted = _usage(process, db.pieces(handle, it), samples, value.sampled_from)
    return counted + value.sampling_error(samples)


class _Tally:
    """Sizes by role, and the blocks that chance decides, counted by their odds."""

    def __init__(self) -> None:
        self.sizes = dict.fromkeys(("entry", "expiry", "key", "value", "table"), 0)
        self.chances = Counter[Chance]()
        self.drawn_size = self.drawn_count = 0
        self._of_size, self._of_count = CorrelatedCollisions(), CorrelatedCollisions()

    def add(self, pieces: Iterable[Piece], times: int = 1) -> None:
        for piece in pieces:
            self.sizes[piece.role] += piece.size * times
            if piece.chance:
                self.chances[piece.chance] += times
                self.drawn_size += piece.size * times
                self.drawn_count += piece.counted * times

    def note(self, table: Table) -> None:
        size, counted, _ = table.by_collision(table.used, table.slots, table.peak)
        if size.variance:
            alike = hash(frozenset(map(table.key, table))), table.slots, table.peak
            self._of_size.add(alike, size.variance)
            self._of_count.add(alike, counted.variance)

    def expectation(self, memory_usage: int) -> Expectation:
        size = Spread.exactly(sum(self.sizes.values()) - self.drawn_size)
        counted = Spread.exactly(memory_usage - self.drawn_count)
        for chance, times in self.chances.items():
            size, counted = size + chance.size * times, counted + chance.counted * times
        size += Spread(variance=self._of_size.extra_variance)
        counted += Spread(variance=self._of_count.extra_variance)
        return Expectation(size, counted)


def expectation(process: Process, pieces: Iterable[Piece]) -> Expectation:
    tally, pieces = _Tally(), list(pieces)
    tally.add(pieces)
    return tally.expectation(_usage(process, pieces))


def _add_key(values: Values, tally: _Tally, db: Database, handle: int, times: int = 1) -> int:
    """Add a key's blocks, for so many keys like it. Return their MEMORY USAGE."""
    pieces = list(db.pieces(handle, it := db.object_of(handle)))
    tally.add(pieces, times)
    if it.head.encoding in _WITH_TABLES and (hashed := values.of(it).hashed):
        tally.note(hashed)
    return _usage(values.process, pieces) * times


def census(
    values: Values, databases: Collection[Database], on_progress: OnProgress | None = None
) -> Census:
    process, tally, all_keys = values.process, _Tally(), sum(map(len, databases))
    keys = counted = 0
    for db in databases:
        tally.sizes["table"] += sum(map(process.zmalloc.size, db.own_blocks))
        tally.add(Subexpires(values, db.keys).pieces())
        for table in (db.keys, db.expires):
            if table.array:
                tally.add(uncounted(piece, "table") for piece in table.array_pieces(0))
        # Of the keys that have one shape, only the first is walked.
        alike = defaultdict[Hashable, list[int]](list)
        for handle, shape in db.shapes():
            if shape is None:
                counted += _add_key(values, tally, db, handle)
            else:
                alike[shape].append(handle)
            keys += 1
            if on_progress and not keys % _KEYS_PER_REPORT:
                on_progress(keys, all_keys)
        counted += sum(_add_key(values, tally, db, it[0], len(it)) for it in alike.values())
    sizes, total = tally.sizes, process.zmalloc.used_memory
    parts = (sizes["entry"] + sizes["expiry"], sizes["key"], sizes["value"], sizes["table"])
    return Census(Totals(keys, *parts, total, counted), tally.expectation(counted))
