"""A server's jemalloc: how it is built, the pages that it holds, and what lives in each bin."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from attrs import evolve

from allocator import Heap, SizeClasses
from allocator.builds import BUNDLED, SYSTEM, JemallocBuild, UnmodelledAllocator, usual_build
from allocator.defrag import Defrag
from allocator.fragmentation import BinUsage, Fragmentation, measure
from sdslab.errors import InputError
from sdslab.keyspace.database import Database
from sdslab.keyspace.releases import ServerRules
from sdslab.keyspace.values.objects import Encoding
from sdslab.prefixes import Prefixes, final_patterns
from sdslab.words import listed

# With less data than this, the server's own blocks decide the ratio of active to allocated.
SMALLEST_FOR_A_RATIO = 10 << 20

_PARTS = {"entry": "entries", "expiry": "expiry entries", "key": "names", "value": "values"}
_INSIDE_OBJECT = (Encoding.EMBSTR, Encoding.INT)
_BATCH, _LONGEST_FOLDED = 2000, 256
_MOST_NAMED, _LEAST_SHARE, _LONGEST_PATTERN = 3, 0.1, 40


class Resident(NamedTuple):
    """One part of the keys that fold to a pattern, such as the values of `item:*`."""

    part: str
    pattern: str = ""


KEY_TABLES = Resident("the tables of keys")

# For each size class, how many blocks each resident has there.
Residents = Mapping[int, Counter[Resident]]


def jemalloc_build(rules: ServerRules, classes: SizeClasses) -> JemallocBuild:
    """InputError says so if this server's allocator is not modelled down to its slabs."""
    try:
        build = usual_build(classes)
    except UnmodelledAllocator as error:
        raise InputError(str(error)) from None
    if build is not SYSTEM:
        if rules.jemalloc not in BUNDLED:
            raise InputError(
                f"fragmentation is not modelled for jemalloc {rules.jemalloc}, which {rules.name}"
                " bundles, only for jemalloc 5"
            )
        build = evolve(BUNDLED[rules.jemalloc], defrag=rules.defrag)
    return evolve(build, cached_slabs=8, most_cached=1000) if rules.deep_thread_cache else build


def fragmentation(heap: Heap, rules: ServerRules, *, predicts: bool = True) -> Fragmentation:
    """Without `predicts`, which takes most of the time, nothing is defragmented."""
    build, page = jemalloc_build(rules, heap.classes), heap.machine.target.page_size
    rows = (it._replace(size_class=build.padded(it.size_class, page)) for it in heap.occupancy())
    return measure(rows, build.defrag if predicts else Defrag.NEVER)


def parts_of(db: Database, handle: int) -> Iterator[tuple[int, int, str]]:
    """The address and size of each block behind a key, and what part of the key it is."""
    it = db.object_of(handle)
    holder = 0 if it.encoding in _INSIDE_OBJECT else db.own_pieces(handle, it)[-1].address
    for piece in db.pieces(handle, it):
        if piece.size:
            part = "objects" if piece.address == holder else _PARTS.get(piece.role, "entries")
            yield piece.address, piece.size, part


def residents(heap: Heap, databases: Iterable[Database]) -> Residents:
    prefixes, keys = Prefixes(), Counter[str]()
    blocks = Counter[tuple[int, str, str]]()
    for db in databases:
        handles = iter(db.keys)
        while batch := list(islice(handles, _BATCH)):
            patterns = prefixes.of([db.keys.key(handle)[:_LONGEST_FOLDED] for handle in batch])
            keys.update(patterns)
            for handle, pattern in zip(batch, patterns, strict=True):
                blocks.update((size, part, pattern) for _, size, part in parts_of(db, handle))
    final, found = final_patterns(keys), dict[int, Counter[Resident]]()
    for (size, part, pattern), count in blocks.items():
        found.setdefault(size, Counter())[Resident(part, final[pattern])] += count
    # A block that is behind no key belongs to a database as a whole.
    for row in heap.occupancy():
        owners = found.setdefault(row.size_class.size, Counter())
        if (others := sum(row.used) - owners.total()) > 0:
            owners[KEY_TABLES] = others
    return found


def named(owners: Counter[Resident] | None) -> str:
    """As in "entries and names of item:*, and values of user:*". The rare ones are left out."""
    if not owners:
        return "only the thread cache"
    ranked, parts = owners.most_common(), dict[str, list[str]]()
    main = [it for it, count in ranked[:_MOST_NAMED] if count >= _LEAST_SHARE * owners.total()]
    for part, pattern in main or [ranked[0][0]]:
        parts.setdefault(pattern, []).append(part)
    phrases = [
        f"{listed(these)} of {_shortened(pattern)}" if these != [KEY_TABLES.part] else these[0]
        for pattern, these in parts.items()
    ]
    shown = sum(owners[it] for it in main)
    return ", ".join(phrases + ["and others"] * (shown < (1 - _LEAST_SHARE) * owners.total()))


def _shortened(pattern: str) -> str:
    return pattern if len(pattern) <= _LONGEST_PATTERN else f"{pattern[: _LONGEST_PATTERN - 3]}..."


def info_lines(it: Fragmentation) -> list[str]:
    """The allocator's fields of INFO memory."""
    lines = [f"allocator_allocated:{it.allocated}", f"allocator_active:{it.active}"]
    if it.used < SMALLEST_FOR_A_RATIO:
        lines.append("# With so little data, a real server's own blocks decide its ratio.")
    lines.append(f"allocator_frag_ratio:{it.active / it.allocated if it.allocated else 1:.2f}")
    return [*lines, f"allocator_frag_bytes:{it.active - it.allocated}"]


def malloc_stats(it: Fragmentation, owners: Residents) -> str:
    """The reply to MEMORY MALLOC-STATS: not jemalloc's own report, but its table of bins."""

    def cells(row: BinUsage) -> list[str]:
        counts = (row.size, row.blocks, row.cached, row.slabs, row.regions, row.active)
        return [*(f"{count:,}" for count in counts), f"{row.utilization:.0%}"]

    table = [["size", "blocks", "cached", "slabs", "regs", "active", "used"], *map(cells, it.bins)]
    holders = ["what lives there", *(named(owners.get(row.size)) for row in it.bins)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "The data set alone, without the server's own blocks.",
        f"Allocated: {it.allocated:,}, active: {it.active:,}"
        + (f", after defragmenting: about {it.after_defrag:,}" if it.can_defragment else ""),
    ]
    for row, text in zip(table, holders, strict=True):
        lines.append("  ".join([*map(str.rjust, row, widths), text]))
    return "".join(f"{line}\n" for line in lines)
