"""The blocks behind a key, and what MEMORY USAGE counts for each. The command adds these up."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import NamedTuple

from emu.access import StructView
from sds import dissect
from sdslab.keyspace.database import Database
from sdslab.keyspace.nodes import COMPRESSED
from sdslab.keyspace.objects import Encoding, Kind
from sdslab.keyspace.quicklist import Quicklist

DEFAULT_SAMPLES = 5


class Charge(NamedTuple):
    """One block, `depth` pointers away from the dictionary entry.

    MEMORY USAGE adds `counted`; the heap gives `usable`. A shared integer is not on the heap.
    """

    depth: int
    role: str
    name: str
    address: int
    requested: int
    usable: int
    counted: int
    fields: Mapping[str, int | str]
    stranded: int = 0
    stranded_by: str | None = None


class Totals(NamedTuple):
    """A data set's bytes. `total` is what it adds to used_memory: the four parts before it."""

    keys: int
    entries: int
    key_strings: int
    values: int
    table: int
    total: int
    memory_usage: int


def _charge(
    db: Database,
    depth: int,
    role: str,
    name: str,
    address: int,
    counted: int | None,
    /,
    **fields: int | str,
) -> Charge:
    """Redis counts a struct by its sizeof, and anything else (None) by its usable size."""
    block = db.lib.heap.block_at(address)
    requested, usable = (block.requested, block.size) if block else (0, 0)
    return Charge(depth, role, name, address, requested, usable, counted or usable, fields)


def _string_charge(db: Database, depth: int, role: str, s: int) -> Charge:
    it = dissect(db.lib, s)
    name = f"{role} {it.type_name}"
    charge = _charge(db, depth, role, name, it.block.start, None, len=it.len, alloc=it.alloc)
    return charge._replace(stranded=it.stranded, stranded_by=it.stranded_by)


def _listpack_charge(db: Database, depth: int, pack: int) -> Charge:
    packs = db.lists.store.packs
    fields = {"bytes": packs.size(pack), "elements": packs.count(pack)}
    return _charge(db, depth, "value", "listpack", pack, None, **fields)


def _object_charges(db: Database, it: StructView) -> Iterator[Charge]:
    encoding, size = Encoding(it.encoding), db.structs.robj.size
    fields: dict[str, int | str] = {"type": Kind(it.type).name.lower()}
    fields["encoding"] = encoding.name.lower()
    if encoding is Encoding.EMBSTR:
        fields["len"] = db.objects.length(it)
        yield _charge(db, 1, "value", "robj + sdshdr8", it.address, None, **fields)
        return
    if encoding is Encoding.INT:
        fields["ptr"] = db.objects.text(it).decode()
    name = "robj (shared)" if db.objects.is_shared(it) else "robj"
    yield _charge(db, 1, "value", name, it.address, size, **fields)
    if encoding is Encoding.RAW:
        yield _string_charge(db, 2, "value", it.ptr)
    elif encoding is Encoding.LISTPACK:
        yield _listpack_charge(db, 2, it.ptr)
    elif encoding is Encoding.QUICKLIST:
        header = db.lists.store.list_at(it.ptr)
        settings = {name: getattr(header, name) for name in ("count", "len", "fill", "compress")}
        yield _charge(db, 2, "value", "quicklist", it.ptr, db.structs.quicklist.size, **settings)


def _node_charges(db: Database, quicklist: Quicklist) -> Iterator[tuple[Charge, Charge]]:
    for node in quicklist.nodes():
        fields = {"count": node.count, "sz": node.sz}
        own = _charge(db, 3, "value", "quicklistNode", node.address, db.structs.node.size, **fields)
        if node.encoding == COMPRESSED:
            size = quicklist.store.compressed_size(node)
            yield own, _charge(db, 4, "value", "quicklistLZF", node.entry, None, sz=size)
        else:
            yield own, _listpack_charge(db, 4, node.entry)


def _fixed_charges(db: Database, entry: int) -> tuple[list[Charge], Quicklist | None]:
    """Everything but a quicklist's nodes."""
    it = db.objects.at(db.keys.value(entry))
    charges = [
        _charge(db, 0, "entry", "dictEntry", entry, db.structs.entry.size),
        _string_charge(db, 1, "key", db.keys.entry_at(entry).key),
        *_object_charges(db, it),
    ]
    has_nodes = it.encoding == Encoding.QUICKLIST
    return charges, Quicklist(db.lists.store, it.ptr) if has_nodes else None


def charges(db: Database, entry: int) -> list[Charge]:
    found, quicklist = _fixed_charges(db, entry)
    if quicklist is not None:
        found += [charge for pair in _node_charges(db, quicklist) for charge in pair]
    return found


def memory_usage(db: Database, entry: int, samples: int) -> int:
    """With `samples`, a long list's nodes are estimated from the first few; 0 takes them all."""
    fixed, quicklist = _fixed_charges(db, entry)
    total = sum(charge.counted for charge in fixed)
    if quicklist is None:
        return total
    sampled = islice(_node_charges(db, quicklist), min(samples, len(quicklist)) or None)
    sizes = [node.counted + data.counted for node, data in sampled]
    # Redis scales in floating point, onto the object's own size, and then truncates.
    own = sum(charge.counted for charge in fixed if charge.role == "value")
    rounded = partial(_rounded, bits=db.lib.machine.target.float_bits)
    nodes = rounded(rounded(Fraction(sum(sizes), len(sizes))) * quicklist.header.len)
    return total - own + int(rounded(own + nodes))


def _rounded(value: Fraction, bits: int) -> Fraction:
    """The nearest floating-point number with this many bits, for a value of at least 1."""
    unit = Fraction(2) ** (int(value).bit_length() - bits)
    return round(value / unit) * unit


def totals(db: Database) -> Totals:
    usable, counted = {"entry": 0, "key": 0, "value": 0}, 0
    for entry in db.keys:
        for charge in charges(db, entry):
            usable[charge.role] += charge.usable
        counted += memory_usage(db, entry, samples=0)
    parts = (usable["entry"], usable["key"], usable["value"])
    table = db.lib.heap.usable_size(db.keys.table)
    return Totals(db.keys.used, *parts, table, db.lib.heap.allocated, counted)
