"""A footprint taken apart: by type, database and prefix, its biggest keys, and those that last."""

from collections.abc import Iterator, Sequence

from sdslab.sizes import rounded_size
from sdslab.studies.pricing.footprint import Footprint, Prefix
from sdslab.views.text import Cell, Section, shortened
from sdslab.words import counted

_MOST_SHARDS = 20
TOP = 10


def key_text(key: bytes) -> str:
    return key.decode("utf-8", "surrogateescape")


def shown_name(name: str, longest: int = 60) -> str:
    """Bytes that are not UTF-8 are spelled as redis-cli does, and so is a line's end."""
    text = name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    return shortened(text.replace("\n", "\\n").replace("\t", "\\t") or '""', longest)


def percent(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else ""


def _unless_exact(certainty: str) -> str:
    return {"exact": "", "by chance": "partly random"}.get(certainty, certainty)


def _groups(it: Footprint) -> Section:
    rows: list[list[Cell]] = [
        [
            group.type,
            group.encoding,
            group.keys,
            group.allocated,
            percent(group.allocated, it.total),
            group.memory_usage or "-",  # there is no such command before Redis 4.0
            _unless_exact(group.certainty),
        ]
        for group in it.groups
    ]
    others = [("tables", it.tables, it.tables_certainty), ("templates", it.templates, "estimated")]
    for name, size, certainty in [*others, ("backlog", it.backlog, "exact")]:
        if size:
            share = percent(size, it.total)
            rows.append([f"({name})", "", "", size, share, "", _unless_exact(certainty)])
    columns = ["<type", "<encoding", "keys", "bytes", "share", "MEMORY USAGE", "<"]
    return Section("By type and encoding", columns, rows)


def _databases(it: Footprint) -> Section:
    rows: list[list[Cell]] = [
        [str(db.db), db.keys, db.expires, size, percent(size, it.total)]
        for db in it.databases
        for size in [db.allocated + db.tables]
    ]
    return Section("By database", ["db", "keys", "with a TTL", "bytes", "share"], rows)


def _prefixes(it: Footprint, top: int) -> Section:
    def row(name: str, prefixes: Sequence[Prefix]) -> list[Cell]:
        keys, size = sum(each.keys for each in prefixes), sum(each.allocated for each in prefixes)
        return [name, keys, size, percent(size, it.total), f"{size / keys:,.1f}"]

    rows = [row(shown_name(prefix.pattern), [prefix]) for prefix in it.prefixes[:top]]
    if rest := it.prefixes[top:]:
        rows.append(row(f"({len(rest):,} more)", rest))
    return Section("By key prefix", ["~prefix", "keys", "bytes", "share", "per key"], rows)


def _biggest(it: Footprint, top: int) -> Section:
    inexact = {(group.type, group.encoding) for group in it.groups if group.certainty != "exact"}
    rows: list[list[Cell]] = [
        [
            shown_name(key_text(key.key)),
            str(key.db),
            key.type,
            key.encoding,
            key.elements,
            f"~{key.allocated:,}" if (key.type, key.encoding) in inexact else key.allocated,
        ]
        for key in it.biggest[:top]
    ]
    return Section("Biggest keys", ["~key", "db", "<type", "<encoding", "elements", "bytes"], rows)


def _lasting(it: Footprint, top: int) -> Section:
    lasting = sorted((each for each in it.prefixes if each.lasting), key=lambda each: -each.lasting)
    rows: list[list[Cell]] = [
        [
            shown_name(each.pattern),
            each.keys - each.expires,
            each.lasting,
            percent(each.lasting, it.total),
            # Where most keys have a TTL, those without were probably forgotten.
            f"the other {percent(each.expires, each.keys)} have a TTL" if each.expires else "",
        ]
        for each in lasting[:top]
    ]
    size = sum(each.lasting for each in lasting)
    title = f"Without a TTL: {counted(it.keys - it.expires, 'key')}, {rounded_size(size)}"
    return Section(title, ["~prefix", "keys", "bytes", "share", "~"], rows)


def _shards(it: Footprint) -> Section:
    """The largest first. Of very many, the smallest is shown too."""
    ranked, mean = sorted(it.shards, key=lambda shard: -shard.total), it.total / len(it.shards)
    shown = ranked if len(ranked) <= _MOST_SHARDS else [*ranked[: _MOST_SHARDS - 1], ranked[-1]]
    folders = {"".join(shard.name.rpartition("/")[:2]) for shard in ranked}
    folder = "" if len(folders) > 1 else folders.pop()
    rows: list[list[Cell]] = [
        [
            shown_name(shard.name.removeprefix(folder)),
            shard.keys,
            *([shard.cluster.occupied if shard.cluster else ""] if it.cluster else []),
            shard.total,
            percent(shard.total, it.total),
            f"{shard.total / mean - 1:+.1%}" if mean else "",
        ]
        for shard in shown
    ]
    columns = ["~shard", "keys", *(["slots"] if it.cluster else []), "bytes", "share", "vs mean"]
    note = ""
    if hidden := len(ranked) - len(shown):
        note = (
            f"The table leaves out {hidden:,} shards between its last two rows; --format json has"
            " them all."
        )
    return Section("By shard", columns, rows, note)


def breakdown(it: Footprint, top: int = TOP) -> Iterator[Section]:
    """The tables for which the footprint has anything."""
    if it.shards:
        yield _shards(it)
    if it.groups:
        yield _groups(it)
    if it.databases:
        yield _databases(it)
    if it.prefixes and top:
        yield _prefixes(it, top)
    if it.biggest and top:
        yield _biggest(it, top)
    if it.prefixes and top:
        yield _lasting(it, top)
